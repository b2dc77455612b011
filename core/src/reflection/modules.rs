//! Modules as values.

use std::rc::Rc;

use stklos_expand::binding::{Binding, Fallback, Module};
use stklos_expand::import_set::library_name;
use stklos_runtime::heap::NativeObject;
use stklos_runtime::primitive::{IntoValue, Result, Throw, primitive};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Symbol, sym};

use crate::driver::{self, HasModules, ModuleObject, global_of, to_syntax, try_bind};

/// What `symbol-value` gives for a macro.
struct SyntaxObject(Symbol);

impl NativeObject for SyntaxObject {
    fn type_name(&self) -> &str {
        "syntax"
    }

    fn print(&self) -> Option<String> {
        Some(format!("#[syntax {}]", self.0))
    }
}

/// The modules in which the original STklos defines some of its built-ins. They exist there from
/// the start, and are read here from the standard library when they are first asked for.
const BUILTIN_MODULES: [&str; 5] = ["MBE", "REPL", "SRFI-0", "STKLOS-COMPILER", "STKLOS-OBJECT"];

/// Reading one of those may collect.
fn existing(vm: &mut Vm, name: Symbol) -> Option<Rc<Module>> {
    let is_builtin = BUILTIN_MODULES.contains(&name.stem());
    vm.modules().find(name).or_else(|| is_builtin.then(|| vm.host_mut().standard_module(name))?)
}

fn find(vm: &mut Vm, name: Value) -> Result<Option<Rc<Module>>> {
    if let Some(module) = ModuleObject::module_in(name) {
        return Ok(Some(module));
    }
    let name = library_name(&to_syntax(vm, name))
        .ok_or_else(|| Throw::expected("a module or its name", name))?;
    Ok(existing(vm, name))
}

/// A module or its name; by default the current module.
pub(super) fn designated(vm: &mut Vm, module: Option<Value>) -> Result<Rc<Module>> {
    let Some(name) = module else { return Ok(driver::current_module(vm)) };
    find(vm, name)?.ok_or_else(|| Throw::about("no module is named", &[name]))
}

/// <doc EXT find-module
/// (find-module name)
/// (find-module name default)
///
/// Returns the module that is named by a symbol or a list, if it has been defined or imported.
/// Otherwise returns |default|, or is an error without one.
/// @lisp
/// (module? (find-module 'STklos)) => #t
/// (find-module '(no such) #f) => #f
/// @end lisp
/// doc>
#[primitive("find-module", safe)]
fn find_module(vm: &mut Vm, name: Value, default: Option<Value>) -> Result<Value> {
    let Some(default) = default.map(|value| vm.heap.root(value)) else {
        return ModuleObject(designated(vm, Some(name))?).into_value(vm);
    };
    find(vm, name)?.map_or_else(|| Ok(default.get()), |module| ModuleObject(module).into_value(vm))
}

/// <doc EXT module? environment?
/// (module? obj)
/// (environment? obj)
///
/// Tells whether |obj| is a module. Libraries and the environments of |eval| are modules.
/// doc>
#[primitive("module?", "environment?", safe)]
fn is_module(value: Value) -> bool {
    ModuleObject::module_in(value).is_some()
}

/// <doc EXT library?
/// (library? obj)
///
/// Tells whether |obj| is a module that |define-library| or |environment| made.
/// doc>
#[primitive("library?", safe)]
fn is_library(value: Value) -> bool {
    ModuleObject::module_in(value).is_some_and(|module| module.is_library)
}

/// <doc EXT current-module
/// (current-module)
///
/// Returns the module in which a file or the REPL is evaluating top-level forms. |eval| does not
/// change it.
/// @lisp
/// (define-module elsewhere)
/// (module-name (eval '(current-module) (find-module 'elsewhere))) => stklos
/// @end lisp
/// doc>
#[primitive("current-module", safe)]
fn current_module(vm: &mut Vm) -> ModuleObject {
    let in_use = driver::current_module(vm);
    let is_in_use = |it| ModuleObject::module_in(it).is_some_and(|it| Rc::ptr_eq(&it, &in_use));
    let modules = vm.parameter_if_made("%eval-modules").and_then(Value::as_pair);
    let caller = modules.filter(|it| is_in_use(it.car())).map(|it| it.cdr());
    ModuleObject(caller.and_then(ModuleObject::module_in).unwrap_or(in_use))
}

/// <doc EXT %eval-modules
/// (%eval-modules)
///
/// A parameter: a pair of the module that |eval| has entered and its caller's current one, or |#f|.
/// doc>
/// @signature %eval-modules parameter
#[primitive("%eval-modules", safe, constant)]
fn eval_modules(vm: &mut Vm) -> Value {
    Parameter::new(vm, Value::FALSE, Value::FALSE).value()
}

/// <doc EXT compiler-current-module %module-in-use
/// (compiler-current-module)
/// (%module-in-use)
///
/// Returns the module for which forms are being compiled. Inside |eval| it is the environment, and
/// otherwise the current module. A procedure that takes a module uses this one by default.
/// doc>
#[primitive("compiler-current-module", "%module-in-use", safe)]
fn module_in_use(vm: &mut Vm) -> ModuleObject {
    ModuleObject(driver::current_module(vm))
}

/// <doc R57RS interaction-environment
/// (interaction-environment)
///
/// Returns the global module, |STklos|.
/// doc>
#[primitive("interaction-environment", safe)]
fn global_module(vm: &mut Vm) -> ModuleObject {
    ModuleObject(vm.modules().global.clone())
}

/// <doc EXT %enter-module
/// (%enter-module module)
///
/// Makes |module| the current one.
/// doc>
#[primitive("%enter-module", safe, intrinsic = EnterModule)]
fn enter_module(vm: &mut Vm, ModuleObject(module): ModuleObject) {
    driver::enter_module(vm, &module);
}

/// <doc EXT %make-library
/// (%make-library)
///
/// Makes a library that has no name and sees nothing.
/// doc>
#[primitive("%make-library", safe)]
fn make_library() -> ModuleObject {
    ModuleObject(Module::new(sym!("environment").generate(), Fallback::Imports, None))
}

/// <doc EXT module-name
/// (module-name module)
///
/// Returns the module's name as a symbol, in which slashes join the parts of a list.
/// @lisp
/// (define-module (shapes round))
/// (module-name (find-module '(shapes round))) => shapes/round
/// @end lisp
/// doc>
#[primitive("module-name", safe)]
fn module_name(vm: &mut Vm, ModuleObject(module): ModuleObject) -> Symbol {
    if Rc::ptr_eq(&module, &vm.modules().global) { sym!("stklos") } else { module.name }
}

/// <doc EXT library-name
/// (library-name library)
///
/// Returns the library's name as a list, or |#f| if it has none.
/// @lisp
/// (define-library (shapes 2))
/// (library-name (find-module 'shapes/2)) => (shapes 2)
/// @end lisp
/// doc>
#[primitive("library-name", safe)]
fn written_name(library: Value) -> Result<Option<Vec<Value>>> {
    let found = ModuleObject::module_in(library).filter(|module| module.is_library);
    let name = found.ok_or_else(|| Throw::expected("a library", library))?.name;
    let part = |text: &str| {
        text.parse()
            .ok()
            .and_then(Value::checked_fixnum)
            .unwrap_or_else(|| Value::symbol(Symbol::intern(text)))
    };
    Ok(name.is_interned().then(|| name.stem().split('/').map(part).collect()))
}

/// <doc EXT all-modules
/// (all-modules)
///
/// Lists the modules and the libraries that exist.
/// doc>
/// @signature all-modules () ~> list[any]
#[primitive("all-modules", safe)]
fn all_modules(vm: &mut Vm) -> Vec<ModuleObject> {
    for name in BUILTIN_MODULES {
        existing(vm, Symbol::intern(name));
    }
    let permanent = [&vm.modules().global, &vm.modules().scheme];
    let mut all: Vec<_> = vm.modules().by_name.values().chain(permanent).cloned().collect();
    all.sort_by_key(|module| module.name.stem());
    all.into_iter().map(ModuleObject).collect()
}

/// <doc EXT module-imports
/// (module-imports module)
///
/// Lists the modules that |module| imports. The global module is the last, except for a library.
/// doc>
/// @signature module-imports (any) ~> list[any]
#[primitive("module-imports", safe)]
fn module_imports(vm: &mut Vm, module: Value) -> Result<Vec<ModuleObject>> {
    let module = designated(vm, Some(module))?;
    let mut seen = rustc_hash::FxHashSet::default();
    let imports = module.imports.borrow();
    let all = imports.iter().filter_map(|name| vm.modules().find(*name)).chain(module.parent());
    Ok(all.filter(|imported| seen.insert(imported.name)).map(ModuleObject).collect())
}

/// <doc EXT %module-exports
/// (%module-exports module)
///
/// Lists the module's exports, each as a pair of its inner and its outer name.
/// doc>
#[primitive("%module-exports", safe)]
fn module_exports(vm: &mut Vm, module: Value) -> Result<Vec<Value>> {
    let module = designated(vm, Some(module))?;
    let names: Vec<(Symbol, Symbol)> = match vm.host().exports_builtins(&module) {
        true => own_names(vm, &module).into_iter().map(|name| (name, name)).collect(),
        false => module
            .exports
            .borrow()
            .iter()
            .map(|export| (export.internal, export.external))
            .collect(),
    };
    Ok(names
        .into_iter()
        .map(|(inner, outer)| vm.heap.cons(Value::symbol(inner), Value::symbol(outer)))
        .collect())
}

fn own_names(vm: &mut Vm, module: &Rc<Module>) -> Vec<Symbol> {
    let hidden: rustc_hash::FxHashSet<Symbol> = module.hidden.borrow().values().copied().collect();
    let mut names: Vec<Symbol> =
        module.table.borrow().keys().copied().filter(|key| !hidden.contains(key)).collect();
    if module.sees_builtins() && module.parent().is_none() {
        names.extend(vm.host_mut().builtin_names());
    }
    names.sort_by_key(|name| name.stem());
    names.dedup();
    names
}

/// <doc EXT module-symbols
/// (module-symbols module)
///
/// Lists the names that are defined in the module or imported into it.
/// @lisp
/// (module-symbols (environment '(only (scheme base) car cdr))) => (car cdr)
/// @end lisp
/// doc>
/// @signature module-symbols (any) ~> list[symbol]
#[primitive("module-symbols", safe)]
fn module_symbols(vm: &mut Vm, module: Value) -> Result<Vec<Symbol>> {
    designated(vm, Some(module)).map(|module| own_names(vm, &module))
}

/// <doc EXT module-symbols*
/// (module-symbols* module)
///
/// As |module-symbols|, with the global module's names too, unless |module| is a library.
/// doc>
/// @signature module-symbols* (any) ~> list[symbol]
#[primitive("module-symbols*", safe)]
fn visible_symbols(vm: &mut Vm, module: Value) -> Result<Vec<Symbol>> {
    let module = designated(vm, Some(module))?;
    let mut names = own_names(vm, &module);
    let inherited = module.parent().map(|parent| own_names(vm, &parent)).unwrap_or_default();
    names.extend(inherited.into_iter().filter(|&name| module.entry(name).is_none()));
    Ok(names)
}

/// <doc EXT module-immutable!
/// (module-immutable! module)
///
/// Forbids new definitions in the module, and assignments to its variables.
/// doc>
#[primitive("module-immutable!", safe)]
fn make_module_immutable(vm: &mut Vm, module: Value) -> Result<()> {
    let module = designated(vm, Some(module))?;
    module.is_immutable.set(true);
    let keys: Vec<Symbol> = module.table.borrow().keys().copied().collect();
    keys.into_iter()
        .filter_map(|key| module.own_variable(key))
        .for_each(|variable| global_of(&mut vm.heap, &variable).is_immutable.set(true));
    Ok(())
}

/// <doc EXT module-mutable?
/// (module-mutable? module)
///
/// Tells whether definitions can be made in the module.
/// @lisp
/// (map module-mutable? '(STklos SCHEME)) => (#t #f)
/// @end lisp
/// doc>
#[primitive("module-mutable?", safe)]
fn is_module_mutable(vm: &mut Vm, module: Value) -> Result<bool> {
    Ok(!designated(vm, Some(module))?.is_immutable.get())
}

fn value_in(
    vm: &mut Vm,
    name: Symbol,
    module: &Rc<Module>,
    looks_further: bool,
) -> Result<Option<Value>> {
    let is_only_seen = match Rc::ptr_eq(module, &vm.modules().scheme) {
        true => !vm.host_mut().is_builtin(name),
        false => !looks_further && module.parent().is_some() && module.entry(name).is_none(),
    };
    if is_only_seen {
        return Ok(None);
    }
    Ok(match vm.host_mut().lookup(module, name) {
        Some(Binding::Variable(variable)) => try_bind(vm, &variable)?.map(|(_, value)| value),
        Some(_) => Some(vm.heap.native(Rc::new(SyntaxObject(name)), &[]).value()),
        None => None,
    })
}

fn value_or(
    vm: &mut Vm,
    name: Symbol,
    module: Option<Value>,
    default: Option<Value>,
    looks_further: bool,
) -> Result<Value> {
    let (default, module) = (default.map(|value| vm.heap.root(value)), designated(vm, module)?);
    let found =
        value_in(vm, name, &module, looks_further)?.or_else(|| default.map(|root| root.get()));
    found.ok_or_else(|| Throw::error(format!("{name} is not bound in the module {}", module.name)))
}

/// <doc EXT symbol-value
/// (symbol-value name module)
/// (symbol-value name module default)
///
/// Returns the value of a name that the module defines or imports. If there is none, returns
/// |default|, or is an error without one.
/// @lisp
/// (symbol-value 'nothing (current-module) 'none) => none
/// @end lisp
/// doc>
#[primitive("symbol-value", safe)]
fn symbol_value(
    vm: &mut Vm,
    name: Symbol,
    module: Option<Value>,
    default: Option<Value>,
) -> Result<Value> {
    value_or(vm, name, module, default, false)
}

/// <doc EXT symbol-value*
/// (symbol-value* name module)
/// (symbol-value* name module default)
///
/// As |symbol-value|, but also looks in the global module, unless |module| is a library.
/// doc>
#[primitive("symbol-value*", safe, intrinsic = LookUpSymbol)]
fn visible_symbol_value(
    vm: &mut Vm,
    name: Symbol,
    module: Option<Value>,
    default: Option<Value>,
) -> Result<Value> {
    value_or(vm, name, module, default, true)
}

/// <doc EXT symbol-bound?
/// (symbol-bound? name)
/// (symbol-bound? name module)
///
/// Tells whether the name has a value in the module, by default the current one.
/// @lisp
/// (list (symbol-bound? 'car) (symbol-bound? 'nothing)) => (#t #f)
/// @end lisp
/// doc>
#[primitive("symbol-bound?", safe)]
fn is_symbol_bound(vm: &mut Vm, name: Symbol, module: Option<Value>) -> Result<bool> {
    let module = designated(vm, module)?;
    Ok(value_in(vm, name, &module, true)?.is_some())
}

/// The module's own variable of this name; `None` if it is imported or is syntax.
fn own_variable(
    vm: &mut Vm,
    name: Symbol,
    module: Option<Value>,
) -> Result<Option<Rc<stklos_expand::binding::Variable>>> {
    let module = designated(vm, module)?;
    value_in(vm, name, &module, true)?.ok_or_else(|| {
        Throw::error(format!("{name} is not bound in the module {}", module.name))
    })?;
    let owner =
        if module.entry(name).is_some() { module } else { module.parent().unwrap_or(module) };
    Ok(owner.own_variable(name).filter(|_| !owner.is_immutable.get()))
}

/// <doc EXT symbol-mutable?
/// (symbol-mutable? name)
/// (symbol-mutable? name module)
///
/// Tells whether |set!| can change the variable in that module. It cannot change an import.
/// doc>
#[primitive("symbol-mutable?", safe)]
fn is_symbol_mutable(vm: &mut Vm, name: Symbol, module: Option<Value>) -> Result<bool> {
    Ok(own_variable(vm, name, module)?
        .is_some_and(|variable| !global_of(&mut vm.heap, &variable).is_immutable.get()))
}

/// <doc EXT symbol-immutable!
/// (symbol-immutable! name)
/// (symbol-immutable! name module)
///
/// Forbids assignments to the variable, until it is defined again.
/// @lisp
/// (define total 1)
/// (symbol-immutable! 'total)
/// (set! total 2) => error
/// @end lisp
/// doc>
#[primitive("symbol-immutable!", safe)]
fn make_symbol_immutable(vm: &mut Vm, name: Symbol, module: Option<Value>) -> Result<()> {
    own_variable(vm, name, module)?
        .inspect(|variable| global_of(&mut vm.heap, variable).is_immutable.set(true));
    Ok(())
}

/// <doc EXT %syntax?
/// (%syntax? obj)
///
/// Tells whether |obj| is what |symbol-value| gives for a macro.
/// doc>
#[primitive("%syntax?", safe)]
fn is_syntax(value: Value) -> bool {
    value.as_native::<SyntaxObject>().is_some()
}

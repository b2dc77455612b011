//! All the modules of a VM, and the looking up of names in them.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builtin::Boot;
use super::files::Files;
use super::library::Libraries;
use super::{Binding, Meaning, Module, Sight, Variable};
use crate::compile::CompilerOptions;
use crate::primitive::{Result, Throw};
use crate::{Symbol, Value, Vm, sym};

pub(crate) struct Registry {
    pub by_name: FxHashMap<Symbol, Rc<Module>>,
    /// `SCHEME`, whose table fills as built-ins are used.
    pub scheme: Rc<Module>,
    /// `STklos`. Analysis gives each file one of its own.
    pub global: Rc<Module>,
    pub files: Files,
    pub libraries: Libraries,
    pub options: CompilerOptions,
    /// Files are being compiled, not run.
    pub is_compiling: bool,
    /// Features that the program has registered.
    pub extra_features: Vec<Symbol>,
    pub(super) boot: Boot,
    mark_count: u64,
}

impl Default for Registry {
    fn default() -> Registry {
        let scheme = Module::new(sym!("SCHEME"), Sight::Builtins, None);
        scheme.is_immutable.set(true);
        Registry {
            by_name: FxHashMap::default(),
            scheme,
            global: Registry::new_global(),
            files: Files::default(),
            libraries: Libraries::default(),
            options: CompilerOptions::default(),
            is_compiling: false,
            extra_features: Vec::new(),
            boot: Boot::default(),
            mark_count: 0,
        }
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        let permanent = [&self.scheme, &self.global];
        let all = self.by_name.values().chain(permanent).chain(self.boot.modules());
        all.for_each(|module| module.clear());
    }
}

impl Registry {
    pub fn new_global() -> Rc<Module> {
        Module::new(sym!("STklos"), Sight::BuiltinCopies, None)
    }

    /// A module that exists already.
    pub fn find(&self, name: Symbol) -> Option<Rc<Module>> {
        match name.stem() {
            "STklos" | "stklos" => Some(self.global.clone()),
            "SCHEME" => Some(self.scheme.clone()),
            _ => self.by_name.get(&name).cloned(),
        }
    }

    pub fn new_mark_identity(&mut self) -> u64 {
        self.mark_count += 1;
        self.mark_count
    }
}

/// Existing libraries use these without importing them.
const ALWAYS_VISIBLE: [&str; 13] = [
    "quote",
    "lambda",
    "if",
    "define",
    "begin",
    "set!",
    "and",
    "or",
    "let",
    "let*",
    "letrec",
    "cond",
    "when-load-and-compile",
];

impl Vm {
    /// Whether code is only expanded, and a definition runs only if a macro needs its value.
    pub(crate) fn runs_only_macros(&self) -> bool {
        self.is_sandboxed() || self.modules.is_compiling
    }

    /// What the name means at the top level of the module.
    pub(crate) fn lookup(&mut self, module: &Rc<Module>, name: Symbol) -> Option<Binding> {
        let name = module.key_of(name);
        let entry = module.entry(name);
        let is_own = entry.as_ref().is_some_and(|entry| !entry.is_imported);
        if module.announced.borrow().contains(&name)
            && (!is_own || module.own_variable(name).is_some())
        {
            return Some(Binding::Variable(self.variable_to_define(module, name, name)));
        }
        let builtin = match entry.map(|entry| entry.meaning) {
            Some(Meaning::Bound(binding)) => return Some(binding),
            Some(Meaning::Builtin(builtin)) => builtin,
            None => match module.parent() {
                Some(parent) => return self.lookup(&parent, name),
                None if module.sees_builtins() || ALWAYS_VISIBLE.contains(&name.stem()) => name,
                None => return None,
            },
        };
        let Some(binding) = self.builtin_binding(builtin) else {
            // A program that selects SCHEME sees the global module from there, as from any other.
            let is_scheme = Rc::ptr_eq(module, &self.modules.scheme);
            return is_scheme.then(|| self.lookup(&self.modules.global.clone(), name))?;
        };
        match (&*module.sight.borrow(), binding) {
            (Sight::BuiltinCopies, Binding::Variable(builtin)) => {
                let copy = Variable::new(name, name, module, None);
                copy.inherited.replace(Some(builtin));
                module.bind(name, Binding::Variable(copy.clone()));
                Some(Binding::Variable(copy))
            }
            (_, binding) => Some(binding),
        }
    }

    /// As `lookup`, but loads and changes nothing, and is blind to definitions that are yet to come.
    pub(crate) fn peek(&mut self, module: &Rc<Module>, name: Symbol) -> Option<Meaning> {
        if let Some(entry) = module.entry(module.key_of(name)) {
            return Some(entry.meaning);
        }
        if let Some(parent) = module.parent() {
            return self.peek(&parent, name);
        }
        let is_visible = module.sees_builtins() || ALWAYS_VISIBLE.contains(&name.stem());
        if is_visible && self.is_builtin(name) {
            return Some(Meaning::Builtin(name));
        }
        let is_scheme = Rc::ptr_eq(module, &self.modules.scheme);
        is_scheme.then(|| self.peek(&self.modules.global.clone(), name))?
    }

    /// The module's own variable for a definition, which takes over from any placeholder.
    pub(crate) fn variable_to_define(
        &mut self,
        module: &Rc<Module>,
        name: Symbol,
        key: Symbol,
    ) -> Rc<Variable> {
        module.announced.borrow_mut().remove(&key);
        let variable = module.own_variable(key).unwrap_or_else(|| {
            // A library is expanded as a whole, so none of its code sees what it hides.
            let hidden = if module.is_library { None } else { self.lookup(module, key) };
            let placeholder = module.placeholders.borrow_mut().remove(&key);
            let variable = module.own_variable(key).or(placeholder);
            let variable = variable.unwrap_or_else(|| Variable::new(name, key, module, None));
            if let Some(Binding::Variable(hidden)) = hidden
                && !Rc::ptr_eq(&hidden, &variable)
            {
                variable.inherited.replace(Some(hidden));
            }
            module.bind(key, Binding::Variable(variable.clone()));
            variable
        });
        variable.is_redefined.set(true);
        variable
    }

    /// The variable that code in the module gets for the name, bound or not.
    pub(crate) fn variable_in(&mut self, module: &Rc<Module>, name: Symbol) -> Rc<Variable> {
        match self.lookup(module, name) {
            Some(Binding::Variable(variable)) => variable,
            _ => module.placeholder(name),
        }
    }

    pub(crate) fn current_module(&self) -> Rc<Module> {
        self.module_in_use.get().as_native().unwrap_or_else(|| self.modules.global.clone())
    }

    pub(crate) fn enter_module(&mut self, module: &Rc<Module>) {
        self.module_in_use.set(module.value(&mut self.heap));
    }

    /// The value of a built-in, which is loaded if need be.
    pub fn builtin(&mut self, name: Symbol) -> Result<Value> {
        match self.builtin_binding(name) {
            Some(Binding::Variable(variable)) => self.value_of(&variable),
            _ => Err(Throw::error(format!("no built-in procedure is named {name}"))),
        }
    }
}

//! Modules, and the bindings in them. A library is a module that sees only what it imports.

mod builtin;
mod features;
mod files;
mod force;
mod library;
mod loader;
mod registry;
mod unbound;
mod variable;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use features::{Srfi, features, srfis};
pub(crate) use features::{has_feature, srfi_libraries};
pub(crate) use files::{Found, reader_setting};
pub(crate) use library::Missing;
pub(crate) use loader::{Forms, Loader, compile_error};
pub(crate) use registry::Registry;
pub(crate) use unbound::UNBOUND_VARIABLE;
pub(crate) use variable::{Declaration, Shape, Variable};

use crate::compile::Local;
use crate::expand::{Item, Macro};
use crate::heap::{Heap, NativeObject, WeakRoot};
use crate::source::Span;
use crate::syntax::Syntax;
use crate::{Symbol, Value};

/// What a name means.
#[derive(Clone)]
pub(crate) enum Binding {
    Variable(Rc<Variable>),
    Local(Rc<Local>),
    Macro(Rc<Macro>),
}

impl Binding {
    /// The name in its definition.
    pub fn declared_name(&self) -> Option<Symbol> {
        match self {
            Binding::Variable(variable) => Some(variable.name),
            Binding::Local(local) => local.declaration.borrow().as_ref().map(|it| it.name),
            Binding::Macro(definition) => Some(definition.name),
        }
    }

    /// The same for all names of one thing.
    pub fn identity(&self) -> *const () {
        match self {
            Binding::Variable(variable) => Rc::as_ptr(&variable.original()).cast(),
            Binding::Local(local) => Rc::as_ptr(local).cast(),
            Binding::Macro(definition) => Rc::as_ptr(definition).cast(),
        }
    }
}

/// What a module's table holds for a name.
#[derive(Clone)]
pub(crate) enum Meaning {
    Bound(Binding),
    /// The built-in with this name. Importing it does not load it.
    Builtin(Symbol),
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub meaning: Meaning,
    pub is_imported: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Export {
    pub internal: Symbol,
    pub external: Symbol,
}

#[derive(Clone)]
pub(crate) enum Sight {
    /// A library sees its imports.
    Imports,
    Builtins,
    /// As `Builtins`, through variables of its own, which the program may redefine.
    BuiltinCopies,
    Module(Rc<Module>),
}

pub(crate) struct Module {
    pub name: Symbol,
    pub is_library: bool,
    /// Its name in its defining form.
    pub span: Option<Span>,
    /// Where a name that is not in the table is looked for.
    pub sight: RefCell<Sight>,
    pub is_immutable: Cell<bool>,
    /// An include or a load could not be followed, so analysis cannot tell which names are bound.
    pub is_uncertain: Cell<bool>,
    /// The import sets that analysis could not carry out.
    pub failed_imports: RefCell<Vec<Syntax>>,
    pub table: RefCell<FxHashMap<Symbol, Entry>>,
    pub exports: RefCell<Vec<Export>>,
    pub imports: RefCell<Vec<Symbol>>,
    /// Variables for names that were used while nothing bound them.
    placeholders: RefCell<FxHashMap<Symbol, Rc<Variable>>>,
    /// Names that the file being loaded defines further on.
    announced: RefCell<FxHashSet<Symbol>>,
    /// The table's keys for names that a macro introduced, by name and mark.
    pub hidden: RefCell<FxHashMap<(Symbol, u64), Symbol>>,
    /// What must run before any of its variables is used.
    postponed: RefCell<Vec<Item>>,
    object: RefCell<Option<WeakRoot>>,
}

impl NativeObject for Module {
    fn type_name(&self) -> &str {
        "module"
    }

    fn print(&self) -> Option<String> {
        Some(format!("#[{} {}]", if self.is_library { "library" } else { "module" }, self.name))
    }
}

impl Module {
    pub fn new(name: Symbol, sight: Sight, span: Option<Span>) -> Rc<Module> {
        Rc::new(Module {
            name,
            is_library: matches!(sight, Sight::Imports),
            span,
            sight: RefCell::new(sight),
            is_immutable: Cell::default(),
            is_uncertain: Cell::default(),
            failed_imports: RefCell::default(),
            table: RefCell::default(),
            exports: RefCell::default(),
            imports: RefCell::default(),
            placeholders: RefCell::default(),
            announced: RefCell::default(),
            hidden: RefCell::default(),
            postponed: RefCell::default(),
            object: RefCell::default(),
        })
    }

    /// The module as a program sees it.
    pub fn value(self: &Rc<Module>, heap: &mut Heap) -> Value {
        let mut object = self.object.borrow_mut();
        object.as_ref().and_then(WeakRoot::get).unwrap_or_else(|| {
            let value = heap.native(self.clone(), &[]).value();
            *object = Some(heap.weak_root(value));
            value
        })
    }

    pub fn entry(&self, name: Symbol) -> Option<Entry> {
        self.table.borrow().get(&name).cloned()
    }

    /// The name's key in the table, which differs for a generated symbol that is defined here.
    fn key_of(&self, name: Symbol) -> Symbol {
        let hidden = || self.hidden.borrow().get(&(name, 0)).copied();
        if name.is_interned() { name } else { hidden().unwrap_or(name) }
    }

    pub fn parent(&self) -> Option<Rc<Module>> {
        match &*self.sight.borrow() {
            Sight::Module(parent) => Some(parent.clone()),
            _ => None,
        }
    }

    pub fn sees_builtins(&self) -> bool {
        !matches!(*self.sight.borrow(), Sight::Imports)
    }

    pub fn bind(&self, key: Symbol, binding: Binding) {
        self.announced.borrow_mut().remove(&key);
        let entry = Entry { meaning: Meaning::Bound(binding), is_imported: false };
        self.table.borrow_mut().insert(key, entry);
    }

    /// The variable that this module has under the name, unless it is imported.
    pub fn own_variable(&self, key: Symbol) -> Option<Rc<Variable>> {
        match self.entry(key)? {
            Entry { meaning: Meaning::Bound(Binding::Variable(variable)), is_imported: false } => {
                Some(variable)
            }
            _ => None,
        }
    }

    /// Stands for a name that nothing binds yet. A later definition takes it over.
    pub fn placeholder(self: &Rc<Module>, name: Symbol) -> Rc<Variable> {
        let mut placeholders = self.placeholders.borrow_mut();
        placeholders.entry(name).or_insert_with(|| Variable::new(name, name, self, None)).clone()
    }

    /// Has code that is compiled before this name's definition refer to that definition.
    pub fn announce(&self, name: Symbol) {
        self.announced.borrow_mut().insert(name);
    }

    pub fn import(&self, name: Symbol, meaning: Meaning) {
        let mut table = self.table.borrow_mut();
        // Code may already use this module's copy of the built-in.
        if let Meaning::Builtin(builtin) = meaning
            && let Some(Entry {
                meaning: Meaning::Bound(Binding::Variable(copy)),
                is_imported: false,
            }) = table.get(&name)
            && !copy.is_declared()
            && copy.original().name == builtin
        {
            return;
        }
        table.insert(name, Entry { meaning, is_imported: true });
    }

    /// Breaks the cycles through macros and code, so that the module can be freed.
    pub fn clear(&self) {
        let placeholders = self.placeholders.take().into_values();
        let own = self.table.take().into_values().filter_map(|entry| match entry {
            Entry { meaning: Meaning::Bound(Binding::Variable(variable)), is_imported: false } => {
                Some(variable)
            }
            _ => None,
        });
        own.chain(placeholders).for_each(|variable| variable.clear());
        self.postponed.take();
        self.failed_imports.take();
    }
}

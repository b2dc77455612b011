//! Global variables.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::{Rc, Weak};

use super::Module;
use crate::analysis::DefinitionKind;
use crate::expand::Item;
use crate::heap::{Heap, Root};
use crate::link::Dependents;
use crate::primitive::Primitive;
use crate::source::Span;
use crate::syntax::Syntax;
use crate::{Symbol, Value};

/// Where and how a name is defined.
#[derive(Clone)]
pub(crate) struct Declaration {
    pub name: Symbol,
    pub span: Span,
    pub form: Span,
    pub kind: DefinitionKind,
    pub is_generated: bool,
    pub shape: Shape,
}

/// What a definition shows of how to call it. It is taken apart only if analysis asks.
#[derive(Clone)]
pub(crate) enum Shape {
    Unknown,
    Lambda(Syntax),
    CaseLambda(Syntax),
    Parameters(Vec<Symbol>),
    /// A procedure that is made within a `let`, and so may have state.
    Closure(Box<Shape>),
}

pub(crate) struct Variable {
    pub name: Symbol,
    /// Its name in the module's table, which differs if a macro introduced it.
    pub key: Symbol,
    pub module_name: Symbol,
    pub module: Weak<Module>,
    pub declaration: RefCell<Option<Declaration>>,
    pub is_assigned: Cell<bool>,
    pub is_immutable: Cell<bool>,
    /// The module will define it, so it is no longer the built-in that it may inherit from.
    pub is_redefined: Cell<bool>,
    pub(super) builtin: Option<&'static Primitive>,
    /// The variable that this one hides, whose value it has until it gets its own.
    pub inherited: RefCell<Option<Rc<Variable>>>,
    /// A definition that has not run, and may be run when the value is first needed.
    pub pending: RefCell<Option<Item>>,
    /// The file that `autoload` named for it.
    pub autoload: RefCell<Option<String>>,
    /// What a placeholder turned out to mean. Code that was linked again points there.
    pub(super) found: RefCell<Vec<Rc<Variable>>>,
    /// The code that takes it to hold its primitive.
    pub dependents: Dependents,
    /// Made when code that uses it is linked, which analysis seldom does.
    cell: OnceCell<Root>,
    this: Weak<Variable>,
}

impl Variable {
    pub fn new(
        name: Symbol,
        key: Symbol,
        module: &Rc<Module>,
        builtin: Option<&'static Primitive>,
    ) -> Rc<Variable> {
        Rc::new_cyclic(|this| Variable {
            name,
            key,
            module_name: module.name,
            module: Rc::downgrade(module),
            declaration: RefCell::default(),
            is_assigned: Cell::default(),
            is_immutable: Cell::new(builtin.is_some()),
            is_redefined: Cell::default(),
            builtin,
            inherited: RefCell::default(),
            pending: RefCell::default(),
            autoload: RefCell::default(),
            found: RefCell::default(),
            dependents: Dependents::default(),
            cell: OnceCell::new(),
            this: this.clone(),
        })
    }

    pub fn shared(&self) -> Option<Rc<Variable>> {
        self.this.upgrade()
    }

    pub fn is_declared(&self) -> bool {
        self.builtin.is_some() || self.declaration.borrow().is_some()
    }

    /// Whether it only stands for a name that was used or exported while nothing bound it.
    pub fn is_placeholder(&self) -> bool {
        !self.is_declared()
            && !self.is_redefined.get()
            && self.inherited.borrow().is_none()
            && self.value().is_none()
    }

    /// The variable that this is a mere copy of, or itself.
    pub fn original(self: &Rc<Variable>) -> Rc<Variable> {
        match &*self.inherited.borrow() {
            Some(inherited) if !self.is_declared() => inherited.original(),
            _ => self.clone(),
        }
    }

    /// The Rust declaration of this very variable.
    pub fn builtin(&self) -> Option<&'static Primitive> {
        self.builtin
    }

    /// The primitive procedure that this holds, as far as the code seen so far can tell.
    pub fn primitive(&self) -> Option<&'static Primitive> {
        if self.is_redefined.get() || self.is_assigned.get() {
            return None;
        }
        let own = self.builtin.filter(|builtin| !builtin.is_constant);
        own.or_else(|| self.inherited.borrow().as_ref()?.primitive())
    }

    pub fn cell(&self, heap: &mut Heap) -> &Root {
        self.cell
            .get_or_init(|| heap.root(self.primitive().map_or(Value::UNBOUND, Value::primitive)))
    }

    pub fn address(&self) -> Option<u64> {
        self.cell.get().map(|cell| cell.address() as u64)
    }

    /// This variable or one that it stands for, whichever has its cell at `address`.
    pub fn holder_of(self: &Rc<Variable>, address: u64) -> Option<Rc<Variable>> {
        let found = self.found.borrow();
        found.iter().chain([self]).find(|variable| variable.address() == Some(address)).cloned()
    }

    #[inline]
    pub fn value(&self) -> Option<Value> {
        self.cell.get().map(Root::get).filter(|&value| value != Value::UNBOUND)
    }

    /// Fails if the variable has no value yet, or is immutable.
    #[inline]
    pub fn try_assign(&self, value: Value) -> bool {
        match self.cell.get() {
            Some(cell) if cell.get() != Value::UNBOUND && !self.is_immutable.get() => {
                cell.set(value);
                true
            }
            _ => false,
        }
    }

    pub fn define(&self, heap: &mut Heap, value: Value, is_constant: bool) {
        self.cell(heap).set(value);
        self.is_immutable.set(is_constant);
    }

    pub fn forget_value(&self) {
        self.cell.get().inspect(|cell| cell.set(Value::UNBOUND));
    }

    pub(super) fn clear(&self) {
        self.forget_value();
        self.declaration.take();
        self.pending.take();
    }
}

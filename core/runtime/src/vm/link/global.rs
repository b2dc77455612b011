//! Global variables, as running code sees them.

use std::cell::Cell;
use std::rc::Rc;

use stklos_ir::{GlobalBinding, GlobalCell};

use super::redefinition::Dependents;
use crate::heap::{Heap, Root, Value};

/// Where a global variable's value is. Linked code holds its address.
pub struct Global {
    cell: Root,
    pub is_immutable: Cell<bool>,
    /// The linked code that may have inlined the primitive which this variable holds.
    pub(super) dependents: Dependents,
}

/// A global variable: what the expander knows of its name, and where its value is.
#[derive(Clone)]
pub struct Variable {
    pub binding: Rc<dyn GlobalBinding>,
    pub global: Rc<Global>,
}

impl Global {
    pub fn new(heap: &mut Heap, value: Option<Value>, is_immutable: bool) -> Global {
        Global {
            cell: heap.root(value.unwrap_or(Value::UNBOUND)),
            is_immutable: Cell::new(is_immutable),
            dependents: Dependents::default(),
        }
    }

    pub(in crate::vm) fn address(&self) -> u64 {
        self.cell.address()
    }

    #[inline]
    pub fn value(&self) -> Option<Value> {
        Some(self.cell.get()).filter(|&value| value != Value::UNBOUND)
    }

    /// Fails if the variable has no value yet, or is immutable.
    #[inline]
    pub(in crate::vm) fn try_assign(&self, value: Value) -> bool {
        let is_assignable = self.value().is_some() && !self.is_immutable.get();
        if is_assignable {
            self.cell.set(value);
        }
        is_assignable
    }

    pub fn define(&self, value: Value, is_constant: bool) {
        self.cell.set(value);
        self.is_immutable.set(is_constant);
    }
}

impl GlobalCell for Global {
    fn has_value(&self) -> bool {
        self.value().is_some()
    }

    fn forget_value(&self) {
        self.cell.set(Value::UNBOUND);
    }
}

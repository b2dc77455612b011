//! Marks, by which hygiene tells the names that a macro introduced from the user's.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use crate::Symbol;

/// What one expansion of a macro puts on each name that its template introduces.
pub struct Mark<Home: ?Sized = dyn Any> {
    /// Zero for the names that a `define-macro` makes up. Those bind and are bound like the
    /// user's own, and fall back on the macro's module only when nothing else has them.
    pub identity: u64,
    /// The mark that the name had in the template.
    pub parent: Option<Rc<Mark>>,
    /// The environment in which the macro was defined. Only the expander knows its type.
    pub home: Home,
}

impl fmt::Debug for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mark {}", self.identity)
    }
}

/// A name and the identity of its mark. Two identifiers bind each other if their keys are equal.
pub type Key = (Symbol, u64);

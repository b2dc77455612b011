//! Marks, by which hygiene tells the names that a macro introduced from the user's.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use crate::Symbol;

/// What one expansion of a macro puts on each name that its template introduces.
pub struct Mark<Home: ?Sized = dyn Any> {
    /// Tells this expansion from all others. It is zero for the names that a `define-macro` makes
    /// up, which are not hygienic: they act like the user's own, and are looked up in the macro's
    /// module only if nothing else binds them.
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

/// A name and the identity of its mark. A binding of one identifier captures another exactly if
/// their keys are equal.
pub type Key = (Symbol, u64);

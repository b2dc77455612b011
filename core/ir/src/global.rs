//! The two halves of a global variable. The expander's half knows what the name means, and the
//! runtime's holds the value. Each sees the other only through a trait here.

use std::any::Any;

use stklos_syntax::Symbol;

use crate::primitive::Description;

/// The expander's half.
pub trait GlobalBinding: Any {
    fn name(&self) -> Symbol;

    /// The primitive procedure that it holds, as far as the code seen so far can tell.
    fn primitive(&self) -> Option<&'static Description>;

    /// Whether it is the built-in itself, which never changes, and not a module's copy of it.
    fn is_builtin(&self) -> bool;

    /// Code that stores to it has been linked.
    fn note_assignment(&self);
}

/// The runtime's half.
pub trait GlobalCell: Any {
    fn has_value(&self) -> bool;

    fn forget_value(&self);
}

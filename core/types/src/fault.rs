//! Calls that must fail, and calls that may.

use stklos_syntax::source::Span;

use crate::types::Type;

#[derive(Clone, Debug)]
pub struct Fault {
    /// A call that the user wrote.
    pub call: Span,
    pub problem: Problem,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Problem {
    /// The source of `needed` is the place in the callee that needs it, if that is known.
    Argument {
        index: usize,
        given: Type,
        needed: Type,
    },
    NotAProcedure(Type),
    /// The index is the second argument, and the vector the first.
    Index {
        index: i64,
        length: usize,
        vector: Span,
    },
}

/// An argument that may stand for "nothing", as `#f` does for `assoc`, where that is refused.
#[derive(Clone, Debug)]
pub struct Risk {
    /// A call that the user wrote.
    pub call: Span,
    pub index: usize,
    /// The part of the argument's type that is refused.
    pub refused: Type,
    pub needed: Type,
}

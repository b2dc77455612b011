//! What the compiler and the tools know of a primitive. `#[primitive]` derives all of it from the
//! one declaration, so nothing needs to recognise a primitive by its name.

use crate::types::Type;

#[derive(Debug)]
#[non_exhaustive]
pub struct Description {
    pub name: &'static str,
    /// The `<doc ... doc>` block.
    pub doc: &'static str,
    /// What it accepts: the required parameters, then the optional ones.
    pub parameters: &'static [Type],
    pub required: usize,
    pub has_rest: bool,
    pub result: Type,
    /// It changes nothing, so a call whose value is not used can at most raise an error.
    pub is_pure: bool,
    pub may_allocate: bool,
    /// Even when it is given the right number of arguments.
    pub may_raise: bool,
    /// The name stands for the function's result, and not for a procedure.
    pub is_constant: bool,
    pub intrinsic: Option<Intrinsic>,
    /// The name of the procedure that `(set! (this ...) value)` calls.
    pub setter: Option<&'static str>,
}

impl Description {
    /// Of a procedure that takes no argument, and of which nothing else is known.
    pub const fn new(name: &'static str, doc: &'static str) -> Description {
        Description {
            name,
            doc,
            parameters: &[],
            required: 0,
            has_rest: false,
            result: Type::ANY,
            is_pure: false,
            may_allocate: true,
            may_raise: true,
            is_constant: false,
            intrinsic: None,
            setter: None,
        }
    }
}

/// A primitive that some pass treats specially. Its declaration says `intrinsic = Car`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub enum Intrinsic {
    // The bytecode or the VM has an instruction for these.
    Add,
    Subtract,
    Multiply,
    Divide,
    Increment,
    Decrement,
    Quotient,
    Remainder,
    Modulo,
    FixnumAdd,
    FixnumSubtract,
    FixnumMultiply,
    FixnumQuotient,
    FixnumRemainder,
    IsNumberEqual,
    IsLess,
    IsLessOrEqual,
    IsGreater,
    IsGreaterOrEqual,
    IsZero,
    IsPositive,
    IsNegative,
    IsEq,
    IsEqv,
    IsEqual,
    IsCharEqual,
    Not,
    IsNull,
    IsEof,
    IsPair,
    IsSymbol,
    IsChar,
    IsVector,
    IsString,
    Cons,
    List,
    Car,
    Cdr,
    /// The letters between the `c` and the `r`, such as `add` for `caddr`.
    Cxr(&'static str),
    SetCar,
    SetCdr,
    VectorRef,
    VectorSet,
    VectorLength,
    StringRef,
    StringSet,
    StringLength,
    ByteRef,
    ByteSet,
    CharToInteger,
    /// Marks the call in its argument as one that may return several values.
    Receive,
    EnterModule,

    // The expander learns something from a call of these.
    CaseLambda,
    CallWithValues,
    /// Finds the value of a quoted name in a quoted module.
    LookUpSymbol,
    MakeStructType,
    StructPredicate,
    StructAccessor,
}

//! How a built-in is declared. `stklos_core::primitive` gives the rules, with an example.

mod result;

#[doc(hidden)]
pub use inventory::submit;
pub use result::{IntoValue, Reply};
#[doc(hidden)]
pub use result::{placeholder, result_of};
pub use stklos_ir::{Description, Intrinsic, Kinds};
pub use stklos_macros::primitive;

pub use crate::convert::{
    Bytevector, FromValue, Keyword, List, NativeParameter, Vector, convert, optional_argument,
};
pub use crate::throw::{ErrorKind, Failure, Result, Signal, Throw, TraceFrame, UNBOUND_VARIABLE};
#[doc(hidden)]
pub use crate::vm::Declaration;
pub use crate::vm::{Callable, ParameterType, Primitive};

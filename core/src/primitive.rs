//! How a built-in is declared: once, as a typed Rust function under its `<doc>` comment.
//!
//! ```
//! use stklos_core::primitive::{Result, Throw, primitive};
//!
//! /// <doc EXT halve
//! /// (halve n)
//! ///
//! /// Returns half of the even fixnum |n|.
//! /// doc>
//! #[primitive("halve", safe)]
//! fn halve(n: i64) -> Result<i64> {
//!     if n % 2 == 0 { Ok(n / 2) } else { Err(Throw::error("expected an even number")) }
//! }
//! ```
//!
//! - The attribute lists one or more names. Declaring is all the registration there is.
//! - `safe` lets macro transformers call it during analysis. Leave it off anything that writes a
//!   file, or touches processes, sockets, foreign code, the environment or the process's life.
//! - The other options fill in its [`Description`], which is all that the compiler and the linter
//!   know of it: `pure`, `must_use`, `intrinsic = Car`, `setter = "set-car!"`, `mutates = 0`,
//!   `template = 1` and `callback = (0, 1)`. For arguments that the function takes as values and
//!   checks itself, `rest = Str` and `requires = (0, Pair)` give the types.
//! - `constant` binds the name to the function's result, computed once for each VM.
//! - A `&mut Vm` parameter is the VM. The others implement [`FromValue`]; `Option<T>` ones are
//!   optional, and a last `&[Value]` takes the rest. The result implements [`IntoValue`].
//! - To return several values, or to end by calling a procedure, return a [`Reply`].
//! - Errors get the primitive's name from the VM.

pub use stklos_runtime::primitive::{
    Bytevector, Callable, Description, ErrorKind, Failure, FromValue, IntoValue, Intrinsic,
    Keyword, Kinds, List, NativeParameter, ParameterType, Primitive, Reply, Result, Throw, Vector,
    convert, optional_argument, primitive,
};
#[doc(hidden)]
pub use stklos_runtime::primitive::{Declaration, placeholder, result_of, submit};

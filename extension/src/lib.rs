//! Procedures and types for STklos, written in Rust and built as a shared library.
//!
//! ```
//! use stklos_extension::{Error, Module, Result, extension};
//!
//! fn halve(n: i64) -> Result<i64> {
//!     if n % 2 == 0 { Ok(n / 2) } else { Err(Error::expected("an even number", n)) }
//! }
//!
//! extension!(|module: &mut Module| {
//!     module.procedure("halve", halve);
//! });
//! ```
//!
//! Build it with `crate-type = ["cdylib"]`. It talks to `stklos` through a versioned C ABI, so the
//! two need not come from the same compiler. A panic in a procedure becomes a Scheme error.

#[doc(hidden)]
pub mod abi;
mod convert;
mod error;
#[doc(hidden)]
pub mod in_process;
mod module;
mod object;
mod procedure;
mod value;

pub use convert::{Bytevector, FromValue, IntoValue, Pair, Symbol, Vector};
pub use error::{Error, Result};
pub use module::Module;
pub use object::{Object, Type};
pub use procedure::{Function, Parameter, Rest, Returned, Values};
pub use value::Value;

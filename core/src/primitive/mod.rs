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
//! - `constant` binds the name to the function's result, computed once for each VM.
//! - A `&mut Vm` parameter is the VM. The others implement [`FromValue`]; `Option<T>` ones are
//!   optional, and a last `&[Value]` takes the rest. The result implements [`IntoValue`].
//! - Errors get the primitive's name from the VM.

mod convert;
mod throw;

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

pub use convert::{
    Bytevector, Callable, FromValue, IntoValue, Keyword, List, Vector, convert, optional_argument,
};
#[doc(hidden)]
pub use inventory::submit;
pub use stklos_macros::primitive;
pub(crate) use throw::Signal;
pub use throw::{ErrorKind, Failure, Result, Throw};

use crate::{Symbol, Value, Vm};

pub struct Primitive {
    pub name: &'static str,
    /// The `<doc ... doc>` block.
    pub doc: &'static str,
    pub required: usize,
    /// The required parameters, then the optional ones.
    pub parameters: &'static [ParameterType],
    pub has_rest: bool,
    pub is_safe: bool,
    pub is_constant: bool,
    /// Must be given a number of arguments that `accepts` allows.
    pub function: fn(&mut Vm, &[Value]) -> Result<Value>,
}

#[derive(Clone, Copy)]
pub struct ParameterType {
    /// A phrase such as "a pair".
    pub expected: &'static str,
    pub accepts: fn(Value) -> bool,
}

impl ParameterType {
    pub const fn of<T: FromValue>() -> ParameterType {
        ParameterType { expected: T::EXPECTED, accepts: |value| T::from_value(value).is_some() }
    }
}

inventory::collect!(Primitive);

static BY_NAME: LazyLock<FxHashMap<&'static str, &'static Primitive>> =
    LazyLock::new(|| Primitive::all().map(|primitive| (primitive.name, primitive)).collect());

impl Primitive {
    pub fn all() -> impl Iterator<Item = &'static Primitive> {
        inventory::iter::<Primitive>.into_iter()
    }

    pub fn named(name: &str) -> Option<&'static Primitive> {
        BY_NAME.get(name).copied()
    }

    pub fn symbol(&self) -> Symbol {
        Symbol::intern(self.name)
    }

    /// Whether a call with so many arguments becomes an instruction. The tests try each that does.
    #[doc(hidden)]
    pub fn is_inlined(&self, count: usize) -> bool {
        crate::compile::has_instruction(self.name, count)
            || crate::link::has_instruction(self.name, count)
    }

    #[inline(always)]
    pub fn accepts(&self, count: usize) -> bool {
        count >= self.required && (self.has_rest || count <= self.parameters.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_is_declared_twice() {
        let twice = Primitive::all().filter(|one| !std::ptr::eq(BY_NAME[one.name], *one));
        assert_eq!(twice.map(|one| one.name).collect::<Vec<_>>(), [""; 0]);
    }
}

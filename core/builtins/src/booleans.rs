//! Booleans, and the void object.

use stklos_runtime::Value;
use stklos_runtime::primitive::{FromValue, Kinds, Result, primitive};

use crate::sequence::chain;

#[derive(Clone, Copy, PartialEq)]
struct Boolean(bool);

impl FromValue for Boolean {
    const EXPECTED: &'static str = "a boolean";
    const KINDS: Kinds = Kinds::BOOLEAN;

    fn from_value(value: Value) -> Option<Boolean> {
        value.is_boolean().then(|| Boolean(value.is_true()))
    }
}

/// <doc R57RS not
/// (not obj)
///
/// Tells whether |obj| is |#f|, the only value that counts as false.
/// @lisp
/// (not '()) => #f
/// @end lisp
/// doc>
#[primitive("not", safe, pure, intrinsic = Not, must_use, holds_for = FALSE)]
fn not(truth: bool) -> bool {
    !truth
}

/// <doc R57RS boolean?
/// (boolean? obj)
///
/// Tells whether |obj| is |#t| or |#f|.
/// doc>
#[primitive("boolean?", safe, pure, holds_for = BOOLEAN)]
fn is_boolean(value: Value) -> bool {
    value.is_boolean()
}

/// <doc R7RS boolean=?
/// (boolean=? boolean1 boolean2 boolean3 ...)
///
/// Tells whether the booleans are all |#t| or all |#f|.
/// doc>
#[primitive("boolean=?", safe, pure)]
fn booleans_equal(first: Boolean, second: Boolean, rest: &[Value]) -> Result<bool> {
    Ok(chain(second, rest, |a, b| a == b)? && first == second)
}

/// <doc EXT void
/// (void obj ...)
///
/// Ignores its arguments and returns |#void|, the result of what has no useful one.
/// doc>
#[primitive("void", safe, pure)]
fn void(_ignored: &[Value]) {}

/// <doc EXT void?
/// (void? obj)
///
/// Tells whether |obj| is |#void|.
/// @lisp
/// (void? (if #f #f)) => #t
/// @end lisp
/// doc>
#[primitive("void?", safe, pure, holds_for = VOID)]
fn is_void(value: Value) -> bool {
    value == Value::VOID
}

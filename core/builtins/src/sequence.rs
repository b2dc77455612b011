//! The checks that lists, strings, vectors and bytevectors share.

use std::ops::Range;

use stklos_runtime::Value;
use stklos_runtime::heap::Object;
use stklos_runtime::primitive::{FromValue, Result, Throw, convert};

fn count(n: usize) -> Value {
    Value::fixnum(n as i64)
}

#[cold]
pub(crate) fn bad_index(index: usize, length: usize) -> Throw {
    Throw::expected(&format!("an index below {length}"), count(index))
}

#[inline]
pub(crate) fn checked_index(index: usize, length: usize) -> Result<usize> {
    if index < length { Ok(index) } else { Err(bad_index(index, length)) }
}

/// The part that the optional arguments `start` and `end` stand for.
#[inline]
pub fn range(start: Option<usize>, end: Option<usize>, length: usize) -> Result<Range<usize>> {
    let (start, end) = (start.unwrap_or(0), end.unwrap_or(length));
    if end > length {
        Err(Throw::expected(&format!("an end from 0 to {length}"), count(end)))
    } else if start > end {
        Err(Throw::expected(&format!("a start from 0 to {end}"), count(start)))
    } else {
        Ok(start..end)
    }
}

/// Checks that `size` elements, put at `at`, end within `length`.
pub(crate) fn check_room(at: usize, size: usize, length: usize) -> Result<()> {
    if at + size <= length {
        return Ok(());
    }
    Err(Throw::error(format!("no room for {size} elements at index {at} of {length}")))
}

#[cold]
pub fn immutable(value: Value) -> Throw {
    Throw::about("cannot change the constant", &[value])
}

#[inline]
pub fn mutable(object: Object) -> Result<Object> {
    if object.is_immutable() { Err(immutable(object.value())) } else { Ok(object) }
}

pub(crate) fn convert_all<T: FromValue>(values: impl IntoIterator<Item = Value>) -> Result<Vec<T>> {
    values.into_iter().map(convert).collect()
}

/// Whether each argument is related to the next. All of them are checked, whatever the answer.
#[inline]
pub fn chain<T: FromValue + Copy>(
    first: T,
    rest: &[Value],
    related: impl Fn(T, T) -> bool,
) -> Result<bool> {
    let (mut previous, mut holds) = (first, true);
    for &next in rest {
        let next = convert(next)?;
        holds = holds && related(previous, next);
        previous = next;
    }
    Ok(holds)
}

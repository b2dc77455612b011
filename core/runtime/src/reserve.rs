//! Asking the heap for room before allocating an amount that the program chose.

use std::ops::Range;

use crate::heap::{CHAR_BYTES, Heap, Kind, Str, is_wide, width};
use crate::throw::{ErrorKind, Result, Throw};

/// Requests this small always succeed, so that an exception handler can still work when memory has
/// run out.
const ALWAYS_GRANTED_BYTES: usize = 32 << 10;

impl Heap {
    /// Call this before allocating an amount that the program chose, and before any effect: if it
    /// fails, the VM collects and calls the primitive once more.
    #[inline]
    pub fn reserve(&self, count: usize, bytes_each: usize) -> Result<()> {
        if count.saturating_mul(bytes_each) <= ALWAYS_GRANTED_BYTES {
            return Ok(());
        }
        self.reserve_much(count, bytes_each)
    }

    #[cold]
    fn reserve_much(&self, count: usize, bytes_each: usize) -> Result<()> {
        if self.can_grant(count.saturating_mul(bytes_each)) {
            return Ok(());
        }
        Err(Throw::error(format!("not enough memory for {count} elements"))
            .with_kind(ErrorKind::NoRoom))
    }

    /// A new string made of these parts of others.
    #[doc(hidden)]
    pub fn concatenate(&mut self, parts: &[(Str, Range<usize>)]) -> Result<Str> {
        let length = parts.iter().map(|(_, range)| range.len()).sum();
        let may_widen = parts.iter().any(|(part, _)| part.latin1().is_none());
        self.reserve(length, if may_widen { CHAR_BYTES } else { 1 })?;
        let buffer = self.allocate(Kind::Latin1, length);
        let joined = self.string_over(buffer);
        parts.iter().fold(0, |at, (part, range)| {
            self.string_copy_into(joined, at, *part, range.clone());
            at + range.len()
        });
        Ok(joined)
    }

    /// Room to work on a string as Rust text: for that copy, and for a result of its size.
    #[doc(hidden)]
    pub fn reserve_text(&self, string: Str) -> Result<()> {
        self.reserve(string.len(), 2 * width(string.buffer()))
    }

    /// Room for [`Heap::string`] to make a string of this UTF-8.
    #[doc(hidden)]
    pub fn reserve_string(&self, text: &[u8]) -> Result<()> {
        self.reserve(text.len(), if text.is_ascii() { 1 } else { CHAR_BYTES })
    }

    /// Room for the new buffer that a string may need, to have this length and hold `widest`.
    #[inline]
    #[doc(hidden)]
    pub fn reserve_change(&self, string: Str, length: usize, widest: char) -> Result<()> {
        let unit = if is_wide(widest) { CHAR_BYTES } else { width(string.buffer()) };
        if unit == width(string.buffer()) && length * unit <= string.buffer().len() {
            return Ok(());
        }
        self.reserve(
            if length > string.len() { length.max(2 * string.len()) } else { length },
            unit,
        )
    }
}

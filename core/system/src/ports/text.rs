//! Strings to and from the UTF-8 in which ports hold text.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

use stklos_runtime::heap::Str;
use stklos_runtime::primitive::{Result, Throw};
use stklos_syntax::source::Charset;

/// For bytes in memory, which the error calls `what`.
pub fn decode<'bytes>(bytes: &'bytes [u8], what: &str) -> Result<Cow<'bytes, str>> {
    let decoded = Charset::Utf8.decode(bytes, true, false);
    if decoded.malformed == 0 {
        return Ok(decoded.text);
    }
    let cause = Charset::Utf8.complaint(&bytes[decoded.size..][..decoded.malformed]);
    Err(Throw::error(format!("cannot decode {what}: {cause} at byte offset {}", decoded.size)))
}

#[inline]
pub(super) fn encode_char(c: char, bytes: &mut Vec<u8>) {
    if c.is_ascii() {
        bytes.push(c as u8);
    } else {
        bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

pub(super) fn encode(string: Str, range: Range<usize>, bytes: &mut Vec<u8>) {
    if let Some(narrow) = string.latin1() {
        let start = bytes.len();
        bytes.extend(narrow[range.clone()].iter().map(Cell::get));
        if bytes[start..].is_ascii() {
            return;
        }
        bytes.truncate(start);
    }
    string.chars_in(range).for_each(|c| encode_char(c, bytes));
}

pub(crate) fn to_utf8(string: Str) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(string, 0..string.len(), &mut bytes);
    bytes
}

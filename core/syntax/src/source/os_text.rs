//! File names, arguments, environment variables and C strings, as Scheme strings.
//!
//! To the system these are any bytes, and a program must be able to hand one back unchanged. So a
//! byte that is no part of UTF-8 becomes an escape: the private-use character U+10FE00 plus the
//! byte. A name that really holds such a character has its four bytes escaped, so that no two
//! names give the same string.

use std::ffi::{OsStr, OsString};

const ESCAPE_BASE: u32 = 0x10_fe00;

pub fn escape(byte: u8) -> char {
    char::from_u32(ESCAPE_BASE + u32::from(byte)).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// The byte that `c` stands for, if it is an escape. No ASCII byte has one, so no escape can
/// smuggle in a slash or a null.
pub fn escaped_byte(c: char) -> Option<u8> {
    u8::try_from(u32::from(c).checked_sub(ESCAPE_BASE)?).ok().filter(|byte| !byte.is_ascii())
}

pub fn from_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match escaped_byte(c) {
                Some(_) => text.extend(c.encode_utf8(&mut [0; 4]).bytes().map(escape)),
                None => text.push(c),
            }
        }
        text.extend(chunk.invalid().iter().copied().map(escape));
    }
    text
}

/// Undoes `from_bytes`.
pub fn to_bytes(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.chars() {
        match escaped_byte(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes
}

pub fn from_os(name: impl AsRef<OsStr>) -> String {
    from_bytes(name.as_ref().as_encoded_bytes())
}

/// Undoes `from_os`.
pub fn to_os(text: &str) -> OsString {
    stklos_os::path::from_bytes(to_bytes(text))
}

//! The C types that `define-external` takes. The expander checks their names, and the FFI uses them.

use std::ffi::{c_char, c_long};

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Void,
    Signed,
    Unsigned,
    Float,
    Boolean,
    Pointer,
    String,
    Object,
}

/// The name, class and size in bytes of each.
pub const TYPES: [(&str, Class, usize); 26] = [
    ("void", Class::Void, 0),
    ("char", if c_char::MIN == 0 { Class::Unsigned } else { Class::Signed }, 1),
    ("schar", Class::Signed, 1),
    ("uchar", Class::Unsigned, 1),
    ("short", Class::Signed, 2),
    ("ushort", Class::Unsigned, 2),
    ("int", Class::Signed, 4),
    ("uint", Class::Unsigned, 4),
    ("long", Class::Signed, size_of::<c_long>()),
    ("ulong", Class::Unsigned, size_of::<c_long>()),
    ("longlong", Class::Signed, 8),
    ("ulonglong", Class::Unsigned, 8),
    ("int8", Class::Signed, 1),
    ("int16", Class::Signed, 2),
    ("int32", Class::Signed, 4),
    ("int64", Class::Signed, 8),
    ("uint8", Class::Unsigned, 1),
    ("uint16", Class::Unsigned, 2),
    ("uint32", Class::Unsigned, 4),
    ("uint64", Class::Unsigned, 8),
    ("float", Class::Float, 4),
    ("double", Class::Float, 8),
    ("boolean", Class::Boolean, 4),
    ("pointer", Class::Pointer, 8),
    ("string", Class::String, 8),
    ("obj", Class::Object, 8),
];

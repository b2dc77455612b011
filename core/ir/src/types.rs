//! Types, as sets of kinds of value.

use std::fmt;

/// A union of kinds of value. It is an upper bound: it may include values that never occur, but
/// leaves none out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type(u32);

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $bit:literal, $name:literal;)*) => {
        impl Type {
            $($(#[$doc])* pub const $kind: Type = Type(1 << $bit);)*
            pub const ANY: Type = Type(0 $(| 1 << $bit)*);
        }

        const KINDS: &[(Type, &str)] = &[$((Type::$kind, $name)),*];
    };
}

kinds! {
    FIXNUM = 0, "fixnum";
    BIGNUM = 1, "bignum";
    RATIO = 2, "ratio";
    FLONUM = 3, "flonum";
    /// A number that is not real.
    COMPLEX = 4, "complex";
    FALSE = 5, "#f";
    TRUE = 6, "#t";
    CHAR = 7, "char";
    STRING = 8, "string";
    SYMBOL = 9, "symbol";
    KEYWORD = 10, "keyword";
    NIL = 11, "()";
    PAIR = 12, "pair";
    VECTOR = 13, "vector";
    BYTEVECTOR = 14, "bytevector";
    /// Anything that can be called, be it a record or a parameter object.
    PROCEDURE = 15, "procedure";
    EOF = 16, "eof";
    VOID = 17, "void";
    /// Records, ports, tables and all the rest.
    OTHER = 18, "other";
}

impl Type {
    pub const EXACT_INTEGER: Type = Type::FIXNUM.or(Type::BIGNUM);
    pub const REAL: Type = Type::EXACT_INTEGER.or(Type::RATIO).or(Type::FLONUM);
    pub const NUMBER: Type = Type::REAL.or(Type::COMPLEX);
    pub const BOOLEAN: Type = Type::FALSE.or(Type::TRUE);
    pub const LIST: Type = Type::NIL.or(Type::PAIR);
    /// A record is a procedure if its type is applicable.
    pub const RECORD: Type = Type::OTHER.or(Type::PROCEDURE);
    /// The values that fit in a word, and so are made without allocating.
    pub const IMMEDIATE: Type = Type::FIXNUM
        .or(Type::BOOLEAN)
        .or(Type::CHAR)
        .or(Type::SYMBOL)
        .or(Type::KEYWORD)
        .or(Type::NIL)
        .or(Type::EOF)
        .or(Type::VOID);

    #[must_use]
    pub const fn or(self, other: Type) -> Type {
        Type(self.0 | other.0)
    }

    pub const fn includes(self, other: Type) -> bool {
        other.0 & !self.0 == 0
    }

    pub const fn overlaps(self, other: Type) -> bool {
        self.0 & other.0 != 0
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = KINDS.iter().filter(|(kind, _)| self.includes(*kind)).map(|(_, name)| *name);
        match *self {
            Type::ANY => f.write_str("any"),
            _ => f.write_str(&kinds.collect::<Vec<_>>().join("|")),
        }
    }
}

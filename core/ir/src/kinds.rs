//! Sets of kinds of value: the coarse types in which primitives are described.

use std::fmt;

/// A union of kinds of value. It is an upper bound: it may include values that never occur, but
/// leaves none out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kinds(u32);

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $bit:literal, $name:literal;)*) => {
        impl Kinds {
            $($(#[$doc])* pub const $kind: Kinds = Kinds(1 << $bit);)*
            pub const ANY: Kinds = Kinds(0 $(| 1 << $bit)*);
        }

        const NAMES: &[(Kinds, &str)] = &[$((Kinds::$kind, $name)),*];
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
    /// A record, a structure, a condition or an instance, unless it can be called.
    RECORD = 18, "record";
    TABLE = 19, "hash-table";
    PORT = 20, "port";
    /// All the rest.
    OTHER = 21, "other";
}

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const EXACT_INTEGER: Kinds = Kinds::FIXNUM.or(Kinds::BIGNUM);
    pub const REAL: Kinds = Kinds::EXACT_INTEGER.or(Kinds::RATIO).or(Kinds::FLONUM);
    pub const NUMBER: Kinds = Kinds::REAL.or(Kinds::COMPLEX);
    pub const BOOLEAN: Kinds = Kinds::FALSE.or(Kinds::TRUE);
    pub const LIST: Kinds = Kinds::NIL.or(Kinds::PAIR);
    /// A record is a procedure if its type is applicable.
    pub const ANY_RECORD: Kinds = Kinds::RECORD.or(Kinds::PROCEDURE);
    /// The values that fit in a word, and so are made without allocating.
    pub const IMMEDIATE: Kinds = Kinds::FIXNUM
        .or(Kinds::BOOLEAN)
        .or(Kinds::CHAR)
        .or(Kinds::SYMBOL)
        .or(Kinds::KEYWORD)
        .or(Kinds::NIL)
        .or(Kinds::EOF)
        .or(Kinds::VOID);

    #[must_use]
    pub const fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    #[must_use]
    pub const fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    #[must_use]
    pub const fn without(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }

    pub const fn includes(self, other: Kinds) -> bool {
        other.0 & !self.0 == 0
    }

    pub const fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }
}

impl fmt::Debug for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = NAMES.iter().filter(|(kind, _)| self.includes(*kind)).map(|(_, name)| *name);
        match *self {
            Kinds::ANY => f.write_str("any"),
            _ => f.write_str(&kinds.collect::<Vec<_>>().join("|")),
        }
    }
}

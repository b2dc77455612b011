//! From values to the Rust types of a primitive's parameters.

use std::rc::Rc;

use stklos_ir::Kinds;
use stklos_syntax::Symbol;
use stklos_syntax::number::Number;

use crate::heap::{Heap, Kind, NativeObject, Object, Pair, Record, RecordType, Str, Value};
use crate::throw::{Result, Throw};

pub trait FromValue: Sized {
    /// Completes "expected ...".
    const EXPECTED: &'static str;
    /// Includes every kind of value that `from_value` accepts, and maybe more.
    const KINDS: Kinds = Kinds::ANY;
    const TAKES_ANY_VALUE: bool = false;

    fn from_value(value: Value) -> Option<Self>;

    /// Called before a required argument is converted, so that a conversion which copies much, as
    /// to `String`, can ask the heap for room first.
    #[inline(always)]
    fn reserve(_heap: &Heap, _value: Value) -> Result<()> {
        Ok(())
    }
}

/// Converts an argument, or says what was expected of it.
#[inline(always)]
pub fn convert<T: FromValue>(value: Value) -> Result<T> {
    T::from_value(value).ok_or_else(|| Throw::expected(T::EXPECTED, value))
}

#[inline(always)]
pub fn optional_argument<T: FromValue>(arguments: &[Value], index: usize) -> Result<Option<T>> {
    arguments.get(index).copied().map(convert).transpose()
}

#[derive(Clone, Copy)]
pub struct Vector(pub Object);

#[derive(Clone, Copy)]
pub struct Bytevector(pub Object);

#[derive(Clone, Copy)]
pub struct Keyword(pub Symbol);

/// A proper list.
#[derive(Clone, Copy)]
pub struct List {
    pub value: Value,
    pub length: usize,
}

impl List {
    #[inline]
    pub fn to_vec(self) -> Vec<Value> {
        let mut elements = Vec::with_capacity(self.length);
        elements.extend(self.value.elements());
        elements
    }
}

macro_rules! from_value {
    ($($target:ty, $expected:literal, $kinds:ident, $convert:expr;)*) => {$(
        impl FromValue for $target {
            const EXPECTED: &'static str = $expected;
            const KINDS: Kinds = Kinds::$kinds;

            #[inline(always)]
            fn from_value(value: Value) -> Option<Self> {
                let convert: fn(Value) -> Option<Self> = $convert;
                convert(value)
            }
        }
    )*};
}

from_value! {
    i64, "a fixnum", FIXNUM, Value::as_fixnum;
    usize, "a non-negative fixnum", FIXNUM, |value| value.as_fixnum()?.try_into().ok();
    u8, "a byte", FIXNUM, |value| value.as_fixnum()?.try_into().ok();
    Number, "a number", NUMBER, Value::to_number;
    char, "a character", CHAR, Value::as_char;
    Symbol, "a symbol", SYMBOL, Value::as_symbol;
    Keyword, "a keyword", KEYWORD, |value| value.as_keyword().map(Keyword);
    Pair, "a pair", PAIR, Value::as_pair;
    List, "a list", LIST, |value| Some(List { value, length: value.list_length()? });
    Str, "a string", STRING, Value::as_string;
    Vector, "a vector", VECTOR, |value| value.as_kind(Kind::Vector).map(Vector);
    Bytevector, "a bytevector", BYTEVECTOR, |value| value.as_kind(Kind::Bytevector).map(Bytevector);
    Record, "a record", ANY_RECORD, Value::as_record;
    RecordType, "a record type", OTHER, Value::as_record_type;
}

impl FromValue for Value {
    const EXPECTED: &'static str = "a value";
    const TAKES_ANY_VALUE: bool = true;

    #[inline(always)]
    fn from_value(value: Value) -> Option<Value> {
        Some(value)
    }
}

/// Every value but `#f` is true.
impl FromValue for bool {
    const EXPECTED: &'static str = "a value";
    const TAKES_ANY_VALUE: bool = true;

    #[inline(always)]
    fn from_value(value: Value) -> Option<bool> {
        Some(value.is_true())
    }
}

/// An object that `Heap::native` made of a `T`.
impl<T: NativeParameter> FromValue for Rc<T> {
    const EXPECTED: &'static str = T::EXPECTED;
    const KINDS: Kinds = Kinds::OTHER.or(Kinds::PROCEDURE);

    #[inline]
    fn from_value(value: Value) -> Option<Rc<T>> {
        value.as_native()
    }
}

/// Lets a primitive take an `Rc<Self>`.
pub trait NativeParameter: NativeObject {
    /// Completes "expected ...".
    const EXPECTED: &'static str;
}

impl FromValue for String {
    const EXPECTED: &'static str = Str::EXPECTED;
    const KINDS: Kinds = Kinds::STRING;

    fn from_value(value: Value) -> Option<String> {
        Some(value.as_string()?.chars().collect())
    }

    fn reserve(heap: &Heap, value: Value) -> Result<()> {
        value.as_string().map_or(Ok(()), |string| heap.reserve_text(string))
    }
}

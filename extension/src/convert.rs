//! Conversions between Scheme values and Rust types.

use crate::abi::{Handle, kind};
use crate::{Error, Result, Value};

pub trait FromValue: Sized {
    fn from_value(value: &Value) -> Result<Self>;
}

pub trait IntoValue {
    fn into_value(self) -> Value;
}

/// A symbol's name.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Symbol(pub String);

/// A copy of a bytevector's contents.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Bytevector(pub Vec<u8>);

/// A copy of a vector's elements.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Vector<T>(pub Vec<T>);

/// A copy of a pair's car and cdr. A `Vec` of these is an association list.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Pair<A, B>(pub A, pub B);

fn fixed<const SIZE: usize>(value: &Value, kind: u32) -> Option<[u8; SIZE]> {
    value.view::<u8>(kind)?.try_into().ok()
}

fn text(value: &Value, kind: u32) -> Option<String> {
    String::from_utf8(value.view(kind)?).ok()
}

macro_rules! conversions {
    ($($type:ty, $expected:expr, $from:expr, $into:expr;)*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Result<Self> {
                let from: fn(&Value) -> Option<Self> = $from;
                from(value).ok_or_else(|| Error::expected($expected, value))
            }
        }

        impl IntoValue for $type {
            fn into_value(self) -> Value {
                let into: fn(Self) -> Value = $into;
                into(self)
            }
        }
    )*};
}

macro_rules! integers {
    ($($type:ty),*) => {conversions! {$(
        $type, &format!("an integer from {} to {}", <$type>::MIN, <$type>::MAX),
            |value| i128::from_ne_bytes(fixed(value, kind::INTEGER)?).try_into().ok(),
            |n| Value::make(kind::INTEGER, &(n as i128).to_ne_bytes());
    )*}};
}

integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

conversions! {
    Value, "a value", |value| Some(value.clone()), |value| value;
    bool, "a value",
        |value| Some(fixed(value, kind::BOOLEAN)? != [0]),
        |truth| Value::make(kind::BOOLEAN, &[u8::from(truth)]);
    f64, "a real number",
        |value| fixed(value, kind::REAL).map(f64::from_ne_bytes),
        |x| Value::make(kind::REAL, &x.to_ne_bytes());
    char, "a character",
        |value| text(value, kind::CHARACTER)?.chars().next(),
        |c| Value::make(kind::CHARACTER, c.to_string().as_bytes());
    String, "a string", |value| text(value, kind::STRING), |text| text.as_str().into_value();
    Symbol, "a symbol",
        |value| text(value, kind::SYMBOL).map(Symbol),
        |name| Value::make(kind::SYMBOL, name.0.as_bytes());
    Bytevector, "a bytevector",
        |value| value.view(kind::BYTEVECTOR).map(Bytevector),
        |bytes| Value::make(kind::BYTEVECTOR, &bytes.0);
}

impl IntoValue for &Value {
    fn into_value(self) -> Value {
        self.clone()
    }
}

impl IntoValue for &str {
    fn into_value(self) -> Value {
        Value::make(kind::STRING, self.as_bytes())
    }
}

/// `#void`.
impl IntoValue for () {
    fn into_value(self) -> Value {
        Value::make::<u8>(kind::VOID, &[])
    }
}

/// Takes any value, and ignores it.
impl FromValue for () {
    fn from_value(_: &Value) -> Result<()> {
        Ok(())
    }
}

/// `None` is `#f`.
impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self) -> Value {
        self.map_or_else(|| false.into_value(), T::into_value)
    }
}

/// A list.
impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self) -> Value {
        Value::sequence(kind::LIST, &self.into_iter().map(T::into_value).collect::<Vec<_>>())
    }
}

/// A list.
impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self> {
        let handles = value.view::<Handle>(kind::LIST);
        let handles = handles.ok_or_else(|| Error::expected("a list", value))?;
        // All are adopted first, so that all are released if one is of the wrong type.
        let elements: Vec<Value> = handles.into_iter().map(Value::adopt_new).collect();
        elements.iter().map(T::from_value).collect()
    }
}

/// Vectors and pairs have no kind in the ABI, and go through built-ins.
fn made_by(builtin: &str, parts: &[Value]) -> Value {
    // The host has noted a failure, and will raise that in place of any result.
    Value::builtin(builtin).and_then(|make| make.call(parts)).unwrap_or_else(|_| ().into_value())
}

fn ask<T: FromValue>(builtin: &str, value: &Value) -> Result<T> {
    Value::builtin(builtin)?.call(std::slice::from_ref(value))?.get()
}

impl<T: IntoValue> IntoValue for Vector<T> {
    fn into_value(self) -> Value {
        made_by("list->vector", &[self.0.into_value()])
    }
}

impl<T: FromValue> FromValue for Vector<T> {
    fn from_value(value: &Value) -> Result<Self> {
        if !ask::<bool>("vector?", value)? {
            return Err(Error::expected("a vector", value));
        }
        ask("vector->list", value).map(Vector)
    }
}

impl<A: IntoValue, B: IntoValue> IntoValue for Pair<A, B> {
    fn into_value(self) -> Value {
        made_by("cons", &[self.0.into_value(), self.1.into_value()])
    }
}

impl<A: FromValue, B: FromValue> FromValue for Pair<A, B> {
    fn from_value(value: &Value) -> Result<Self> {
        if !ask::<bool>("pair?", value)? {
            return Err(Error::expected("a pair", value));
        }
        Ok(Pair(ask("car", value)?, ask("cdr", value)?))
    }
}

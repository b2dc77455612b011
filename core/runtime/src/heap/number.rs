//! Numbers in the heap: making them, reading them back, and comparing them.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use stklos_syntax::number::Number;

use super::{Heap, Kind, Value};

impl Value {
    /// A copy of the number that is independent of the heap.
    pub fn to_number(self) -> Option<Number> {
        if let Some(n) = self.as_fixnum() {
            return Some(Number::Fixnum(n));
        }
        if let Some(x) = self.as_flonum() {
            return Some(Number::Flonum(x));
        }
        let object = self.as_object()?;
        match object.kind() {
            Kind::Bignum => Some(Number::Bignum(Box::new(big_integer(self)?))),
            Kind::Ratio => Some(Number::Ratio(Box::new(BigRational::new_raw(
                big_integer(object.get(0))?,
                big_integer(object.get(1))?,
            )))),
            Kind::Complex => Some(Number::Complex(Box::new([
                object.get(0).to_number()?,
                object.get(1).to_number()?,
            ]))),
            _ => None,
        }
    }
}

impl Heap {
    #[doc(hidden)]
    pub fn number(&mut self, number: &Number) -> Value {
        match number {
            Number::Fixnum(n) => Value::checked_fixnum(*n).unwrap_or_else(|| self.integer(*n)),
            Number::Bignum(n) => self.integer(BigInt::clone(n)),
            Number::Ratio(ratio) => {
                let parts = [ratio.numer(), ratio.denom()].map(|part| self.integer(part.clone()));
                self.object(Kind::Ratio, &parts).value()
            }
            Number::Flonum(x) => self.flonum(*x),
            Number::Complex(parts) => {
                let parts = parts.each_ref().map(|part| self.number(part));
                self.object(Kind::Complex, &parts).value()
            }
        }
    }
}

fn big_integer(value: Value) -> Option<BigInt> {
    value.as_fixnum().map(BigInt::from).or_else(|| Some(BigInt::clone(&*value.as_bignum()?)))
}

#[inline]
pub fn is_number(value: Value) -> bool {
    match value.as_object() {
        Some(object) => {
            matches!(object.kind(), Kind::Flonum | Kind::Bignum | Kind::Ratio | Kind::Complex)
        }
        None => value.is_fixnum() || value.as_immediate_flonum().is_some(),
    }
}

/// `eqv?` for any two values: they are `eq?`, or the same number. A NaN's sign does not count.
#[inline]
pub fn eqv(a: Value, b: Value) -> bool {
    a == b || (!a.is_fixnum() && is_number(a) && same_number(a, b))
}

fn identity(x: f64) -> u64 {
    if x.is_nan() { x.abs() } else { x }.to_bits()
}

fn same_number(a: Value, b: Value) -> bool {
    if let (Some(x), Some(y)) = (a.as_flonum(), b.as_flonum()) {
        return identity(x) == identity(y);
    }
    match (a.as_object(), b.as_object()) {
        (Some(x), Some(y)) if x.kind() == y.kind() => match x.kind() {
            Kind::Bignum => a.as_bignum() == b.as_bignum(),
            _ => eqv(x.get(0), y.get(0)) && eqv(x.get(1), y.get(1)),
        },
        _ => false,
    }
}

/// A hash of a number that agrees with [`eqv`]. Its bits are not mixed.
pub fn hash(value: Value) -> Option<u64> {
    let combine = |hash: u64, word: u64| hash.wrapping_mul(0x0100_0000_01b3) ^ word;
    if let Some(n) = value.as_fixnum() {
        Some(n as u64)
    } else if let Some(x) = value.as_flonum() {
        Some(identity(x))
    } else if let Some(n) = value.as_bignum() {
        Some(n.iter_u64_digits().fold(n.is_negative().into(), combine))
    } else {
        let parts = value.as_kind(Kind::Ratio).or_else(|| value.as_kind(Kind::Complex))?;
        Some(combine(hash(parts.get(0))?, hash(parts.get(1))?))
    }
}

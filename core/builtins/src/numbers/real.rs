//! Real numbers. A flonum among the operands makes the result a flonum.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::ops::{Add, Mul, Neg, Sub};

use stklos_runtime::heap::{Heap, Kind};
use stklos_runtime::primitive::{FromValue, IntoValue, Kinds, Result, Throw};
use stklos_runtime::{Value, Vm};

use super::Integer;
use super::integer::Rounding;
use super::ratio::Ratio;

#[derive(Clone, Debug)]
pub enum Real {
    Integer(Integer),
    /// Never whole.
    Ratio(Ratio),
    Flonum(f64),
}

#[cold]
pub fn division_by_zero() -> Throw {
    Throw::error("division by zero")
}

impl From<Ratio> for Real {
    fn from(ratio: Ratio) -> Real {
        match ratio.denominator {
            Integer::Small(1) => Real::Integer(ratio.numerator),
            _ => Real::Ratio(ratio),
        }
    }
}

impl Real {
    pub const ZERO: Real = Real::small(0);
    pub const ONE: Real = Real::small(1);

    pub const fn small(n: i64) -> Real {
        Real::Integer(Integer::Small(n))
    }

    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self {
            Real::Integer(n) => n.to_f64(),
            Real::Ratio(ratio) => ratio.to_f64(),
            Real::Flonum(x) => *x,
        }
    }

    /// The exact value, which infinities and NaNs lack.
    pub fn to_ratio(&self) -> Option<Ratio> {
        match self {
            Real::Integer(n) => Some(n.clone().into()),
            Real::Ratio(ratio) => Some(ratio.clone()),
            Real::Flonum(x) => Ratio::from_f64(*x),
        }
    }

    #[inline]
    pub fn to_value(&self, heap: &mut Heap) -> Value {
        match self {
            Real::Integer(n) => n.to_value(heap),
            Real::Ratio(ratio) => {
                let terms = [ratio.numerator.to_value(heap), ratio.denominator.to_value(heap)];
                heap.object(Kind::Ratio, &terms).value()
            }
            Real::Flonum(x) => heap.flonum(*x),
        }
    }

    #[inline]
    pub fn is_exact(&self) -> bool {
        !matches!(self, Real::Flonum(_))
    }

    #[inline]
    pub fn is_exact_zero(&self) -> bool {
        matches!(self, Real::Integer(Integer::Small(0)))
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Real::Flonum(x) if x.is_nan())
    }

    pub fn is_infinite(&self) -> bool {
        matches!(self, Real::Flonum(x) if x.is_infinite())
    }

    /// How the number compares with zero.
    #[inline]
    pub fn sign(&self) -> Option<Ordering> {
        match self {
            Real::Integer(n) | Real::Ratio(Ratio { numerator: n, .. }) => {
                Some(n.cmp(&Integer::ZERO))
            }
            Real::Flonum(x) => x.partial_cmp(&0.0),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.sign() == Some(Ordering::Equal)
    }

    pub fn is_negative(&self) -> bool {
        self.sign() == Some(Ordering::Less)
    }

    /// The number of bits in the largest integer that is part of this number.
    pub fn bits(&self) -> u64 {
        match self {
            Real::Integer(n) => n.bits(),
            Real::Ratio(ratio) => ratio.bits(),
            Real::Flonum(_) => 0,
        }
    }

    pub fn inexact_if(self, inexact: bool) -> Real {
        if inexact { Real::Flonum(self.to_f64()) } else { self }
    }

    #[inline]
    pub fn abs(&self) -> Real {
        match self {
            Real::Flonum(x) => Real::Flonum(x.abs()),
            _ if self.is_negative() => -self,
            _ => self.clone(),
        }
    }

    /// An integer of the same exactness. `flonum` rounds as `rounding` does.
    #[inline]
    pub fn round(self, rounding: Rounding, flonum: fn(f64) -> f64) -> Real {
        match self {
            Real::Integer(_) => self,
            Real::Ratio(ratio) => {
                Real::Integer(ratio.numerator.divide(&ratio.denominator, rounding).0)
            }
            Real::Flonum(x) => Real::Flonum(flonum(x)),
        }
    }

    fn exact_pair(&self, other: &Real) -> Option<(Ratio, Ratio)> {
        if self.is_exact() && other.is_exact() {
            self.to_ratio().zip(other.to_ratio())
        } else {
            None
        }
    }

    pub fn divide(&self, divisor: &Real) -> Result<Real> {
        match self.exact_pair(divisor) {
            Some(_) if divisor.is_exact_zero() => Err(division_by_zero()),
            Some((a, b)) => Ok((&a * &b.reciprocal()).into()),
            None => Ok(Real::Flonum(self.to_f64() / divisor.to_f64())),
        }
    }

    /// `x` and an even `e` such that the number is x·2^e, for exact ones beyond the flonums too.
    fn scaled(&self) -> (f64, i64) {
        let x = self.to_f64();
        if x.is_normal() || !self.is_exact() {
            return (x, 0);
        }
        let Some(Ratio { numerator, denominator }) = self.to_ratio() else { return (x, 0) };
        let [above, below] = [&numerator, &denominator].map(|n| n.bits().saturating_sub(128) & !1);
        let x = numerator.shift_right(above).to_f64() / denominator.shift_right(below).to_f64();
        (x, above as i64 - below as i64)
    }

    /// The natural logarithm of the absolute value.
    pub fn ln_abs(&self) -> f64 {
        let (x, exponent) = self.scaled();
        x.abs().ln() + exponent as f64 * LN_2
    }

    /// The root of a number that is not negative, exact where it can be.
    pub fn sqrt(&self) -> Real {
        let exact_root = |n: &Integer| Some(n.sqrt()).filter(|(_, rest)| rest.is_zero());
        if self.is_exact()
            && let Some(ratio) = self.to_ratio()
            && let Some((numerator, _)) = exact_root(&ratio.numerator)
            && let Some((denominator, _)) = exact_root(&ratio.denominator)
        {
            return Ratio { numerator, denominator }.into();
        }
        let (x, exponent) = self.scaled();
        Real::Flonum(libm::scalbn(x.sqrt(), (exponent / 2) as i32))
    }
}

impl Add for &Real {
    type Output = Real;

    fn add(self, other: &Real) -> Real {
        match (self, other) {
            (Real::Integer(a), Real::Integer(b)) => Real::Integer(a + b),
            // An exact zero leaves the sign of -0.0 alone.
            (zero, x) | (x, zero) if zero.is_exact_zero() => x.clone(),
            _ => match self.exact_pair(other) {
                Some((a, b)) => (&a + &b).into(),
                None => Real::Flonum(self.to_f64() + other.to_f64()),
            },
        }
    }
}

impl Sub for &Real {
    type Output = Real;

    fn sub(self, other: &Real) -> Real {
        match (self, other) {
            (Real::Integer(a), Real::Integer(b)) => Real::Integer(a - b),
            _ => self + &-other,
        }
    }
}

impl Mul for &Real {
    type Output = Real;

    fn mul(self, other: &Real) -> Real {
        if let (Real::Integer(a), Real::Integer(b)) = (self, other) {
            return Real::Integer(a * b);
        }
        match self.exact_pair(other) {
            Some((a, b)) => (&a * &b).into(),
            None => Real::Flonum(self.to_f64() * other.to_f64()),
        }
    }
}

impl Neg for &Real {
    type Output = Real;

    fn neg(self) -> Real {
        match self {
            Real::Integer(n) => Real::Integer(-n),
            Real::Ratio(ratio) => Real::Ratio(-ratio),
            Real::Flonum(x) => Real::Flonum(-x),
        }
    }
}

/// Compares exact values, never rounded ones, so that the order is transitive.
impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Real) -> Option<Ordering> {
        match (self, other) {
            (Real::Integer(a), Real::Integer(b)) => Some(a.cmp(b)),
            (Real::Flonum(a), Real::Flonum(b)) => a.partial_cmp(b),
            _ => match (self.to_ratio(), other.to_ratio()) {
                (Some(a), Some(b)) => a.partial_cmp(&b),
                (None, _) => self.sign(),
                (_, None) => other.sign().map(Ordering::reverse),
            },
        }
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Real) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl FromValue for Real {
    const EXPECTED: &'static str = "a real number";
    const KINDS: Kinds = Kinds::REAL;

    #[inline(always)]
    fn from_value(value: Value) -> Option<Real> {
        fn ratio_or_bignum(value: Value) -> Option<Real> {
            let Some(terms) = value.as_kind(Kind::Ratio) else {
                return Integer::from_value(value).map(Real::Integer);
            };
            let term = |index| Integer::from_value(terms.get(index));
            Some(Real::Ratio(Ratio { numerator: term(0)?, denominator: term(1)? }))
        }
        match value.as_fixnum() {
            Some(n) => Some(Real::small(n)),
            None => value.as_flonum().map(Real::Flonum).or_else(|| ratio_or_bignum(value)),
        }
    }
}

impl IntoValue for Real {
    const KINDS: Kinds = Kinds::REAL;

    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(self.to_value(&mut vm.heap))
    }
}

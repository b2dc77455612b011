//! Any number, as a real and an imaginary part that each have their own exactness.

use std::ops::{Add, Mul, Neg, Sub};

use num_complex::Complex64;
use stklos_runtime::heap::{Heap, Kind};
use stklos_runtime::primitive::{FromValue, IntoValue, Kinds, Result};
use stklos_runtime::{Value, Vm};

use super::Real;

/// A real number has an exact zero for its imaginary part.
#[derive(Clone, Debug, PartialEq)]
pub struct Complex {
    pub re: Real,
    pub im: Real,
}

impl From<Real> for Complex {
    #[inline]
    fn from(re: Real) -> Complex {
        Complex { re, im: Real::ZERO }
    }
}

impl From<f64> for Complex {
    #[inline]
    fn from(x: f64) -> Complex {
        Real::Flonum(x).into()
    }
}

impl From<Complex64> for Complex {
    #[inline]
    fn from(z: Complex64) -> Complex {
        Complex { re: Real::Flonum(z.re), im: Real::Flonum(z.im) }
    }
}

impl Complex {
    pub const ZERO: Complex = Complex { re: Real::ZERO, im: Real::ZERO };
    pub const ONE: Complex = Complex { re: Real::ONE, im: Real::ZERO };

    #[inline]
    pub fn as_real(&self) -> Option<&Real> {
        self.im.is_exact_zero().then_some(&self.re)
    }

    pub fn is_exact(&self) -> bool {
        self.re.is_exact() && self.im.is_exact()
    }

    pub fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    pub fn is_exactly(&self, n: i64) -> bool {
        self.as_real().is_some_and(|x| x.is_exact() && *x == Real::small(n))
    }

    pub fn bits(&self) -> u64 {
        self.re.bits().max(self.im.bits())
    }

    pub fn to_flonums(&self) -> Complex64 {
        Complex64::new(self.re.to_f64(), self.im.to_f64())
    }

    pub fn to_inexact(&self) -> Complex {
        self.as_real().map_or_else(|| self.to_flonums().into(), |x| x.to_f64().into())
    }

    #[inline]
    pub fn to_value(&self, heap: &mut Heap) -> Value {
        let re = self.re.to_value(heap);
        if self.im.is_exact_zero() {
            return re;
        }
        let parts = [re, self.im.to_value(heap)];
        heap.object(Kind::Complex, &parts).value()
    }

    fn norm_squared(&self) -> Real {
        &(&self.re * &self.re) + &(&self.im * &self.im)
    }

    #[inline]
    pub fn magnitude(&self) -> Real {
        match self.as_real() {
            Some(x) => x.abs(),
            None if self.is_exact() => self.norm_squared().sqrt(),
            None => Real::Flonum(self.to_flonums().norm()),
        }
    }

    pub fn divide(&self, divisor: &Complex) -> Result<Complex> {
        match divisor.as_real() {
            Some(x) if self.as_real().is_some() => Ok(self.re.divide(x)?.into()),
            Some(x) => Ok(Complex { re: self.re.divide(x)?, im: self.im.divide(x)? }),
            None if self.is_exact() && divisor.is_exact() => {
                let conjugate = Complex { re: divisor.re.clone(), im: -&divisor.im };
                (self * &conjugate).divide(&divisor.norm_squared().into())
            }
            None => Ok(divide_flonums(self.to_flonums(), divisor.to_flonums()).into()),
        }
    }
}

/// Smith's method, which squares nothing and so does not overflow on the way.
pub fn divide_flonums(a: Complex64, b: Complex64) -> Complex64 {
    if b.re == 0.0 && b.im == 0.0 {
        a / b.re
    } else if b.re.abs() >= b.im.abs() {
        let slope = b.im / b.re;
        Complex64::new(a.re + a.im * slope, a.im - a.re * slope) / (b.re + b.im * slope)
    } else {
        let slope = b.re / b.im;
        Complex64::new(a.re * slope + a.im, a.im * slope - a.re) / (b.re * slope + b.im)
    }
}

impl Add for &Complex {
    type Output = Complex;

    fn add(self, other: &Complex) -> Complex {
        Complex { re: &self.re + &other.re, im: &self.im + &other.im }
    }
}

impl Sub for &Complex {
    type Output = Complex;

    fn sub(self, other: &Complex) -> Complex {
        Complex { re: &self.re - &other.re, im: &self.im - &other.im }
    }
}

impl Mul for &Complex {
    type Output = Complex;

    fn mul(self, other: &Complex) -> Complex {
        match (self.as_real(), other.as_real()) {
            (Some(a), Some(b)) => (a * b).into(),
            (Some(x), None) => Complex { re: x * &other.re, im: x * &other.im },
            (None, Some(_)) => other * self,
            (None, None) => Complex {
                re: &(&self.re * &other.re) - &(&self.im * &other.im),
                im: &(&self.re * &other.im) + &(&self.im * &other.re),
            },
        }
    }
}

impl Neg for &Complex {
    type Output = Complex;

    fn neg(self) -> Complex {
        Complex { re: -&self.re, im: -&self.im }
    }
}

impl FromValue for Complex {
    const EXPECTED: &'static str = "a number";
    const KINDS: Kinds = Kinds::NUMBER;

    #[inline(always)]
    fn from_value(value: Value) -> Option<Complex> {
        let Some(parts) = value.as_kind(Kind::Complex) else {
            return Real::from_value(value).map(Complex::from);
        };
        Some(Complex { re: Real::from_value(parts.get(0))?, im: Real::from_value(parts.get(1))? })
    }
}

impl IntoValue for Complex {
    const KINDS: Kinds = Kinds::NUMBER;

    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(self.to_value(&mut vm.heap))
    }
}

/// A number of any kind, left as it is.
#[derive(Clone, Copy)]
pub struct AnyNumber(pub Value);

impl FromValue for AnyNumber {
    const EXPECTED: &'static str = Complex::EXPECTED;
    const KINDS: Kinds = Kinds::NUMBER;

    #[inline(always)]
    fn from_value(value: Value) -> Option<AnyNumber> {
        stklos_runtime::heap::number::is_number(value).then_some(AnyNumber(value))
    }
}

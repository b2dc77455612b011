//! Exact rational numbers. Common factors are removed early, while the operands are small.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg};

use num_rational::BigRational;
use num_traits::{Float, ToPrimitive};

use super::Integer;

/// In lowest terms, with a positive denominator, which may be one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ratio {
    pub numerator: Integer,
    pub denominator: Integer,
}

impl From<Integer> for Ratio {
    fn from(numerator: Integer) -> Ratio {
        Ratio { numerator, denominator: Integer::ONE }
    }
}

impl Ratio {
    /// The exact value of a finite flonum.
    pub fn from_f64(x: f64) -> Option<Ratio> {
        if !x.is_finite() || x == x.trunc() {
            return Integer::truncating(x).map(Ratio::from);
        }
        let (mantissa, exponent, sign) = x.integer_decode();
        let twos = mantissa.trailing_zeros();
        Some(Ratio {
            numerator: Integer::Small(i64::from(sign) * (mantissa >> twos) as i64),
            denominator: Integer::ONE
                .shift_left(u64::from(exponent.unsigned_abs()) - u64::from(twos)),
        })
    }

    pub fn to_f64(&self) -> f64 {
        if self.bits() <= f64::MANTISSA_DIGITS.into() {
            return self.numerator.to_f64() / self.denominator.to_f64();
        }
        let [above, below] = [&self.numerator, &self.denominator].map(|n| n.to_big().into_owned());
        BigRational::new_raw(above, below).to_f64().unwrap_or(f64::NAN)
    }

    /// The number of bits in the larger term.
    pub fn bits(&self) -> u64 {
        self.numerator.bits().max(self.denominator.bits())
    }

    /// The ratio must not be zero.
    pub fn reciprocal(&self) -> Ratio {
        let above = &self.denominator;
        let numerator = if self.numerator.is_negative() { -above } else { above.clone() };
        Ratio { numerator, denominator: self.numerator.abs() }
    }
}

impl Add for &Ratio {
    type Output = Ratio;

    fn add(self, other: &Ratio) -> Ratio {
        let common = self.denominator.gcd(&other.denominator);
        let (left, right) = (&self.denominator / &common, &other.denominator / &common);
        let sum = &(&self.numerator * &right) + &(&other.numerator * &left);
        let excess = sum.gcd(&common);
        Ratio { numerator: &sum / &excess, denominator: &left * &(&other.denominator / &excess) }
    }
}

impl Mul for &Ratio {
    type Output = Ratio;

    fn mul(self, other: &Ratio) -> Ratio {
        let first = self.numerator.gcd(&other.denominator);
        let second = other.numerator.gcd(&self.denominator);
        Ratio {
            numerator: &(&self.numerator / &first) * &(&other.numerator / &second),
            denominator: &(&self.denominator / &second) * &(&other.denominator / &first),
        }
    }
}

impl Neg for &Ratio {
    type Output = Ratio;

    fn neg(self) -> Ratio {
        Ratio { numerator: -&self.numerator, denominator: self.denominator.clone() }
    }
}

impl PartialOrd for Ratio {
    fn partial_cmp(&self, other: &Ratio) -> Option<Ordering> {
        Some((&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator)))
    }
}

//! Numbers apart from any heap: what the reader parses and the printer writes.

mod gcd;
mod parse;
mod print;
#[cfg(test)]
mod tests;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive};

pub use gcd::{big_gcd, word_gcd};
pub(crate) use parse::LARGEST_EXACT_EXPONENT;
pub use print::FULL_PRECISION;

/// The integers that fit in a value's 62 bits, and so need no memory of their own.
pub const FIXNUMS: std::ops::RangeInclusive<i64> = i64::MIN >> 2..=i64::MAX >> 2;

/// Always in its simplest form: no ratio is whole, and no imaginary part is an exact zero.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Fixnum(i64),
    Bignum(Box<BigInt>),
    Ratio(Box<BigRational>),
    Flonum(f64),
    /// The real and the imaginary part, each with its own exactness.
    Complex(Box<[Number; 2]>),
}

impl From<BigInt> for Number {
    fn from(n: BigInt) -> Number {
        match n.to_i64().filter(|&small| FIXNUMS.contains(&small)) {
            Some(small) => Number::Fixnum(small),
            None => Number::Bignum(Box::new(n)),
        }
    }
}

impl Number {
    /// The denominator must be positive.
    fn ratio(numerator: BigInt, denominator: BigInt) -> Number {
        let common = BigInt::from(big_gcd(numerator.magnitude(), denominator.magnitude()));
        let (numerator, denominator) = (numerator / &common, denominator / &common);
        if denominator.is_one() {
            return numerator.into();
        }
        Number::Ratio(Box::new(BigRational::new_raw(numerator, denominator)))
    }

    fn rectangular(real: Number, imaginary: Number) -> Number {
        match imaginary {
            Number::Fixnum(0) => real,
            _ => Number::Complex(Box::new([real, imaginary])),
        }
    }

    #[doc(hidden)]
    pub fn as_fixnum(&self) -> Option<i64> {
        match self {
            Number::Fixnum(n) => Some(*n),
            _ => None,
        }
    }

    /// The nearest flonum to a real number.
    #[doc(hidden)]
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Number::Fixnum(n) => Some(*n as f64),
            Number::Bignum(n) => n.to_f64(),
            Number::Ratio(ratio) => ratio.to_f64(),
            Number::Flonum(x) => Some(*x),
            Number::Complex(_) => None,
        }
    }
}

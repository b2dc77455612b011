//! Writing numbers.

use std::fmt;

use num_bigint::{BigInt, BigUint};
use num_traits::{Float, Pow};

use super::Number;

/// With this many significant digits, every flonum reads back as itself.
pub const FULL_PRECISION: usize = 17;
/// A whole number with more digits than this is written with an exponent, as in STklos.
const CUSTOMARY_PRECISION: usize = 15;

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_text(10, FULL_PRECISION))
    }
}

impl Number {
    /// Decimal flonums have at most `precision` significant digits; with `FULL_PRECISION` the text
    /// reads back as this number. `radix` is from 2 to 36. For a flonum it must be an even number.
    #[doc(hidden)]
    pub fn to_text(&self, radix: u32, precision: usize) -> String {
        match self {
            Number::Fixnum(n) if radix == 10 => n.to_string(),
            Number::Fixnum(n) => BigInt::from(*n).to_str_radix(radix),
            Number::Bignum(n) => n.to_str_radix(radix),
            Number::Ratio(ratio) => {
                [ratio.numer(), ratio.denom()].map(|part| part.to_str_radix(radix)).join("/")
            }
            Number::Flonum(x) if x.is_nan() => "+nan.0".to_owned(),
            Number::Flonum(f64::INFINITY) => "+inf.0".to_owned(),
            Number::Flonum(f64::NEG_INFINITY) => "-inf.0".to_owned(),
            Number::Flonum(x) => {
                let size =
                    if radix == 10 { decimal(x.abs(), precision) } else { expansion(*x, radix) };
                if x.is_sign_negative() { format!("-{size}") } else { size }
            }
            Number::Complex(parts) => {
                let [real, imaginary] = parts.each_ref().map(|part| part.to_text(radix, precision));
                let sign = if imaginary.starts_with(['+', '-']) { "" } else { "+" };
                format!("{real}{sign}{imaginary}i")
            }
        }
    }
}

/// The significant digits and the exponent of text such as `1.50e-3`.
fn split_scientific(text: &str) -> (String, i32) {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let digits = mantissa.replace('.', "");
    let length = digits.trim_end_matches('0').len().max(1);
    (digits[..length].to_owned(), exponent.parse().unwrap_or(0))
}

/// Lays the digits out as C's `%g` does, with `.0` after a whole number.
fn decimal(x: f64, precision: usize) -> String {
    let rounded = |digits: usize| split_scientific(&format!("{x:.*e}", digits.max(1) - 1));
    let (digits, exponent) = match split_scientific(&format!("{x:e}")) {
        (digits, _) if digits.len() > precision => rounded(precision),
        shortest => shortest,
    };
    let widest = if precision == FULL_PRECISION { CUSTOMARY_PRECISION } else { precision };
    if exponent < -4 || exponent >= widest.max(1) as i32 {
        let (first, others) = digits.split_at(1);
        let point = if others.is_empty() { "" } else { "." };
        format!("{first}{point}{others}e{exponent:+03}")
    } else {
        with_point(&digits, exponent as isize + 1)
    }
}

/// Puts the point after `whole` digits, padding with zeros on either side.
fn with_point(digits: &str, whole: isize) -> String {
    match whole.unsigned_abs() {
        zeros if whole <= 0 => format!("0.{}{digits}", "0".repeat(zeros)),
        width if width >= digits.len() => format!("{digits:0<width$}.0"),
        whole => format!("{}.{}", &digits[..whole], &digits[whole..]),
    }
}

/// All the digits of the absolute value of `x`. They are finitely many, since the radix is even.
fn expansion(x: f64, radix: u32) -> String {
    if x == 0.0 {
        return "0.0".to_owned();
    }
    let (mantissa, exponent, _) = x.integer_decode();
    let places = exponent.min(0).unsigned_abs();
    let scaled = (BigUint::from(mantissa) * BigUint::from(radix).pow(places)) << exponent.max(0);
    let digits = (scaled >> places).to_str_radix(radix);
    with_point(digits.trim_end_matches('0'), digits.len() as isize - places as isize)
}

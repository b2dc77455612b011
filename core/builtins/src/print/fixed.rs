//! Numbers with a fixed count of digits after the point, for `~w,dF`.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Pow, Signed};
use stklos_syntax::number::Number;

/// A flonum is rounded as it is written, so 5.015 gives 5.02, and it keeps any exponent.
pub(super) fn with_digits(number: &Number, digits: usize) -> String {
    let exact = |numerator: &BigInt, denominator: &BigInt| {
        let sign = if numerator.is_negative() { "-" } else { "" };
        format!("{sign}{}", rounded(&numerator.abs(), denominator, digits))
    };
    match number {
        Number::Fixnum(n) => exact(&BigInt::from(*n), &BigInt::from(1)),
        Number::Bignum(n) => exact(n, &BigInt::from(1)),
        Number::Ratio(ratio) => exact(ratio.numer(), ratio.denom()),
        Number::Flonum(x) if x.is_finite() => {
            let text = Number::Flonum(x.abs()).to_string();
            let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
            let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let numerator: BigInt = [whole, fraction].concat().parse().unwrap_or_default();
            let size = rounded(&numerator, &BigInt::from(10).pow(fraction.len()), digits);
            format!("{}{size}{exponent}", if x.is_sign_negative() { "-" } else { "" })
        }
        Number::Flonum(_) => number.to_string(),
        Number::Complex(parts) => {
            let [real, imaginary] = parts.each_ref().map(|part| with_digits(part, digits));
            let sign = if imaginary.starts_with(['+', '-']) { "" } else { "+" };
            format!("{real}{sign}{imaginary}i")
        }
    }
}

/// A fraction that is not negative. Halves go to the even digit.
fn rounded(numerator: &BigInt, denominator: &BigInt, digits: usize) -> String {
    let (mut scaled, rest) = (numerator * BigInt::from(10).pow(digits)).div_rem(denominator);
    let twice: BigInt = rest * 2;
    if twice > *denominator || (twice == *denominator && scaled.is_odd()) {
        scaled += 1;
    }
    let mut text = scaled.to_string();
    text.insert_str(0, &"0".repeat((digits + 1).saturating_sub(text.len())));
    text.insert(text.len() - digits, '.');
    text
}

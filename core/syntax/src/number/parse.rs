//! The written syntax of numbers: that of R7RS, with the `#` digits and the exponent markers of
//! R5RS, and the underscores of SRFI 169.

use num_bigint::{BigInt, BigUint, Sign};
use num_rational::BigRational;
use num_traits::{FromPrimitive, Pow, Zero};

use super::Number;

/// An exact decimal with a larger exponent is refused, or a short text such as `#e1e999999999`
/// would take minutes to read.
pub(crate) const LARGEST_EXACT_EXPONENT: u64 = 100_000;
/// Longer runs of digits are split in two, since reading them in one go takes quadratic time.
const LONGEST_PLAIN_RUN: usize = 4000;

#[derive(Clone, Copy, PartialEq)]
enum Exactness {
    AsWritten,
    Exact,
    Inexact,
}

impl Number {
    /// `radix`, from 2 to 36, holds unless the text has a prefix for one.
    #[doc(hidden)]
    pub fn parse(text: &str, radix: u32) -> Option<Number> {
        let first = *text.as_bytes().first()?;
        if !(2..=36).contains(&radix)
            || !(matches!(first, b'#' | b'+' | b'-' | b'.') || char::from(first).is_digit(radix))
        {
            return None;
        }
        if let Ok(n) = i64::from_str_radix(text, radix)
            && super::FIXNUMS.contains(&n)
        {
            return Some(Number::Fixnum(n));
        }
        let mut parser = Parser { rest: text.as_bytes(), radix, exactness: Exactness::AsWritten };
        parser.prefixes()?;
        parser.complex().filter(|_| parser.rest.is_empty())
    }
}

struct Parser<'text> {
    rest: &'text [u8],
    radix: u32,
    exactness: Exactness,
}

impl Parser<'_> {
    /// Skips `word`, in either case, if it comes next.
    fn eat(&mut self, word: &str) -> bool {
        match self.rest.split_at_checked(word.len()) {
            Some((head, rest)) if head.eq_ignore_ascii_case(word.as_bytes()) => {
                self.rest = rest;
                true
            }
            _ => false,
        }
    }

    fn prefixes(&mut self) -> Option<()> {
        let mut radix = None;
        while let [b'#', letter, rest @ ..] = self.rest {
            match (letter.to_ascii_lowercase(), radix, self.exactness) {
                (b'b', None, _) => radix = Some(2),
                (b'o', None, _) => radix = Some(8),
                (b'd', None, _) => radix = Some(10),
                (b'x', None, _) => radix = Some(16),
                (b'e', _, Exactness::AsWritten) => self.exactness = Exactness::Exact,
                (b'i', _, Exactness::AsWritten) => self.exactness = Exactness::Inexact,
                _ => return None,
            }
            self.rest = rest;
        }
        self.radix = radix.unwrap_or(self.radix);
        Some(())
    }

    fn complex(&mut self) -> Option<Number> {
        if let Some(unit) = self.imaginary_unit() {
            return Some(Number::rectangular(self.small(0), unit));
        }
        let is_signed = self.at_sign();
        let first = self.real()?;
        if is_signed && self.eat("i") {
            Some(Number::rectangular(self.small(0), first))
        } else if self.eat("@") {
            let angle = self.real()?;
            self.polar(first, &angle)
        } else if self.at_sign() {
            let second = self.imaginary_unit().or_else(|| self.real().filter(|_| self.eat("i")))?;
            Some(Number::rectangular(first, second))
        } else {
            Some(first)
        }
    }

    fn small(&self, n: i64) -> Number {
        match self.exactness {
            Exactness::Inexact => Number::Flonum(n as f64),
            _ => Number::Fixnum(n),
        }
    }

    /// A final `+i` or `-i`, unless `i` is a digit.
    fn imaginary_unit(&mut self) -> Option<Number> {
        let [sign @ (b'+' | b'-'), b'i' | b'I'] = self.rest else { return None };
        if 'i'.is_digit(self.radix) {
            return None;
        }
        self.rest = &[];
        Some(self.small(if *sign == b'+' { 1 } else { -1 }))
    }

    fn polar(&self, magnitude: Number, angle: &Number) -> Option<Number> {
        if *angle == Number::Fixnum(0) || magnitude == Number::Fixnum(0) {
            return Some(magnitude);
        }
        let (magnitude, (sine, cosine)) = (magnitude.to_f64()?, angle.to_f64()?.sin_cos());
        let part = |x: f64| match self.exactness {
            Exactness::Exact => BigRational::from_f64(x)
                .map(BigRational::into_raw)
                .map(|(numerator, denominator)| Number::ratio(numerator, denominator)),
            _ => Some(Number::Flonum(x)),
        };
        Some(Number::rectangular(part(magnitude * cosine)?, part(magnitude * sine)?))
    }

    fn at_sign(&self) -> bool {
        matches!(self.rest, [b'+' | b'-', ..])
    }

    fn sign(&mut self) -> Sign {
        if !self.eat("+") && self.eat("-") { Sign::Minus } else { Sign::Plus }
    }

    fn real(&mut self) -> Option<Number> {
        let (is_signed, sign) = (self.at_sign(), self.sign());
        let flonum = |x: f64| Number::Flonum(if sign == Sign::Minus { -x } else { x });
        for (name, x) in [("inf.0", f64::INFINITY), ("nan.0", f64::NAN)] {
            if is_signed && self.eat(name) {
                return (self.exactness != Exactness::Exact).then(|| flonum(x));
            }
        }

        let mut digits = Vec::new();
        self.digits(&mut digits);
        let mut looks_inexact = self.placeholders(&mut digits);
        let (numerator, denominator) = if !digits.is_empty() && self.eat("/") {
            let mut below = Vec::new();
            self.digits(&mut below);
            looks_inexact |= self.placeholders(&mut below);
            (natural(&digits, self.radix)?, natural(&below, self.radix)?)
        } else {
            let whole_digits = digits.len();
            if self.eat(".") {
                if !looks_inexact {
                    self.digits(&mut digits);
                }
                self.placeholders(&mut digits);
                looks_inexact = true;
            }
            let exponent = self.exponent();
            looks_inexact |= exponent.is_some();
            let scale = exponent.unwrap_or(0) - (digits.len() - whole_digits) as i64;
            if self.radix == 10 && self.is_inexact(looks_inexact) {
                return decimal(&digits, scale).map(flonum);
            }
            if exponent.unwrap_or(0).unsigned_abs() > LARGEST_EXACT_EXPONENT {
                return None;
            }
            let mantissa = natural(&digits, self.radix)?;
            let power = BigUint::from(self.radix).pow(scale.unsigned_abs());
            if scale < 0 { (mantissa, power) } else { (mantissa * power, 1_u8.into()) }
        };

        match (self.is_inexact(looks_inexact), denominator.is_zero()) {
            (true, true) => {
                Some(flonum(if numerator.is_zero() { f64::NAN } else { f64::INFINITY }))
            }
            (true, false) => {
                Number::ratio(numerator.into(), denominator.into()).to_f64().map(flonum)
            }
            (false, true) => None,
            (false, false) => {
                Some(Number::ratio(BigInt::from_biguint(sign, numerator), denominator.into()))
            }
        }
    }

    fn is_inexact(&self, looks_inexact: bool) -> bool {
        self.exactness == Exactness::Inexact
            || (looks_inexact && self.exactness == Exactness::AsWritten)
    }

    /// Appends a run of digits. An underscore may stand between two of them.
    fn digits(&mut self, digits: &mut Vec<u8>) {
        let (start, radix) = (digits.len(), self.radix);
        let is_digit = |byte: &u8| char::from(*byte).is_digit(radix);
        loop {
            let (digit, rest) = match self.rest {
                [digit, rest @ ..] if is_digit(digit) => (digit, rest),
                [b'_', digit, rest @ ..] if is_digit(digit) && digits.len() > start => {
                    (digit, rest)
                }
                _ => return,
            };
            digits.push(*digit);
            self.rest = rest;
        }
    }

    /// Appends a zero for each `#` that follows some digits, and tells whether there was one.
    fn placeholders(&mut self, digits: &mut Vec<u8>) -> bool {
        let start = digits.len();
        while start > 0 && self.eat("#") {
            digits.push(b'0');
        }
        digits.len() > start
    }

    fn exponent(&mut self) -> Option<i64> {
        let before = self.rest;
        if self.radix != 10 || !["e", "s", "f", "d", "l"].iter().any(|marker| self.eat(marker)) {
            return None;
        }
        let (sign, mut digits) = (self.sign(), Vec::new());
        self.digits(&mut digits);
        if digits.is_empty() {
            self.rest = before;
            return None;
        }
        // Any exponent beyond this one overflows or underflows just the same.
        let append = |size: i64, digit: &u8| (size * 10 + i64::from(digit - b'0')).min(1 << 40);
        let size = digits.iter().fold(0, append);
        Some(if sign == Sign::Minus { -size } else { size })
    }
}

fn decimal(digits: &[u8], scale: i64) -> Option<f64> {
    format!("{}e{scale}", std::str::from_utf8(digits).ok()?).parse().ok()
}

fn natural(digits: &[u8], radix: u32) -> Option<BigUint> {
    if digits.len() <= LONGEST_PLAIN_RUN || radix.is_power_of_two() {
        return BigUint::parse_bytes(digits, radix);
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    Some(natural(high, radix)? * BigUint::from(radix).pow(low.len()) + natural(low, radix)?)
}

//! The reference's numbers. Every exact one is a ratio of bignums, so there is no border to cross.

use std::cmp::Ordering;
use std::fmt;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::value::Stop;

/// A program that makes a larger number is refused.
const MOST_BITS: u64 = 1200;

#[derive(Clone)]
pub enum Number {
    Exact(BigRational),
    Inexact(f64),
}

use Number::{Exact, Inexact};

impl Number {
    pub fn of(n: usize) -> Number {
        Exact(BigRational::from_integer(n.into()))
    }

    pub fn parse(text: &str) -> Option<Number> {
        let starts_with_digit =
            text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
        match text {
            "+inf.0" | "-inf.0" | "+nan.0" => text[..4].parse().ok().map(Inexact),
            _ if starts_with_digit => text.parse().map(Exact).or(text.parse().map(Inexact)).ok(),
            _ => None,
        }
    }

    pub fn inexact(&self) -> f64 {
        match self {
            Exact(ratio) => ratio.to_f64().unwrap(),
            Inexact(x) => *x,
        }
    }

    pub fn exact(&self) -> Result<BigRational, Stop> {
        match self {
            Exact(ratio) => Ok(ratio.clone()),
            Inexact(x) => BigRational::from_float(*x).ok_or(Stop::Error),
        }
    }

    pub fn is_eqv(&self, other: &Number) -> bool {
        match (self, other) {
            (Exact(a), Exact(b)) => a == b,
            (Inexact(x), Inexact(y)) => x.to_bits() == y.to_bits() || (x.is_nan() && y.is_nan()),
            _ => false,
        }
    }

    /// Exactly, even between kinds. `None` for a NaN.
    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self.exact(), other.exact()) {
            (Ok(a), Ok(b)) => Some(a.cmp(&b)),
            (Ok(_), Err(_)) => 0.0.partial_cmp(&other.inexact()),
            (Err(_), Ok(_)) => self.inexact().partial_cmp(&0.0),
            _ => self.inexact().partial_cmp(&other.inexact()),
        }
    }

    pub fn combine(&self, operator: &str, other: &Number) -> Result<Number, Stop> {
        let is_zero = |number: &Number| matches!(number, Exact(ratio) if ratio.is_zero());
        let (Exact(a), Exact(b)) = (self, other) else {
            let (x, y) = (self.inexact(), other.inexact());
            let meets_zero = is_zero(self) || is_zero(other);
            return Ok(Inexact(match operator {
                // An exact zero may keep a product exact, and may keep the sign of another zero.
                "*" | "/" if meets_zero => return Err(Stop::Open),
                _ if meets_zero && x == y => return Err(Stop::Open),
                "+" => x + y,
                "-" => x - y,
                "*" => x * y,
                "/" => x / y,
                _ => return Err(Stop::Open),
            }));
        };
        let result = match operator {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            _ if b.is_zero() => return Err(Stop::Error),
            "/" => a / b,
            _ if !a.is_integer() || !b.is_integer() => return Err(Stop::Error),
            "quotient" => (a / b).trunc(),
            "remainder" => a - b * (a / b).trunc(),
            _ => a - b * (a / b).floor(),
        };
        let bits = result.numer().bits() + result.denom().bits();
        if bits > MOST_BITS { Err(Stop::Open) } else { Ok(Exact(result)) }
    }

    pub fn transform(&self, operator: &str) -> Result<Number, Stop> {
        Ok(match (operator, self) {
            ("exact", _) => Exact(self.exact()?),
            ("inexact", _) => Inexact(self.inexact()),
            ("-", Exact(ratio)) => Exact(-ratio),
            ("-", Inexact(x)) => Inexact(-x),
            ("abs", Exact(ratio)) => Exact(ratio.abs()),
            ("abs", Inexact(x)) => Inexact(x.abs()),
            ("floor", Exact(ratio)) => Exact(ratio.floor()),
            ("floor", Inexact(x)) => Inexact(x.floor()),
            // Halves go to the even neighbour.
            ("round", Exact(ratio)) if *ratio.denom() == 2.into() => {
                let two = Number::of(2).exact()?;
                Exact((ratio / &two).round() * two)
            }
            ("round", Exact(ratio)) => Exact(ratio.round()),
            ("round", Inexact(x)) => Inexact(x.round_ties_even()),
            ("sqrt", Inexact(x)) if x.is_sign_positive() => Inexact(x.sqrt()),
            ("sqrt", Exact(_)) if self.is_eqv(&Number::of(2)) => Inexact(std::f64::consts::SQRT_2),
            _ => return Err(Stop::Open),
        })
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Exact(ref ratio) => write!(f, "{ratio}"),
            Inexact(x) if x.is_nan() => write!(f, "+nan.0"),
            Inexact(x) if x.is_infinite() => write!(f, "{x:+}.0"),
            Inexact(x) if x == 0.0 || (1e-4..1e15).contains(&x.abs()) => write!(f, "{x:?}"),
            Inexact(x) => {
                let text = format!("{x:e}");
                let (digits, exponent) = text.split_once('e').unwrap();
                write!(f, "{digits}e{:+03}", exponent.parse::<i32>().unwrap())
            }
        }
    }
}

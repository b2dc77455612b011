//! Exact integers of any size.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Rem, Sub};
use std::rc::Rc;

use Integer::{Big, Small};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer as _;
use num_traits::{FromPrimitive, Pow, Signed, ToPrimitive};
use stklos_runtime::heap::{Heap, Kind};
use stklos_runtime::primitive::{FromValue, IntoValue, Kinds, Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::number::{big_gcd, word_gcd};

/// One operation on larger integers could take hours, and cannot be interrupted.
const MOST_BITS: u64 = 1 << 28;
const MOST_BITS_IN_SANDBOX: u64 = 1 << 20;

/// `Big` holds only what `Small` cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Integer {
    Small(i64),
    Big(Rc<BigInt>),
}

#[derive(Clone, Copy)]
pub enum Rounding {
    Floor,
    Ceiling,
    Truncate,
    /// To the nearest, and to the even one of two.
    Round,
    /// So that the remainder is not negative.
    Euclidean,
    /// So that the remainder is at least -|d|/2 and less than |d|/2.
    Balanced,
}

/// Refuses to compute an integer of an absurd number of bits.
pub fn check_size(vm: &Vm, bits: u64) -> Result<()> {
    if bits > if vm.is_sandboxed() { MOST_BITS_IN_SANDBOX } else { MOST_BITS } {
        return Err(Throw::error("the result is too large to compute"));
    }
    Ok(())
}

impl Integer {
    pub const ZERO: Integer = Small(0);
    pub const ONE: Integer = Small(1);

    /// The integer part of a finite flonum.
    pub fn truncating(x: f64) -> Option<Integer> {
        x.to_i64().map(Small).or_else(|| BigInt::from_f64(x).map(Integer::from))
    }

    pub fn to_big(&self) -> Cow<'_, BigInt> {
        match self {
            Small(n) => Cow::Owned(BigInt::from(*n)),
            Big(n) => Cow::Borrowed(n),
        }
    }

    pub fn to_u64(&self) -> Option<u64> {
        match self {
            Small(n) => n.to_u64(),
            Big(n) => n.to_u64(),
        }
    }

    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self {
            Small(n) => *n as f64,
            Big(n) => n.to_f64().unwrap_or(f64::NAN),
        }
    }

    #[inline]
    pub fn to_value(&self, heap: &mut Heap) -> Value {
        match self {
            Small(n) => Value::checked_fixnum(*n).unwrap_or_else(|| heap.integer(*n)),
            Big(n) => {
                let object = heap.filled(Kind::Bignum, 1, Value::VOID);
                heap.attach(object, n.clone());
                object.value()
            }
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self, Small(0))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match self {
            Small(n) => *n < 0,
            Big(n) => n.is_negative(),
        }
    }

    #[inline]
    pub fn is_odd(&self) -> bool {
        match self {
            Small(n) => n & 1 == 1,
            Big(n) => n.is_odd(),
        }
    }

    pub fn abs(&self) -> Integer {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The number of bits in the magnitude.
    pub fn bits(&self) -> u64 {
        match self {
            Small(n) => (u64::BITS - n.unsigned_abs().leading_zeros()).into(),
            Big(n) => n.bits(),
        }
    }

    pub fn shift_left(&self, count: u64) -> Integer {
        match self {
            Small(n) if count < 64 => (i128::from(*n) << count).into(),
            _ => (&*self.to_big() << count).into(),
        }
    }

    /// Rounds towards negative infinity.
    pub fn shift_right(&self, count: u64) -> Integer {
        match self {
            Small(n) => Small(n >> count.min(63)),
            Big(n) => (&**n >> count.min(n.bits())).into(),
        }
    }

    pub fn pow(&self, exponent: u64) -> Integer {
        match (self, u32::try_from(exponent)) {
            (Small(2), _) => Some(Integer::ONE.shift_left(exponent)),
            (Small(n), Ok(exponent)) => n.checked_pow(exponent).map(Small),
            _ => None,
        }
        .unwrap_or_else(|| Pow::pow(&*self.to_big(), exponent).into())
    }

    pub fn gcd(&self, other: &Integer) -> Integer {
        match (self, other) {
            (Small(1), _) | (_, Small(1)) => Integer::ONE,
            (Small(a), Small(b)) => i128::from(word_gcd(a.unsigned_abs(), b.unsigned_abs())).into(),
            _ => big_gcd(self.to_big().magnitude(), other.to_big().magnitude()).into(),
        }
    }

    /// The root, rounded down, and what is left over. The integer must not be negative.
    pub fn sqrt(&self) -> (Integer, Integer) {
        let mut root = match self {
            Small(n) => Small(n.isqrt()),
            // Take the root of the upper half of the bits. One step of Newton's method then doubles
            // the number of correct bits.
            Big(n) => {
                let quarter = (n.bits() - 1) / 4;
                let (upper, _) = self.shift_right(2 * quarter).sqrt();
                &upper.shift_left(quarter - 1) + &(&self.shift_right(quarter + 1) / &upper)
            }
        };
        let mut rest = self - &(&root * &root);
        while rest.is_negative() {
            root = &root - &Integer::ONE;
            rest = &(&rest + &root.shift_left(1)) + &Integer::ONE;
        }
        (root, rest)
    }

    /// The quotient and the remainder. The divisor must not be zero.
    #[inline(always)]
    pub fn divide(&self, divisor: &Integer, rounding: Rounding) -> (Integer, Integer) {
        let (quotient, remainder) = match (self, divisor) {
            (Small(n), Small(d)) if *d != -1 => (Small(n / d), Small(n % d)),
            _ => self.divide_big(divisor),
        };
        let is_negative = remainder.is_negative() != divisor.is_negative();
        let against_half = || remainder.abs().shift_left(1).cmp(&divisor.abs());
        let rounds_away = !remainder.is_zero()
            && match rounding {
                Rounding::Truncate => false,
                Rounding::Floor => is_negative,
                Rounding::Ceiling => !is_negative,
                Rounding::Euclidean => remainder.is_negative(),
                Rounding::Round if quotient.is_odd() => against_half().is_ge(),
                Rounding::Balanced if !remainder.is_negative() => against_half().is_ge(),
                Rounding::Round | Rounding::Balanced => against_half().is_gt(),
            };
        match (rounds_away, is_negative) {
            (false, _) => (quotient, remainder),
            (true, true) => (&quotient - &Integer::ONE, &remainder + divisor),
            (true, false) => (&quotient + &Integer::ONE, &remainder - divisor),
        }
    }

    fn divide_big(&self, divisor: &Integer) -> (Integer, Integer) {
        let (quotient, remainder) = self.to_big().div_rem(&divisor.to_big());
        (quotient.into(), remainder.into())
    }
}

impl From<BigInt> for Integer {
    fn from(n: BigInt) -> Integer {
        n.to_i64().map_or_else(|| Big(Rc::new(n)), Small)
    }
}

impl From<BigUint> for Integer {
    fn from(n: BigUint) -> Integer {
        BigInt::from(n).into()
    }
}

impl From<i128> for Integer {
    #[inline]
    fn from(n: i128) -> Integer {
        n.try_into().map_or_else(|_| Big(Rc::new(n.into())), Small)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $small:expr;)*) => {$(
        impl $operator for &Integer {
            type Output = Integer;

            #[inline]
            fn $method(self, other: &Integer) -> Integer {
                #[inline(never)]
                fn big(a: &Integer, b: &Integer) -> Integer {
                    $operator::$method(&*a.to_big(), &*b.to_big()).into()
                }
                match (self, other) {
                    (Small(a), Small(b)) => $small(*a, *b).map_or_else(|| big(self, other), Small),
                    _ => big(self, other),
                }
            }
        }
    )*};
}

operators! {
    Add add i64::checked_add;
    Sub sub i64::checked_sub;
    Mul mul i64::checked_mul;
    Div div i64::checked_div;
    Rem rem i64::checked_rem;
    BitAnd bitand |a: i64, b: i64| Some(a & b);
    BitOr bitor |a: i64, b: i64| Some(a | b);
    BitXor bitxor |a: i64, b: i64| Some(a ^ b);
}

impl Neg for &Integer {
    type Output = Integer;

    fn neg(self) -> Integer {
        &Integer::ZERO - self
    }
}

impl Not for &Integer {
    type Output = Integer;

    fn not(self) -> Integer {
        &Small(-1) - self
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Integer) -> Ordering {
        match (self, other) {
            (Small(a), Small(b)) => a.cmp(b),
            (Big(a), Big(b)) => a.cmp(b),
            (Big(_), Small(_)) | (Small(_), Big(_)) => {
                let side =
                    |n: &Integer| if let Big(n) = n { n.sign() } else { num_bigint::Sign::NoSign };
                side(self).cmp(&side(other))
            }
        }
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Integer) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl FromValue for Integer {
    const EXPECTED: &'static str = "an exact integer";
    const KINDS: Kinds = Kinds::EXACT_INTEGER;

    #[inline(always)]
    fn from_value(value: Value) -> Option<Integer> {
        match value.as_fixnum() {
            Some(n) => Some(Small(n)),
            None => value.as_bignum().map(|n| n.to_i64().map_or(Big(n), Small)),
        }
    }
}

impl IntoValue for Integer {
    const KINDS: Kinds = Kinds::EXACT_INTEGER;

    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(self.to_value(&mut vm.heap))
    }
}

/// An exact integer that is not negative.
pub struct Natural(pub Integer);

impl FromValue for Natural {
    const EXPECTED: &'static str = "a non-negative exact integer";
    const KINDS: Kinds = Kinds::EXACT_INTEGER;

    fn from_value(value: Value) -> Option<Natural> {
        Integer::from_value(value).filter(|n| !n.is_negative()).map(Natural)
    }
}

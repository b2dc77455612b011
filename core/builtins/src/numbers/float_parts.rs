//! The fields of a flonum: sign, exponent, significand, and the payload of a NaN (SRFI 208).

use num_traits::Float;
use stklos_runtime::Value;
use stklos_runtime::primitive::{FromValue, Kinds, Reply, Result, Throw, primitive};

use super::ratio::Ratio;
use super::{Integer, Real};
use crate::family::family;

const QUIET_BIT: u64 = 1 << 51;
const MAX_SIGNIFICAND: i64 = (1 << f64::MANTISSA_DIGITS) - 1;
const MIN_EXPONENT: i64 = -1074;
const MAX_EXPONENT: i64 = 971;

struct Nan(u64);

impl FromValue for Nan {
    const EXPECTED: &'static str = "a NaN";
    const KINDS: Kinds = Kinds::FLONUM;

    fn from_value(value: Value) -> Option<Nan> {
        value.as_flonum().filter(|x| x.is_nan()).map(|x| Nan(x.to_bits()))
    }
}

fn within(value: Value, what: &str, least: i64, most: i64) -> Result<i64> {
    let n = value.as_fixnum().filter(|n| (least..=most).contains(n));
    n.ok_or_else(|| Throw::expected(&format!("{what} from {least} to {most}"), value))
}

/// <doc EXT make-nan %make-nan
/// (make-nan negative? quiet? payload)
/// (make-nan negative? quiet? payload float)
///
/// Returns the NaN with this sign, quiet bit and payload, which has at most 51 bits and can be
/// zero only in a quiet NaN. There is one size of flonum, so |float| has no effect.
/// @lisp
/// (nan-payload (make-nan #f #t 42)) => 42
/// @end lisp
/// doc>
#[primitive("make-nan", "%make-nan", safe, pure)]
fn make_nan(negative: bool, quiet: bool, payload: Value, _float: Option<Value>) -> Result<f64> {
    let payload = within(payload, "a payload", (!quiet).into(), QUIET_BIT as i64 - 1)? as u64;
    let flags = (u64::from(negative) << 63) | if quiet { QUIET_BIT } else { 0 };
    Ok(f64::from_bits(f64::INFINITY.to_bits() | flags | payload))
}

family! {
    /// <doc EXT nan-negative? nan-quiet? nan-payload
    /// (nan-negative? nan)
    /// (nan-quiet? nan)
    /// (nan-payload nan)
    ///
    /// Returns a field of |nan|: its sign bit or its quiet bit as a boolean, or its payload.
    /// @lisp
    /// (nan-quiet? (make-nan #t #f 1)) => #f
    /// @end lisp
    /// doc>
    fn(nan: Nan) -> Value, pure;
    "nan-negative?" => Value::boolean(nan.0 >> 63 == 1);
    "nan-quiet?" => Value::boolean(nan.0 & QUIET_BIT != 0);
    "nan-payload" => Value::fixnum((nan.0 & (QUIET_BIT - 1)) as i64);
}

/// <doc EXT nan=?
/// (nan=? nan1 nan2)
///
/// Tells whether two NaNs agree in sign, quiet bit and payload.
/// @lisp
/// (nan=? (make-nan #f #t 1) (make-nan #f #t 2)) => #f
/// @end lisp
/// doc>
#[primitive("nan=?", safe, pure)]
fn is_same_nan(a: Nan, b: Nan) -> bool {
    a.0 == b.0
}

/// <doc EXT decode-float
/// (decode-float x)
///
/// Returns the significand, exponent and sign of |x| as a flonum: exact integers such that |x| is
/// |(* sign significand (expt 2 exponent))|. The significand of an infinity is |#t|, and that of a
/// NaN is |#f|.
/// @lisp
/// (decode-float -1.0) => 4503599627370496 -52 -1
/// @end lisp
/// doc>
#[primitive("decode-float", safe, pure)]
fn decode_float(x: Real) -> Reply {
    let x = x.to_f64();
    let (significand, exponent, sign) = x.integer_decode();
    let (significand, exponent) = match (significand as i64, i64::from(exponent)) {
        _ if !x.is_finite() => (Value::boolean(x.is_infinite()), 0),
        (0, _) => (Value::fixnum(0), 0),
        (doubled, _) if x.is_subnormal() => (Value::fixnum(doubled / 2), MIN_EXPONENT),
        (significand, exponent) => (Value::fixnum(significand), exponent),
    };
    let sign = if x.is_nan() { 0 } else { sign.into() };
    Reply::values(&[significand, Value::fixnum(exponent), Value::fixnum(sign)])
}

/// <doc EXT encode-float
/// (encode-float significand exponent sign)
///
/// Returns the number that |decode-float| describes by these values, exact if it is finite.
/// @lisp
/// (encode-float 3 -2 -1) => -3/4
/// (encode-float #t 0 1) => +inf.0
/// @end lisp
/// doc>
#[primitive("encode-float", safe, pure)]
fn encode_float(significand: Value, exponent: Value, sign: Value) -> Result<Real> {
    let exponent = within(exponent, "an exponent", MIN_EXPONENT, MAX_EXPONENT)?;
    let sign = within(sign, "a sign", -1, 1)?;
    if significand.is_boolean() {
        let infinity = f64::INFINITY.copysign(sign as f64);
        return Ok(Real::Flonum(if significand.is_true() { infinity } else { f64::NAN }));
    }
    let signed = Integer::Small(sign * within(significand, "a significand", 0, MAX_SIGNIFICAND)?);
    let power = Ratio::from(Integer::ONE.shift_left(exponent.unsigned_abs()));
    Ok((&Ratio::from(signed) * &if exponent < 0 { power.reciprocal() } else { power }).into())
}

family! {
    /// <doc EXT float-max-significand float-min-exponent float-max-exponent
    /// (float-max-significand)
    /// (float-min-exponent)
    /// (float-max-exponent)
    ///
    /// Returns a limit on the arguments of |encode-float|.
    /// @lisp
    /// (float-min-exponent) => -1074
    /// @end lisp
    /// doc>
    fn() -> i64, pure;
    "float-max-significand" => MAX_SIGNIFICAND;
    "float-min-exponent" => MIN_EXPONENT;
    "float-max-exponent" => MAX_EXPONENT;
}

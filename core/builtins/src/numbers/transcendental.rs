//! The exponential, circular and hyperbolic functions. The inverse ones follow Kahan's formulas,
//! which stay accurate near the branch points and honour the sign of a zero on a cut.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use stklos_runtime::Vm;
use stklos_runtime::primitive::{Result, Throw, primitive};

use super::complex::divide_flonums;
use super::powers::flonum_sqrt;
use super::{Complex, Real};
use crate::family::family;

/// Applies a function that maps the exact `from` to the exact `to`. `real` answers NaN outside
/// its domain.
#[inline(always)]
fn apply(
    z: Complex,
    (from, to): (i64, i64),
    real: fn(f64) -> f64,
    complex: fn(Complex64) -> Complex64,
) -> Complex {
    match z.as_real().map(Real::to_f64) {
        None => complex(z.to_flonums()).into(),
        Some(_) if z.is_exactly(from) => Real::small(to).into(),
        Some(x) => match real(x) {
            // `x` is on a branch cut. The sign of the zero picks the side that R7RS specifies: the
            // quadrant that is next counterclockwise around the cut's end.
            y if y.is_nan() && x.is_finite() => {
                complex(Complex64::new(x, if x > 0.0 { -0.0 } else { 0.0 })).into()
            }
            y => y.into(),
        },
    }
}

fn times_i(z: Complex64) -> Complex64 {
    Complex64::new(-z.im, z.re)
}

fn over_i(z: Complex64) -> Complex64 {
    Complex64::new(z.im, -z.re)
}

/// The square roots of 1 - z and 1 + z.
fn roots_around_one(z: Complex64) -> (Complex64, Complex64) {
    (flonum_sqrt(Complex64::new(1.0 - z.re, -z.im)), flonum_sqrt(z + 1.0))
}

fn asin(z: Complex64) -> Complex64 {
    let (minus, plus) = roots_around_one(z);
    Complex64::new(z.re.atan2((minus * plus).re), libm::asinh((minus.conj() * plus).im))
}

fn acos(z: Complex64) -> Complex64 {
    let (minus, plus) = roots_around_one(z);
    Complex64::new(2.0 * minus.re.atan2(plus.re), libm::asinh((plus.conj() * minus).im))
}

fn acosh(z: Complex64) -> Complex64 {
    let (minus, plus) = (flonum_sqrt(z - 1.0), flonum_sqrt(z + 1.0));
    Complex64::new(libm::asinh((minus.conj() * plus).re), 2.0 * minus.im.atan2(plus.re))
}

fn atanh(z: Complex64) -> Complex64 {
    if z.norm() > 1e150 {
        return Complex64::new(divide_flonums(1.0.into(), z).re, FRAC_PI_2.copysign(z.im));
    }
    let (x, y) = (z.re.abs(), z.im);
    let re = (4.0 * x / ((1.0 - x).powi(2) + y * y)).ln_1p() / 4.0;
    Complex64::new(re.copysign(z.re), (2.0 * y).atan2((1.0 - x) * (1.0 + x) - y * y) / 2.0)
}

fn tanh(z: Complex64) -> Complex64 {
    let (real, tangent) = (z.re.tanh(), z.im.tan());
    divide_flonums(Complex64::new(real, tangent), Complex64::new(1.0, real * tangent))
}

/// As in `apply`, for the cuts along the imaginary axis.
fn beside_imaginary_cut(z: Complex) -> Complex {
    match z.re.is_exact_zero() && z.im < Real::small(-1) {
        true => Complex { re: Real::Flonum(-0.0), im: z.im },
        false => z,
    }
}

/// <doc R7RS exp
/// (exp z)
///
/// Returns e to the power |z|.
/// @lisp
/// (exp 0) => 1
/// (exp 1) => 2.718281828459045
/// @end lisp
/// doc>
#[primitive("exp", safe, pure)]
fn exp(z: Complex) -> Complex {
    apply(z, (0, 1), f64::exp, Complex64::exp)
}

family! {
    /// <doc R7RS sin cos tan asin acos
    /// (sin z)
    /// (cos z)
    /// (tan z)
    /// (asin z)
    /// (acos z)
    ///
    /// The circular functions and their inverses. Angles are in radians.
    /// @lisp
    /// (cos 0) => 1
    /// (asin 1) => 1.5707963267948966
    /// @end lisp
    /// doc>
    fn(z: Complex) -> Complex, pure;
    "sin" => apply(z, (0, 0), f64::sin, Complex64::sin);
    "cos" => apply(z, (0, 1), f64::cos, Complex64::cos);
    "tan" => apply(z, (0, 0), f64::tan, |z| over_i(tanh(times_i(z))));
    "asin" => apply(z, (0, 0), f64::asin, asin);
    "acos" => apply(z, (1, 0), f64::acos, acos);
}

/// <doc R7RS atan
/// (atan z)
/// (atan y x)
///
/// Returns the arctangent of |z|, or the angle of the point with the coordinates |x| and |y|.
/// @lisp
/// (atan 1) => 0.7853981633974483
/// (atan 0.0 -1) => 3.141592653589793
/// @end lisp
/// doc>
#[primitive("atan", safe, pure)]
fn atan(vm: &mut Vm, z: Complex, x: Option<Real>) -> Result<Complex> {
    match (x, z.as_real()) {
        // With an exact zero for `x`, R7RS gives ±π/2 even if `y` is an inexact zero.
        (Some(x), Some(Real::Flonum(y))) if x.is_exact_zero() && *y == 0.0 => {
            Ok(FRAC_PI_2.copysign(*y).into())
        }
        (Some(x), Some(_)) => Ok(angle(Complex { re: x, im: z.re })?.into()),
        (Some(_), None) => Err(Throw::expected("a real number", z.to_value(&mut vm.heap))),
        (None, _) if z.is_exact() && z.re.is_zero() && z.im.abs() == Real::ONE => {
            Err(Throw::about("not defined for", &[z.to_value(&mut vm.heap)]))
        }
        (None, _) => {
            Ok(apply(beside_imaginary_cut(z), (0, 0), f64::atan, |z| over_i(atanh(times_i(z)))))
        }
    }
}

/// <doc R7RS angle
/// (angle z)
///
/// Returns the angle of |z| in radians, from -π to π. An exact zero has none.
/// @lisp
/// (angle 5) => 0
/// (angle +i) => 1.5707963267948966
/// @end lisp
/// doc>
#[primitive("angle", safe, pure)]
fn angle(z: Complex) -> Result<Real> {
    if z.is_exactly(0) {
        return Err(Throw::error("an exact zero has no angle"));
    }
    if z.is_exact() && z.im.is_zero() && !z.re.is_negative() {
        return Ok(Real::ZERO);
    }
    if z.is_exact() && z.bits() > f64::MAX_EXP as u64 - 2 {
        let size = &z.re.abs() + &z.im.abs();
        return Ok(Real::Flonum(z.divide(&size.into())?.to_flonums().arg()));
    }
    Ok(Real::Flonum(z.to_flonums().arg()))
}

/// As `apply`, but the result at `from` is exact even for a flonum, as the STklos manual says.
fn hyperbolic(
    z: Complex,
    (from, to): (i64, i64),
    real: fn(f64) -> f64,
    complex: fn(Complex64) -> Complex64,
) -> Complex {
    match z.as_real() {
        Some(x) if *x == Real::small(from) => Real::small(to).into(),
        _ => apply(z, (from, to), real, complex),
    }
}

family! {
    /// <doc EXT sinh cosh tanh asinh acosh
    /// (sinh z)
    /// (cosh z)
    /// (tanh z)
    /// (asinh z)
    /// (acosh z)
    ///
    /// The hyperbolic functions and their inverses. At zero (at one for |acosh|) the result is exact.
    /// @lisp
    /// (cosh 0.0) => 1
    /// (tanh 100) => 1.0
    /// @end lisp
    /// doc>
    fn(z: Complex) -> Complex, pure;
    "sinh" => hyperbolic(z, (0, 0), f64::sinh, Complex64::sinh);
    "cosh" => hyperbolic(z, (0, 1), f64::cosh, Complex64::cosh);
    "tanh" => hyperbolic(z, (0, 0), f64::tanh, tanh);
    "asinh" => {
        hyperbolic(beside_imaginary_cut(z), (0, 0), libm::asinh, |z| over_i(asin(times_i(z))))
    };
    "acosh" => match z.as_real() {
        Some(x) if *x < Real::ONE => acosh(z.to_flonums()).into(),
        _ => hyperbolic(z, (1, 0), libm::acosh, acosh),
    };
}

/// <doc EXT atanh
/// (atanh z)
///
/// Returns the inverse hyperbolic tangent of |z|, which must be neither 1 nor -1.
/// @lisp
/// (atanh 0.0) => 0
/// (atanh 1) => error
/// @end lisp
/// doc>
#[primitive("atanh", safe, pure)]
fn inverse_tanh(vm: &mut Vm, z: Complex) -> Result<Complex> {
    if z.as_real().is_some_and(|x| x.abs() == Real::ONE) {
        return Err(Throw::about("not defined for", &[z.to_value(&mut vm.heap)]));
    }
    if let Some(x) = z.as_real().map(Real::to_f64).filter(|x| x.is_infinite()) {
        return Ok(Complex64::new(0.0, -FRAC_PI_2.copysign(x)).into());
    }
    Ok(hyperbolic(z, (0, 0), libm::atanh, atanh))
}

family! {
    /// <doc EXT radians->degrees degrees->radians
    /// (radians->degrees x)
    /// (degrees->radians x)
    ///
    /// Converts an angle from one unit to the other.
    /// @lisp
    /// (degrees->radians 180) => 3.141592653589793
    /// @end lisp
    /// doc>
    fn(x: Real) -> f64, pure;
    "radians->degrees" => x.to_f64().to_degrees();
    "degrees->radians" => x.to_f64().to_radians();
}

//! The built-ins agree with plain bignum arithmetic on both sides of each change of representation.

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use stklos_runtime::primitive::{Primitive, convert};
use stklos_runtime::{Value, Vm};
use stklos_syntax::number::Number;

use super::integer::Rounding;
use super::{Integer, Real};

fn samples() -> Vec<BigInt> {
    let mut seed = 2026_u64;
    let mut samples = Vec::new();
    for bits in [0, 2, 31, 53, 61, 62, 63, 64, 128, 300] {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let power: BigInt = BigInt::from(1) << bits;
        for n in [&power - 1, power.clone(), &power + 1, BigInt::from(seed).pow(5) % &power] {
            samples.extend([-&n, n]);
        }
    }
    samples
}

fn call(vm: &mut Vm, name: &str, arguments: &[Value]) -> Value {
    (Primitive::named(name).unwrap().function)(vm, arguments).unwrap()
}

fn exact(ratio: BigRational) -> Option<Number> {
    Number::parse(&ratio.to_string(), 10)
}

#[test]
fn integer_operations_agree_with_bignums() {
    let vm = &mut Vm::default();
    let samples = samples();
    for (a, b) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
        let operands = [a, b].map(|n| vm.heap.integer(n.clone()));
        let mut cases = vec![("+", a + b), ("-", a - b), ("*", a * b), ("max", a.max(b).clone())];
        cases.extend([("gcd", a.gcd(b)), ("lcm", a.lcm(b))]);
        cases.extend([("bit-and", a & b), ("bit-or", a | b), ("bit-xor", a ^ b)]);
        if !b.is_zero() {
            cases.extend([("quotient", a / b), ("remainder", a % b)]);
            cases.extend([("floor-quotient", a.div_floor(b)), ("modulo", a.mod_floor(b))]);
        }
        for (name, expected) in cases {
            let result = call(vm, name, &operands).to_number();
            assert_eq!(result, Some(expected.into()), "({name} {a} {b})");
        }
        assert_eq!(call(vm, "<", &operands).is_true(), a < b);
        assert_eq!(call(vm, "=", &operands).is_true(), a == b);
    }
}

#[test]
fn ratios_agree_with_big_rationals() {
    let vm = &mut Vm::default();
    let terms: Vec<_> = samples().into_iter().filter(|n| !n.is_zero()).collect();
    let ratios: Vec<_> = (0..terms.len())
        .step_by(2)
        .map(|i| BigRational::new(terms[i].clone(), terms[i * 7 % 41].clone()))
        .collect();
    for (a, b) in ratios.iter().flat_map(|a| ratios.iter().map(move |b| (a, b))) {
        let operands = [a, b].map(|q| vm.heap.number(&exact(q.clone()).unwrap()));
        for (name, expected) in [("+", a + b), ("-", a - b), ("*", a * b), ("/", a / b)] {
            let result = call(vm, name, &operands).to_number();
            assert_eq!(result, exact(expected), "({name} {a} {b})");
        }
        assert_eq!(call(vm, "<", &operands).is_true(), a < b);
    }
}

#[test]
fn each_rounding_leaves_its_remainder() {
    let samples = samples();
    for (n, d) in samples.iter().flat_map(|n| samples.iter().map(move |d| (n, d))) {
        let remainder = |rounding| {
            let (q, r) = Integer::from(n.clone()).divide(&d.clone().into(), rounding);
            assert_eq!(&*q.to_big() * d + &*r.to_big(), *n);
            (q.is_odd(), r.to_big().into_owned())
        };
        if d.is_zero() {
            continue;
        }
        assert_eq!(remainder(Rounding::Ceiling).1, n.mod_floor(&-d));
        assert_eq!(remainder(Rounding::Euclidean).1, n.mod_floor(&d.abs()));
        assert!((-d.abs()..d.abs()).contains(&(remainder(Rounding::Balanced).1 * 2)));
        let (is_odd, rest) = remainder(Rounding::Round);
        assert!(rest.abs() * 2 + u8::from(is_odd) <= d.abs());
    }
}

#[test]
fn roots_and_shifts_agree_with_bignums() {
    for n in samples() {
        for k in [n.abs(), &n * &n, (&n * &n - 1_u8).abs(), n.abs().pow(7)] {
            let (root, rest) = Integer::from(k.clone()).sqrt();
            assert_eq!((root, rest), (k.sqrt().into(), (&k - k.sqrt().pow(2)).into()));
        }
        for count in [0, 1, 2, 61, 62, 63, 64, 65, 400] {
            assert_eq!(Integer::from(n.clone()).shift_left(count), (&n << count).into());
            assert_eq!(Integer::from(n.clone()).shift_right(count), (&n >> count).into());
        }
    }
}

#[test]
fn flonums_are_compared_by_their_exact_value() {
    let vm = &mut Vm::default();
    for n in samples() {
        let integer = vm.heap.integer(n.clone());
        let flonum = call(vm, "inexact", &[integer]);
        let rounded: Real = convert(call(vm, "exact", &[flonum])).unwrap();
        let is_below = Real::Integer(n.into()) < rounded;
        assert_eq!(call(vm, "<", &[integer, flonum]).is_true(), is_below);
    }
}

//! Reading, writing and comparing numbers.

use num_bigint::BigUint;
use num_integer::Integer;

use super::*;

#[test]
fn text_is_read_and_written_back() {
    let cases = "0=0 -17=-17 +5=5 #x-fF=-255 #b101=5 #o17=15 #e#x10=16 #X#I10=16.0 6/4=3/2 -4/2=-2
        2305843009213693952=2305843009213693952 1.=1.0 .5=0.5 -0.0=-0.0 1e2=100.0 1D2=100.0
        15##=1500.0 1#.#=10.0 #e1.5=3/2 #e1e-2=1/100 #e-1e3=-1000 #i1/4=0.25 #i1/0=+inf.0
        1e21=1e+21 1e14=100000000000000.0 1.5e-7=1.5e-07 1e-4=0.0001 #x1.8=1.5
        0.30000000000000004=0.30000000000000004 5e-324=5e-324 -1e-320=-1e-320
        1.5e-310+5e-324i=1.5e-310+5e-324i 2.2250738585072014e-308=2.2250738585072014e-308
        1e99999999999999999999=+inf.0 1e-99999999999999999999=0.0 +INF.0=+inf.0 -nan.0=+nan.0
        +i=0+1i -2.5i=0-2.5i 1-i=1-1i 1+0i=1 1+0.0i=1+0.0i 1/2+inf.0i=1/2+inf.0i #i1+i=1.0+1.0i
        2@0=2 2@0.0=2.0+0.0i 1_000=1000 1_0.2_5e0_1=102.5 #xa_b=171";
    for (text, written) in cases.split_whitespace().filter_map(|case| case.split_once('=')) {
        assert_eq!(Number::parse(text, 10).map(|n| n.to_string()).as_deref(), Some(written));
    }
}

#[test]
fn other_text_is_refused() {
    let cases = "+ - . ... -> a e1 .e2 1e 1e+ 1+ 1- i 2i 1+2 1/ /2 1/0 1/-2 1/2e2 1.5/2 1.2.3 inf.0
        +inf.1 #e+inf.0 # #e #e#e1 #x#b1 #b2 #t 1#2 1#.2 _1 1_ 1__0 1_.0 1._0 +_1 1@ +ii 1é
        #e1e999999999";
    for text in cases.split_whitespace().chain([""]) {
        assert_eq!(Number::parse(text, 10), None, "{text}");
    }
}

#[test]
fn flonums_read_back_in_every_usual_radix() {
    let mut bits = 1_u64;
    for _ in 0..200 {
        bits = bits.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let number = Number::Flonum(f64::from_bits(bits & !(1 << 52)));
        for radix in [2, 8, 10, 16] {
            assert_eq!(
                Number::parse(&number.to_text(radix, FULL_PRECISION), radix),
                Some(number.clone())
            );
        }
    }
}

#[test]
fn long_integers_read_back() {
    let text = "1234567890".repeat(1000);
    assert_eq!(Number::parse(&text, 10).unwrap().to_string(), text);
}

#[test]
fn lehmer_agrees_with_the_plain_gcd() {
    let power = |base: u32, exponent: u32| BigUint::from(base).pow(exponent);
    for i in 0..40 {
        for j in 0..12 {
            let common = power(7, 9 * j) + i;
            let (a, b) = ((power(3, 17 * i) + j) * &common, (power(2, 64 * j) - 1_u8) * &common);
            assert_eq!(big_gcd(&a, &b), a.gcd(&b));
        }
    }
}

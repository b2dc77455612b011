//! Greatest common divisors, by Lehmer's algorithm. That shortens the numbers by about a word at
//! each step, where the one in `num-bigint` shortens them by a bit.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

pub fn word_gcd(mut a: u64, mut b: u64) -> u64 {
    if a == 0 || b == 0 {
        return a | b;
    }
    let twos = (a | b).trailing_zeros();
    a >>= a.trailing_zeros();
    while b != 0 {
        b >>= b.trailing_zeros();
        (a, b) = (a.min(b), a.abs_diff(b));
    }
    a << twos
}

pub fn big_gcd(a: &BigUint, b: &BigUint) -> BigUint {
    let (large, small) = if a < b { (b, a) } else { (a, b) };
    match small.to_u64() {
        Some(0) => return large.clone(),
        Some(word) => return word_gcd(word, (large % word).to_u64().unwrap_or(0)).into(),
        None => {}
    }
    let (mut large, mut small) = (small.to_u64_digits(), (large % small).to_u64_digits());
    while small.len() > 1 {
        match leading_steps(&large, &small) {
            Some(matrix) => apply_steps(matrix, &mut large, &mut small),
            None => {
                let remainder = from_words(&large) % from_words(&small);
                large = std::mem::replace(&mut small, remainder.to_u64_digits());
            }
        }
    }
    big_gcd(&from_words(&large), &from_words(&small))
}

fn from_words(words: &[u64]) -> BigUint {
    BigUint::new(words.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]).collect())
}

/// The steps of Euclid's algorithm that the leading 62 bits decide, as a matrix.
fn leading_steps(large: &[u64], small: &[u64]) -> Option<[i64; 4]> {
    let top = large.len() - 1;
    let leading = |words: &[u64]| {
        let word = |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
        ((word(top) << 64 | word(top - 1)) << large[top].leading_zeros() >> 66) as i64
    };
    let (mut x, mut y) = (leading(large), leading(small));
    let [mut a, mut b, mut c, mut d] = [1, 0, 0, 1];
    while y + c > 0 && y + d > 0 {
        let quotient = (x + a) / (y + c);
        if quotient != (x + b) / (y + d) {
            break;
        }
        [a, b, c, d] = [c, d, a - quotient * c, b - quotient * d];
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([a, b, c, d])
}

fn apply_steps(matrix: [i64; 4], large: &mut Vec<u64>, small: &mut Vec<u64>) {
    let [a, b, c, d] = matrix.map(i128::from);
    small.resize(large.len(), 0);
    let (mut large_carry, mut small_carry) = (0, 0);
    for (x, y) in large.iter_mut().zip(small.iter_mut()) {
        large_carry += a * i128::from(*x) + b * i128::from(*y);
        small_carry += c * i128::from(*x) + d * i128::from(*y);
        (*x, *y) = (large_carry as u64, small_carry as u64);
        large_carry >>= 64;
        small_carry >>= 64;
    }
    for words in [large, small] {
        while words.last() == Some(&0) {
            words.pop();
        }
    }
}

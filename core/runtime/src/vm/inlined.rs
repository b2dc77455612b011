//! The common cases of the primitives that have instructions. `None` leaves a case to the primitive.

use crate::heap::{Heap, Kind, Object, Pair, Value};

/// Both operands, if they are fixnums. They stay tagged, that is multiplied by four, which is how
/// the arithmetic below takes them.
#[inline(always)]
pub(super) fn fixnums(left: Value, right: Value) -> Option<(i64, i64)> {
    let (left, right) = (left.to_bits(), right.to_bits());
    ((left | right) & 3 == 0).then_some((left as i64, right as i64))
}

#[inline(always)]
pub(super) fn flonums(left: Value, right: Value) -> Option<(f64, f64)> {
    // Calling a cold function tells the Rust compiler to make fixnums the straight path.
    #[cold]
    fn less_common() {}
    less_common();
    left.as_immediate_flonum().zip(right.as_immediate_flonum())
}

/// The operands as flonums, where one is a flonum and the other converts exactly. An exact zero
/// has rules of its own in arithmetic.
#[inline(always)]
pub(super) fn mixed(left: Value, right: Value, allows_zero: bool) -> Option<(f64, f64)> {
    let widen = |value: Value| {
        let n = value.as_fixnum().filter(|&n| n.abs() < 1 << 53 && (allows_zero || n != 0));
        value.as_flonum().or(n.map(|n| n as f64))
    };
    widen(left).zip(widen(right)).filter(|_| fixnums(left, right).is_none())
}

/// Whether `eq?` decides `equal?` for this value. It does not for flonums, since NaNs of either
/// sign are `eqv?`.
#[inline(always)]
pub(crate) fn is_unique(value: Value) -> bool {
    !value.is_pointer() && value.as_immediate_flonum().is_none()
}

#[inline(always)]
fn tagged(bits: i64) -> Value {
    Value::from_bits(bits as u64)
}

/// Untags an index. A negative fixnum, or any other value, gives a number above every length, so
/// one bounds check also checks the type.
#[inline(always)]
fn index(value: Value) -> usize {
    value.to_bits().rotate_right(2) as usize
}

#[inline(always)]
pub(super) fn count(n: usize) -> Value {
    Value::fixnum(n as i64)
}

#[inline(always)]
pub(super) fn car(value: Value) -> Option<Value> {
    value.as_pair().map(Pair::car)
}

#[inline(always)]
pub(super) fn cdr(value: Value) -> Option<Value> {
    value.as_pair().map(Pair::cdr)
}

#[inline(always)]
pub(super) fn follow(mut value: Value, mut path: u64) -> Option<Value> {
    while path > 1 {
        value = if path & 1 == 1 { car(value)? } else { cdr(value)? };
        path >>= 1;
    }
    Some(value)
}

#[inline(always)]
fn mutable(value: Value, kind: Kind) -> Option<Object> {
    value.as_kind(kind).filter(|object| !object.is_immutable())
}

#[inline(always)]
pub(super) fn add(left: i64, right: i64) -> Option<Value> {
    left.checked_add(right).map(tagged)
}

#[inline(always)]
pub(super) fn subtract(left: i64, right: i64) -> Option<Value> {
    left.checked_sub(right).map(tagged)
}

#[inline(always)]
pub(super) fn multiply(left: i64, right: i64) -> Option<Value> {
    (left >> 2).checked_mul(right).map(tagged)
}

#[inline(always)]
pub(super) fn divide(left: i64, right: i64) -> Option<Value> {
    (right > 0 && left % right == 0).then(|| Value::fixnum(left / right))
}

#[inline(always)]
pub(super) fn quotient(left: i64, right: i64) -> Option<Value> {
    (right > 0).then(|| Value::fixnum(left / right))
}

#[inline(always)]
pub(super) fn remainder(left: i64, right: i64) -> Option<Value> {
    (right > 0).then(|| tagged(left % right))
}

#[inline(always)]
pub(super) fn modulo(left: i64, right: i64) -> Option<Value> {
    (right > 0).then(|| tagged(left.rem_euclid(right)))
}

#[inline(always)]
pub(super) fn vector_ref(vector: Value, place: Value) -> Option<Value> {
    let vector = vector.as_kind(Kind::Vector)?;
    (index(place) < vector.len()).then(|| vector.get(index(place)))
}

#[inline(always)]
pub(super) fn string_ref(string: Value, place: Value) -> Option<Value> {
    string.as_string()?.get(index(place)).map(Value::char)
}

#[inline(always)]
pub(super) fn byte_ref(bytevector: Value, place: Value) -> Option<Value> {
    let byte = bytevector.as_kind(Kind::Bytevector)?.bytes().get(index(place))?;
    Some(Value::fixnum(byte.get().into()))
}

#[inline(always)]
pub(super) fn vector_set(heap: &mut Heap, vector: Value, place: Value, value: Value) -> bool {
    mutable(vector, Kind::Vector).is_some_and(|vector| heap.try_set(vector, index(place), value))
}

#[inline(always)]
pub(super) fn byte_set(bytevector: Value, place: Value, value: Value) -> Option<()> {
    let byte = mutable(bytevector, Kind::Bytevector)?.bytes().get(index(place))?;
    byte.set(u8::try_from(index(value)).ok()?);
    Some(())
}

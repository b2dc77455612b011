//! Vectors.

use std::ops::Range;

use stklos_runtime::heap::{Heap, Kind, Object, PAIR_BYTES, Str};
use stklos_runtime::primitive::{List, Result, Vector, primitive};
use stklos_runtime::{Value, Vm};

use crate::lists::list_of;
use crate::sequence::{check_room, checked_index, convert_all, mutable, range};
use crate::strings::string_of;

/// A new vector that starts with `elements` and goes on with `fill`.
fn padded(
    heap: &mut Heap,
    length: usize,
    elements: impl Iterator<Item = Value>,
    fill: Option<Value>,
) -> Result<Object> {
    heap.reserve(length, size_of::<Value>())?;
    let vector = heap.filled(Kind::Vector, length, fill.unwrap_or(Value::VOID));
    elements.take(length).enumerate().for_each(|(index, element)| heap.set(vector, index, element));
    Ok(vector)
}

fn elements(
    Vector(vector): Vector,
    part: Range<usize>,
) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + Clone {
    part.map(move |index| vector.get(index))
}

/// <doc R57RS vector?
/// (vector? obj)
///
/// Tells whether |obj| is a vector.
/// doc>
#[primitive("vector?", safe, pure, intrinsic = IsVector, holds_for = VECTOR)]
fn is_vector(value: Value) -> bool {
    value.is(Kind::Vector)
}

/// <doc EXT vector-mutable?
/// (vector-mutable? obj)
///
/// Tells whether |obj| is a vector that may be changed. A literal is not.
/// doc>
#[primitive("vector-mutable?", safe, pure)]
fn is_vector_mutable(value: Value) -> bool {
    value.as_kind(Kind::Vector).is_some_and(|vector| !vector.is_immutable())
}

/// <doc R57RS make-vector
/// (make-vector k)
/// (make-vector k fill)
///
/// Returns a new vector of |k| elements, each of them |fill|.
/// @lisp
/// (make-vector 2 'x) => #(x x)
/// @end lisp
/// doc>
#[primitive("make-vector", safe, pure, result = VECTOR, intrinsic = MakeVector)]
fn make_vector(vm: &mut Vm, length: usize, fill: Option<Value>) -> Result<Object> {
    padded(&mut vm.heap, length, std::iter::empty(), fill)
}

/// <doc R57RS vector
/// (vector obj ...)
///
/// Returns a new vector of its arguments.
/// doc>
#[primitive("vector", safe, pure, must_use, result = VECTOR, intrinsic = Vector)]
fn vector(vm: &mut Vm, elements: &[Value]) -> Value {
    vm.heap.vector(elements)
}

/// <doc R57RS vector-length
/// (vector-length vector)
///
/// Returns the number of elements of |vector|.
/// doc>
#[primitive("vector-length", safe, pure, intrinsic = VectorLength)]
fn vector_length(vector: Vector) -> usize {
    vector.0.len()
}

/// <doc R57RS vector-ref
/// (vector-ref vector k)
///
/// Returns element |k| of |vector|, counting from zero.
/// @lisp
/// (vector-ref #(a b c) 1) => b
/// (vector-ref #(a b c) 3) => error
/// @end lisp
/// doc>
#[primitive("vector-ref", safe, pure, intrinsic = VectorRef, setter = "vector-set!")]
fn vector_ref(vector: Vector, index: usize) -> Result<Value> {
    Ok(vector.0.get(checked_index(index, vector.0.len())?))
}

/// <doc R57RS vector-set!
/// (vector-set! vector k obj)
///
/// Stores |obj| as element |k| of |vector|, which must not be a constant.
/// doc>
#[primitive("vector-set!", safe, intrinsic = VectorSet, mutates = 0)]
fn vector_set(vm: &mut Vm, vector: Vector, index: usize, value: Value) -> Result<()> {
    vm.heap.set(mutable(vector.0)?, checked_index(index, vector.0.len())?, value);
    Ok(())
}

/// <doc R57RS vector->list
/// (vector->list vector)
/// (vector->list vector start)
/// (vector->list vector start end)
///
/// Returns a list of the elements of |vector| between |start| and |end|.
/// @lisp
/// (vector->list #(a b c) 1) => (b c)
/// @end lisp
/// doc>
/// @signature vector->list (vector[a], fixnum?, fixnum?) -> list[a]
#[primitive("vector->list", safe, pure, result = LIST)]
fn vector_to_list(
    vm: &mut Vm,
    vector: Vector,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<Value> {
    let part = range(start, end, vector.0.len())?;
    vm.heap.reserve(part.len(), PAIR_BYTES)?;
    Ok(list_of(&mut vm.heap, elements(vector, part)))
}

/// <doc R57RS list->vector
/// (list->vector list)
///
/// Returns a new vector of the elements of |list|.
/// doc>
/// @signature list->vector (list[a]) -> vector[a]
#[primitive("list->vector", safe, pure, result = VECTOR)]
fn list_to_vector(vm: &mut Vm, list: List) -> Result<Object> {
    padded(&mut vm.heap, list.length, list.value.elements(), None)
}

/// <doc R7RS vector->string
/// (vector->string vector)
/// (vector->string vector start)
/// (vector->string vector start end)
///
/// Returns a new string of the characters in |vector| between |start| and |end|.
/// @lisp
/// (vector->string #(#\o #\a #\k)) => "oak"
/// @end lisp
/// doc>
#[primitive("vector->string", safe, pure, result = STRING)]
fn vector_to_string(
    vm: &mut Vm,
    vector: Vector,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<Value> {
    string_of(&mut vm.heap, elements(vector, range(start, end, vector.0.len())?))
}

/// <doc R7RS string->vector
/// (string->vector string)
/// (string->vector string start)
/// (string->vector string start end)
///
/// Returns a new vector of the characters of |string| between |start| and |end|.
/// doc>
/// @signature string->vector (string, fixnum?, fixnum?) -> vector[char]
#[primitive("string->vector", safe, pure, result = VECTOR)]
fn string_to_vector(
    vm: &mut Vm,
    string: Str,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<Object> {
    let part = range(start, end, string.len())?;
    padded(&mut vm.heap, part.len(), string.chars_in(part).map(Value::char), None)
}

/// <doc R7RS vector-copy
/// (vector-copy vector)
/// (vector-copy vector start)
/// (vector-copy vector start end)
///
/// Returns a new vector of the elements of |vector| between |start| and |end|.
/// @lisp
/// (vector-copy #(a b c d) 1 3) => #(b c)
/// @end lisp
/// doc>
#[primitive("vector-copy", safe, pure, result = VECTOR)]
fn vector_copy(
    vm: &mut Vm,
    vector: Vector,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<Object> {
    let part = range(start, end, vector.0.len())?;
    padded(&mut vm.heap, part.len(), elements(vector, part), None)
}

/// <doc R7RS vector-copy!
/// (vector-copy! to at from)
/// (vector-copy! to at from start)
/// (vector-copy! to at from start end)
///
/// Copies the elements of |from| between |start| and |end| into |to|, from index |at| on. The two
/// places may overlap.
/// @lisp
/// (let ((v (vector 1 2 3 4))) (vector-copy! v 1 v 0 3) v) => #(1 1 2 3)
/// @end lisp
/// doc>
#[primitive("vector-copy!", safe, mutates = 0)]
fn vector_copy_into(
    vm: &mut Vm,
    target: Vector,
    at: usize,
    source: Vector,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<()> {
    let part = range(start, end, source.0.len())?;
    check_room(at, part.len(), mutable(target.0)?.len())?;
    let goes_backwards = at > part.start;
    let moves = elements(source, part).enumerate();
    let store = |(offset, element)| vm.heap.set(target.0, at + offset, element);
    if goes_backwards {
        moves.rev().for_each(store);
    } else {
        moves.for_each(store);
    }
    Ok(())
}

/// <doc R7RS vector-append
/// (vector-append vector ...)
///
/// Returns a new vector of the elements of all the vectors.
/// @lisp
/// (vector-append #(a) #() #(b c)) => #(a b c)
/// @end lisp
/// doc>
#[primitive("vector-append", safe, pure, rest = Vector, result = VECTOR)]
fn vector_append(vm: &mut Vm, vectors: &[Value]) -> Result<Object> {
    let vectors = convert_all::<Vector>(vectors.iter().copied())?;
    let length = vectors.iter().map(|vector| vector.0.len()).sum();
    padded(&mut vm.heap, length, vectors.iter().flat_map(|vector| vector.0.iter()), None)
}

/// <doc R57RS vector-fill!
/// (vector-fill! vector fill)
/// (vector-fill! vector fill start)
/// (vector-fill! vector fill start end)
///
/// Stores |fill| in each place of |vector| between |start| and |end|.
/// doc>
#[primitive("vector-fill!", safe, mutates = 0)]
fn vector_fill(
    vm: &mut Vm,
    vector: Vector,
    fill: Value,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<()> {
    let part = range(start, end, mutable(vector.0)?.len())?;
    part.for_each(|index| vm.heap.set(vector.0, index, fill));
    Ok(())
}

/// <doc EXT vector-resize
/// (vector-resize vector size)
/// (vector-resize vector size fill)
///
/// Returns a copy of |vector| that is cut, or padded with |fill|, to |size| elements.
/// @lisp
/// (vector-resize #(1 2) 4 0) => #(1 2 0 0)
/// @end lisp
/// doc>
#[primitive("vector-resize", safe, pure, result = VECTOR)]
fn vector_resize(
    vm: &mut Vm,
    vector: Vector,
    length: usize,
    fill: Option<Value>,
) -> Result<Object> {
    padded(&mut vm.heap, length, vector.0.iter(), fill)
}

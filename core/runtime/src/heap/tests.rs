//! Tests of allocation and collection.

use std::cell::Cell;
use std::rc::Rc;

use stklos_syntax::number::Number;

use super::*;

fn collect(heap: &mut Heap, major: bool) {
    if major {
        heap.request_full_collection();
    }
    assert!(heap.collect(&mut [], &drop));
}

#[test]
fn flonums_keep_their_bits_whether_boxed_or_not() {
    let mut heap = Heap::default();
    for x in [0.0, -0.0, 1.5, -1e30, 1e-30, 1e100, 1e-100, 5e-324, f64::INFINITY, f64::NAN] {
        assert_eq!(heap.flonum(x).as_flonum().map(f64::to_bits), Some(x.to_bits()));
    }
    assert!(!heap.flonum(0.0).is_pointer() && !heap.flonum(-3.25).is_pointer());
}

#[test]
fn a_list_longer_than_the_nursery_survives_both_collections() {
    let mut heap = Heap::default();
    let list = (0..1_000_000).fold(Value::NIL, |rest, n| heap.cons(Value::fixnum(n), rest));
    let root = heap.root(list);
    for major in [false, true, true] {
        collect(&mut heap, major);
        assert!(root.get().elements().eq((0..1_000_000).rev().map(Value::fixnum)));
    }
}

#[test]
fn an_old_object_keeps_a_young_value_alive() {
    let mut heap = Heap::default();
    for length in [1, 100_000] {
        let vector = heap.filled(Kind::Vector, length, Value::FALSE).value();
        let root = heap.root(vector);
        collect(&mut heap, false);
        let text = heap.string("λ young");
        heap.set(root.get().as_object().unwrap(), 0, text);
        collect(&mut heap, false);
        let kept = root.get().as_object().unwrap().get(0);
        assert_eq!(kept.as_string().unwrap().to_string(), "λ young");
    }
}

#[test]
fn identity_hashes_and_immutability_follow_a_moving_pair() {
    let mut heap = Heap::default();
    let pair = heap.cons(Value::TRUE, Value::NIL);
    let hash = heap.identity_hash(pair);
    heap.make_pair_immutable(pair.as_pair().unwrap());
    let holder = heap.cons(pair, Value::NIL);
    let root = heap.root(holder);
    for major in [false, true, true] {
        collect(&mut heap, major);
        let holder = root.get().as_pair().unwrap();
        assert_eq!(heap.identity_hash(holder.car()), hash);
        assert!(heap.is_pair_immutable(holder.car().as_pair().unwrap()));
        assert!(!heap.is_pair_immutable(holder));
    }
}

struct Finalized(Rc<Cell<bool>>);

impl NativeObject for Finalized {
    fn type_name(&self) -> &str {
        "finalized"
    }
}

impl Drop for Finalized {
    fn drop(&mut self) {
        self.0.set(true);
    }
}

#[test]
fn a_dead_object_is_finalized_and_its_weak_references_are_cleared() {
    let mut heap = Heap::default();
    let dropped = Rc::new(Cell::new(false));
    let object = heap.native(Rc::new(Finalized(dropped.clone())), &[]).value();
    let (root, weak) = (heap.root(object), heap.weak_root(object));
    collect(&mut heap, true);
    assert!(!dropped.get());
    assert_eq!(weak.get(), Some(root.get()));
    drop(root);
    collect(&mut heap, true);
    assert!(dropped.get());
    assert_eq!(weak.get(), None);
}

#[test]
fn a_circular_list_has_no_length() {
    let mut heap = Heap::default();
    let last = heap.cons(Value::TRUE, Value::NIL);
    let cycle = heap.list_onto(&[Value::TRUE; 5], last);
    let list = heap.list_onto(&[Value::TRUE; 3], cycle);
    assert_eq!(list.list_length(), Some(9));
    heap.set_cdr(last.as_pair().unwrap(), cycle);
    assert_eq!(list.list_length(), None);
}

#[test]
fn copies_in_the_heap_are_eqv() {
    let heap = &mut Heap::default();
    let texts = ["1", "1.0", "0.0", "-0.0", "1e300", "1/2", "1+2i", "1+2.0i", "#e1e30", "#e1e-30"];
    let numbers = texts.map(|text| Number::parse(text, 10).unwrap());
    for (i, a) in numbers.iter().enumerate() {
        assert_eq!(heap.number(a).to_number().as_ref(), Some(a));
        assert_eq!(number::hash(heap.number(a)), number::hash(heap.number(a)));
        for (j, b) in numbers.iter().enumerate() {
            assert_eq!(number::eqv(heap.number(a), heap.number(b)), i == j, "{a} {b}");
        }
    }
}

//! Syntax becomes values.

use stklos_core::source::{FileId, Source};
use stklos_core::syntax::{ReadOptions, parse};
use stklos_core::{Value, Vm};

fn value(vm: &mut Vm, text: &str, immutable: bool) -> Value {
    parse(&Source::new(FileId::NONE, text), ReadOptions::default()).forms[0]
        .to_value(vm, immutable)
        .unwrap()
}

#[test]
fn labels_make_cycles_and_sharing() {
    let vm = &mut Vm::default();
    let list = value(vm, "#0=#1=(#2=\"s\" #2# #3=#(#3# #1#) . #0#)", true);
    let elements: Vec<_> = list.elements().take(4).collect();
    assert_eq!([elements[1], elements[3]], [elements[0]; 2]);
    let vector = elements[2].as_object().unwrap();
    assert_eq!([vector.get(0), vector.get(1)], [vector.value(), list]);
    assert!(vector.is_immutable() && vm.heap.is_pair_immutable(list.as_pair().unwrap()));
    let mutable = value(vm, "(1 . 2)", false).as_pair().unwrap();
    assert_eq!(mutable.cdr(), Value::fixnum(2));
    assert!(!vm.heap.is_pair_immutable(mutable));
}

#[test]
fn depth_is_not_limited_by_the_native_stack() {
    const DEPTH: usize = 200_000;
    let nested = "(".repeat(DEPTH) + &")".repeat(DEPTH);
    let vm = &mut Vm::default();
    let lists = std::iter::successors(value(vm, &nested, false).as_pair(), |p| p.car().as_pair());
    assert_eq!(lists.count(), DEPTH - 1);
    let chain = "(a . ".repeat(DEPTH) + "()" + &")".repeat(DEPTH);
    assert_eq!(value(vm, &chain, false).list_length(), Some(DEPTH));
}

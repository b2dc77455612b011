//! Tests of the printer on data too deep or too odd to write down.

use super::*;

fn numbers(vm: &mut Vm, count: i64) -> Value {
    vm.heap.list(&(0..count).map(Value::fixnum).collect::<Vec<_>>())
}

#[test]
fn labels_cycles_always_and_sharing_on_request() {
    let vm = &mut Vm::default();
    let shared = numbers(vm, 1);
    let twice = vm.heap.vector(&[shared, shared]);
    assert_eq!(to_string(vm, twice, Style::Write), "#((0) (0))");
    assert_eq!(to_string(vm, twice, Style::WriteShared), "#(#0=(0) #0#)");
    vm.heap.set_cdr(shared.as_pair().unwrap(), shared);
    assert_eq!(to_string(vm, twice, Style::Display), "#(#0=(0 . #0#) #0#)");
    assert_eq!(abbreviated(vm, shared), "#0=(0 . #0#)");
}

#[test]
fn prints_a_million_levels() {
    let vm = &mut Vm::default();
    let deep = (0..1_000_000).fold(Value::NIL, |inner, _| vm.heap.cons(inner, Value::NIL));
    assert_eq!(to_string(vm, deep, Style::Write).len(), 2_000_002);
}

#[test]
fn abbreviates_long_data() {
    let vm = &mut Vm::default();
    let long = numbers(vm, 100_000);
    let text = abbreviated(vm, long);
    assert!(text.starts_with("(0 1 2 ") && text.ends_with("..."), "{text}");
    assert_eq!(text.len(), ABBREVIATED_LENGTH + 3);
}

#[test]
fn fills_in_templates() {
    let vm = &mut Vm::default();
    let text = vm.heap.string("hi");
    let filled = format(vm, "~a ~s ~x~%", &[text, text, Value::fixnum(255)]);
    assert_eq!(filled.unwrap(), "hi \"hi\" ff\n");
    let error = format(vm, "~a", &[]).unwrap_err();
    assert_eq!(error.failure().unwrap().message, "too few arguments for the template \"~a\"");
}

#[test]
fn finds_a_cycle_that_starts_late_and_none_in_shared_parts() {
    let vm = &mut Vm::default();
    let shared = numbers(vm, 50);
    let last = vm.heap.cons(shared, Value::NIL);
    let cycle = vm.heap.list_onto(&[shared; 7], last);
    let list = vm.heap.list_onto(&[shared; 1000], cycle);
    assert!(!is_circular(&vm.heap, list).unwrap());
    let back = vm.heap.vector(&[shared, cycle]);
    vm.heap.set_car(last.as_pair().unwrap(), back);
    assert!(is_circular(&vm.heap, list).unwrap());
}

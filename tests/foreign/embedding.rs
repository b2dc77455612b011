//! Primitives and a type that are declared outside the core, by a program that embeds it.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use stklos_core::embed::Interpreter;
use stklos_core::heap::NativeObject;
use stklos_core::primitive::{Callable, Reply, Result, Throw, primitive};
use stklos_core::{Value, Vm};

static IS_FINALIZED: AtomicBool = AtomicBool::new(false);

struct Parcel;

impl NativeObject for Parcel {
    fn type_name(&self) -> &str {
        "parcel"
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        IS_FINALIZED.store(true, Ordering::Relaxed);
    }
}

#[primitive("make-parcel")]
fn make_parcel(vm: &mut Vm, contents: Value) -> Value {
    vm.heap.native(Rc::new(Parcel), &[contents]).value()
}

#[primitive("call-with-contents")]
fn call_with_contents(parcel: Value, procedure: Callable) -> Result<Reply> {
    let object = parcel.as_native::<Parcel>().and(parcel.as_object());
    let object = object.ok_or_else(|| Throw::expected("a parcel", parcel))?;
    Ok(Reply::call(procedure.0, &[object.get(1)]))
}

#[primitive("both-results")]
fn both_results(vm: &mut Vm, thunk: Callable) -> Result<(Value, Value)> {
    let thunk = vm.heap.root(thunk.0);
    let first = vm.call_back(thunk.get(), &[])?;
    let first = vm.heap.root(first);
    let second = vm.call_back(thunk.get(), &[])?;
    Ok((first.get(), second))
}

fn written(scheme: &mut Interpreter, text: &str) -> String {
    let values = scheme.evaluate_for_values("<test>", text).unwrap();
    values.iter().map(|value| scheme.written(value).unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_type_has_traced_slots_and_a_finalizer() {
    let mut scheme = Interpreter::default();
    let program = "(define parcel (make-parcel (list 1 2))) (gc) (call-with-contents parcel cdr)";
    assert_eq!(written(&mut scheme, program), "(2)");
    assert!(!IS_FINALIZED.load(Ordering::Relaxed));
    written(&mut scheme, "(set! parcel #f) (gc)");
    assert!(IS_FINALIZED.load(Ordering::Relaxed));
}

#[test]
fn a_primitive_calls_scheme_and_returns_several_values() {
    let mut scheme = Interpreter::default();
    let program = "(define n 0) (both-results (lambda () (gc) (inc! n) (list n)))";
    assert_eq!(written(&mut scheme, program), "(1) (2)");
}

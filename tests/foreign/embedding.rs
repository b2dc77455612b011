//! Primitives and a type that are declared outside the core, by a program that embeds it.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use stklos_core::heap::NativeObject;
use stklos_core::primitive::{Callable, Reply, Result, Throw, primitive};
use stklos_core::print::{self, Style};
use stklos_core::project::SearchPath;
use stklos_core::{Session, Value, Vm};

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

fn written(session: &mut Session, text: &str) -> String {
    let values = session.evaluate("<test>", text).unwrap();
    let write = |value| print::to_string(session.vm(), value, Style::Write);
    values.into_iter().map(write).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_type_has_traced_slots_and_a_finalizer() {
    let mut session = Session::new(SearchPath::default());
    let program = "(define parcel (make-parcel (list 1 2))) (gc) (call-with-contents parcel cdr)";
    assert_eq!(written(&mut session, program), "(2)");
    assert!(!IS_FINALIZED.load(Ordering::Relaxed));
    written(&mut session, "(set! parcel #f) (gc)");
    assert!(IS_FINALIZED.load(Ordering::Relaxed));
}

#[test]
fn a_primitive_calls_scheme_and_returns_several_values() {
    let mut session = Session::new(SearchPath::default());
    let program = "(define n 0) (both-results (lambda () (gc) (inc! n) (list n)))";
    assert_eq!(written(&mut session, program), "(1) (2)");
}

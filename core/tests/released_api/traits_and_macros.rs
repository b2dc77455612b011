//! The traits that other crates implement, and the macros that they use.

use std::rc::Rc;

use stklos_core::heap::{Heap, NativeObject};
use stklos_core::primitive::{FromValue, IntoValue, Result, primitive, submit};
use stklos_core::{Session, Symbol, Value, Vm, sym};

/// Defines only what is required.
struct Least;

impl NativeObject for Least {
    fn type_name(&self) -> &str {
        "least"
    }
}

impl FromValue for Least {
    const EXPECTED: &'static str = "a least";

    fn from_value(value: Value) -> Option<Least> {
        value.as_native::<Least>().map(|_| Least)
    }
}

impl IntoValue for Least {
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(vm.heap.native(Rc::new(self), &[]).value())
    }
}

fn provided_methods() {
    let _: fn(&Least) -> Option<String> = NativeObject::print;
    let _: fn(&Least, &dyn NativeObject) -> bool = NativeObject::equal;
    let _: fn(&Least) -> usize = NativeObject::external_bytes;
    let _: fn(&Heap, Value) -> Result<()> = <Least as FromValue>::reserve;
}

/// <doc EXT make-least Returns a new object. doc>
#[primitive("make-least", safe)]
fn make_least() -> Least {
    Least
}

/// <doc EXT describe-least Lists a name, a number and how many arguments follow. doc>
#[primitive("describe-least", "least-description")]
fn describe_least(_vm: &mut Vm, _least: Least, number: Option<i64>, rest: &[Value]) -> Vec<Value> {
    let name: Symbol = sym!("least");
    vec![Value::symbol(name), Value::fixnum(number.unwrap_or(0)), Value::fixnum(rest.len() as i64)]
}

struct Entry;
inventory::collect!(Entry);
submit!(Entry);

#[test]
fn another_crate_can_declare_primitives() {
    let mut session = Session::new(Default::default());
    let same = "(equal? (least-description (make-least) 7 'a 'b) '(least 7 2))";
    assert_eq!(session.evaluate("<test>", same).ok(), Some(vec![Value::TRUE]));
}

//! `stklos_core::vm`.

use std::any::Any;
use std::rc::Rc;

use stklos_core::heap::{Heap, Value};
use stklos_core::primitive::FromValue;
use stklos_core::vm::{Interrupter, Parameter, Vm};
use stklos_core::{Symbol, primitive};

fn parameter_type() {
    implements!(Parameter: Send + Sync + Clone + Copy + FromValue);
    let _: fn(&mut Vm, Value, Value) -> Parameter = Parameter::new;
    let _: fn(Parameter) -> Value = Parameter::value;
    let _: fn(Parameter) -> Value = Parameter::converter;
    let _: fn(Parameter, &Vm) -> Value = Parameter::get;
    let _: fn(Parameter, &mut Vm, Value) = Parameter::set;
}

fn interrupter_type() {
    implements!(Interrupter: Send + Sync + Clone);
    let _: fn(&Interrupter) = Interrupter::request;
}

fn vm_type(it: &Vm) {
    let Vm { heap, .. } = it;
    let _: &Heap = heap;
    implements!(Vm: Default);
    let _: fn(&mut Vm, Symbol) -> primitive::Result<Value> = Vm::builtin;
    let _: fn(&mut Vm, Value, &[Value]) -> primitive::Result<Value> = Vm::call_back;
    let _: fn(&Vm) -> Interrupter = Vm::interrupter;
    let _: fn(&mut Vm, usize) = Vm::set_stack_size;
    let _: fn(&mut Vm, Value, &[Value]) -> primitive::Result<Value> = Vm::call;
    let _: fn(&mut Vm, &str, &[Value]) -> primitive::Result<Value> = Vm::call_builtin;
    fn state<T: Any>(it: &mut Vm, make: impl FnOnce(&mut Vm) -> T) -> Rc<T> {
        Vm::state(it, make)
    }
    let _: fn(&mut Vm, &str) -> primitive::Result<Value> = Vm::primitive_value;
    let _: fn(&Vm) -> bool = Vm::is_sandboxed;
    let _: fn(stklos_core::Vm) -> Vm = |it| it;
}

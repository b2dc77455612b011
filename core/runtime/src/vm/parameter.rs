//! Parameter objects. `parameterize` binds them in a list that continuations and threads carry.

use super::Vm;
use crate::convert::{FromValue, convert};
use crate::heap::{Kind, Object, Pair, Value};
use crate::throw::Result;

#[derive(Clone, Copy)]
pub struct Parameter(Object);

const GLOBAL_VALUE: usize = 0;
const CONVERTER: usize = 1;

impl FromValue for Parameter {
    const EXPECTED: &'static str = "a parameter";

    fn from_value(value: Value) -> Option<Parameter> {
        value.as_kind(Kind::Parameter).map(Parameter)
    }
}

impl Vm {
    /// The value of a built-in parameter. `None` if nothing has used it yet, so that it still has
    /// its default.
    #[doc(hidden)]
    pub fn parameter_if_made(&self, name: &str) -> Option<Value> {
        Some(Parameter::from_value(self.constant_if_made(name)?)?.get(self))
    }

    /// Sets a parameter that is declared in Rust, to a value that needs no converting.
    #[doc(hidden)]
    pub fn set_parameter(&mut self, name: &str, value: Value) -> Result<()> {
        convert::<Parameter>(self.primitive_value(name)?)?.set(self, value);
        Ok(())
    }
}

impl Parameter {
    /// The converter is a procedure or `#f`. It is not applied to `value`.
    pub fn new(vm: &mut Vm, value: Value, converter: Value) -> Parameter {
        Parameter(vm.heap.object(Kind::Parameter, &[value, converter]))
    }

    pub fn value(self) -> Value {
        self.0.value()
    }

    pub fn converter(self) -> Value {
        self.0.get(CONVERTER)
    }

    fn binding(self, vm: &Vm) -> Option<Pair> {
        let mut bindings = vm.parameter_bindings.get().elements().filter_map(Value::as_pair);
        bindings.find(|binding| binding.car() == self.value())
    }

    pub fn get(self, vm: &Vm) -> Value {
        self.binding(vm).map_or_else(|| self.0.get(GLOBAL_VALUE), Pair::cdr)
    }

    /// Changes the innermost binding, without converting.
    pub fn set(self, vm: &mut Vm, value: Value) {
        match self.binding(vm) {
            Some(binding) => vm.heap.set_cdr(binding, value),
            None => vm.heap.set(self.0, GLOBAL_VALUE, value),
        }
    }
}

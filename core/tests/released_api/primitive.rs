//! `stklos_core::primitive`.

use std::fmt::Debug;

use num_bigint::BigInt;
use stklos_core::diagnostic::Diagnostic;
use stklos_core::heap::{Object, Value};
use stklos_core::primitive::{
    Bytevector, Callable, ErrorKind, Failure, FromValue, IntoValue, Keyword, List, ParameterType,
    Primitive, Throw, Vector, convert, optional_argument,
};
use stklos_core::vm::Vm;
use stklos_core::{Symbol, primitive};

fn bytevector_type(it: &Bytevector) {
    let Bytevector(field) = it;
    let _: &Object = field;
    implements!(Bytevector: Send + Sync + Clone + Copy + FromValue);
}

fn callable_type(it: &Callable) {
    let Callable(field) = it;
    let _: &Value = field;
    implements!(Callable: Send + Sync + Clone + Copy + FromValue);
}

fn from_value_trait() {
    implements!(bool: FromValue);
    implements!(i64: FromValue);
    implements!(usize: FromValue);
    implements!(u8: FromValue);
    implements!(char: FromValue);
    implements!(String: FromValue);
}

fn into_value_trait() {
    implements!((): IntoValue);
    implements!(bool: IntoValue);
    implements!(i64: IntoValue);
    implements!(usize: IntoValue);
    implements!(u8: IntoValue);
    implements!(BigInt: IntoValue);
    implements!(f64: IntoValue);
    implements!(char: IntoValue);
    implements!(&str: IntoValue);
    implements!(String: IntoValue);
    implements!([T: IntoValue] for Option<T>: IntoValue);
    implements!([T: IntoValue] for Vec<T>: IntoValue);
    implements!([T: IntoValue] for primitive::Result<T>: IntoValue);
    implements!([A: IntoValue, B: IntoValue] for (A, B): IntoValue);
}

fn keyword_type(it: &Keyword) {
    let Keyword(field) = it;
    let _: &Symbol = field;
    implements!(Keyword: Send + Sync + Clone + Copy + FromValue + IntoValue);
}

fn list_type(it: &List) {
    let List { value, length } = it;
    let _: &Value = value;
    let _: &usize = length;
    implements!(List: Send + Sync + Clone + Copy + FromValue);
    let _: fn(List) -> Vec<Value> = List::to_vec;
}

fn vector_type(it: &Vector) {
    let Vector(field) = it;
    let _: &Object = field;
    implements!(Vector: Send + Sync + Clone + Copy + FromValue);
}

fn error_kind_type(it: &ErrorKind) {
    match it {
        ErrorKind::General | ErrorKind::NoRoom | ErrorKind::CallersArguments | ErrorKind::Read => {}
        ErrorKind::Compile(field) => {
            let _: &Vec<Diagnostic> = field;
        }
        ErrorKind::File { name, cause } => {
            let _: &String = name;
            let _: &std::io::Error = cause;
        }
        ErrorKind::PortRead(field) => {
            let _: &Value = field;
        }
        ErrorKind::PortWrite(field) => {
            let _: &Value = field;
        }
        ErrorKind::PortClosed(field) => {
            let _: &Value = field;
        }
        ErrorKind::BadIoParameter(field) => {
            let _: &Value = field;
        }
        ErrorKind::Posix { errno, arguments } => {
            let _: &i32 = errno;
            let _: &Vec<Value> = arguments;
        }
    }
    implements!(ErrorKind: Send + Sync + Debug);
}

fn failure_type(it: &Failure) {
    let Failure { kind, who, message, irritants } = it;
    let _: &ErrorKind = kind;
    let _: &Option<Symbol> = who;
    let _: &String = message;
    let _: &Vec<Value> = irritants;
    implements!(Failure: Send + Sync + Debug);
}

fn throw_type() {
    implements!(Throw: Send + Sync + Debug);
    fn error(message: impl Into<String>) -> Throw {
        Throw::error(message)
    }
    fn about(message: impl Into<String>, irritants: &[Value]) -> Throw {
        Throw::about(message, irritants)
    }
    let _: fn(&str, Value) -> Throw = Throw::expected;
    let _: fn(&Throw) -> Option<&Failure> = Throw::failure;
    let _: fn(Value) -> Throw = Throw::raise;
    let _: fn(&[Value]) -> Throw = Throw::values;
    let _: fn(Value, &[Value]) -> Throw = Throw::call;
    let _: fn(i32) -> Throw = Throw::exit;
}

fn primitive_type(it: &Primitive) {
    let Primitive { name, doc, required, parameters, has_rest, is_safe, is_constant, function } =
        it;
    let _: &&'static str = name;
    let _: &&'static str = doc;
    let _: &usize = required;
    let _: &&'static [ParameterType] = parameters;
    let _: &bool = has_rest;
    let _: &bool = is_safe;
    let _: &bool = is_constant;
    let _: &fn(&mut Vm, &[Value]) -> primitive::Result<Value> = function;
    implements!(Primitive: Send + Sync);
    fn all() -> impl Iterator<Item = &'static Primitive> {
        Primitive::all()
    }
    let _: fn(&str) -> Option<&'static Primitive> = Primitive::named;
    let _: fn(&Primitive) -> Symbol = Primitive::symbol;
    let _: fn(&Primitive, usize) -> bool = Primitive::accepts;
}

fn parameter_type_type(it: &ParameterType) {
    let ParameterType { expected, accepts } = it;
    let _: &&'static str = expected;
    let _: &fn(Value) -> bool = accepts;
    implements!(ParameterType: Send + Sync + Clone + Copy);
    const fn of<T: FromValue>() -> ParameterType {
        ParameterType::of::<T>()
    }
}

fn free_items() {
    fn convert_signature<T: FromValue>(value: Value) -> primitive::Result<T> {
        convert(value)
    }
    fn optional_argument_signature<T: FromValue>(
        arguments: &[Value],
        index: usize,
    ) -> primitive::Result<Option<T>> {
        optional_argument(arguments, index)
    }
    fn result_alias<T>(it: primitive::Result<T>) -> Result<T, Throw> {
        it
    }
}

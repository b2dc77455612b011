//! `stklos_core::heap`.

use std::cell::Cell;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::rc::Rc;

use num_bigint::BigInt;
use stklos_core::heap::{Heap, NativeObject, Object, Pair, Root, Str, Value};
use stklos_core::primitive::{FromValue, IntoValue, Primitive};
use stklos_core::{Symbol, primitive};

fn native_object_trait() {
    implements!(BigInt: NativeObject);
}

fn object_type() {
    implements!(Object: Send + Sync + Clone + Copy + PartialEq + Eq + Debug + IntoValue);
    let _: fn(Object) -> Value = Object::value;
    let _: fn(Object) -> usize = Object::len;
    let _: fn(Object) -> bool = Object::is_empty;
    let _: fn(Object, usize) -> Value = Object::get;
    fn iter(it: Object) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + Clone {
        Object::iter(it)
    }
    fn bytes<'heap>(it: Object) -> &'heap [Cell<u8>] {
        Object::bytes(it)
    }
    let _: fn(Object) -> Vec<u8> = Object::to_bytes;
    let _: fn(Object) -> bool = Object::is_immutable;
}

fn pair_type() {
    implements!(Pair: Send + Sync + Clone + Copy + PartialEq + Eq + Debug + FromValue + IntoValue);
    let _: fn(Pair) -> Value = Pair::car;
    let _: fn(Pair) -> Value = Pair::cdr;
    let _: fn(Pair) -> Value = Pair::value;
}

fn str_type() {
    implements!(Str: Send + Sync + Clone + Copy + PartialEq + Eq + Debug + Display + FromValue + IntoValue);
    let _: fn(Str) -> Value = Str::value;
    let _: fn(Str) -> Object = Str::object;
    let _: fn(Str) -> usize = Str::len;
    let _: fn(Str) -> bool = Str::is_empty;
    let _: fn(Str, usize) -> Option<char> = Str::get;
    fn chars(it: Str) -> impl DoubleEndedIterator<Item = char> + ExactSizeIterator + Clone {
        Str::chars(it)
    }
    fn chars_in(
        it: Str,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = char> + ExactSizeIterator + Clone {
        Str::chars_in(it, range)
    }
}

fn value_type() {
    implements!(Value: Send + Sync + Clone + Copy + PartialEq + Eq + Hash + Debug + FromValue + IntoValue);
    fn as_native<T: NativeObject>(it: Value) -> Option<Rc<T>> {
        Value::as_native(it)
    }
    let _: fn(Value) -> bool = Value::is_pair;
    let _: fn(Value) -> Option<Pair> = Value::as_pair;
    let _: fn(Value) -> Option<Object> = Value::as_object;
    let _: fn(Value) -> Option<f64> = Value::as_flonum;
    fn elements(it: Value) -> impl Iterator<Item = Value> + Clone {
        Value::elements(it)
    }
    let _: fn(Value) -> Option<usize> = Value::list_length;
    let _: fn(Value) -> Option<Str> = Value::as_string;
    const _: Value = Value::FALSE;
    const _: Value = Value::TRUE;
    const _: Value = Value::NIL;
    const _: Value = Value::VOID;
    const _: Value = Value::EOF;
    const _: i64 = Value::FIXNUM_MAX;
    const _: i64 = Value::FIXNUM_MIN;
    const fn boolean(truth: bool) -> Value {
        Value::boolean(truth)
    }
    let _: fn(Value) -> bool = Value::is_true;
    let _: fn(Value) -> bool = Value::is_boolean;
    let _: fn(Value) -> bool = Value::is_nil;
    const fn fixnum(n: i64) -> Value {
        Value::fixnum(n)
    }
    let _: fn(i64) -> Option<Value> = Value::checked_fixnum;
    let _: fn(Value) -> bool = Value::is_fixnum;
    let _: fn(Value) -> Option<i64> = Value::as_fixnum;
    const fn char(c: char) -> Value {
        Value::char(c)
    }
    let _: fn(Value) -> bool = Value::is_char;
    let _: fn(Value) -> Option<char> = Value::as_char;
    let _: fn(Symbol) -> Value = Value::symbol;
    let _: fn(Value) -> Option<Symbol> = Value::as_symbol;
    let _: fn(Symbol) -> Value = Value::keyword;
    let _: fn(Value) -> Option<Symbol> = Value::as_keyword;
    let _: fn(&'static Primitive) -> Value = Value::primitive;
    let _: fn(Value) -> Option<&'static Primitive> = Value::as_primitive;
    let _: fn(Value) -> bool = Value::is_procedure;
    let _: fn(stklos_core::Value) -> Value = |it| it;
}

fn root_type() {
    implements!(Root: Clone + Debug);
    let _: fn(&Root) -> Value = Root::get;
    let _: fn(&Root, Value) = Root::set;
}

fn heap_type() {
    implements!(Heap: Default);
    let _: fn(&mut Heap, Rc<dyn NativeObject>, &[Value]) -> Object = Heap::native;
    fn integer(it: &mut Heap, n: impl Into<BigInt>) -> Value {
        Heap::integer(it, n)
    }
    let _: fn(&mut Heap, &str) -> Value = Heap::string;
    fn string_from_chars(it: &mut Heap, chars: impl Iterator<Item = char> + Clone) -> Value {
        Heap::string_from_chars(it, chars)
    }
    let _: fn(&Heap, usize, usize) -> primitive::Result<()> = Heap::reserve;
    let _: fn(&mut Heap, Value, Value) -> Value = Heap::cons;
    let _: fn(&mut Heap, &[Value]) -> Value = Heap::list;
    let _: fn(&mut Heap, &[Value], Value) -> Value = Heap::list_onto;
    let _: fn(&mut Heap, &[Value]) -> Value = Heap::vector;
    let _: fn(&mut Heap, &[u8]) -> Value = Heap::bytevector;
    let _: fn(&mut Heap, f64) -> Value = Heap::flonum;
    let _: fn(&mut Heap, Object, usize, Value) = Heap::set;
    let _: fn(&mut Heap, Pair, Value) = Heap::set_car;
    let _: fn(&mut Heap, Pair, Value) = Heap::set_cdr;
    let _: fn(&mut Heap, Value) -> Root = Heap::root;
}

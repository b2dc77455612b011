//! From the Rust type of a primitive's result to values.

use num_bigint::BigInt;
use stklos_ir::Kinds;
use stklos_syntax::Symbol;

use crate::convert::Keyword;
use crate::heap::{Object, Pair, Record, RecordType, Str, Value};
use crate::throw::Result;
use crate::vm::{Control, Vm};

pub trait IntoValue {
    /// Includes every kind of value that `into_value` makes, and maybe more.
    const KINDS: Kinds = Kinds::ANY;
    const MAY_FAIL: bool = true;

    fn into_value(self, vm: &mut Vm) -> Result<Value>;
}

/// For `#[primitive]`: the `KINDS` and `MAY_FAIL` of what a function returns. The function is not
/// called. This works where the type cannot be named, as for `impl IntoValue`.
pub const fn result_of<T: IntoValue>(_call: &impl FnOnce() -> T) -> (Kinds, bool) {
    (T::KINDS, T::MAY_FAIL)
}

/// An argument for the call that `result_of` is given.
pub fn placeholder<T>() -> T {
    unreachable!("the call is only there for its type")
}

/// The result of a primitive that does not always end by returning one value.
pub struct Reply(ReplyKind);

enum ReplyKind {
    Value(Value),
    /// Boxed, so that a reply fits in registers.
    Control(Box<Control>),
}

impl Reply {
    #[inline]
    pub fn value(value: Value) -> Reply {
        Reply(ReplyKind::Value(value))
    }

    fn control(control: Control) -> Reply {
        Reply(ReplyKind::Control(Box::new(control)))
    }

    /// Returns several values, or none.
    pub fn values(values: &[Value]) -> Reply {
        Reply::control(Control::Return(values.to_vec()))
    }

    /// Has the VM call `procedure` in the primitive's place, off the Rust stack.
    pub fn call(procedure: Value, arguments: &[Value]) -> Reply {
        Reply::control(Control::Call(procedure, arguments.to_vec()))
    }

    /// As `call`, for the built-in with this name, which may be written in Scheme.
    pub fn call_builtin(name: &str, arguments: &[Value]) -> Reply {
        Reply::control(Control::CallBuiltin(Symbol::intern(name), arguments.to_vec()))
    }
}

impl IntoValue for Reply {
    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(match self.0 {
            ReplyKind::Value(value) => value,
            ReplyKind::Control(control) => vm.request(*control),
        })
    }
}

macro_rules! into_value {
    ($($source:ty, $kinds:ident, $convert:expr;)*) => {$(
        impl IntoValue for $source {
            const KINDS: Kinds = Kinds::$kinds;
            const MAY_FAIL: bool = false;

            #[inline(always)]
            fn into_value(self, vm: &mut Vm) -> Result<Value> {
                let convert: fn(Self, &mut Vm) -> Value = $convert;
                Ok(convert(self, vm))
            }
        }
    )*};
}

into_value! {
    Value, ANY, |value, _| value;
    (), VOID, |(), _| Value::VOID;
    bool, BOOLEAN, |truth, _| Value::boolean(truth);
    i64, EXACT_INTEGER, |n, vm| Value::checked_fixnum(n).unwrap_or_else(|| vm.heap.integer(n));
    usize, EXACT_INTEGER, |n, vm| match n <= Value::FIXNUM_MAX as usize {
        true => Value::fixnum(n as i64),
        false => vm.heap.integer(n),
    };
    u8, FIXNUM, |byte, _| Value::fixnum(byte.into());
    BigInt, EXACT_INTEGER, |n, vm| vm.heap.integer(n);
    f64, FLONUM, |x, vm| vm.heap.flonum(x);
    char, CHAR, |c, _| Value::char(c);
    Symbol, SYMBOL, |symbol, _| Value::symbol(symbol);
    Keyword, KEYWORD, |keyword, _| Value::keyword(keyword.0);
    Pair, PAIR, |pair, _| pair.value();
    Object, ANY, |object, _| object.value();
    Str, STRING, |string, _| string.value();
    &str, STRING, |text, vm| vm.heap.string(text);
    String, STRING, |text, vm| vm.heap.string(&text);
    Record, ANY_RECORD, |record, _| record.value();
    RecordType, OTHER, |record_type, _| record_type.value();
}

impl<T: IntoValue> IntoValue for Result<T> {
    const KINDS: Kinds = T::KINDS;

    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        self?.into_value(vm)
    }
}

/// `None` is `#f`.
impl<T: IntoValue> IntoValue for Option<T> {
    const KINDS: Kinds = T::KINDS.or(Kinds::FALSE);
    const MAY_FAIL: bool = T::MAY_FAIL;

    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        self.map_or(Ok(Value::FALSE), |value| value.into_value(vm))
    }
}

/// A list.
impl<T: IntoValue> IntoValue for Vec<T> {
    const KINDS: Kinds = Kinds::LIST;
    const MAY_FAIL: bool = T::MAY_FAIL;

    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        self.into_iter().try_rfold(Value::NIL, |rest, element| {
            let element = element.into_value(vm)?;
            Ok(vm.heap.cons(element, rest))
        })
    }
}

/// Two values.
impl<A: IntoValue, B: IntoValue> IntoValue for (A, B) {
    const MAY_FAIL: bool = A::MAY_FAIL || B::MAY_FAIL;

    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        let values = vec![self.0.into_value(vm)?, self.1.into_value(vm)?];
        Ok(vm.request(Control::Return(values)))
    }
}

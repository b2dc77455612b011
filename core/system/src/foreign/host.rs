//! Our side of the extensions' ABI. `stklos_extension::abi` says what each function is promised.

use std::any::Any;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::rc::Rc;

use stklos_builtins::numbers::Real;
use stklos_extension::abi::{self, Bytes, Handle, Hooks, Host, Sink, kind};
use stklos_runtime::heap::{Kind, NativeObject, Root};
use stklos_runtime::primitive::{FromValue, List, Result, Throw, convert};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;
use stklos_syntax::source::os_text;

use super::c_type::wide_integer;
use super::crossing::{Owner, reenter};

pub(super) static HOST: Host = Host { make, view, release, builtin, call, fail, wrap, unwrap };

/// What a handle points to.
struct Held {
    root: Root,
    owner: Owner,
    /// Keeps an extension object's data alive, since the extension's `Object` points straight to it
    /// and may outlive the heap.
    _state: Option<Rc<Wrapped>>,
}

pub(super) fn hold(vm: &mut Vm, value: Value) -> Handle {
    let held = Held { root: vm.heap.root(value), owner: Owner::of(vm), _state: value.as_native() };
    Box::into_raw(Box::new(held)).cast()
}

/// # Safety
/// The handle must not have been released.
pub(super) unsafe fn held(vm: &mut Vm, handle: Handle) -> Result<Value> {
    // SAFETY: the caller's promise.
    let held = unsafe { &*handle.cast::<Held>() };
    held.owner.check(vm).map(|()| held.root.get())
}

/// # Safety
/// The bytes must be handles that have not been released.
unsafe fn all_held(vm: &mut Vm, handles: Bytes) -> Result<Vec<Value>> {
    // SAFETY: the caller's promise.
    unsafe { handles.elements::<Handle>().iter().map(|&handle| held(vm, handle)).collect() }
}

/// # Safety
///
/// The bytes must be valid to read.
pub(super) unsafe fn text(bytes: Bytes) -> String {
    // SAFETY: the caller's promise.
    os_text::from_bytes(unsafe { bytes.elements() })
}

/// The handle of what `work` makes. It must run no Scheme, so it is allowed after a failure.
fn made(work: impl FnOnce(&mut Vm) -> Result<Value>) -> Handle {
    let handle = reenter(|crossing| match work(crossing.vm) {
        Ok(value) => Some(hold(crossing.vm, value)),
        // The API gives no way to report this here. So the failure is held, to be raised when the
        // extension returns.
        Err(failure) => {
            crossing.attempt::<()>(|_| Err(failure));
            Some(hold(crossing.vm, Value::VOID))
        }
    });
    handle.unwrap_or(null_mut())
}

/// The handle of what `work` computes, which may run Scheme.
fn computed(work: impl FnOnce(&mut Vm) -> Result<Value>) -> Handle {
    let handle = reenter(|crossing| crossing.attempt(|vm| work(vm).map(|value| hold(vm, value))));
    handle.unwrap_or(null_mut())
}

unsafe extern "C" fn make(wanted: u32, contents: Bytes) -> Handle {
    made(|vm| {
        if wanted == kind::LIST || wanted == kind::VALUES {
            // SAFETY: the ABI's promise.
            let elements = unsafe { all_held(vm, contents) }?;
            let is_list = wanted == kind::LIST;
            return Ok(match elements[..] {
                _ if is_list => vm.heap.list(&elements),
                [single] => single,
                _ => vm.heap.object(Kind::Values, &elements).value(),
            });
        }
        // SAFETY: the ABI's promise.
        from_bytes(vm, wanted, unsafe { contents.elements() })
            .ok_or_else(|| Throw::error(format!("the extension made a bad value of kind {wanted}")))
    })
}

fn from_bytes(vm: &mut Vm, wanted: u32, bytes: &[u8]) -> Option<Value> {
    let text = || str::from_utf8(bytes).ok();
    Some(match wanted {
        kind::VOID => Value::VOID,
        kind::BOOLEAN => Value::boolean(*bytes.first()? != 0),
        kind::INTEGER => vm.heap.integer(i128::from_ne_bytes(bytes.try_into().ok()?)),
        kind::REAL => vm.heap.flonum(f64::from_ne_bytes(bytes.try_into().ok()?)),
        kind::CHARACTER => Value::char(text()?.chars().next()?),
        kind::STRING => vm.heap.string(text()?),
        kind::SYMBOL => Value::symbol(Symbol::intern(text()?)),
        kind::BYTEVECTOR => vm.heap.bytevector(bytes),
        _ => return None,
    })
}

fn to_bytes(value: Value, wanted: u32) -> Option<Vec<u8>> {
    Some(match wanted {
        kind::VOID if value == Value::VOID => Vec::new(),
        kind::BOOLEAN => vec![value.is_true().into()],
        kind::INTEGER => wide_integer(value)?.to_ne_bytes().into(),
        kind::REAL => Real::from_value(value)?.to_f64().to_ne_bytes().into(),
        kind::CHARACTER => value.as_char()?.to_string().into(),
        kind::STRING => String::from_value(value)?.into(),
        kind::SYMBOL => value.as_symbol()?.to_string().into(),
        kind::BYTEVECTOR => value.as_kind(Kind::Bytevector)?.to_bytes(),
        _ => return None,
    })
}

unsafe extern "C" fn view(handle: Handle, wanted: u32, sink: Sink<Bytes>) {
    reenter(|crossing| {
        // SAFETY: the ABI's promise.
        let value = unsafe { held(crossing.vm, handle) }.ok()?;
        if wanted == kind::LIST {
            let elements = List::from_value(value)?.value.elements();
            let handles: Vec<Handle> = elements.map(|it| hold(crossing.vm, it)).collect();
            // SAFETY: the sink is this call's.
            unsafe { sink.put(Bytes::of(&handles)) };
        } else {
            // SAFETY: as above.
            unsafe { sink.put(Bytes::of(&to_bytes(value, wanted)?)) };
        }
        Some(())
    });
}

pub(super) unsafe extern "C" fn release(handle: Handle) {
    // SAFETY: the ABI's promise that `hold` made it, and that this is its last use.
    drop(unsafe { Box::from_raw(handle.cast::<Held>()) });
}

unsafe extern "C" fn builtin(name: Bytes) -> Handle {
    // SAFETY: the ABI's promise.
    let name = Symbol::intern(&unsafe { text(name) });
    computed(|vm| vm.builtin(name))
}

unsafe extern "C" fn call(procedure: Handle, arguments: Handle) -> Handle {
    computed(|vm| {
        // SAFETY: the ABI's promise.
        let (procedure, arguments) = unsafe { (held(vm, procedure)?, held(vm, arguments)?) };
        let result = vm.call_back(procedure, &convert::<List>(arguments)?.to_vec())?;
        let several = result.as_kind(Kind::Values).map(|values| values.iter().collect());
        Ok(vm.heap.list(&several.unwrap_or_else(|| vec![result])))
    })
}

unsafe extern "C" fn fail(message: Bytes, irritants: Bytes) {
    // SAFETY: the ABI's promise.
    computed(|vm| Err(unsafe { Throw::about(text(message), &all_held(vm, irritants)?) }));
}

/// An object of a type that an extension defines.
struct Wrapped {
    type_name: String,
    hooks: &'static Hooks,
    data: *mut c_void,
    external_bytes: usize,
}

impl NativeObject for Wrapped {
    fn type_name(&self) -> &str {
        &self.type_name
    }

    fn print(&self) -> Option<String> {
        let mut printed = None;
        // SAFETY: the bytes are good while the extension puts them.
        let mut take = |bytes| printed = Some(unsafe { text(bytes) });
        // SAFETY: the data goes with the hooks, and has not been finalized.
        unsafe { (self.hooks.print)(self.data, Sink::new(&mut take)) };
        printed
    }

    fn equal(&self, other: &dyn NativeObject) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Wrapped>();
        let other = other.filter(|other| std::ptr::eq(self.hooks, other.hooks));
        // SAFETY: as in `print`, for both.
        other.is_some_and(|other| unsafe { (self.hooks.equal)(self.data, other.data) })
    }

    fn external_bytes(&self) -> usize {
        self.external_bytes
    }
}

impl Drop for Wrapped {
    fn drop(&mut self) {
        // SAFETY: as in `print`, and this is the data's last use.
        unsafe { (self.hooks.finalize)(self.data) }
    }
}

unsafe extern "C" fn wrap(object: abi::Object) -> Handle {
    let abi::Object { type_name, hooks, data, external_bytes } = object;
    // SAFETY: the ABI's promise.
    let (type_name, hooks) = unsafe { (text(type_name), &*hooks) };
    let wrapped = Rc::new(Wrapped { type_name, hooks, data, external_bytes });
    made(|vm| Ok(vm.heap.native(wrapped, &[]).value()))
}

unsafe extern "C" fn unwrap(handle: Handle, hooks: *const Hooks) -> *mut c_void {
    // SAFETY: the ABI's promise.
    let wrapped = reenter(|it| unsafe { held(it.vm, handle) }.ok()?.as_native::<Wrapped>());
    wrapped.filter(|it| std::ptr::eq(it.hooks, hooks)).map_or(null_mut(), |it| it.data)
}

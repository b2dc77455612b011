//! Calling C functions.

use std::ffi::c_void;
use std::rc::Rc;

use libffi::middle::{Cif, CodePtr};
use stklos_runtime::primitive::{List, Result, primitive};
use stklos_runtime::vm::ForeignProcedure;
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Symbol, sym};

use super::signature::{Frame, Signature};
use super::{crossing, library};
use crate::ports::{StandardOutput, offload};

struct External {
    name: Symbol,
    signature: Signature,
    interface: Cif,
    code: CodePtr,
    is_blocking: bool,
    /// Flushed before each call, as C's is after it, so that their texts come in order.
    output: StandardOutput,
}

/// What libffi needs for one call. It is only addresses, so any thread can make the call.
struct RawCall {
    interface: *mut libffi::raw::ffi_cif,
    code: CodePtr,
    result: *mut c_void,
    arguments: *mut *mut c_void,
}

// SAFETY: the VM's thread leaves the memory alone until the call has returned.
unsafe impl Send for RawCall {}

impl RawCall {
    /// # Safety
    /// The memory must still be there, and the arguments be as the interface says. That the
    /// function agrees with it is the Scheme program's promise.
    unsafe fn make(self) {
        let function = Some(*self.code.as_fun());
        // SAFETY: the caller's promise.
        unsafe { libffi::raw::ffi_call(self.interface, function, self.result, self.arguments) };
        stklos_os::c_stdio::flush_output();
    }
}

impl External {
    fn call(self: &Rc<Self>, vm: &mut Vm, arguments: &[Value]) -> Result<Value> {
        if self.signature.is_open() && arguments.len() > self.signature.parameters.len() {
            let (signature, arguments) = self.signature.of_call(arguments)?;
            let (interface, output) = (signature.for_libffi()?, self.output.clone());
            let exact = External { interface, signature, output, ..**self };
            return Rc::new(exact).call(vm, &arguments);
        }
        let mut frame = Frame::new(vm, &self.signature, arguments)?;
        let (interface, (result, arguments)) = (self.interface.as_raw_ptr(), frame.addresses());
        let (raw, external) =
            (RawCall { interface, code: self.code, result, arguments }, self.clone());
        // SAFETY: the frame was filled for this interface, and `finish` keeps both.
        let call = move || unsafe { raw.make() };
        // SAFETY: it runs after the call.
        let finish = move |vm: &mut Vm, ()| unsafe { frame.finish(vm, &external.signature.result) };
        self.output.flush();
        if self.is_blocking {
            vm.keep_variables_alive();
            return offload::on_system_thread(vm, self.name, call, finish);
        }
        crossing::leave(vm, call)?;
        finish(vm, ())
    }
}

/// <doc EXT make-external-function
/// (make-external-function entry-name parameters return-type library-name)
/// (make-external-function entry-name parameters return-type library-name blocking?)
///
/// Returns a procedure that calls a C function, as |define-external| would define. The library's
/// name is |""| for the C library.
/// @lisp
/// ((make-external-function "strlen" '(#:string) #:ulong "") "four") => 4
/// @end lisp
/// doc>
#[primitive("make-external-function", result = PROCEDURE)]
fn make_external_function(
    vm: &mut Vm,
    entry: String,
    parameters: List,
    result: Value,
    library: String,
    is_blocking: Option<bool>,
) -> Result<Value> {
    let (name, is_blocking) = (Symbol::intern(&entry), is_blocking == Some(true));
    let recipe = [
        vm.primitive_value("make-external-function")?,
        vm.heap.string(&entry),
        parameters.value,
        result,
        vm.heap.string(&library),
        Value::boolean(is_blocking),
    ];
    let signature = Signature::new(parameters, result)?;
    let (required, is_open) = (signature.parameters.len(), signature.is_open());
    let code = library::function(vm, &entry, &library)
        .map_err(|throw| throw.blaming(sym!("define-external")))?;
    let (interface, code) = (signature.for_libffi()?, CodePtr(code));
    let output = StandardOutput::of(vm);
    let external = Rc::new(External { name, signature, interface, code, is_blocking, output });
    let procedure = ForeignProcedure {
        name,
        required,
        most: (!is_open).then_some(required),
        body: Box::new(move |vm, arguments| external.call(vm, arguments)),
    };
    Ok(procedure.with_recipe(vm, &recipe))
}

/// <doc EXT %stklos-has-ffi?
/// (%stklos-has-ffi?)
///
/// Returns |#t|: every build can call C.
/// doc>
#[primitive("%stklos-has-ffi?", safe)]
fn has_ffi() -> bool {
    true
}

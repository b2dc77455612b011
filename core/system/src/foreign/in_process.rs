//! Runs Rust code that is written against `stklos-extension` and linked into this program.
//!
//! It meets the VM as an extension does, through handles, so the two share one safe API.

use std::rc::Rc;

use stklos_extension::abi::Sink;
use stklos_extension::{self as safe, Function, in_process};
use stklos_runtime::primitive::{Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;

use super::extension::adopt;
use super::{crossing, host};

fn connect() {
    // SAFETY: it is the host that extensions are given.
    unsafe { in_process::connect(&host::HOST) }
}

/// Runs `work`, which can make this VM's values and look into them.
pub fn run<T>(vm: &mut Vm, work: impl FnOnce() -> safe::Result<T>) -> Result<T> {
    connect();
    let outcome = crossing::open(vm, || work().map_err(in_process::report).ok())?;
    outcome.ok_or_else(|| Throw::error("the conversion failed, and gave no reason"))
}

pub fn to_safe(vm: &mut Vm, value: Value) -> safe::Value {
    connect();
    // SAFETY: the handle is new.
    unsafe { in_process::adopt(host::hold(vm, value)) }
}

/// Fails if the value is another VM's.
pub fn from_safe(vm: &mut Vm, value: &safe::Value) -> Result<Value> {
    // SAFETY: the value keeps its handle, which our host has made, as no other can be connected.
    unsafe { host::held(vm, in_process::handle(value)) }
}

/// Keeps a panic in a closure's `Drop` out of the collector.
struct Contained<F>(Option<Rc<F>>);

impl<F> Drop for Contained<F> {
    fn drop(&mut self) {
        in_process::drop_contained(self.0.take());
    }
}

/// A procedure that owns the function.
pub fn procedure<Parameters, F: Function<Parameters>>(
    vm: &mut Vm,
    name: &str,
    function: F,
) -> Value {
    connect();
    let function = Rc::new(function);
    // SAFETY: the name outlives the call, and the procedure is given the function to keep.
    let mut procedure = unsafe { adopt(in_process::procedure(name, &*function)) };
    let (call, function) = (procedure.body, Contained(Some(function)));
    procedure.body = Box::new(move |vm, arguments| {
        let _kept = &function;
        call(vm, arguments)
    });
    procedure.into_value(vm)
}

/// The procedures that an extension's declaring function lists.
pub fn declared(vm: &mut Vm, declare: fn(&mut safe::Module)) -> Result<Vec<(Symbol, Value)>> {
    connect();
    let mut procedures = Vec::new();
    // SAFETY: the procedure comes straight from the module.
    let mut take = |procedure| procedures.push(unsafe { adopt(procedure) });
    // SAFETY: the host is static, and the sink outlives the call.
    if !unsafe { safe::Module::declare(&host::HOST, Sink::new(&mut take), declare) } {
        return Err(Throw::error("the function that declares the procedures panicked"));
    }
    Ok(procedures.into_iter().map(|procedure| (procedure.name, procedure.into_value(vm))).collect())
}

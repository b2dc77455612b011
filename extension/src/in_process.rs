//! What `stklos-core` needs to run code that is written against this crate in its own process.
//! It is no part of the API.

use crate::abi::{self, Handle, Host};
use crate::{Error, Function, Value, module};

/// Has values live in this host.
///
/// # Panics
/// Within an extension, whose values live in the program that has loaded it.
///
/// # Safety
/// The host must do as the ABI says.
pub unsafe fn connect(host: &'static Host) {
    let connected = module::connect(host, "the procedure");
    assert!(std::ptr::eq(connected, host), "an extension cannot embed another STklos");
}

/// Describes the function. The result is good for as long as `name` and `function` are.
pub fn procedure<Parameters, F: Function<Parameters>>(name: &str, function: &F) -> abi::Procedure {
    module::describe(name, function)
}

/// # Safety
/// The handle must be one that the connected host has given away.
pub unsafe fn adopt(handle: Handle) -> Value {
    Value::adopt_new(handle)
}

/// It is good for as long as the value is.
pub fn handle(value: &Value) -> Handle {
    value.handle()
}

/// Has the host note the error as its failure.
pub fn report(error: Error) {
    error.report();
}

/// Drops a user's value where no panic may pass, as in the collector.
pub fn drop_contained<T>(value: T) {
    let _already_printed = crate::error::contain(|| drop(value));
}

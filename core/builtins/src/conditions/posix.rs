//! The errors of system calls, as SRFI 170 presents them.

use std::io;

use stklos_runtime::heap::RecordType;
use stklos_runtime::primitive::{Result, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Symbol, sym};

use super::{Condition, Standard};
use crate::family::family;
use crate::os_error;

pub(super) fn condition(
    vm: &mut Vm,
    condition_type: RecordType,
    errno: i32,
    arguments: &[Value],
) -> Condition {
    let name = stklos_os::error::name(errno).unwrap_or("EUNKNOWN");
    let arguments = vm.heap.list(arguments);
    let condition = Condition::blank(vm, condition_type);
    condition.fill(vm, sym!("errname"), Value::symbol(Symbol::intern(name)));
    condition.fill(vm, sym!("errno"), Value::fixnum(errno.into()));
    condition.fill(vm, sym!("arguments"), arguments);
    condition
}

fn slot(vm: &mut Vm, value: Value, name: Symbol) -> Result<Value> {
    Ok(Condition::of_type(vm, value, Standard::Posix, "a POSIX error")?.get(name))
}

/// <doc EXT posix-error?
/// (posix-error? obj)
///
/// Tells whether |obj| is the error of a failed system call.
/// doc>
#[primitive("posix-error?", safe)]
fn is_posix_error(vm: &mut Vm, value: Value) -> bool {
    Standard::Posix.includes(vm, value)
}

family! {
    /// <doc EXT posix-error-name posix-error-errno posix-error-procedure posix-error-arguments
    /// (posix-error-name posix-error)
    /// (posix-error-errno posix-error)
    /// (posix-error-procedure posix-error)
    /// (posix-error-arguments posix-error)
    ///
    /// Return the error's name, a symbol such as |ENOENT|; its number; the name of the procedure
    /// that raised it; and the list of the arguments at fault.
    /// doc>
    fn(vm: &mut Vm, error: Value) -> Result<Value>;
    "posix-error-name" => slot(vm, error, sym!("errname"));
    "posix-error-errno" => slot(vm, error, sym!("errno"));
    "posix-error-procedure" => slot(vm, error, sym!("location"));
    "posix-error-arguments" => slot(vm, error, sym!("arguments"));
}

/// <doc EXT posix-error-message
/// (posix-error-message posix-error)
///
/// Returns the system's words for the error, such as |"No such file or directory"|.
/// doc>
#[primitive("posix-error-message", safe)]
fn posix_error_message(vm: &mut Vm, error: Value) -> Result<Value> {
    let errno = slot(vm, error, sym!("errno"))?.as_fixnum().and_then(|n| i32::try_from(n).ok());
    let Some(errno) = errno else { return slot(vm, error, sym!("message")) };
    Ok(message(vm, errno))
}

fn message(vm: &mut Vm, errno: i32) -> Value {
    vm.heap.string(&os_error::describe(&io::Error::from_raw_os_error(errno)))
}

/// <doc EXT %error-codes Lists each error's number, name and description. doc>
#[primitive("%error-codes", safe)]
fn error_codes(vm: &mut Vm) -> Vec<Vec<Value>> {
    let entry = |&(errno, name): &(i32, &str)| {
        vec![Value::fixnum(errno.into()), Value::symbol(Symbol::intern(name)), message(vm, errno)]
    };
    stklos_os::error::NAMES.iter().map(entry).collect()
}

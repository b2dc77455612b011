//! The failures of system calls, as errors.

use std::io;

use stklos_runtime::Value;
use stklos_runtime::primitive::{ErrorKind, Throw};

/// The system's words, without the number that Rust adds.
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// "cannot `action`: cause", as a POSIX error if the cause has a number.
pub fn failed(action: &str, error: &io::Error, arguments: &[Value]) -> Throw {
    let throw = Throw::error(format!("cannot {action}: {}", describe(error)));
    match error.raw_os_error() {
        Some(errno) => throw.with_kind(ErrorKind::Posix { errno, arguments: arguments.to_vec() }),
        None => throw,
    }
}

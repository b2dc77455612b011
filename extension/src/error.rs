//! Errors, and panics turned into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::abi::Bytes;
use crate::module::{host, our_name};
use crate::{IntoValue, Value};

pub type Result<T> = std::result::Result<T, Error>;

/// Becomes a Scheme error that names the procedure. `?` makes one from any standard error.
#[derive(Debug)]
pub struct Error {
    message: String,
    irritants: Vec<Value>,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Error {
        Error { message: message.into(), irritants: Vec::new() }
    }

    /// "expected a block, given 5".
    pub fn expected(what: &str, given: impl IntoValue) -> Error {
        Error::new(format!("expected {what}, given")).about(given)
    }

    /// Adds an irritant, which is written after the message.
    #[must_use]
    pub fn about(mut self, irritant: impl IntoValue) -> Error {
        self.irritants.push(irritant.into_value());
        self
    }

    /// Stands for the failure that the host has noted, and will raise instead.
    pub(crate) fn passing() -> Error {
        Error::new("a call of Scheme did not return")
    }

    pub(crate) fn report(self) {
        let irritants = Value::handles(&self.irritants);
        // SAFETY: the message and the handles outlive the call.
        unsafe { (host().fail)(Bytes::of(self.message.as_bytes()), Bytes::of(&irritants)) }
    }
}

impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Error {
        Error::new(error.to_string())
    }
}

/// Runs the extension's own code, so that no panic reaches the host.
pub(crate) fn contain<T>(work: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        let error =
            Error::new(format!("{} panicked: {}", our_name(), text.unwrap_or("no message")));
        if text.is_none() {
            // Dropping a payload of an unknown type might panic again.
            std::mem::forget(payload);
        }
        error
    })
}

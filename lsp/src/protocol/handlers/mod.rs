//! The handlers of the protocol's methods. Each converts, calls one feature, and converts back.

pub mod actions;
pub mod commands;
pub mod completion;
pub mod diagnostics;
pub mod documents;
pub mod formatting;
mod install;
pub mod libraries;
pub mod navigation;
pub mod rename;
pub mod settings;
pub mod structure;
pub mod symbols;

/// A request's answer, which is `null` where there is nothing to say.
type Answer<T> = tower_lsp_server::jsonrpc::Result<Option<T>>;

/// The value of an option, or else answers `null`.
macro_rules! or_null {
    ($option:expr) => {
        match $option {
            Some(value) => value,
            None => return Ok(None),
        }
    };
}
use or_null;

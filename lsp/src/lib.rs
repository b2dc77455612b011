//! The engine of `stklos-lsp`: workspace analysis, editor features, lint rules and the formatter.
//!
//! From the top, the layers are `protocol`, `features`, `workspace`, `diagnostics`, `lint` and
//! `unit`. Each uses only those after it.

mod diagnostics;
mod discover;
mod document;
mod edit;
mod environment;
mod exclusion;
mod features;
pub mod format;
mod fuzzy;
pub mod lint;
mod protocol;
mod rewrite;
mod shape;
mod unit;
mod workspace;

pub use discover::{Discovery, discover};
#[doc(hidden)]
pub use protocol::messages;
pub use protocol::serve;
pub use rewrite::rewrite;
pub use workspace::{Options, Workspace};

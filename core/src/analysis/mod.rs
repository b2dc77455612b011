//! What the expander learns about a file, as plain data that can cross threads.

mod definition;
mod facts;
mod failed_import;
mod literals;
mod misspelling;
mod recorder;
mod summary;

pub(crate) use definition::describe;
pub use facts::*;
pub use literals::{Literal, LiteralKind, Literals};
pub(crate) use recorder::{Recorder, Usage};
pub(crate) use summary::summarise;

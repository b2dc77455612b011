//! Turns what the expander recorded into facts and into the IR of a file, both plain data.

mod definition;
mod failed_import;
mod literals;
mod misspelling;
mod program;
mod summary;

pub use definition::describe;
pub use literals::{Literal, LiteralKind, Literals};
pub use summary::summarise;

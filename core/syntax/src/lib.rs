//! Text and what is read from it: sources, spans, symbols, number literals, the syntax tree, doc
//! comments and diagnostics. It knows nothing of what a program means.

pub mod diagnostic;
pub mod doc;
pub mod number;
pub mod reader;
pub mod source;
mod source_file;
mod stack;
mod symbol;

pub use diagnostic::Diagnostic;
pub use source_file::{REGULAR_FILES_ONLY, is_special};
pub use stack::with_stack;
pub use symbol::Symbol;

//! The shared core of the STklos toolchain: reader, expander, modules, compiler and VM.

// Lets `#[primitive]` name this crate from inside it.
extern crate self as stklos_core;

pub mod analysis;
mod builtins;
mod bytecode;
mod compile;
pub mod diagnostic;
pub mod doc;
mod expand;
mod foreign;
pub mod heap;
mod link;
mod module;
mod number;
mod object_file;
pub mod primitive;
pub mod print;
pub mod project;
mod session;
pub mod source;
mod symbol;
pub mod syntax;
pub mod vm;

use stklos_os::memory;

pub use builtins::compiler::CompilerFlags;
pub use diagnostic::Diagnostic;
pub use heap::Value;
pub use module::{Srfi, features, srfis};
pub use session::{CompileRequest, Report, Session, Stop};
pub use symbol::Symbol;
pub use vm::Vm;

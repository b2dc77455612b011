//! Running code: the heap, the linker and the virtual machine, and how a primitive is declared.
//!
//! It knows no expander. What it needs from the layers above, it asks of [`vm::Services`].

mod convert;
pub mod heap;
pub mod primitive;
mod reserve;
mod throw;
pub mod vm;

pub use heap::Value;
pub use vm::Vm;

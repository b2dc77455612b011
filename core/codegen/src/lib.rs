//! From the IR to bytecode, and everything that reads bytecode without running it. It knows
//! neither the expander nor the heap.

pub mod bytecode;
pub mod generate;

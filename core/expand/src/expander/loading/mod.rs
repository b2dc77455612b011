//! Names and libraries. This is part of the expander, since looking up a name may load the library
//! or the built-in that has it, and so expand another file.

mod advice;
mod builtins;
mod declare;
mod libraries;
mod lookup;

pub use libraries::Missing;

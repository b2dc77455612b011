//! What the toolchain needs of the operating system, beyond the standard library.
//!
//! No other crate makes a system call of its own, and this one knows nothing of Scheme. On Unix the
//! calls go through `rustix`. `libc` serves for what belongs to the C library and so is left out of
//! `rustix`: accounts, signals, `fork` and `malloc`.
//!
//! The half for Windows is incomplete; docs/platforms.md lists what it lacks.

#[cfg(unix)]
pub mod account;
pub mod c_memory;
pub mod c_stdio;
pub mod clock;
pub mod descriptor;
pub mod error;
pub mod executable;
pub mod file;
pub mod local_socket;
pub mod machine;
pub mod mapping;
pub mod memory;
mod pages;
pub mod path;
pub mod process;
pub mod signal;
pub mod vfs;

//! Ranges of the address space, as each system gives and takes them.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::*;

#[derive(Clone, Copy)]
pub enum Protection {
    NoAccess,
    Writable,
    Executable,
}

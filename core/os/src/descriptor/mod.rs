//! Open files, pipes, sockets and terminals, by their numbers.
//!
//! A Scheme program can name any number. One that is not open makes the call fail.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::*;

/// Standard input, output and error are 0, 1 and 2.
pub type Descriptor = i32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Read,
    Write,
}

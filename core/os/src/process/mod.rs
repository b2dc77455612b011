//! Processes: this one, its children, and others by their numbers.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::*;

pub type ProcessId = i32;

/// The status that a shell reports for a program that a closed pipe has ended.
pub const BROKEN_PIPE_STATUS: i32 = 141;

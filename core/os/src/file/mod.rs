//! What the standard library cannot do with files, or does on one system only.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::*;

#[derive(Clone, Copy)]
pub enum Permission {
    Read,
    Write,
    Execute,
}

/// Enough to tell that a file has changed. On Unix it does even if the time of writing was put back.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub struct Stamp {
    /// Tells the file from another that has taken its name.
    pub identity: u64,
    pub length: u64,
    /// Seconds since the start of 1970, and nanoseconds.
    pub changed_at: (i64, i64),
}

//! What the machine and its system are called.

use std::ffi::{CStr, OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

pub struct Names {
    pub host: OsString,
    /// Such as `Linux`.
    pub system: OsString,
    /// Such as `6.1.0`.
    pub release: OsString,
    /// How and when that release was built.
    pub version: OsString,
    /// Such as `x86_64`.
    pub architecture: OsString,
}

pub fn names() -> Names {
    let names = rustix::system::uname();
    let copy = |name: &CStr| OsStr::from_bytes(name.to_bytes()).to_owned();
    Names {
        host: copy(names.nodename()),
        system: copy(names.sysname()),
        release: copy(names.release()),
        version: copy(names.version()),
        architecture: copy(names.machine()),
    }
}

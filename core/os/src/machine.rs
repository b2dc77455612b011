//! What the machine and its system are called.

use std::ffi::OsString;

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

#[cfg(unix)]
pub fn names() -> Names {
    let names = rustix::system::uname();
    let copy = |name: &std::ffi::CStr| crate::path::from_bytes(name.to_bytes());
    Names {
        host: copy(names.nodename()),
        system: copy(names.sysname()),
        release: copy(names.release()),
        version: copy(names.version()),
        architecture: copy(names.machine()),
    }
}

/// The release and its version are left empty.
#[cfg(windows)]
pub fn names() -> Names {
    Names {
        host: std::env::var_os("COMPUTERNAME").unwrap_or_default(),
        system: "Windows".into(),
        release: OsString::new(),
        version: OsString::new(),
        architecture: std::env::consts::ARCH.into(),
    }
}

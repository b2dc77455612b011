use std::ffi::CString;
use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
pub use std::os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use rustix::fs::{self, Access, AtFlags, Mode, Timespec, Timestamps};

use super::{Permission, Stamp};
use crate::error::checked;

/// No path is this long.
pub const PATH_LIMIT_BYTES: usize = libc::PATH_MAX as usize;

/// The bits that SRFI 170 lets a program combine to open a file.
pub mod open_flag {
    pub use libc::{
        O_APPEND as APPEND, O_CREAT as CREATE, O_EXCL as EXCLUSIVE, O_NOFOLLOW as NO_FOLLOW,
        O_TRUNC as TRUNCATE,
    };
}

/// What one of a file's times is set to.
#[derive(Clone, Copy)]
pub enum Time {
    /// Since the start of 1970.
    At {
        seconds: i64,
        nanoseconds: i64,
    },
    Now,
    Unchanged,
}

impl Stamp {
    pub fn of(file: &Metadata) -> Stamp {
        let changed_at = (file.ctime(), file.ctime_nsec());
        Stamp { identity: file.ino(), length: file.len(), changed_at }
    }
}

/// Whether both paths lead to one file.
pub fn is_same(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(first).is_some_and(|first| Some(first) == identity(second))
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    std::fs::set_permissions(path, Permissions::from_mode(mode))
}

/// Gives `file` the owner and the group that `model` has.
pub fn set_owner_as(file: &File, model: &Metadata) -> io::Result<()> {
    std::os::unix::fs::fchown(file, Some(model.uid()), Some(model.gid()))
}

/// Says that a path has a null byte, where `rustix` would only call it invalid.
fn c_path(path: &Path) -> io::Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

/// Whether the file exists, and this process has that permission on it.
pub fn is_permitted(path: &Path, permission: Permission) -> bool {
    let access = match permission {
        Permission::Read => Access::READ_OK,
        Permission::Write => Access::WRITE_OK,
        Permission::Execute => Access::EXEC_OK,
    };
    fs::access(path, access).is_ok()
}

pub fn create_fifo(path: &Path, permissions: u32) -> io::Result<()> {
    let path = c_path(path)?;
    // SAFETY: a system call, given a C string. `rustix` lacks it on macOS.
    checked(unsafe { libc::mkfifo(path.as_ptr(), permissions as libc::mode_t) }).map(drop)
}

pub fn set_times(path: &Path, accessed: Time, modified: Time) -> io::Result<()> {
    let timespec = |time| match time {
        Time::At { seconds, nanoseconds } => Timespec { tv_sec: seconds, tv_nsec: nanoseconds },
        Time::Now => Timespec { tv_sec: 0, tv_nsec: fs::UTIME_NOW },
        Time::Unchanged => Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
    };
    let times =
        Timestamps { last_access: timespec(accessed), last_modification: timespec(modified) };
    Ok(fs::utimensat(fs::CWD, c_path(path)?, &times, AtFlags::empty())?)
}

/// Opens a file to ask about it. A named pipe does not make this wait for a writer.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path)
}

/// The bytes that an ordinary user may still use on the file's volume.
pub fn free_space(file: &File) -> io::Result<u128> {
    let volume = fs::fstatvfs(file)?;
    Ok(u128::from(volume.f_bavail) * u128::from(volume.f_frsize))
}

/// Sets the permissions that new files lack, and returns those that they lacked before.
pub fn replace_umask(mask: u32) -> u32 {
    rustix::process::umask(Mode::from_bits_truncate(mask as _)).bits() as _
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileTypeExt;

    use super::*;

    #[test]
    fn a_named_pipe_can_be_examined_and_given_times() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pipe");
        create_fifo(&path, 0o600).unwrap();
        assert!(is_permitted(&path, Permission::Read) && !is_permitted(&path, Permission::Execute));
        let at = |seconds| Time::At { seconds, nanoseconds: 0 };
        set_times(&path, at(1000), at(2000)).unwrap();
        set_times(&path, Time::Unchanged, at(3000)).unwrap();
        let status = open_without_waiting(&path).unwrap().metadata().unwrap();
        assert!(status.file_type().is_fifo());
        assert_eq!((status.atime(), status.mtime()), (1000, 3000));
    }
}

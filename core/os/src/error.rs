//! The numbers and names of the system's errors.

use std::io;

#[cfg(unix)]
macro_rules! error_names {
    ($($name:ident)*) => { &[$((libc::$name, stringify!($name))),*] };
}

/// The names that POSIX defines. Where two have one number, the first is used.
#[cfg(unix)]
pub const NAMES: &[(i32, &str)] = error_names! {
    E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EAGAIN EALREADY EBADF EBADMSG EBUSY
    ECANCELED ECHILD ECONNABORTED ECONNREFUSED ECONNRESET EDEADLK EDESTADDRREQ EDOM EDQUOT EEXIST
    EFAULT EFBIG EHOSTUNREACH EIDRM EILSEQ EINPROGRESS EINTR EINVAL EIO EISCONN EISDIR ELOOP
    EMFILE EMLINK EMSGSIZE ENAMETOOLONG ENETDOWN ENETRESET ENETUNREACH ENFILE ENOBUFS ENODEV
    ENOENT ENOEXEC ENOLCK ENOMEM ENOMSG ENOPROTOOPT ENOSPC ENOSYS ENOTCONN ENOTDIR ENOTEMPTY
    ENOTSOCK ENOTSUP ENOTTY ENXIO EOPNOTSUPP EOVERFLOW EPERM EPIPE EPROTO EPROTONOSUPPORT
    EPROTOTYPE ERANGE EROFS ESPIPE ESRCH ESTALE ETIMEDOUT ETXTBSY EXDEV
};

/// The errors of Windows have numbers of their own.
#[cfg(not(unix))]
pub const NAMES: &[(i32, &str)] = &[];

/// Such as `ENOENT`.
pub fn name(number: i32) -> Option<&'static str> {
    NAMES.iter().find(|entry| entry.0 == number).map(|entry| entry.1)
}

/// The error that has this number in POSIX, with the system's words for it.
fn posix(number: i32, kind: io::ErrorKind) -> io::Error {
    if cfg!(unix) { io::Error::from_raw_os_error(number) } else { kind.into() }
}

/// What the system says of a file that does not exist.
pub fn not_found() -> io::Error {
    posix(libc::ENOENT, io::ErrorKind::NotFound)
}

/// What the system says of a folder where a file is needed.
pub fn is_a_directory() -> io::Error {
    posix(libc::EISDIR, io::ErrorKind::IsADirectory)
}

pub(crate) fn not_a_directory() -> io::Error {
    posix(libc::ENOTDIR, io::ErrorKind::NotADirectory)
}

pub(crate) fn read_only_volume() -> io::Error {
    posix(libc::EROFS, io::ErrorKind::ReadOnlyFilesystem)
}

#[cfg(windows)]
pub(crate) fn not_ported() -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, "this is not ported to Windows; use WSL")
}

/// For the C functions that return -1 and set `errno`.
#[cfg(unix)]
pub(crate) fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

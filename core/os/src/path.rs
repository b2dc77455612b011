//! Paths and file names, where systems spell them differently.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

/// Whether two names that differ only in case are one file, on the system's usual volumes.
pub const IGNORES_CASE: bool = cfg!(any(target_vendor = "apple", windows));

/// The absolute path with no links in it. Unlike `Path::canonicalize`, on Windows it does not start
/// with `\\?\`, so it can be compared with the paths that users and editors give.
pub fn canonical(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    dunce::canonicalize(path)
}

/// Undoes `OsStr::as_encoded_bytes`. On Windows, bytes that are not UTF-8 are replaced.
pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes.into());
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes.into()).into_owned().into();
}

/// The path with `/` between its parts, as manifests, archives and library names have it.
pub fn with_slashes(path: &(impl AsRef<Path> + ?Sized)) -> Cow<'_, str> {
    match path.as_ref().to_string_lossy() {
        text if MAIN_SEPARATOR == '/' => text,
        text => text.replace(MAIN_SEPARATOR, "/").into(),
    }
}

/// The name of a program's file: `stklos`, or `stklos.exe`.
pub fn program_file(name: &str) -> String {
    format!("{name}{}", std::env::consts::EXE_SUFFIX)
}

/// A `file:` URI for an absolute path, and a relative reference for any other.
pub fn uri(path: &Path) -> String {
    uri_of(path.as_os_str().as_encoded_bytes(), MAIN_SEPARATOR as u8, path.is_absolute())
}

fn uri_of(path: &[u8], separator: u8, is_absolute: bool) -> String {
    let escape = |&byte: &u8| match byte {
        _ if byte == separator => "/".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let start = match path {
        _ if !is_absolute => "",
        // `\\host\share`, whose host is the URI's.
        [b'\\', b'\\', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    };
    start.to_owned() + &path.iter().map(escape).collect::<String>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_of_either_system_becomes_a_uri() {
        assert_eq!(
            uri_of("/a b/é\\#.stk".as_bytes(), b'/', true),
            "file:///a%20b/%C3%A9%5C%23.stk"
        );
        assert_eq!(uri_of(b"lib/a:b.sld", b'/', false), "lib/a%3Ab.sld");
        assert_eq!(uri_of(br"C:\My code\a.stk", b'\\', true), "file:///C%3A/My%20code/a.stk");
        assert_eq!(uri_of(br"\\host\share\a.stk", b'\\', true), "file://host/share/a.stk");
        assert_eq!(uri_of(br"lib\acme/a.sld", b'\\', false), "lib/acme/a.sld");
    }
}

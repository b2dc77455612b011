//! Replaces a file atomically.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use stklos_os::file::OpenOptionsExt;

/// Writes `bytes` to a temporary file beside `path` and renames it to `path`, so that a reader sees
/// the old content or the new, and never a part. Whatever is at `path` is replaced, even a link.
///
/// The file is created with `mode`, less the umask. `before_rename` gets it once it is written, to
/// sync it or set its owner, say. If anything fails, `path` is untouched and no file is left behind.
pub fn replace_file(
    path: &Path,
    bytes: &[u8],
    mode: u32,
    before_rename: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    // Opened and written here, since `tempfile` would put the temporary name in each error.
    let create = |name: &Path| File::options().write(true).create_new(true).mode(mode).open(name);
    let mut temporary = tempfile::Builder::new().make_in(folder, create)?;
    temporary.as_file_mut().write_all(bytes)?;
    before_rename(temporary.as_file())?;
    // Unlike `persist`, this goes through the C library, where tests can stop the process.
    fs::rename(temporary.path(), path)?;
    temporary.disable_cleanup(true);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    #[test]
    fn a_file_is_replaced_wholly_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        replace_file(&path, b"old", 0o400, |_| Ok(())).unwrap();
        assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o400);

        let refused = replace_file(&path, b"new", 0o600, |_| Err(io::Error::other("refused")));
        assert_eq!(refused.unwrap_err().to_string(), "refused");
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

        replace_file(&path, b"new", 0o600, |_| Ok(())).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
    }
}

//! Replaces a source file's text, wholly or not at all.

use std::fs::{self, OpenOptions};
use std::io;

use stklos_core::project::replace_file;
use stklos_core::source::Source;
use stklos_os::path::canonical;

/// Writes `text` over the file that `source` was read from. Its encoding, its permissions and any
/// symbolic link to it are kept.
pub fn rewrite(source: &Source, text: &str) -> io::Result<()> {
    let path = canonical(source.file.path())?;
    let metadata = path.metadata()?;
    // Renaming would replace a device or a protected file without a word.
    if !metadata.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    if metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    OpenOptions::new().write(true).open(&path)?;
    replace_file(&path, &source.encoding.encode(text), 0o600, |file| {
        // Keeps the owner when root does the rewriting. Other users may not give a file away.
        let _ = stklos_os::file::set_owner_as(file, &metadata);
        file.set_permissions(metadata.permissions())?;
        file.sync_data()?;
        if fs::read(&path)? != source.encoding.encode(&source.text) {
            return Err(io::Error::other("it has changed since it was read"));
        }
        Ok(())
    })
}

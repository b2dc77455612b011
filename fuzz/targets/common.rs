//! What several targets share.

#![allow(dead_code, reason = "each target uses a part")]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use stklos_core::Diagnostic;
use stklos_core::source::{self, FileId, Source};

/// A form feed divides an input into its parts, such as the files of a project.
pub fn parts(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| *byte == b'\x0c')
}

/// The first line, which names what follows, and the rest.
pub fn headed(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let end = bytes.iter().position(|byte| *byte == b'\n')?;
    Some((str::from_utf8(&bytes[..end]).ok()?, &bytes[end + 1..]))
}

pub fn decoded(file: FileId, bytes: &[u8]) -> Source {
    Source::new(file, source::decode(bytes).map_or_else(|error| error.lossy_text, |(text, _)| text))
}

/// A folder of this process's own.
pub fn folder() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().unwrap().keep());
    &FOLDER
}

pub fn write(name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder().join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Each points into the text, and the first few can be shown.
pub fn check_diagnostics(source: &Source, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics.iter().filter(|it| it.span.file == source.file) {
        assert!(source.text.get(diagnostic.span.range()).is_some(), "{diagnostic:?} is misplaced");
    }
    for diagnostic in diagnostics.iter().take(3) {
        diagnostic.render(&|file| (file == source.file).then(|| source.clone()), false);
    }
}

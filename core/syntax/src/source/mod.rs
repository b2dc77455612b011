//! Source files, and places in them.

mod charset;
mod encoding;
mod lines;
pub mod os_text;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use stklos_os::path::with_slashes;

pub use charset::{Charset, Utf32};
pub use encoding::{DecodeError, Encoding, LARGEST_FILE_BYTES, decode};
pub use lines::{ColumnUnit, LineIndex, Position};

/// A path, interned for the whole process so that spans are small and mean the same everywhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct FileId(u32);

static PATHS: boxcar::Vec<PathBuf> = boxcar::Vec::new();
static IDS: LazyLock<Mutex<FxHashMap<&'static Path, FileId>>> = LazyLock::new(Mutex::default);

/// The folder in which the embedded standard library appears to be.
pub const STANDARD_FOLDER: &str = "<stklos>";

/// In the order in which the runtime tries them.
pub const SOURCE_SUFFIXES: [&str; 3] = ["stk", "sld", "scm"];

pub fn has_source_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| SOURCE_SUFFIXES.iter().any(|known| suffix == *known))
}

pub fn is_shared_library(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == std::env::consts::DLL_EXTENSION)
}

/// The files that a shared library's name may stand for: `name`, `name.so` and `libname.so`.
pub fn shared_library_files(name: &str) -> Vec<String> {
    use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
    let (folder, file) =
        name.split_at(name.rfind(std::path::is_separator).map_or(0, |slash| slash + 1));
    let names = [
        name.into(),
        format!("{name}{DLL_SUFFIX}"),
        format!("{folder}{DLL_PREFIX}{file}{DLL_SUFFIX}"),
    ];
    names.into_iter().filter(|it| !file.is_empty() && is_shared_library(it.as_ref())).collect()
}

impl FileId {
    /// The file of code that has none, such as the argument of `eval`.
    pub const NONE: FileId = FileId(u32::MAX);

    pub fn of(path: &Path) -> FileId {
        let mut ids = IDS.lock().unwrap_or_else(PoisonError::into_inner);
        ids.get(path).copied().unwrap_or_else(|| {
            // The embedded files are named with slashes, also where `join` writes backslashes.
            let is_standard = path.starts_with(STANDARD_FOLDER);
            let path = if is_standard { with_slashes(path).as_ref().into() } else { path.into() };
            let id = FileId(PATHS.push(path) as u32);
            ids.insert(id.path(), id);
            id
        })
    }

    /// Another identity for the path, under which a newer text of the file can be kept.
    #[doc(hidden)]
    pub fn new_version(path: &Path) -> FileId {
        FileId(PATHS.push(path.to_owned()) as u32)
    }

    /// The file whose name is this Scheme string.
    #[doc(hidden)]
    pub fn named(name: &str) -> FileId {
        FileId::of(os_text::to_os(name).as_ref())
    }

    pub fn path(self) -> &'static Path {
        PATHS.get(self.0 as usize).map_or(Path::new(""), PathBuf::as_path)
    }

    /// The path to show to a user: from the current folder, if the file lies below that.
    pub fn relative_path(self) -> &'static Path {
        let path = self.path();
        let below = std::env::current_dir().ok().and_then(|folder| path.strip_prefix(folder).ok());
        let relative = below.or_else(|| path.strip_prefix(".").ok());
        relative.filter(|relative| !relative.as_os_str().is_empty()).unwrap_or(path)
    }

    /// The name within the embedded standard library, for a file of it.
    pub fn standard_name(self) -> Option<&'static str> {
        // Comparing components is slow, and most files are not standard.
        let is_likely = |path: &&Path| path.as_os_str().as_encoded_bytes().starts_with(b"<");
        Some(self.path()).filter(is_likely)?.strip_prefix(STANDARD_FOLDER).ok()?.to_str()
    }
}

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub const NONE: Span = Span { file: FileId::NONE, start: 0, end: 0 };

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

/// A file's decoded text.
#[derive(Clone, Debug)]
pub struct Source {
    pub file: FileId,
    pub text: Arc<str>,
    /// How the file was saved, which a rewrite keeps.
    pub encoding: Encoding,
}

impl Source {
    pub fn new(file: FileId, text: impl Into<Arc<str>>) -> Source {
        Source { file, text: text.into(), encoding: Encoding::Utf8 }
    }
}

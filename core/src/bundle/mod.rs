//! Bundles: a compiled program with its libraries and data files, at the end of another file.
//!
//! That file is a copy of `stklos` for a one-file program, and the compiled program itself for a
//! command. After it come the files' contents, the [`Index`] as JSON, the offsets of the contents
//! and of the index in eight bytes each, little-endian, and [`MAGIC`].

mod runtime;

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use stklos_os::executable::PROGRAMS_ARE_SIGNED;
use stklos_os::file::FileExt;
use stklos_os::vfs::{self, Mount};
use stklos_project::{LibraryFolder, SearchPath, normalize};
use stklos_syntax::source::os_text;

pub use runtime::Runtime;

/// Its last byte is the version of the format.
const MAGIC: &[u8; 8] = b"\0OSTKB\n\x01";
const TRAILER_BYTES: usize = 24;
/// Room for millions of files. A trailer that gives a larger index is damaged.
const LARGEST_INDEX_BYTES: u64 = 256 << 20;

/// Paths are Scheme strings, which can stand for any bytes. They start at the bundle's root.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Index {
    pub program: String,
    /// The search path, on either side of the standard library.
    pub before: Vec<Folder>,
    pub after: Vec<Folder>,
    pub needs: Needs,
    pub files: BTreeMap<String, Range<u64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Folder {
    pub path: String,
    pub colon_keywords: bool,
    pub package: Option<String>,
}

/// What a command must find outside itself, if it is to do without its copies.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Needs {
    pub libraries: Vec<String>,
    pub loaded_files: Vec<String>,
    /// The absolute paths of `-I` and `-A`, which the command adds to its load path.
    pub folders: Vec<String>,
}

/// Adds a bundle of these files to the end of `host`.
pub(crate) fn append(host: &mut Vec<u8>, mut index: Index, files: BTreeMap<String, Vec<u8>>) {
    let start = host.len() as u64;
    for (name, bytes) in files {
        let offset = host.len() as u64;
        host.extend(bytes);
        index.files.insert(name, offset..host.len() as u64);
    }
    let index_start = host.len() as u64;
    host.extend(serde_json::to_vec(&index).expect("an index has only strings as keys"));
    host.extend([start.to_le_bytes(), index_start.to_le_bytes(), *MAGIC].concat());
}

/// The offsets of the bundle and of its index, if a file of this length ends with this trailer.
fn offsets(trailer: &[u8; TRAILER_BYTES], length: u64) -> Option<(u64, u64)> {
    let ([start, index, magic], []) = trailer.as_chunks() else { return None };
    let (start, index) = (u64::from_le_bytes(*start), u64::from_le_bytes(*index));
    let is_sound = magic == MAGIC && start <= index && index <= length - TRAILER_BYTES as u64;
    is_sound.then_some((start, index))
}

/// The bytes of a file, less its bundle if it has one.
pub(crate) fn without_bundle(bytes: &[u8]) -> &[u8] {
    let found = bytes.last_chunk().and_then(|trailer| offsets(trailer, bytes.len() as u64));
    found.map_or(bytes, |(start, _)| &bytes[..start as usize])
}

/// The place of the index, if the file ends with a bundle.
fn index_range(file: &File) -> Option<Range<u64>> {
    let length = file.metadata().ok()?.len();
    let (end, mut trailer) = (length.checked_sub(TRAILER_BYTES as u64)?, [0; TRAILER_BYTES]);
    file.read_exact_at(&mut trailer, end).ok()?;
    offsets(&trailer, length).map(|(_, index)| index..end)
}

/// Opens a plain file. To open a pipe would take its contents from their real reader.
fn open_plain(path: &Path) -> Option<File> {
    path.is_file().then(|| File::open(path).ok())?
}

/// Whether the file is a one-file program, or a command that carries copies.
pub fn has_bundle(path: &Path) -> bool {
    open_plain(path).is_some_and(|file| index_range(&file).is_some())
}

/// A bundle whose files can now be read, below the path of the file that holds it.
pub struct Bundle {
    pub(crate) root: PathBuf,
    pub(crate) index: Index,
}

impl Bundle {
    /// That of the running program, if it is a one-file program. The error is a whole message.
    pub fn of_process() -> Option<Result<Bundle, String>> {
        let open = || {
            let path =
                vfs::own_path().map_err(|cause| format!("cannot find this program: {cause}"))?;
            let bundle = File::open(&path).and_then(|file| Bundle::mount(path.clone(), file));
            bundle.map_err(|cause| format!("cannot load {}: {cause}", path.display()))
        };
        // A signed program cannot be stamped, so it must look at its own end.
        let is_one_file = match PROGRAMS_ARE_SIGNED {
            true => vfs::own_path().is_ok_and(|path| has_bundle(&path)),
            false => runtime::is_stamped(),
        };
        is_one_file.then(open)
    }

    /// That of a compiled command, if it has one that can be read.
    pub fn of_command(path: &Path) -> Option<Bundle> {
        let file = open_plain(path)?;
        Bundle::mount(normalize(&std::path::absolute(path).ok()?), file).ok()
    }

    fn mount(root: PathBuf, container: File) -> io::Result<Bundle> {
        let damaged =
            || io::Error::other("the file is damaged or cut short; build or copy it again");
        let place = index_range(&container).filter(|it| it.end - it.start <= LARGEST_INDEX_BYTES);
        let place = place.ok_or_else(damaged)?;
        let mut text = vec![0; (place.end - place.start) as usize];
        container.read_exact_at(&mut text, place.start)?;
        let mut index: Index = serde_json::from_slice(&text).map_err(|_| damaged())?;
        if index.files.values().any(|it| it.start > it.end || it.end > place.start) {
            return Err(damaged());
        }
        let files = std::mem::take(&mut index.files).into_iter();
        let files = files.map(|(name, range)| (os_text::to_os(&name).into(), range)).collect();
        vfs::mount(Mount { root: root.clone(), container, files })?;
        Ok(Bundle { root, index })
    }

    fn path(&self, name: &str) -> PathBuf {
        normalize(&self.root.join(os_text::to_os(name)))
    }

    /// The file to load.
    pub fn program(&self) -> PathBuf {
        self.path(&self.index.program)
    }

    /// The bundle's own folders, and no other.
    pub fn search_path(&self) -> SearchPath {
        let folder = |folder: &Folder| LibraryFolder {
            colon_keywords: folder.colon_keywords,
            package: folder.package.clone(),
            ..LibraryFolder::plain(self.path(&folder.path))
        };
        SearchPath {
            before: self.index.before.iter().map(folder).collect(),
            after: self.index.after.iter().map(folder).collect(),
        }
    }
}

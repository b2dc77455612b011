//! File operations that leave either the old state or the new one.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};
use stklos_core::project::replace_file;
use stklos_os::file::{OpenOptionsExt, PermissionsExt};
use stklos_os::path::canonical;

use crate::error::{IoContext, Result, error};
use crate::{Terminal, parallel};

pub const PLAIN: u32 = 0o666;
pub const EXECUTABLE: u32 = 0o777;
pub const READ_ONLY: u32 = 0o444;
pub const PRIVATE: u32 = 0o600;

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

pub fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        outcome => outcome.map(Some).cannot("read", path),
    }
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).cannot("create", path)
}

/// Writes a file that nobody reads yet, with its folders.
pub fn write_new(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    path.parent().map(create_folder).transpose()?;
    let opened = File::options().write(true).create(true).truncate(true).mode(mode).open(path);
    opened.and_then(|mut file| file.write_all(bytes)).cannot("write", path)
}

/// Replaces a file in one step, unless it already has this content. It keeps its permissions, and
/// a link to it stays a link.
pub fn replace(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let Some(destination) = Destination::unless_same(path, bytes, mode)? else { return Ok(()) };
    let path = &destination.path;
    let folder = path.parent().unwrap_or(Path::new("."));
    create_folder(folder)?;
    replace_file(path, bytes, destination.mode, |file| destination.finish(file))
        .cannot("write", path)?;
    sync(folder)
}

/// Replaces a file that only saves work. So it does not wait for the disk, and failing fails nothing.
pub fn try_cache(path: &Path, bytes: &[u8], mode: u32) {
    let _ = path.parent().map(fs::create_dir_all);
    let _ = replace_file(path, bytes, mode, |_| Ok(()));
}

/// A file that is about to be replaced.
pub struct Destination {
    /// At the end of any links.
    pub path: PathBuf,
    /// To create the new file with.
    pub mode: u32,
    old_permissions: Option<Permissions>,
}

impl Destination {
    pub fn new(path: PathBuf) -> Destination {
        Destination { path, mode: PLAIN, old_permissions: None }
    }

    /// `None` if the file has these bytes already.
    pub fn unless_same(path: &Path, bytes: &[u8], mode: u32) -> Result<Option<Destination>> {
        if path.metadata().is_ok_and(|it| !it.is_file()) {
            return Err(error!("cannot write {}: it is not a plain file", path.display()));
        }
        if fs::read(path).is_ok_and(|old| old == bytes) {
            return Ok(None);
        }
        let path = canonical(path).unwrap_or_else(|_| path.to_owned());
        let old_permissions = path.metadata().ok().map(|old| old.permissions());
        // The old mode from the start, so that a private file's new content is never open to others.
        let mode = old_permissions.as_ref().map_or(mode, |old| old.mode() & 0o777);
        Ok(Some(Destination { path, mode, old_permissions }))
    }

    /// Makes the new file, once it is written, ready to be renamed.
    pub fn finish(&self, file: &File) -> io::Result<()> {
        self.old_permissions.clone().map(|old| file.set_permissions(old)).transpose()?;
        file.sync_all()
    }
}

/// Waits until a file's content, or a folder's list of names, would survive a power cut.
pub fn sync(path: &Path) -> Result<()> {
    match File::open(path).and_then(|file| file.sync_all()) {
        // Some file systems cannot do this for a folder.
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        outcome => outcome.cannot("write", path),
    }
}

/// Syncs these folders and all that is in them, many at once so that the disk can group the writes.
pub fn sync_trees(mut paths: Vec<PathBuf>) -> Result<()> {
    let mut next = 0;
    while let Some(path) = paths.get(next) {
        paths.extend(entries(path));
        next += 1;
    }
    parallel::try_map(&paths, parallel::IO_THREADS, |path| sync(path)).map(drop)
}

/// What a folder holds, sorted. One that is absent holds nothing.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(())
        }
        outcome => outcome.cannot("remove", path),
    }
}

/// Whether the permissions or the file system forbid making anything in `folder`, which is created
/// if it can be.
pub fn is_read_only(folder: &Path) -> bool {
    let written = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    written.is_err_and(|cause| {
        matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
    })
}

pub fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome.cannot("remove", path),
    }
}

/// Waits until no other run holds `folder`. The system lets go when the file is closed, so also
/// when the process is killed.
pub fn lock_folder(folder: &Path, terminal: Terminal) -> Result<File> {
    create_folder(folder)?;
    let file = File::open(folder).cannot("open", folder)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            terminal.status("Waiting", format_args!("for another run in {}", folder.display()));
            file.lock().cannot("lock", folder)?;
        }
        Err(TryLockError::Error(cause)) => Err(cause).cannot("lock", folder)?,
    }
    Ok(file)
}

/// The way from the folder `base` to `path`, unless they share only the root. Both are absolute.
pub fn relative_to(base: &Path, path: &Path) -> PathBuf {
    let shared = base.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    if base.components().take(shared).all(|part| !matches!(part, Component::Normal(_))) {
        return path.to_owned();
    }
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { PathBuf::from(".") } else { way }
}

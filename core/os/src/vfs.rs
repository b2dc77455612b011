//! Reading files, among them those that a program carries inside itself.
//!
//! The carried files appear below the program's own path, as `/usr/bin/tool/data/words.txt`. No real
//! file can have such a name, so none is hidden. Any other path goes to the system.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::ops::{Bound, Range};
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use crate::error;
use crate::file::FileExt;

/// The files that are stored in another file, the container.
pub struct Mount {
    /// The container's absolute path.
    pub root: PathBuf,
    pub container: File,
    /// Where in the container each file is, by its path from the root.
    pub files: BTreeMap<PathBuf, Range<u64>>,
}

static MOUNT: OnceLock<Mount> = OnceLock::new();

/// Makes the files visible to all threads. A process has one mount, so a second is refused.
pub fn mount(mount: Mount) -> io::Result<()> {
    MOUNT.set(mount).map_err(|_| io::Error::other("this process carries files already"))
}

impl Mount {
    /// The path from the root, with no `..` in it, if `path` is the root or lies below it.
    fn inner(&self, path: &Path) -> Option<PathBuf> {
        let mut inner = PathBuf::new();
        for part in path.strip_prefix(&self.root).ok()?.components() {
            match part {
                Component::ParentDir => inner.pop().then_some(())?,
                Component::Normal(name) => inner.push(name),
                _ => {}
            }
        }
        Some(inner)
    }

    /// The files below a folder, each with its path from there.
    fn below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        let after = self.files.range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded));
        after.map_while(move |(path, _)| path.strip_prefix(folder).ok())
    }

    fn reader(&'static self, inner: &Path) -> io::Result<Section> {
        match self.files.get(inner) {
            Some(range) => Ok(Section { container: &self.container, rest: range.clone() }),
            None if self.below(inner).next().is_some() => Err(error::is_a_directory()),
            None => Err(error::not_found()),
        }
    }
}

/// A part of the container. It is read by position, since threads and forks share the descriptor.
struct Section {
    container: &'static File,
    rest: Range<u64>,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.rest.end - self.rest.start).min(buffer.len() as u64) as usize;
        let count = self.container.read_at(&mut buffer[..wanted], self.rest.start)?;
        self.rest.start += count as u64;
        Ok(count)
    }
}

fn carried(path: &Path) -> Option<(&'static Mount, PathBuf)> {
    let mount = MOUNT.get().filter(|mount| path != mount.root)?;
    Some((mount, mount.inner(path)?))
}

/// Whether the path lies among the carried files, be there a file of that name or not.
pub fn is_carried(path: &Path) -> bool {
    carried(path).is_some()
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    File,
    Folder,
    /// A device, a pipe or a socket.
    Special,
}

/// What is at the path, and its size in bytes. Links are followed.
pub fn status(path: &Path) -> Option<(Kind, u64)> {
    let Some((mount, inner)) = carried(path) else {
        let metadata = path.metadata().ok()?;
        let other = if metadata.is_dir() { Kind::Folder } else { Kind::Special };
        return Some((if metadata.is_file() { Kind::File } else { other }, metadata.len()));
    };
    match mount.files.get(&inner) {
        Some(range) => Some((Kind::File, range.end - range.start)),
        None => mount.below(&inner).next().map(|_| (Kind::Folder, 0)),
    }
}

pub fn kind(path: &Path) -> Option<Kind> {
    status(path).map(|(kind, _)| kind)
}

pub fn is_file(path: &Path) -> bool {
    kind(path) == Some(Kind::File)
}

pub fn reader(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(match carried(path) {
        Some((mount, inner)) => Box::new(mount.reader(&inner)?),
        None => Box::new(File::open(path)?),
    })
}

pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let Some((mount, inner)) = carried(path) else { return fs::read(path) };
    let Section { container, rest } = mount.reader(&inner)?;
    let mut bytes = vec![0; (rest.end - rest.start) as usize];
    container.read_exact_at(&mut bytes, rest.start).map(|()| bytes)
}

/// Opens a file for a reader that needs a descriptor. A carried file is copied to one with no name.
pub fn open(path: &Path) -> io::Result<File> {
    let Some((mount, inner)) = carried(path) else { return File::open(path) };
    let (mut contents, mut copy) = (mount.reader(&inner)?, nameless_file()?);
    io::copy(&mut contents, &mut copy)?;
    copy.rewind().map(|()| copy)
}

/// In memory, so that it needs no folder that can be written to.
#[cfg(target_os = "linux")]
fn nameless_file() -> io::Result<File> {
    Ok(rustix::fs::memfd_create("carried", rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

#[cfg(not(target_os = "linux"))]
fn nameless_file() -> io::Result<File> {
    tempfile::tempfile()
}

/// A copy of a carried file for the system's loader, which takes only names. The name holds while
/// the copy is open.
#[cfg(target_os = "linux")]
pub fn named_copy(path: &Path) -> io::Result<(PathBuf, File)> {
    let copy = open(path)?;
    Ok((format!("/dev/fd/{}", crate::descriptor::of(&copy)).into(), copy))
}

/// Other loaders need a real file. It is left in the folder for temporary files.
#[cfg(not(target_os = "linux"))]
pub fn named_copy(path: &Path) -> io::Result<(PathBuf, File)> {
    let (mut copy, name) = tempfile::NamedTempFile::new()?.keep()?;
    io::copy(&mut reader(path)?, &mut copy)?;
    drop(copy);
    File::open(&name).map(|copy| (name, copy))
}

/// The names in a folder, in no order.
pub fn list(path: &Path) -> io::Result<Vec<OsString>> {
    let Some((mount, inner)) = MOUNT.get().and_then(|it| Some((it, it.inner(path)?))) else {
        return fs::read_dir(path)?.map(|entry| Ok(entry?.file_name())).collect();
    };
    let firsts = mount.below(&inner).filter_map(|path| path.iter().next());
    let mut names: Vec<OsString> = firsts.map(OsString::from).collect();
    names.dedup();
    match names.is_empty() {
        true if mount.files.contains_key(&inner) => Err(error::not_a_directory()),
        true => Err(error::not_found()),
        false => Ok(names),
    }
}

/// The error for an attempt to change a carried file.
pub fn read_only() -> io::Error {
    error::read_only_volume()
}

/// The absolute path of the running program, also where `/proc` is not mounted.
pub fn own_path() -> io::Result<PathBuf> {
    let found = std::env::current_exe();
    #[cfg(target_os = "linux")]
    let found = found.or_else(|_| {
        fs::canonicalize(crate::path::from_bytes(rustix::param::linux_execfn().to_bytes()))
    });
    found
}

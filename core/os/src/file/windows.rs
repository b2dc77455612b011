//! Windows has no modes. A new file takes its folder's permissions, and any file may be a program.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::windows::fs::MetadataExt;
use std::path::Path;
use std::time::UNIX_EPOCH;

use super::{Permission, Stamp};
use crate::path::canonical;

/// No path is this long.
pub const PATH_LIMIT_BYTES: usize = 3 << 15;

/// As Unix's trait of this name, but the mode is ignored.
pub trait OpenOptionsExt {
    fn mode(&mut self, _mode: u32) -> &mut Self {
        self
    }
}

impl OpenOptionsExt for OpenOptions {}

/// As Unix's trait of this name, but the mode is ignored.
pub trait DirBuilderExt {
    fn mode(&mut self, _mode: u32) -> &mut Self {
        self
    }
}

impl DirBuilderExt for DirBuilder {}

/// As Unix's trait of this name.
pub trait PermissionsExt {
    fn mode(&self) -> u32;
}

impl PermissionsExt for Permissions {
    fn mode(&self) -> u32 {
        if self.readonly() { 0o444 } else { 0o666 }
    }
}

/// As Unix's trait of this name, which leaves the file's position as it was.
pub trait FileExt {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let is_full = self.read_at(buffer, offset)? == buffer.len();
        if is_full { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

impl FileExt for File {
    fn read_at(mut self: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let position = io::Seek::stream_position(&mut self)?;
        let count = std::os::windows::fs::FileExt::seek_read(self, buffer, offset);
        io::Seek::seek(&mut self, io::SeekFrom::Start(position)).and(count)
    }
}

impl Stamp {
    pub fn of(file: &Metadata) -> Stamp {
        let written = file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let written = written.unwrap_or_default();
        let changed_at = (written.as_secs() as i64, written.subsec_nanos().into());
        Stamp { identity: file.creation_time(), length: file.len(), changed_at }
    }
}

/// Whether both paths lead to one file.
pub fn is_same(first: &Path, second: &Path) -> bool {
    canonical(first).is_ok_and(|first| canonical(second).is_ok_and(|second| first == second))
}

/// Only the owner's permission to write means anything.
pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    let mut permissions = path.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    fs::set_permissions(path, permissions)
}

pub fn set_owner_as(_file: &File, _model: &Metadata) -> io::Result<()> {
    Err(crate::error::not_ported())
}

/// Whether the file exists, and this process has that permission on it.
pub fn is_permitted(path: &Path, permission: Permission) -> bool {
    path.metadata().is_ok_and(|file| match permission {
        Permission::Read => true,
        Permission::Write => !file.permissions().readonly(),
        Permission::Execute => file.is_dir() || path.extension().is_some_and(|it| it == "exe"),
    })
}

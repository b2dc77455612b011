//! Gives a file one path, however it is spelt, so that it has one `FileId`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use stklos_core::project::normalize;
use stklos_os::path::{IGNORES_CASE, canonical};

/// A file is known by its real path, unless a link is all that makes it a part of the workspace.
/// Then it is known by the link, whose place says which project it belongs to.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Identities {
    /// From the real path of a file or a folder to the path by which it is known.
    aliases: FxHashMap<PathBuf, PathBuf>,
    /// For the command line, whose messages name the files as the user did.
    pub keeps_spelling: bool,
}

impl Identities {
    /// If the file has an alias already, that one is kept.
    pub fn add_alias(&mut self, path: &Path) {
        self.add_alias_of_real(real_path(path), path);
    }

    /// As `add_alias`, where the real path is at hand. Gives the alias that holds.
    pub fn add_alias_of_real(&mut self, real: PathBuf, path: &Path) -> &Path {
        self.aliases.entry(real).or_insert_with(|| path.to_owned())
    }

    pub fn of(&self, path: &Path) -> PathBuf {
        self.of_real(&real_path(path), path)
    }

    /// As `of`, where the real path is at hand.
    pub fn of_real(&self, real: &Path, path: &Path) -> PathBuf {
        let through =
            |top: &Path| Some(below(self.aliases.get(top)?, real.strip_prefix(top).ok()?));
        let plain = || if self.keeps_spelling { path } else { real }.to_owned();
        real.ancestors().find_map(through).unwrap_or_else(plain)
    }
}

/// Remembers the real paths of folders. `real_path` makes a system call for each part of a path,
/// which is too slow to repeat for every file of a large workspace.
#[derive(Default)]
pub(super) struct RealFolders(FxHashMap<OsString, PathBuf>);

impl RealFolders {
    /// As `real_path`, given whether the path's last part is itself a link.
    pub fn real_path(&mut self, path: &Path, is_link: bool) -> PathBuf {
        let parts = path.parent().zip(path.file_name());
        // Where case is ignored, only the system knows how the last part is spelt.
        let is_as_spelt = !is_link && !IGNORES_CASE;
        let Some((folder, name)) = parts.filter(|_| is_as_spelt && path.is_absolute()) else {
            return real_path(path);
        };
        self.0.entry(folder.into()).or_insert_with(|| real_path(folder)).join(name)
    }
}

/// The path with no links in it. What does not exist is named from the nearest folder that does.
pub(super) fn real_path(path: &Path) -> PathBuf {
    let through = |top: &Path| Some(below(&canonical(top).ok()?, path.strip_prefix(top).ok()?));
    normalize(&path.ancestors().find_map(through).unwrap_or_else(|| path.to_owned()))
}

/// Unlike `join`, it adds no final slash where `rest` is empty.
fn below(top: &Path, rest: &Path) -> PathBuf {
    top.components().chain(rest.components()).collect()
}

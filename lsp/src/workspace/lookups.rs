//! Every path that has been looked up, with what was found there.
//!
//! Analysis finds files only through this table. So it holds all that a change on disk can
//! disturb, including the places where a file was looked for in vain.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::fs::Metadata;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::source::FileId;
use stklos_os::file::Stamp;

use super::identity::{Identities, RealFolders};

fn stamp_at(path: &Path) -> Option<Stamp> {
    stamp_of(&path.metadata().ok()?)
}

/// `None` for a folder.
fn stamp_of(file: &Metadata) -> Option<Stamp> {
    (!file.is_dir()).then(|| Stamp::of(file))
}

#[derive(Clone, Copy)]
struct Entry {
    file: Option<FileId>,
    stamp: Option<Stamp>,
    /// Where the path leads, if that is elsewhere.
    target: Option<FileId>,
    /// Whether an analysis has looked for this path. If not, it is only tracked for changes.
    is_searched_for: bool,
}

/// How the disk differs from the table.
#[derive(Default)]
pub(super) struct Differences {
    /// The files that have been written, or have come or gone.
    pub changed: FxHashSet<FileId>,
    /// The paths at which analysis would now find another file, or none.
    pub moved: Vec<PathBuf>,
}

#[derive(Default)]
pub(super) struct Lookups {
    pub identities: Identities,
    /// Like the entries, it is trusted until the next `recheck`.
    real_folders: RefCell<RealFolders>,
    /// Whether `folders` and `names` are kept. Only a watcher needs them, and `check` has none.
    pub is_watched: bool,
    /// The open files that are found although they are not on disk.
    pub unsaved: FxHashSet<FileId>,
    entries: FxHashMap<PathBuf, Entry>,
    /// The folders of the entries. Some do not exist.
    pub folders: FxHashSet<PathBuf>,
    pub has_new_folders: bool,
    /// Every component of the entries' paths, so that an event about any other name can be ignored.
    names: FxHashSet<OsString>,
}

impl Lookups {
    /// The file that an import, an `include` or a `load` finds at this path.
    pub fn find(&mut self, path: &Path) -> Option<FileId> {
        if let Some(entry) = self.entries.get_mut(path) {
            entry.is_searched_for = true;
            return entry.file;
        }
        let entry = self.look(path, true);
        self.insert(path, entry);
        entry.file
    }

    /// Makes `path` the alias of the file that it leads to, unless that has one. Gives the alias in
    /// force.
    pub fn add_alias(&mut self, path: &Path) -> &Path {
        let real = self.real_folders.get_mut().real_path(path, path.is_symlink());
        self.identities.add_alias_of_real(real, path)
    }

    /// Adds the path to those that `recheck` looks at.
    pub fn track(&mut self, path: &Path) {
        if !self.entries.contains_key(path) {
            let entry = self.look(path, false);
            self.insert(path, entry);
        }
    }

    /// Whether the file is on disk as it was when it was last looked at.
    pub fn is_current(&self, path: &Path) -> bool {
        self.entries.get(path).is_some_and(|entry| entry.stamp == stamp_at(path))
    }

    /// Whether some entry's path has a component of this name.
    pub fn knows(&self, name: &OsStr) -> bool {
        self.names.contains(name)
    }

    /// Forgets which paths analysis looked for. Called when the sessions are dropped, since their
    /// successors will look again.
    pub fn forget_searches(&mut self) {
        self.entries
            .retain(|_, entry| !std::mem::take(&mut entry.is_searched_for) || entry.file.is_some());
    }

    /// Looks again at the files with these names, or at all.
    pub fn recheck(&mut self, names: Option<&FxHashSet<&OsStr>>) -> Differences {
        let has_name = |path: &Path| {
            names.is_none_or(|all| path.file_name().is_some_and(|it| all.contains(it)))
        };
        self.real_folders.take();
        let mut updates = Vec::new();
        for (path, old) in &self.entries {
            if has_name(path) || old.target.is_some_and(|it| has_name(it.path())) {
                let new = self.look(path, old.is_searched_for);
                if (new.file, new.stamp) != (old.file, old.stamp) {
                    updates.push((path.clone(), *old, new));
                }
            }
        }
        let mut differences = Differences::default();
        for (path, old, new) in updates {
            self.insert(&path, new);
            differences.changed.extend(old.file.into_iter().chain(new.file));
            if old.is_searched_for && old.file != new.file {
                differences.moved.push(path);
            }
        }
        differences
    }

    fn look(&self, path: &Path, is_searched_for: bool) -> Entry {
        let own = path.symlink_metadata().ok();
        let is_link = own.as_ref().is_some_and(Metadata::is_symlink);
        let stamp = if is_link { stamp_at(path) } else { own.as_ref().and_then(stamp_of) };
        let has_same_name = |file: &FileId| file.path().file_name() == path.file_name();
        if stamp.is_none() && !self.unsaved.iter().any(has_same_name) {
            return Entry { file: None, stamp, target: None, is_searched_for };
        }
        let real = self.real_folders.borrow_mut().real_path(path, is_link);
        let file = Some(FileId::of(&self.identities.of_real(&real, path)));
        let file = file.filter(|file| stamp.is_some() || self.unsaved.contains(file));
        Entry { file, stamp, target: (real != path).then(|| FileId::of(&real)), is_searched_for }
    }

    fn insert(&mut self, path: &Path, entry: Entry) {
        self.entries.insert(path.to_owned(), entry);
        if !self.is_watched {
            return;
        }
        for path in [Some(path), entry.target.map(FileId::path)].into_iter().flatten() {
            self.names.extend(path.file_name().map(OsStr::to_owned));
            if let Some(folder) = path.parent().filter(|it| !self.folders.contains(*it)) {
                self.names.extend(folder.iter().map(OsStr::to_owned));
                self.folders.insert(folder.to_owned());
                self.has_new_folders = true;
            }
        }
    }
}

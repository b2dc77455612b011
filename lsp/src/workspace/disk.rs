//! Keeps the workspace in step with the disk.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use rustc_hash::FxHashSet;
use stklos_core::project::{LOCK_FILE, MANIFEST_FILE};
use stklos_core::source::{FileId, has_source_suffix};

use super::Workspace;
use crate::discover::discover;

/// How many folders, from a file's own upwards, are searched for what includes or loads it.
const NEIGHBOURING_FOLDERS: usize = 3;

/// Enough to tell that a file has changed. A file that is not there has a stamp too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp(Option<(Option<SystemTime>, u64)>);

impl Stamp {
    pub fn of(file: FileId) -> Stamp {
        Stamp(file.path().metadata().ok().map(|it| (it.modified().ok(), it.len())))
    }
}

impl Workspace {
    /// Takes note that something happened to these files or folders.
    pub(crate) fn notice<'a>(&mut self, paths: impl IntoIterator<Item = &'a Path>) {
        let mut may_have_moved = false;
        for path in paths {
            let file = FileId::of(path);
            if self.stamps.contains_key(&file) {
                may_have_moved |= self.reread(file);
            } else if path.file_name().is_some_and(|it| it == MANIFEST_FILE || it == LOCK_FILE) {
                self.documents.remove(&file);
            } else {
                may_have_moved |= has_source_suffix(path) || !path.is_file();
            }
        }
        let has_moved = may_have_moved && (self.rescan() || self.has_missing_files());
        if has_moved || self.environments.have_changed() {
            self.reset();
        }
    }

    /// Looks for the changes that no one has told of. New files are found only with `searches`.
    pub(crate) fn poll_disk(&mut self, searches: bool) {
        let inputs: FxHashSet<FileId> = self.graph.inputs().collect();
        self.stamps.retain(|file, _| inputs.contains(file) || self.members.contains(file));
        let stamps = self.stamps.iter().filter(|(file, stamp)| Stamp::of(**file) != **stamp);
        let changed: Vec<FileId> = stamps.map(|(&file, _)| file).collect();
        let came_or_went = changed.into_iter().filter(|&file| self.reread(file)).count() > 0;
        let has_moved = (searches || came_or_went) && self.rescan();
        if has_moved || came_or_went || self.environments.have_changed() {
            self.reset();
        }
    }

    /// True if the file has come or gone.
    fn reread(&mut self, file: FileId) -> bool {
        let stamp = Stamp::of(file);
        let old = self.stamps.insert(file, stamp);
        // An open file's text is the editor's, so saving it changes nothing.
        if !self.is_open(file) {
            self.changes.lock().record(file, None);
            self.documents.remove(&file);
            self.mark_readers_stale(file);
            if !self.members.contains(&file) {
                self.installed.clear();
            }
        }
        old.is_some_and(|old| old.0.is_some() != stamp.0.is_some())
    }

    fn has_missing_files(&self) -> bool {
        let mut diagnostics = self.graph.units().flat_map(|unit| &unit.analysis.diagnostics);
        diagnostics.any(|it| matches!(it.code, "unknown-library" | "unreadable-file"))
    }

    /// Makes the members those that the folders now hold. True if that changed anything.
    pub(super) fn rescan(&mut self) -> bool {
        let found = discover(self.roots()).files;
        let count = self.members.len();
        let present: FxHashSet<FileId> = found.iter().map(|path| self.add_file(path)).collect();
        let gone: Vec<FileId> = self.members.difference(&present).copied().collect();
        let has_changed = self.members.len() != count || !gone.is_empty();
        for file in gone {
            self.members.remove(&file);
            self.touched.insert(file);
            if !self.is_wanted(file) {
                self.drop_unit(file);
            }
        }
        has_changed
    }

    /// A file that makes no sense alone may be a part of one nearby that has not been analysed.
    /// Marks those that name it as stale, and gives them.
    pub(super) fn introduce_neighbours(&mut self, file: FileId) -> Vec<FileId> {
        let is_puzzling = self.graph.unit(file).is_some_and(|unit| {
            let is_outside = !self.members.contains(&file) && unit.interfaces.is_empty();
            is_outside || unit.interfaces.is_empty() && !unit.analysis.diagnostics.is_empty()
        });
        let path = file.path();
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        let Some(stem) = stem.filter(|_| is_puzzling && path.is_absolute()) else { return vec![] };
        if !self.introduced.insert(file) {
            return Vec::new();
        }
        let root = self.environment(file).project.as_ref().map(|project| project.root.clone());
        // A package in the store belongs to the project that installed it, but lies outside it.
        let root = root.filter(|root| path.starts_with(root));
        let folders = path.ancestors().skip(1).take(NEIGHBOURING_FOLDERS);
        let folders = folders.filter(|it| root.as_ref().is_none_or(|root| it.starts_with(root)));
        let entries = folders.filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
        let paths = entries.map(|entry| entry.path()).filter(|path| has_source_suffix(path));
        let mentions = [format!("{stem}\""), format!("{stem}.")];
        let mut found: Vec<FileId> = paths.map(|path| FileId::of(&path)).collect();
        // The members will be analysed anyway, but an open file should not wait for that.
        found.retain(|&other| {
            other != file
                && (self.is_open(file) || !self.members.contains(&other))
                && self.graph.unit(other).is_none()
                && !self.graph.is_included(other)
                && other.path().is_file()
                && self.read(other).is_some_and(|source| names_file(&source.text, &mentions))
        });
        found.sort_by_key(|file| file.path());
        for &neighbour in &found {
            if !self.members.contains(&neighbour) {
                self.neighbours.insert(neighbour);
            }
            self.mark_stale(neighbour);
        }
        found
    }
}

/// Whether one of the mentions stands at the start of a string, or of a part of a path.
fn names_file(text: &str, mentions: &[String]) -> bool {
    let mut places = mentions.iter().flat_map(|mention| text.match_indices(mention));
    places.any(|(start, _)| text[..start].ends_with(['"', '/']))
}

//! Finds the files outside the workspace that include or load one of the user's.

use std::fs;

use stklos_core::source::{FileId, has_source_suffix};

use super::Workspace;

/// How many folders, from a file's own upwards, are searched for what includes or loads it.
const NEIGHBOURING_FOLDERS: usize = 3;

impl Workspace {
    /// Forgets a neighbour that has been deleted.
    pub(super) fn forget_deleted_neighbour(&mut self, file: FileId) {
        if self.neighbours.contains(&file) && !file.path().is_file() {
            self.neighbours.remove(&file);
            self.drop_if_unwanted(file);
        }
    }

    /// A file that defines no library, and has errors or lies outside the workspace, may be
    /// included or loaded by a file nearby that has not been analysed. Finds those whose text
    /// mentions its name, marks them as stale and gives them.
    pub(super) fn find_includers(&mut self, file: FileId) -> Vec<FileId> {
        let may_be_fragment = self.graph.unit(file).is_some_and(|unit| {
            let is_outside = !self.members.contains(&file) && unit.interfaces.is_empty();
            is_outside || unit.interfaces.is_empty() && !unit.analysis.diagnostics.is_empty()
        });
        let path = file.path();
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        let Some(stem) = stem.filter(|_| may_be_fragment && path.is_absolute()) else {
            return vec![];
        };
        if !self.searched_for_includers.insert(file) {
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
        let mut found: Vec<FileId> = paths.map(|path| self.identify(&path)).collect();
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
        found.dedup();
        for &neighbour in &found {
            if !self.members.contains(&neighbour) {
                self.neighbours.insert(neighbour);
                self.track(neighbour);
            }
            self.mark_stale(neighbour);
        }
        found
    }
}

/// Whether one of the mentions stands at the start of a string, or of a part of a path.
fn names_file(text: &str, mentions: &[String]) -> bool {
    let mut places = mentions.iter().flat_map(|mention| text.match_indices(mention));
    places.any(|(start, _)| text[..start].ends_with(['"', '/', '\\']))
}

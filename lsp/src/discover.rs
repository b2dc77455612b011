//! Finds the Scheme files under some paths.

use std::fs::FileType;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use stklos_core::project::MANIFEST_FILE;
use stklos_core::source::has_source_suffix;
use stklos_os::path::canonical;

/// What a search found.
#[derive(Debug, Default)]
pub struct Discovery {
    /// Sorted, and each only once, even if links give it several paths.
    pub files: Vec<PathBuf>,
    /// One message for each path that could not be searched.
    pub failures: Vec<String>,
}

/// Takes each file as it is, whatever its name, and searches each folder. The search passes over
/// what is hidden, what `.gitignore` or `.ignore` names, links to folders, and dangling links.
pub fn discover(paths: &[PathBuf]) -> Discovery {
    let mut found = FolderContents::default();
    for path in paths {
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => found.add_folder(path),
            Ok(_) if path.is_symlink() => found.linked_files.push(path.clone()),
            Ok(_) => found.files.push(path.clone()),
            Err(error) => found.failures.push(format!("cannot read {}: {error}", path.display())),
        }
    }
    let FolderContents { mut files, mut linked_files, failures, .. } = found;
    // A file is listed under its own path if that was found, or else under the first link to it.
    if !linked_files.is_empty() {
        let mut seen: FxHashSet<PathBuf> = files.iter().flat_map(canonical).collect();
        linked_files.sort();
        linked_files.retain(|link| canonical(link).is_ok_and(|real| seen.insert(real)));
        files.append(&mut linked_files);
    }
    files.sort();
    files.dedup();
    Discovery { files, failures }
}

/// What a search of some folders found, in no particular order. Links are not followed.
#[derive(Default)]
pub(crate) struct FolderContents {
    /// The Scheme files that are not links.
    pub files: Vec<PathBuf>,
    /// The links that are named like Scheme files, and lead to files.
    pub linked_files: Vec<PathBuf>,
    /// All links. They may lead to anything, or nowhere.
    pub links: Vec<PathBuf>,
    pub folders: FxHashSet<PathBuf>,
    pub manifests: Vec<PathBuf>,
    pub failures: Vec<String>,
}

impl FolderContents {
    /// Searches `root` and all below it, except what is hidden or ignored.
    pub fn add_folder(&mut self, root: &Path) {
        for entry in ignore::WalkBuilder::new(root).require_git(false).build() {
            match entry.map(|entry| (entry.file_type(), entry.into_path())) {
                Ok((Some(kind), path)) => self.add(kind, path),
                Ok((None, _)) => {}
                Err(error) => self.failures.push(format!("cannot search {error}")),
            }
        }
    }

    fn add(&mut self, kind: FileType, path: PathBuf) {
        if kind.is_dir() {
            self.folders.insert(path);
        } else if path.ends_with(MANIFEST_FILE) {
            self.manifests.push(path);
        } else if kind.is_symlink() {
            if has_source_suffix(&path) && path.is_file() {
                self.linked_files.push(path.clone());
            }
            self.links.push(path);
        } else if kind.is_file() && has_source_suffix(&path) {
            self.files.push(path);
        }
    }
}

//! Finds the Scheme files under some paths.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use stklos_core::project::MANIFEST_FILE;
use stklos_core::source::has_source_suffix;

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
    let mut found = Discovery::default();
    for path in paths {
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => search_folder(path, &mut found),
            Ok(_) => found.files.push(path.clone()),
            Err(error) => found.failures.push(format!("cannot read {}: {error}", path.display())),
        }
    }
    found.files.sort();
    found.files.dedup();
    remove_second_paths(&mut found.files);
    found
}

fn search_folder(folder: &Path, found: &mut Discovery) {
    for entry in walk(folder) {
        match entry {
            Ok(entry) if has_source_suffix(entry.path()) && entry.path().is_file() => {
                found.files.push(entry.into_path());
            }
            Ok(_) => {}
            Err(error) => found.failures.push(format!("cannot search {error}")),
        }
    }
}

fn walk(folder: &Path) -> ignore::Walk {
    ignore::WalkBuilder::new(folder).require_git(false).build()
}

/// Keeps one path for each file: its own, if that is among them, or else the first link.
fn remove_second_paths(paths: &mut Vec<PathBuf>) {
    let links: FxHashSet<PathBuf> = paths.iter().filter(|it| it.is_symlink()).cloned().collect();
    if !links.is_empty() {
        let own = paths.iter().filter(|path| !links.contains(*path));
        let mut seen: FxHashSet<PathBuf> = own.filter_map(|it| it.canonicalize().ok()).collect();
        paths.retain(|it| !links.contains(it) || it.canonicalize().is_ok_and(|it| seen.insert(it)));
    }
}

/// All that an editor's folders hold, of what a search does not pass over.
#[derive(Default)]
pub(crate) struct Survey {
    /// The Scheme files that are not links, sorted.
    pub files: Vec<PathBuf>,
    /// Sorted. They may lead to anything, or nowhere.
    pub links: Vec<PathBuf>,
    pub folders: FxHashSet<PathBuf>,
    pub manifests: Vec<PathBuf>,
}

pub(crate) fn survey(roots: &[PathBuf]) -> Survey {
    let mut found = Survey::default();
    for entry in roots.iter().flat_map(|root| walk(root)).flatten() {
        let (Some(kind), path) = (entry.file_type(), entry.into_path()) else { continue };
        if kind.is_dir() {
            found.folders.insert(path);
        } else if path.ends_with(MANIFEST_FILE) {
            found.manifests.push(path);
        } else if kind.is_symlink() {
            found.links.push(path);
        } else if kind.is_file() && has_source_suffix(&path) {
            found.files.push(path);
        }
    }
    found.files.sort();
    found.links.sort();
    found
}

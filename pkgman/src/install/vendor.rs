//! A project's own copies of its packages, in `vendor/`.
//!
//! A copy is named as in the store, after its checksum, so one of another version is never taken for
//! it. Like a stored package it lists its files, so an edit or a file lost to `.gitignore` shows.

use std::path::{Path, PathBuf};

use stklos_core::project::{Lock, LockedPackage, Store, VENDOR_FOLDER, VENDOR_MARK};

use super::integrity::{self, Check};
use crate::error::{Result, error, listed};
use crate::journal::Changes;
use crate::package::title;
use crate::package::tree::Tree;
use crate::scope::Scope;
use crate::{Terminal, files};

/// Files that tell other tools to leave the copies alone: git must not change their line ends, and
/// the linter, the formatter and searches are to pass over them.
const NOTICES: [(&str, &str); 2] = [
    (".gitattributes", "/*-*-????????????????????????/** -text linguist-vendored\n"),
    (".ignore", "/*-*-????????????????????????/\n"),
];

const MARK_TEXT: &str = "A copy made by `stklos-pkg vendor`. Do not edit it.\n";

/// The copies that the project at `root` has. The folder may hold the user's own files too.
pub fn copies(root: &Path) -> Vec<PathBuf> {
    let mut folders = files::entries(&root.join(VENDOR_FOLDER));
    folders.retain(|folder| folder.join(VENDOR_MARK).is_file());
    folders
}

/// What has happened to a copy since it was made, if anything.
pub fn damage(copy: &Path) -> Option<String> {
    integrity::damage(copy, Check::Contents)
}

/// Adds the files that must be beside the copies of the project at `root`, if it lacks them.
pub fn add_notices(root: &Path, changes: &mut Changes) -> Result<()> {
    let vendor = root.join(VENDOR_FOLDER);
    let mut lacking = NOTICES.iter().filter(|(name, _)| !vendor.join(name).exists());
    lacking.try_for_each(|(name, text)| changes.replace(&vendor.join(name), *text, files::PLAIN))
}

/// Makes `copy` a copy of the folder `stored`.
pub fn write(stored: &Path, copy: &Path) -> Result<()> {
    let mut tree = Tree::default();
    // These would have git leave out or convert some of the files.
    let is_for_git = |path: &str| {
        [".gitignore", ".gitattributes"].iter().any(|it| Path::new(path).ends_with(it))
    };
    for (path, file) in Tree::of_all(stored)?.files().filter(|(path, _)| !is_for_git(path)) {
        tree.insert(path, file.clone())?;
    }
    tree.write_to(copy, files::PLAIN)?;
    files::write_new(&copy.join(VENDOR_MARK), MARK_TEXT.as_bytes(), files::PLAIN)?;
    integrity::record(copy)
}

/// The copy that the project at `root` has of a package.
pub fn copy_of(root: &Path, package: &LockedPackage) -> Option<PathBuf> {
    Store::vendor_folder(root, package).filter(|folder| folder.is_dir())
}

/// Fails if a copy that is in use is no longer the package that the lock names.
pub fn check(store: &Store, scope: &Scope) -> Result<()> {
    for package in &scope.lock.packages {
        let Some(copy) = copy_of(&scope.root, package) else { continue };
        if store.package_folder(&scope.root, package) == copy
            && let Some(damage) = damage(&copy)
        {
            let help = "`stklos-pkg vendor` restores it; to change a package, copy it elsewhere \
                        and name that folder under `[patch]`";
            return Err(
                error!("{} is no longer {}: {damage}", copy.display(), title(package)).help(help)
            );
        }
    }
    Ok(())
}

/// Warns if the project has copies, but not of all that is in its new lock.
pub fn warn_of_gaps(terminal: Terminal, scope: &Scope, lock: &Lock) {
    let is_lacking =
        |it: &&LockedPackage| it.checksum.is_some() && copy_of(&scope.root, it).is_none();
    if scope.is_project() && !copies(&scope.root).is_empty() {
        let lacking = listed(lock.packages.iter().filter(is_lacking).map(title));
        if !lacking.is_empty() {
            terminal
                .warning(format_args!("{VENDOR_FOLDER}/ lacks {lacking}: run `stklos-pkg vendor`"));
        }
    }
}

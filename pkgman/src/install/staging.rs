//! The folder in which an install prepares its changes, and the locks that it holds meanwhile.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use stklos_core::project::{LOCK_FILE, Lock, Store};

use super::termination;
use crate::Manager;
use crate::error::{IoContext, Result};
use crate::files;

/// A folder laid out like the store, for the packages that are not committed yet. Dropping it
/// discards them.
pub struct Staging {
    store: Store,
    folder: PathBuf,
    _locks: Vec<File>,
}

impl Staging {
    /// Waits for other runs that use the store or the project.
    pub fn begin(manager: &Manager) -> Result<Staging> {
        let store = manager.store.clone();
        let elsewhere = "`--conf-dir` or STKLOS_CONFDIR puts the store elsewhere";
        let lock = files::lock_folder(store.root(), manager.terminal);
        let mut locks = vec![lock.map_err(|error| error.help(elsewhere))?];
        if let Ok(root) = manager.project_root() {
            locks.push(files::lock_folder(root, manager.terminal)?);
        }
        let folder = store.root().join("staging");
        // A run that was killed may have left the folder behind.
        files::remove_folder(&folder)?;
        termination::set_staging_folder(Some(folder.clone()));
        Ok(Staging { store, folder, _locks: locks })
    }

    /// The path in the staging folder that corresponds to a path of the store.
    pub fn staged_path(&self, path: &Path) -> PathBuf {
        path.strip_prefix(self.store.root()).map_or(path.to_owned(), |it| self.folder.join(it))
    }

    /// A folder of the store if it exists, or else its staged copy if that does.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        [path.to_owned(), self.staged_path(path)].into_iter().find(|path| path.is_dir())
    }

    /// The folders of the store that a lock refers to.
    fn folders_of(&self, root: &Path, lock: &Lock) -> Vec<PathBuf> {
        let folders = lock.packages.iter().flat_map(|package| {
            let compiled = self.store.library_folder(root, lock, package).compiled;
            compiled.into_iter().chain([self.store.package_folder(root, package)])
        });
        folders.filter(|folder| folder.starts_with(self.store.root())).collect()
    }

    pub(super) fn commit(&self, root: &Path, lock: &Lock) -> Result<()> {
        if !self.folder.exists() {
            return Ok(());
        }
        let mut new = self.folders_of(root, lock);
        new.retain(|folder| self.staged_path(folder).is_dir() && !folder.is_dir());
        // A folder in the store is taken to be complete, so its files must reach the disk before
        // the rename.
        files::sync_trees(new.iter().map(|folder| self.staged_path(folder)).collect())?;
        for folder in &new {
            folder.parent().map(files::create_folder).transpose()?;
            fs::rename(self.staged_path(folder), folder).cannot("create", folder)?;
        }
        // The renames must reach the disk too, before a lock refers to the folders.
        let parents: BTreeSet<&Path> = new.iter().filter_map(|folder| folder.parent()).collect();
        parents.into_iter().chain([self.store.root()]).try_for_each(files::sync)
    }

    /// Records the project in the store, so that `clean` keeps the packages that it uses.
    pub(super) fn remember_project(&self, root: &Path) -> Result<()> {
        let root = root.as_os_str().as_bytes();
        let record = self.store.root().join("projects").join(&files::sha256(root)[..32]);
        files::replace(&record, root, files::PLAIN)
    }

    /// Removes the folders that `among` accepts and that neither the user nor a known project
    /// uses, and counts the packages among them.
    pub fn remove_unused(&self, manager: &Manager, among: &dyn Fn(&Path) -> bool) -> Result<usize> {
        let user = manager.user()?;
        let mut used: HashSet<PathBuf> =
            self.folders_of(&user.root, &user.lock).into_iter().collect();
        for record in files::entries(&self.store.root().join("projects")) {
            let bytes = fs::read(&record).cannot("read", &record)?;
            let root = Path::new(std::ffi::OsStr::from_bytes(&bytes));
            match Lock::read(&root.join(LOCK_FILE)) {
                Ok(Some(lock)) => used.extend(self.folders_of(root, &lock)),
                Ok(None) => fs::remove_file(&record).cannot("remove", &record)?,
                Err(_) => {
                    manager.terminal.warning(format_args!(
                        "no stored package is removed, since {} cannot be read and may need any",
                        root.join(LOCK_FILE).display()
                    ));
                    return Ok(0);
                }
            }
        }
        let mut count = 0;
        for folder in
            [self.store.sources(), self.store.compiled()].iter().flat_map(|it| files::entries(it))
        {
            if !used.contains(&folder) && among(&folder) {
                // Moved first, so that a kill cannot leave half a package in the store.
                let discarded = self.staged_path(&folder);
                files::create_folder(&discarded)?;
                fs::rename(&folder, &discarded).cannot("remove", &folder)?;
                count += usize::from(folder.starts_with(self.store.sources()));
            }
        }
        Ok(count)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // The next run clears it if this fails.
        let _ = fs::remove_dir_all(&self.folder);
        termination::set_staging_folder(None);
    }
}

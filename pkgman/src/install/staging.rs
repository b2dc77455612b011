//! The folder in which an install prepares its changes, and the locks that it holds meanwhile.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use stklos_core::project::{LOCK_FILE, Lock, LockedPackage, Store};

use super::integrity::{self, Check};
use super::termination;
use crate::error::{IoContext, Result, error};
use crate::library::LibraryName;
use crate::{Manager, Terminal, files, journal, parallel};

const ELSEWHERE: &str = "`--conf-dir` or STKLOS_CONFDIR puts the store elsewhere";

/// A folder laid out like the store, for the packages that are not committed yet. Dropping it
/// discards them.
pub struct Staging {
    store: Store,
    folder: PathBuf,
    terminal: Terminal,
    /// Whether the store can only be read. The staging folder is then a temporary one.
    pub(super) is_read_only: bool,
    /// How closely a folder of the store is looked at before it is used.
    pub(super) check: Check,
    /// Whether each of those that have been looked at is damaged.
    damaged: Mutex<HashMap<PathBuf, bool>>,
    _locks: Vec<File>,
}

impl Staging {
    /// Waits for other runs that use the store or the project.
    pub fn begin(manager: &Manager) -> Result<Staging> {
        let (store, terminal) = (manager.store.clone(), manager.terminal);
        let is_read_only = files::is_read_only(store.root());
        let mut locks = Vec::new();
        if !is_read_only {
            locks.push(journal::lock(store.root(), terminal).map_err(|it| it.help(ELSEWHERE))?);
        }
        if let Ok(root) = manager.project_root() {
            locks.push(journal::lock(root, terminal)?);
        }
        let folder = if is_read_only {
            // A run that stages nothing must work even where nothing can be written.
            tempfile::tempdir().map_or_else(|_| store.root().join("unwritable"), |it| it.keep())
        } else {
            let folder = store.root().join("staging");
            // A run that was killed may have left the folder behind.
            files::remove_folder(&folder).map(|()| folder)?
        };
        termination::set_staging_folder(Some(folder.clone()));
        let (check, damaged) = (Check::Contents, Mutex::default());
        Ok(Staging { store, folder, terminal, is_read_only, check, damaged, _locks: locks })
    }

    /// The path in the staging folder that corresponds to a path of the store.
    pub fn staged_path(&self, path: &Path) -> PathBuf {
        path.strip_prefix(self.store.root()).map_or(path.to_owned(), |it| self.folder.join(it))
    }

    /// A folder of the store if it is there and whole, or else its staged copy if there is one.
    pub fn find(&self, path: &Path) -> Option<PathBuf> {
        self.find_for(path, None)
    }

    /// As `find`. A package's folder from an earlier release has no checksums, and counts as whole
    /// if it has the package's libraries.
    pub(super) fn find_for(&self, path: &Path, package: Option<&LockedPackage>) -> Option<PathBuf> {
        let is_damaged = self.stored_folder_of(path).is_some_and(|top| {
            if let Some(is_damaged) = self.damaged().get(&top) {
                return *is_damaged;
            }
            let damage = match integrity::is_recorded(&top) {
                false if top.starts_with(self.store.sources()) => {
                    package.and_then(|package| lost_library(&top, package))
                }
                _ => integrity::damage(&top, self.check),
            };
            let is_new = self.damaged().insert(top.clone(), damage.is_some()).is_none();
            if let Some(damage) = damage.as_ref().filter(|_| is_new) {
                self.terminal.warning(format_args!("{} is damaged: {damage}", top.display()));
            }
            damage.is_some()
        });
        let stored = (!is_damaged).then(|| path.to_owned());
        stored.into_iter().chain([self.staged_path(path)]).find(|path| path.is_dir())
    }

    /// The folder of sources or of compiled files that `path` is in, if the store has it.
    fn stored_folder_of(&self, path: &Path) -> Option<PathBuf> {
        let is_top = |it: &&Path| {
            it.parent().is_some_and(|it| it == self.store.sources() || it == self.store.compiled())
        };
        let in_store = path.starts_with(self.store.root());
        in_store.then(|| path.ancestors().find(is_top))?.filter(|it| it.exists()).map(Into::into)
    }

    fn damaged(&self) -> MutexGuard<'_, HashMap<PathBuf, bool>> {
        self.damaged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The folders of the store that a lock refers to.
    fn folders_of(&self, root: &Path, lock: &Lock) -> Vec<PathBuf> {
        let folders = lock.packages.iter().flat_map(|package| {
            let compiled = self.store.library_folder(root, lock, package).compiled;
            compiled.into_iter().chain([self.store.package_folder(root, package)])
        });
        folders.filter(|folder| folder.starts_with(self.store.root())).collect()
    }

    /// Moves what is staged for a lock into the store.
    pub fn commit(&self, root: &Path, lock: &Lock) -> Result<()> {
        if !self.folder.exists() {
            return Ok(());
        }
        let mut new = self.folders_of(root, lock);
        new.retain(|folder| self.find(folder).is_some_and(|found| found != *folder));
        if self.is_read_only {
            // Without their compiled files, libraries are read from source.
            let lacking = new.iter().find(|folder| folder.starts_with(self.store.sources()));
            return lacking.and_then(|folder| folder.file_name()).map_or(Ok(()), |name| {
                let (store, name) = (self.store.root().display(), name.display());
                Err(error!("the store {store} is read-only, and lacks {name}").help(ELSEWHERE))
            });
        }
        let staged: Vec<PathBuf> = new.iter().map(|folder| self.staged_path(folder)).collect();
        parallel::try_map(&staged, parallel::cores(), |folder| integrity::record(folder))?;
        // A folder must be complete once it is in the store, so its files must reach the disk
        // before the rename.
        files::sync_trees(staged)?;
        for folder in &new {
            folder.parent().map(files::create_folder).transpose()?;
            let was_damaged = self.damaged().insert(folder.clone(), false) == Some(true);
            if was_damaged {
                self.discard(folder)?;
            }
            fs::rename(self.staged_path(folder), folder).cannot("create", folder)?;
            if was_damaged {
                self.terminal.status("Repaired", folder.display());
            }
        }
        // The renames must reach the disk too, before a lock refers to the folders.
        let parents: BTreeSet<&Path> = new.iter().filter_map(|folder| folder.parent()).collect();
        parents.into_iter().chain([self.store.root()]).try_for_each(files::sync)
    }

    /// Moves a folder out of the store in one step, so that a kill cannot leave half of it there.
    fn discard(&self, folder: &Path) -> Result<()> {
        let discarded = self.staged_path(folder).with_added_extension("discarded");
        discarded.parent().map(files::create_folder).transpose()?;
        fs::rename(folder, discarded).cannot("remove", folder)
    }

    /// Records the project in the store, so that `clean` keeps the packages that it uses.
    pub(super) fn remember_project(&self, root: &Path) -> Result<()> {
        if self.is_read_only {
            return Ok(());
        }
        let root = root.as_os_str().as_encoded_bytes();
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
            let root = &PathBuf::from(stklos_os::path::from_bytes(bytes));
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
                self.discard(&folder)?;
                count += usize::from(folder.starts_with(self.store.sources()));
            }
        }
        Ok(count)
    }
}

fn lost_library(top: &Path, package: &LockedPackage) -> Option<String> {
    let mut libraries = package.libraries.iter().flat_map(|library| LibraryName::parse(library));
    let lost = libraries.find(|library| library.find_in(&top.join(&package.lib)).is_none());
    lost.map(|library| format!("{library} is missing"))
}

impl Drop for Staging {
    fn drop(&mut self) {
        // The next run clears it if this fails.
        let _ = fs::remove_dir_all(&self.folder);
        termination::set_staging_folder(None);
    }
}

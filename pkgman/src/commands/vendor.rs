//! `vendor`.

use std::path::PathBuf;

use stklos_core::project::{Store, VENDOR_FOLDER};

use crate::error::Result;
use crate::install::{Staging, Unlock, vendor};
use crate::journal::Changes;
use crate::manager::{Manager, Scope};
use crate::package::title;

impl Manager {
    /// Copies the locked packages into the project, which then needs neither network nor store for
    /// them. Copies that are damaged are replaced, and those that the lock no longer names removed.
    pub fn vendor(&self) -> Result<()> {
        let (staging, scope) = self.begin_in_project()?;
        let copies = scope.lock.packages.iter().filter_map(|it| vendor::copy_of(&scope.root, it));
        let damaged = Vec::from_iter(copies.filter(|it| vendor::damage(it).is_some()));
        // They stay until their packages have been got from elsewhere, which may fail.
        self.store.pass_over(damaged.clone());
        let outcome = self.make_copies(&staging, &scope, &damaged);
        self.store.pass_over(Vec::new());
        outcome
    }

    fn make_copies(&self, staging: &Staging, scope: &Scope, damaged: &[PathBuf]) -> Result<()> {
        let lock = self.plan(staging, scope, &scope.requests(), &Unlock::NONE)?.lock;

        // The copies are made from the store, so the packages must be there first.
        staging.commit(&scope.root, &lock)?;
        let (mut changes, mut wanted, mut added) = (Changes::default(), Vec::new(), Vec::new());
        for package in &lock.packages {
            let Some(copy) = Store::vendor_folder(&scope.root, package) else { continue };
            if !copy.is_dir() || damaged.contains(&copy) {
                let stored = self.store.stored_folder(package);
                changes.add_folder(&copy, move |place| vendor::write(&stored, place));
                added.push(package);
            }
            wanted.push(copy);
        }
        if !added.is_empty() {
            vendor::add_notices(&scope.root, &mut changes)?;
        }
        for copy in vendor::copies(&scope.root).iter().filter(|copy| !wanted.contains(copy)) {
            match vendor::damage(copy) {
                None => changes.remove(copy),
                Some(damage) => self.terminal.warning(format_args!(
                    "{} is no longer needed, but stays since it may hold your edits: {damage}",
                    copy.display()
                )),
            }
        }
        self.commit_with(staging, scope, &lock, changes)?;
        added.into_iter().for_each(|package| self.terminal.status("Vendored", title(package)));

        for package in lock.packages.iter().filter(|package| package.checksum.is_none()) {
            let folder = self.store.package_folder(&scope.root, package);
            if !folder.starts_with(&scope.root) {
                let (package, folder) = (title(package), folder.display());
                self.terminal.warning(format_args!(
                    "{package} is not copied: it is used in place, from {folder}"
                ));
            }
        }
        let count = if wanted.len() == 1 {
            "1 package is".to_owned()
        } else {
            format!("{} packages are", wanted.len())
        };
        self.terminal.status("Finished", format_args!("{count} in {VENDOR_FOLDER}/"));
        Ok(())
    }
}

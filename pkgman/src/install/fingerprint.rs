//! Telling, from the files' sizes and times alone, that a build has nothing to do.
//!
//! After a build, the paths that it depended on are recorded with one digest of their states. While
//! that holds, nothing needs to be resolved, read or hashed. If it does not, the build goes by the
//! files' contents as usual, so a change of time alone compiles nothing.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use sha2::{Digest, Sha256};
use stklos_core::project::{LOCK_FILE, MANIFEST_FILE, Origin, Store, VENDOR_FOLDER};
use stklos_os::file::Stamp;
use stklos_os::path::from_bytes;

use super::work_folder;
use crate::error::Result;
use crate::files;
use crate::manager::{Manager, Scope};
use crate::package::tree::source_walk;

/// How far a file's time may lag behind the clock, where times have fractions of a second and where
/// they do not.
const TICK: Duration = Duration::from_millis(20);
const COARSE_TICK: Duration = Duration::from_secs(2);

pub struct Fingerprint<'a> {
    manager: &'a Manager,
    scope: &'a Scope,
    /// Each selection of members has a record of its own.
    file: PathBuf,
}

impl<'a> Fingerprint<'a> {
    pub fn of(manager: &'a Manager, scope: &'a Scope) -> Result<Fingerprint<'a>> {
        let selected = Vec::from_iter(manager.selected(scope)?.iter().map(|it| it.name()));
        let folder = Store::work_folder(&scope.root).join(work_folder::FINGERPRINTS);
        Ok(Fingerprint {
            manager,
            scope,
            file: folder.join(&files::sha256(selected.join(" "))[..16]),
        })
    }

    pub fn is_unchanged(&self) -> bool {
        let record = fs::read(&self.file).unwrap_or_default();
        let mut parts = record.split(|&byte| byte == 0);
        let recorded = parts.next().unwrap_or_default();
        let states = parts.map(|path| Path::new(&from_bytes(path)).metadata().ok());
        !recorded.is_empty() && self.digest(states).as_bytes() == recorded
    }

    /// For a build that began at `start` and has succeeded. Without a record the next one is only
    /// slower, so failing to make one fails nothing.
    pub fn record(&self, start: SystemTime) {
        let Some(paths) = self.paths() else { return };
        let states = Vec::from_iter(paths.iter().map(|path| path.metadata().ok()));
        let written =
            [self.manager.store.root(), &Store::work_folder(&self.scope.root)].map(Path::to_owned);
        let is_input = |path: &Path| {
            !path.ends_with(LOCK_FILE) && !written.iter().any(|it| path.starts_with(it))
        };
        // A file that changed after the build had read it would pass for built.
        let is_unsure = |(path, state): (&PathBuf, &Option<Metadata>)| {
            is_input(path) && state.as_ref().is_some_and(|it| may_have_changed_since(it, start))
        };
        if paths.iter().zip(&states).any(is_unsure) {
            return;
        }
        let mut record = self.digest(states.into_iter()).into_bytes();
        paths
            .iter()
            .for_each(|path| record.extend([&[0], path.as_os_str().as_encoded_bytes()].concat()));
        if work_folder::create(&self.scope.root).is_ok() {
            files::try_cache(&self.file, &record, files::PLAIN);
        }
    }

    /// Of the states, and of what is read for every build anyway.
    fn digest(&self, states: impl Iterator<Item = Option<Metadata>>) -> String {
        let mut digest = Sha256::new();
        digest.update(self.scope.lock.to_string());
        let members = self.scope.members.iter().map(|member| &*member.folder);
        let program = std::env::current_exe().unwrap_or_default();
        for path in members.chain([&*self.scope.root, self.manager.store.root(), &program]) {
            digest.update([path.as_os_str().as_encoded_bytes(), &[0]].concat());
        }
        for state in [program.metadata().ok()].into_iter().chain(states) {
            let Stamp { identity, length, changed_at } =
                state.as_ref().map(Stamp::of).unwrap_or_default();
            let numbers = [identity as i64, length as i64, changed_at.0, changed_at.1];
            numbers.iter().for_each(|number| digest.update(number.to_le_bytes()));
        }
        format!("{:x}", digest.finalize())
    }

    /// All that the build has read, looked for or written. A folder stands for its list of names.
    /// `None` if that is not known.
    fn paths(&self) -> Option<BTreeSet<PathBuf>> {
        let (store, Scope { root, lock, members, .. }) = (&self.manager.store, self.scope);
        let mut paths = self.manager.probed.paths();
        paths.extend([MANIFEST_FILE, LOCK_FILE, VENDOR_FOLDER].map(|name| root.join(name)));
        paths.extend(members.iter().map(|member| member.folder.join(MANIFEST_FILE)));
        let mut folders = Vec::from_iter(members.iter().map(|it| self.scope.library_folder(it)));
        for package in lock.packages.iter().filter(|it| self.scope.member(&it.name).is_none()) {
            let (top, mut folder) =
                (store.package_folder(root, package), store.library_folder(root, lock, package));
            let is_in_place = package.checksum.is_none();
            match &package.origin {
                // It may take settings from a workspace of its own.
                _ if is_in_place && top.join(MANIFEST_FILE).exists() => {
                    paths.extend(top.ancestors().map(|it| it.join(MANIFEST_FILE)));
                }
                // Any file of such a folder may decide what the package is.
                Origin::Path(path) if root.join(path).is_dir() => return None,
                Origin::Path(archive) => _ = paths.insert(root.join(archive)),
                _ => {}
            }
            if !is_in_place {
                folder.sources = top;
            }
            folders.push(folder);
        }
        for folder in folders.into_iter().flat_map(|it| [it.sources].into_iter().chain(it.compiled))
        {
            paths.extend(source_walk(&folder).build().flatten().map(|entry| entry.into_path()));
            paths.insert(folder);
        }
        Some(paths)
    }
}

fn may_have_changed_since(state: &Metadata, start: SystemTime) -> bool {
    let (seconds, nanoseconds) = Stamp::of(state).changed_at;
    let changed = UNIX_EPOCH + Duration::new(seconds.max(0) as u64, nanoseconds as u32);
    changed + if nanoseconds == 0 { COARSE_TICK } else { TICK } >= start
}

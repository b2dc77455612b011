//! What has changed since when, shared between the workspace and its workers.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use stklos_core::source::FileId;

use super::lookups::Lookups;

/// Grows by one with each change.
pub(super) type Revision = u64;

#[derive(Clone, Default)]
pub(super) struct Changes {
    pub revision: Revision,
    /// The revision at which a file last appeared or vanished. An import may then find another
    /// file, so older sessions are dropped.
    pub reset_at: Revision,
    pub files: FxHashMap<FileId, Change>,
}

#[derive(Clone)]
pub(super) struct Change {
    pub revision: Revision,
    /// The editor's text, which hides what is on disk.
    pub buffer: Option<Arc<str>>,
}

impl Changes {
    pub fn record(&mut self, file: FileId, buffer: Option<Arc<str>>) {
        self.revision += 1;
        self.files.insert(file, Change { revision: self.revision, buffer });
    }

    pub fn reset(&mut self) {
        self.revision += 1;
        self.reset_at = self.revision;
        self.files.retain(|_, change| change.buffer.is_some());
    }

    pub fn buffer(&self, file: FileId) -> Option<Arc<str>> {
        self.files.get(&file)?.buffer.clone()
    }

    /// Whether work that read `inputs` at `revision` would give the same result now.
    pub fn is_current(&self, revision: Revision, mut inputs: impl Iterator<Item = FileId>) -> bool {
        let is_unchanged = |file| self.files.get(&file).is_none_or(|it| it.revision <= revision);
        self.reset_at <= revision && inputs.all(is_unchanged)
    }
}

#[derive(Clone, Default)]
pub(super) struct SharedChanges {
    changes: Arc<Mutex<Changes>>,
    lookups: Arc<Mutex<Lookups>>,
}

impl SharedChanges {
    pub fn lock(&self) -> MutexGuard<'_, Changes> {
        self.changes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lookups(&self) -> MutexGuard<'_, Lookups> {
        self.lookups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy whose changes no one else sees.
    pub fn fork(&self) -> SharedChanges {
        let changes = Arc::new(Mutex::new(self.lock().clone()));
        SharedChanges { changes, lookups: self.lookups.clone() }
    }
}

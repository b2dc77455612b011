//! Hears of changes on disk from the system, and polls for those that it may not report.
//!
//! Each folder is watched alone, so that ignored trees such as `node_modules` cost nothing.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use notify::{Config, ErrorKind, Event, EventKindMask, PathOp, RecommendedWatcher, Watcher as _};
use rustc_hash::FxHashSet;

use super::{Waker, Workspace};

/// Events are gathered for this long, since one save or checkout gives many.
const DEBOUNCE: Duration = Duration::from_millis(50);
/// Analysis keeps meeting new folders, which are added to the watch no more often than this.
const UPDATE_INTERVAL: Duration = Duration::from_millis(250);
const SHORTEST_POLL_INTERVAL: Duration = Duration::from_secs(1);
/// Polling takes at most one part in this many of the time.
const POLL_SHARE: u32 = 200;
/// The same, where some folders cannot be watched.
const UNWATCHED_POLL_SHARE: u32 = 20;

struct Events {
    due: Instant,
    paths: FxHashSet<PathBuf>,
    /// The system has dropped some.
    are_incomplete: bool,
}

pub(crate) struct Watcher {
    system: Option<RecommendedWatcher>,
    events: Arc<Mutex<Option<Events>>>,
    watched: FxHashSet<PathBuf>,
    has_failed: bool,
    next_update: Instant,
    next_poll: Instant,
}

impl Watcher {
    /// `waker` is called when `next_work` may have become earlier.
    pub fn new(waker: Waker) -> Watcher {
        let events: Arc<Mutex<Option<Events>>> = Arc::default();
        let gathered = events.clone();
        let gather = move |event: notify::Result<Event>| {
            let mut gathered = gathered.lock().unwrap_or_else(PoisonError::into_inner);
            let events = gathered.get_or_insert_with(|| {
                waker();
                let due = Instant::now() + DEBOUNCE;
                Events { due, paths: FxHashSet::default(), are_incomplete: false }
            });
            match event {
                Ok(event) if !event.need_rescan() => events.paths.extend(event.paths),
                _ => events.are_incomplete = true,
            }
        };
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let now = Instant::now();
        let mut watcher = Watcher {
            system: None,
            events,
            watched: FxHashSet::default(),
            has_failed: false,
            next_update: now,
            next_poll: now + SHORTEST_POLL_INTERVAL,
        };
        match RecommendedWatcher::new(gather, config) {
            Ok(system) => watcher.system = Some(system),
            Err(cause) => watcher.fail(&cause),
        }
        watcher
    }

    /// When to call `take_events` and `poll` next.
    pub fn next_work(&self, workspace: &Workspace, polls: bool) -> Option<Instant> {
        let due = self.events().as_ref().map(|events| events.due);
        let update_watches = workspace.has_new_folders().then_some(self.next_update);
        [due, update_watches, polls.then_some(self.next_poll)].into_iter().flatten().min()
    }

    /// Tells the workspace what the system has reported, and watches the folders that are new.
    pub fn take_events(&mut self, workspace: &mut Workspace) {
        let now = Instant::now();
        let events = self.events().take_if(|events| events.due <= now);
        if let Some(Events { paths, are_incomplete, .. }) = events {
            // A folder that has been replaced needs a new watch, as do those below it.
            if are_incomplete || paths.iter().any(|path| self.watched.contains(path)) {
                let is_replaced = |folder: &PathBuf| {
                    are_incomplete || folder.ancestors().any(|it| paths.contains(it))
                };
                let replaced = self.watched.extract_if(is_replaced).map(PathOp::unwatch).collect();
                self.update(replaced);
                workspace.invalidate_watch_list();
            }
            match are_incomplete {
                true => workspace.poll_disk(),
                false => workspace.apply_disk_changes(paths.iter().map(PathBuf::as_path)),
            }
        }
        if self.next_update <= now && workspace.has_new_folders() {
            self.next_update = now + UPDATE_INTERVAL;
            self.update_watches(workspace);
        }
    }

    /// A network file system, for one, reports nothing of other machines' changes.
    pub fn poll(&mut self, workspace: &mut Workspace) {
        let now = Instant::now();
        if self.next_poll <= now {
            self.next_poll = now + SHORTEST_POLL_INTERVAL;
            workspace.poll_disk();
            let share = if self.has_failed { UNWATCHED_POLL_SHARE } else { POLL_SHARE };
            self.next_poll = self.next_poll.max(now + now.elapsed() * share);
        }
    }

    fn events(&self) -> std::sync::MutexGuard<'_, Option<Events>> {
        self.events.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update_watches(&mut self, workspace: &mut Workspace) {
        let wanted = workspace.take_folders();
        let old = std::mem::replace(&mut self.watched, wanted);
        let new: Vec<_> = self.watched.difference(&old).map(PathOp::watch_non_recursive).collect();
        self.update(old.difference(&self.watched).map(PathOp::unwatch).collect());
        if !new.is_empty() {
            self.update(new);
            // Something may have happened there before the watch began.
            workspace.poll_disk();
        }
    }

    fn update(&mut self, mut operations: Vec<PathOp>) {
        while !operations.is_empty()
            && let Some(system) = &mut self.system
            && let Err(error) = system.update_paths(operations)
        {
            // A folder may have vanished, or be closed to us.
            if error.origin.is_none() || matches!(error.source.kind, ErrorKind::MaxFilesWatch) {
                return self.fail(&error.source);
            }
            operations = error.remaining;
        }
    }

    fn fail(&mut self, cause: &notify::Error) {
        if !std::mem::replace(&mut self.has_failed, true) {
            eprintln!("warning: changes on disk may be slow to show, as watching failed: {cause}");
        }
    }
}

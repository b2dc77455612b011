//! Ends cleanly on SIGTERM, which is how an editor cancels an install.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, thread};

use signal_hook::consts::SIGTERM;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// The staging folder, while this process holds the store's lock.
static DRAFTS: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The signal waits until the result is dropped, so that files which belong together all change.
pub fn postpone() -> MutexGuard<'static, Option<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Names the folder to remove if the signal comes.
pub(super) fn set_drafts(folder: Option<PathBuf>) {
    static LISTENER: Once = Once::new();
    *postpone() = folder;
    // Without the thread the signal ends the process at once, and the next run clears the folder.
    LISTENER.call_once(|| drop(thread::Builder::new().spawn(listen)));
}

fn listen() {
    if Signals::new([SIGTERM]).is_ok_and(|mut signals| signals.forever().next().is_some()) {
        let drafts = postpone();
        let _ = drafts.as_ref().map(fs::remove_dir_all);
        let _ = emulate_default_handler(SIGTERM);
    }
}

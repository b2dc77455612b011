//! Ends cleanly on SIGTERM, which is how an editor cancels an install.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, thread};

use signal_hook::consts::SIGTERM;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// The staging folder, while this process holds the store's lock.
static STAGING_FOLDER: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Delays the handling of SIGTERM until the guard is dropped, so that a lock and a manifest change
/// together.
pub fn postpone() -> MutexGuard<'static, Option<PathBuf>> {
    STAGING_FOLDER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Names the folder to remove if the signal comes.
pub(super) fn set_staging_folder(folder: Option<PathBuf>) {
    static LISTENER: Once = Once::new();
    *postpone() = folder;
    // Without the thread the signal ends the process at once, and the next run clears the folder.
    LISTENER.call_once(|| drop(thread::Builder::new().spawn(listen)));
}

fn listen() {
    if Signals::new([SIGTERM]).is_ok_and(|mut signals| signals.forever().next().is_some()) {
        let staging_folder = postpone();
        let _ = staging_folder.as_ref().map(fs::remove_dir_all);
        let _ = emulate_default_handler(SIGTERM);
    }
}

//! Ends cleanly on SIGTERM, which is how an editor cancels an install.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use stklos_os::signal;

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
    // Where this fails, the next run clears the folder.
    LISTENER.call_once(|| {
        signal::before_termination(|| {
            let staging_folder = postpone();
            let _ = staging_folder.as_ref().map(fs::remove_dir_all);
            staging_folder
        });
    });
}

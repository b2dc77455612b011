//! Read-only copies of the embedded standard library, so that any editor can open its files.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs, io};

use stklos_core::project::replace_file;
use stklos_core::source::{FileId, STANDARD_FOLDER, Source};
use stklos_os::path::canonical;
use tempfile::TempDir;

/// A temporary folder, made when it is first needed and removed when the server ends.
#[derive(Clone, Default)]
pub struct Scratch(Arc<Mutex<Option<TempDir>>>);

impl Scratch {
    fn folder(&self) -> Option<PathBuf> {
        let mut folder = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if folder.is_none() {
            *folder = TempDir::with_prefix("stklos-lsp-").ok();
        }
        Some(folder.as_ref()?.path().to_owned())
    }

    pub fn remove(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

pub struct StandardFiles {
    /// In the user's cache, or in the scratch folder once that has failed.
    folder: Option<PathBuf>,
    scratch: Scratch,
}

impl StandardFiles {
    pub fn new(scratch: Scratch) -> StandardFiles {
        let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
        let usual = env::home_dir().map(|home| home.join(".cache"));
        let cache = [chosen, usual].into_iter().flatten().find(|it| it.is_absolute());
        // Two builds of one version must not overwrite each other's files.
        let name = format!("stklos/sources/{}", stklos_lib::EDITION);
        StandardFiles { folder: cache.map(|cache| cache.join(name)), scratch }
    }

    /// The standard file of which the real path `path` is the copy.
    pub fn original_of(&self, path: &Path) -> Option<FileId> {
        let name = path.strip_prefix(canonical(self.folder.as_ref()?).ok()?).ok()?;
        Some(FileId::of(&Path::new(STANDARD_FOLDER).join(name)))
    }

    pub fn copy_of(&mut self, source: &Source) -> Option<PathBuf> {
        let name = source.file.standard_name()?;
        let copy_to = |folder: &PathBuf| write_read_only(folder.join(name), &source.text).ok();
        self.folder.as_ref().and_then(copy_to).or_else(|| {
            self.folder = Some(self.scratch.folder()?.join("sources"));
            self.folder.as_ref().and_then(copy_to)
        })
    }

    /// A file that shows the result of a command.
    pub fn view(&self, name: &str, text: &str) -> Option<PathBuf> {
        write_read_only(self.scratch.folder()?.join(name), text).ok()
    }
}

fn write_read_only(path: PathBuf, text: &str) -> io::Result<PathBuf> {
    if fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
        return Ok(path);
    }
    let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    fs::create_dir_all(folder)?;
    replace_file(&path, text.as_bytes(), 0o400, |_| Ok(()))?;
    Ok(path)
}

//! The list of checksums in each folder of the store, by which damage is noticed.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use stklos_os::path::with_slashes;

use crate::error::{IoContext, Result};
use crate::files;
use crate::library::LibraryName;

/// A line for each file: its SHA-256, its size and its path.
const CHECKSUMS_FILE: &str = ".stklos-checksums";

#[derive(Clone, Copy, PartialEq)]
pub enum Check {
    Contents,
    /// Reads no file, and so takes no longer for a large package.
    Sizes,
}

/// Lists the files that `folder` has now.
pub fn record(folder: &Path) -> Result<()> {
    let list = folder.join(CHECKSUMS_FILE);
    files::remove_file(&list)?;
    let mut lines = String::new();
    for name in files_below(folder) {
        let path = folder.join(&name);
        let bytes = fs::read(&path).cannot("read", &path)?;
        lines += &format!("{} {} {name}\n", files::sha256(&bytes), bytes.len());
    }
    files::write_new(&list, lines.as_bytes(), files::READ_ONLY)
}

/// False for a folder that an earlier release stored.
pub fn is_recorded(folder: &Path) -> bool {
    folder.join(CHECKSUMS_FILE).exists()
}

/// What has happened to a folder since it was recorded, if anything.
pub fn damage(folder: &Path, check: Check) -> Option<String> {
    let unreadable = || Some(format!("{CHECKSUMS_FILE} cannot be read"));
    let Ok(lines) = fs::read_to_string(folder.join(CHECKSUMS_FILE)) else { return unreadable() };
    let mut unlisted = files_below(folder);
    for line in lines.lines() {
        let [checksum, size, name] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            return unreadable();
        };
        if !unlisted.remove(name) {
            return Some(format!("{name} is missing"));
        }
        let path = folder.join(name);
        let has_size = path.metadata().is_ok_and(|it| it.is_file() && it.len().to_string() == size);
        let has_contents = || fs::read(&path).is_ok_and(|it| files::sha256(it) == checksum);
        if !has_size || (check == Check::Contents && !has_contents()) {
            return Some(format!("{name} has changed"));
        }
    }
    // A file that no import can find, such as one of a file manager, does no harm.
    let can_be_loaded = |name: &String| {
        !name.starts_with('.') && (name.ends_with(".ostk") || LibraryName::of_file(name).is_some())
    };
    unlisted.into_iter().find(can_be_loaded).map(|name| format!("{name} has been added"))
}

fn files_below(folder: &Path) -> BTreeSet<String> {
    let (mut names, mut pending) = (BTreeSet::new(), vec![folder.to_owned()]);
    while let Some(next) = pending.pop() {
        for entry in fs::read_dir(next).into_iter().flatten().flatten() {
            let path = entry.path();
            match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                true => pending.push(path),
                false => {
                    names.extend(path.strip_prefix(folder).map(|it| with_slashes(it).into_owned()))
                }
            }
        }
    }
    names
}

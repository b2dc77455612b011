//! Changes to several files that are made together, even if the process is killed.
//!
//! A journal in a locked folder lists the changes, and each new file is written beside the one that
//! it replaces. Renaming the journal commits them. Whoever next locks the folder carries out a
//! committed journal, and discards any other.
//!
//! A journal may come with a stranger's repository. So it holds no contents, and a step counts only
//! if its new file is there: it can do nothing in a folder to which its author could not write.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use stklos_os::file::OpenOptionsExt;
use stklos_os::path::{canonical, from_bytes};

use crate::error::{IoContext, Result, error};
use crate::files::{self, Destination};
use crate::{Terminal, parallel};

const PREPARED: &str = ".tmp-stklos-prepared";
const COMMITTED: &str = ".tmp-stklos-committed";
/// Room for half a million steps.
const LARGEST_BYTES: u64 = 64 << 20;

/// Files and folders to write or remove, in order.
#[derive(Default)]
pub struct Changes(Vec<(Destination, Content)>);

enum Content {
    File(Vec<u8>),
    /// With the function that fills it.
    Folder(Box<FolderWriter>),
    Nothing,
}

type FolderWriter = dyn Fn(&Path) -> Result<()> + Sync;

pub struct Step {
    action: Action,
    path: PathBuf,
    /// Of the file as it was, so that a later edit by hand is not overwritten.
    old_checksum: String,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
enum Action {
    CreateFolder = b'f',
    Replace = b'w',
    Remove = b'r',
}

impl Changes {
    /// As [`files::replace`].
    pub fn replace(&mut self, path: &Path, bytes: impl Into<Vec<u8>>, mode: u32) -> Result<()> {
        let bytes = bytes.into();
        self.0.extend(
            Destination::unless_same(path, &bytes, mode)?.map(|it| (it, Content::File(bytes))),
        );
        Ok(())
    }

    /// A folder, in place of any that is there. `write` gets the place at which to make it.
    pub fn add_folder(
        &mut self,
        path: &Path,
        write: impl Fn(&Path) -> Result<()> + Sync + 'static,
    ) {
        self.0.push((Destination::new(path.to_owned()), Content::Folder(Box::new(write))));
    }

    /// A file, or a folder with all that is in it.
    pub fn remove(&mut self, path: &Path) {
        self.0.push((Destination::new(path.to_owned()), Content::Nothing));
    }

    /// Makes all the changes, or none. The caller holds the [`lock`] of `folder`.
    pub fn apply(self, folder: &Path) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let steps = self.steps();
        // One rename needs no commit to be whole, but replacing a folder takes two.
        let commits = match &self.0[..] {
            [(destination, Content::Folder(_))] => is_folder(&destination.path),
            all => all.len() > 1,
        };
        if let Err(error) = self.prepare(folder, &steps, commits) {
            // The next run tries again if this fails.
            let _ = undo(folder, &steps);
            return Err(error);
        }
        finish(folder, if commits { COMMITTED } else { PREPARED }, &steps)
    }

    fn steps(&self) -> Vec<Step> {
        let paths = || self.0.iter().map(|(destination, _)| &destination.path);
        let absent =
            paths().flat_map(|path| path.ancestors().skip(1).take_while(|it| !it.exists()));
        let folders = absent.collect::<BTreeSet<_>>().into_iter();
        let folders = folders.map(|folder| (Action::CreateFolder, folder));
        let files = self.0.iter().map(|(destination, content)| match content {
            Content::Nothing => (Action::Remove, &*destination.path),
            _ => (Action::Replace, &*destination.path),
        });
        let step = |(action, path): (Action, &Path)| Step {
            action,
            path: path.to_owned(),
            old_checksum: checksum_of(path),
        };
        folders.chain(files).map(step).collect()
    }

    fn prepare(&self, folder: &Path, steps: &[Step], commits: bool) -> Result<()> {
        let journal = folder.join(PREPARED);
        create(&journal, &encode(folder, steps), files::PLAIN)
            .cannot("write", &self.0[0].0.path)?;
        parallel::try_map(&self.0, parallel::IO_THREADS, |(destination, content)| {
            let (path, new) = (&destination.path, new_file(&destination.path));
            path.parent().map(files::create_folder).transpose()?;
            delete(&new)?;
            let write = |bytes| {
                let file = create(&new, bytes, destination.mode);
                file.and_then(|file| destination.finish(&file)).cannot("write", path)
            };
            match content {
                Content::File(bytes) => write(bytes),
                Content::Folder(fill) => {
                    fill(&new).and_then(|()| files::sync_trees(vec![new.clone()]))
                }
                Content::Nothing if is_folder(path) => files::create_folder(&new),
                Content::Nothing => write(&[]),
            }
        })?;
        if commits {
            files::sync(&journal)?;
            sync_parents(steps)?;
            fs::rename(&journal, folder.join(COMMITTED)).cannot("write", &journal)?;
            files::sync(folder)?;
        }
        Ok(())
    }
}

/// Waits until no other run holds `folder`, and settles what a killed one left there.
pub fn lock(folder: &Path, terminal: Terminal) -> Result<File> {
    let lock = files::lock_folder(folder, terminal)?;
    recover(folder, terminal).map(|()| lock)
}

/// Whether a run was killed in `folder` after it had committed its changes, or is still at work.
pub fn is_committed(folder: &Path) -> bool {
    folder.join(COMMITTED).symlink_metadata().is_ok()
}

/// As `lock`, for a command that only reads. It does not wait, and it goes on whatever happens.
pub fn settle(folder: &Path, terminal: Terminal) {
    if (is_committed(folder) || folder.join(PREPARED).exists())
        && let Ok(lock) = File::open(folder)
        && lock.try_lock().is_ok()
        && let Err(error) = recover(folder, terminal)
    {
        terminal.warning(error);
    }
}

fn recover(folder: &Path, terminal: Terminal) -> Result<()> {
    let recovered = || {
        if let Some(mut steps) = read(folder, COMMITTED)? {
            let is_edited = |step: &mut Step| {
                let is_half_done = is_folder(&old_folder(&step.path)) && !step.path.exists();
                new_file(&step.path).exists()
                    && !is_half_done
                    && checksum_of(&step.path) != step.old_checksum
            };
            for Step { action, path, .. } in steps.extract_if(.., is_edited) {
                if action == Action::Replace {
                    let path = path.display();
                    terminal.warning(format_args!(
                        "{path} has changed since a run was interrupted, and stays as it is"
                    ));
                }
                delete(&new_file(&path))?;
            }
            finish(folder, COMMITTED, &steps)?;
            terminal.status("Finished", format_args!("an interrupted run in {}", folder.display()));
        }
        read(folder, PREPARED)?.map_or(Ok(()), |steps| undo(folder, &steps))
    };
    recovered().map_err(|error| {
        let help =
            format!("mend that, or give it up by deleting {}/.tmp-stklos-*", folder.display());
        error.within("cannot finish an interrupted run").help(help)
    })
}

fn finish(folder: &Path, journal: &str, steps: &[Step]) -> Result<()> {
    for Step { action, path, .. } in steps {
        let new = new_file(path);
        match action {
            Action::Replace => {
                let old = old_folder(path);
                if is_folder(&new) && is_folder(path) {
                    delete(&old)?;
                    fs::rename(path, &old).cannot("replace", path)?;
                }
                if new.exists() {
                    fs::rename(&new, path).cannot("write", path)?;
                }
                if is_folder(&old) {
                    files::remove_folder(&old)?;
                }
            }
            Action::Remove if new.exists() => {
                // Moved first, so that a kill cannot leave half a folder.
                if path.symlink_metadata().is_ok() {
                    fs::rename(path, &new).cannot("remove", path)?;
                }
                delete(&new)?;
            }
            _ => {}
        }
    }
    sync_parents(steps)?;
    files::remove_file(&folder.join(journal))?;
    // If a committed journal came back after a power cut, it would commit a later run's files.
    if journal == COMMITTED { files::sync(folder) } else { Ok(()) }
}

fn undo(folder: &Path, steps: &[Step]) -> Result<()> {
    for Step { action, path, .. } in steps.iter().rev() {
        let is_inside =
            path.starts_with(folder) && path.components().all(|part| part != Component::ParentDir);
        match action {
            // It stays if anything else has come into it.
            Action::CreateFolder if is_inside => drop(fs::remove_dir(path)),
            Action::CreateFolder => {}
            Action::Replace | Action::Remove => delete(&new_file(path))?,
        }
    }
    files::remove_file(&folder.join(PREPARED))
}

/// Where the new content of `path` waits. For a removal, an empty file or folder does.
fn new_file(path: &Path) -> PathBuf {
    let name = files::sha256(path.file_name().unwrap_or_default().as_encoded_bytes());
    path.with_file_name(format!(".tmp-stklos-{name:.16}"))
}

/// Where a folder waits while another takes its place, since no rename replaces a full one.
fn old_folder(path: &Path) -> PathBuf {
    new_file(path).with_added_extension("old")
}

/// Never writes through a link.
fn create(path: &Path, bytes: &[u8], mode: u32) -> std::io::Result<File> {
    let mut file = File::options().write(true).create_new(true).mode(mode).open(path)?;
    file.write_all(bytes).map(|()| file)
}

fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
}

fn delete(path: &Path) -> Result<()> {
    if is_folder(path) { files::remove_folder(path) } else { files::remove_file(path) }
}

/// That of a folder is of the names in it.
fn checksum_of(path: &Path) -> String {
    let names = files::entries(path);
    let names = names.iter().flat_map(|it| it.file_name().unwrap_or_default().as_encoded_bytes());
    let bytes = path.is_file().then(|| fs::read(path).ok()).flatten();
    files::sha256(bytes.unwrap_or_else(|| names.copied().collect()))
}

fn sync_parents(steps: &[Step]) -> Result<()> {
    let parents: BTreeSet<&Path> = steps.iter().filter_map(|step| step.path.parent()).collect();
    parents.into_iter().filter(|parent| parent.is_dir()).try_for_each(files::sync)
}

/// Each step is its action's letter, the checksum, the path and a zero byte. Paths start at
/// `folder` where they can, since it may be moved before the next run.
pub fn encode(folder: &Path, steps: &[Step]) -> Vec<u8> {
    let real_folder = canonical(folder).unwrap_or_else(|_| folder.to_owned());
    let encoded = steps.iter().flat_map(|Step { action, path, old_checksum }| {
        let inner = path.strip_prefix(folder).or_else(|_| path.strip_prefix(&real_folder));
        let path = inner.unwrap_or(path).as_os_str().as_encoded_bytes();
        [&[*action as u8], old_checksum.as_bytes(), path, &[0]].concat()
    });
    encoded.collect()
}

fn read(folder: &Path, journal: &str) -> Result<Option<Vec<Step>>> {
    let path = folder.join(journal);
    let Ok(metadata) = path.symlink_metadata() else { return Ok(None) };
    if metadata.len() > LARGEST_BYTES {
        return Err(error!("{} is over the limit of {} MiB", path.display(), LARGEST_BYTES >> 20));
    }
    let bytes =
        if metadata.is_file() { fs::read(&path).cannot("read", &path)? } else { Vec::new() };
    Ok(Some(decode(folder, &bytes)))
}

/// A step that was cut off is passed over: no file had been written for it yet.
pub fn decode(folder: &Path, bytes: &[u8]) -> Vec<Step> {
    let step = |record: &[u8]| {
        let (letter, rest) = record.strip_suffix(&[0])?.split_first()?;
        let (checksum, path) = rest.split_at_checked(64)?;
        // Git keeps a repository from bringing its own `.git`, and so must we.
        let path = PathBuf::from(from_bytes(path));
        path.file_name().filter(|name| !name.eq_ignore_ascii_case(".git"))?;
        let actions = [Action::CreateFolder, Action::Replace, Action::Remove];
        Some(Step {
            action: actions.into_iter().find(|action| *action as u8 == *letter)?,
            path: folder.join(path),
            old_checksum: String::from_utf8_lossy(checksum).into_owned(),
        })
    };
    bytes.split_inclusive(|byte| *byte == 0).filter_map(step).collect()
}

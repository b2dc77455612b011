//! The editor's buffers, whose text hides what is on disk.
//!
//! Imports find a buffer that has no file if it is new or modified, since the user is about to save
//! it. They do not find an unmodified buffer whose file was deleted: that would hide the fact that
//! the program can no longer run.

use std::sync::Arc;

use stklos_core::Diagnostic;
use stklos_core::source::{FileId, Source};

use super::manifests::is_project_file;
use super::{Workspace, catalogue};

/// What is known of the file behind a buffer.
#[derive(Default)]
pub(super) struct DiskState {
    /// The last text that the file was seen to have.
    on_disk: Option<Arc<str>>,
    /// The last text on which the buffer and the file agreed. A buffer that still has it is
    /// unmodified, though the file has changed since and the editor has not reloaded it.
    unmodified: Option<Arc<str>>,
    is_missing: bool,
    encoding_fault: Option<Diagnostic>,
}

impl DiskState {
    fn is_unmodified(&self, text: &str) -> bool {
        // Some editors give other line ends than the file has.
        let mut versions = self.on_disk.iter().chain(&self.unmodified);
        versions.any(|version| version.lines().eq(text.lines()))
    }
}

impl Workspace {
    /// Gives a file a text that hides what is on disk.
    pub fn set_text(&mut self, file: FileId, text: Arc<str>) {
        self.documents.remove(&file);
        if is_project_file(file) {
            return self.set_project_text(file, Some(text));
        }
        let is_new = !self.is_open(file);
        self.changes.lock().record(file, Some(text.clone()));
        let mut is_same = false;
        if is_new {
            self.open.insert(file, DiskState::default());
            self.reload_disk_state(file);
            let is_current = !file.path().is_absolute() || self.lookups().is_current(file.path());
            is_same = is_current && self.open[&file].on_disk == Some(text);
            self.track(file);
        }
        self.unpublished.insert(file);
        if !is_same {
            self.mark_changed(file);
        }
        if self.graph.unit(file).is_none() {
            self.mark_stale(file);
        }
        self.follow_unsaved(file);
    }

    /// Goes back to what is on disk.
    pub(crate) fn close(&mut self, file: FileId) {
        self.documents.remove(&file);
        if is_project_file(file) {
            return self.set_project_text(file, None);
        }
        if self.open.remove(&file).is_none() {
            return;
        }
        let buffer = self.changes.lock().buffer(file);
        self.changes.lock().record(file, None);
        self.unpublished.insert(file);
        if text_on_disk(file) != buffer {
            self.mark_changed(file);
        }
        self.drop_if_unwanted(file);
        self.follow_unsaved(file);
    }

    pub(crate) fn is_open(&self, file: FileId) -> bool {
        self.open.contains_key(&file)
    }

    /// Records that the editor has saved the buffer. The file may have changed again since.
    pub(crate) fn mark_saved(&mut self, file: FileId) {
        let text = self.changes.lock().buffer(file);
        if let Some(saved) = self.open.get_mut(&file) {
            (saved.on_disk, saved.unmodified) = (text.clone(), text);
            self.follow_unsaved(file);
        }
    }

    pub(crate) fn is_unmodified(&self, file: FileId) -> bool {
        let text = self.changes.lock().buffer(file);
        self.open.get(&file).zip(text).is_some_and(|(saved, text)| saved.is_unmodified(&text))
    }

    /// Whether the file is gone, and only an unmodified buffer is left of it.
    pub(crate) fn has_vanished(&self, file: FileId) -> bool {
        self.open.get(&file).is_some_and(|saved| saved.is_missing) && self.is_unmodified(file)
    }

    /// The error if the saved file cannot be decoded. The editor may guess an encoding and send
    /// valid text, but the compiler would still refuse the file.
    pub(crate) fn encoding_fault(&self, file: FileId) -> Option<Diagnostic> {
        self.open.get(&file)?.encoding_fault.clone()
    }

    /// Reads the file behind a buffer, if it has one.
    pub(super) fn reload_disk_state(&mut self, file: FileId) {
        let text = self.changes.lock().buffer(file);
        let Some((saved, text)) = self.open.get_mut(&file).zip(text) else { return };
        saved.is_missing = file.path().is_absolute() && !file.path().is_file();
        let now = read_from_disk(file);
        // An error with an empty span is about reading the file, and not about its encoding.
        let fault = now.clone().err().filter(|fault| !fault.span.range().is_empty());
        if fault != saved.encoding_fault {
            saved.encoding_fault = fault;
            self.unpublished.insert(file);
        }
        if let Ok(now) = now {
            if saved.is_unmodified(&text) {
                saved.unmodified = Some(text);
            }
            saved.on_disk = Some(now);
        }
    }

    /// Decides whether imports find this buffer in place of a missing file. True if that has
    /// changed.
    pub(super) fn update_unsaved(&mut self, file: FileId) -> bool {
        let is_missing = self.open.get(&file).is_some_and(|saved| saved.is_missing);
        let is_unsaved = is_missing && !self.is_unmodified(file);
        let unsaved = &mut self.changes.lookups().unsaved;
        let has_changed = if is_unsaved { unsaved.insert(file) } else { unsaved.remove(&file) };
        self.is_advice_stale |= has_changed || is_missing && !is_unsaved;
        has_changed
    }

    fn follow_unsaved(&mut self, file: FileId) {
        if self.update_unsaved(file) {
            self.recheck_same_name(file);
        }
    }
}

/// `None` also for a file that cannot be decoded, which no buffer can equal.
pub(crate) fn text_on_disk(file: FileId) -> Option<Arc<str>> {
    read_from_disk(file).ok()
}

fn read_from_disk(file: FileId) -> Result<Arc<str>, Diagnostic> {
    match file.standard_name().and_then(catalogue::standard_text) {
        Some(text) => Ok(text.into()),
        None => Source::read_regular(file.path()).map(|source| source.text),
    }
}

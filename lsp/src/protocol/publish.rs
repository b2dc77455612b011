//! Publishes diagnostics as they change, and the progress of indexing.

use std::thread;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::diagnostic::Severity;
use stklos_core::source::{FileId, Span};
use tower_lsp_server::ls_types::notification::PublishDiagnostics;
use tower_lsp_server::ls_types::request::{
    InlayHintRefreshRequest, SemanticTokensRefresh, WorkspaceDiagnosticRefresh,
};
use tower_lsp_server::ls_types::*;

use super::convert::path_of;
use super::engine::Server;
use super::outbox::Progress;
use crate::features::semantic_tokens::inactive_code;
use crate::workspace::{is_project_file, standard_libraries};

/// After the first indexing, less work than this gets no progress bar.
const LARGE_BACKLOG: usize = 200;
/// More would bury the editor, and help no one.
const MOST_DIAGNOSTICS: usize = 1000;

#[derive(Default)]
pub struct Publisher {
    /// The open files that have changed, which are analysed before anything else.
    pub edited: Vec<FileId>,
    /// The diagnostics last sent for each URI of a file. Empty lists are not kept.
    shown: FxHashMap<FileId, Vec<PublishDiagnosticsParams>>,
    /// What the client last pulled for each of its open documents.
    pulled: FxHashMap<Uri, Vec<Diagnostic>>,
    /// The manifests and locks that have diagnostics.
    project_files: FxHashSet<FileId>,
    indexing: Option<Indexing>,
    has_indexed: bool,
}

impl Publisher {
    pub fn note_edit(&mut self, file: FileId) {
        if !self.edited.contains(&file) {
            self.edited.push(file);
        }
    }
}

struct Indexing {
    progress: Progress,
    total: usize,
    percentage: u32,
}

impl Server {
    pub(super) fn publish_edited(&mut self) {
        while let Some(file) = self.publisher.edited.pop() {
            if is_project_file(file) {
                self.publish_project_diagnostics(Some(file));
            } else if self.workspace.is_open(file) {
                let diagnostics = self.diagnostics_of(file);
                self.workspace.mark_published(file);
                self.send_diagnostics(file, diagnostics, true);
            }
        }
    }

    pub(super) fn publish_the_rest(&mut self) {
        let is_settled = self.workspace.backlog() == 0;
        let mut due = self.workspace.take_unpublished();
        // A manifest gets its diagnostics elsewhere, even if some Scheme code includes it.
        due.retain(|&file| !is_project_file(file));
        if due.iter().any(|&file| self.workspace.is_open(file)) {
            self.ask_for_refresh();
        }
        for file in due {
            let diagnostics = self.diagnostics_of(file);
            self.send_diagnostics(file, diagnostics, false);
        }
        if is_settled {
            self.publish_project_diagnostics(None);
        }
        self.report_progress();
    }

    /// Asks the client to fetch semantic tokens and inlay hints again, since a change in another
    /// file can alter them.
    fn ask_for_refresh(&self) {
        if self.client_support.refreshes_tokens {
            self.outbox.request::<SemanticTokensRefresh>(());
        }
        if self.client_support.refreshes_hints {
            self.outbox.request::<InlayHintRefreshRequest>(());
        }
    }

    fn diagnostics_of(&mut self, file: FileId) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        if self.workspace.is_reported(file) {
            let found = self.workspace.diagnostics(file);
            diagnostics.extend(found.iter().take(MOST_DIAGNOSTICS).map(|it| self.diagnostic(it)));
            diagnostics.extend(self.workspace.encoding_fault(file).map(|it| self.diagnostic(&it)));
        }
        if self.workspace.is_open(file) && self.client_support.dims {
            for span in inactive_code(&mut self.workspace, file) {
                let message = "this `cond-expand` clause is not taken";
                let note = stklos_core::Diagnostic::error(span, "inactive-code", message);
                let note = stklos_core::Diagnostic { severity: Severity::Hint, ..note };
                diagnostics.push(self.diagnostic(&note));
            }
        }
        diagnostics
    }

    fn publish_project_diagnostics(&mut self, edited: Option<FileId>) {
        let found = self.workspace.workspace_project_diagnostics();
        let files: FxHashSet<FileId> = found.iter().map(|it| it.span.file).chain(edited).collect();
        let earlier = std::mem::replace(&mut self.publisher.project_files, files.clone());
        for &file in files.union(&earlier) {
            self.workspace.forget_document(file);
            let own = found.iter().filter(|diagnostic| diagnostic.span.file == file);
            let diagnostics = own.map(|diagnostic| self.diagnostic(diagnostic)).collect();
            self.send_diagnostics(file, diagnostics, edited == Some(file));
        }
    }

    /// Sends a file's diagnostics under the URI of each of its tabs, or under its own if it is not
    /// open. Unchanged diagnostics are sent again only if the file `was_edited`.
    fn send_diagnostics(&mut self, file: FileId, diagnostics: Vec<Diagnostic>, was_edited: bool) {
        let mut wanted = Vec::new();
        if let Some(leading) = self.tabs.leading(file) {
            wanted.extend(self.tabs.of(file).map(|tab| {
                let is_analysed = tab.text == leading.text;
                let own =
                    if is_analysed { diagnostics.clone() } else { vec![outdated(&leading.uri)] };
                PublishDiagnosticsParams::new(tab.uri.clone(), own, Some(tab.version))
            }));
        } else if !diagnostics.is_empty() {
            let uri = self.uri(file);
            wanted.extend(uri.map(|uri| PublishDiagnosticsParams::new(uri, diagnostics, None)));
        }
        if self.is_pulled(file) {
            // The client pulls by itself for the tab in which the user types.
            self.refresh_pulled(wanted.get(usize::from(was_edited)..).unwrap_or_default());
            wanted.clear();
        }
        let earlier = self.publisher.shown.remove(&file).unwrap_or_default();
        for old in earlier.iter().filter(|old| wanted.iter().all(|new| new.uri != old.uri)) {
            self.clear_diagnostics(old.uri.clone());
        }
        for new in &wanted {
            let old = earlier.iter().find(|old| old.uri == new.uri);
            if was_edited || old.map_or(&[][..], |old| &old.diagnostics) != new.diagnostics {
                self.outbox.notify::<PublishDiagnostics>(new.clone());
            }
        }
        wanted.retain(|new| !new.diagnostics.is_empty());
        if !wanted.is_empty() {
            self.publisher.shown.insert(file, wanted);
        }
    }

    /// A client shows pushed and pulled diagnostics side by side, so a file gets one kind only.
    fn is_pulled(&self, file: FileId) -> bool {
        self.client_support.pulls_diagnostics
            && !is_project_file(file)
            && self.tabs.leading(file).is_some()
    }

    /// Tells the client to pull again, if what it has pulled is out of date.
    fn refresh_pulled(&mut self, current: &[PublishDiagnosticsParams]) {
        let pulled = &mut self.publisher.pulled;
        let is_stale = |new: &PublishDiagnosticsParams| {
            pulled.get(&new.uri).is_some_and(|old| *old != new.diagnostics)
        };
        if current.iter().any(is_stale) {
            // It will pull for every document, so one request is enough.
            pulled.clear();
            self.outbox.request::<WorkspaceDiagnosticRefresh>(());
        }
    }

    /// The answer to a pull. A client that gets both kinds has none here for what is pushed.
    pub(super) fn pulled_diagnostics(&mut self, uri: &Uri) -> Vec<Diagnostic> {
        let tab = self.tabs.at(uri).map(|tab| (tab.file, tab.uri.clone(), tab.text.clone()));
        let file = tab.as_ref().map_or_else(|| self.identify(uri), |tab| tab.0);
        if is_project_file(file) || self.client_support.pulls_diagnostics && tab.is_none() {
            return Vec::new();
        }
        let diagnostics = match self.tabs.leading(file).zip(tab.as_ref()) {
            Some((leading, tab)) if leading.text != tab.2 => vec![outdated(&leading.uri)],
            _ => self.diagnostics_of(file),
        };
        self.publisher.pulled.extend(tab.map(|(_, uri, _)| (uri, diagnostics.clone())));
        diagnostics
    }

    /// Clears a closed tab's diagnostics, unless the file's will go on coming under that URI.
    pub(super) fn withdraw_diagnostics(&mut self, file: FileId, uri: Uri) {
        self.publisher.pulled.remove(&uri);
        let is_reported = is_project_file(file) || self.workspace.is_reported(file);
        if !is_reported || self.identify(&uri) != file || self.uri(file).as_ref() != Some(&uri) {
            self.publisher.shown.entry(file).and_modify(|shown| shown.retain(|it| it.uri != uri));
            self.clear_diagnostics(uri);
        }
    }

    fn clear_diagnostics(&self, uri: Uri) {
        let params = PublishDiagnosticsParams::new(uri, Vec::new(), None);
        self.outbox.notify::<PublishDiagnostics>(params);
    }

    pub(super) fn diagnostic(&mut self, diagnostic: &stklos_core::Diagnostic) -> Diagnostic {
        let mut message = diagnostic.message.clone();
        if let Some(help) = &diagnostic.help {
            message = format!("{message}\nhelp: {help}");
        }
        let is_placed = |(span, _): &&(Span, String)| span.file != FileId::NONE;
        let related = diagnostic.related.iter().filter(is_placed).filter_map(|(span, note)| {
            Some(DiagnosticRelatedInformation {
                location: self.location(*span)?,
                message: note.clone(),
            })
        });
        let mut related: Vec<DiagnosticRelatedInformation> = related.collect();
        if !self.client_support.related_information {
            for DiagnosticRelatedInformation { location, message: note } in related.drain(..) {
                let path = path_of(&location.uri).unwrap_or_default();
                let (name, line) =
                    (path.file_name().unwrap_or_default(), location.range.start.line);
                message += &format!("\nnote: {note} ({}:{})", name.display(), line + 1);
            }
        }
        let is_needless = ["unused-", "unreachable-", "inactive-"]
            .iter()
            .any(|it| diagnostic.code.starts_with(it));
        Diagnostic {
            range: self.range(diagnostic.span),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Hint => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_owned())),
            source: Some("stklos".to_owned()),
            message,
            related_information: Some(related).filter(|related| !related.is_empty()),
            tags: (is_needless && self.client_support.dims)
                .then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Diagnostic::default()
        }
    }

    pub fn report_progress(&mut self) {
        let backlog = self.workspace.backlog();
        let Publisher { indexing, has_indexed, .. } = &mut self.publisher;
        let is_worth_showing = backlog >= if *has_indexed { LARGE_BACKLOG } else { 1 };
        match indexing {
            None if is_worth_showing
                && self.client_support.shows_progress
                && self.last_edit.is_none() =>
            {
                let progress = self.outbox.progress("Indexing".to_owned());
                *indexing = Some(Indexing { progress, total: backlog, percentage: 0 });
            }
            Some(_) if backlog == 0 => *indexing = None,
            Some(Indexing { progress, total, percentage }) => {
                let done = total.saturating_sub(backlog);
                if (100 * done / *total) as u32 >= *percentage + 5 {
                    *percentage = (100 * done / *total) as u32;
                    progress.report(format!("{done} of {total} files"), Some(*percentage));
                }
            }
            None => {}
        }
        if backlog == 0 && !std::mem::replace(has_indexed, true) {
            // The first completion should not have to wait for this.
            let _ = thread::Builder::new().name("catalogue".into()).spawn(standard_libraries);
        }
    }
}

/// What a tab shows while another tab of the same file has been edited since.
fn outdated(leading: &Uri) -> Diagnostic {
    let other = path_of(leading).unwrap_or_default();
    Diagnostic {
        severity: Some(DiagnosticSeverity::WARNING),
        code: Some(NumberOrString::String("open-twice".to_owned())),
        source: Some("stklos".to_owned()),
        message: format!(
            "this file is also open as `{}`, whose text differs and is the one that is analysed",
            other.display()
        ),
        ..Diagnostic::default()
    }
}

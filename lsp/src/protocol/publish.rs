//! Publishes diagnostics as they change, and the progress of indexing.

use std::thread;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::diagnostic::Severity;
use stklos_core::project::MANIFEST_FILE;
use stklos_core::source::{FileId, Source, Span};
use tower_lsp_server::ls_types::notification::PublishDiagnostics;
use tower_lsp_server::ls_types::request::{InlayHintRefreshRequest, SemanticTokensRefresh};
use tower_lsp_server::ls_types::*;

use super::convert::path_of;
use super::engine::Server;
use super::outbox::Progress;
use crate::features::semantic_tokens::inactive_code;
use crate::workspace::standard_libraries;

/// After the first indexing, less work than this gets no progress bar.
const LARGE_BACKLOG: usize = 200;
/// More would bury the editor, and help no one.
const MOST_DIAGNOSTICS: usize = 1000;

#[derive(Default)]
pub struct Publisher {
    /// The open files that have changed, which are analysed before anything else.
    pub edited: Vec<FileId>,
    /// What the client has, for each file for which that is not nothing.
    shown: FxHashMap<FileId, Vec<Diagnostic>>,
    /// The manifests and locks that have diagnostics.
    project_files: FxHashSet<FileId>,
    indexing: Option<Indexing>,
    has_indexed: bool,
}

struct Indexing {
    progress: Progress,
    total: usize,
    percentage: u32,
}

/// An editor decodes a file in its own way and sends sound text, but programs read the saved bytes.
fn encoding_fault(file: FileId) -> Option<stklos_core::Diagnostic> {
    // Only a fault in the contents has a place.
    Source::read_regular(file.path()).err().filter(|fault| !fault.span.range().is_empty())
}

impl Server {
    pub(super) fn publish_edited(&mut self) {
        while let Some(file) = self.publisher.edited.pop() {
            if self.open.contains_key(&file) {
                let diagnostics = self.diagnostics_of(file);
                self.workspace.untouch(file);
                self.send_diagnostics(file, diagnostics);
            }
        }
    }

    pub(super) fn publish_the_rest(&mut self) {
        let is_settled = self.workspace.backlog() == 0;
        let due = self.workspace.take_touched();
        if due.iter().any(|file| self.open.contains_key(file)) {
            self.ask_for_refresh();
        }
        for file in due {
            let diagnostics = self.diagnostics_of(file);
            self.update_diagnostics(file, diagnostics);
        }
        if is_settled {
            self.publish_project_diagnostics();
        }
        self.report_progress();
    }

    /// Colours and hints depend on other files too.
    fn ask_for_refresh(&self) {
        if self.abilities.refreshes_tokens {
            self.outbox.request::<SemanticTokensRefresh>(());
        }
        if self.abilities.refreshes_hints {
            self.outbox.request::<InlayHintRefreshRequest>(());
        }
    }

    fn diagnostics_of(&mut self, file: FileId) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        if self.workspace.is_reported(file) {
            let found = self.workspace.diagnostics(file);
            diagnostics.extend(found.iter().take(MOST_DIAGNOSTICS).map(|it| self.diagnostic(it)));
        }
        if self.open.contains_key(&file) && self.workspace.is_reported(file) {
            diagnostics.extend(encoding_fault(file).map(|fault| self.diagnostic(&fault)));
        }
        if self.open.contains_key(&file) && self.abilities.dims {
            for span in inactive_code(&mut self.workspace, file) {
                let message = "this `cond-expand` clause is not taken";
                let note = stklos_core::Diagnostic::error(span, "inactive-code", message);
                let note = stklos_core::Diagnostic { severity: Severity::Hint, ..note };
                diagnostics.push(self.diagnostic(&note));
            }
        }
        diagnostics
    }

    /// To save a file may mend its encoding, or spoil it, and leave its text as it is.
    pub(super) fn recheck_encoding(&mut self, file: FileId) {
        let code = Some(NumberOrString::String("unreadable-file".to_owned()));
        let mut shown = self.publisher.shown.get(&file).into_iter().flatten();
        if shown.any(|it| it.code == code) || encoding_fault(file).is_some() {
            self.publisher.edited.push(file);
        }
    }

    fn publish_project_diagnostics(&mut self) {
        for root in self.workspace.roots().to_vec() {
            self.workspace.environment(FileId::of(&root.join(MANIFEST_FILE)));
        }
        let found = self.workspace.project_diagnostics();
        let files: FxHashSet<FileId> = found.iter().map(|it| it.span.file).collect();
        let earlier = std::mem::replace(&mut self.publisher.project_files, files.clone());
        for &file in files.union(&earlier) {
            self.workspace.forget_document(file);
            let own = found.iter().filter(|diagnostic| diagnostic.span.file == file);
            let diagnostics = own.map(|diagnostic| self.diagnostic(diagnostic)).collect();
            self.update_diagnostics(file, diagnostics);
        }
    }

    fn update_diagnostics(&mut self, file: FileId, diagnostics: Vec<Diagnostic>) {
        if self.publisher.shown.get(&file).map_or(&[][..], Vec::as_slice) != diagnostics {
            self.send_diagnostics(file, diagnostics);
        }
    }

    pub fn send_diagnostics(&mut self, file: FileId, diagnostics: Vec<Diagnostic>) {
        let Some(uri) = self.uri(file) else { return };
        if diagnostics.is_empty() {
            self.publisher.shown.remove(&file);
        } else {
            self.publisher.shown.insert(file, diagnostics.clone());
        }
        let version = self.open.get(&file).map(|open| open.version);
        self.outbox.notify::<PublishDiagnostics>(PublishDiagnosticsParams {
            uri,
            diagnostics,
            version,
        });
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
        if !self.abilities.related_information {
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
            tags: (is_needless && self.abilities.dims).then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Diagnostic::default()
        }
    }

    pub fn report_progress(&mut self) {
        let backlog = self.workspace.backlog();
        let Publisher { indexing, has_indexed, .. } = &mut self.publisher;
        let is_worth_showing = backlog >= if *has_indexed { LARGE_BACKLOG } else { 1 };
        match indexing {
            None if is_worth_showing
                && self.abilities.shows_progress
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

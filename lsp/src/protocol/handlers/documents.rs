//! Keeps the workspace in step with the client's buffers and folders.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::{Value, json};
use stklos_core::project::{LOCK_FILE, MANIFEST_FILE};
use stklos_core::source::{FileId, SOURCE_SUFFIXES};
use tower_lsp_server::ls_types::request::RegisterCapability;
use tower_lsp_server::ls_types::*;

use super::settings;
use crate::edit::{Edit, apply};
use crate::protocol::convert::path_of;
use crate::protocol::engine::Server;
use crate::protocol::tabs::{Spellings, Tab};
use crate::workspace::text_on_disk;

pub fn initialized(server: &mut Server, _: InitializedParams) {
    if std::mem::replace(&mut server.is_initialized, true) {
        return;
    }
    server.report_progress();
    let mut registrations = Vec::new();
    let mut register = |method: &str, register_options| {
        let (id, method) = (format!("stklos-{method}"), format!("workspace/{method}"));
        registrations.push(Registration { id, method, register_options });
    };
    if server.client_support.watches_files {
        let patterns = SOURCE_SUFFIXES.map(|suffix| format!("**/*.{suffix}")).into_iter();
        let patterns = patterns.chain([MANIFEST_FILE, LOCK_FILE].map(|name| format!("**/{name}")));
        let watchers: Vec<Value> = patterns.map(|it| json!({"globPattern": it})).collect();
        register("didChangeWatchedFiles", Some(json!({"watchers": watchers})));
    }
    if server.client_support.watches_settings && server.client_support.gives_settings {
        register("didChangeConfiguration", Some(json!({})));
    }
    if !registrations.is_empty() {
        server.outbox.request::<RegisterCapability>(RegistrationParams { registrations });
    }
    settings::pull(server);
}

pub fn open(server: &mut Server, params: DidOpenTextDocumentParams) {
    let TextDocumentItem { uri, version, text, .. } = params.text_document;
    close_tab(server, &uri);
    open_tab(server, uri, version, text.into());
}

fn open_tab(server: &mut Server, uri: Uri, version: i32, text: Arc<str>) -> FileId {
    let file = server.identify(&uri);
    // A second tab that shows what is on disk must not hide the edits in the first.
    let leads = server.tabs.leading(file).is_none() || text_on_disk(file).as_ref() != Some(&text);
    server.tabs.add(Tab::new(&server.workspace, uri, file, version, text.clone()), leads);
    if leads {
        server.workspace.set_text(file, text);
    }
    server.publisher.note_edit(file);
    file
}

pub fn change(server: &mut Server, params: DidChangeTextDocumentParams) {
    let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
    let uri = uri_of_tab(server, uri);
    let Some(tab) = server.tabs.at(&uri) else { return };
    let (file, mut text) = (tab.file, tab.text.clone());
    if server.tabs.leading(file).is_some_and(|leading| leading.uri != tab.uri) {
        server.workspace.set_text(file, text.clone());
    }
    for change in params.content_changes {
        text = match change.range.map(|range| server.span_in(file, range)) {
            Some(span) => apply(&text, file, &[Edit { span, text: change.text }]).into(),
            None => change.text.into(),
        };
        server.workspace.set_text(file, text.clone());
    }
    if let Some(tab) = server.tabs.promote(&uri) {
        (tab.version, tab.text) = (version, text);
    }
    server.publisher.note_edit(file);
    server.last_edit = Some(Instant::now());
}

/// The URI under which the document was opened, should the client now spell it another way.
fn uri_of_tab(server: &Server, uri: Uri) -> Uri {
    let tab = server.tabs.at(&uri).or_else(|| server.tabs.leading(server.identify(&uri)));
    tab.map_or(uri, |tab| tab.uri.clone())
}

pub fn save(server: &mut Server, params: DidSaveTextDocumentParams) {
    let uri = params.text_document.uri;
    server.workspace.apply_disk_changes(path_of(&uri).as_deref());
    if let Some(file) = server.file(&uri) {
        server.workspace.mark_saved(file);
    }
}

pub fn close(server: &mut Server, params: DidCloseTextDocumentParams) {
    close_tab(server, &uri_of_tab(server, params.text_document.uri));
}

fn close_tab(server: &mut Server, uri: &Uri) {
    let Some(Tab { uri, file, .. }) = server.tabs.remove(uri) else { return };
    match server.tabs.leading(file) {
        Some(other) => {
            server.workspace.set_text(file, other.text.clone());
            server.publisher.note_edit(file);
        }
        None => server.workspace.close(file),
    }
    server.withdraw_diagnostics(file, uri);
}

/// Moves each tab to the file that its path now leads to.
pub fn follow_links(server: &mut Server) {
    server.spellings = Spellings::of_roots(&server.workspace, &server.roots);
    let moved = server.tabs.iter().filter(|tab| server.identify(&tab.uri) != tab.file);
    let moved = moved.map(|tab| (tab.uri.clone(), tab.file, tab.version, tab.text.clone()));
    for (uri, old, version, text) in moved.collect::<Vec<_>>() {
        let is_unmodified = server.workspace.is_unmodified(old);
        close_tab(server, &uri);
        let file = open_tab(server, uri, version, text);
        if is_unmodified {
            server.workspace.mark_saved(file);
        }
    }
}

pub fn change_on_disk(server: &mut Server, params: DidChangeWatchedFilesParams) {
    let paths: Vec<PathBuf> = params.changes.iter().filter_map(|it| path_of(&it.uri)).collect();
    server.workspace.apply_disk_changes(paths.iter().map(PathBuf::as_path));
}

pub fn change_folders(server: &mut Server, params: DidChangeWorkspaceFoldersParams) {
    let WorkspaceFoldersChangeEvent { added, removed } = params.event;
    server.roots.retain(|root| removed.iter().all(|it| path_of(&it.uri) != path_of(root)));
    server.roots.extend(added.into_iter().map(|folder| folder.uri));
    apply_roots(server);
}

pub fn apply_roots(server: &mut Server) {
    server.workspace.set_roots(server.roots.iter().filter_map(path_of).collect());
    follow_links(server);
    settings::apply(server);
}

//! Keeps the workspace in step with the client's buffers and folders.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::{Value, json};
use stklos_core::project::{LOCK_FILE, MANIFEST_FILE};
use stklos_core::source::SOURCE_SUFFIXES;
use tower_lsp_server::ls_types::request::RegisterCapability;
use tower_lsp_server::ls_types::*;

use super::settings;
use crate::features::{Edit, apply};
use crate::protocol::convert::path_of;
use crate::protocol::engine::{OpenFile, Server};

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
    if server.abilities.watches_files {
        let patterns = SOURCE_SUFFIXES.map(|suffix| format!("**/*.{suffix}")).into_iter();
        let patterns = patterns.chain([MANIFEST_FILE, LOCK_FILE].map(|name| format!("**/{name}")));
        let watchers: Vec<Value> = patterns.map(|it| json!({"globPattern": it})).collect();
        register("didChangeWatchedFiles", Some(json!({"watchers": watchers})));
    }
    if server.abilities.watches_settings && server.abilities.gives_settings {
        register("didChangeConfiguration", Some(json!({})));
    }
    if !registrations.is_empty() {
        server.outbox.request::<RegisterCapability>(RegistrationParams { registrations });
    }
    settings::pull(server);
}

pub fn open(server: &mut Server, params: DidOpenTextDocumentParams) {
    let TextDocumentItem { uri, version, text, .. } = params.text_document;
    let Some(file) = server.file(&uri) else { return };
    server.open.insert(file, OpenFile { uri, version });
    server.workspace.set_text(file, text.into());
    server.publisher.edited.push(file);
}

pub fn change(server: &mut Server, params: DidChangeTextDocumentParams) {
    let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
    let Some(file) = server.file(&uri) else { return };
    let Some(open) = server.open.get_mut(&file) else { return };
    open.version = version;
    for change in params.content_changes {
        let text = match change.range.and_then(|range| server.span(&uri, range)) {
            Some(span) => apply(
                server.workspace.document(file).text(),
                file,
                &[Edit { span, text: change.text }],
            ),
            None => change.text,
        };
        server.workspace.set_text(file, text.into());
    }
    if !server.publisher.edited.contains(&file) {
        server.publisher.edited.push(file);
    }
    server.last_edit = Some(Instant::now());
}

pub fn save(server: &mut Server, params: DidSaveTextDocumentParams) {
    server.workspace.notice(path_of(&params.text_document.uri).as_deref());
    if let Some(file) = server.file(&params.text_document.uri) {
        server.recheck_encoding(file);
    }
}

pub fn close(server: &mut Server, params: DidCloseTextDocumentParams) {
    let Some(file) = server.file(&params.text_document.uri) else { return };
    server.workspace.close(file);
    // Once it is closed, a buffer that has no file has no URI either.
    if server.open.contains_key(&file) && !server.workspace.is_reported(file) {
        server.send_diagnostics(file, Vec::new());
    }
    server.open.remove(&file);
}

pub fn change_on_disk(server: &mut Server, params: DidChangeWatchedFilesParams) {
    let paths: Vec<PathBuf> = params.changes.iter().filter_map(|it| path_of(&it.uri)).collect();
    server.workspace.notice(paths.iter().map(PathBuf::as_path));
}

pub fn change_folders(server: &mut Server, params: DidChangeWorkspaceFoldersParams) {
    let paths = |folders: &[WorkspaceFolder]| -> Vec<PathBuf> {
        folders.iter().filter_map(|folder| path_of(&folder.uri)).collect()
    };
    let removed = paths(&params.event.removed);
    let mut roots = server.workspace.roots().to_vec();
    roots.retain(|root| !removed.contains(root));
    roots.extend(paths(&params.event.added));
    server.workspace.set_roots(roots);
    settings::apply(server);
}

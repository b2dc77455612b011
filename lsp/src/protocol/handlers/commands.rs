//! The commands of `workspace/executeCommand`.

use std::path::Path;

use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::Error;
use tower_lsp_server::ls_types::request::{ApplyWorkspaceEdit, ShowDocument};
use tower_lsp_server::ls_types::*;

use super::install::install;
use super::{Answer, or_null};
use crate::features::expansion;
use crate::protocol::convert::refusal;
use crate::protocol::engine::{Handle, Server};
use crate::protocol::installer::Installer;

const EXPAND_MACRO: &str = "stklos.expandMacro";
const EXPAND_MACRO_FULLY: &str = "stklos.expandMacroFully";
const SHOW_BYTECODE: &str = "stklos.showBytecode";
pub(super) const INSTALL_PACKAGE: &str = "stklos.installPackage";
const APPLY_EDIT: &str = "stklos.applyEdit";
pub const ALL: [&str; 5] =
    [EXPAND_MACRO, EXPAND_MACRO_FULLY, SHOW_BYTECODE, INSTALL_PACKAGE, APPLY_EDIT];

fn command(title: String, name: &str, argument: Value) -> Command {
    Command { title, command: name.to_owned(), arguments: Some(vec![argument]) }
}

pub fn expand_macro(title: String, place: &TextDocumentPositionParams, fully: bool) -> Command {
    let argument =
        json!({"textDocument": place.text_document, "position": place.position, "show": true});
    command(title, if fully { EXPAND_MACRO_FULLY } else { EXPAND_MACRO }, argument)
}

pub fn install_package(title: String, folder: &Path, library: Option<String>) -> Command {
    let argument = json!({"folder": folder.to_string_lossy(), "library": library, "show": true});
    command(title, INSTALL_PACKAGE, argument)
}

/// A command that applies an edit, for the places where the protocol accepts only a command.
pub fn apply_edit(title: String, edit: &WorkspaceEdit) -> Command {
    command(title, APPLY_EDIT, json!(edit))
}

pub async fn execute(
    engine: &Handle,
    installer: &Installer,
    params: ExecuteCommandParams,
) -> Answer<Value> {
    let argument = params.arguments.into_iter().next().unwrap_or_default();
    let token = params.work_done_progress_params.work_done_token;
    match ALL.into_iter().find(|name| *name == params.command) {
        Some(INSTALL_PACKAGE) => install(engine, installer, &argument, token).await,
        Some(APPLY_EDIT) => engine.ask(|server| send_edit(server, argument)).await,
        Some(name) => engine.ask(move |server| inspect(server, name, argument)).await,
        None => Err(Error::invalid_params(format!("there is no command `{}`", params.command))),
    }
}

fn send_edit(server: &mut Server, argument: Value) -> Answer<Value> {
    let edit =
        serde_json::from_value(argument).map_err(|_| takes(APPLY_EDIT, "a workspace edit"))?;
    if !server.client_support.applies_edits {
        let why = "this editor does not let the server edit files: it lacks `workspace.applyEdit`";
        return Err(refusal(why.to_owned()));
    }
    let params = ApplyWorkspaceEditParams { label: None, edit };
    server.outbox.request_then::<ApplyWorkspaceEdit>(params, |server, answer| {
        if let Ok(ApplyWorkspaceEditResponse { applied: false, failure_reason, .. }) = answer {
            let why = failure_reason.map(|it| format!(": {it}")).unwrap_or_default();
            server.outbox.show(MessageType::WARNING, format!("The edit was not applied{why}"));
        }
    });
    Ok(None)
}

pub(super) fn takes(name: &str, argument: &str) -> Error {
    Error::invalid_params(format!("`{name}` takes {argument}"))
}

fn inspect(server: &mut Server, name: &str, argument: Value) -> Answer<Value> {
    let shows = argument["show"] == true;
    let place = serde_json::from_value(argument)
        .map_err(|_| takes(name, "`{textDocument: {uri}, position}`"))?;
    let cursor = or_null!(server.cursor(&place));
    let (file_name, text) = match name {
        SHOW_BYTECODE => ("bytecode.txt", expansion::bytecode(&mut server.workspace, cursor)),
        _ => (
            "expansion.txt",
            expansion::expand(&mut server.workspace, cursor, name == EXPAND_MACRO_FULLY),
        ),
    };
    match &text {
        Some(text) if shows => show(server, file_name, text),
        None if shows => {
            server.outbox.show(MessageType::INFO, "There is nothing to show here.".into())
        }
        _ => {}
    }
    Ok(text.map(Value::String))
}

fn show(server: &Server, file_name: &str, text: &str) {
    let file =
        server.client_support.shows_documents.then(|| server.standard_files.view(file_name, text));
    match file.flatten().and_then(Uri::from_file_path) {
        Some(uri) => {
            let params =
                ShowDocumentParams { uri, external: None, take_focus: Some(true), selection: None };
            server.outbox.request::<ShowDocument>(params);
        }
        None => server.outbox.show(MessageType::INFO, text.to_owned()),
    }
}

//! Formatting of a document, of a range, and while typing.

use stklos_core::Diagnostic;
use stklos_core::diagnostic::harmless;
use stklos_core::source::{FileId, LineIndex, Source};
use tower_lsp_server::ls_types::{
    DocumentFormattingParams, DocumentOnTypeFormattingParams, DocumentRangeFormattingParams,
    MessageType, TextEdit,
};

use super::{Answer, or_null};
use crate::format::{self, Settings};
use crate::protocol::convert::refusal;
use crate::protocol::engine::Server;

pub fn document(server: &mut Server, params: DocumentFormattingParams) -> Answer<Vec<TextEdit>> {
    let file = or_null!(server.file(&params.text_document.uri));
    on_request(server, file, format::format_document)
}

pub fn range(server: &mut Server, params: DocumentRangeFormattingParams) -> Answer<Vec<TextEdit>> {
    let span = or_null!(server.span(&params.text_document.uri, params.range));
    on_request(server, span.file, |source, settings| {
        format::format_range(source, span.range(), settings)
    })
}

pub fn on_type(
    server: &mut Server,
    params: DocumentOnTypeFormattingParams,
) -> Answer<Vec<TextEdit>> {
    let cursor = or_null!(server.cursor(&params.text_document_position));
    let typed = or_null!(params.ch.chars().next());
    // A complaint about the settings at each new line would be too much.
    let settings = or_null!(settings_of(cursor.file).ok());
    let source = &server.workspace.document(cursor.file).source;
    let edits = format::format_on_type(source, cursor.offset as usize, typed, &settings);
    Ok(Some(text_edits(server, cursor.file, edits)))
}

/// Formats, or tells the user why not. An editor shows nothing for an answer with no edits.
fn on_request(
    server: &mut Server,
    file: FileId,
    format: impl FnOnce(&Source, &Settings) -> Result<Vec<format::Edit>, Vec<Diagnostic>>,
) -> Answer<Vec<TextEdit>> {
    let settings = settings_of(file).map_err(|faults| refusal(reasons(server, &faults)))?;
    let name = file.path().file_name().unwrap_or_default().display();
    if settings.is_excluded() {
        let reason = "`exclude` under `[format]` in stklos.toml names it";
        show(server, MessageType::INFO, &format!("{name} was not formatted: {reason}"));
    }
    match format(&server.workspace.document(file).source, &settings) {
        Ok(edits) => Ok(Some(text_edits(server, file, edits))),
        Err(faults) => {
            let reason = reasons(server, &faults[..faults.len().min(1)]);
            show(server, MessageType::WARNING, &format!("{name} was not formatted: {reason}"));
            Ok(None)
        }
    }
}

fn settings_of(file: FileId) -> Result<Settings, Vec<Diagnostic>> {
    if file.path().is_absolute() {
        Settings::for_file(file.path())
    } else {
        Ok(Settings::default())
    }
}

fn text_edits(server: &mut Server, file: FileId, edits: Vec<format::Edit>) -> Vec<TextEdit> {
    let document = server.workspace.document(file);
    let edits = edits.into_iter().map(|edit| (document.span(edit.range), edit.text));
    edits.map(|(span, text)| TextEdit::new(server.range(span), text)).collect()
}

fn reasons(server: &Server, faults: &[Diagnostic]) -> String {
    let reason = |Diagnostic { span, message, .. }: &Diagnostic| {
        let Some(source) = server.workspace.read(span.file) else { return message.clone() };
        let line = LineIndex::new(&source.text).line(span.start as usize) + 1;
        format!("{}:{line}: {message}", span.file.relative_path().display())
    };
    faults.iter().map(reason).collect::<Vec<_>>().join("\n")
}

/// The message quotes the user's text.
fn show(server: &Server, kind: MessageType, message: &str) {
    server.outbox.show(kind, harmless(message).to_string());
}

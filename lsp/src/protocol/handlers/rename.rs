//! Rename, and asking the user about its doubts.

use std::collections::HashMap;

use stklos_core::source::Span;
use tower_lsp_server::ls_types::*;

use super::{Answer, libraries, or_null};
use crate::edit::{Edit, place_order};
use crate::features::refactor::library::Library;
use crate::features::rename::{self, Proposal};
use crate::protocol::convert::refusal;
use crate::protocol::engine::Server;

pub fn prepare_rename(
    server: &mut Server,
    params: TextDocumentPositionParams,
) -> Answer<PrepareRenameResponse> {
    let cursor = or_null!(server.cursor(&params));
    let span = match Library::at(&mut server.workspace, cursor) {
        Some((_, name)) => name,
        None => rename::prepare(&mut server.workspace, cursor).map_err(refusal)?,
    };
    let placeholder = server.workspace.document(span.file).text_of(span).to_owned();
    Ok(Some(PrepareRenameResponse::RangeWithPlaceholder { range: server.range(span), placeholder }))
}

pub fn rename(server: &mut Server, params: RenameParams) -> Answer<WorkspaceEdit> {
    let cursor = or_null!(server.cursor(&params.text_document_position));
    if let Some((library, _)) = Library::at(&mut server.workspace, cursor) {
        return libraries::rename(server, &library, &params.new_name);
    }
    let proposal =
        rename::rename(&mut server.workspace, cursor, &params.new_name).map_err(refusal)?;
    if server.client_support.confirms_edits && !proposal.doubts.is_empty() {
        // VS Code's preview does not show the annotations until they are asked for.
        let warning = format!("Check the rename before you apply it. {}", proposal.summary());
        server.outbox.show(MessageType::WARNING, warning);
        return Ok(Some(to_confirm(server, &proposal, &params.new_name)));
    }
    Ok(Some(server.workspace_edit(&proposal.into_sure_edits().map_err(refusal)?)))
}

/// The edit, with annotations that ask for confirmation. A doubt with a possible edit annotates
/// that edit, and any other annotates the whole rename.
fn to_confirm(server: &mut Server, proposal: &Proposal, name: &str) -> WorkspaceEdit {
    let annotation = |label: &str, description: String| ChangeAnnotation {
        label: label.to_owned(),
        needs_confirmation: Some(true),
        description: Some(description),
    };
    let mut annotations = HashMap::new();
    let whole = proposal.doubts.iter().any(|doubt| doubt.edit.is_none()).then(|| {
        let label = "The rename may change what the program does";
        annotations.insert("whole".to_owned(), annotation(label, proposal.summary()));
        "whole".to_owned()
    });
    let mut places: Vec<(Span, Option<String>)> =
        proposal.edits.iter().map(|it| (it.span, whole.clone())).collect();
    for (index, doubt) in proposal.doubts.iter().enumerate() {
        if let Some(span) = doubt.edit {
            annotations
                .insert(index.to_string(), annotation("Rename this too?", doubt.message.clone()));
            places.push((span, Some(index.to_string())));
        }
    }
    places.sort_by_key(|(span, _)| place_order(*span));

    let edits: Vec<Edit> =
        places.iter().map(|&(span, _)| Edit { span, text: name.into() }).collect();
    let mut edit = server.workspace_edit(&edits);
    if let Some(DocumentChanges::Edits(files)) = &mut edit.document_changes {
        for TextDocumentEdit { text_document, edits } in files {
            let file = server.file(&text_document.uri);
            for (edit, (_, id)) in
                edits.iter_mut().zip(places.iter().filter(|it| Some(it.0.file) == file))
            {
                if let (OneOf::Left(text_edit), Some(id)) = (&edit, id) {
                    *edit = OneOf::Right(AnnotatedTextEdit {
                        text_edit: text_edit.clone(),
                        annotation_id: id.clone(),
                    });
                }
            }
        }
    }
    WorkspaceEdit { change_annotations: Some(annotations), ..edit }
}

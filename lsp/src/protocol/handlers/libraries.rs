//! Renaming a library: by its name, or by moving its file.

use std::path::PathBuf;

use stklos_core::diagnostic::harmless;
use tower_lsp_server::ls_types::*;

use super::{Answer, or_null};
use crate::edit::place_order;
use crate::features::refactor::library::{Library, Renaming, follow_move};
use crate::protocol::convert::{path_of, refusal};
use crate::protocol::engine::Server;

pub fn rename(server: &mut Server, library: &Library, name: &str) -> Answer<WorkspaceEdit> {
    let Renaming { edits, moved } = library.rename(&mut server.workspace, name).map_err(refusal)?;
    let mut edit = server.workspace_edit(&edits);
    let Some((file, path)) = moved else { return Ok(Some(edit)) };
    let (true, Some(DocumentChanges::Edits(files))) =
        (server.client_support.renames_files, edit.document_changes.take())
    else {
        let reason = "the library's file would have to move, and this editor cannot do that for it";
        return Err(refusal(reason.to_owned()));
    };
    let new_uri = server.spellings.spell(&path).or_else(|| Uri::from_file_path(&path));
    let (old_uri, new_uri) = or_null!(server.uri(file).zip(new_uri));
    let rename = RenameFile { old_uri, new_uri, options: None, annotation_id: None };
    let operations = files.into_iter().map(DocumentChangeOperation::Edit);
    let operations = operations.chain([DocumentChangeOperation::Op(ResourceOp::Rename(rename))]);
    edit.document_changes = Some(DocumentChanges::Operations(operations.collect()));
    Ok(Some(edit))
}

pub fn will_rename_files(server: &mut Server, params: RenameFilesParams) -> Answer<WorkspaceEdit> {
    let mut edits = Vec::new();
    for FileRename { old_uri, new_uri } in params.files {
        let file = old_uri.parse().ok().and_then(|uri| server.file(&uri));
        let path: Option<PathBuf> = new_uri.parse().ok().and_then(|uri| path_of(&uri));
        let Some((file, path)) = file.zip(path) else { continue };
        let to = server.workspace.identify(&path).path();
        match follow_move(&mut server.workspace, file, to) {
            Ok(found) => edits.extend(found),
            // The file moves whatever the answer is, so the user must be told.
            Err(reason) => {
                let message = format!("The library keeps its old name: {}", harmless(&reason));
                server.outbox.show(MessageType::WARNING, message);
            }
        }
    }
    edits.sort_by_key(|edit| place_order(edit.span));
    Ok((!edits.is_empty()).then(|| server.workspace_edit(&edits)))
}

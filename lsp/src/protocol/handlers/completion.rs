//! Completion and signature help.

use serde_json::json;
use stklos_core::analysis::DefinitionKind;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::{Answer, or_null};
use crate::features::completion::{self, Completions, Item, Subject};
use crate::features::signature_help;
use crate::protocol::convert::markup;
use crate::protocol::engine::Server;

/// For a client that may never ask for an item's documentation, this many come with it.
const DOCUMENTED_AT_ONCE: usize = 20;

pub struct Offered {
    /// Tells this list from earlier ones.
    serial: u64,
    completions: Completions,
}

pub fn complete(server: &mut Server, params: CompletionParams) -> Answer<CompletionResponse> {
    let cursor = or_null!(server.cursor(&params.text_document_position));
    let completions = or_null!(completion::complete(&mut server.workspace, cursor));
    let trigger = params.context.and_then(|context| context.trigger_character);
    // A menu of every name at each parenthesis would be a nuisance, but one of libraries is not.
    let is_library = |item: &Item| matches!(item.subject, Subject::Library(_));
    if trigger.as_deref() == Some("(") && !completions.items.first().is_some_and(is_library) {
        return Ok(None);
    }
    let serial = server.offered.as_ref().map_or(0, |offered| offered.serial + 1);
    let range = server.range(completions.span);
    let mut items = Vec::new();
    for (index, item) in completions.items.iter().enumerate() {
        let is_documented =
            index < DOCUMENTED_AT_ONCE && !server.client_support.resolves_documentation;
        let library = item.import.as_ref().map(|(library, _)| library.clone());
        let mut converted = CompletionItem {
            label: item.label.clone(),
            kind: Some(server.client_support.completion_kinds.completion_kind(kind_of(item))),
            detail: library.as_ref().map(|it| format!("import {it}")).or_else(|| item.detail()),
            label_details: library.filter(|_| server.client_support.label_details).map(|library| {
                CompletionItemLabelDetails { detail: None, description: Some(library) }
            }),
            documentation: is_documented
                .then(|| documentation(server, &completions, item))
                .flatten(),
            sort_text: Some(format!("{index:04}")),
            text_edit: Some(TextEdit::new(range, item.label.clone()).into()),
            data: Some(json!([serial, index])),
            ..CompletionItem::default()
        };
        if let Some((_, edit)) = &item.import {
            if edit.span.file == cursor.file {
                converted.additional_text_edits = Some(vec![server.text_edit(edit)]);
            } else {
                // The import belongs in the file that includes this one. A completion can edit only
                // its own file, so a command makes the edit.
                let edit = server.workspace_edit(std::slice::from_ref(edit));
                converted.command =
                    Some(super::commands::apply_edit("Add the import".into(), &edit));
            }
        }
        items.push(converted);
    }
    server.offered = Some(Offered { serial, completions });
    Ok(Some(CompletionResponse::List(CompletionList { is_incomplete: true, items })))
}

pub fn resolve(server: &mut Server, mut item: CompletionItem) -> Result<CompletionItem> {
    let data = item.data.clone().and_then(|data| serde_json::from_value::<(u64, usize)>(data).ok());
    let offered = server.offered.take();
    if let (Some(Offered { serial, completions }), Some((wanted, index))) = (&offered, data) {
        // The item may be from an earlier list. The item with the same label in this list stands
        // for it.
        let same_label = || completions.items.iter().find(|it| it.label == item.label);
        let found = completions.items.get(index).filter(|_| *serial == wanted).or_else(same_label);
        item.documentation =
            found.and_then(|it| documentation(server, completions, it)).or(item.documentation);
    }
    server.offered = offered;
    Ok(item)
}

fn documentation(
    server: &mut Server,
    completions: &Completions,
    item: &Item,
) -> Option<Documentation> {
    let description = item.describe(&mut server.workspace, &completions.unit)?;
    Some(as_documentation(markup(&description, server.client_support.markdown_completion)))
}

fn as_documentation(markup: MarkupContent) -> Documentation {
    match markup.kind {
        MarkupKind::Markdown => Documentation::MarkupContent(markup),
        MarkupKind::PlainText => Documentation::String(markup.value),
    }
}

fn kind_of(item: &Item) -> CompletionItemKind {
    match &item.subject {
        Subject::Library(_) => CompletionItemKind::MODULE,
        Subject::Keyword => CompletionItemKind::PROPERTY,
        Subject::Declaration => CompletionItemKind::KEYWORD,
        Subject::Presumed => CompletionItemKind::VARIABLE,
        Subject::Binding(definition) => match definition.kind {
            DefinitionKind::Variable | DefinitionKind::Parameter => CompletionItemKind::VARIABLE,
            DefinitionKind::Constant => CompletionItemKind::CONSTANT,
            DefinitionKind::Procedure | DefinitionKind::Generic => CompletionItemKind::FUNCTION,
            DefinitionKind::Class => CompletionItemKind::CLASS,
            DefinitionKind::Macro | DefinitionKind::SpecialForm => CompletionItemKind::KEYWORD,
            DefinitionKind::RecordType => CompletionItemKind::STRUCT,
        },
    }
}

pub fn signature_help(server: &mut Server, params: SignatureHelpParams) -> Answer<SignatureHelp> {
    let cursor = or_null!(server.cursor(&params.text_document_position_params));
    let help = or_null!(signature_help::signature_help(&mut server.workspace, cursor));
    let documentation =
        as_documentation(markup(&help.description, server.client_support.markdown_signatures));
    let signatures = help.shapes.iter().map(|(shape, active)| {
        // Offsets into a label count UTF-16 units, whatever positions count.
        let offset = |end: usize| shape.label[..end].encode_utf16().count() as u32;
        let parameters = shape.parameters.iter().map(|parameter| {
            let range = parameter.range.clone();
            let label = match server.client_support.parameter_offsets {
                true => ParameterLabel::LabelOffsets([offset(range.start), offset(range.end)]),
                false => ParameterLabel::Simple(shape.label[range].to_owned()),
            };
            ParameterInformation { label, documentation: None }
        });
        SignatureInformation {
            label: shape.label.clone(),
            documentation: Some(documentation.clone()),
            parameters: Some(parameters.collect()),
            // An index past the end marks no parameter.
            active_parameter: Some(active.unwrap_or(shape.parameters.len()) as u32),
        }
    });
    let signatures: Vec<SignatureInformation> = signatures.collect();
    let active_parameter = signatures[help.active].active_parameter;
    Ok(Some(SignatureHelp {
        signatures,
        active_signature: Some(help.active as u32),
        active_parameter,
    }))
}

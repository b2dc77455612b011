//! Code actions.

use tower_lsp_server::ls_types::*;

use super::{Answer, commands, or_null};
use crate::features::actions::{self, Action, ActionKind, Effect};
use crate::protocol::engine::Server;

pub fn code_actions(server: &mut Server, params: CodeActionParams) -> Answer<CodeActionResponse> {
    let range = or_null!(server.span(&params.text_document.uri, params.range));
    let is_wanted = |kind: &CodeActionKind| {
        let is_under = |only: &CodeActionKind| {
            format!("{}.", kind.as_str()).starts_with(&format!("{}.", only.as_str()))
        };
        params.context.only.as_ref().is_none_or(|only| only.iter().any(is_under))
    };
    let found = actions::actions(&mut server.workspace, range).into_iter();
    let actions = found.map(|action| code_action(server, &params, action));
    let actions: Vec<CodeAction> =
        actions.filter(|it| it.kind.as_ref().is_some_and(is_wanted)).collect();
    let actions = actions.into_iter().filter_map(|action| match action {
        _ if server.client_support.action_literals => Some(action.into()),
        CodeAction { title, edit: Some(edit), .. } => {
            Some(commands::apply_edit(title, &edit).into())
        }
        CodeAction { command, .. } => command.map(Into::into),
    });
    Ok(Some(actions.collect()))
}

fn code_action(server: &mut Server, params: &CodeActionParams, action: Action) -> CodeAction {
    let Action { title, kind, effect } = action;
    let mut converted = CodeAction { title: title.clone(), ..CodeAction::default() };
    converted.kind = Some(match kind {
        ActionKind::Fix(span) => {
            let range = server.range(span);
            let mended = params.context.diagnostics.iter().filter(|it| it.range == range);
            converted.diagnostics =
                Some(mended.cloned().collect()).filter(|it: &Vec<_>| !it.is_empty());
            CodeActionKind::QUICKFIX
        }
        ActionKind::FixAll => CodeActionKind::SOURCE_FIX_ALL,
        ActionKind::OrganizeImports => CodeActionKind::SOURCE_ORGANIZE_IMPORTS,
        ActionKind::Rewrite => CodeActionKind::REFACTOR_REWRITE,
        ActionKind::Inspect => CodeActionKind::REFACTOR,
    });
    match effect {
        Effect::Edits(edits) => converted.edit = Some(server.workspace_edit(&edits)),
        Effect::ExpandMacro { cursor, fully } => {
            let position = server.range(cursor.span()).start;
            let place = TextDocumentPositionParams::new(params.text_document.clone(), position);
            converted.command = Some(commands::expand_macro(title, &place, fully));
        }
        Effect::InstallPackage { folder, library } => {
            converted.command = Some(commands::install_package(title, &folder, library));
        }
    }
    converted
}

//! Replaces an unbound name, or that of an unknown library, by one that is spelt nearly the same.

use stklos_core::analysis::Unbound;
use stklos_core::source::Span;

use super::{Action, ActionKind, unknown_libraries};
use crate::edit::Edit;
use crate::features::library_names::similar_libraries;
use crate::features::{resolve, scope};
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

const MOST_SUGGESTIONS: usize = 3;

pub fn actions(workspace: &mut Workspace, unit: &Unit, unbound: &Unbound) -> Vec<Action> {
    let Unbound { name, span } = *unbound;
    let document = workspace.document(span.file);
    if !resolve::spells(document.text_of(span), name) {
        return Vec::new();
    }
    let similar = scope::similar_names(workspace, unit, name, span);
    let actions = similar.iter().take(MOST_SUGGESTIONS).map(|name| {
        let edit = Edit { span, text: document.spelling(*name) };
        Action::edit(format!("Change to `{name}`"), ActionKind::Fix(span), edit)
    });
    actions.collect()
}

pub fn library_actions(workspace: &mut Workspace, unit: &Unit, range: Span) -> Vec<Action> {
    let imports = unknown_libraries(unit, range).filter_map(|span| unit.import_at(span));
    let mut actions = Vec::new();
    for (name, span) in imports.map(|import| (import.library, import.library_span)) {
        // An import that a macro wrote has the span of the macro's whole use.
        if unit.analysis.expansions.iter().any(|(used, _)| *used == span) {
            continue;
        }
        actions.extend(similar_libraries(workspace, unit, name, span).into_iter().map(|library| {
            let text = library_label(library);
            Action::edit(format!("Change to `{text}`"), ActionKind::Fix(span), Edit { span, text })
        }));
    }
    actions
}

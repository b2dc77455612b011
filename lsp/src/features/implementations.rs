//! The methods of a generic.

use stklos_core::source::Span;

use super::Cursor;
use super::resolve::{self, BindingId};
use super::symbols::{Symbol, SymbolKind};
use crate::edit::place_order;
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The names in the `define-method` forms of the generic at the cursor.
pub fn implementations(workspace: &mut Workspace, cursor: Cursor) -> Vec<Span> {
    let Some(target) = resolve::name_at(workspace, cursor) else { return Vec::new() };
    let mut spans = Vec::new();
    for unit in resolve::units_for(workspace, &target) {
        for method in methods(workspace, &unit) {
            let generic = resolve::name_at(workspace, Cursor::at_start_of(method.name_span));
            if generic.is_some_and(|it| {
                BindingId::of(&it.definition) == BindingId::of(&target.definition)
            }) {
                spans.push(method.name_span);
            }
        }
    }
    spans.sort_by_key(|span| place_order(*span));
    spans.dedup();
    spans
}

/// The methods that a unit defines, each with its parameters as the detail.
pub(super) fn methods(workspace: &mut Workspace, unit: &Unit) -> Vec<Symbol> {
    let uses = unit.analysis.expansions.iter().filter(|&&(span, index)| {
        unit.definition(index).name.stem() == "define-method" && unit.covers(span.file)
    });
    let methods = uses.filter_map(|&(form, _)| {
        let document = workspace.document(form.file);
        let [_, head, parameters, ..] = document.form_at(form)?.children() else { return None };
        // The head is a name, or `(setter name)`.
        let name = head.children().last().unwrap_or(head).span;
        let label = document.text_of(head.span).to_owned();
        let detail = Some(document.text_of(parameters.span).to_owned());
        Some(Symbol { detail, ..Symbol::new(label, SymbolKind::Method, name, form) })
    });
    methods.collect()
}

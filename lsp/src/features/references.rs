//! References across the workspace, and highlights within a file.

use stklos_core::analysis::Role;
use stklos_core::source::Span;

use super::Cursor;
use super::resolve::{self, BindingId};
use crate::edit::place_order;
use crate::workspace::Workspace;

pub fn references(workspace: &mut Workspace, cursor: Cursor, with_definition: bool) -> Vec<Span> {
    let mut spans = match resolve::library_at(&workspace.unit(cursor.file), cursor) {
        Some((library, _)) => {
            workspace.settle();
            let units = workspace.units();
            let modules = units.iter().flat_map(|unit| &unit.analysis.modules);
            let definitions = modules.clone().filter(|it| it.name == library && with_definition);
            let imports = modules.flat_map(|it| &it.imports).filter(|it| it.library == library);
            let definitions = definitions.filter_map(|module| module.name_span);
            definitions.chain(imports.map(|import| import.library_span)).collect()
        }
        None => of_name(workspace, cursor, with_definition).unwrap_or_default(),
    };
    spans.sort_by_key(|span| place_order(*span));
    spans.dedup();
    spans
}

fn of_name(workspace: &mut Workspace, cursor: Cursor, with_definition: bool) -> Option<Vec<Span>> {
    let target = resolve::name_at(workspace, cursor)?;
    let units = resolve::units_for(workspace, &target);
    let sites = resolve::sites(workspace, &units, BindingId::of(&target.definition));
    let mut spans: Vec<Span> = sites.iter().map(|site| site.span).collect();
    spans.extend(target.definition.span);
    spans.retain(|&span| with_definition || Some(span) != target.definition.span);
    Some(spans)
}

/// The places in the cursor's file that mention its binding, and whether each gives it a value.
pub fn highlights(workspace: &mut Workspace, cursor: Cursor) -> Vec<(Span, bool)> {
    let Some(target) = resolve::name_at(workspace, cursor) else { return Vec::new() };
    let sites = resolve::sites(workspace, &[target.unit], BindingId::of(&target.definition));
    let here = sites.iter().filter(|site| site.span.file == cursor.file);
    here.map(|site| (site.span, matches!(site.role, Role::Definition | Role::Assignment))).collect()
}

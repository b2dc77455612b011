//! Shows what a macro use expands to, and what a form compiles to.

use stklos_core::source::Span;

use super::{Cursor, layout};
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The innermost use of a macro around the cursor.
pub(super) fn macro_use_at(unit: &Unit, cursor: Cursor) -> Option<Span> {
    let uses = unit.analysis.expansions.iter().map(|(span, _)| *span);
    uses.filter(|span| cursor.touches(*span)).min_by_key(|span| span.end - span.start)
}

pub fn expand(workspace: &mut Workspace, cursor: Cursor, fully: bool) -> Option<String> {
    let unit = workspace.unit(cursor.file);
    let span = macro_use_at(&unit, cursor)?;
    let text = workspace.session(&unit.search_path).expand_at(unit.root, span, fully)?;
    Some(layout::lay_out(&text))
}

pub fn bytecode(workspace: &mut Workspace, cursor: Cursor) -> Option<String> {
    let unit = workspace.unit(cursor.file);
    workspace.session(&unit.search_path).bytecode_at(unit.root, cursor.span())
}

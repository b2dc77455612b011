//! Refactorings, one family to a file.
//!
//! Each writes its edit as text, and says what the IR must be afterwards: the IR from before,
//! changed by a rule that keeps its behaviour. The edited text is then expanded, and the edit is
//! offered only if the two agree. So no refactoring needs to know how a name can be captured, or
//! what a macro does with its operands.

mod conditional;
mod context;
mod definitions;
mod draft;
mod effects;
mod extract;
mod inline;
mod meaning;
mod substitution;
mod term;
mod text;

use stklos_core::source::Span;

use self::context::Context;
use super::actions::{Action, ActionKind};
use crate::workspace::Workspace;

type Refactoring = fn(&Context) -> Option<Action>;

const REFACTORINGS: [(ActionKind, Refactoring); 6] = [
    (ActionKind::Extract, extract::variable),
    (ActionKind::Extract, extract::procedure),
    (ActionKind::Inline, inline::variable),
    (ActionKind::Inline, inline::procedure),
    (ActionKind::Rewrite, conditional::convert),
    (ActionKind::Rewrite, definitions::convert),
];

/// The refactorings of the wanted kinds that are safe for a selection.
pub fn refactorings(
    workspace: &mut Workspace,
    range: Span,
    is_wanted: impl Fn(ActionKind) -> bool,
) -> Vec<Action> {
    // A file that several libraries include may mean something else in each.
    let [unit] = &workspace.units_of(range.file)[..] else { return Vec::new() };
    if !workspace.is_editable(range.file) || unit.has_failed() {
        return Vec::new();
    }
    let document = workspace.document(range.file);
    let context = Context::new(workspace, unit, &document, range);
    if !context.is_understood(context.range) {
        return Vec::new();
    }
    let wanted = REFACTORINGS.iter().filter(|(kind, _)| is_wanted(*kind));
    wanted.filter_map(|(_, refactoring)| refactoring(&context)).collect()
}

//! Refactorings, one family to a file.
//!
//! Each but the renaming of a library writes its edit as text, and says what the IR must be
//! afterwards: the IR from before, changed by a rule that keeps its behaviour. The edited text is
//! then expanded, and the edit is offered only if the two agree. So no refactoring needs to know
//! how a name can be captured, or what a macro does with its operands.

mod conditional;
mod context;
mod definitions;
mod draft;
mod effects;
mod extract;
mod imports;
mod inline;
pub mod library;
mod meaning;
mod missing_procedure;
mod parameters;
mod relocation;
mod substitution;
mod term;
mod text;

use stklos_core::source::Span;

use self::context::Context;
use super::actions::{Action, ActionKind};
use crate::document::head_of;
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

pub struct Request<'a> {
    pub range: Span,
    pub is_wanted: &'a dyn Fn(ActionKind) -> bool,
    /// Whether a costly action may come without its edits, and so unchecked.
    pub may_defer: bool,
}

impl Request<'_> {
    pub fn all(range: Span) -> Self {
        Request { range, is_wanted: &|_| true, may_defer: false }
    }
}

/// The refactorings that are safe for a selection.
pub fn refactorings(workspace: &mut Workspace, request: Request) -> Vec<Action> {
    let Request { range, is_wanted, may_defer } = request;
    // A file that several libraries include may mean something else in each.
    let [unit] = &workspace.units_of(range.file)[..] else { return Vec::new() };
    if !workspace.is_editable(range.file) || unit.has_failed() {
        return Vec::new();
    }
    let document = workspace.document(range.file);
    let context = Context::new(workspace, unit, &document, range);
    let mut actions = Vec::new();
    // Sorting is for the whole file, so it comes away from an `import` only when asked for by kind.
    let is_at_import = context.around.iter().any(|form| head_of(form) == "import");
    if is_wanted(ActionKind::OrganizeImports) && (is_at_import || !is_wanted(ActionKind::Rewrite)) {
        actions.extend(imports::sort(&context));
    }
    if !context.is_understood(context.range) {
        return actions;
    }
    if is_wanted(ActionKind::Fix(range)) {
        actions.extend(missing_procedure::create(&context));
    }
    let wanted = REFACTORINGS.iter().filter(|(kind, _)| is_wanted(*kind));
    actions.extend(wanted.filter_map(|(_, refactoring)| refactoring(&context)));
    if is_wanted(ActionKind::Rewrite) {
        actions.extend(parameters::changes(&context, may_defer).into_iter().flatten());
        actions.extend(relocation::moves(&context).into_iter().flatten());
    }
    actions
}

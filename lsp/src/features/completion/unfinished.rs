//! The names that a form would bind, were it finished: `x` in `(lambda (x) )`.

use rustc_hash::FxHashSet;
use stklos_core::Symbol;
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::{Item, Subject};
use crate::document::{Document, descendants};
use crate::features::scope;
use crate::fuzzy::match_kind;
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The unbound names before `word` in a form that could not be expanded, which the form probably
/// binds. This guess needs no knowledge of the form, and so works for any macro.
pub fn names(
    workspace: &mut Workspace,
    unit: &Unit,
    document: &Document,
    lists: &[&Syntax],
    word: Span,
) -> Vec<Item> {
    let Some(form) = lists.iter().find(|list| unit.faults().any(|fault| fault == list.span)) else {
        return Vec::new();
    };
    let earlier = descendants(form.children()).filter(|it| it.span.end < word.start);
    let mut written: Vec<(Symbol, Span)> = earlier
        .filter_map(|it| Some((it.as_symbol()?, it.span)))
        .filter(|(name, _)| match_kind(document.text_of(word), name.stem()).is_some())
        .collect();
    let spelt: FxHashSet<Symbol> = written.iter().map(|(name, _)| *name).collect();
    let place =
        Span { start: form.span.end.min(word.start), end: form.span.end.min(word.start), ..word };
    let visible = scope::visible(workspace, unit, place, |name| spelt.contains(&name));
    let mut seen: FxHashSet<Symbol> = visible.iter().map(|it| it.name).collect();
    written.retain(|(name, _)| seen.insert(*name));
    let labels = written.iter().map(|(_, span)| document.text_of(*span).to_owned());
    labels.map(|label| Item { label, subject: Subject::Presumed, import: None }).collect()
}

//! Completion within `import`: library names, and a library's exports in `only` and its like.

use std::sync::Arc;

use stklos_core::Symbol;
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::{Completions, Item, Subject};
use crate::document::{Document, head_of};
use crate::fuzzy::match_kind;
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

/// Room for all the standard ones. The editor asks again as the user types on.
const MOST_LIBRARIES: usize = 400;

fn is_modifier(set: &Syntax) -> bool {
    matches!(head_of(set), "only" | "except" | "prefix" | "rename")
}

/// `None` outside `import`. `lists` are those around `word`.
pub fn complete(
    workspace: &mut Workspace,
    unit: &Arc<Unit>,
    document: &Document,
    lists: &[&Syntax],
    word: Span,
) -> Option<Completions> {
    let is_past_head =
        |list: &Syntax| list.children().first().is_some_and(|it| it.span.end < word.start);
    let start = lists.iter().rposition(|list| head_of(list) == "import" && is_past_head(list))?;
    let sets = &lists[start + 1..];
    let modifier = sets.iter().rev().find(|set| is_modifier(set) && is_past_head(set));
    let inner = modifier.and_then(|set| set.children().get(1));
    let (span, items) = match (inner, sets.last()) {
        (Some(inner), _)
            if inner.span.end < word.start && !sets.iter().any(|it| it.span == inner.span) =>
        {
            (word, exports(workspace, unit, document, inner, word).unwrap_or_default())
        }
        (_, Some(name)) if !(is_modifier(name) && is_past_head(name)) => {
            let span = Span { start: name.span.start + 1, ..word };
            (span, libraries(workspace, unit, document.text_of(span), true))
        }
        _ => (word, libraries(workspace, unit, document.text_of(word), false)),
    };
    Some(Completions { span, items, unit: unit.clone() })
}

fn libraries(workspace: &mut Workspace, unit: &Unit, typed: &str, is_inside: bool) -> Vec<Item> {
    let is_own = |name| unit.interfaces.len() == 1 && unit.interfaces[0].name == name;
    let libraries = workspace.importable(unit).filter(|library| !is_own(library.name));
    let mut ranked: Vec<_> = libraries
        .filter_map(|library| {
            let whole = library_label(library.name);
            let bare = &whole[1..whole.len() - 1];
            let typed = typed.trim_start();
            let rank = (match_kind(typed, bare)?, !bare.starts_with(typed));
            let label = if is_inside { bare.to_owned() } else { whole };
            Some((rank, Item { label, subject: Subject::Library(library.clone()), import: None }))
        })
        .collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().take(MOST_LIBRARIES).map(|(_, item)| item).collect()
}

fn exports(
    workspace: &mut Workspace,
    unit: &Unit,
    document: &Document,
    mut set: &Syntax,
    word: Span,
) -> Option<Vec<Item>> {
    let mut prefix = String::new();
    while is_modifier(set) {
        if let ("prefix", [_, _, added]) = (head_of(set), set.children()) {
            prefix.push_str(document.text_of(added.span));
        }
        set = set.children().get(1)?;
    }
    let parts = if set.as_list().is_some() { set.children() } else { std::slice::from_ref(set) };
    let parts: Vec<&str> = parts.iter().map(|part| document.text_of(part.span)).collect();
    let library = workspace.interface(unit, Symbol::intern(&parts.join("/")))?;
    let items = library.exports.iter().filter_map(|(name, definition)| {
        let name = Symbol::intern(&format!("{prefix}{name}"));
        let rank = match_kind(document.text_of(word), name.stem())?;
        Some((rank, Item::of_binding(document, name, definition.clone())))
    });
    let mut ranked: Vec<_> = items.collect();
    ranked.sort_by(|a, b| (a.0, &a.1.label).cmp(&(b.0, &b.1.label)));
    Some(ranked.into_iter().map(|(_, item)| item).collect())
}

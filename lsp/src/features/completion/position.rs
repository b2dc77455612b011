//! Tells the places where a name may be offered from those where the user writes something else.

use stklos_core::analysis::{Occurrence, Role};
use stklos_core::source::{Source, Span};
use stklos_core::syntax::{Datum, Syntax, TokenKind, parse, tokens};

use crate::document::{Document, head_of};
use crate::features::Cursor;
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The part of a name or a keyword that is before the cursor, which is empty between forms.
/// `None` in a comment, a string, a character, a number or a constant such as `#t`.
pub fn word_before(document: &Document, cursor: Cursor) -> Option<Span> {
    let (offset, parsed) = (cursor.offset as usize, document.parsed());
    let comments =
        &parsed.comments[..parsed.comments.partition_point(|it| it.start < cursor.offset)];
    if comments.last().is_some_and(|comment| cursor.offset <= comment.end) {
        return None;
    }
    let earlier = &parsed.forms[..parsed.forms.partition_point(|it| it.span.start < cursor.offset)];
    let start = earlier.last().map_or(0, |form| form.span.start as usize);
    let before = tokens(&document.text()[start..]).take_while(|it| start + it.start < offset);
    let Some(token) = before.last().filter(|token| offset <= start + token.end) else {
        return Some(cursor.span());
    };
    match token.kind {
        TokenKind::Word => Some(document.span(start + token.start..offset))
            .filter(|word| !starts_constant(document, document.text_of(*word))),
        TokenKind::Open | TokenKind::Close | TokenKind::Prefix => Some(cursor.span()),
        _ => None,
    }
}

/// Whether `typed` is a constant, or could become a number, as `-`, `1/` and `+in` could.
fn starts_constant(document: &Document, typed: &str) -> bool {
    if !typed.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
        return typed.starts_with('#') && !typed.starts_with("#:");
    }
    let tails = ["inf.0i", "nan.0i"].into_iter().flat_map(|it| (1..it.len()).map(|at| &it[at..]));
    ["", "1"].into_iter().chain(tails).any(|tail| {
        let source = Source::new(document.source.file, format!("{typed}{tail}"));
        let forms = parse(&source, document.options).forms;
        forms.iter().any(|it| matches!(it.datum, Datum::Fixnum(_) | Datum::Number(_)))
    })
}

/// Whether the user is choosing a name at `word`, rather than referring to one.
pub fn is_new_name(
    workspace: &mut Workspace,
    unit: &Unit,
    document: &Document,
    lists: &[&Syntax],
    word: Span,
) -> bool {
    if lists.is_empty() || is_plain_reference(unit, lists, word) {
        return false;
    }
    let (earlier, typed) = (unit.loader.as_slice(), document.text_of(word));
    workspace.session(&unit.search_path).is_new_name(earlier, unit.root, lists, (word, typed))
}

/// Whether the existing analysis shows that `word` is a reference, which spares expanding the file
/// again.
fn is_plain_reference(unit: &Unit, lists: &[&Syntax], word: Span) -> bool {
    let analysis = &unit.analysis;
    let is_here = |span: Span| span.start == word.start && span.contains(word);
    let mut occurrences = analysis.occurrences.iter().filter(|it| is_here(it.span)).peekable();
    let is_known =
        occurrences.peek().is_some() || analysis.unbound.iter().any(|it| is_here(it.span));
    let is_use = |it: &Occurrence| matches!(it.role, Role::Reference | Role::Assignment);
    // The last item of a list in a macro's use may turn out to be a binding once more is typed.
    let is_last =
        lists.last().and_then(|it| it.children().last()).is_some_and(|it| is_here(it.span));
    let is_in_macro_use = || {
        let innermost =
            lists.iter().rev().filter(|list| !is_here_first(list, word)).find_map(|list| {
                let is_special = analysis.special_forms.iter().any(|it| it.0 == list.span);
                let is_macro = analysis.expansions.iter().any(|it| it.0 == list.span);
                (is_special || is_macro).then_some(is_macro)
            });
        innermost == Some(true)
    };
    is_known && occurrences.all(is_use) && !(is_last && is_in_macro_use())
}

fn is_here_first(list: &Syntax, word: Span) -> bool {
    list.children().first().is_some_and(|head| head.span.contains(word))
}

/// Whether `word` is the new name of a `rename`, or the prefix, in `import` or `export`.
pub fn is_alias(lists: &[&Syntax], word: Span) -> bool {
    let index = |list: &Syntax, place: Span| {
        list.children().iter().take_while(|it| it.span.end < place.start).count()
    };
    let is_within = |head: &str| lists.iter().any(|list| head_of(list) == head);
    let Some((&list, outer)) = lists.split_last() else { return false };
    let is_pair =
        outer.last().is_some_and(|set| head_of(set) == "rename" && index(set, list.span) > 1);
    match (head_of(list), index(list, word)) {
        (_, 1) if is_pair => is_within("import"),
        ("prefix", 2) => is_within("import"),
        ("rename", 2) => is_within("export"),
        _ => false,
    }
}

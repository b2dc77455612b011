//! Guesses at the rest of an unfinished form, so that it can be expanded.

use Filler::{Clause, EmptyList, Name};
use stklos_syntax::reader::{Datum, Identifier, Syntax};
use stklos_syntax::source::Span;
use stklos_syntax::{Symbol, sym};

#[derive(Clone, Copy)]
enum Filler {
    Name,
    EmptyList,
    /// `(name)`, such as the test of `do`.
    Clause,
}

/// What a form itself may lack, the likeliest first.
const ENDINGS: [&[Filler]; 8] = [
    &[Name],
    &[],
    &[EmptyList, Name],
    &[Name, Name],
    &[Clause, Name],
    &[EmptyList, EmptyList],
    &[EmptyList],
    &[Name, Name, Name],
];
/// How many of the lists within a form, from the innermost out, may lack something.
const MOST_PADDED_LISTS: usize = 4;

/// What to append to a form and to one list in it, each with its depth in the form.
pub(super) struct Padding([(usize, &'static [Filler]); 2]);

impl Padding {
    /// `depth` counts the form and the lists in it that are open.
    pub fn all(depth: usize) -> impl Iterator<Item = Padding> {
        let lists = (1..depth).rev().take(MOST_PADDED_LISTS);
        let inner = [&[Name][..], &[Name, Name]]
            .into_iter()
            .flat_map(move |fillers| lists.clone().map(move |list| (list, fillers)));
        let inner = std::iter::once((0, &[][..])).chain(inner);
        inner.flat_map(|inner| ENDINGS.map(|ending| Padding([inner, (0, ending)])))
    }

    /// One more name in the innermost list, with and without one more in the form.
    pub fn shortest(depth: usize) -> impl Iterator<Item = Padding> {
        [&[][..], &[Name]].into_iter().map(move |it| Padding([(depth - 1, &[Name]), (0, it)]))
    }

    pub fn items_for(&self, depth: usize) -> impl Iterator<Item = Syntax> {
        let fillers = self.0.iter().filter(move |it| it.0 == depth).flat_map(|it| it.1);
        fillers.enumerate().map(move |(index, filler)| {
            let symbol = Symbol::intern(&format!("filler {depth} {index}"));
            let name = Syntax::new(Span::NONE, Datum::Identifier(Identifier::new(symbol)));
            match filler {
                Name => name,
                EmptyList => Syntax::list(Span::NONE, Vec::new()),
                Clause => Syntax::list(Span::NONE, vec![name]),
            }
        })
    }
}

/// A form of the same kind, with other items.
pub(super) fn with_items(form: &Syntax, items: Vec<Syntax>) -> Syntax {
    let datum = match form.datum {
        Datum::Dotted(_) => Datum::Dotted(items.into()),
        Datum::Vector(_) => Datum::Vector(items.into()),
        _ => Datum::List(items.into()),
    };
    Syntax::new(form.span, datum)
}

/// Finishes `form`, and the lists in it that `is_open` accepts, with the parts of a `syntax-rules`
/// pattern that they lack. The parts are copied unchanged, since a pattern matches itself. `None`
/// if nothing is missing.
pub(super) fn complete(
    form: &Syntax,
    pattern: &Syntax,
    is_open: &impl Fn(&Syntax) -> bool,
) -> Option<Syntax> {
    let (mut items, (parts, _)) = (form.as_list()?.to_vec(), pattern.as_list_with_tail()?);
    let repeated = parts.iter().skip(1).position(is_ellipsis);
    let (given, mut has_grown) = (items.len(), false);
    for (index, item) in items.iter_mut().enumerate().filter(|(_, item)| is_open(item)) {
        let part = parts.get(repeated.map_or(index, |it| it.min(index)));
        if let Some(longer) = part.and_then(|part| complete(item, part, is_open)) {
            (*item, has_grown) = (longer, true);
        }
    }
    let first_missing = repeated.map_or(given, |it| given.min(it + 1));
    items.extend(parts.iter().skip(first_missing).filter_map(without_ellipses));
    (has_grown || items.len() > given).then(|| Syntax::list(form.span, items))
}

fn is_ellipsis(part: &Syntax) -> bool {
    part.as_symbol() == Some(sym!("..."))
}

fn without_ellipses(part: &Syntax) -> Option<Syntax> {
    let Some((items, _)) = part.as_list_with_tail() else {
        return (!is_ellipsis(part)).then(|| part.clone());
    };
    let items = stklos_syntax::with_stack(|| items.iter().filter_map(without_ellipses).collect());
    Some(Syntax::list(part.span, items))
}

//! The names that a program holds as data, which a rename must leave as they are.

use rustc_hash::FxHashMap;
use stklos_syntax::Symbol;
use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::Span;

use crate::binding::{Env, Module};
use crate::host::Host;
use crate::recorder::Recorder;

/// A runaway macro's output may be exponentially large.
const MOST_PARTS: usize = 1_000_000;

/// The data in a file's code, once its macros are expanded.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Literals {
    /// Each symbol, keyword and string. What a macro wrote has the span of the macro's use.
    pub atoms: Vec<Literal>,
    /// The names of `:key` parameters, which are also the keywords by which they are passed.
    pub keyword_parameters: Vec<Span>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Literal {
    pub span: Span,
    pub kind: LiteralKind,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum LiteralKind {
    Symbol,
    /// A symbol that standard syntax quotes, such as a type's name or the text of a test.
    Label,
    Keyword,
    String,
}

impl Recorder {
    pub fn literals(self, host: &dyn Host) -> Literals {
        let mut uses = FxHashMap::default();
        for (form, definition) in &self.expansions {
            let file = definition.declaration.as_ref().map(|it| it.span.file);
            uses.entry(form.span).or_insert(file.is_none_or(|it| it.standard_name().is_some()));
        }
        let is_standard = |module: &Module| {
            module.name == host.modules().scheme.name
                || host.is_boot_module(module.name)
                || module.span.is_some_and(|it| it.file.standard_name().is_some())
        };
        let mut atoms = Vec::new();
        for (form, name) in self.data.iter().flatten() {
            let items = form.children();
            let mark = items.first().and_then(|head| head.as_identifier()?.mark.as_ref());
            let is_label = mark.is_some_and(|mark| is_standard(&Env::of_mark(mark).module))
                || uses.get(&form.span) == Some(&true);
            let kind = if is_label { LiteralKind::Label } else { LiteralKind::Symbol };
            match *name {
                "case" => {
                    let data = items.iter().skip(2).filter_map(|it| it.children().first());
                    data.for_each(|datum| collect(datum, None, kind, &mut atoms));
                }
                "" => collect(form, None, LiteralKind::Symbol, &mut atoms),
                _ => {
                    let depth = (*name == "quasiquote").then_some(0);
                    items[1..].iter().for_each(|datum| collect(datum, depth, kind, &mut atoms));
                }
            }
        }
        Literals { atoms, keyword_parameters: self.keyword_parameters }
    }
}

/// Adds the atoms of `datum` that are data, which leaves out what is unquoted. `depth` is `None`
/// outside a quasiquote, and otherwise counts the inner quasiquotes around `datum`.
fn collect(datum: &Syntax, depth: Option<usize>, symbols: LiteralKind, atoms: &mut Vec<Literal>) {
    let mut pending = vec![(datum, depth)];
    for _ in 0..MOST_PARTS {
        let Some((part, depth)) = pending.pop() else { return };
        let mut add =
            |kind, text: &str| atoms.push(Literal { span: part.span, kind, text: text.into() });
        match (&part.datum, part.children()) {
            (Datum::Identifier(word), _) => add(symbols, word.symbol.stem()),
            (Datum::Keyword(word), _) => add(LiteralKind::Keyword, word.stem()),
            (Datum::String(text), _) => add(LiteralKind::String, text),
            // `(a . ,b)` has been read as `(a unquote b)`.
            (_, [front @ .., word, last]) => {
                let inner = match (word.as_symbol().map(Symbol::stem), depth) {
                    (Some("unquote" | "unquote-splicing"), Some(depth)) => {
                        depth.checked_sub(1).map(Some)
                    }
                    (Some("quasiquote"), Some(depth)) => Some(Some(depth + 1)),
                    _ => Some(depth),
                };
                pending.extend(inner.map(|depth| (last, depth)));
                pending.extend(front.iter().chain([word]).map(|item| (item, depth)));
            }
            (_, items) => pending.extend(items.iter().map(|item| (item, depth))),
        }
    }
}

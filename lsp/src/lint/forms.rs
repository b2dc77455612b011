//! The special forms that the user wrote, for the rules on how code is written.

use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

/// A use of a special form, which was expanded just as it is written.
#[derive(Clone, Copy)]
pub(super) struct Form<'a> {
    /// The special form's own name, whatever it was imported as.
    pub name: &'static str,
    pub span: Span,
    pub operands: &'a [Syntax],
    /// It is within a macro's use, so the macro may have moved it.
    pub is_in_macro: bool,
}

/// A name that a form binds, with the whole of its binding or definition.
pub(super) struct Binder<'a> {
    pub name: &'a Syntax,
    pub span: Span,
    /// None where the definition has a procedure's header.
    pub value: Option<&'a Syntax>,
}

impl<'a> Form<'a> {
    pub fn is_definition(&self) -> bool {
        matches!(self.name, "define" | "define-constant" | "define-syntax" | "define-macro")
    }

    pub fn loop_name(&self) -> Option<&'a Syntax> {
        self.operands.first().filter(|it| self.name == "let" && it.as_symbol().is_some())
    }

    /// What a definition, a `do`, or a `let` or one of its kin binds, but for a loop's name.
    pub fn binders(&self) -> Vec<Binder<'a>> {
        let Some(first) = self.operands.get(usize::from(self.loop_name().is_some())) else {
            return Vec::new();
        };
        match self.name {
            _ if self.is_definition() => {
                let heads = std::iter::successors(Some(first), |it| it.children().first());
                let value = self.operands.get(1).filter(|_| first.as_symbol().is_some());
                vec![Binder { name: heads.last().unwrap_or(first), span: self.span, value }]
            }
            "let" | "let*" | "letrec" | "letrec*" | "let-syntax" | "letrec-syntax" | "do" => {
                let binder = |binding: &'a Syntax| {
                    let [name, value, ..] = binding.as_list()? else { return None };
                    Some(Binder { name, span: binding.span, value: Some(value) })
                };
                first.children().iter().filter_map(binder).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The clauses of `cond` or `case`.
    pub fn clauses(&self) -> &'a [Syntax] {
        match self.name {
            "cond" => self.operands,
            "case" => self.operands.get(1..).unwrap_or_default(),
            _ => &[],
        }
    }

    /// Its runs of forms that are evaluated one after another.
    pub fn bodies(&self) -> impl Iterator<Item = &'a [Syntax]> + use<'a> {
        let has_header = self.operands.first().is_some_and(|it| !it.children().is_empty());
        let start = match self.name {
            "begin" => Some(0),
            "let" if self.loop_name().is_some() => Some(2),
            "define" if has_header => Some(1),
            "lambda" | "λ" | "let" | "let*" | "letrec" | "letrec*" | "let-values"
            | "let*-values" | "when" | "unless" => Some(1),
            "receive" => Some(2),
            _ => None,
        };
        let own = start.and_then(|start| self.operands.get(start..));
        own.into_iter().chain(self.clauses().iter().filter_map(|it| it.as_list()?.get(1..)))
    }
}

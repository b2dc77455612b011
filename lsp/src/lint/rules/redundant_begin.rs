//! `begin` where it makes no difference.

use stklos_core::Diagnostic;
use stklos_core::diagnostic::Fix;
use stklos_core::source::Span;

use crate::lint::fixes::has_comment;
use crate::lint::forms::Form;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "redundant-begin",
    level: Level::Allow,
    summary: "`begin` wraps the whole of a body that is a sequence already.",
    explanation: "`--fix` takes it away; run `stklos-lsp fmt` afterwards to indent what it held.",
    bad: "\
(when (file-exists? \"log\")
  (begin (display \"found\") (newline)))",
    good: "\
(when (file-exists? \"log\")
  (display \"found\") (newline))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let bodies = code.forms().filter(|form| !form.is_in_macro).flat_map(|form| form.bodies());
    let sole = bodies.filter_map(|body| code.form(body.first().filter(|_| body.len() == 1)?));
    let redundant = sole.filter(|form| form.name == "begin" && !form.operands.is_empty());
    let finding = |form: Form| {
        RULE.at(form.span, "this `begin` makes no difference").with_fix(unwrapping(code, form))
    };
    redundant.map(finding).collect()
}

fn unwrapping(code: &Code, begin: Form) -> Option<Fix> {
    let (first, last) = (begin.operands.first()?, begin.operands.last()?);
    let ends =
        [Span { end: first.span.start, ..begin.span }, Span { start: last.span.end, ..begin.span }];
    let document = code.document(begin.span.file)?;
    let follows_space = document.text()[..begin.span.start as usize].ends_with(char::is_whitespace);
    // A string that became the first form of a body would turn into its docstring.
    let is_plain = follows_space
        && first.as_string().is_none()
        && !ends.iter().any(|it| has_comment(document, *it));
    let edits = ends.map(|span| (span, String::new())).to_vec();
    is_plain.then(|| Fix { title: "Remove the `begin`".to_owned(), edits, is_safe: true })
}

//! A comma in a datum that is quoted where it should be quasiquoted.

use stklos_core::Diagnostic;
use stklos_core::diagnostic::Fix;
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use crate::document::head_of;
use crate::lint::fixes::replacement;
use crate::lint::forms::Form;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "stray-unquote",
    level: Level::Warn,
    summary: "A quoted list has a comma before the name of a local variable.",
    explanation: "A comma takes effect only after a backquote. After a plain quote it is data.",
    bad: "(define (tag value) '(item ,value))",
    good: "(define (tag value) `(item ,value))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let quotations = code.forms().filter(|form| form.name == "quote" && !form.is_in_macro);
    quotations.filter_map(|form| finding(code, form)).collect()
}

fn finding(code: &Code, quotation: Form) -> Option<Diagnostic> {
    let mut pending: Vec<&Syntax> = quotation.operands.iter().collect();
    while let Some(datum) = pending.pop() {
        match (head_of(datum), datum.children()) {
            ("quasiquote", _) => {}
            ("unquote" | "unquote-splicing", [_, name]) if is_local(code, name) => {
                let message = format!("`{name}` is not evaluated here, since the list is quoted");
                let mark = Span { end: quotation.span.start + 1, ..quotation.span };
                let has_mark = code.document(mark.file)?.text_of(mark) == "'";
                let finding =
                    RULE.at(datum.span, message).with_help("start the list with a backquote");
                let fix = Fix {
                    title: "Change the quote to a backquote".to_owned(),
                    ..replacement(mark, "`")
                };
                return Some(finding.with_fix(has_mark.then_some(fix)));
            }
            (_, children) => pending.extend(children.iter().rev()),
        }
    }
    None
}

fn is_local(code: &Code, name: &Syntax) -> bool {
    let around = code.unit.analysis.scopes.iter().filter(|scope| scope.span.contains(name.span));
    let mut visible = around.flat_map(|scope| &scope.definitions);
    name.as_symbol().is_some_and(|name| visible.any(|&it| code.unit.definition(it).name == name))
}

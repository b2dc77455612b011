//! Clauses that can never be chosen.

use stklos_core::Diagnostic;
use stklos_core::source::Span;
use stklos_core::syntax::{Datum, Syntax};

use crate::document::head_of;
use crate::lint::arity::{Arity, accepts};
use crate::lint::forms::Form;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "unreachable-clause",
    level: Level::Warn,
    summary: "A clause can never be chosen.",
    explanation: "It follows `else` in `cond`, `case` or `cond-expand`; or follows `#t` in \
                  `cond`; or is a clause of `case-lambda` whose calls all go to earlier ones.",
    bad: "\
(define (sign n)
  (cond (else 'other)
        ((zero? n) 'zero)))",
    good: "\
(define (sign n)
  (cond ((zero? n) 'zero)
        (else 'other)))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for form in code.forms() {
        let is_final = |test: &Syntax| {
            code.is_word(test, "else")
                || form.name == "cond" && matches!(test.datum, Datum::Boolean(true))
        };
        let mut rest = form.clauses().iter();
        if let Some(last) = rest.find(|clause| clause.children().first().is_some_and(is_final)) {
            findings.extend(rest.map(|clause| after(last, clause.span)));
        }
        if form.name == "case-lambda" {
            findings.extend(hidden_procedures(form));
        }
    }
    // `cond-expand` is found through the clauses that were not taken, since among a library's
    // declarations it is not a special form.
    for &clause in &code.unit.analysis.inactive {
        if let [.., form, found] = code.around(clause)[..]
            && found.span == clause
            && head_of(form) == "cond-expand"
        {
            let mut earlier = form.children().iter().take_while(|it| it.span != clause);
            findings.extend(earlier.find(|it| head_of(it) == "else").map(|it| after(it, clause)));
        }
    }
    findings
}

fn after(last: &Syntax, clause: Span) -> Diagnostic {
    RULE.at(clause, "this clause can never be chosen")
        .with_related(last.children()[0].span, "this takes all that is left")
}

fn hidden_procedures(form: Form) -> Vec<Diagnostic> {
    let (mut earlier, mut findings) = (Vec::<Arity>::new(), Vec::new());
    for clause in form.operands {
        let Some(arity) = clause.children().first().and_then(Arity::of_formals) else { continue };
        // Counts above every clause's minimum all behave alike, so it is enough to try one of them.
        let beyond = earlier.iter().map(|it| it.least + 1).fold(arity.least, usize::max);
        if (arity.least..=arity.most.min(beyond)).all(|count| accepts(&earlier, count)) {
            let message = "earlier clauses take every call that this one could";
            findings.push(RULE.at(clause.span, message));
        }
        earlier.push(arity);
    }
    findings
}

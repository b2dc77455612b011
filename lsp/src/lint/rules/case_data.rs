//! The data of `case` clauses.

use rustc_hash::FxHashMap;
use stklos_core::Diagnostic;
use stklos_core::syntax::{Datum, Syntax};

use crate::lint::data::{is_compound, kind_of};
use crate::lint::fixes::replacement;
use crate::lint::forms::Form;
use crate::lint::{Code, Level, Rule};

pub(super) static DUPLICATE: Rule = Rule {
    name: "duplicate-case-datum",
    level: Level::Warn,
    summary: "A datum appears twice in one `case`.",
    explanation: "Only the first can match. `--fix` removes a repetition within one clause.",
    bad: "\
(define (days month)
  (case month ((apr jun) 30) ((jan jun) 31)))",
    good: "\
(define (days month)
  (case month ((apr jun) 30) ((jan jul) 31)))",
    check: Some(duplicates),
};

pub(super) static UNMATCHABLE: Rule = Rule {
    name: "unmatchable-case-datum",
    level: Level::Warn,
    summary: "A datum of `case` is quoted, or is a string, a list or a vector.",
    explanation: "`case` compares with `eqv?`, so an equal string, list or vector does not match. \
                  Nor does it evaluate its data: a clause `('a ...)` lists the two symbols `quote` \
                  and `a`.",
    bad: "\
(define (yes? answer)
  (case answer ((\"y\" \"yes\") #t) (else #f)))",
    good: "\
(define (yes? answer)
  (case (string->symbol answer) ((y yes) #t) (else #f)))",
    check: Some(unmatchable),
};

/// The first part of each clause.
fn lists_of_data(form: Form<'_>) -> impl Iterator<Item = &Syntax> {
    let clauses = if form.name == "case" { form.clauses() } else { &[] };
    clauses.iter().filter_map(|clause| clause.children().first())
}

/// What follows the quote mark of `'datum`. `(quote quasiquote)` is meant as written.
fn after_quote_mark<'a>(code: &Code, syntax: &'a Syntax) -> Option<&'a Syntax> {
    let [_, datum] = syntax.as_list()? else { return None };
    code.document(syntax.span.file)?.text_of(syntax.span).starts_with('\'').then_some(datum)
}

fn duplicates(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for form in code.forms() {
        let mut seen = FxHashMap::default();
        for list in lists_of_data(form).filter(|list| after_quote_mark(code, list).is_none()) {
            let is_comparable =
                |it: &&Syntax| !is_compound(it) && !matches!(it.datum, Datum::Error);
            for datum in list.as_list().unwrap_or_default().iter().filter(is_comparable) {
                let first = *seen.entry(datum.to_string()).or_insert(datum.span);
                if first != datum.span {
                    // Across two clauses there is no fix, since the later one may be the one that
                    // was meant.
                    let fix = code.removal(datum.span, |_| false, "Remove the repetition");
                    let message = format!("`{}` is listed twice", code.excerpt(datum.span));
                    let finding = DUPLICATE
                        .at(datum.span, message)
                        .with_related(first, "it is first listed here");
                    findings.push(finding.with_fix(fix.filter(|_| list.span.contains(first))));
                }
            }
        }
    }
    findings
}

fn unmatchable(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for list in code.forms().flat_map(lists_of_data) {
        let quoted = |span, mended: String| {
            UNMATCHABLE
                .at(span, "`case` does not evaluate its data, so the quote mark is part of them")
                .with_help(format!("write `{mended}`"))
                .with_fix(Some(replacement(span, &mended)))
        };
        if let Some(datum) = after_quote_mark(code, list) {
            let mended =
                if datum.as_list().is_some() { datum.to_string() } else { format!("({datum})") };
            findings.push(quoted(list.span, mended));
            continue;
        }
        let data = list.as_list().unwrap_or(std::slice::from_ref(list));
        findings.extend(data.iter().find(|datum| is_compound(datum)).map(|datum| {
            match after_quote_mark(code, datum) {
                Some(inner) => quoted(datum.span, inner.to_string()),
                None => UNMATCHABLE
                    .at(
                        datum.span,
                        format!(
                            "`case` compares with `eqv?`, so it cannot match {}",
                            kind_of(datum)
                        ),
                    )
                    .with_help("use `cond` with `equal?` or `member`"),
            }
        }));
    }
    findings
}

//! The comments `;; lint: allow RULE` and `;; lint: allow-file RULE`.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::Diagnostic;
use stklos_core::diagnostic::Fix;
use stklos_core::source::Span;

use super::{Code, Level, Rule, Settings};
use crate::document::Document;

pub(super) static INVALID: Rule = Rule {
    name: "invalid-suppression",
    level: Level::Warn,
    summary: "A `lint: allow` comment names no rule, or one that does not exist.",
    explanation: "The comment lists rules by name. A reason may follow them, after `--`.",
    bad: ";; lint: allow unused-variables-here\n(display 1)",
    good: ";; lint: allow unused-variable -- kept alive for the finalizer\n\
           (let ((buffer (make-string 8))) (display 1))",
    check: None,
};

pub(super) static UNUSED: Rule = Rule {
    name: "unused-suppression",
    level: Level::Warn,
    summary: "A `lint: allow` comment hides nothing.",
    explanation: "Left in place, it would hide a fault that comes later. A comment for a rule that \
                  is off is not reported.",
    bad: ";; lint: allow unused-variable\n(let ((width 2)) (display width))",
    good: "(let ((width 2)) (display width))",
    check: None,
};

struct Suppression {
    rule: &'static Rule,
    name_span: Span,
    /// It hides the findings that start in here.
    reach: Span,
    /// The comment, if it holds nothing else.
    sole_comment: Option<Span>,
    is_used: bool,
}

/// Drops the findings that comments allow, and adds those about the comments themselves.
pub(crate) fn suppress(code: &Code, settings: &Settings, findings: &mut Vec<Diagnostic>) {
    let mut all: Vec<Suppression> = Vec::new();
    for document in code.documents.iter().filter(|it| it.text().contains("lint:")) {
        for &comment in &document.parsed().comments {
            all.extend(read(document, comment, findings));
        }
    }
    hide(&mut all, findings);
    let is_inactive = |span| code.unit.analysis.inactive.iter().any(|it| it.contains(span));
    let idle = all.iter().filter(|it| {
        !it.is_used
            && it.rule.name != UNUSED.name
            && settings.is_on(it.rule)
            && !is_inactive(it.name_span)
    });
    let idle = idle.filter(|_| !code.has_syntax_errors()).map(|it| {
        let message = format!("there is no `{}` finding here to allow", it.rule.name);
        UNUSED.at(it.name_span, message).with_fix(it.sole_comment.and_then(|it| removal(code, it)))
    });
    let mut idle: Vec<Diagnostic> = idle.collect();
    hide(&mut all, &mut idle);
    findings.extend(idle);
}

/// Drops the findings that are in a comment's reach, and marks each comment that has any as used.
fn hide(all: &mut [Suppression], findings: &mut Vec<Diagnostic>) {
    if all.is_empty() {
        return;
    }
    let mut starts = FxHashMap::<_, BTreeSet<u32>>::default();
    for Diagnostic { code, span, .. } in &*findings {
        starts.entry((*code, span.file)).or_default().insert(span.start);
    }
    let mut hidden = FxHashSet::default();
    for Suppression { rule, reach, is_used, .. } in all {
        let Some(starts) = starts.get(&(rule.name, reach.file)) else { continue };
        for &start in starts.range(reach.start..=reach.end) {
            *is_used = true;
            hidden.insert((rule.name, reach.file, start));
        }
    }
    findings.retain(|it| !hidden.contains(&(it.code, it.span.file, it.span.start)));
}

fn read(document: &Document, comment: Span, faults: &mut Vec<Diagnostic>) -> Vec<Suppression> {
    let whole = document.text_of(comment);
    let text = whole.strip_prefix(';').map(|text| text.trim_start_matches([';', ' ', '\t']));
    let Some(text) = text.and_then(|text| text.strip_prefix("lint:")) else { return Vec::new() };
    let (text, reason) = text.split_once(" --").unwrap_or((text, ""));
    let mut words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
    let reach = match words.next() {
        Some("allow") => reach_of(document, comment),
        Some("allow-file") => document.span(0..document.text().len()),
        _ => return Vec::new(),
    };
    let names: Vec<&str> = words.collect();
    if names.is_empty() {
        faults.push(INVALID.at(comment, "this comment names no rule to allow"));
    }
    let sole_comment = Some(comment).filter(|_| names.len() == 1 && reason.is_empty());
    let suppression = |name: &&str| {
        let start = comment.start as usize + (name.as_ptr().addr() - whole.as_ptr().addr());
        let name_span = document.span(start..start + name.len());
        let rule = Rule::named(name).map_err(|why| faults.push(INVALID.at(name_span, why))).ok()?;
        Some(Suppression { rule, name_span, reach, sole_comment, is_used: false })
    };
    names.iter().filter_map(suppression).collect()
}

/// What a comment covers. Beside code, that is its line and the forms that start on it. On a line
/// of its own, it is the next form.
fn reach_of(document: &Document, comment: Span) -> Span {
    let around = document.forms_around(comment);
    let before = document.line_before(comment.start);
    if before.trim().is_empty() {
        let siblings = around.last().map_or(&document.parsed().forms[..], |it| it.children());
        let next = siblings.get(siblings.partition_point(|form| form.span.start < comment.end));
        return Span { end: next.map_or(comment.end, |form| form.span.end), ..comment };
    }
    let start = comment.start - before.len() as u32;
    let opened = around.iter().find(|form| form.span.start >= start);
    Span { start, end: opened.map_or(comment.end, |form| form.span.end), ..comment }
}

fn removal(code: &Code, comment: Span) -> Option<Fix> {
    let document = code.document(comment.file)?;
    let before = document.line_before(comment.start);
    let start = comment.start as usize - (before.len() - before.trim_end().len());
    let rest = &document.text()[comment.end as usize..];
    let line_end = ["\r\n", "\n", "\r"].into_iter().find(|end| rest.starts_with(end));
    let line_end = line_end.filter(|_| before.trim().is_empty()).unwrap_or_default();
    let edit = (document.span(start..comment.end as usize + line_end.len()), String::new());
    Some(Fix { title: "Remove the comment".to_owned(), edits: vec![edit], is_safe: true })
}

//! Writing fixes, and applying the safe ones.

use stklos_core::Diagnostic;
use stklos_core::diagnostic::Fix;
use stklos_core::source::{Source, Span};
use stklos_core::syntax::Syntax;

use super::Code;
use crate::document::Document;
use crate::edit::{Edit, apply};

/// The edits of the safe fixes. A fix that overlaps an earlier one is left for another time.
pub(crate) fn safe_edits<'a>(findings: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<Edit> {
    merged_edits(findings.into_iter().filter_map(|it| it.fix.as_deref()).filter(|it| it.is_safe))
}

pub(crate) fn merged_edits<'a>(fixes: impl IntoIterator<Item = &'a Fix>) -> Vec<Edit> {
    let mut fixes: Vec<&Fix> = fixes.into_iter().collect();
    fixes.sort_by_key(|fix| fix.edits.first().map(|(span, _)| span.start));
    let mut edits: Vec<Edit> = Vec::new();
    for fix in fixes {
        let done = edits.last().map_or(0, |edit| edit.span.end);
        if fix.edits.iter().all(|(span, _)| span.start >= done) {
            edits.extend(
                fix.edits.iter().map(|(span, text)| Edit { span: *span, text: text.clone() }),
            );
        }
    }
    edits
}

/// The text after the safe fixes of this file's findings, if there are any.
pub fn fixed_text(source: &Source, findings: &[Diagnostic]) -> Option<String> {
    let edits = safe_edits(findings);
    (!edits.is_empty()).then(|| apply(&source.text, source.file, &edits))
}

impl Code<'_> {
    /// Takes a form out of its list, with the white space on one side. `goes` tells which of its
    /// siblings may be taken out too. None if a comment would be lost.
    pub(super) fn removal(
        &self,
        span: Span,
        goes: impl Fn(&Syntax) -> bool,
        title: &str,
    ) -> Option<Fix> {
        let document = self.document(span.file).filter(|it| !has_comment(it, span))?;
        let around = document.forms_around(span);
        let siblings = match around[..] {
            [.., parent, form] if form.span == span => parent.children(),
            [form] if form.span == span => &document.parsed().forms,
            _ => return None,
        };
        let text = document.text();
        let start = text[..span.start as usize].trim_end().len() as u32;
        let end = (text.len() - text[span.end as usize..].trim_start().len()) as u32;
        let (before, after) =
            (Span { start, end: span.start, ..span }, Span { start: span.end, end, ..span });
        let breaks = |gap: Span| document.text_of(gap).contains(['\n', '\r']);
        let stays = |it: &&Syntax| it.span != span && !goes(it);
        let is_followed = siblings.iter().filter(stays).any(|it| it.span.start > span.start);
        let earlier = siblings.iter().filter(stays).filter(|it| it.span.start < span.start).count();
        let leads = earlier == 0 || earlier == 1 && !breaks(before) && breaks(after);
        let comment_at =
            |offset: u32| has_comment(document, Span { start: offset, end: offset + 1, ..span });
        // Keep the white space before the form if a comment ends there, or the next form would join
        // that comment's line. Likewise if a comment after the form would move up a line.
        let keeps_before = start.checked_sub(1).is_some_and(comment_at)
            || breaks(before) && !breaks(after) && comment_at(end);
        let (start, end) =
            if is_followed && (leads || breaks(before) && !breaks(after)) || keeps_before {
                (span.start, end)
            } else {
                (start, span.end)
            };
        // Removing `(b)` from `a(b)c` must not give `ac`.
        let is_glued = |c: char| !c.is_whitespace() && !"()[]".contains(c);
        let needs_space = text[..start as usize].ends_with(is_glued)
            && text[end as usize..].starts_with(is_glued);
        let edit = (Span { start, end, ..span }, if needs_space { " " } else { "" }.to_owned());
        Some(Fix { title: title.to_owned(), edits: vec![edit], is_safe: true })
    }

    /// As `removal`, but takes out the whole declaration if all its operands go.
    pub(super) fn removal_from_declaration(
        &self,
        span: Span,
        goes: impl Fn(&Syntax) -> bool,
        title: &str,
    ) -> Option<Fix> {
        let document = self.document(span.file)?;
        let [.., declaration, _] = document.forms_around(span)[..] else { return None };
        let lines = document.lines();
        let end = lines.line_range(lines.line(declaration.span.end as usize)).end as u32;
        // Keep a declaration that has a comment, which may be a `lint: allow` for another operand.
        let is_bare = !has_comment(document, Span { end, ..declaration.span });
        if is_bare && declaration.children()[1..].iter().all(|it| it.span == span || goes(it)) {
            return self.removal(declaration.span, |_| false, title);
        }
        self.removal(span, goes, title)
    }
}

pub(super) fn has_comment(document: &Document, span: Span) -> bool {
    let comments = &document.parsed().comments;
    let next = comments.get(comments.partition_point(|comment| comment.end <= span.start));
    next.is_some_and(|comment| comment.start < span.end)
}

/// A fix that may change what the program does, and so is for an editor to offer.
pub(super) fn replacement(span: Span, text: &str) -> Fix {
    Fix {
        title: format!("Change to `{text}`"),
        edits: vec![(span, text.to_owned())],
        is_safe: false,
    }
}

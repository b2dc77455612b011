//! Builds new code out of pieces of the old, and keeps the comments between them.

use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use crate::document::Document;
use crate::edit::{Edit, apply};

/// Writes the text that replaces a span. The lines are indented later.
pub struct Writer<'a> {
    document: &'a Document,
    replaced: Span,
    /// The comments before this offset have been written.
    done: u32,
    lines: Vec<Line>,
    /// The line on which the last copied piece stands.
    last_copy: Option<usize>,
}

#[derive(Default)]
struct Line {
    above: Vec<Span>,
    code: String,
    beside: Option<Span>,
}

impl<'a> Writer<'a> {
    pub fn new(document: &'a Document, replaced: Span) -> Writer<'a> {
        let lines = vec![Line::default()];
        Writer { document, replaced, done: replaced.start, lines, last_copy: None }
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.current_line().code.push_str(text);
        self
    }

    pub fn line(&mut self) -> &mut Self {
        self.lines.push(Line::default());
        self
    }

    /// Pieces must be copied in the order in which they stand.
    pub fn copy(&mut self, piece: Span) -> &mut Self {
        self.copy_edited(piece, &[])
    }

    pub fn copy_edited(&mut self, piece: Span, edits: &[Edit]) -> &mut Self {
        self.place_comments(piece.start);
        (self.done, self.last_copy) = (piece.end, Some(self.lines.len() - 1));
        self.text(&edited(self.document, piece, edits))
    }

    /// Passes over a piece that is written elsewhere, with its comments.
    pub fn skip(&mut self, piece: Span) -> &mut Self {
        self.place_comments(piece.start);
        self.done = piece.end;
        self
    }

    fn current_line(&mut self) -> &mut Line {
        let last = self.lines.len() - 1;
        &mut self.lines[last]
    }

    /// A comment that followed code stays beside it. Any other goes above what comes next.
    fn place_comments(&mut self, end: u32) {
        for comment in comments_in(self.document, Span { start: self.done, end, ..self.replaced }) {
            let follows_code = !self.document.line_before(comment.start).trim().is_empty();
            match self.last_copy.map(|line| &mut self.lines[line].beside) {
                Some(beside @ None) if follows_code => *beside = Some(comment),
                _ => self.current_line().above.push(comment),
            }
        }
    }

    pub fn finish(&mut self) -> Edit {
        self.place_comments(self.replaced.end);
        let document = self.document;
        let mut lines: Vec<String> = Vec::new();
        for Line { above, code, beside } in &self.lines {
            lines.extend(above.iter().map(|&comment| on_own_line(document, comment)));
            let comment = beside.map(|it| format!(" {}", document.text_of(it)));
            lines.push(code.clone() + &comment.unwrap_or_default());
        }
        let rest_of_line = document.text()[self.replaced.end as usize..].lines().next();
        if self.current_line().beside.is_some() && rest_of_line.is_some_and(|it| !it.is_empty()) {
            lines.push(String::new());
        }
        Edit { span: self.replaced, text: lines.join("\n") }
    }
}

/// The formatter would move a comment with one semicolon far to the right.
fn on_own_line(document: &Document, comment: Span) -> String {
    let text = document.text_of(comment);
    if text.starts_with(';') && !text.starts_with(";;") { format!(";{text}") } else { text.into() }
}

pub fn comments_in(document: &Document, span: Span) -> impl Iterator<Item = Span> {
    document.parsed().comments.iter().copied().filter(move |comment| span.contains(*comment))
}

/// From the first of the forms to the last.
pub fn extent(forms: &[Syntax]) -> Option<Span> {
    Some(Span { end: forms.last()?.span.end, ..forms.first()?.span })
}

pub fn is_multiline(document: &Document, span: Span) -> bool {
    document.text_of(span).contains('\n')
}

/// The text of `span` after those of the edits that are in it.
pub fn edited(document: &Document, span: Span, edits: &[Edit]) -> String {
    let inside = edits.iter().filter(|edit| span.contains(edit.span)).map(|edit| {
        let (start, end) = (edit.span.start - span.start, edit.span.end - span.start);
        Edit { span: Span { start, end, ..span }, text: edit.text.clone() }
    });
    apply(document.text_of(span), span.file, &inside.collect::<Vec<_>>())
}

/// Puts the operands of a list in a new order, each with its comments and after `edits`. `order`
/// has the old index of each.
pub fn reorder(document: &Document, list: &Syntax, order: &[usize], edits: &[Edit]) -> Edit {
    let (head, operands) = (list.children()[0].span, &list.children()[1..]);
    let is_between = |comment: Span| operands.iter().all(|it| !it.span.contains(comment));
    if !comments_in(document, list.span).any(is_between) {
        let moves = operands.iter().zip(order).map(|(place, &old)| Edit {
            span: place.span,
            text: edited(document, operands[old].span, edits),
        });
        let text = edited(document, list.span, &moves.collect::<Vec<_>>());
        return Edit { span: list.span, text };
    }
    let reach = |end: u32| end_with_comment(document, end);
    let replaced = Span { end: reach(list.span.end), ..list.span };
    let mut writer = Writer::new(document, replaced);
    writer.copy(Span { end: head.end, ..list.span });
    for (index, &old) in order.iter().enumerate() {
        let operand = operands[old].span;
        let start = old.checked_sub(1).map_or(head.end, |it| reach(operands[it].span.end));
        let is_led = comments_in(document, Span { start, end: operand.start, ..head }).count() > 0;
        if index > 0 || is_led {
            writer.line()
        } else {
            writer.text(" ")
        };
        writer.done = start;
        writer.last_copy = None;
        writer.copy_edited(operand, edits);
        writer.place_comments(if old + 1 == operands.len() {
            replaced.end
        } else {
            reach(operand.end)
        });
    }
    writer.done = replaced.end;
    writer.text(document.text_of(Span { start: list.span.end - 1, ..list.span })).finish()
}

/// Takes a form out, with the white space on one side of it.
pub fn removal(document: &Document, form: Span) -> Edit {
    let text = document.text();
    let (before, after) = (&text[..form.start as usize], &text[form.end as usize..]);
    let start = before.trim_end().len();
    let follows_comment = document
        .parsed()
        .comments
        .iter()
        .any(|it| it.end as usize >= start && it.end <= form.start);
    let is_last = after.trim_start().starts_with([')', ']']);
    let range = match is_last && !follows_comment {
        true => start..form.end as usize,
        false => form.start as usize..text.len() - after.trim_start().len(),
    };
    Edit { span: document.span(range), text: String::new() }
}

/// Inserts a definition before a top-level form, and before the comments that lead up to that.
pub fn definition_before(document: &Document, form: Span, definition: &str) -> Edit {
    Edit::insert(form.file, with_comments(document, form).start, format!("{definition}\n\n"))
}

/// The form, the comments that lead up to it, and one that follows it on its line.
pub fn with_comments(document: &Document, form: Span) -> Span {
    let mut start = form.start;
    for comment in document.parsed().comments.iter().rev().filter(|it| it.end <= form.start) {
        let gap = document.text_of(Span { start: comment.end, end: start, ..form });
        if !gap.trim().is_empty()
            || gap.matches('\n').count() > 1
            || document.text_of(*comment).starts_with("#!")
            || !document.line_before(comment.start).trim().is_empty()
        {
            break;
        }
        start = comment.start;
    }
    Span { start, end: end_with_comment(document, form.end), ..form }
}

/// The end of a comment that follows `end` on its line, or else `end`.
fn end_with_comment(document: &Document, end: u32) -> u32 {
    let next = document.parsed().comments.iter().find(|comment| comment.start >= end);
    let gap = |comment: &Span| &document.text()[end as usize..comment.start as usize];
    next.filter(|it| gap(it).trim_matches([' ', '\t']).is_empty()).map_or(end, |it| it.end)
}

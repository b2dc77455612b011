//! Selection ranges: the forms around a cursor.

use stklos_core::source::Span;

use super::Cursor;
use crate::document::Document;

/// More would be of no use, and the protocol nests them.
const MOST_RANGES: usize = 60;

/// Innermost first, each within the next, and last the whole text.
pub fn selection_ranges(document: &Document, cursor: Cursor) -> Vec<Span> {
    let comment = document.parsed().comments.iter().copied().find(|it| cursor.touches(*it));
    let forms = document.forms_around(comment.unwrap_or(cursor.span()));
    let forms = forms.into_iter().rev().take(MOST_RANGES).map(|form| form.span);
    let whole = document.span(0..document.text().len());
    let mut spans: Vec<Span> = comment.into_iter().chain(forms).chain([whole]).collect();
    spans.dedup();
    spans
}

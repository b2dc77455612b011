//! Folding: forms and comments that take several lines.

use stklos_core::source::Span;

use crate::document::{Document, head_of};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fold {
    pub first_line: u32,
    pub last_line: u32,
    pub kind: FoldKind,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum FoldKind {
    Code,
    Imports,
    Comment,
}

/// In order. Of the forms that start on one line, only the outermost folds.
pub fn folds(document: &Document) -> Vec<Fold> {
    let line = |offset: u32| document.lines().line(offset as usize);
    let fold = |start, end, kind| Fold { first_line: line(start), last_line: line(end), kind };
    let mut folds: Vec<Fold> = (document.all_forms())
        .map(|form| {
            let kind = if head_of(form) == "import" { FoldKind::Imports } else { FoldKind::Code };
            fold(form.span.start, form.span.end, kind)
        })
        .collect();
    let fills_line = |comment: &Span| {
        document.text_of(*comment).starts_with(';')
            && document.line_before(comment.start).trim().is_empty()
    };
    let runs = document.parsed().comments.chunk_by(|above, below| {
        fills_line(above) && fills_line(below) && line(above.start) + 1 == line(below.start)
    });
    folds.extend(runs.map(|run| fold(run[0].start, run[run.len() - 1].end, FoldKind::Comment)));
    folds.retain(|fold| fold.first_line < fold.last_line);
    folds.sort_by_key(|fold| fold.first_line);
    folds.dedup_by_key(|fold| fold.first_line);
    folds
}

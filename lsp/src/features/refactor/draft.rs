//! The files as they would be after some edits, with the changed lines indented.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use similar::{Algorithm, DiffTag, capture_diff_slices};
use stklos_core::source::{FileId, Source};

use super::meaning::Meaning;
use crate::document::Document;
use crate::edit::{Edit, apply, place_order};
use crate::format::{self, Settings};
use crate::unit::Unit;
use crate::workspace::Workspace;

/// The default changes nothing.
#[derive(Default)]
pub struct Draft {
    texts: Vec<(FileId, Arc<str>)>,
}

impl Draft {
    /// `None` if the edits overlap, leave text that cannot be read, or lose a comment.
    pub fn new(workspace: &mut Workspace, mut edits: Vec<Edit>) -> Option<Draft> {
        edits.sort_by_key(|edit| place_order(edit.span));
        let (mut texts, mut surplus) = (Vec::new(), FxHashMap::default());
        for edits in edits.chunk_by_mut(|a, b| a.span.file == b.span.file) {
            let old = workspace.document(edits[0].span.file);
            let (new, changed) = edited_document(&old, edits)?;
            count_comments(&mut surplus, &old, -1);
            count_comments(&mut surplus, &new, 1);
            texts.push((old.source.file, indented(&new, changed).into()));
        }
        surplus.values().all(|count| *count >= 0).then_some(Draft { texts })
    }

    pub fn meaning(&self, workspace: &mut Workspace, unit: &Unit) -> Option<Meaning> {
        let (analysis, program) = workspace.ir_as_if(unit, &self.texts);
        Meaning::of(unit, &analysis, &program)
    }

    /// The edits for the client, which replace only the lines that differ.
    pub fn into_edits(self, workspace: &mut Workspace) -> Vec<Edit> {
        let mut edits = Vec::new();
        for (file, text) in self.texts {
            let document = workspace.document(file);
            let old: Vec<&str> = document.text().split_inclusive('\n').collect();
            let new: Vec<&str> = text.split_inclusive('\n').collect();
            let changes = capture_diff_slices(Algorithm::Myers, &old, &new);
            let mut offset = 0;
            for change in changes {
                let start = offset;
                offset += old[change.old_range()].iter().map(|line| line.len()).sum::<usize>();
                if change.tag() != DiffTag::Equal {
                    let text = new[change.new_range()].concat();
                    edits.push(Edit { span: document.span(start..offset), text });
                }
            }
        }
        edits
    }
}

/// The new document, and the ranges of it that are new.
fn edited_document(old: &Document, edits: &mut [Edit]) -> Option<(Document, Vec<Range<usize>>)> {
    if edits.windows(2).any(|pair| pair[0].span.end > pair[1].span.start) {
        return None;
    }
    let (mut changed, mut old_end, mut new_end) = (Vec::new(), 0, 0);
    for Edit { span, text } in edits.iter_mut() {
        *text = text.replace("\r\n", "\n").replace('\n', old.line_end());
        let start = new_end + (span.start - old_end) as usize;
        (old_end, new_end) = (span.end, start + text.len());
        changed.push(start..new_end);
    }
    let file = old.source.file;
    let new = Document::new(Source::new(file, apply(old.text(), file, edits)), old.options);
    new.parsed().errors.is_empty().then_some((new, changed))
}

fn count_comments(counts: &mut FxHashMap<String, isize>, document: &Document, step: isize) {
    for &comment in &document.parsed().comments {
        let words = document.text_of(comment).trim_start_matches(';').trim_end();
        // A `<doc>` block may have been edited to follow its definition.
        let words = if words.contains("<doc") { "<doc" } else { words };
        *counts.entry(words.to_owned()).or_default() += step;
    }
}

fn indented(document: &Document, changed: Vec<Range<usize>>) -> String {
    let file = document.source.file;
    let settings = file.path().is_absolute().then(|| Settings::for_file(file.path()).ok());
    let settings = settings.flatten().unwrap_or_default();
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for range in changed.into_iter().map(|range| with_shifted_lines(document, range)) {
        match ranges.last_mut().filter(|last| range.start <= last.end) {
            Some(last) => last.end = last.end.max(range.end),
            None => ranges.push(range),
        }
    }
    // From the last to the first, so that the offsets of those that remain stay true.
    ranges.into_iter().rev().fold(document.text().to_owned(), |text, range| {
        let edits = format::format_range(&Source::new(file, text.as_str()), range, &settings);
        format::apply(&text, &edits.unwrap_or_default())
    })
}

/// A change moves the forms that start after it on its last line, and so all the lines of those.
fn with_shifted_lines(document: &Document, changed: Range<usize>) -> Range<usize> {
    let line_end = |offset: usize| document.lines().line_range(document.lines().line(offset)).end;
    let mut end = line_end(changed.end);
    // The list whose first item changed is among them, since its other items line up after that.
    for form in document.all_forms().filter(|it| it.span.start as usize + 1 >= changed.start) {
        if form.span.start as usize >= end {
            break;
        }
        end = end.max(line_end(form.span.end as usize));
    }
    changed.start..end
}

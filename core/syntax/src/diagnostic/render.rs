//! Draws a diagnostic for a terminal, with the source lines that it is about.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Severity};
use crate::source::{ColumnUnit, FileId, LineIndex, Source, Span};

/// A line longer than this is cut down to what surrounds the places shown.
const LONGEST_LINE: usize = 1000;
const CONTEXT_BYTES: usize = 60;
/// A span over more lines is shown by its first line.
const MOST_LINES: u32 = 12;
/// Places further apart are quoted separately, since the lines between them cost time to skip.
const FARTHEST_BYTES: u32 = 4000;

/// The text with control characters, which could drive a terminal, replaced by pictures of them.
/// Newlines and tabs stay.
pub fn harmless(text: &str) -> Cow<'_, str> {
    if text.chars().all(|c| picture(c) == c) {
        return text.into();
    }
    text.chars().map(picture).collect()
}

fn picture(c: char) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match c {
        '\n' | '\t' => c,
        '\0'..' ' => char::from_u32(CONTROL_PICTURES + c as u32).unwrap_or(c),
        // The last two ranges reverse the direction of the text around them.
        '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ => c,
    }
}

/// A place to point at. The primary one has no label.
type Underline<'a> = (Span, Option<&'a str>);

impl Diagnostic {
    /// In the style of rustc, without a final newline. `text_of` gives the files to quote.
    pub fn render(&self, text_of: &dyn Fn(FileId) -> Option<Source>, color: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Hint => Level::NOTE.with_name("hint"),
        };
        let mut title = level.primary_title(harmless(&self.message));
        if !self.code.is_empty() {
            title = title.id(self.code);
        }
        let mut group = Group::with_title(title);
        let mut notes = Vec::new();
        let mut marks: Vec<Underline> = vec![(self.span, None)];
        marks.extend(self.related.iter().map(|(span, label)| (*span, Some(label.as_str()))));
        while let Some(&(Span { file, start, .. }, _)) = marks.first() {
            let is_near =
                |span: Span| span.file == file && span.start.abs_diff(start) < FARTHEST_BYTES;
            let near: Vec<Underline> = marks.extract_if(.., |(span, _)| is_near(*span)).collect();
            let path = harmless(&file.relative_path().to_string_lossy()).replace('\n', "␊");
            match text_of(file).filter(|_| near[0].0 != Span::NONE) {
                Some(source) => group = quote(group, &source.text, path, &near),
                None => {
                    if file != FileId::NONE {
                        group = group.element(Origin::path(path));
                    }
                    notes.extend(near.iter().filter_map(|(_, label)| *label));
                }
            }
        }
        group = group.elements(notes.into_iter().map(|note| Level::NOTE.message(harmless(note))));
        group =
            group.elements(self.help.as_deref().map(|help| Level::HELP.message(harmless(help))));
        let text = if color { Renderer::styled() } else { Renderer::plain() }.render(&[group]);
        if self.span.file != FileId::NONE || !self.related.is_empty() {
            return text;
        }
        // The renderer starts a margin below the title, even if it has no source to show there.
        let margin = self.message.split('\n').count();
        let lines = text.split('\n').enumerate();
        let lines = lines.filter(|(index, line)| *index != margin || line.contains("help"));
        Vec::from_iter(lines.map(|(_, line)| line)).join("\n")
    }
}

/// Caches the index of the last text, or many diagnostics for one file would take quadratic time.
fn line_index(text: &Arc<str>) -> Rc<LineIndex> {
    thread_local! {
        static LAST: Cell<Option<(Arc<str>, Rc<LineIndex>)>> = const { Cell::new(None) };
    }
    let known = LAST.take().filter(|(last, _)| Arc::ptr_eq(last, text));
    let index = known.map_or_else(|| Rc::new(LineIndex::new(text)), |(_, index)| index);
    LAST.set(Some((text.clone(), index.clone())));
    index
}

fn quote<'a>(
    mut group: Group<'a>,
    text: &Arc<str>,
    path: String,
    marks: &[Underline<'a>],
) -> Group<'a> {
    let index = line_index(text);
    let mut places: Vec<(usize, usize)> = Vec::new();
    for (span, _) in marks {
        let start = boundary(text, span.start as usize);
        let mut end = boundary(text, span.end as usize).max(start);
        if index.line(end) - index.line(start) >= MOST_LINES {
            end = index.line_range(index.line(start)).end.max(start);
        }
        places.push((start, end));
    }
    let origin = |path: String| {
        let place = index.position(places[0].0, ColumnUnit::Characters);
        Origin::path(path).line(place.line as usize + 1).char_column(place.column as usize + 1)
    };
    // A compiled file that has no source knows only the lengths of its lines.
    let (start, end) = places[0];
    let is_blank = text[index.line_range(index.line(start))].trim().is_empty();
    if marks.len() == 1 && start < end && is_blank && text[start..end].trim().is_empty() {
        return group.element(origin(path));
    }
    let mut offsets: Vec<usize> = places.iter().flat_map(|&(start, end)| [start, end]).collect();
    offsets.sort_unstable();
    offsets.dedup();
    let excerpt = Excerpt::new(text, &index, &offsets);
    let moved = |offset| excerpt.offsets[offsets.partition_point(|&other| other < offset)];
    let annotations = marks.iter().zip(&places).map(|((_, label), &(start, end))| {
        let kind = if label.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
        kind.span(moved(start)..moved(end)).label(label.map(harmless))
    });
    let annotations: Vec<_> = annotations.collect();
    let mut snippet = Snippet::source(excerpt.text).line_start(index.line(offsets[0]) as usize + 1);
    if excerpt.is_cut {
        // The line was cut, so the renderer would count the wrong column. Give it the real one.
        group = group.element(origin(path));
    } else if !path.is_empty() {
        snippet = snippet.path(path);
    }
    group.element(snippet.annotations(annotations))
}

/// The nearest start of a character, at or before `offset`.
fn boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// The lines from the first to the last of some offsets, made fit to show.
struct Excerpt {
    text: String,
    /// Where those offsets now are.
    offsets: Vec<usize>,
    is_cut: bool,
}

impl Excerpt {
    /// `offsets` is sorted and not empty.
    fn new(text: &str, index: &LineIndex, offsets: &[usize]) -> Excerpt {
        let mut excerpt = Excerpt { text: String::new(), offsets: Vec::new(), is_cut: false };
        let mut pending = offsets.iter().copied().peekable();
        for line in index.line(offsets[0])..=index.line(offsets[offsets.len() - 1]) {
            let range = index.line_range(line);
            let is_huge = range.len() > LONGEST_LINE;
            let mut at = range.start;
            while let Some(offset) = pending.next_if(|&offset| index.line(offset) == line) {
                let offset = offset.min(range.end);
                excerpt.push(&text[at..offset], is_huge, at > range.start, true);
                excerpt.offsets.push(excerpt.text.len());
                excerpt.is_cut |= is_huge;
                at = offset;
            }
            excerpt.push(&text[at..range.end], is_huge, true, false);
            excerpt.text.push('\n');
        }
        excerpt
    }

    /// Appends a piece of a line. If the line is huge, the middle of the piece becomes `...`, and
    /// its head and its tail stay only where that is asked for.
    fn push(&mut self, piece: &str, is_huge: bool, keeps_head: bool, keeps_tail: bool) {
        if !is_huge || piece.len() <= 2 * CONTEXT_BYTES {
            return self.text.push_str(&harmless(piece));
        }
        let head = if keeps_head { boundary(piece, CONTEXT_BYTES) } else { 0 };
        let tail = boundary(piece, piece.len() - if keeps_tail { CONTEXT_BYTES } else { 0 });
        self.text.extend([&harmless(&piece[..head]), "...", &harmless(&piece[tail..])]);
    }
}

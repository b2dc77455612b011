//! A file's text, with its lines, syntax tree and doc blocks worked out on demand.

use std::cell::OnceCell;
use std::ops::Range;

use stklos_core::Symbol;
use stklos_core::doc::{self, DocBlock};
use stklos_core::source::{LineIndex, Source, Span};
use stklos_core::syntax::{Parsed, ReadOptions, Syntax, parse, write_symbol};

pub(crate) struct Document {
    pub source: Source,
    pub options: ReadOptions,
    lines: OnceCell<LineIndex>,
    parsed: OnceCell<Parsed>,
    blocks: OnceCell<Vec<DocBlock>>,
}

impl Document {
    pub fn new(source: Source, options: ReadOptions) -> Document {
        let (lines, parsed, blocks) = Default::default();
        Document { source, options, lines, parsed, blocks }
    }

    pub fn with_tree(self, parsed: Parsed) -> Document {
        Document { parsed: parsed.into(), ..self }
    }

    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// Empty if the file has changed on disk so that the span no longer fits.
    pub fn text_of(&self, span: Span) -> &str {
        self.text().get(span.range()).unwrap_or_default()
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span { file: self.source.file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(self.text()))
    }

    pub fn parsed(&self) -> &Parsed {
        self.parsed.get_or_init(|| parse(&self.source, self.options))
    }

    pub fn doc_blocks(&self) -> &[DocBlock] {
        self.blocks.get_or_init(|| doc::blocks(&self.source, &self.parsed().comments))
    }

    /// A name as it must be written here, with bars if it needs them.
    pub fn spelling(&self, name: Symbol) -> String {
        let mut text = String::new();
        let _ = write_symbol(&mut text, name.stem(), self.options);
        text
    }

    /// The line end that new lines should have.
    pub fn line_end(&self) -> &'static str {
        let after_first = &self.text()[self.lines().line_range(0).end..];
        if after_first.starts_with("\r\n") { "\r\n" } else { "\n" }
    }

    /// The text between the start of its line and `offset`.
    pub fn line_before(&self, offset: u32) -> &str {
        let line = self.lines().line_range(self.lines().line(offset as usize));
        self.text().get(line.start..offset as usize).unwrap_or_default()
    }

    /// A line end, and the white space that leads to the column of `offset`.
    pub fn break_aligned_with(&self, offset: u32) -> String {
        let blanks = self.line_before(offset).chars().map(|c| if c == '\t' { c } else { ' ' });
        self.line_end().chars().chain(blanks).collect()
    }

    /// The forms that hold `span`, outermost first.
    pub fn forms_around(&self, span: Span) -> Vec<&Syntax> {
        let mut around = Vec::new();
        let mut forms = &self.parsed().forms[..];
        while let Some(form) =
            last_starting_by(forms, span.start).filter(|it| it.span.contains(span))
        {
            around.push(form);
            forms = form.children();
        }
        around
    }

    /// The form that has exactly this span.
    pub fn form_at(&self, span: Span) -> Option<&Syntax> {
        self.forms_around(span).into_iter().find(|form| form.span == span)
    }

    /// The lists in which a cursor stands, outermost first. A list that was left open reaches on
    /// to whatever comes next.
    pub fn lists_at(&self, offset: u32) -> Vec<&Syntax> {
        let mut around = Vec::new();
        let mut forms = &self.parsed().forms[..];
        while let Some(form) = offset.checked_sub(1).and_then(|it| last_starting_by(forms, it)) {
            if self.is_bracketed(form) {
                if form.span.end <= offset && self.is_closed(form) {
                    break;
                }
                around.push(form);
            }
            forms = form.children();
        }
        around
    }

    fn is_bracketed(&self, form: &Syntax) -> bool {
        let text = self.text_of(form.span);
        text.starts_with(['(', '[']) || text.starts_with("#(")
    }

    fn is_closed(&self, list: &Syntax) -> bool {
        self.text_of(list.span).ends_with([')', ']'])
            && list.children().last().is_none_or(|last| last.span.end < list.span.end)
    }

    /// Every form, parents before their children.
    pub fn all_forms(&self) -> impl Iterator<Item = &Syntax> {
        descendants(&self.parsed().forms)
    }
}

/// The forms and all that they hold, in the order of the text.
pub(crate) fn descendants(forms: &[Syntax]) -> impl Iterator<Item = &Syntax> {
    let mut pending: Vec<&Syntax> = forms.iter().rev().collect();
    std::iter::from_fn(move || {
        let form = pending.pop()?;
        pending.extend(form.children().iter().rev());
        Some(form)
    })
}

/// The name with which a list starts, or nothing.
pub(crate) fn head_of(form: &Syntax) -> &'static str {
    form.children().first().and_then(Syntax::as_symbol).map_or("", |head| head.stem())
}

fn last_starting_by(forms: &[Syntax], offset: u32) -> Option<&Syntax> {
    forms[..forms.partition_point(|form| form.span.start <= offset)].last()
}

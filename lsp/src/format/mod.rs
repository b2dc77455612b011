//! The formatter. It indents as Emacs does, and changes only white space at the ends of lines.

mod diff;
mod editorconfig;
mod infer;
mod layout;
mod macros;
mod nesting;
mod settings;
#[cfg(test)]
mod tests;
mod whitespace;

use std::ops::Range;

use stklos_core::Diagnostic;
use stklos_core::source::{LARGEST_FILE_BYTES, Source, Span};
use stklos_core::syntax::{self, ColonPosition, Parsed, ReadOptions, Syntax};

pub use diff::unified_diff;
pub use settings::Settings;
use whitespace::{Scope, TooLarge};

/// New text for some bytes of the old. The edits of one answer are in order, and do not touch.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

/// Fails with the syntax errors, if the text has any.
pub fn format_document(source: &Source, settings: &Settings) -> Result<Vec<Edit>, Vec<Diagnostic>> {
    format_range(source, 0..usize::MAX, settings)
}

/// Formats the lines that `range` touches. They line up with the others as those now stand.
pub fn format_range(
    source: &Source,
    range: Range<usize>,
    settings: &Settings,
) -> Result<Vec<Edit>, Vec<Diagnostic>> {
    let parsed = parse(source);
    if !parsed.errors.is_empty() && !settings.is_excluded {
        return Err(parsed.errors);
    }
    let lines = line_start(&source.text, range.start)..range.end.max(range.start.saturating_add(1));
    edits(source, &parsed, Scope::Lines(lines), settings)
}

/// The edits after `typed` was typed, which left the cursor at `offset`. A line end indents the
/// new line, in unfinished code too. A closing parenthesis formats the list that it closes.
pub fn format_on_type(
    source: &Source,
    offset: usize,
    typed: char,
    settings: &Settings,
) -> Vec<Edit> {
    let parsed = parse(source);
    let scope = match typed {
        '\n' | '\r' => Scope::Typing(line_start(&source.text, offset)),
        ')' | ']' if parsed.errors.is_empty() => match start_of_list(&parsed.forms, offset) {
            Some(start) => Scope::Lines(start + 1..offset),
            None => return Vec::new(),
        },
        _ => return Vec::new(),
    };
    let mut edits = edits(source, &parsed, scope, settings).unwrap_or_default();
    // What follows the parenthesis is still being typed.
    edits.retain(|edit| matches!(typed, '\n' | '\r') || edit.range.start < offset);
    edits
}

pub fn apply(text: &str, edits: &[Edit]) -> String {
    let mut edited = String::with_capacity(text.len());
    let mut end = 0;
    for edit in edits {
        edited.extend([&text[end..edit.range.start], &edit.text]);
        end = edit.range.end;
    }
    edited + &text[end..]
}

/// Colons make no difference to layout, and a macro's name may have one.
fn parse(source: &Source) -> Parsed {
    syntax::parse(source, ReadOptions { colon_keywords: ColonPosition::None, ..Default::default() })
}

fn edits(
    source: &Source,
    parsed: &Parsed,
    scope: Scope,
    settings: &Settings,
) -> Result<Vec<Edit>, Vec<Diagnostic>> {
    if settings.is_excluded {
        return Ok(Vec::new());
    }
    let mut layouts =
        macros::layouts(source.file.path(), &parsed.forms, settings.search_path.as_ref());
    layouts.extend(settings.layouts.clone());
    whitespace::edits(&source.text, scope, settings, &layouts).map_err(|TooLarge(position)| {
        let span = Span { file: source.file, start: position as u32, end: position as u32 };
        let limit = LARGEST_FILE_BYTES >> 20;
        let message = format!("indenting lists this deep would take the file over {limit} MiB");
        vec![Diagnostic::error(span, "too-deep-to-format", message)]
    })
}

fn line_start(text: &str, offset: usize) -> usize {
    let before = &text.as_bytes()[..offset.min(text.len())];
    before.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')).map_or(0, |end| end + 1)
}

/// Where the list that ends at `end` starts.
fn start_of_list(mut forms: &[Syntax], end: usize) -> Option<usize> {
    loop {
        let form = forms.iter().find(|form| form.span.end as usize >= end)?;
        if form.span.end as usize == end {
            return Some(form.span.start as usize);
        }
        forms = form.children();
    }
}

//! Changes to a text.

use stklos_core::source::{FileId, Span};

/// Replaces a span by a text.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Edit {
    pub fn insert(file: FileId, offset: u32, text: String) -> Edit {
        Edit { span: Span { file, start: offset, end: offset }, text }
    }
}

/// The text of `file` after those of the edits that are in it. They must not overlap.
pub fn apply(text: &str, file: FileId, edits: &[Edit]) -> String {
    let mut edits: Vec<&Edit> = edits.iter().filter(|edit| edit.span.file == file).collect();
    edits.sort_by_key(|edit| (edit.span.start, edit.span.end));
    let mut edited = String::with_capacity(text.len());
    let mut done = 0;
    for edit in edits {
        edited.push_str(&text[done..edit.span.start as usize]);
        edited.push_str(&edit.text);
        done = edit.span.end as usize;
    }
    edited + &text[done..]
}

/// Orders spans by their file's path, then by place.
pub fn place_order(span: Span) -> (&'static std::ffi::OsStr, u32, u32) {
    (span.file.path().as_os_str(), span.start, span.end)
}

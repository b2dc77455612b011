//! The editor's features, one to a file. They speak of spans, and know nothing of the protocol.

pub mod actions;
pub mod call_hierarchy;
pub mod completion;
pub mod definition;
mod documentation;
pub mod expansion;
pub mod folding;
pub mod hover;
pub mod implementations;
mod importing;
pub mod inlay_hints;
mod layout;
mod library_names;
pub mod links;
pub mod references;
pub mod rename;
mod resolve;
mod scope;
pub mod selection;
pub mod semantic_tokens;
pub mod shape;
pub mod signature_help;
pub mod symbols;

#[cfg(test)]
pub mod tests;

use stklos_core::source::{FileId, Span};

pub use documentation::Description;
pub(crate) use library_names::similar_libraries;
pub use scope::similar_names;

/// A place between two characters.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Cursor {
    pub file: FileId,
    pub offset: u32,
}

impl Cursor {
    pub fn at_start_of(span: Span) -> Cursor {
        Cursor { file: span.file, offset: span.start }
    }

    pub fn span(self) -> Span {
        Span { file: self.file, start: self.offset, end: self.offset }
    }

    /// Whether it is in `span`, or at either end of it.
    pub fn touches(self, span: Span) -> bool {
        span.contains(self.span())
    }
}

/// Replaces a span by a text.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Edit {
    pub fn insert(file: FileId, offset: u32, text: String) -> Edit {
        Edit { span: Cursor { file, offset }.span(), text }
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

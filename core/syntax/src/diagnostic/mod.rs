//! What the reader, the expander and the lint rules have to say about source code.

mod render;
#[cfg(test)]
mod tests;

pub use render::harmless;

use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Severity {
    Hint,
    Warning,
    Error,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Diagnostic {
    pub span: Span,
    pub severity: Severity,
    /// The rule's name, such as `unbound-name`.
    pub code: &'static str,
    /// Starts in lower case, has no final stop, and puts code in backquotes.
    pub message: String,
    pub help: Option<String>,
    /// Other places that bear on it.
    pub related: Vec<(Span, String)>,
    pub fix: Option<Box<Fix>>,
}

/// A change to the source that mends what a diagnostic is about.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Fix {
    /// A command, such as "Remove the import".
    pub title: String,
    /// Each replaces a span by a text. They do not overlap.
    pub edits: Vec<(Span, String)>,
    /// It cannot change what the program does, so it may be applied without asking.
    pub is_safe: bool,
}

impl Diagnostic {
    pub fn error(span: Span, code: &'static str, message: impl Into<String>) -> Diagnostic {
        let (severity, message) = (Severity::Error, message.into());
        Diagnostic { span, severity, code, message, help: None, related: vec![], fix: None }
    }

    #[must_use]
    pub fn with_fix(mut self, fix: Option<Fix>) -> Diagnostic {
        self.fix = fix.map(Box::new);
        self
    }

    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    #[must_use]
    pub fn with_related(mut self, span: Span, note: impl Into<String>) -> Diagnostic {
        self.related.push((span, note.into()));
        self
    }
}

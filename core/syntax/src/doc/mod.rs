//! Doc comments: the `<doc ... doc>` blocks in Scheme comments and above Rust primitives.

mod example;
mod extract;
mod macro_shapes;
pub mod markdown;
mod prose;
#[cfg(test)]
mod tests;

pub use example::{Example, Expected};
pub use extract::blocks;
pub use macro_shapes::macro_shapes;

use crate::source::Span;

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct DocBlock {
    pub names: Vec<Placed>,
    /// Such as `(clamp x low high)`. One that takes several lines is joined into one.
    pub shapes: Vec<Placed>,
    /// The prose and the examples, without the comment's margin.
    pub body: String,
    /// From `<doc` to `doc>`.
    pub span: Span,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Placed {
    pub text: String,
    pub span: Span,
}

impl DocBlock {
    /// A block with prose alone, through which a docstring is shown like any other doc.
    pub fn from_docstring(text: &str) -> DocBlock {
        let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
        let rest: Vec<&str> = rest.lines().collect();
        let body = format!("{}\n{}", first.trim(), extract::dedent(&rest)).trim().to_owned();
        DocBlock { names: Vec::new(), shapes: Vec::new(), body, span: Span::NONE }
    }

    /// The same for the lines of a plain comment, less their semicolons, if they hold prose.
    pub fn from_comment(lines: &[&str]) -> Option<DocBlock> {
        let is_rule = |line: &str| !line.trim().is_empty() && !line.contains(char::is_alphanumeric);
        let text = Vec::from_iter(lines.iter().copied().filter(|line| !is_rule(line))).join("\n");
        let is_prose = !text.trim().is_empty() && !text.contains("<doc");
        is_prose.then(|| DocBlock::from_docstring(&format!("\n{text}")))
    }

    pub fn documents(&self, name: &str) -> bool {
        self.names.iter().any(|listed| listed.text == name)
    }
}

//! The examples of a doc block, in a form that can be run.

use super::DocBlock;
use super::prose::{Part, parts};
use crate::reader::{ReadOptions, ReadOutcome, TokenKind, read_one, tokens};
use crate::source::FileId;

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Example {
    /// The text of one form.
    pub expression: String,
    pub expected: Expected,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Expected {
    /// The form has no arrow, and is only evaluated.
    Anything,
    /// `=> error`.
    Error,
    /// The values as `write` gives them, separated by spaces.
    Written(String),
}

impl DocBlock {
    /// In order, since one may define what the next uses. A form that cannot be read is included,
    /// so that running it shows the fault.
    pub fn examples(&self) -> Vec<Example> {
        let mut examples = Vec::new();
        for part in parts(&self.body) {
            let Part::Code(code) = part else { continue };
            let mut rest = code.as_str();
            while let Some(example) = take_example(&mut rest) {
                examples.push(example);
            }
        }
        examples
    }
}

fn take_example(rest: &mut &str) -> Option<Example> {
    let (start, end) = match read_one(rest, FileId::NONE, &mut ReadOptions::default(), true) {
        ReadOutcome::Datum { syntax, consumed } => (syntax.span.start as usize, consumed),
        ReadOutcome::Error { consumed, .. } => (0, consumed),
        ReadOutcome::End { .. } | ReadOutcome::Incomplete => return None,
    };
    let expression = rest[start..end].trim_start().to_owned();
    *rest = &rest[end..];
    let Some(after_arrow) = rest.trim_start().strip_prefix("=>") else {
        return Some(Example { expression, expected: Expected::Anything });
    };
    *rest = after_arrow;
    let result = take_result(rest);
    let expected = if result == "error" { Expected::Error } else { Expected::Written(result) };
    Some(Example { expression, expected })
}

/// A result ends with its line, unless a list is open. It may start, indented, on the next line.
fn take_result(rest: &mut &str) -> String {
    let mut result = String::new();
    let (mut end, mut depth) = (0, 0_usize);
    for token in tokens(rest).filter(|token| token.kind != TokenKind::LineComment) {
        let gap = &rest[end..token.start];
        if gap.contains('\n') && depth == 0 && (end > 0 || gap.ends_with('\n')) {
            break;
        }
        match token.kind {
            TokenKind::Open => depth += 1,
            TokenKind::Close => depth = depth.saturating_sub(1),
            _ => {}
        }
        if end > 0 && !gap.is_empty() {
            result.push(' ');
        }
        result.push_str(&rest[token.range()]);
        end = token.end;
    }
    *rest = &rest[end..];
    result
}

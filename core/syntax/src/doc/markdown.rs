//! Puts any text into Markdown so that it stays text.

use crate::diagnostic::harmless;

/// Prose, escaped only where Markdown could take it for markup.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for line in harmless(text).split_inclusive('\n') {
        // At the start of a line, or after a number there, almost any mark can begin a block.
        let first_mark = line.find(|c: char| !c.is_ascii_digit() && !c.is_whitespace());
        for (at, c) in line.char_indices() {
            let (before, after) = (&line[..at], &line[at + c.len_utf8()..]);
            let is_markup = match c {
                '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '&' | '|' | '~' | '$' => true,
                '#' | '>' | '-' | '+' | '=' => first_mark == Some(at),
                // These two also begin the links that GitHub's Markdown finds in plain text.
                ':' => after.starts_with("//") || first_mark == Some(at),
                '.' if before.ends_with("www") => true,
                '.' | ')' => first_mark == Some(at) && !before.trim().is_empty(),
                _ => false,
            };
            if is_markup {
                escaped.push('\\');
            }
            escaped.push(c);
        }
    }
    escaped
}

/// A run of backquotes that is longer than any in the code.
fn fence(code: &str, shortest: usize) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(shortest.max(longest + 1))
}

/// Code within a line.
pub fn code_span(code: &str) -> String {
    let fence = fence(code, 1);
    let padding = if fence.len() > 1 || code.is_empty() { " " } else { "" };
    format!("{fence}{padding}{}{padding}{fence}", harmless(code).replace('\n', " "))
}

/// A block of Scheme code, without a final newline.
pub fn code_block(code: &str) -> String {
    let fence = fence(code, 3);
    format!("{fence}scheme\n{}\n{fence}", harmless(code))
}

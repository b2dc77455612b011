//! Breaks generated code into lines, which the formatter then indents.

use stklos_core::source::{FileId, Source};
use stklos_core::syntax::{ReadOptions, Syntax, parse};

use crate::document::head_of;
use crate::format::{self, Settings};

const WIDTH: usize = 80;

/// Text that cannot be read back, as when it holds a procedure, stays as it is.
pub fn lay_out(text: &str) -> String {
    let parsed = parse(&Source::new(FileId::NONE, text), ReadOptions::default());
    let ([form], []) = (&parsed.forms[..], &parsed.errors[..]) else { return text.to_owned() };
    let mut broken = String::new();
    write(&mut broken, text, form, 0);
    let source = Source::new(FileId::NONE, broken.as_str());
    let edits = format::format_document(&source, &Settings::default()).unwrap_or_default();
    format::apply(&broken, &edits).trim_end().to_owned()
}

/// `column` is about where the form will start once it is indented.
fn write(out: &mut String, text: &str, form: &Syntax, column: usize) {
    let flat = &text[form.span.range()];
    let is_long = column + flat.len() > WIDTH && column < WIDTH && flat.starts_with('(');
    let Some(items) = form.as_list().filter(|_| is_long) else { return out.push_str(flat) };
    let (leading, has_body) = opening_items(form);
    let (mut next, mut aligned) = (column + 1, column + 1);
    out.push('(');
    for (index, item) in items.iter().enumerate() {
        if index >= leading {
            out.push('\n');
            next = if has_body { column + 2 } else { aligned };
        } else if index > 0 {
            out.push(' ');
        }
        write(out, text, item, next);
        aligned = next;
        next += item.span.range().len() + 1;
    }
    out.push(')');
}

/// How many items share the first line, and whether the others are a body.
fn opening_items(form: &Syntax) -> (usize, bool) {
    let is_named = form.children().get(1).is_some_and(|it| it.as_symbol().is_some());
    match head_of(form) {
        "" => (1, false),
        "begin" | "case-lambda" => (1, true),
        "let" if is_named => (3, true),
        "lambda" | "case" | "do" | "when" | "unless" | "syntax-rules" => (2, true),
        head => (2, head.starts_with("let") || head.starts_with("define")),
    }
}

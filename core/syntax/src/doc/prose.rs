//! The markup of a doc block's body, and its two renderings.

use super::{DocBlock, markdown};
use crate::diagnostic::harmless;

pub(super) enum Part {
    Paragraph(String),
    /// A paragraph that began with `- `, without that.
    Item(String),
    /// What stood between `@lisp` and `@end lisp`.
    Code(String),
}

enum Inline<'text> {
    Text(&'text str),
    Code(&'text str),
}

pub(super) fn parts(body: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut is_continued = false;
    let mut lines = body.lines().map(|line| (line, line.trim()));
    while let Some((_, line)) = lines.next() {
        match (line.strip_prefix("- ").or_else(|| line.strip_prefix("* ")), parts.last_mut()) {
            _ if line.is_empty() => {}
            _ if line == "@lisp" => {
                let code = lines.by_ref().take_while(|&(_, line)| line != "@end lisp");
                let code: Vec<&str> = code.map(|(whole, _)| whole).collect();
                parts.push(Part::Code(super::extract::dedent(&code)));
            }
            (Some(item), _) => parts.push(Part::Item(item.trim_start().to_owned())),
            (None, Some(Part::Paragraph(text) | Part::Item(text))) if is_continued => {
                text.extend(["\n", line]);
            }
            _ => parts.push(Part::Paragraph(line.to_owned())),
        }
        is_continued = !line.is_empty();
    }
    parts
}

/// Code stands between bars or backquotes, with no space just inside them.
fn inlines(text: &str) -> Vec<Inline<'_>> {
    let mut inlines = Vec::new();
    let (mut start, mut at) = (0, 0);
    while let Some(length) = text[at..].find(['|', '`']) {
        let (opener, inside) = (at + length, at + length + 1);
        at = inside;
        let Some((code, _)) = text[inside..].split_once(&text[opener..inside]) else { continue };
        if !code.is_empty() && code.trim() == code {
            inlines.extend([Inline::Text(&text[start..opener]), Inline::Code(code)]);
            at = inside + code.len() + 1;
            start = at;
        }
    }
    inlines.push(Inline::Text(&text[start..]));
    inlines
}

fn markdown_prose(text: &str) -> String {
    let render = |inline| match inline {
        Inline::Text(text) => markdown::escape(text),
        Inline::Code(code) => markdown::code_span(code),
    };
    inlines(text).into_iter().map(render).collect()
}

fn plain_prose(text: &str) -> String {
    inlines(text).into_iter().map(|(Inline::Text(text) | Inline::Code(text))| text).collect()
}

fn join(sections: impl IntoIterator<Item = String>) -> String {
    sections.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n\n")
}

impl DocBlock {
    /// The call shapes and the body. No text of the author's can become a link, an image or HTML.
    pub fn to_markdown(&self) -> String {
        let shapes = (!self.shapes.is_empty()).then(|| markdown::code_block(&self.shape_lines()));
        join(shapes.into_iter().chain([self.body_to_markdown()]))
    }

    pub fn body_to_markdown(&self) -> String {
        self.render_body(|part| match part {
            Part::Paragraph(text) => markdown_prose(text),
            Part::Item(text) => format!("- {}", markdown_prose(text).replace('\n', "\n  ")),
            Part::Code(code) => markdown::code_block(code),
        })
    }

    /// The call shapes and the body, fit for a terminal.
    pub fn to_plain_text(&self) -> String {
        let body = self.render_body(|part| match part {
            Part::Paragraph(text) => plain_prose(text),
            Part::Item(text) => format!("- {}", plain_prose(text).replace('\n', "\n  ")),
            Part::Code(code) => format!("    {}", code.replace('\n', "\n    ")),
        });
        harmless(&join([self.shape_lines(), body])).into_owned()
    }

    fn shape_lines(&self) -> String {
        self.shapes.iter().map(|shape| shape.text.as_str()).collect::<Vec<_>>().join("\n")
    }

    fn render_body(&self, render: impl Fn(&Part) -> String) -> String {
        let parts = parts(&self.body);
        let lists = parts.chunk_by(|a, b| matches!((a, b), (Part::Item(_), Part::Item(_))));
        join(lists.map(|list| list.iter().map(&render).collect::<Vec<_>>().join("\n")))
    }
}

//! Tests of how diagnostics are drawn.

use super::*;
use crate::source::{FileId, Source};

fn about(text: &str, culprit: &str) -> Diagnostic {
    let file = FileId::of(&std::env::current_dir().unwrap().join("a.stk"));
    let start = text.find(culprit).unwrap() as u32;
    Diagnostic::error(Span { file, start, end: start + culprit.len() as u32 }, "rule", "bad")
}

fn render(diagnostic: &Diagnostic, text: &str) -> String {
    diagnostic.render(&|file| Some(Source::new(file, text)), false)
}

#[test]
fn shows_the_source_whatever_its_line_ends() {
    let expected = "\
error[rule]: bad
 --> a.stk:3:5
  |
2 | (f
  |  - here
3 |   é oops)
  |     ^^^^
  |
  = help: mend it";
    for line_end in ["\n", "\r\n", "\r"] {
        let text = ["a", "(f", "  é oops)", "b"].join(line_end);
        let related = about(&text, "f").span;
        let diagnostic = about(&text, "oops").with_related(related, "here").with_help("mend it");
        assert_eq!(render(&diagnostic, &text), expected);
    }
}

#[test]
fn places_that_are_far_apart_are_quoted_separately() {
    let text = format!("first\n{}oops", "between\n".repeat(998));
    let diagnostic = about(&text, "oops").with_related(about(&text, "first").span, "here");
    let shown = render(&diagnostic, &text);
    assert!(shown.contains("--> a.stk:1000:1") && shown.contains("::: a.stk:1:1"), "{shown}");
}

#[test]
fn control_characters_are_harmless() {
    let text = "\x1b[2J\u{9b} oops";
    let shown = render(&about(text, "oops").with_help(text), text);
    assert!(shown.contains("␛[2J") && !shown.contains(['\x1b', '\u{9b}']), "{shown}");
}

#[test]
fn a_huge_line_is_cut_and_keeps_its_column() {
    let text = format!("{0}oops{0}", "é ".repeat(100_000));
    let shown = render(&about(&text, "oops"), &text);
    assert!(shown.contains("a.stk:1:200001") && shown.contains("oops"), "{shown}");
    assert!(shown.len() < 600, "{shown}");
}

#[test]
fn a_missing_or_changed_file_is_no_trouble() {
    let diagnostic = about("some oops", "oops");
    assert_eq!(diagnostic.render(&|_| None, false), "error[rule]: bad\n--> a.stk");
    assert!(render(&diagnostic, "").starts_with("error[rule]: bad\n --> a.stk:1:1"));
    assert_eq!(render(&Diagnostic::error(Span::NONE, "rule", "bad"), ""), "error[rule]: bad");
}

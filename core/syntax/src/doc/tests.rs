//! Tests of doc comments.

use super::*;
use crate::reader::{ReadOptions, parse};
use crate::source::{FileId, Source};

const CLAMP: &str = "\
<doc ext clamp clamp!
 * (clamp x low high)
 * (clamp! box
 *         low high)
 *
 * Limits |x|
 * to a range:
 * - from |low|,
 *   included
 * - to |high|
 * @lisp
 * (clamp 12 0 10) => 10
 * @end lisp
doc>";

fn blocks_of(text: &str) -> Vec<DocBlock> {
    let source = Source::new(FileId::NONE, text);
    blocks(&source, &parse(&source, ReadOptions::default()).comments)
}

fn with_body(body: &str) -> DocBlock {
    DocBlock::parse(&format!("<doc f\n(f)\n\n{body}\ndoc>")).unwrap()
}

#[test]
fn every_kind_of_comment_gives_the_same_block() {
    let bare = CLAMP.replace(" * ", "").replace(" *", "");
    let in_block = format!("(a) #|\n{CLAMP}\n|#");
    let texts = [
        in_block.replace('\n', "\r\n"),
        in_block.replace('\n', "\r"),
        in_block,
        format!(";; intro\n;; {}\n;; outro", bare.replace('\n', "\n  ;; ")),
        format!(";{}", CLAMP.replace('\n', "\n;")),
    ];
    for text in texts {
        let [block] = &blocks_of(&text)[..] else { panic!("{text}") };
        assert!(block.documents("clamp") && !block.documents("ext"));
        assert_eq!(&text[block.names[1].span.range()], "clamp!");
        assert_eq!(&text[block.shapes[0].span.range()], "(clamp x low high)");
        assert!(text[block.span.range()].starts_with("<doc ext"));
        assert!(text[block.span.range()].ends_with("doc>"));
        assert_eq!(block.to_plain_text(), DocBlock::parse(&bare).unwrap().to_plain_text());
    }
}

#[test]
fn odd_blocks() {
    assert_eq!(blocks_of("\"<doc a\ndoc>\" #;(<doc a) ; see <doc a\n#| <document |#"), []);
    let two = blocks_of("#| <doc syntax doc>\n<doc *\n * Multiplies. |#");
    assert!(two[0].documents("syntax") && two[1].documents("*"));
    assert_eq!((two[1].shapes.len(), two[1].body.as_str()), (0, "Multiplies."));
    assert_eq!(DocBlock::from_docstring("One.\n   Two.\n").body, "One.\nTwo.");
}

#[test]
fn renderings() {
    let block = DocBlock::parse(CLAMP).unwrap();
    let shapes = "(clamp x low high)\n(clamp! box low high)";
    let prose = "Limits `x`\nto a range:\n\n- from `low`,\n  included\n- to `high`";
    let example = "(clamp 12 0 10) => 10";
    assert_eq!(
        block.to_markdown(),
        format!("```scheme\n{shapes}\n```\n\n{prose}\n\n```scheme\n{example}\n```")
    );
    let prose = prose.replace('`', "");
    assert_eq!(block.to_plain_text(), format!("{shapes}\n\n{prose}\n\n    {example}"));
}

#[test]
fn text_stays_text() {
    let markdown = |body| with_body(body).body_to_markdown();
    assert_eq!(markdown("![a](http://b) <img> *c*"), r"!\[a\](http\://b) \<img> \*c\*");
    assert_eq!(markdown("# a\n1. b\n===\na | b | c"), "\\# a\n1\\. b\n\\===\na \\| b \\| c");
    assert_eq!(markdown("|`a| \x1b"), "`` `a `` ␛");
    assert_eq!(markdown("@lisp\n```\n@end lisp"), "````scheme\n```\n````");
    assert_eq!(with_body("\x1b[2J").to_plain_text(), "(f)\n\n␛[2J");
}

#[test]
fn examples_and_their_results() {
    let code = "(define x\n 1) ; a\n(g) => 1  \"a;  b\" ; c\n(h)\n  => (1\n      2)\n\
                (none) =>\n(cond (a => b)) =>\n  #[x y]\n(car 1) => error";
    let examples = with_body(&format!("@lisp\n{code}\n@end lisp")).examples();
    let written = |text: &str| Expected::Written(text.into());
    let expected = [
        ("(define x\n 1)", Expected::Anything),
        ("(g)", written("1 \"a;  b\"")),
        ("(h)", written("(1 2)")),
        ("(none)", written("")),
        ("(cond (a => b))", written("#[x y]")),
        ("(car 1)", Expected::Error),
    ];
    assert_eq!(
        examples,
        expected.map(|(code, expected)| Example { expression: code.into(), expected })
    );
}

#[test]
fn one_block_can_stand_for_a_family() {
    let blocks = DocBlock::parse_all("<doc EXT @?\n(@? obj)\n\nTests it.\n@for u8 s8\ndoc>");
    let parts = |block: &DocBlock| {
        format!("{} {} {}", block.names[0].text, block.shapes[0].text, block.body)
    };
    let expected = ["u8? (u8? obj) Tests it.", "s8? (s8? obj) Tests it."];
    assert_eq!(blocks.iter().map(parts).collect::<Vec<_>>(), expected);
}

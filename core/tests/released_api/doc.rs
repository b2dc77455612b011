//! `stklos_core::doc`.

use std::fmt::Debug;

use stklos_core::doc::markdown::{code_block, code_span, escape};
use stklos_core::doc::{DocBlock, Example, Expected, Placed, blocks};
use stklos_core::source::{Source, Span};

fn example_type(it: &Example) {
    let Example { expression, expected } = it;
    let _: &String = expression;
    let _: &Expected = expected;
    implements!(Example: Send + Sync + Clone + PartialEq + Eq + Debug);
}

fn expected_type(it: &Expected) {
    match it {
        Expected::Anything | Expected::Error => {}
        Expected::Written(field) => {
            let _: &String = field;
        }
    }
    implements!(Expected: Send + Sync + Clone + PartialEq + Eq + Debug);
}

fn doc_block_type(it: &DocBlock) {
    let DocBlock { names, shapes, body, span } = it;
    let _: &Vec<Placed> = names;
    let _: &Vec<Placed> = shapes;
    let _: &String = body;
    let _: &Span = span;
    implements!(DocBlock: Send + Sync + Clone + PartialEq + Eq + Debug);
    let _: fn(&DocBlock) -> Vec<Example> = DocBlock::examples;
    let _: fn(&str) -> Option<DocBlock> = DocBlock::parse;
    let _: fn(&str) -> Vec<DocBlock> = DocBlock::parse_all;
    let _: fn(&DocBlock) -> String = DocBlock::to_markdown;
    let _: fn(&DocBlock) -> String = DocBlock::body_to_markdown;
    let _: fn(&DocBlock) -> String = DocBlock::to_plain_text;
    let _: fn(&str) -> DocBlock = DocBlock::from_docstring;
    let _: fn(&[&str]) -> Option<DocBlock> = DocBlock::from_comment;
    let _: fn(&DocBlock, &str) -> bool = DocBlock::documents;
}

fn placed_type(it: &Placed) {
    let Placed { text, span } = it;
    let _: &String = text;
    let _: &Span = span;
    implements!(Placed: Send + Sync + Clone + PartialEq + Eq + Debug);
}

fn free_items() {
    let _: fn(&str) -> String = escape;
    let _: fn(&str) -> String = code_span;
    let _: fn(&str) -> String = code_block;
    let _: fn(&Source, &[Span]) -> Vec<DocBlock> = blocks;
}

//! Any comment can be searched for doc blocks, and any block can be rendered. So can any
//! signature that a comment declares.

#![no_main]

use stklos_core::doc::{self, DocBlock};
use stklos_core::source::{FileId, Source};
use stklos_core::syntax::{self, ReadOptions};
use stklos_core::types::Type;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::new(FileId::NONE, String::from_utf8_lossy(bytes));
    let parsed = syntax::parse(&source, ReadOptions::default());
    let mut blocks = doc::blocks(&source, &parsed.comments);
    for block in &blocks {
        assert!(source.text.get(block.span.range()).is_some(), "a block is not in the text");
    }
    blocks.extend(DocBlock::parse_all(&source.text));
    blocks.push(DocBlock::from_docstring(&source.text));
    for block in blocks {
        std::hint::black_box((block.to_markdown(), block.to_plain_text(), block.examples()));
    }
    for form in &parsed.forms {
        doc::macro_shapes(&source.text, "m", form);
    }
    for name in source.text.split("@signature ").skip(1).filter_map(|it| it.split(' ').next()) {
        let Some(declared) = Type::declared(&source.text, name) else { continue };
        std::hint::black_box((declared.to_string(), declared.arity_in_words()));
    }
});

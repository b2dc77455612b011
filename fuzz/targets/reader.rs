//! Any bytes can be decoded and read, every error can be shown, and what is written reads back.
//! Formatting changes only white space, and formatting again changes nothing.

#![no_main]

mod common;

use stklos_core::source::{FileId, Source};
use stklos_core::syntax::{self, ReadOptions, ReadOutcome, Syntax};
use stklos_language_server::format::{self, Settings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = common::decoded(FileId::of("fuzzed.stk".as_ref()), bytes);
    check_reading(&source);
    check_formatting(&source);
});

fn check_reading(source: &Source) {
    let parsed = syntax::parse(source, ReadOptions::default());
    for span in parsed.forms.iter().map(|form| form.span).chain(parsed.comments) {
        assert!(source.text.get(span.range()).is_some(), "{span:?} is not in the text");
    }
    common::check_diagnostics(source, &parsed.errors);
    for form in parsed.forms.iter().filter(|_| parsed.errors.is_empty()) {
        let written = form.to_string();
        match syntax::read_one(&written, FileId::NONE, &mut ReadOptions::default(), true) {
            ReadOutcome::Datum { syntax, .. } => assert_eq!(syntax.to_string(), written),
            other => panic!("{written} is read as {other:?}"),
        }
    }
    for at_end in [false, true] {
        syntax::read_one(&source.text, FileId::NONE, &mut ReadOptions::default(), at_end);
    }
}

fn check_formatting(source: &Source) {
    let (text, settings) = (&*source.text, Settings::default());
    if let Some((offset, typed)) = text.rmatch_indices(['\n', ')']).next() {
        let edits = format::format_on_type(source, offset + 1, typed.parse().unwrap(), &settings);
        assert_eq!(visible(&format::apply(text, &edits)), visible(text));
    }
    let Ok(edits) = format::format_document(source, &settings) else { return };
    let once = Source::new(source.file, format::apply(text, &edits));
    assert_eq!(visible(&once.text), visible(text));
    assert_eq!(data(&once), data(source), "formatting changed the program");
    assert_eq!(format::format_document(&once, &settings).unwrap(), [], "not idempotent");
}

fn visible(text: &str) -> String {
    text.split_whitespace().collect()
}

fn data(source: &Source) -> Vec<String> {
    syntax::parse(source, ReadOptions::default()).forms.iter().map(Syntax::to_string).collect()
}

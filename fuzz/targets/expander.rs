//! Any text can be expanded, typed, linted and compiled in the sandbox, by sessions that have seen
//! other texts. Safe fixes leave a text that could be read as one that still can.

#![no_main]

mod common;

use std::cell::RefCell;

use stklos_core::Session;
use stklos_core::project::{SearchPath, Surroundings};
use stklos_core::source::Source;
use stklos_core::syntax::{self, ReadOptions};
use stklos_language_server::lint::{Level, Rule, fixed_text};
use stklos_language_server::{Options, Workspace};

thread_local! {
    static SESSION: RefCell<Session> = RefCell::new(Session::sandboxed(SearchPath::default()));
    static WORKSPACE: RefCell<Workspace> = RefCell::new(workspace_with_every_rule());
}

fn workspace_with_every_rule() -> Workspace {
    let current_folder = common::folder().to_owned();
    Workspace::new(Options {
        surroundings: Surroundings {
            configuration_folder: None,
            current_folder,
            load_path: vec![],
        },
        levels: Rule::all().map(|rule| (rule.name, Level::Deny)).collect(),
        ..Options::default()
    })
}

fn is_readable(source: &Source) -> bool {
    syntax::parse(source, ReadOptions::default()).errors.is_empty()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (source, findings) = WORKSPACE.with_borrow_mut(|workspace| {
        let file = workspace.add_file("main.stk".as_ref());
        let source = Source::new(file, String::from_utf8_lossy(bytes));
        workspace.set_text(file, source.text.clone());
        (source, workspace.diagnostics(file))
    });
    common::check_diagnostics(&source, &findings);
    if !is_readable(&source) {
        return;
    }
    if let Some(fixed) = fixed_text(&source, &findings) {
        assert!(is_readable(&Source::new(source.file, &*fixed)), "the fixes give {fixed}");
    }
    SESSION.with_borrow_mut(|session| {
        session.set_overlay(source.file, Some(source.text.clone()));
        let _either_is_fine = session.compile_file(source.file.path());
    });
});

//! Tests of the rules: the reference's examples, then what must and must not be reported.

mod calls;
mod control;
mod fixes;
mod forms;
mod names;
mod properties;
mod types;

use stklos_core::Diagnostic;

use super::{Level, Rule, reference};
use crate::features::tests::fixture::{Fixture, fixture};

fn project(description: &str, lint: &str) -> Fixture {
    let manifest = format!("package = {{ name = \"a\", version = \"1.0.0\" }}\n[lint]\n{lint}");
    fixture(&format!("{description}\n;;- stklos.toml\n{manifest}"))
}

fn findings(fixture: &mut Fixture) -> Vec<Diagnostic> {
    let workspace = &mut fixture.workspace;
    workspace.settle();
    let roots: Vec<_> = workspace.units().iter().map(|unit| unit.root).collect();
    let files = workspace.with_included(&roots).into_iter();
    let mut all = workspace.project_diagnostics();
    all.extend(files.flat_map(|file| workspace.diagnostics(file)));
    all
}

/// Each finding as its code and the text of its span.
fn shown(mut fixture: Fixture) -> Vec<String> {
    let findings = findings(&mut fixture);
    findings.iter().map(|it| format!("{} {}", it.code, fixture.text(it.span))).collect()
}

#[track_caller]
fn check(description: &str, expected: &[&str]) {
    assert_eq!(shown(fixture(description)), expected, "in {description}");
}

#[track_caller]
fn quiet(description: &str) {
    check(description, &[]);
}

/// The message of the one finding, and its help after a `|`.
#[track_caller]
fn says(description: &str, expected: &str) {
    let text = |it: &Diagnostic| {
        it.help.iter().fold(it.message.clone(), |message, help| format!("{message} | {help}"))
    };
    assert_eq!(
        findings(&mut fixture(description)).iter().map(text).collect::<Vec<_>>(),
        [expected]
    );
}

/// A library `(a)` that exports `f`.
fn library(declarations: &str, body: &str) -> String {
    format!("(define-library (a) (import (scheme base)) (export f) {declarations} (begin {body}))")
}

#[test]
fn each_example_gets_its_finding_and_its_mended_form_none() {
    for rule in Rule::all() {
        let lint =
            if rule.level == Level::Allow { format!("{} = 'warn'", rule.name) } else { "".into() };
        let codes = |example| {
            let mut codes: Vec<_> =
                findings(&mut project(example, &lint)).iter().map(|it| it.code).collect();
            codes.dedup();
            codes
        };
        assert_eq!((codes(rule.bad), codes(rule.good)), (vec![rule.name], vec![]));
    }
}

#[test]
fn the_reference_is_current() {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/lint-rules.md");
    let written = std::fs::read_to_string(page).unwrap();
    assert!(written == reference(), "run `stklos-lsp explain --all > docs/lint-rules.md`");
}

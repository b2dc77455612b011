//! Compiled files name private variables of the standard library. `lib/private-names.txt` must
//! list them all, and say where each is now.
//!
//! The fixtures were compiled by the first release. Never compile them again.

mod reach;

use std::collections::BTreeSet;

use stklos_core::analysis::DefinitionKind;
use stklos_core::doc::DocBlock;
use stklos_lib::{Place, moved_to};

use crate::desk::{Desk, Outcome, load_steps};
use reach::Library;

const TABLE: &str = include_str!("../../../lib/private-names.txt");
const GLOBAL_REF: u8 = 10;

fn rows() -> BTreeSet<Place> {
    let rows = TABLE.lines().filter(|row| !row.starts_with('#')).map(str::split_whitespace);
    rows.filter_map(|mut words| words.next().zip(words.next())).collect()
}

/// A symbol where a compiled file first has it.
fn encoded(symbol: &str) -> Vec<u8> {
    [&[0, symbol.len() as u8], symbol.as_bytes()].concat()
}

/// Loads a file of format 1 that takes the value of each of these variables.
fn refer_to(places: impl IntoIterator<Item = Place>) -> Outcome {
    let mut steps = Vec::new();
    for (module, name) in places {
        let one_instruction_and_one_variable = [b'R', 4, GLOBAL_REF, 0, 0, 0, 1, b'v'];
        steps.extend(one_instruction_and_one_variable);
        steps.extend([encoded(module), encoded(name), vec![0, 0]].concat());
    }
    load_steps(&steps)
}

#[test]
fn every_row_leads_to_a_variable() {
    let mut library = Library::read();
    for row @ (module, name) in rows() {
        let moved = moved_to(module, name);
        let now = moved.unwrap_or(row);
        assert!(library.defines(now), "{now:?} is gone: say in the row of {row:?} where it is");
        assert!(
            moved.is_none() || !library.defines(row),
            "{row:?} has moved, and cannot be reused"
        );
    }
    refer_to(rows()).prints("");
    refer_to([("srfi/64", "never-was")]).fails(70, "unbound variable: never-was");
}

#[test]
fn a_built_in_is_found_without_the_part_that_had_it() {
    refer_to([("boot/gone", "dynamic-wind"), ("boot/lists", "dynamic-wind")]).prints("");
}

#[test]
fn what_exports_and_macros_lead_to_has_a_row() {
    let (rows, mut found) = (rows(), Library::read().private_names());
    assert!(found.contains_key(&("boot/control", "call-guarded")), "`guard` calls it");
    found.retain(|name, _| !rows.contains(name));
    assert!(found.is_empty(), "each needs a row, as the export beside it leads to it: {found:#?}");
}

/// They are written in Rust, so the way to learn what they expand into is to compile them.
#[test]
fn what_special_forms_expand_into_has_a_row() {
    let library = Library::read();
    let forms = library.builtins().filter(|it| it.kind == DefinitionKind::SpecialForm);
    let blocks = forms.filter_map(|form| form.builtin_doc).collect::<BTreeSet<_>>();
    let mut programs = vec![include_str!("../formats/1/special-forms.stk").to_owned()];
    for block in blocks.into_iter().filter_map(DocBlock::parse) {
        programs.push(block.examples().into_iter().map(|it| it.expression + "\n").collect());
    }
    let (desk, mut named) = (Desk::with(&[]), BTreeSet::new());
    for program in programs.iter().filter(|program| !program.is_empty()) {
        desk.write("program.stk", program);
        // Some examples show an error.
        if desk.compile(&["-o", "program.ostk", "program.stk"]).status == Some(0) {
            let compiled = desk.read("program.ostk");
            let private =
                library.builtins().map(|it| it.name.stem()).filter(|it| it.starts_with('%'));
            named.extend(private.filter(|name| {
                let symbol = encoded(name);
                !program.contains(name) && compiled.windows(symbol.len()).any(|it| it == symbol)
            }));
        }
    }
    assert!(named.contains("%native-procedure"), "{named:?}");
    rows().iter().for_each(|(_, name)| _ = named.remove(name));
    assert!(named.is_empty(), "each needs a row: {named:?}");
}

fn run_fixture(compiled: &[u8], beside: &[(&str, &str)]) -> Outcome {
    let desk = Desk::with(beside);
    desk.write("program.ostk", compiled);
    desk.stklos(&["-I", ".", "-f", "program.ostk"])
}

#[test]
fn what_the_first_release_expanded_gives_what_it_gave() {
    let required = ("required.stk", include_str!("../formats/1/required.stk"));
    run_fixture(include_bytes!("../formats/1/special-forms.ostk"), &[required])
        .prints(include_str!("../formats/1/special-forms.out"));
    // This one prints each expression with its value.
    run_fixture(include_bytes!("../formats/1/library-macros.ostk"), &[])
        .prints(include_str!("../formats/1/library-macros.out"));
}

/// The fixture takes the value of every variable that a library of the first release exported.
#[test]
fn every_export_of_the_first_release_is_found() {
    run_fixture(include_bytes!("../formats/1/exports.ostk"), &[]).prints("found");
}

#[test]
fn a_name_that_a_macro_introduced_keeps_its_key() {
    let library = ("tickets.stk", include_str!("../formats/1/tickets.stk"));
    run_fixture(include_bytes!("../formats/1/take-tickets.ostk"), &[library]).prints("(1 2)");
}

#[test]
fn a_package_with_a_standard_name_is_not_taken_for_the_standard_library() {
    assert!(moved_to("srfi/64", "noted").is_some());
    let own =
        "(define-library (srfi 64) (import (stklos)) (export noted) (begin (define noted 7)))";
    let desk =
        Desk::with(&[("srfi/64.stk", own), ("main.stk", "(import (srfi 64)) (write noted)")]);
    desk.compile(&["-I", ".", "-o", "main.ostk", "main.stk"]).prints("");
    desk.stklos(&["-I", ".", "main.ostk"]).prints("7");
}

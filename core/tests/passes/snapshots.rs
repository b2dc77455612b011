//! What each pass makes of the programs in `snapshots/`. Each ends by defining a procedure `f`.
//!
//! After a change that is meant to alter them, run the test with `UPDATE_EXPECT=1` and read the diff.

use std::fs;
use std::path::Path;

use expect_test::expect_file;
use stklos_core::{Session, ir};

use crate::{displayed, sandbox_with};

fn stages(text: &str) -> [(&'static str, String); 5] {
    let (mut analyser, file) = sandbox_with(text);
    let syntax = analyser.parse(file).forms.iter().map(|form| format!("{form}\n")).collect();
    let (analysis, program) = analyser.analyze_to_ir(&[], file);
    assert_eq!(analysis.diagnostics, []);
    let expanded = program.forms.iter().map(|form| ir::to_scheme(form, &program) + "\n").collect();
    let run = |before: &str, after: &str| {
        let session = &mut Session::new(Default::default());
        displayed(session, &format!("{before}\n{text}\n{after}"))
    };
    [
        ("reader", syntax),
        ("expander", expanded),
        ("generator", run("(compiler:peephole-optimizer #f)", "(%listing f #t)")),
        ("peephole", run("", "(%listing f #f)")),
        ("linker", run("", "(%linked-listing f)")),
    ]
}

fn tidy(stage: &str) -> String {
    stage
        .trim_matches('\n')
        .lines()
        .map(|line| line.trim_end().replace('\t', "  ") + "\n")
        .collect()
}

fn folder() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/passes/snapshots"))
}

#[test]
fn each_pass_makes_what_it_made() {
    let paths = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|it| it == "in")).collect();
    assert!(!programs.is_empty());
    for path in programs {
        let stages = stages(&fs::read_to_string(&path).unwrap());
        let text = stages.map(|(name, stage)| format!("--- {name}\n{}", tidy(&stage))).concat();
        expect_file![path.with_extension("snap")].assert_eq(&text);
    }
}

#[test]
fn the_manual_shows_the_real_stages() {
    let manual = fs::read_to_string(folder().join("../../../../docs/vm.md")).unwrap();
    let text = fs::read_to_string(folder().join("tour.in")).unwrap();
    assert!(manual.contains(&text));
    for (name, stage) in &stages(&text)[1..] {
        assert!(
            manual.contains(&tidy(stage)),
            "docs/vm.md lacks the output of the {name}:\n{stage}"
        );
    }
}

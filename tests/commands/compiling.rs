//! The options of `stklos-compile`, and `compile-file`.

use crate::desk::Desk;

/// Compiles `program.stk` with these options, removes it, and runs the result.
#[track_caller]
fn check(desk: &Desk, program: &str, options: &[&str], expected: &str) {
    desk.write("program.stk", program);
    desk.compile(&[options, &["program.stk"]].concat()).prints("");
    desk.remove("program.stk");
    desk.shell("./a.out").prints(expected);
}

#[test]
fn the_result_is_a_command_and_compiling_runs_nothing() {
    let program = "(display \"top \") (define (main words) (write words) 3)";
    let desk = Desk::with(&[("main.stk", program), ("tool.stk", "(display 'unrelated)")]);
    desk.compile(&["-l", "--no-time", "-o", "tool", "main.stk"]).prints("");
    let outcome = desk.shell("./tool -x");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(3), "top (\"./tool\" \"-x\")"));
}

#[test]
fn the_r7rs_suites_pass_when_compiled() {
    let (desk, tests) = (Desk::with(&[]), concat!(env!("CARGO_MANIFEST_DIR"), "/tests"));
    let files = std::fs::read_dir(format!("{tests}/r7rs")).unwrap().map(|it| it.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|suffix| suffix == "stk")) {
        desk.compile(&["-I", &format!("{tests}/lib"), file.to_str().unwrap()]).prints("");
        let outcome = desk.stklos(&["a.out"]);
        assert!(outcome.stdout.ends_with(" held, 0 did not\n"), "{file:?}: {outcome:#?}");
    }
}

#[test]
fn reader_options() {
    let desk = Desk::with(&[]);
    check(&desk, "(DISPLAY 'Word)", &["-i"], "word");
    check(&desk, "(display 'Word)", &["-i", "-c"], "Word");
    check(&desk, "(write (map symbol? '(a: :b)))", &["-p", "before"], "(#t #f)");
    desk.compile(&["-p", "sideways", "x.stk"]).fails(2, "none, before, after, both");
}

#[test]
fn code_that_is_evaluated_or_prepended() {
    let desk = Desk::with(&[("macros.stk", "(define-macro (answer) (* 2 half))")]);
    let options = ["-e", "(load \"macros\")", "-e", "(define half 21)"];
    check(&desk, "(write (list (answer) (symbol-bound? 'half)))", &options, "(42 #f)");
    check(&desk, "(display level)", &["-k", "(define level 7)"], "7");
    desk.compile(&["-e", "(car 1)", "macros.stk"]).fails(70, "car: expected a pair");
}

#[test]
fn a_command_keeps_its_features_and_finds_its_libraries() {
    let library = "(define-library (mood) (import (scheme base)) (export mood)\n\
                   (begin (define mood (cond-expand (sunny 'glad) (else 'glum)))))";
    let desk = Desk::with(&[("libs/mood.sld", library)]);
    let program = "(import (mood)) (write (list mood (cond-expand (sunny 1) (else 2))))";
    check(&desk, program, &["-D", "sunny", "-I", "libs"], "(glad 1)");
    check(&desk, program, &["-A", "libs"], "(glum 2)");
}

#[test]
fn macros_may_use_helpers_and_the_system() {
    let program = "(define (shout text) (string-upcase text))\n\
                   (define-macro (stamp) (shout (exec \"printf built\")))\n(display (stamp))";
    check(&Desk::with(&[]), program, &[], "BUILT");
}

#[test]
fn macros_come_from_a_required_file_that_has_no_source() {
    let macros = "(display 'loaded) (define-syntax twice (syntax-rules () ((_ x) (begin x x))))";
    let desk = Desk::with(&[("macros.stk", macros)]);
    desk.compile(&["-o", "macros.ostk", "macros.stk"]).prints("");
    desk.remove("macros.stk");
    check(&desk, "(require \"macros\") (twice (display 1))", &[], "loaded11");
    desk.compile(&["macros.ostk"]).fails(70, "it is compiled already");
}

#[test]
fn flags_and_the_listing() {
    let desk = Desk::with(&[("sum.stk", "(+ a #f)")]);
    assert!(desk.compile(&["-S", "sum.stk"]).stdout.contains("000:  GLOBAL-REF-PUSH      0\n"));
    let plain = desk.compile(&["-F", "+show-instructions,-peephole-optimizer", "sum.stk"]);
    assert!(plain.stdout.contains("002:  PUSH"), "{plain:#?}");
    check(&desk, "(write (procedure-formals (lambda (x) x)))", &["-F", "+keep-formals"], "(x)");
}

#[test]
fn a_failure_leaves_no_result_and_harms_no_other_file() {
    let desk = Desk::with(&[("good.stk", "1"), ("bad.stk", "1\n(if)\n(let x)"), ("notes", "mine")]);
    desk.compile(&["good.stk"]).prints("");
    let outcome = desk.compile(&["bad.stk"]);
    outcome.fails(70, "bad.stk:2:1");
    outcome.fails(70, "bad.stk:3:1");
    assert!(!desk.path("a.out").exists());
    desk.compile(&["-o", "notes", "bad.stk"]).fails(70, "bad.stk:2:1");
    desk.compile(&["-o", "./good.stk", "good.stk"]).fails(70, "it is the file to compile");
    desk.compile(&["-o", "bad.stk", "good.stk"]).fails(70, "it is a source file");
    assert_eq!([desk.read("notes"), desk.read("good.stk")], [&b"mine"[..], b"1"]);
    desk.compile(&["missing.stk"]).fails(70, "missing.stk");
    desk.compile(&["-o", "no/folder.ostk", "good.stk"]).fails(70, "cannot write no/folder.ostk");
}

#[test]
fn what_could_not_be_linked_is_not_compiled() {
    let desk = Desk::with(&[("wide.stk", &format!("(define (f)\n  (g {}))", "1 ".repeat(70_000)))]);
    let outcome = desk.compile(&["wide.stk"]);
    outcome.fails(70, "more than 65,000 variables and pending arguments");
    outcome.fails(70, "wide.stk:2:3");
}

#[test]
fn a_library_that_cannot_be_loaded_is_named_with_the_cause() {
    let desk = Desk::with(&[("main.stk", "(import (old))"), ("old.ostk", "STklos")]);
    let outcome = desk.compile(&["main.stk"]);
    for part in ["main.stk:1:9", "cannot import `(old)`", "not compiled by this implementation"] {
        outcome.fails(70, part);
    }
    desk.stklos(&["main.stk"]).fails(70, "error: load: cannot load");
}

#[test]
fn compile_file_follows_the_programs_settings() {
    let desk = Desk::with(&[
        ("part.stk", "(INCLUDE \"more.stk\") (WRITE (LIST N (PROCEDURE-FORMALS F)))"),
        ("far/more.stk", "(define (f x) x)"),
        ("bad.stk", "(if)"),
    ]);
    let code = "(load-path (cons \"far\" (load-path))) (compiler:keep-formals #t)\n\
                (compile-file \"part.stk\" \"out.ostk\" :prepend '((define n 5))\n\
                :case-sensitive #f)";
    desk.stklos(&["-e", code]).prints("");
    desk.stklos(&["out.ostk"]).prints("(5 (x))");
    let caught = "(display (guard (error (#t 'caught)) (compile-file \"bad.stk\" \"bad.ostk\")))";
    desk.stklos(&["-e", caught]).prints("caught");
}

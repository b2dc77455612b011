//! A compiled file depends on everything that decided its contents, and on nothing else.

use crate::desk::Desk;

/// `sub/main.stk` and its compiled file, which says "compiled " before all else.
fn compiled(main: &str, files: &[(&str, &str)], options: &[&str]) -> Desk {
    let desk = Desk::with(files);
    desk.write("sub/main.stk", main);
    let arguments = ["-k", "(display \"compiled \")", "-o", "sub/main.ostk", "sub/main.stk"];
    desk.compile(&[options, &arguments].concat()).prints("");
    desk
}

#[track_caller]
fn check(desk: &Desk, options: &[&str], expected: &str) {
    desk.stklos(&[options, &["-e", "(load \"sub/main\")"]].concat()).prints(expected);
}

/// A library `(m)` whose macro `m` is defined by these declarations.
fn library(declarations: &str) -> String {
    format!("(define-library (m) (import (stklos)) (export m) {declarations})")
}

fn giving(value: &str) -> String {
    format!("(begin (define-syntax m (syntax-rules () ((_) {value}))))")
}

const USE: &str = "(import (m)) (display (m))";

#[test]
fn a_library_that_was_tested_for() {
    let test = format!("(cond-expand ((library (extra)) {}) (else {}))", giving("1"), giving("0"));
    let (here, imported) = (format!("{test} (display (m))"), library(&test));
    for main in [&here, USE] {
        let desk = compiled(main, &[("m.sld", &imported)], &[]);
        desk.write("unrelated.sld", "");
        check(&desk, &[], "compiled 0");
        check(&desk, &["-e", "(define-library (extra))"], "1");
        desk.write("extra.sld", "(define-library (extra))");
        check(&desk, &[], "1");

        let desk = compiled(main, &[("m.sld", &imported), ("extra.sld", "")], &[]);
        check(&desk, &[], "compiled 1");
        desk.remove("extra.sld");
        check(&desk, &[], "0");
    }
}

#[test]
fn a_library_that_another_file_hides() {
    let desk = compiled(USE, &[("m.sld", &library(&giving("1")))], &[]);
    desk.write("first/m.sld", library(&giving("2")));
    check(&desk, &[], "compiled 1");
    check(&desk, &["-I", "first"], "2");
    check(&desk, &["-l", "first/m.sld"], "2");

    let desk = compiled("(import (srfi 26)) (display ((cut + 1)))", &[], &[]);
    check(&desk, &[], "compiled 1");
    let own = "(define-module srfi/26 (export cut) (define-macro (cut . all) '(lambda () 2)))";
    desk.write("srfi/26.stk", own);
    check(&desk, &[], "2");
}

#[test]
fn a_library_that_has_no_source() {
    let [one, two] = ["1", "2"].map(|value| {
        let desk = Desk::with(&[("m.sld", &library(&giving(value)))]);
        desk.compile(&["-o", "m.ostk", "m.sld"]).prints("");
        desk.read("m.ostk")
    });
    let desk = Desk::with(&[("sub/main.stk", USE)]);
    desk.write("m.ostk", one);
    desk.compile(&["-k", "(display 0)", "-o", "sub/main.ostk", "sub/main.stk"]).prints("");
    check(&desk, &[], "01");
    desk.write("m.ostk", two);
    check(&desk, &[], "2");
}

#[test]
fn libraries_that_the_file_defines_are_no_inputs() {
    let main = format!(
        "{} (cond-expand ((library (m)) (import (m)))) (display (m))",
        library(&giving("1"))
    );
    check(&compiled(&main, &[], &[]), &[], "compiled 1");
}

#[test]
fn an_include_or_a_load_that_finds_another_file() {
    let importing = library("(include \"part.stk\")");
    for (main, nearer) in [
        ("(include \"part.stk\") (display (m))", "sub/part.stk"),
        (USE, "libs/part.stk"),
        ("(load \"part\") (display (m))", "libs/part.stk"),
    ] {
        let files = [("libs/m.sld", &*importing), ("part.stk", &giving("1"))];
        let desk = compiled(main, &files, &["-I", "libs"]);
        check(&desk, &["-I", "libs"], "compiled 1");
        desk.write(nearer, giving("2"));
        check(&desk, &["-I", "libs"], "2");
    }
}

#[test]
fn features() {
    let sunny = ["-e", "(srfi0-register-feature! 'sunny)"];
    let by_macro = "(define-macro (m) (if (memq 'sunny (features)) 1 0)) (display (m))";
    for main in ["(display (cond-expand (sunny 1) (else 0)))", by_macro] {
        let desk = compiled(main, &[], &[]);
        check(&desk, &[], "compiled 0");
        check(&desk, &sunny, "1");
        let desk = compiled(main, &[], &["-D", "sunny"]);
        check(&desk, &[], "compiled 1");
        check(&desk, &sunny, "compiled 1");
    }
    check(&compiled("(display 0)", &[], &[]), &sunny, "compiled 0");
}

#[test]
fn settings_of_the_reader_and_the_compiler() {
    for (main, options, usual, changed) in [
        ("(display 'A)", &["--case-insensitive"][..], "A", "a"),
        ("(define (f a) a) (write (procedure-formals f))", &["-F", "+keep-formals"], "#f", "(a)"),
        ("(assume (begin (display 1) #t))", &["-F", "-verify-assume"], "1", ""),
    ] {
        let desk = compiled(main, &[], &[]);
        check(&desk, &[], &format!("compiled {usual}"));
        check(&desk, options, changed);
        let desk = compiled(main, &[], options);
        check(&desk, &[], &format!("compiled {changed}"));
        check(&desk, options, &format!("compiled {changed}"));
    }
}

#[test]
fn the_manifest() {
    let manifest = "[package]\nname = \"a\"\nversion = \"1.0.0\"\n";
    let files = [("stklos.toml", manifest), ("lib/m.sld", &library(&giving("(symbol? ':a)")))];
    for main in ["(display (symbol? ':a))", USE] {
        let desk = compiled(main, &files, &[]);
        check(&desk, &[], "compiled #f");
        desk.write("stklos.toml", format!("{manifest}colon-keywords = false\n"));
        check(&desk, &[], "#t");
    }
}

#[test]
fn what_only_the_compiler_could_find_is_checked_where_it_was() {
    let desk =
        compiled("(include \"part.stk\")", &[("far/part.stk", "(display 1)")], &["-I", "far"]);
    check(&desk, &[], "compiled 1");
    desk.write("far/part.stk", "(display 2)");
    check(&desk, &["-I", "far"], "2");
}

#[test]
fn an_included_file_may_include_what_is_beside_the_library() {
    let desk = Desk::with(&[
        ("libs/m.sld", &library("(include-library-declarations \"inner/declarations.scm\")")),
        ("libs/inner/declarations.scm", "(include \"body.scm\")"),
        ("libs/body.scm", &giving("1")),
        ("body.scm", &giving("'astray")),
        ("sub/main.stk", USE),
    ]);
    check(&desk, &["-A", "libs"], "1");
    desk.compile(&["-k", "(display 0)", "-o", "libs/m.ostk", "libs/m.sld"]).prints("");
    check(&desk, &["-A", "libs"], "01");
    desk.write("libs/inner/body.scm", giving("2"));
    check(&desk, &["-A", "libs"], "2");
}

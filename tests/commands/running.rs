//! The options and variables of `stklos`, scripts, and how a run ends.

use crate::desk::{Desk, STKLOS, run};

const ECHO: &str = "(define (main arguments) (write arguments))";

#[test]
fn a_script_gets_its_arguments() {
    let desk = Desk::with(&[("echo.stk", ECHO)]);
    desk.stklos(&["echo.stk", "a", "-b", "--help"]).prints(r#"("echo.stk" "a" "-b" "--help")"#);
    desk.stklos(&["echo.stk", "-v", "--", "-e"]).prints(r#"("echo.stk" "-v" "--" "-e")"#);
    desk.stklos(&["-f", "echo.stk", "--", "-b"]).prints(r#"("echo.stk" "-b")"#);
    desk.stklos(&["--file=echo", "-q", "a"]).prints(r#"("echo" "a")"#);
}

#[test]
fn the_system_runs_a_script_and_main_gives_the_status() {
    let desk =
        Desk::with(&[("tool", "#!/usr/bin/env stklos\n(define (main words) (length words))")]);
    assert_eq!(desk.shell("chmod +x tool && ./tool a b").status, Some(3));
}

#[test]
fn exit_statuses() {
    let desk = Desk::with(&[]);
    for (code, status) in [("1", 0), ("(exit)", 0), ("(exit #f)", 1), ("(exit 9)", 9)] {
        assert_eq!(desk.stklos(&["-e", code]).status, Some(status), "{code}");
    }
    desk.stklos(&["-e", "(raise 'oops)"]).fails(70, "uncaught exception: oops");
    desk.stklos(&["missing.stk"]).fails(70, "cannot find the file \"missing.stk\"");
    desk.stklos(&["--zork"]).fails(2, "unexpected argument '--zork'");
    desk.stklos(&["-b", "missing.stk", "-e", "1"]).fails(2, "missing.stk");
}

#[test]
fn stklosrc_then_loads_then_expressions_then_the_program() {
    let desk = Desk::with(&[
        ("home/.config/stklos/stklosrc", "(display 'home)"),
        ("xdg/stklos/stklosrc", "(display 'xdg)"),
        ("own/stklosrc", "(display 'own)"),
        ("one.stk", "(display 1)"),
        ("three.stk", "(display 3)"),
    ]);
    desk.stklos(&["-e", "(display 2)", "-l", "one", "three.stk"]).prints("home123");
    desk.stklos(&["-q", "one.stk"]).prints("1");
    desk.stklos(&["-D", "own", "one.stk"]).prints("own1");
    desk.shell("XDG_CONFIG_HOME=xdg stklos one.stk").prints("xdg1");
    desk.shell("XDG_CONFIG_HOME=xdg STKLOS_CONFDIR=own stklos one.stk").prints("own1");
}

#[test]
fn the_load_path_and_suffixes() {
    let desk = Desk::with(&[
        ("first/which.stk", "(display 'first)"),
        ("middle/which.stk", "(display 'middle)"),
        ("last/which.stk", "(display 'last)"),
        ("last/which.ss", "(display 'ss)"),
    ]);
    let load = "-A last -e '(load \"which\")'";
    desk.shell(&format!("STKLOS_LOAD_PATH=middle stklos -I first {load}")).prints("first");
    desk.shell(&format!("STKLOS_LOAD_PATH=none:middle stklos {load}")).prints("middle");
    desk.shell(&format!("stklos {load}")).prints("last");
    desk.shell(&format!("STKLOS_LOAD_SUFFIXES=ss:stk stklos {load}")).prints("ss");
    let include = "(include \"which.stk\")";
    desk.stklos(&["--includes-use-load-path", "-A", "last", "-e", include]).prints("last");
    desk.stklos(&["-A", "last", "-e", "(includes-use-load-path #f)", "-e", include])
        .fails(70, "cannot find \"which.stk\" to include");
}

#[test]
fn case_folding_spares_the_standard_library() {
    let desk = Desk::with(&[("loud.stk", "(IMPORT (SRFI 1)) (DISPLAY (FIRST '(Word)))")]);
    desk.stklos(&["--case-insensitive", "loud.stk"]).prints("word");
    desk.stklos(&["--case-insensitive", "-c", "-e", "(display 'Word)"]).prints("Word");
}

#[test]
fn compiler_flags_and_debugging() {
    let desk = Desk::with(&[("quiet.stk", "")]);
    let source = "(write (procedure-source (lambda (x) x)))";
    desk.stklos(&["-e", source]).prints("#f");
    desk.stklos(&["-F", "+keep-source,-time-display", "-e", source]).prints("(lambda (x) x)");
    desk.stklos(&["-d", "-e", source]).prints("(lambda (x) x)");
    desk.stklos(&["-F", "-verify-assume", "-e", "(assume #f)"]).prints("");
    desk.stklos(&["-Funroll-iterations=3", "-e", "(write (compiler:unroll-iterations))"])
        .prints("3");
    desk.stklos(&["-dd", "quiet.stk"]).fails(0, "Loading");
    desk.stklos(&["-F", "+zork"]).fails(2, "no flag is named `zork`; the flags are line-info");
    desk.stklos(&["-F", "keep-source"]).fails(2, "write `+keep-source` or `-keep-source`");
    desk.stklos(&["-F", "unroll-iterations=0"]).fails(2, "with a positive N");
}

#[test]
fn stack_size_and_encoding() {
    let desk = Desk::with(&[]);
    let deep = "(define (deep n) (if (= n 0) 0 (+ 1 (deep (- n 1))))) (display (deep 200000))";
    desk.stklos(&["-e", deep]).prints("200000");
    desk.stklos(&["-s", "100000", "-e", deep]).fails(70, "recursion is too deep");
    desk.stklos(&["-u", "yes", "-e", "1"]).prints("");
    desk.stklos(&["-u", "no", "-e", "1"]).fails(0, "warning: text is always UTF-8");
}

#[test]
fn versions() {
    let desk = Desk::with(&[]);
    desk.stklos(&["-v"]).prints(&format!("stklos {} (STklos 26.0)\n", env!("CARGO_PKG_VERSION")));
    let compare = "(display (equal? (port->sexp-list (current-input-port)) (version-alist)))";
    desk.shell(&format!("stklos -V | stklos -e '{compare}'")).prints("#t");
    assert!(desk.stklos(&["-V"]).stdout.contains("\n(scheme.srfi.count 135)\n"));
}

#[test]
fn an_uncaught_error_shows_its_line_and_the_calls() {
    let program = "(define (inner x)\n  (+ 1 (car x)))\n(define (outer)\n  (list (inner 5)))\n\
                   (display \"before\")\n(display (outer))\n";
    let desk = Desk::with(&[("bad.stk", program)]);
    let outcome = desk.stklos(&["bad.stk"]);
    let expected = "\
error: car: expected a pair, given 5
 --> bad.stk:2:8
  |
2 |   (+ 1 (car x)))
  |        ^^^^^^^
backtrace:
  inner at bad.stk:2:8
  outer at bad.stk:4:9
  top level at bad.stk:6:10
";
    assert_eq!(
        (outcome.status, &*outcome.stdout, &*outcome.stderr),
        (Some(70), "before", expected)
    );
    desk.write("tail.stk", "\n(map car '(1))");
    desk.stklos(&["tail.stk"]).fails(70, "--> tail.stk:2:1");
    desk.shell("stklos-compile tail.stk && ./a.out").fails(70, "--> tail.stk:2:1");
    desk.shell("STKLOS_FRAMES=1 stklos bad.stk").fails(70, "2:8\n  ... and 2 more");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let endless = "(let loop () (print 'y) (loop))";
    let line = format!("(stklos -e \"{endless}\"; echo $? >status) | head -n 1; cat status");
    Desk::with(&[]).shell(&line).prints("y\n141\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let desk = Desk::with(&[("one.stk", "1")]);
    desk.shell("stklos -e '(display 1)' >/dev/full").fails(70, "No space left on device");
    desk.shell("stklos -V >/dev/full").fails(70, "No space left on device");
    desk.stklos(&["-e", "(display 1 (open-output-file \"/dev/full\"))"]).fails(70, "No space left");
    desk.compile(&["-o", "/dev/full", "one.stk"])
        .fails(70, "cannot write /dev/full: No space left");
    assert_eq!(desk.shell("stklos -e '(car 1)' 2>/dev/full").status, Some(70));
}

#[test]
fn a_run_needs_no_home_and_writes_nothing() {
    let desk = Desk::with(&[]);
    let code = "(import (srfi 1)) (display (iota 2))";
    desk.stklos(&["-e", code]).prints("(0 1)");
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 0);
    run(desk.command(STKLOS, &["-e", code]).env("HOME", "/dev/null")).prints("(0 1)");
}

#[test]
fn a_program_may_come_from_standard_input_but_is_no_folder() {
    let desk = Desk::with(&[("tools/echo.stk", ECHO)]);
    desk.stklos_on(ECHO, &["-", "a"]).prints(r#"("-" "a")"#);
    desk.shell("stklos - b < tools/echo.stk").prints(r#"("-" "b")"#);
    desk.stklos(&["tools"]).fails(70, "tools\" is a folder, and not a file");
}

#[test]
fn what_c_prints_comes_in_order() {
    let program = r#"(define-external puts (:string))
                     (define-external printf (:string ...) :blocking #t)
                     (display "a") (puts "b") (display "c") (printf "%d" 4) (display "e")"#;
    Desk::with(&[]).stklos(&["-e", program]).prints("ab\nc4e");
}

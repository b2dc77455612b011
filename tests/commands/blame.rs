//! An error names its cause and its place: in a thread, and in a call whose operator is unbound.

use crate::desk::{Desk, Outcome};

fn run(program: &str) -> Outcome {
    Desk::with(&[("main.stk", program)]).stklos(&["main.stk"])
}

/// The frames of each backtrace.
fn backtraces(outcome: &Outcome) -> Vec<Vec<&str>> {
    let frames = outcome
        .stderr
        .split("backtrace:\n")
        .skip(1)
        .map(|text| text.lines().map_while(|line| line.strip_prefix("  ")).collect());
    frames.collect()
}

const WORKER: &str = "(define (work x) (+ 1 (car x)))\n\
    (define worker (thread-start! (make-thread (lambda () (+ 1 (work 5))) 'worker)))\n";
const FRAMES: [&str; 2] = ["work at main.stk:1:23", "lambda at main.stk:2:60"];

#[test]
fn a_thread_reports_its_own_frames() {
    // The program must outlast the worker, which one turn of the scheduler may not finish.
    let wait = "(define (wait thread) (guard (e (#t 1)) (thread-join! thread)))";
    let outcome = run(&format!("{WORKER}{wait} (display (wait worker))"));
    outcome.fails(0, "error in thread worker: car: expected a pair, given 5\n --> main.stk:1:23");
    assert_eq!((backtraces(&outcome), &*outcome.stdout), (vec![FRAMES.to_vec()], "1"));
    let raising = "(thread-start! (make-thread (lambda () (list (raise 'oops))) 7))";
    run(&format!("{wait} (wait\n{raising})"))
        .fails(0, "error in thread 7: uncaught exception: oops\n --> main.stk:2:46");
}

#[test]
fn a_join_reports_where_the_thread_failed() {
    let through_another =
        "(thread-join! (thread-start! (make-thread (lambda () (thread-join! worker)))))";
    for join in ["(thread-join! worker)", through_another] {
        let outcome = run(&format!("{WORKER}(thread-handler-error-show #f)\n{join}"));
        outcome.fails(
            70,
            "error: in thread worker: car: expected a pair, given 5\n --> main.stk:1:23",
        );
        outcome.fails(70, "raised again here");
        assert_eq!(backtraces(&outcome), [[FRAMES[0], FRAMES[1], "top level at main.stk:4:1"]]);
    }
}

#[test]
fn an_unbound_operator_is_blamed_for_its_operands() {
    for call in [
        "(match x ((a b) a))",
        "(match x ((1 2) 'one))",
        "(match x (() 0))",
        "(match (list (f 1) (lambda () (f 2))) (let ((y (car x))) (f y)) (f 3))",
        "(match (other (if x a b)))",
        "(match (cons 1))",
        "(match (f))",
    ] {
        let program = format!("(define x 1) (define (f y) y)\n(define (g) (f {call}))\n(g)");
        let desk = Desk::with(&[("main.stk", &program)]);
        desk.compile(&["main.stk"]).prints("");
        let unfused = ["-F", "-peephole-optimizer,-inline-usuals", "main.stk"];
        for arguments in [&["main.stk"][..], &unfused, &["a.out"]] {
            let outcome = desk.stklos(arguments);
            outcome.fails(70, "error: unbound variable: match\n --> main.stk:2:16");
            assert_eq!(backtraces(&outcome)[0][0], "g at main.stk:2:16");
        }
    }
    let caught = "(guard (e (#t (write (error-object-irritants e)))) (match 1 ((a b) a)))";
    run(caught).prints("(match)");
    let typed = Desk::with(&[]).stklos_on("(match 1 ((a b) a))", &["-q"]);
    assert!(typed.stderr.contains("unbound variable: match"), "{typed:#?}");
}

#[test]
fn operands_that_are_no_expressions_blame_it_too() {
    for clause in ["((a . b) a)", "(_ 0)", "((a ...) a)", "(else 0)", "((p (a . b)) 0)"] {
        let desk = Desk::with(&[("main.stk", &format!("(define (g x) (match x {clause}))"))]);
        for outcome in [desk.stklos(&["main.stk"]), desk.compile(&["main.stk"])] {
            outcome.fails(70, "`match` is not defined\n --> main.stk:1:16");
            assert_eq!(outcome.stderr.matches("error[").count(), 1, "{outcome:#?}");
        }
    }
    run("(define (g) (later (if))) (define (later x) x)").fails(70, "error[malformed-form]: `if`");
}

#[test]
fn other_operators_are_not_blamed() {
    for program in [
        "(begin (list a) (absent 1))",
        "((if #t list absent) a)",
        "(let ((y a)) (absent y))",
        "(define (g) (later a)) (eval '(define (later y) y)) (g)",
        "(define (g) (fold a)) (import (srfi 1)) (g)",
    ] {
        for flag in ["+peephole-optimizer", "-peephole-optimizer"] {
            Desk::with(&[]).stklos(&["-F", flag, "-e", program]).fails(70, "unbound variable: a\n");
        }
    }
}

#[test]
fn the_help_says_how_to_get_the_name() {
    run("(and-let-nothing ((a 1)) a)").fails(70, "unbound variable: and-let-nothing");
    run("((cut + <> 1) 2)").fails(70, "help: import it from `(srfi 26)`\n");
    run("(list-case '() (() 0) ((a . b) 1))").fails(70, "help: import it from `(srfi 239)`\n");
    run("(define-library (a) (import (scheme base)) (begin (display 1)))")
        .fails(70, "`(scheme write)` or `(stklos)`\n");
    run("(define (g) (late (a))) (define-syntax late (syntax-rules () ((_ x) 1))) (g)")
        .fails(70, "help: a macro must be defined before it is used");
}

#[test]
fn a_failed_call_has_one_place_with_and_without_the_optimiser() {
    let desk = Desk::with(&[("main.stk", "(define (f x) (list (string-upcase x)))\n(f 5)")]);
    for flag in ["+peephole-optimizer", "-peephole-optimizer"] {
        desk.stklos(&["-F", flag, "main.stk"]).fails(70, "given 5\n --> main.stk:1:21");
    }
}

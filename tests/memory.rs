//! Garbage is collected on every path, and running out of memory is an error that can be caught.

mod capped;
#[path = "capped/garbage.rs"]
mod garbage;

use capped::{analysed, run_within};

/// All that a program prints. It gets 300 MB, a third of which is for live data.
fn printed(program: &str) -> String {
    run_within(300_000, 120, program).1
}

/// Keeps the results of `step` on `x`, and expects an error that can be caught.
#[track_caller]
fn runs_out(x: &str, step: &str) {
    let printed = printed(&format!(
        "(display (guard (e (#t (list 'caught (error-message e))))
           (let more ((x {x}) (kept '())) (let ((result {step})) (more x (cons result kept))))))"
    ));
    assert!(printed.starts_with("(caught ") && printed.contains("memory"), "{step}: {printed}");
}

#[test]
fn garbage_is_collected_wherever_it_is_made() {
    for (name, program) in garbage::PROGRAMS {
        let outcome = run_within(150_000, 120, &format!("{program} (display 'done)"));
        assert_eq!(outcome, (Some(0), "done".into()), "{name}");
    }
}

#[test]
fn work_outside_the_heap_runs_out_with_an_error() {
    let circle = "(let ((l (make-list 2500000 1))) (set-cdr! (last-pair l) l) l)";
    for (work, reason) in [
        ("(read (open-input-string (make-string 5000000 #\\()))", "not enough memory to read"),
        ("(eval `(lambda (x) ,@(make-list 1000000 '(x x))))", "not enough memory to compile"),
        ("(eval '(many 150000 (when x (x (lambda () x)))))", "not enough memory to compile"),
        (
            "(do () (#f) (string->symbol (format \"~a~a\" (make-string 9999 #\\a) (gensym))))",
            "out of",
        ),
        ("(let ((t (make-hash-table))) (do () (#f) (hash-table-set! t (list 1) 1)))", "memory"),
        ("(write-shared (make-list 2500000 1) (open-output-string))", "not enough memory for"),
        (&format!("(write {circle} (open-output-string))"), "not enough memory for the text"),
        (&format!("(list-copy {circle})"), "not enough memory"),
        (
            "(let f ((n 100000)) (if (= n 0) '() (let ((r (f (- n 1)))) (cons (make-vector 999) r))))",
            "out of memory",
        ),
    ] {
        let program = format!(
            "(define-syntax repeated (syntax-rules () ((_ (n ...) form) (lambda (x) (n form) ...))))
             (define-macro (many count form) `(repeated ,(make-list count 'begin) ,form))
             (display (guard (e (#t (error-message e))) {work} 'finished))"
        );
        let (status, printed) = run_within(200_000, 120, &program);
        assert!(status == Some(0) && printed.contains(reason), "{work}: {status:?} {printed}");
    }
}

#[test]
fn a_source_file_that_does_not_fit_is_named() {
    let (status, printed) = run_within(200_000, 120, &format!("\n'({})", "1 ".repeat(5_000_000)));
    assert_eq!(status, Some(70), "{printed}");
    assert!(printed.contains("not enough memory to read") && printed.contains("main.stk:2:1"));
}

#[test]
fn a_macro_that_loops_through_continuations_alone_is_stopped() {
    let found = analysed("(define-macro (m) ((call/cc call/cc) (call/cc call/cc))) (m)");
    assert!(matches!(&found[..], [one] if one.contains("it runs for too long")), "{found:?}");
}

#[test]
fn copying_a_long_list_runs_out_with_an_error() {
    for step in [
        "(append x x)",
        "(reverse x)",
        "(list-copy x)",
        "(copy-tree x)",
        "(apply list x)",
        "(make-list 5500000 0)",
        "(format \"~a\" x)",
    ] {
        runs_out("(make-list 5500000 1234)", step);
    }
}

#[test]
fn working_on_a_long_string_runs_out_with_an_error() {
    for step in [
        "(string-append x \"λ\")",
        "(string-set! x 0 #\\λ)",
        "(string-fill! x #\\λ)",
        "(string-copy! x 0 \"λ\")",
        "(string-upcase x)",
        "(base64-encode-string x)",
        "(symbol-append x x)",
        "(error x)",
    ] {
        runs_out("(make-string 80000000 #\\a)", step);
    }
    runs_out(
        "(apply string-append (make-list 5000 (format \"~a\" (make-list 1000 0))))",
        "(string-split x)",
    );
    runs_out("(make-string 100000 #\\a)", "(let ((p (open-output-string))) (display x p) p)");
}

#[test]
fn garbage_does_not_count_against_a_large_request() {
    let program = "(define x #f)
        (repeat 3 (set! x #f) (set! x (make-vector 11000000 0)))
        (set! x (make-list 2000000 1))
        (make-bytevector 70000000)
        (display (apply + x))";
    assert_eq!(printed(program), "2000000");
}

#[test]
fn immutable_pairs_are_collected() {
    assert_eq!(printed("(repeat 15000000 (%immutable-cons 1 2)) (display 'done)"), "done");
}

#[test]
fn an_error_shows_little_of_a_large_irritant() {
    let printed = printed("(import (srfi 4)) (car (make-s8vector 80000000 0))");
    assert!(printed.contains("car: expected a pair, given #s8(0 0 0"), "{printed}");
}

#[test]
fn a_macro_is_refused_what_would_overrun_the_sandbox() {
    let many = "(make-list 100000 (make-string 1000000 #\\a))";
    for (call, reason) in [
        (format!("(apply print {many})"), "not enough memory"),
        (format!("(apply symbol-append {many})"), "not enough memory"),
        (format!("(apply make-path {many})"), "not enough memory"),
        ("(string->number (make-string 5000000 #\\7))".to_owned(), "too large to compute"),
        ("(open-input-file \"/proc/self/environ\")".to_owned(), "regular files only"),
        ("'(include \"/proc/self/environ\")".to_owned(), "regular files only"),
        ("'(include \"/dev/null\")".to_owned(), "regular files only"),
    ] {
        let found = analysed(&format!("(define-macro (m) {call}) (m)"));
        assert!(matches!(&found[..], [one] if one.contains(reason)), "{call}: {found:?}");
    }
}

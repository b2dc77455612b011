//! Calls that type inference finds must fail, and those that it must leave alone.

use super::{check, findings, fixture, project, quiet, says, shown};

const RECORDS: &str = "(define-record-type <user> (make-user name) user? (name user-name))
                       (define-record-type <post> (make-post title) post? (title post-title))";

#[track_caller]
fn refuses(description: &str, argument: &str) {
    check(description, &[&format!("wrong-argument-type {argument}")]);
}

#[test]
fn a_value_keeps_its_type_through_variables_and_calls() {
    refuses("(let ((s \"a\")) (display (+ s 1)))", "s");
    refuses("(define (label xs) (string-append \"n=\" (length xs)))", "(length xs)");
    refuses("(define (f x) (car (size x))) (define (size x) (string-length x))", "(size x)");
    refuses("(define limit 10) (display (string-length limit))", "limit");
    refuses("(define (f . rest) (+ rest 1))", "rest");
    refuses("(define (f x) (display (car x)) (+ x 1))", "x");
}

#[test]
fn a_parameter_needs_what_its_uses_need() {
    refuses("(define (clip text n) (substring text 0 n)) (display (clip 3 \"hello\"))", "3");
    refuses("(define (f x) (g x)) (define (g x) (car x)) (display (f 5))", "5");
    let count =
        "(define (count xs) (let loop ((xs xs) (n 0)) (if (null? xs) n (loop (cdr xs) (+ n 1)))))";
    refuses(&format!("{count} (display (count \"abc\"))"), "\"abc\"");
    quiet(&format!("{count} (display (count '())) (display (count '(1)))"));
    let either = "(define f (case-lambda ((x) (car x)) ((x y) (+ x y))))";
    refuses(&format!("{either} (display (f 1 2)) (display (f 3))"), "3");
}

#[test]
fn a_test_narrows_each_branch() {
    refuses("(define (f x) (if (string? x) (car x) 0))", "x");
    refuses("(define (f x) (if (not x) (string-length x) 0))", "x");
    refuses("(define (f x) (cond ((null? x) (cdr x)) (else 0)))", "x");
    let size = "(define (size x) (if (string? x) (string-length x) (vector-length x)))";
    quiet(&format!("{size} (display (size \"a\")) (display (size #(1)))"));
    refuses(&format!("{size} (display (size 7))"), "7");
    quiet("(let ((x 1)) (when (string? x) (display (string-length x))))");
}

#[test]
fn each_record_type_is_apart() {
    refuses(&format!("{RECORDS} (let ((u (make-user 1))) (display (post-title u)))"), "u");
    refuses(&format!("{RECORDS} (define (f x) (and (user? x) (post-title x)))"), "x");
    quiet(&format!("{RECORDS} (define (f x) (if (user? x) (user-name x) (post-title x)))"));
    says(
        &format!("{RECORDS} (display (user-name (make-post 1)))"),
        "`user-name` expects a record of type `<user>` as argument 1, but is given a record of type `<post>`",
    );
}

#[test]
fn callees_callbacks_and_indexes() {
    check("(define (f xs) (let ((n (length xs))) (n)))", &["not-a-procedure n"]);
    check("(define (twice f) (f (f 1))) (display (twice cons))", &["callback-arity cons"]);
    check("(let ((v (make-vector 2 0))) (vector-set! v 2 1) v)", &["index-out-of-range 2"]);
    check(
        "(let ((v #(1 2))) (display (vector-ref v (vector-length v))))",
        &["index-out-of-range (vector-length v)"],
    );
    quiet("(let ((v (vector 1 2))) (display (vector-ref v 1)))");
}

#[test]
fn types_cross_libraries_and_macros() {
    let library = ";;- text.sld
        (define-library (text) (import (scheme base)) (export clip shout) (begin
          (define (cut text n) (substring text 0 n))
          (define (clip text n) (cut text n))
          (define-syntax shout (syntax-rules () ((_ text) (string-append text \"!\"))))))";
    refuses(&format!("(import (text)) (display (clip 3 \"a\"))\n{library}"), "3");
    refuses(&format!("(import (text)) (display (car (shout \"a\")))\n{library}"), "(shout \"a\")");
}

#[test]
fn a_finding_shows_where_each_side_got_its_type() {
    let mut fixture =
        fixture("(define (head x) (car x)) (let ((n (length '(1)))) (display (head n)))");
    let [finding] = &findings(&mut fixture)[..] else { panic!("not one finding") };
    let notes =
        finding.related.iter().map(|(span, note)| format!("{}: {note}", fixture.text(*span)));
    assert_eq!(
        notes.collect::<Vec<_>>(),
        ["(length '(1)): this makes it an exact integer", "(car x): this needs a pair"]
    );
}

#[test]
fn what_may_succeed_is_not_reported() {
    for program in [
        "(let ((x \"a\")) (set! x 1) (display (+ x 1)))",
        "(define x \"a\") (define (reset) (set!\n  x 1)) (reset) (display (+ x 1))",
        "(define (f x) (car x)) (set! f display) (f 1)",
        "(define (f x k) (when (number? x) (k 0)) (car x)) (call/cc (lambda (k) (f 1 k)))",
        "(define (f x) (call/cc (lambda (k) (unless (pair? x) (k 0)) (car x)))) (display (f 1))",
        "(define (f x) (guard (e (#t 0)) (display (car x)))) (display (f 1))",
        "(define (f x) (lambda () (car x))) (display (f 1))",
        "(define (f x n) (if (= n 0) (car x) (f (list x) 0))) (display (f 1 1))",
        "(let loop ((x 1) (n 0)) (when (> n 0) (display (car x))) (when (< n 1) (loop '(1) 1)))",
        "(define (f x) (when (number? x) (exit 0)) (car x)) (f 1)",
        "(let loop ((open '())) (if (read) (loop (cons 1 open)) (display (car open))))",
        "(let loop ((open '())) (if (read) (loop (cons 1 open)) (lambda () (car open))))",
        "(define (f) (string-append \"a\" \"b\")) (display (f)) (define string-append string)",
        "(define (f) (length '(1))) (display (f)) (define (length x) (string-length x))",
        "(define hook #f) (define (run) (hook)) (run)",
        "(define (f x) (or (assq x '((a))) 0)) (display (car (f 'a)))",
    ] {
        let mut found = shown(fixture(program));
        found.retain(|it| !it.starts_with("shadow"));
        assert_eq!(found, [""; 0], "in {program}");
    }
}

#[test]
fn past_the_budget_a_value_is_unknown() {
    let program =
        |count| format!("(define (f) (let ((s \"a\")) {} (+ s 1)))", "(display s) ".repeat(count));
    refuses(&program(1000), "s");
    quiet(&program(40_000));
}

#[test]
fn a_call_that_a_macro_hands_back_is_still_the_users() {
    let identity = "(define-syntax same (syntax-rules () ((_ x) x)))";
    check(&format!("{identity} (display (same (car)))"), &["wrong-argument-count (car)"]);
}

#[test]
fn what_only_may_fail_is_reported_on_request() {
    let strictly = |description| shown(project(description, "unchecked-result = 'warn'"));
    for (description, argument) in [
        ("(define (f k t) (cdr (assq k t)))", "(assq k t)"),
        ("(define (f k t) (cdr (assoc k t)))", "(assoc k t)"),
        ("(define (bonus n) (if (> n 5) 10)) (define (f n) (* 2 (bonus n)))", "(bonus n)"),
        ("(define (f) (let ((line (read-line))) (string-length line)))", "line"),
        ("(define (f s) (+ 1 (string->number s)))", "(string->number s)"),
    ] {
        quiet(description);
        assert_eq!(strictly(description), [format!("unchecked-result {argument}")]);
    }
    for description in [
        "(define (f k t) (let ((found (assq k t))) (and found (cdr found))))",
        "(define (f) (let ((line (read-line))) (if (eof-object? line) 0 (string-length line))))",
        "(define (f x) (if (string? x) 0 (car x)))",
    ] {
        assert_eq!(strictly(description), [""; 0]);
    }
}

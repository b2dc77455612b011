//! The names and the values of local variables, as the debug tables give them.

use std::fs;

use stklos_core::Session;

use crate::displayed;

/// `(look)` keeps the variables of the frame that calls it.
const LOOK: &str = "(define seen #f)
                    (define (look) (gc) (call/cc (lambda (k) (set! seen (%captured-variables k 1)) #f)) #f)";

/// The answer must be the same from source and from a compiled file that has no source.
fn check(program: &str, expected: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (source, compiled) = (folder.path().join("a.stk"), folder.path().join("b.ostk"));
    fs::write(&source, format!("{LOOK} {program}")).unwrap();
    fs::write(&compiled, Session::for_compiling(Default::default()).compile_file(&source).unwrap())
        .unwrap();
    for path in [source, compiled] {
        let mut session = Session::new(Default::default());
        session.load(path.to_str().unwrap()).unwrap();
        assert_eq!(displayed(&mut session, "seen"), expected, "{}", path.display());
        fs::remove_file(path).unwrap();
    }
}

#[test]
fn parameters_and_lets_are_in_scope_where_the_text_says() {
    check(
        "(define (f a . more)
           (let ((gone (list 0))) (car gone))
           (let* ((b (+ a 1)) (same a) (late (begin (look) 4)))
             (list a more b same late)))
         (f 1 2)",
        "((a 1) (more (2)) (b 2) (same 1))",
    );
}

#[test]
fn a_variable_that_is_not_used_again_has_no_value() {
    check("(define (f dead live) (car dead) (look) live) (f (list 1) 2)", "((dead) (live 2))");
}

#[test]
fn captured_and_assigned_variables_show_their_values() {
    check(
        "(define (f n unseen) (lambda (step) (set! n (+ n step)) (look) (list n step))) ((f 1 0) 5)",
        "((n 6) (step 5))",
    );
}

#[test]
fn a_definition_that_has_not_run_has_no_value() {
    check(
        "(define (f) (define a 1) (define b (begin (look) 2)) (define (c) b) (list a b c)) (f)",
        "((a 1) (b) (c))",
    );
}

#[test]
fn a_loop_shows_its_current_turn() {
    check("(define (f) (do ((i 0 (+ i 1))) ((= i 3)) (look))) (f)", "((i 2))");
}

#[test]
fn the_variables_of_a_macro_are_hidden() {
    check(
        "(define-syntax keep (syntax-rules () ((_ x form) (let ((old (list x))) form (list old x)))))
         (define (f old) (keep old (look)))
         (f 7)",
        "((old 7))",
    );
}

#[test]
fn a_tail_call_that_fails_does_not_show_its_arguments_as_variables() {
    let mut session = Session::new(Default::default());
    let program = "(define (f a b) (if b (a 'other b) (list a b)))
        (define (frames k) (map (lambda (n) (%captured-variables k n)) '(0 1 2 3 4)))
        (call/cc (lambda (return)
                   (with-exception-handler (lambda (e) (call/cc (lambda (k) (return (frames k)))))
                                           (lambda () (list (f 1 2))))))";
    let shown = displayed(&mut session, program);
    assert!(shown.contains("((a) (b))"), "{shown}");
}

//! Completion while a form is being typed: where it keeps quiet, and where it must not.

use super::fixture::fixture;
use crate::features::Cursor;
use crate::features::completion::complete;

const MACROS: &str = "
(define-syntax my-let (syntax-rules () ((_ ((name value) ...) body more ...) ((lambda (name ...) body more ...) value ...))))
(define-syntax for (syntax-rules (in) ((_ name in items body ...) (for-each (lambda (name) body ...) items))))
(define-syntax each (syntax-rules () ((_ . operands) (for . operands))))
(define-syntax alias-let (syntax-rules () ((_ bindings body ...) (let bindings body ...))))
(define-syntax twice (syntax-rules () ((_ form) (begin form form))))
(define-macro (with-file spec . body) `(call-with-input-file ,(cadr spec) (lambda (,(car spec)) ,@body)))
(define-macro (define-getter name value) `(define (,(symbol-append 'get- name)) ,value))
";

/// Each line is typed up to its `^`: without closers, with those that an editor adds, and with the
/// rest of the line. It stands at top level, in a procedure, and in a library's.
#[track_caller]
fn check(imports: &str, lines: &str, is_offered: bool) {
    let mut fixture = fixture("1");
    let (file, mut wrong) = (fixture.cursor.file, Vec::new());
    let places = [
        (format!("(import {imports}){MACROS}"), "\n(define last 1)"),
        (format!("(import {imports}){MACROS}(define (outer)\n  "), "\n  1)\n(define last 1)"),
        (
            format!(
                "(define-library (a)\n (import (stklos) {imports})\n (begin {}\n  ",
                MACROS.replace('\n', " ")
            ),
            "))",
        ),
    ];
    for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (typed, rest) = line.split_once('^').unwrap();
        let closers = ")".repeat(typed.matches('(').count() - typed.matches(')').count());
        let mut endings = vec!["", &closers, rest];
        endings.retain(|it| it.is_empty() || it.matches(')').count() >= closers.len());
        endings.sort();
        endings.dedup();
        for (place, (before, after)) in places.iter().enumerate() {
            for ending in &endings {
                fixture.workspace.set_text(file, format!("{before}{typed}{ending}{after}").into());
                let cursor = Cursor { file, offset: (before.len() + typed.len()) as u32 };
                let found = complete(&mut fixture.workspace, cursor);
                if found.is_some_and(|it| !it.items.is_empty()) != is_offered {
                    wrong.push(format!("{typed}^{ending} in place {place}"));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn is_quiet_in_constants_and_comments() {
    let words = r"-1 1 - + . -. .5 1/ 1/2 1e 1e- 1+ 1+2 1@ +i -in +inf. +nan.0 # #x #x1 #e1 #t #f #!e
        #\ #\a #\spa #;ca";
    let lines = words.split_whitespace().map(|word| format!("(list car {word}^\n"));
    check("(scheme base)", &(lines.collect::<String>() + "(list #;(car ca^"), false);
}

#[test]
fn is_quiet_where_a_special_form_binds() {
    let lines = "
        (define li^ 1)
        (define ^
        (define list^
        (define (li^ a) a)
        (define (^
        (define (f a li^) a)
        (define (f a ^) a)
        (define (f a . li^) a)
        (define ((f a) li^) a)
        (define (time li^) 1)
        (define-constant li^
        (define-values (a li^) (values 1 2))
        (lambda li^ 1)
        (lambda (time li^) 1)
        (lambda (a :optional li^) a)
        (lambda (a :key (li^ 1)) a)
        (lambda (a :key (b 1 li^)) a)
        (case-lambda ((a) a) ((a li^) a))
        (let li^ ((a 1)) a)
        (let ((li^ 1)) 1)
        (let ((^
        (let loop ((a 1) (li^ 2)) a)
        (let* ((a 1) (li^ 2)) a)
        (letrec ((li^ 1)) 1)
        (let-values (((a li^) (values 1 2))) a)
        (let*-values ((li^ (values))) 1)
        (receive (a li^) (values 1 2) a)
        (do ((li^ 0 1)) (#t))
        (do ((i (let li^
        (define-record-type li^ (make) is?)
        (define-record-type p (li^) is?)
        (define-record-type p (make li^
        (define-record-type p (make) li^
        (define-record-type p (make) is? (li^ get))
        (define-record-type p (make) is? (x get li^))
        (define-syntax li^ (syntax-rules ()))
        (let-syntax ((li^
        (define-syntax m (syntax-rules () ((_ li^) 1)))
        (define-syntax m (syntax-rules () ((twice ((a li^) ...)) 1)))
        (define-syntax m (syntax-rules () ((_ a) (let ((li^ 1)) a))))
        (define-macro (li^) 1)
        (define-macro (m li^) 1)
        (define-macro (m a) `(let ((li^ 1)) ,a))
        (cond-expand (chibi (lambda (li^) 1)))
        (define-module li^
        (import (prefix (scheme base) li^
        (import (rename (scheme base) (car li^
        (export (rename car li^";
    check("(scheme base)", lines, false);
}

#[test]
fn is_quiet_where_a_macro_binds() {
    let lines = "
        (my-let ((li^ 1)) 1)
        (my-let ((a 1) (li^ 1)) 1)
        (for li^ in '() 1)
        (each li^ in '() 1)
        (alias-let ((li^ 1)) 1)
        (with-file (li^ 1) 1)
        (define-getter li^ 1)
        (twice (let li^
        (let-syntax ((bind (syntax-rules () ((_ a b) (let ((a 1)) b))))) (bind li^ 1))
        (guard (li^ (#t 1)) 1)
        (define-class li^ () ())
        (define-class c () (li^))
        (define-class c () ((li^ :init-form 1)))
        (define-class c () ((x :accessor li^)))
        (define-generic li^
        (define-method li^ (a) a)
        (define-method m ((li^ <top>)) 1)
        (define-struct li^ x)
        (define-struct p li^
        (dotimes (li^ 3) 1)
        (dolist (li^ '()) 1)
        (match-case 1 ((?li^) 1))
        (and-let* ((li^ 1)) 1)
        (rec (f li^) 1)
        (define-stream (f li^) 1)
        (stream-let li^ () 1)
        (stream-match s ((a li^) 1))
        (opt-lambda (a (li^ 1)) a)
        (let-optionals '() ((li^ 1)) 1)";
    check("(srfi 2) (srfi 31) (srfi 41) (srfi 227)", lines, false);
    // The clause could be a filter as it stands, but `in` and a stream may follow.
    let mut fixture = fixture("(import (srfi 41)) (stream-of 1 (li$0))");
    assert!(complete(&mut fixture.workspace, fixture.cursor).is_none());
}

#[test]
fn offers_names_wherever_one_is_used() {
    let lines = "
        li^
        (li^
        (^
        (list ->^
        (define a li^
        (define a ^
        (define (f a) li^
        (define (f a) (li^
        (lambda (a :optional (b li^
        (let ((a li^
        (let ((a (li^
        (let loop ((a 1)) (lo^
        (do ((i li^
        (do ((i 0 (li^
        (do ((i 0)) (li^
        (receive (a) li^
        (set! li^
        (cond (li^
        (cond (#f 1) (els^
        (fluid-let ((li^
        (parameterize ((cur^
        (guard (e (li^
        (guard (e (#t 1)) (li^
        (define-class c (<obj^
        (define-class c () ((x :init-form (li^
        (define-method m ((a <int^
        (define-syntax m (syntax-ru^
        (define-syntax m (syntax-rules () ((_ a) (li^
        (define-macro (m a) `(li^
        (define-macro (m a) `(list ,li^
        (cond-expand (chibi (li^
        (my-let ((a li^
        (my-let ((a 1)) (li^
        (for a in li^
        (twice (li^
        (with-file (a li^
        (define-getter a li^
        (and-let* ((a li^
        (no-such-macro ((li^
        (export li^";
    check("(srfi 2)", lines, true);
}

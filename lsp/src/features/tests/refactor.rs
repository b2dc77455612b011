//! Refactorings: what each writes, and where it is not offered.

use stklos_core::source::Span;

use super::fixture::{Fixture, fixture};
use crate::edit::Edit;
use crate::features::actions::Effect;
use crate::features::refactor::{Request, refactorings};

const VARIABLE: &str = "Extract into a variable";
const PROCEDURE: &str = "Extract into a procedure";
const INLINE: &str = "Inline";
const CONVERT: &str = "Convert";

/// The project, and the edits of the refactoring whose title starts so. `«` and `»` mark a
/// selection.
fn offered(title: &str, text: &str) -> (Fixture, Option<Vec<Edit>>) {
    let mut fixture = fixture(&text.replace('«', "$0").replace('»', ""));
    let selected = text.split(['«', '»']).nth(1).unwrap_or_default();
    let start = fixture.cursor.span();
    let range = Span { end: start.start + selected.len() as u32, ..start };
    let mut found = refactorings(&mut fixture.workspace, Request::all(range)).into_iter();
    let edits = found.find(|it| it.title.starts_with(title)).map(|action| match action.effect {
        Effect::Edits(edits) => edits,
        other => panic!("{other:?} is no edit"),
    });
    (fixture, edits)
}

#[track_caller]
fn check(title: &str, before: &str, after: &str) {
    let (mut fixture, edits) = offered(title, before);
    fixture.edit(&edits.unwrap_or_else(|| panic!("not offered for {before}")));
    assert_eq!(fixture.workspace.document(fixture.cursor.file).text().trim_end(), after);
    assert_eq!(fixture.errors(), [""; 0]);
}

#[track_caller]
fn refused(title: &str, texts: &[&str]) {
    for text in texts {
        assert_eq!(offered(title, text).1, None, "{text}");
    }
}

#[test]
fn extracts_a_variable_as_far_out_as_is_safe() {
    check(
        VARIABLE,
        "(define (f x)\n  (display (+ 1 «(* x 2)»)))",
        "(define (f x)\n  (let ((value (* x 2)))\n    (display (+ 1 value))))",
    );
    check(
        VARIABLE,
        "(define (f value)\r\n  (list (read) (car «(read)») value))",
        "(define (f value)\r\n  (list (read) (let ((value-2 (read)))\r\n                 \
         (car value-2)) value))",
    );
    check(
        VARIABLE,
        "(define (f x)\n  (cond ((> «(car x)» 1) ; big\n         x)))",
        "(define (f x)\n  (let ((value (car x)))\n    (cond ((> value 1) ; big\n           x))))",
    );
    check(
        VARIABLE,
        "(define (f x)\n  (and (pair? x)\n       (list «(car x)»)))",
        "(define (f x)\n  (and (pair? x)\n       (let ((value (car x)))\n         (list value))))",
    );
}

#[test]
fn extracts_no_variable_that_would_change_the_program() {
    refused(
        VARIABLE,
        &[
            "(list (read) «(read)»)",
            "(define (f) «(values 1 2)»)",
            "(define (f) «(exact-integer-sqrt 5)»)",
            "(define (f x) (if x «(f #f)» 0))",
            "(receive (a b) «(values 1 2)» a)",
            "(display '(1 «(+ 1 2)»))",
            "(let («(x 1)») x)",
            "(define (f let) (list «(car let)»))",
            "(define-syntax m (syntax-rules () ((_ x) (list «(car x)»))))",
            "(define-macro (show e) `(list ',e ,e)) (show (+ 1 «(* 2 3)»))",
            "(import (missing)) (unknown (+ 1 «(* 2 3)»))",
            "(display (+ 1 «(* 2 3)»)",
        ],
    );
}

#[test]
fn extracts_a_procedure_with_the_variables_that_it_needs() {
    check(
        PROCEDURE,
        ";; Greets.\n(define (f a b)\n  «;; Both.\n  (display b) ; b first\n  (display a)»\n  a)",
        "(define (extracted a b)\n  ;; Both.\n  (display b) ; b first\n  (display a))\n\n\
         ;; Greets.\n(define (f a b)\n  (extracted a b)\n  a)",
    );
    check(
        PROCEDURE,
        "(define-library (main)\n  (import (scheme base))\n  (begin\n    (define (f n)\n      \
         (let loop ((i n))\n        «(if (> i 0) (loop (- i 1)) (values))»))))",
        "(define-library (main)\n  (import (scheme base))\n  (begin\n    \
         (define (extracted loop i)\n      (if (> i 0) (loop (- i 1)) (values)))\n\n    \
         (define (f n)\n      (let loop ((i n))\n        (extracted loop i)))))",
    );
}

#[test]
fn extracts_no_procedure_that_would_change_the_program() {
    refused(
        PROCEDURE,
        &[
            "(define (f x) «(set! x 1)» x)",
            "(define (f x) (define (g) (set! x 1)) «(list (g) x)»)",
            "(define (f x) (define g «(lambda () x)») (set! x 2) (g))",
            "(define (f) «(define x 1)» x)",
            "(define (f) (define a «(lambda () b)») (define b (read)) (a))",
            "(define (f x) (let-syntax ((m (syntax-rules () ((_) x)))) «(m)»))",
            "(define (f x) (list «x (car x)»))",
            "(define (f x) «(car x) (cdr» x))",
            "(define (f x) «(cond-expand (chibi x) (else 1))»)",
            "«(define x 1)»",
        ],
    );
}

#[test]
fn inlines_a_variable() {
    check(
        INLINE,
        "(define (f x)\n  (let (($0y (* x 2))) ; twice\n    (display (+ y y))\n    y))",
        "(define (f x)\n  ;; twice\n  (display (+ (* x 2) (* x 2)))\n  (* x 2))",
    );
    check(
        INLINE,
        "(define (f)\n  (let ((a (read))\n        (b (read)))\n    (list a $0b)))",
        "(define (f)\n  (let ((a (read)))\n    (list a (read))))",
    );
    check(
        INLINE,
        "(define (f x)\n  (define $0y (car x))\n  ;; Show it.\n  (display y))",
        "(define (f x)\n  ;; Show it.\n  (display (car x)))",
    );
    check(
        INLINE,
        "(if (read)\n    (let (($0n 1))\n      (display n)\n      n))",
        "(if (read)\n    (begin\n      (display 1)\n      1))",
    );
    let record = "(define-record-type p (make x y) p? (x p-x) (y p-y))\n(define (f p)";
    check(
        INLINE,
        &format!("{record} (let (($0x (p-x p))) (+ (p-y p) x)))"),
        &format!("{record} (+ (p-y p) (p-x p)))"),
    );
    check(INLINE, "(define n 10)\n(list $0n n)", "(define n 10)\n(list 10 n)");
}

#[test]
fn inlines_no_variable_that_would_change_the_program() {
    refused(
        INLINE,
        &[
            "(let (($0x (read))) (list x x))",
            "(let (($0x (read))) (list (read) x))",
            "(let (($0x (read))) (if (eof-object) (list x)))",
            "(let (($0x (read))) (lambda () (list x)))",
            "(let (($0x (read))) (x (read)))",
            "(let (($0x (list 1))) (eq? x x))",
            "(let (($0x '(1))) (eq? x x))",
            "(let (($0x (lambda () 1))) (lambda () x))",
            "(let (($0x (values 1 2))) x)",
            "(define-record-type p (make x) p? (x get put!)) (define (f p) (let (($0x (get p))) (put! p 1) x))",
            "(let (($0x 1)) (set! x 2) x)",
            "(define (f y) (let (($0x y)) (set! y 2) x))",
            "(define (f y) (let (($0x (car y))) (set-car! y 2) x))",
            "(define (f y) (let (($0x (car y))) (do () (#f) (display x))))",
            "(define (f y) (let (($0x y)) (let ((y 2)) (+ x y))))",
            "(let (($0x (if 1 2 3))) (let ((if list)) x))",
            "(define car (let (($0old car)) (lambda (x) (old x))))",
            "(define-macro (show e) `(list ',e ,e)) (let (($0x 1)) (show x))",
            "(let (($0x 1)) (cond-expand (chibi x) (else (+ x 1))))",
            "(define n 1) (define-syntax bump! (syntax-rules () ((_) (set! n 2)))) (list $0n)",
            "(define n 1) (define (f) (set! n 2)) (list $0n)",
        ],
    );
}

#[test]
fn inlines_a_call() {
    check(
        INLINE,
        "(define (area w h)\n  \"The area.\"\n  (* w h))\n(display ($0area 2 (read)))",
        "(define (area w h)\n  \"The area.\"\n  (* w h))\n(display (* 2 (read)))",
    );
    check(
        INLINE,
        "(define (f a b)\n  ;; Swap.\n  (list b a))\n($0f (read) (read))",
        "(define (f a b)\n  ;; Swap.\n  (list b a))\n(let ((a (read)))\n  ;; Swap.\n  (list (read) a))",
    );
    check(
        INLINE,
        "(define (f y)\n  (define (g x) (lambda (y) (+ x y)))\n  ($0g y))",
        "(define (f y)\n  (let ((x y))\n    (lambda (y) (+ x y))))",
    );
    refused(
        INLINE,
        &[
            "(define (f) (car '(1))) (let ((car cdr)) ($0f))",
            "(define (f) 1) (set! f list) ($0f)",
            "(define (f . rest) rest) ($0f 1)",
            "(define (f :optional (x 1)) x) ($0f 1 2)",
            "(define (f) '(unique)) (eq? ($0f) (f))",
            "(define (f x) x) ($0f 1 2)",
        ],
    );
}

#[test]
fn converts_between_if_and_cond() {
    let nested = "(define (f a b)\n  ($0if a ; first\n      1\n      ;; Otherwise.\n      (if b\n          \
                  (begin\n            (newline)\n            2)\n          3))) ; last";
    let flat = "(define (f a b)\n  ($0cond (a ; first\n         1)\n        ;; Otherwise.\n        (b\n         \
                (newline)\n         2)\n        (else 3))) ; last";
    check(CONVERT, nested, &flat.replace("$0", ""));
    check(CONVERT, flat, &nested.replace("$0", ""));
    refused(
        CONVERT,
        &[
            "($0cond ((read) => car) (else 1))",
            "($0cond ((read)) (else 1))",
            "(let ((else #f)) ($0if (read) 1 2))",
            "(let ((else #f)) ($0cond ((read) 1) (else 2)))",
            "(let ((if list)) ($0cond ((read) 1)))",
            "(let ((if list)) ($0if 1 2 3))",
        ],
    );
}

#[test]
fn converts_between_let_and_definitions() {
    let defined =
        "(define (f x)\n  ($0define a (car x)) ; head\n  (define b (+ a 1))\n  (list a b))";
    let bound =
        "(define (f x)\n  ($0let* ((a (car x)) ; head\n         (b (+ a 1)))\n    (list a b)))";
    check(CONVERT, defined, &bound.replace("$0", ""));
    check(CONVERT, bound, &defined.replace("$0", ""));
    check(
        CONVERT,
        "(lambda ()\n  ($0define (g . r) (g))\n  (define (h a . r) a)\n  g)",
        "(lambda ()\n  (letrec* ((g (lambda r (g)))\n            (h (lambda (a . r) a)))\n    g))",
    );
    refused(
        CONVERT,
        &[
            "(define (f x) ($0let ((x (+ x 1))) x))",
            "(define (f a) ($0let ((a 1) (b a)) b))",
            "(define (f) ($0let ((k (call/cc values))) (lambda () k)))",
            "(define (f) ($0let ((a 1)) a) 2)",
            "($0let ((a 1)) a)",
            "($0define a 1) a",
        ],
    );
}

#[test]
fn sorts_imports_with_their_comments() {
    let uses = "\n(write (list (iota 1) (string-index \"a\" #\\a) (and-let* () 1)))";
    check(
        "Sort",
        &format!("($0import (only (srfi 13) string-index) (srfi 2) (scheme write) (srfi 1)){uses}"),
        &format!("(import (scheme write) (srfi 1) (srfi 2) (only (srfi 13) string-index)){uses}"),
    );
    check(
        "Sort",
        "($0import (srfi 1) ; lists\n        ;; Output.\n        (scheme write)) ; only write\n(write (iota 1))",
        "(import\n ;; Output.\n (scheme write) ; only write\n (srfi 1)) ; lists\n(write (iota 1))",
    );
}

#[test]
fn sorts_no_imports_whose_order_matters() {
    let project = |a: &str, b: &str| {
        let library = |name: &str, body: &str| {
            format!(
                ";;- {name}.sld\n(define-library ({name}) (import (scheme base)) (export {name})\n\
                 (begin (define-record-type t (make) t?) (define {name} (list 1)) {body}))\n"
            )
        };
        format!("($0import (b) (a))\n(list a b)\n{}{}", library("a", a), library("b", b))
    };
    check("Sort", &project("", "(newline)"), "(import (a) (b))\n(list a b)");
    refused(
        "Sort",
        &[
            &project("(newline)", "(define n (newline))"),
            &project("(newline)", "(define p (make-parameter 1 (lambda (x) (newline))))"),
            "($0import (rename (srfi 1) (first f)) (rename (scheme base) (cdr f))) (f '(1))",
            "($0import (scheme write) (srfi 1)) (write (iota 1))",
        ],
    );
}

#[test]
fn creates_a_missing_procedure() {
    check(
        "Create",
        "(define n 1)\n\n;; Runs.\n(define (main x)\n  ($0show x (+ n 1) x))",
        "(define n 1)\n\n(define (show x argument-2 argument-3)\n  \
         (error \"not written yet:\" 'show))\n\n;; Runs.\n(define (main x)\n  (show x (+ n 1) x))",
    );
    refused("Create", &["($0car '(1))", "(list $0nothing)", "(import (missing)) ($0f 1)"]);
}

#[test]
fn changes_parameters_in_every_call() {
    check(
        "Move `b` to the left",
        "#|\n<doc f\n * (f a b)\ndoc>\n|#\n(define (f a $0b) (- a b))\n(f (f 1 2) ; minuend\n   3)",
        "#|\n<doc f\n * (f b a)\ndoc>\n|#\n(define (f b a) (- a b))\n(f 3\n   (f 2 1)) ; minuend",
    );
    check(
        "Remove",
        "(define (f $0a b) (error 'f b))\n(f 1 (f 2 3))",
        "(define (f b) (error 'f b))\n(f (f 3))",
    );
    check("Add", "(define ($0f a) a)\n(f (f 1))", "(define (f a parameter) a)\n(f (f 1 #f) #f)");
    let (mut fixture, edits) = offered(
        "Move",
        ";;- a.sld\n(define-library (a) (export f) (import (scheme base)) (begin\n(define (f $0x y) (- x y))))\n\
         ;;- user.stk\n(import (prefix (a) a-))\n(a-f (read) 2)\n;;- other.stk\n(define (f x y) x) (f 1 2)",
    );
    let mut lines = fixture.edit(&edits.unwrap());
    lines.iter_mut().for_each(|line| *line = line.trim().to_owned());
    assert_eq!(lines, ["(define (f y x) (- x y))))", "(a-f 2 (read))"]);
}

#[test]
fn changes_no_parameters_unless_every_call_can_follow() {
    let with = |rest: &str| format!("(define (f $0a b) b)\n{rest}");
    for rest in [
        "(f (read) (read))",
        "(map f '(1) '(2))",
        "(apply f '(1 2))",
        "(f 1)",
        "(set! f list)",
        "(cond-expand (chibi (f 1 2)) (else))",
        "(define-syntax m (syntax-rules () ((_) (f 1 2))))",
        "(define-macro (m) '(f 1 2))",
        "(define-macro (show e) `(list ',e ,e)) (show (f 1 2))",
    ] {
        refused("Move", &[&with(rest)]);
        refused("Remove", &[&with(rest)]);
    }
    refused("Remove", &["(define (f $0a) a)"]);
}

fn two_libraries(definition: &str, more: &str) -> String {
    format!(
        ";;- app.sld\n(define-library (app)\n  (export run show)\n  \
         (import (scheme base) (scheme write) (only (util) one))\n  (begin\n    \
         ;; Shows it.\n    {definition}\n\n    (define (run) (show (one)))))\n\
         ;;- util.sld\n(define-library (util)\n  (export one)\n  (import (scheme base))\n  \
         (begin\n    (define (hidden) 0)\n    (define (one) 1)))\n{more}"
    )
}

#[test]
fn moves_a_procedure_with_its_exports_and_imports() {
    let client = ";;- main.stk\n(import (app) (util))\n(show (one))";
    let project = two_libraries("(define ($0show x) (write (+ x (one))))", client);
    let (mut fixture, edits) = offered("Move `show` to (util)", &project);
    fixture.edit(&edits.unwrap());
    assert_eq!(fixture.errors(), [""; 0]);
    let files = ["app.sld", "util.sld"].map(|name| fixture.file(name));
    assert_eq!(
        files.map(|file| fixture.workspace.document(file).text().to_owned()),
        [
            "(define-library (app)\n  (export run show)\n  \
             (import (scheme base) (scheme write) (only (util) one show))\n  \
             (begin\n    (define (run) (show (one)))))\n",
            "(define-library (util)\n  (export one show)\n  \
             (import (scheme base) (only (scheme write) write))\n  \
             (begin\n    (define (hidden) 0)\n    (define (one) 1)\n\n    \
             ;; Shows it.\n    (define (show x) (write (+ x (one))))))\n",
        ]
    );
}

#[test]
fn moves_no_procedure_whose_names_would_change_their_meaning() {
    refused(
        "Move `show`",
        &[
            &two_libraries("(define ($0show x) (run))", ""),
            &two_libraries("(define ($0show x) (hidden)) (define (hidden) 2)", ""),
            &two_libraries("(define ($0show x) x) (set! show list)", ""),
            &two_libraries(
                "(define ($0show x) x)",
                ";;- main.stk\n(import (util)) (define show 1)",
            ),
        ],
    );
}

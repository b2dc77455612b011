//! The features, through the macros of SRFI 211.

use super::fixture::{Fixture, fixture};
use super::properties::ask_everything;
use super::rename::renamed;
use crate::features::definition::definition;
use crate::features::expansion::expand;
use crate::features::hover::hover;

/// One binding form, written in each of the ways. Each calls the private `checked`.
const LIBRARY: &str = "
;;- kit.sld
(define-library (kit)
  (import (scheme base) (except (srfi 211) define-macro))
  (export sc-let er-let ir-let define-getter origin here with-here from)
  (begin
    (define (checked value) (abs value))
    (define from #f)
    (define (binding-of name value) #`(#,name (checked #,value)))
    ;; Binds one name.
    (define-syntax sc-let
      (lambda (form)
        (syntax-case form (from)
          ((_ name from value body ...) #'(sc-let name value body ...))
          ((_ name value body ...)
           (if (identifier? #'name)
               #`(let (#,(binding-of #'name #'value)) 'checked body ...)
               (syntax-violation #f \"expected a name\" form #'name))))))
    (define-syntax er-let
      (er-macro-transformer
       (lambda (form rename _)
         (unless (symbol? (cadr form)) (syntax-violation #f \"expected a name\" form (cadr form)))
         `(,(rename 'let) ((,(cadr form) (,(rename 'checked) ,(car (cddr form)))))
           ,@(cdr (cddr form))))))
    (define-syntax ir-let
      (ir-macro-transformer
       (lambda (form . _)
         `(let ((,(cadr form) (checked ,(car (cddr form))))) ,@(cdr (cddr form))))))
    (define-syntax define-getter
      (lambda (form)
        (syntax-case form ()
          ((_ name value)
           (let ((text (string-append \"get-\" (symbol->string (syntax->datum #'name)))))
             #`(define (#,(datum->syntax #'name (string->symbol text))) value))))))
    (define cell (list 0))
    (define-syntax origin (identifier-syntax (_ (car cell)) ((set! _ new) (set-car! cell new))))
    (define-syntax-parameter here (identifier-syntax 0))
    (define-syntax with-here
      (syntax-rules ()
        ((_ value body) (syntax-parameterize ((here (identifier-syntax value))) body))))))";

const BINDERS: [&str; 3] = ["sc-let", "er-let", "ir-let"];

fn with_kit(text: &str) -> Fixture {
    fixture(&format!("(import (kit))\n{text}{LIBRARY}"))
}

/// The cursor is in the library, at the start of `word`.
fn in_kit(word: &str, text: &str) -> Fixture {
    fixture(&format!("(import (kit))\n{text}{}", LIBRARY.replacen(word, &format!("$0{word}"), 1)))
}

fn destination(mut fixture: Fixture) -> String {
    let found = definition(&mut fixture.workspace, fixture.cursor).unwrap();
    fixture.show(found.name)
}

fn markdown(mut fixture: Fixture) -> String {
    hover(&mut fixture.workspace, fixture.cursor).unwrap().1.to_markdown()
}

/// Every finding, warnings too.
fn findings(mut fixture: Fixture, file: &str) -> Vec<String> {
    let all = fixture.workspace.diagnostics(fixture.file(file));
    all.iter().map(|it| format!("{} {}", it.code, fixture.text(it.span))).collect()
}

#[test]
fn sound_macros_and_their_uses_have_no_findings() {
    let text = "(define-getter size 1)
        (set! origin (sc-let a from 1 (er-let b a (ir-let c b (with-here c (+ here (get-size)))))))";
    assert_eq!(findings(with_kit(text), "main.stk"), [""; 0]);
    assert_eq!(findings(with_kit(text), "kit.sld"), [""; 0]);
}

#[test]
fn the_import_that_gives_a_lambda_its_meaning_is_used() {
    let text = "(import (srfi 211 syntax-case)) (define-syntax one (lambda (_) 1)) (display one)";
    assert_eq!(findings(fixture(text), "main.stk"), [""; 0]);
}

#[test]
fn a_name_that_the_user_wrote_is_followed_through_each_kind() {
    for binder in BINDERS {
        let text = format!("(define x 1)\n({binder} x x\n (list $0x))");
        assert_eq!(destination(with_kit(&text)), format!("main.stk: ({binder} «x» x"));
        assert_eq!(renamed(with_kit(&text), "y"), [format!("({binder} y x"), "(list y))".into()]);
        assert!(markdown(with_kit(&text)).contains("Type: `"), "{binder}");
    }
}

#[test]
fn types_flow_through_each_kind() {
    for binder in BINDERS {
        let text = format!("({binder} n 5 (string-length n))");
        assert_eq!(findings(with_kit(&text), "main.stk"), ["wrong-argument-type n"], "{binder}");
    }
    let text = "(with-here \"a\" (+ 1 here))";
    assert_eq!(findings(with_kit(text), "main.stk"), ["wrong-argument-type here"]);
}

#[test]
fn hover_shows_a_macros_patterns_and_the_new_forms() {
    let shown = markdown(with_kit("($0sc-let a 1 a)"));
    assert!(shown.contains("(sc-let name value body ...)\n```\n\nBinds one name."), "{shown}");
    let shown = markdown(in_kit("syntax-case form", ""));
    assert!(shown.contains("(syntax-case expression (literal ...) clause ...)"), "{shown}");
    assert!(shown.ends_with("from `(srfi 211 syntax-case)`"), "{shown}");
}

#[test]
fn definition_reaches_templates_keywords_and_made_up_names() {
    assert!(destination(in_kit("checked #,value", "")).contains("(define («checked» value)"));
    assert!(destination(in_kit("name #'value", "")).contains("((_ «name» value body ...)"));
    assert!(destination(with_kit("(set! $0origin 1)")).contains("(define-syntax «origin»"));
    assert!(destination(with_kit("(with-here 1 $0here)")).contains("-parameter «here»"));
    let getter = with_kit("(define-getter size 1)\n($0get-size)");
    assert_eq!(destination(getter), "main.stk: «(define-getter size 1)»");
}

#[test]
fn rename_reaches_templates_patterns_literals_and_bare_keywords() {
    let uses = "(sc-let a from 1 (er-let b a (ir-let c b (set! origin (+ origin c)))))";
    assert_eq!(
        renamed(in_kit("checked value)", uses), "vetted"),
        [
            "(define (vetted value) (abs value))",
            "(define (binding-of name value) #`(#,name (vetted #,value)))",
            "`(,(rename 'let) ((,(cadr form) (,(rename 'vetted) ,(car (cddr form)))))",
            "`(let ((,(cadr form) (vetted ,(car (cddr form))))) ,@(cdr (cddr form))))))",
        ]
    );
    assert_eq!(
        renamed(in_kit("value body ...) #'(sc-let", uses), "start"),
        ["((_ name from start body ...) #'(sc-let name start body ...))"]
    );
    assert!(renamed(in_kit("from #f", uses), "of").contains(&uses.replace("from", "of")));
    assert!(
        renamed(in_kit("origin (ident", uses), "base").contains(&uses.replace("origin", "base"))
    );
}

#[test]
fn every_request_has_a_sound_answer() {
    let mut fixture =
        with_kit("(define (f x) (set! origin (sc-let a x (with-here a here))) origin)");
    for (name, stride) in [("main.stk", 3), ("kit.sld", 41)] {
        let file = fixture.file(name);
        ask_everything(&mut fixture.workspace, file, 0, stride);
    }
}

#[test]
fn a_transformers_state_does_not_reach_the_next_analysis() {
    let mut fixture = fixture(
        "(import (once)) (claim)
;;- once.sld
(define-library (once) (import (scheme base) (srfi 211 syntax-case)) (export claim)
  (begin (define-syntax claim
           (let ((taken #f))
             (lambda (form) (when taken (syntax-violation #f \"twice\" form)) (set! taken #t) 1)))))",
    );
    for count in 1..4 {
        let text = format!("(import (once)) (claim) {count}");
        fixture.workspace.set_text(fixture.file("main.stk"), text.into());
        assert_eq!(fixture.errors(), [""; 0]);
    }
}

#[test]
fn a_use_can_be_expanded() {
    let mut fixture = with_kit("($0er-let a 1 (list a origin))");
    let expansion = expand(&mut fixture.workspace, fixture.cursor, true).unwrap();
    assert_eq!(expansion, "(let ((a (checked 1))) (list a (car cell)))");
}

#[test]
fn a_violation_is_one_error_at_the_subform() {
    assert_eq!(with_kit("(sc-let (a b) 1 a) b").errors(), ["macro-error (a b)"]);
    assert_eq!(with_kit("(er-let (a b) 1 a) b").errors(), ["macro-error (a b)"]);
    assert_eq!(with_kit("(sc-let a) a").errors(), ["no-matching-rule (sc-let a)"]);
    let rebuilt = "(import (srfi 211 syntax-case))
        (define-syntax m
          (lambda (x) (syntax-case x () ((_ (a b) ...) (syntax-violation 'm \"no\" x (cadr #'((a b) ...)))))))
        (m (1 2) (3 4))";
    assert_eq!(fixture(rebuilt).errors(), ["macro-error (3 4)"]);
}

#[test]
fn a_fault_in_a_transformer_is_reported_there() {
    let errors = |code: &str| {
        fixture(&format!(
            "(import (srfi 211 syntax-case))\n(let ((n 1)) (define-syntax m (lambda (x) {code})) n)"
        ))
        .errors()
    };
    assert_eq!(errors("(syntax-case x () ((_ a) a))"), ["malformed-form a"]);
    assert_eq!(errors("(frob #'x)"), ["unbound-name frob"]);
    assert_eq!(errors("n"), ["malformed-form n"]);
}

#[test]
fn a_missing_import_is_one_error() {
    let text = "(define-syntax m (lambda (x) (syntax-case x () ((_ a ...) #'(list a ...)))))";
    assert_eq!(fixture(text).errors(), ["unbound-name syntax-case"]);
    let used = fixture(&format!("{text} (m a) (m b)")).errors();
    assert_eq!(used, ["unbound-name syntax-case", "macro-error (m a)"]);
    let text = "(define-syntax m (er-macro-transformer (lambda (x r c) 1))) (m a) (m b)";
    assert_eq!(fixture(text).errors(), ["unbound-name er-macro-transformer"]);
}

#[test]
fn another_dialect_is_one_finding() {
    let rest = "(define* (f #:key a) (match a ((_ b ...) (frob b #vu8(1)))))";
    for (text, place) in [
        (format!("#!r6rs\n(library (a (1)) (export f) (import (rnrs)) {rest})"), "library"),
        (format!("#!r6rs\n(import (rnrs))\n{rest}"), "(rnrs)"),
        (format!("(import (rnrs base (6)) (rnrs lists (6)))\n{rest}"), "(rnrs base (6))"),
        (format!("(import (scheme base) (only (chezscheme) printf))\n{rest}"), "(chezscheme)"),
        (format!("(use-modules (ice-9 match))\n(use-modules (b))\n{rest}"), "use-modules"),
        (format!("(define-module (a) #:use-module (b) #:export (f))\n{rest}"), "define-module"),
        (format!("(define-module (a))\n(use-modules (b))\n{rest}"), "use-modules"),
        (format!("#lang racket\n(require racket/list)\n{rest}"), "#lang racket"),
    ] {
        assert_eq!(findings(fixture(&text), "main.stk"), [format!("other-dialect {place}")]);
    }
    let own = "(define (use-modules . names) names) (use-modules 1)";
    assert_eq!(fixture(own).errors(), [""; 0]);
}

//! Rename.

use super::fixture::{Fixture, fixture, with_stack};
use crate::features::rename::{Proposal, prepare, rename};

/// The changed lines. The project must have no errors afterwards.
#[track_caller]
pub fn renamed(mut fixture: Fixture, name: &str) -> Vec<String> {
    let edits = rename(&mut fixture.workspace, fixture.cursor, name)
        .and_then(Proposal::into_sure_edits)
        .unwrap();
    let lines = fixture.edit(&edits);
    assert_eq!(fixture.errors(), [""; 0]);
    lines.iter().map(|line| line.trim().to_owned()).collect()
}

#[track_caller]
pub fn refused(description: &str, name: &str, reason: &str) {
    let mut fixture = fixture(description);
    let refusal = rename(&mut fixture.workspace, fixture.cursor, name)
        .and_then(Proposal::into_sure_edits)
        .expect_err(description);
    assert!(refusal.contains(reason), "{refusal}");
}

#[test]
fn renames_one_binding_of_let_star() {
    assert_eq!(
        renamed(fixture("(let* ((x 1) (x (+ $0x 1))) x)"), "y"),
        ["(let* ((y 1) (x (+ y 1))) x)"]
    );
}

#[test]
fn follows_exports_imports_and_the_doc_comment() {
    let fixture = with_stack(
        "
        (import (prefix (only (acme stack) push) s-))
        (s-pu$0sh 1 '())
        ;;- other.stk
        (import (rename (acme stack) (push my-push)))
        (my-push 1 '())",
    );
    assert_eq!(
        renamed(fixture, "add"),
        [
            "(export add (rename pop-one pop))",
            "<doc EXT add",
            "* (add item stack)",
            "* Puts |item| on top. See |add|, which does not push <b>twice</b>.",
            "(define (add item stack) (cons item stack))",
            "(import (prefix (only (acme stack) add) s-))",
            "(s-add 1 '())",
            "(import (rename (acme stack) (add my-push)))",
        ]
    );
}

#[test]
fn an_alias_is_renamed_apart_from_its_definition() {
    assert_eq!(
        renamed(with_stack("        (import (acme stack)) (p$0op '(1))"), "drop"),
        ["(export push (rename pop-one drop))", "(import (acme stack)) (drop '(1))"]
    );
    assert_eq!(
        renamed(fixture("(import (rename (scheme base) (car head))) (he$0ad '(1))"), "top"),
        ["(import (rename (scheme base) (car top))) (top '(1))"]
    );
}

#[test]
fn a_parameter_is_renamed_in_the_doc_comment_too() {
    let fixture = fixture(";; <doc f\n;; (f x)\n;;\n;; An x is |x|.\n;; doc>\n(define (f $0x) x)");
    assert_eq!(renamed(fixture, "y"), [";; (f y)", ";; An x is |y|.", "(define (f y) y)"]);
}

#[test]
fn reaches_templates_of_both_kinds() {
    let fixture = fixture(
        "
        (define ($0f) 1)
        (define-syntax a (syntax-rules () ((_) (f))))
        (define-macro (b) `(f))
        (a) (b)",
    );
    assert_eq!(
        renamed(fixture, "g"),
        [
            "(define (g) 1)",
            "(define-syntax a (syntax-rules () ((_) (g))))",
            "(define-macro (b) `(g))"
        ]
    );
}

#[test]
fn prepare_leaves_the_prefix_out() {
    let mut fixture =
        with_stack("        (import (prefix (acme stack) s-))\n        ($0s-push 1 '())");
    let span = prepare(&mut fixture.workspace, fixture.cursor).unwrap();
    assert_eq!(fixture.show(span), "main.stk: (s-«push» 1 '())");
}

#[test]
fn refuses_a_capture() {
    refused("(lambda ($0a) (lambda (b) a))", "b", "would capture");
    refused("(lambda ($0a) (list a))", "list", "would capture");
    refused("(define $0a 1) (define b 2)", "b", "would capture");
    refused("(lambda ($0a b) a)", "b", "main.stk:1:12: renaming `a` to `b` would break");
    refused("(define-macro (m e) `(let ((t 1)) ,e)) (lambda ($0a) (m a))", "t", "would capture");
}

#[test]
fn hygiene_lets_a_templates_name_be_reused() {
    let fixture = fixture(
        "(define-syntax m (syntax-rules () ((_ e) (let ((t 1)) e))))\n(lambda ($0a) (m a))",
    );
    assert_eq!(renamed(fixture, "t"), ["(lambda (t) (m t))"]);
}

#[test]
fn refuses_what_is_not_the_users() {
    refused("($0car '(1))", "head", "defined by the standard library");
    refused(
        "
        ;;- own/main.stk
        (import (far)) $0x
        ;;- vendor/far.sld
        (define-library (far) (import (scheme base)) (export x) (begin (define x 1)))",
        "y",
        "defined by a dependency, in (far)",
    );
    refused(
        "(define-macro (d n) `(define ,(symbol-append 'my- n) 1)) (d x) $0my-x",
        "y",
        "a macro makes up the name",
    );
}

#[test]
fn refuses_what_is_no_identifier() {
    for name in ["", "a b", "12", "(a)", ":key", "a;"] {
        refused("(define $0a 1)", name, "is not an identifier");
    }
}

#[test]
fn a_pattern_variable_belongs_to_its_rule() {
    let rules =
        "(define-syntax m (syntax-rules ()\n((_ list) (car $0list))\n((_ a b) (list a b))))";
    assert_eq!(renamed(fixture(rules), "items"), ["((_ items) (car items))"]);
    refused(rules, "car", "would capture");
}

#[test]
fn a_keyword_parameter_is_renamed_in_the_calls() {
    let fixture = fixture(
        "
        ;; <doc f
        ;; (f a :size n)
        ;; doc>
        (define (f a :key $0size other) size)
        (f :size size: 1 :other :size)
        (list :size 2)",
    );
    assert_eq!(
        renamed(fixture, "width"),
        [
            ";; (f a :width n)",
            "(define (f a :key width other) width)",
            "(f :size width: 1 :other :size)"
        ]
    );
}

#[test]
fn reaches_record_fields_and_in_module() {
    assert_eq!(
        renamed(fixture("(define-record-type p (make-p $0x) p? (x p-x))"), "y"),
        ["(define-record-type p (make-p y) p? (y p-x))"]
    );
    assert_eq!(
        renamed(fixture("(define-module m (define $0x 1))\n(in-module m x)"), "y"),
        ["(define-module m (define y 1))", "(in-module m y)"]
    );
}

#[test]
fn a_new_name_may_be_near_one_that_a_failed_import_might_supply() {
    let mut fixture = fixture("(import (absent library))\n(define $0total 1)\n(counter total)");
    let proposal = rename(&mut fixture.workspace, fixture.cursor, "counted");
    let edits = proposal.and_then(Proposal::into_sure_edits).unwrap();
    assert_eq!(fixture.edit(&edits), ["(define counted 1)", "(counter counted)"]);
}

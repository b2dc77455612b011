//! Completion.

use super::fixture::{Fixture, fixture, with_stack};
use crate::edit::Edit;
use crate::features::Cursor;
use crate::features::completion::complete;

fn labels(mut fixture: Fixture) -> Vec<String> {
    let items =
        complete(&mut fixture.workspace, fixture.cursor).into_iter().flat_map(|it| it.items);
    items.map(|item| item.label).collect()
}

/// Takes the first item with this label, and gives the changed lines.
#[track_caller]
fn accept(mut fixture: Fixture, label: &str) -> Vec<String> {
    let completions = complete(&mut fixture.workspace, fixture.cursor).unwrap();
    let item = completions.items.into_iter().find(|item| item.label == label).unwrap();
    let word = Edit { span: completions.span, text: item.label };
    let edits: Vec<Edit> = item.import.map(|(_, edit)| edit).into_iter().chain([word]).collect();
    let lines = fixture.edit(&edits);
    assert_eq!(fixture.errors(), [""; 0]);
    lines
}

#[test]
fn offers_what_is_in_scope_nearest_first() {
    let found = labels(fixture("(define zq-top 1) (lambda (zq-other) 1) (lambda (zq-local) zq$0)"));
    assert_eq!(found, ["zq-local", "zq-top"]);
}

#[test]
fn hides_the_names_that_a_macro_introduces() {
    let found = labels(fixture(
        "(define-syntax m (syntax-rules () ((_ v e) (let ((zq-hidden 1) (v 2)) e)))) \
         (m zq-mine zq$0)",
    ));
    assert_eq!(found, ["zq-mine"]);
}

#[test]
fn works_with_unbalanced_parentheses() {
    assert_eq!(
        labels(fixture("(define (f zq-a)\n  (let ((zq-b 1))\n    (+ zq$0\n(define g 1)")),
        ["zq-b", "zq-a"]
    );
    assert_eq!(
        labels(fixture("(define (f zq-a)\n  (let ((zq-b 1))\n    (+ $0"))[..3],
        ["zq-b", "f", "zq-a"]
    );
    assert_eq!(
        labels(fixture("(define (f zq-a)\n  (let ((zq-b 1))\n    $0))"))[..2],
        ["zq-a", "zq-b"]
    );
    assert_eq!(
        labels(fixture("(define (f zq-a)\n  (let ((zq-b 1))\n    ($0)))"))[..2],
        ["zq-a", "zq-b"]
    );
    assert_eq!(labels(fixture("(define (f zq-a) (let ((x zq$0"))[0], "zq-a");
    assert_eq!(
        labels(fixture("(define (f zq-a) (let* ((zq-b 1) (x (if zq$0))"))[..2],
        ["zq-a", "zq-b"]
    );
}

#[test]
fn is_quiet_in_comments_and_strings() {
    for text in ["; ca$0", "\"ca$0\"", "#| ca$0 |#", "(f \"a $0"] {
        assert_eq!(labels(fixture(text)), [""; 0], "{text}");
    }
}

#[test]
fn offers_the_keywords_that_are_left() {
    let found = labels(fixture("(define (f a :key size colour weight) a) (f 1 :size 2 :$0)"));
    assert_eq!(found[..2], [":colour", ":weight"]);
}

#[test]
fn offers_libraries_and_their_exports_in_import() {
    assert_eq!(labels(with_stack("        (import (acme s$0))")), ["acme stack"]);
    assert_eq!(labels(with_stack("        (import (only (ac$0"))[0], "acme stack");
    assert_eq!(labels(with_stack("        (import $0)"))[..2], ["(acme stack)", "(scheme base)"]);
    assert_eq!(labels(with_stack("        (import (only (acme stack) $0))")), ["pop", "push"]);
    assert_eq!(
        labels(with_stack("        (import (except (prefix (acme stack) s-) s-pu$0))")),
        ["s-push"]
    );
}

#[test]
fn adds_the_import_of_a_name() {
    assert_eq!(accept(fixture("(import (scheme base))\n(xcon$0 1 2)"), "xcons").len(), 2);
    assert_eq!(
        accept(with_stack("        ;;; Title.\n\n        (pus$0 1 '())"), "push"),
        ["(import (acme stack))", "(push 1 '())"]
    );
    assert_eq!(
        accept(
            with_stack("        (import (only (acme stack) pop))\n        (pus$0 1 '())"),
            "push"
        ),
        ["(import (only (acme stack) pop push))", "(push 1 '())"]
    );
}

#[test]
fn an_added_import_changes_no_other_name() {
    let fixture = with_stack(
        "
        ;;- mine.sld
        (define-library (mine)
          (import (scheme base)
                  (scheme write))
          (include \"body.scm\"))
        ;;- body.scm
        (define pop 1)
        pus$0",
    );
    assert_eq!(
        accept(fixture, "push"),
        ["          (scheme write)", "          (only (acme stack) push))", "push"]
    );
}

#[test]
fn offers_what_an_unfinished_form_would_bind() {
    for form in [
        "(lambda (zq) $0)",
        "(receive (zq) (values 1) $0)",
        "(do ((zq 0 (+ $0",
        "(guard (zq ($0",
        "(case-lambda ((zq) $0",
        "(define-method m ((zq <integer>)) $0)",
    ] {
        assert!(labels(fixture(form))[..2].contains(&"zq".to_owned()), "{form}");
    }
}

#[test]
fn offers_declarations_in_a_library() {
    assert_eq!(labels(fixture("(define-library (a) (imp$0")), ["import"]);
}

#[test]
fn a_required_feature_is_not_imported_again() {
    assert_eq!(accept(fixture("(require \"srfi-1\")\n(xcon$0 1 2)"), "xcons"), ["(xcons 1 2)"]);
    assert_eq!(accept(fixture("(xcon$0 1 2)"), "xcons")[0], "(import (srfi 1))");
}

#[test]
fn a_built_in_shows_its_documented_shape() {
    let mut fixture = fixture("(car$0");
    let completions = complete(&mut fixture.workspace, fixture.cursor).unwrap();
    assert_eq!(completions.items[0].detail().unwrap(), "(car pair)");
}

#[test]
fn an_added_import_goes_after_the_header() {
    for header in [
        "#!/usr/bin/env stklos-script\n",
        "#!/bin/sh\n#|\nexec stklos -f \"$0\"\n|#\n",
        "#!/bin/sh\n#| a comment for Scheme\nstklos -f main.stk; exit\n|#\n#!fold-case\n",
        "#!/bin/sh\n:; exec stklos -f \"$0\"\n",
        "#!/bin/sh\r\n:; cd /\r\n:; exec stklos -f \"$0\" \"$@\"\r\n",
        "\":\"; exec stklos -f \"$0\"\n",
        "#!/bin/sh\n\"exec\" \"stklos\" \"-f\" \"$0\"\n",
        "#|\nexec stklos -f \"$0\"\n|#\n",
        ";; -*- mode: stklos -*-\n",
        "#!no-fold-case\n",
    ] {
        for code in ["(xcon 1 2)", ";; Swapped.\n(xcon 1 2)", "#| <doc f doc> |#\n(xcon 1 2)"] {
            let mut fixture = fixture("1");
            let (file, text) = (fixture.cursor.file, format!("{header}{code}"));
            let cursor = Cursor { file, offset: text.find(" 1 2").unwrap() as u32 };
            fixture.workspace.set_text(file, text.as_str().into());
            let item = complete(&mut fixture.workspace, cursor).unwrap().items.pop().unwrap();
            assert_eq!(item.import.unwrap().1.span.start as usize, header.len(), "{text}");
        }
    }
}

#[test]
fn an_exact_match_is_first_and_what_is_not_imported_is_last() {
    assert_eq!(labels(fixture("(lambda (list-of-all) (list$0"))[..2], ["list", "list-of-all"]);
    let mut fixture = fixture("(define (x-c-o-n) 1) (xcon$0)");
    let items = complete(&mut fixture.workspace, fixture.cursor).unwrap().items;
    let first_import = items.iter().position(|item| item.import.is_some()).unwrap();
    assert!(items[..first_import].iter().any(|item| item.label == "x-c-o-n"));
    for item in &items[first_import..] {
        assert!(item.import.is_some() && item.label.starts_with("xcon"), "{}", item.label);
    }
}

#[test]
fn libraries_in_the_typed_case_come_first() {
    assert!(labels(fixture("(import (sr$0))"))[0].starts_with("srfi "));
    assert_eq!(labels(fixture("(import (SR$0))"))[0], "SRFI-0");
}

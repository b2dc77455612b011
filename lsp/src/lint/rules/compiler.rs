//! The rules whose findings the reader and the expander make.

use crate::lint::{Level, Rule};

pub(super) static SYNTAX_ERROR: Rule = Rule {
    name: "syntax-error",
    level: Level::Deny,
    summary: "The text is not valid Scheme syntax, as when a parenthesis is missing.",
    explanation: "Reading goes on at the next `(` in the first column, so the rest of the file \
                  is still checked.",
    bad: "(display \"done\"",
    good: "(display \"done\")",
    check: None,
};

pub(super) static OTHER_DIALECT: Rule = Rule {
    name: "other-dialect",
    level: Level::Deny,
    summary: "The file is written for R6RS, Guile or Racket.",
    explanation: "The message says what to write instead. The rest of the file is not checked \
                  until that is changed.",
    bad: "(use-modules (srfi srfi-1))\n(display (first '(1 2)))",
    good: "(import (srfi 1))\n(display (first '(1 2)))",
    check: None,
};

pub(super) static MALFORMED_FORM: Rule = Rule {
    name: "malformed-form",
    level: Level::Deny,
    summary: "A special form, such as `let` or `if`, has the wrong shape.",
    explanation: "The help shows how the form is written.",
    bad: "(let ((width)) (display width))",
    good: "(let ((width 80)) (display width))",
    check: None,
};

pub(super) static NO_MATCHING_RULE: Rule = Rule {
    name: "no-matching-rule",
    level: Level::Deny,
    summary: "A macro's use matches none of its `syntax-rules` or `syntax-case` patterns.",
    explanation: "The help lists the patterns of a macro that has up to three.",
    bad: "\
(define-syntax twice
  (syntax-rules () ((_ form) (begin form form))))
(twice (display 1) (display 2))",
    good: "\
(define-syntax twice
  (syntax-rules () ((_ form) (begin form form))))
(twice (display 1))",
    check: None,
};

pub(super) static MACRO_ERROR: Rule = Rule {
    name: "macro-error",
    level: Level::Deny,
    summary: "A macro could not be expanded.",
    explanation: "It called `syntax-violation`, raised an error, did not end, or tried something \
                  that analysis forbids, such as writing a file or starting a process. Nothing is \
                  said about the names that it might have bound.",
    bad: "\
(define-macro (first-of forms) (car forms))
(first-of ())",
    good: "\
(define-macro (first-of forms) (car forms))
(first-of (1 2))",
    check: None,
};

pub(super) static GRAMMAR_CONFLICT: Rule = Rule {
    name: "grammar-conflict",
    level: Level::Warn,
    summary: "A grammar of `lalr-parser` has a shift/reduce or reduce/reduce conflict.",
    explanation: "The parser shifts rather than reduces, or reduces by the earlier rule. The \
                  report is at the rule that loses. Give the terminals a precedence, rewrite the \
                  rules, or accept the conflicts with `(expect: count)`.",
    bad: "\
(import (lalr))
(display (lalr-parser (NUMBER -) (sum (sum - sum) (NUMBER))))",
    good: "\
(import (lalr))
(display (lalr-parser (NUMBER (left: -)) (sum (sum - sum) (NUMBER))))",
    check: None,
};

pub(super) static UNBOUND_NAME: Rule = Rule {
    name: "unbound-name",
    level: Level::Deny,
    summary: "A name is neither defined nor imported.",
    explanation: "The help gives a visible name that is spelt nearly the same, and the libraries \
                  that export the name. A name that a failed import might supply gets only a \
                  warning, and only if it is one edit away from a visible name. A module is not \
                  checked if it loads a file whose name is computed.",
    bad: "\
(define total 3)
(display totl)",
    good: "\
(define total 3)
(display total)",
    check: None,
};

pub(super) static DUPLICATE_BINDING: Rule = Rule {
    name: "duplicate-binding",
    level: Level::Deny,
    summary: "A parameter, a binding or a field of a record appears twice.",
    explanation: "Two definitions of one name in a body are only a warning, since the second \
                  acts as an assignment.",
    bad: "(define (area side side) (* side side))",
    good: "(define (area width height) (* width height))",
    check: None,
};

pub(super) static IMMUTABLE_ASSIGNMENT: Rule = Rule {
    name: "immutable-assignment",
    level: Level::Deny,
    summary: "`set!` is used on an imported name or a constant.",
    explanation: "A variable can be assigned only in the module that defines it.",
    bad: "\
(define-constant limit 10)
(set! limit 20)",
    good: "\
(define limit 10)
(set! limit 20)",
    check: None,
};

pub(super) static UNKNOWN_LIBRARY: Rule = Rule {
    name: "unknown-library",
    level: Level::Deny,
    summary: "An imported library cannot be found.",
    explanation: "The library `(a b)` is looked for as `a/b.stk`, `.sld` or `.scm` on the load \
                  path. `-I` and `-A` add folders to that, and `stklos-pkg install` adds the \
                  dependencies. The help gives the libraries whose names are nearly the same.",
    bad: "\
(import (scheme chars))
(display (digit-value #\\7))",
    good: "\
(import (scheme char))
(display (digit-value #\\7))",
    check: None,
};

pub(super) static UNREADABLE_FILE: Rule = Rule {
    name: "unreadable-file",
    level: Level::Deny,
    summary: "An included file cannot be found, or a file cannot be decoded.",
    explanation: "`include` looks beside the including file, and then on the load path.",
    bad: "\
;;- main.stk
(include \"part.scm\")
;;- parts.scm
(display 1)",
    good: "\
;;- main.stk
(include \"parts.scm\")
;;- parts.scm
(display 1)",
    check: None,
};

pub(super) static NOT_EXPORTED: Rule = Rule {
    name: "not-exported",
    level: Level::Deny,
    summary: "`only`, `except` or `rename` lists a name that the library does not export.",
    explanation: "The help gives an exported name that is spelt nearly the same.",
    bad: "\
(import (only (srfi 1) first frist))
(display (first '(1 2)))",
    good: "\
(import (only (srfi 1) first))
(display (first '(1 2)))",
    check: None,
};

pub(super) static UNDEFINED_EXPORT: Rule = Rule {
    name: "undefined-export",
    level: Level::Deny,
    summary: "An exported name is neither defined nor imported.",
    explanation: "Without this rule, the fault would show only when an importer uses the name.",
    bad: "\
(define-library (shapes)
  (import (scheme base))
  (export sides corners)
  (begin (define sides 4)))",
    good: "\
(define-library (shapes)
  (import (scheme base))
  (export sides)
  (begin (define sides 4)))",
    check: None,
};

pub(super) static IMPORT_CYCLE: Rule = Rule {
    name: "import-cycle",
    level: Level::Deny,
    summary: "Libraries import each other.",
    explanation: "The message shows the chain. Move what they share into a library of its own, \
                  or drop one of the imports.",
    bad: "\
;;- lib/hen.sld
(define-library (hen) (import (egg)))
;;- lib/egg.sld
(define-library (egg) (import (hen)))",
    good: "\
;;- lib/hen.sld
(define-library (hen) (import (egg)))
;;- lib/egg.sld
(define-library (egg))",
    check: None,
};

pub(super) static NOT_A_PROCEDURE: Rule = Rule {
    name: "not-a-procedure",
    level: Level::Deny,
    summary: "A value that is not a procedure is called.",
    explanation: "The usual cause is a list without its quote, or a pair of parentheses too \
                  many.",
    bad: "(display (length (1 2 3)))",
    good: "(display (length '(1 2 3)))",
    check: Some(|code| super::types::findings(code, &NOT_A_PROCEDURE).collect()),
};

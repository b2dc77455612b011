//! Rename, in the places that the expander does not resolve.

use super::fixture::{fixture, with_stack};
use super::rename::{refused, renamed};
use crate::features::rename::rename;

#[track_caller]
fn becomes(description: &str, name: &str, lines: &[&str]) {
    assert_eq!(renamed(fixture(description), name), lines);
}

#[test]
fn reaches_the_clauses_that_are_not_taken() {
    becomes(
        "(define (f $0n) (cond-expand (chibi (g n 'n)) (r6rs (let ((n n)) n)) (else n)))",
        "m",
        &["(define (f m) (cond-expand (chibi (g m 'n)) (r6rs (let ((n m)) n)) (else m)))"],
    );
    becomes(
        "(lambda (n) (cond-expand (stklos n) (else (cond-expand (gauche $0n) (else n)))))",
        "m",
        &["(lambda (m) (cond-expand (stklos m) (else (cond-expand (gauche m) (else m)))))"],
    );
    becomes(
        "(cond-expand (chibi (define (f) 1)) (else (define ($0f) 2)))\n(f)",
        "g",
        &["(cond-expand (chibi (define (g) 1)) (else (define (g) 2)))", "(g)"],
    );
    becomes("(define $0chibi 1)\n(cond-expand (chibi 1) (else 2))", "c", &["(define c 1)"]);
}

#[test]
fn reaches_what_only_another_clause_includes() {
    let project = |main: &str, other: &str| {
        format!(
            "
            ;;- a.sld
            (define-library (a) (import (scheme base))
              (cond-expand (chibi (include \"other.scm\")) (else))
              (begin (define {main} 1)))
            ;;- other.scm
            (define y {other})"
        )
    };
    for description in [project("$0x", "x"), project("x", "$0x")] {
        becomes(&description, "z", &["(begin (define z 1)))", "(define y z)"]);
    }
}

#[test]
fn refuses_what_another_clause_forbids() {
    let captured = "(define m 1)\n(lambda ($0n) (cond-expand (chibi m) (else n)))";
    refused(captured, "m", "main.stk:2:33: renaming `n` to `m` would capture");
    let imported = "(cond-expand (chibi (import (chibi))) (else (define ($0f) 1)))\n(f)";
    refused(imported, "g", "main.stk:2:2: with another `cond-expand` clause");
    let standard = "(cond-expand (chibi (import (srfi 1))) (else (define ($0xcons) 1)))\n(xcons)";
    refused(standard, "g", "main.stk:2:2: `xcons` is defined by the standard library");
    refused("(lambda ($0n) (cond-expand (x n)))", "m", "main.stk:1:29: this `n` is in a clause");
}

#[test]
fn reaches_the_templates_of_unused_macros_but_not_their_data() {
    becomes(
        "
        (define ($0f) 1)
        (define-syntax a (syntax-rules () ((_) (list 'f (f) #(f) (case 1 ((f) f))))))
        (define-macro (b f) `(if ,f (f) 'f))",
        "g",
        &[
            "(define (g) 1)",
            "(define-syntax a (syntax-rules () ((_) (list 'f (g) #(f) (case 1 ((f) g))))))",
            "(define-macro (b f) `(if ,f (g) 'f))",
        ],
    );
    let defined = |rest: &str| format!("(define ($0f) 1)\n{rest}");
    refused(&defined("(define-macro (m e) `(let ((f 1)) ,e))"), "g", "main.stk:2:29: this `f` may");
    refused(&defined("(define-macro (m) (list 'f))"), "g", "main.stk:2:26: this `f` may");
    refused(&defined("(define (code) '(f))\n(define-macro (m) (code))"), "g", "main.stk:2:18:");
    refused(
        &defined("(define-syntax m (syntax-rules () ((_) (let ((g 1)) (f)))))"),
        "g",
        "capture",
    );
}

#[test]
fn reaches_literals_and_the_start_of_a_pattern() {
    let text = |word: &str, name: &str| {
        format!(
            "(define {word} 0) (define-syntax {name} (syntax-rules ({word}) (({name} a {word}) a))) ({name} 1 {word})"
        )
    };
    becomes(&text("in", "m").replacen("in 0", "$0in 0", 1), "of", &[&text("of", "m")]);
    becomes(&text("in", "m").replacen("m (", "$0m (", 1), "n", &[&text("in", "n")]);
}

#[test]
fn says_where_a_macro_makes_data_of_the_name() {
    let show = "(define-syntax show (syntax-rules () ((_ e) (list 'e e))))\n";
    refused(
        &format!("{show}(lambda ($0a) (show (+ a 1)))"),
        "b",
        "main.stk:2:22: a macro makes data",
    );
    let name = "(define-macro (named n) `(list ,(symbol->string n) ,n))\n";
    refused(&format!("{name}(lambda ($0a) (named a))"), "b", "main.stk:2:13: a macro makes data");
    becomes("(lambda ($0a) (assume (odd? a)))", "b", &["(lambda (b) (assume (odd? b)))"]);
}

#[test]
fn says_where_a_form_was_not_expanded() {
    let one = "(define-syntax one (syntax-rules () ((_ a) 1)))\n(define $0x 1)\n";
    refused(&format!("{one}(one x)"), "y", "main.stk:3:6: this `x` is not expanded");
    refused(&format!("{one}(one 1 x)"), "y", "main.stk:3:8: this `x` is in a form that cannot");
    refused("(lambda ($0x)\n  (do ((i x", "y", "main.stk:2:11: this `x` is in a form that cannot");
    refused("(lambda ($0x) 1) x)", "y", "main.stk:1:16: this `x` is not defined");
    refused("(define $0x 1)\n#| (f x)", "y", "main.stk:2:1: this text cannot be read");
    let mut unrelated = fixture(&format!("{one}(one 1 2) (lambda (x) (one x))"));
    let proposal = rename(&mut unrelated.workspace, unrelated.cursor, "y");
    assert_eq!(proposal.unwrap().into_sure_edits().unwrap().len(), 1);
}

#[test]
fn says_where_a_broken_file_may_mean_the_name() {
    let mut fixture = with_stack(
        "
        (import (acme stack)) ($0push 1 '())
        ;;- other.stk
        (import (acme stak)) (push 1 '())",
    );
    let proposal = rename(&mut fixture.workspace, fixture.cursor, "add");
    assert!(proposal.unwrap().summary().starts_with("other.stk:1:23: this `push` is not defined"));
}

#[test]
fn data_is_in_doubt_only_if_the_program_looks_names_up() {
    becomes(
        "(define $0x 1)\n(list 'x \"x\" `(x))\n;;- other.stk\n(eval 'x)",
        "y",
        &["(define y 1)"],
    );
    becomes("(lambda ($0x)\n(eval 'x))", "y", &["(lambda (y)"]);
    refused("(define $0x 1)\n(eval '(+ x 1))", "y", "main.stk:2:11: this `x` is data");
    refused(
        "(define $0x 1)\n(eval-from-string \"(+ x 1)\")",
        "y",
        "main.stk:2:19: this `x` is data",
    );
    refused("(define $0x 1)\n(eval '(car y))", "car", "main.stk:2:9: this `car` is data");
    refused("(define ($0main arguments) 0)", "run", "called by its name");
}

#[test]
fn reaches_keywords_in_templates_and_through_apply() {
    let text = "
        (import (srfi 26))
        (define (f a :key KEY) a)
        (define-syntax m (syntax-rules () ((_ x) (f x :KEY 1))))
        (define-macro (n x) `(f ,x :KEY 1))
        (cut f 1 :KEY <>) (apply f 1 :KEY 2 '())
        (cond-expand (chibi (f 1 #:KEY 2)) (else))
        (define (g :key w) (g :w w))";
    let expected = text.replace("KEY", "width");
    let expected: Vec<&str> =
        expected.lines().map(str::trim).filter(|it| it.contains("width")).collect();
    becomes(&text.replacen("KEY", "$0w", 1).replace("KEY", "w"), "width", &expected);
}

#[test]
fn says_where_a_keyword_may_reach_the_procedure() {
    for (code, place) in [
        ("(define g f) (g :w 1)", "2:17"),
        ("(apply f '(:w 1))", "2:12"),
        ("(define (g . rest) (apply f rest)) (g :w 1)", "2:39"),
        ("(let ((key :w)) (f key 1))", "2:12"),
        ("(define-syntax m (syntax-rules () ((_ a ...) (f a ...)))) (m :w 1)", "2:62"),
        ("(eval '(f :w 1))", "2:11"),
    ] {
        let reason = format!("main.stk:{place}: this `:w` may be passed on to `f`");
        refused(&format!("(define (f :key $0w) w)\n{code}"), "width", &reason);
    }
    refused("((lambda (:key $0w) w) :w 1)", "width", "main.stk:1:22: this `:w` may be passed");
    refused("(define (f :key $0w) w)\n(f :width 1)", "width", "main.stk:2:4: this call already");
    refused("(define (f :rest r :key $0w) r)\n(f :w 1)", "width", "also holds the keyword");
}

#[test]
fn a_method_stays_with_the_procedure_that_it_extends() {
    let reason = "main.stk:1:16: a method named `initialize` adds to";
    refused("(define-method $0initialize ((a <top>) b) 1)", "start", reason);
    refused("(define-method $0start ((a <top>) b) 1)", "initialize", reason);
    becomes(
        "
        (define-module a (export draw) (define-generic draw))
        (define-module b (import a) (define-method $0draw (x) 1))",
        "paint",
        &[
            "(define-module a (export paint) (define-generic paint))",
            "(define-module b (import a) (define-method paint (x) 1))",
        ],
    );
}

#[test]
fn says_where_the_program_asks_for_a_name() {
    refused("(define-class $0<a> () ())\n(class-name <a>)", "<b>", "main.stk:2:2: this may ask");
    let record = "(define-record-type p (make-p $0x) p? (x p-x))\n(struct-ref (make-p 1) 'x)";
    refused(record, "y", "main.stk:2:2: this may ask");
}

#[test]
fn says_where_a_loaded_script_shares_the_name() {
    let scripts = |main: &str, other: &str| {
        format!(
            "(define ({main}) 1) (load \"other.stk\")\n;;- other.stk\n(define ({other}) (car '(1)))"
        )
    };
    refused(&scripts("$0f", "f"), "g", "other.stk:1:10: this `f` shares its globals");
    refused(&scripts("f", "$0f"), "g", "main.stk:1:10: this `f` shares its globals");
    refused(&scripts("$0f", "h"), "car", "other.stk:1:14: this `car` shares its globals");
}

#[test]
fn renames_what_each_clause_imports_under_the_name() {
    let library = |name: &str, word: &str| {
        format!(
            "(define-library ({name}) (import (scheme base)) (export {word}) (begin (define {word} 1)))"
        )
    };
    let main = "(cond-expand (chibi (import (a))) (else (import (b))))";
    let (a, b) = (library("a", "x"), library("b", "x"));
    let description = format!("{main}\n$0x\n;;- a.sld\n{a}\n;;- b.sld\n{b}");
    becomes(&description, "y", &[&library("a", "y"), &library("b", "y"), "y"]);
}

#[test]
fn another_schemes_unknown_syntax_casts_no_doubt() {
    let mut fixture = fixture(
        "
        ;;- a.sld
        (define-library (a)
          (cond-expand (chibi (import (chibi))) (else (import (scheme base))))
          (export a)
          (begin (define ($0a) 1) (let ((a (a))) a)))
        ;;- package.scm
        (package (library (name (a))))",
    );
    let proposal = rename(&mut fixture.workspace, fixture.cursor, "b").unwrap();
    assert_eq!(proposal.into_sure_edits().unwrap().len(), 3);
}

#[test]
fn says_where_unexpanded_code_has_the_new_name() {
    let clash = "is not expanded, and may clash";
    refused("(define ($0f) 1)\n(define-macro (m) `(let ((g 1)) (f)))", "g", clash);
    refused("(define ($0f) 1)\n(define-macro (m) `(car 1))", "car", clash);
    refused("(lambda ($0a) (do ((i car))))", "car", clash);
    becomes("(define ($0f) 1)\n(define-macro (m) `(let ((g 1)) g))", "g", &["(define (g) 1)"]);
}

#[test]
fn says_where_unexpanded_code_has_a_name_made_from_the_old_one() {
    let point = "(define-struct $0point x)\n";
    for code in ["(cond-expand (chibi (point-x 1)) (else))", "(define-macro (m) `(point-x 1))"] {
        refused(&format!("{point}{code}"), "spot", "a macro makes `point-x` from the old name");
    }
    let advice =
        "change `make-point` too, since a macro makes that name from it; rename them by hand";
    refused(&format!("{point}(make-point 1)"), "spot", advice);
    refused("(define-struct point x) ($0make-point 1)", "spot", "the names that it makes, by hand");
    becomes(point, "spot", &["(define-struct spot x)"]);
}

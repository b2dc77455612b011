//! The REPL on a pipe.

use crate::desk::{Desk, Outcome};

/// As Emacs runs it.
fn session(input: &str) -> Outcome {
    let outcome = Desk::with(&[]).stklos_on(input, &["-i", "-n", "-Q"]);
    assert_eq!(outcome.status, Some(0), "{outcome:#?}");
    outcome
}

#[test]
fn without_a_terminal_it_prints_values_and_stops_at_an_error() {
    let desk = Desk::with(&[]);
    desk.stklos_on("(define x 2)\n(* x\n 21) \"a\" (values 1 2) (values) (if #f #f) ; done", &[])
        .prints("42\n\"a\"\n1\n2\n");
    desk.stklos_on("\u{feff}1\r\n2\r\n", &[]).prints("1\n2\n");
    let outcome = desk.stklos_on("1 (car 1) 2", &[]);
    outcome.fails(70, "car: expected a pair, given 1");
    assert_eq!(outcome.stdout, "1\n");
    desk.stklos_on("(list 1", &[]).fails(70, "(list 1");
    assert_eq!(desk.stklos_on("(exit 4) (exit 5)", &[]).status, Some(4));
}

#[test]
fn prompts_name_the_module_and_the_depth() {
    let outcome = session("(define-module m) 1\n\n; note\n(select-module m)\n(repl)\n2\n");
    assert_eq!(outcome.stdout, ";; m\n1\n2\n");
    assert!(outcome.stderr.starts_with("stklos> stklos> m> [2] m> [2] m> \n"), "{outcome:#?}");
    Desk::with(&[]).stklos_on("", &["-i"]).fails(0, "Type ,help for help");
}

#[test]
fn it_goes_on_after_every_kind_of_error() {
    let outcome = session(
        "(define (f x) (list (car x)))\n(list (f 1))\n,bt\n)\n(let ((x)) x)\n(raise 5)\n,zork\n\
         (import (no such))\n(define (deep) (+ 1 (deep)))\n(deep)\n'alive\n",
    );
    for message in [
        "1 | (define (f x) (list (car x)))",
        "1 | )",
        "1 | (let ((x)) x)",
        "uncaught exception: 5",
        "no command is named ,zork",
        "(no such)",
        "recursion is too deep",
    ] {
        outcome.fails(0, message);
    }
    let backtrace = "backtrace:\n  f at <repl-1>:1:21\n  top level at <repl-2>:1:7\n";
    assert_eq!(outcome.stdout, format!(";; f\n{backtrace};; deep\nalive\n"));
}

#[test]
fn an_error_in_an_imported_library_has_its_place() {
    let library = "(define-library (bad) (import (scheme base))\n(begin (car 1)))";
    let desk = Desk::with(&[("bad.sld", library)]);
    desk.stklos_on("(import (bad))", &["-i"]).fails(0, "--> bad.sld:2:8");
}

#[test]
fn recent_values_have_names() {
    assert_eq!(session("1 2 (list @ @1 @2)").stdout, "1\n2\n(2 2 1)\n");
    assert_eq!(session("(values 1 2 3 4 5) @*").stdout, "1\n2\n3\n4\n5\n(1 2 3 4 5)\n");
    assert_eq!(session("(define @1 'mine) 1 @1").stdout, ";; |@1|\n1\nmine\n");
}

#[test]
fn a_record_shows_its_fields() {
    let outcome = Desk::with(&[]).stklos_on(
        "(define-record-type node (node label next) node? (label label) (next next set-next!))\n\
         (define one (node \"a\" (vector (make-mutex 'm))))\n\
         one (set-next! one (list one)) one (string-prefix? \"#[node label\" (format \"~s\" one))",
        &["-e", "(import (only (srfi 13) string-prefix?)) (main-repl)"],
    );
    outcome.prints(
        "#[node label: \"a\" next: #(#[mutex m])]\n#0=#[node label: \"a\" next: (#0#)]\n#f\n",
    );
}

const COUNTING: &str = "(define-library (acme counting) (import (scheme base)) (export next)
                          (begin (define (step) 1) (define (next n) (+ n (step)))))";

#[test]
fn a_library_can_be_entered_changed_and_left() {
    let desk = Desk::with(&[("acme/counting.sld", COUNTING)]);
    let input = ",in (acme counting)\n(define (step) 10)\n,i srfi 1\n(first '(a))\n,in no such\n,in\n\
                 ,i acme counting\n(next 1)\n(select-module acme/counting)\n,in\n\
                 (load \"acme/counting.sld\")\n(next 1)\n";
    let outcome = desk.stklos_on(input, &["-i", "-Q", "-I", "."]);
    assert_eq!(outcome.stdout, ";; step\na\n11\n2\n");
    outcome.fails(0, "acme/counting> error: in: no module is named no such");
}

#[test]
fn a_changed_macro_names_its_users() {
    let outcome =
        session("(define-macro (m) 1) (define (f) (m)) (define (g) 2) (define-macro (m) 2)");
    outcome.fails(0, "warning: the macro `m` has changed");
    outcome.fails(0, "evaluate again: `f` in `stklos`\n");
}

#[test]
fn an_imported_procedure_can_be_traced() {
    let desk = Desk::with(&[("acme/counting.sld", COUNTING)]);
    let input = "(import (acme counting)) (trace next) (next 1) (untrace next) (next 2)";
    let outcome = desk.stklos_on(input, &["-I", "."]);
    assert_eq!(outcome.stdout, "2\n3\n");
    assert_eq!(outcome.stderr, ".. -> next with args = (1)\n.. <- next returns 2\n");
    let private = ",in (acme counting)\n(trace step)\n(next 1)\n";
    desk.stklos_on(private, &["-i", "-I", "."]).fails(0, ".. <- step returns 1");
}

#[test]
fn a_form_can_read_what_follows_it() {
    let input = "(read-char)  \n4\n(read-char) 35\n(read-line)\nsome text\n#!fold-case\n'AB 'CD";
    assert_eq!(session(input).stdout, "#\\4\n#\\3\n5\n\"some text\"\nab\ncd\n");
}

#[test]
fn commands() {
    for (input, expected) in [
        (",help", ",backtrace ,bt"),
        (",h car", "Help for car:\n  (car pair)"),
        (
            "(define-syntax my-or (syntax-rules () ((_) #f) ((_ a b ...) 1)))\n,h my-or",
            "Help for my-or:\n  (my-or)\n  (my-or a b ...)\n",
        ),
        (",a hash-table-upd", "Module stklos:\n   hash-table-update!\n"),
        (",d (+ 1 2)", "3 is a fixnum"),
        ("(define-macro (twice x) `(* 2 ,x))\n,e (twice 4)", "(* 2 4)\n"),
        (",t (+ 1 2)", "3\n"),
        (",i srfi 1\n,i (srfi 13)\n(first (string-tokenize \"a b\"))", "\"a\"\n"),
        (",r srfi-1\n(last '(1 2))", "2\n"),
        (",cd /\n(getcwd)", "\"/\"\n"),
        (",v", "26.0"),
        ("!echo one two", "one two\n"),
        ("(define !echo 7)\n!echo", "7\n"),
        (
            "(repl-add-command '(hi) \"Greet\" (lambda () (print 'hi (read-line))))\n,hi you",
            "hi you",
        ),
    ] {
        let outcome = session(input);
        assert!(outcome.stdout.contains(expected), "{input}: {outcome:#?}");
    }
    assert_eq!(session("1\n,q\n2").stdout, "1\n");
}

#[test]
fn stklosrc_can_change_the_prompt_but_not_break_it() {
    let settings = "(repl-show-startup-message #f) (main-repl-hook (lambda () (display 'hook)))\n\
                    (repl-make-prompt (lambda (module) (repl-prompt \"? \")))";
    let desk = Desk::with(&[("home/.config/stklos/stklosrc", settings)]);
    let outcome = desk.stklos_on("(repl-make-prompt car)\n", &["-i"]);
    assert_eq!(outcome.stdout, "hook");
    let warning = "warning: repl-make-prompt made no prompt, and is back to its default";
    assert_eq!(outcome.stderr, format!("? {warning}\nstklos> \n"));
}

#[test]
fn the_frames_of_an_error_keep_their_variables() {
    let outcome = session(
        ",frames\n,step\n(define (f x y) (list (car x) y))\n(define (g z) (cons (f z 2) z))\n(g 1)\n\
         ,frames\n,locals\n,locals 1\n,locals 9\n\
         (define (h i x) (if (< i 9) (h (+ i 1) (car x)) i))\n(h 0 1)\n,locals\n",
    );
    let frames = "  0  f at <repl-1>:1:23\n  1  g at <repl-2>:1:21\n";
    assert!(
        outcome.stdout.starts_with(&format!("no frames\n;; f\n;; g\n{frames}")),
        "{outcome:#?}"
    );
    assert!(
        outcome.stdout.contains("x = 1\ny = 2\nz = 1\n;; h\ni = #[not available]\nx = 1\n"),
        "{outcome:#?}"
    );
    outcome.fails(0, ",locals: there is no such frame");
    outcome.fails(0, "no program is stopped");
}

#[test]
fn a_call_that_failed_is_made_again_once_it_is_mended() {
    let faulty = "(define (f x) (if (> x 2) (error \"too large\" x) x))\n\
                  (define (g xs) (cons 'all (map f xs)))\n(g '(1 3 4))\n";
    let outcome = session(&format!(
        "{faulty},locals\n,restart 9\n(define (f x) (if (> x 3) (car x) (- x)))\n,continue\n\
         (define (f x) (* x 10))\n,restart 1\n,continue\n"
    ));
    // The second error shows that the REPL's handler is back, and that `map` went on as it was.
    assert_eq!(outcome.stdout, ";; f\n;; g\nx = 3\n;; f\n;; f\n(all 10 30 40)\n", "{outcome:#?}");
    outcome.fails(0, ",restart: there is no such frame");
    outcome.fails(0, "too large 4");
    outcome.fails(0, "no program is stopped");

    let outcome = session(&format!("{faulty},step\n,locals\n,step\n,step\n,continue\n(+ 1 2)\n"));
    let shown = outcome.stdout.lines().filter(|line| !line.starts_with(";;"));
    assert_eq!(Vec::from_iter(shown.take(3)), ["  (> x 2)", "x = 3", "  (error \"too large\" x)"]);

    let guarded = "(define (f x) (list (car x)))\n(guard (e (#f 1)) (list (f 1)))\n,continue\n";
    session(guarded).fails(0, "was inside a handler, a `guard`");
}

#[test]
fn a_slip_while_mending_leaves_the_call_that_failed() {
    let outcome = session(
        "(define (f x) (+ 1 (car x)))\n(list (f 1))\nx\n(define (f x) (if))\n(define (f x) x)\n\
         ,continue\n",
    );
    assert_eq!(outcome.stdout, ";; f\n;; f\n(1)\n", "{outcome:#?}");
}

#[test]
fn a_stopped_program_can_be_given_up() {
    let desk = Desk::with(&[("lib/a.stk", "(define (f x)\n  (print (* x 2)))\n")]);
    let input = "(load \"lib/a.stk\")\n,break a.stk:2\n\
                 (dynamic-wind list (lambda () (f 1)) (lambda () (print 'left)))\n,abort\n(+ 3 4)\n";
    let outcome = desk.stklos_on(input, &["-i", "-n", "-Q"]);
    assert!(
        outcome.stdout.ends_with("lib/a.stk:2:3\n  (print (* x 2))\nleft\n7\n"),
        "{outcome:#?}"
    );
}

#[test]
fn a_breakpoint_stops_in_a_closure_that_was_made_before() {
    let outcome = session(
        "(define add (let ((n 5)) (define (adder x) (list (+ x n))) adder))\n,break add\n(add 1)\n\
         ,locals\n,continue\n",
    );
    assert!(outcome.stdout.contains("x = 1\nn = 5\n"), "{outcome:#?}");
    assert!(outcome.stdout.ends_with("(6)\n"), "{outcome:#?}");
}

#[test]
fn a_breakpoint_stops_in_a_procedure_that_was_defined_before() {
    let outcome = session(
        "(define (f x) (let ((y (* x 2))) (+ x y)))\n,break f\n,break car\n(list (f 1))\n\
         ,step\n,continue\n",
    );
    let stops = outcome.stdout.lines().filter(|line| !line.starts_with(";; stopped in f at "));
    let expected = [
        ";; f",
        ";; breakpoint in f",
        "  (define (f x) (let ((y (* x 2))) (+ x y)))",
        "  (let ((y (* x 2))) (+ x y))",
    ];
    assert_eq!(Vec::from_iter(stops.take(4)), expected, "{outcome:#?}");
    outcome.fails(0, "car is not a procedure of yours");

    let desk = Desk::with(&[("a.stk", "(define (f x)\n  (let ((y (* x 2)))\n    (+ x y)))\n")]);
    let input = ",break a.stk:2\n(load \"a.stk\")\n(f 1)\n,next\n,locals\n(set! y (* y 10))\n\
                 ,continue\n,unbreak\n(f 2)\n";
    assert_eq!(
        desk.stklos_on(input, &["-i", "-n", "-Q"]).stdout,
        ";; breakpoint at a.stk:2\n;; stopped in f at a.stk:2:3\n  (let ((y (* x 2)))\n\
         ;; stopped in f at a.stk:3:5\n  (+ x y)\nx = 1\ny = 2\n#void\n21\n;; no breakpoints\n6\n"
    );
}

#[test]
fn a_definition_that_earlier_code_misses_gets_a_warning() {
    for (before, name, user) in [
        ("(import (srfi 1))\n", "third", "`w` in `stklos`"),
        ("", "car", "`w` in `stklos`"),
        ("", "unless", "`w` in `stklos`"),
        ("(define-module m)\n(select-module m)\n", "last-pair", "`w` in `m`"),
    ] {
        let operands = if name == "unless" { "x 1" } else { "x" };
        let outcome = session(&format!(
            "{before}(define (w x) ({name} {operands}))\n(define (local {name}) (+ 1 {name}))\n\
             (define ({name} . x) 0)\n"
        ));
        let warning = format!(
            "warning: `{name}` has a new meaning, but code that used it keeps the old one\n \
             = help: evaluate again: {user}\n"
        );
        outcome.fails(0, &warning);
    }
    let outcome = session(
        "(import (srfi 1))\n(define (w first) (string-upcase first))\n(define first 1)\n\
         (define (string-upcase x) 0)\n(begin (define (v) (third)) (define (third) 3))\n\
         (list (w 1) (v))\n",
    );
    assert!(
        outcome.stdout.ends_with("(0 3)\n") && !outcome.stderr.contains("warn"),
        "{outcome:#?}"
    );
}

#[test]
fn a_breakpoint_stops_in_a_procedure_that_has_no_name() {
    for definition in [
        "(define f (let ((n 0)) (lambda (x) (set! n (+ n x)) n)))",
        "(define f (car (list (lambda (x) x))))",
        "(define f (case-lambda (() 0) ((x) x)))",
        "(define-macro (identity) '(lambda (x) x))\n(define f (identity))",
        "(define f (let () (define (kept x) x) kept))",
        "(define-macro (define-f) '(begin (set! kept (- kept)) (define (f x) x)))\n\
         (set! kept -1)\n(define-f)",
    ] {
        // Both before the debugger has started, and after.
        for start in ["", "(define (g) 1)\n,break g\n"] {
            let outcome = session(&format!(
                "(define kept 1)\n{start}{definition}\n,break f\n(list (f 7) kept)\n,continue\n"
            ));
            assert_eq!(outcome.stdout.matches(";; stopped in ").count(), 1, "{outcome:#?}");
            assert!(outcome.stdout.ends_with("(7 1)\n"), "{outcome:#?}");
        }
    }
}

#[test]
fn a_breakpoint_stops_at_a_line_of_a_library_that_is_loaded() {
    let library = "(define-library (a) (import (scheme base)) (export f g h)\n\
                   (begin (define calls 0)\n\
                   (define (f x) (set! calls (+ calls 1))\n  calls)\n\
                   (define g (lambda (x)\n  x))\n\
                   (define h (let ((n 1)) (lambda ()\n  n)))))\n";
    let desk = Desk::with(&[("a.sld", library)]);
    let input = "(import (a))\n(f 0)\n,break a.sld:4\n,break a.sld:6\n,break a.sld:8\n\
                 (f 0)\n,c\n(g 5)\n,c\n";
    let expected = "1\n;; breakpoint at a.sld:4\n;; breakpoint at a.sld:6\n\
                    ;; breakpoint at a.sld:8; load the file again\n\
                    ;; stopped in f at a.sld:4:3\n  calls\n2\n;; stopped in g at a.sld:6:3\n  x\n5\n";
    let repl = |input| desk.stklos_on(input, &["-i", "-n", "-Q", "-I", "."]).stdout;
    assert_eq!(repl(input), expected);
    desk.compile(&["-o", "a.ostk", "a.sld"]).prints("");
    assert_eq!(repl(input), expected);
    let mended = repl("(import (a))\n,in a\n(define (f x) 'new)\n,break a.sld:4\n(f 0)\n");
    assert!(mended.ends_with("new\n"), "{mended}");
}

#[test]
fn one_prompt_follows_a_command() {
    for command in [",v", ",bt", ",h", ",e (f\n 1)  ", ",t 1", ",frames", ",e (if)", ",zork"] {
        let outcome = session(&format!("{command}\n"));
        assert_eq!(outcome.stderr.matches("stklos> ").count(), 2, "{outcome:#?}");
    }
    assert_eq!(session(",a zorkle\n").stdout, "no name contains zorkle\n");
}

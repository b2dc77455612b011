//! Past each limit of docs/limits.md the refusal is clear, and large input below them works.

#[path = "../capped/mod.rs"]
mod capped;
mod projects;

use capped::{analysed, run_within};

/// The status and all the output of a program, which gets 2 GB of memory and a minute.
fn run(program: &str) -> (Option<i32>, String) {
    run_within(2_000_000, 60, program)
}

#[track_caller]
fn refuses(program: &str, reason: &str) -> String {
    let (status, printed) = run(program);
    assert!(status == Some(70) && printed.contains(reason), "{status:?}: {printed}");
    assert!(printed.len() < 20_000, "{} bytes of messages", printed.len());
    printed
}

fn nested(opening: &str, depth: usize) -> String {
    format!("{}1{}", opening.repeat(depth), ")".repeat(depth))
}

/// Defines `m`, which doubles its second operand once for each element of its first.
fn doubling(ending: &str, times: usize) -> String {
    let rules = format!("((_ () x) {ending}) ((_ (a . b) x) (m b (x x)))");
    format!("(define-syntax m (syntax-rules () {rules})) (m ({}) 1)", "1 ".repeat(times))
}

#[test]
fn a_file_has_a_largest_size() {
    refuses(&";".repeat((64 << 20) + 1), "it is over the limit of 64 MiB");
}

#[test]
fn code_has_a_deepest_nesting_and_data_has_none() {
    assert_eq!(run(&format!("(display {})", nested("(+ 1 ", 9000))), (Some(0), "9001".into()));
    refuses(&nested("(+ 1 ", 10_001), "forms are nested more than 10,000 deep");
    let data = format!("(display (length '{}))", nested("(", 100_000));
    assert_eq!(run(&data), (Some(0), "1".into()));
}

#[test]
fn only_so_many_syntax_errors_are_reported() {
    for fault in [")", "(a\n", "#<x "] {
        let text = fault.repeat(20_000);
        refuses(&text, "... and 981 more");
        let messages = analysed(&text);
        assert!(messages.iter().any(|it| it.contains("over 1,000 syntax errors")), "{fault}");
    }
}

#[test]
fn an_expansion_has_a_largest_size() {
    let endless = "(define-syntax m (syntax-rules () ((_) (m)))) (m)".to_owned();
    let shared = ["'x", "#(x)", "`x", "(case 0 ((x) 1))"].map(|ending| doubling(ending, 40));
    for text in shared.iter().chain([&endless]) {
        let expected = "cannot expand `m`: the expansion does not end, or is too large";
        assert_eq!(analysed(text), [expected], "{text}");
    }
    refuses(&doubling("'x", 40), "is too large");
    assert!(analysed(&doubling("(syntax-error \"big\" x)", 40))[0].ends_with(" ..."));
}

#[test]
fn a_macro_that_grows_without_end_is_reported_once() {
    for template in ["(let ((y 1)) x (m (begin x x)))", "(begin x (m (list x x)))"] {
        let rules = format!("(define-syntax m (syntax-rules () ((_ x) {template})))");
        let procedure = format!("(define-macro (m x) `{})", template.replace('x', ",x"));
        for definition in [rules, procedure] {
            for usage in ["(m car)", "(define (f a) (m a))"] {
                let messages = analysed(&format!("{definition} {usage}"));
                let is_one = matches!(&messages[..], [it] if it.starts_with("cannot expand `m`"));
                assert!(is_one, "{definition} {usage}: {messages:?}");
            }
        }
    }
}

#[test]
fn modules_that_a_macro_makes_share_its_limits() {
    let rules = "((_) 1) ((_ a . b) (define-module inner (m . b) (m . b)))";
    let text = format!("(define-syntax m (syntax-rules () {rules})) (m {})", "1 ".repeat(40));
    assert_eq!(analysed(&text), ["cannot expand `m`: the expansion does not end, or is too large"]);
}

#[test]
fn what_is_written_out_costs_analysis_no_more_than_compiling() {
    assert_eq!(analysed(&format!("(define (f x) {})", "(x x x x x)".repeat(100_000))), [""; 0]);
}

#[test]
fn a_template_has_no_deepest_nesting() {
    let defining = |rule: String| format!("(define-syntax m (syntax-rules () ({rule})))");
    assert_eq!(analysed(&defining(format!("(_) '{}", nested("(", 300_000)))), [""; 0]);
    let ellipses = defining(format!("(_ x ...) (x {})", "... ".repeat(400_000)));
    refuses(&ellipses, "no pattern variable before this ellipsis repeats");
}

#[test]
fn a_transformer_cannot_use_its_own_macro() {
    let definition = "(define-macro (f n) (f n) (f n))";
    refuses(&format!("{definition} (f 1)"), "`f` is used in its own transformer");
    assert_eq!(analysed(definition), ["cannot expand `f`: `f` is used in its own transformer"]);
}

#[test]
fn a_call_has_a_most_arguments_and_a_quasiquoted_list_has_none() {
    let elements = "1 ".repeat(70_000);
    let printed = refuses(&format!("\n(list {elements})"), "more than 65,000 variables");
    assert!(printed.contains("main.stk:2:1"), "{printed}");
    let template = format!("(display (apply + `({elements} ,1 {elements} . ,'(1))))");
    assert_eq!(run(&template), (Some(0), "140002".into()));
}

#[test]
fn a_frame_that_is_too_large_is_found_without_running() {
    let numbered = |count, shape: &str| -> String {
        (0..count).map(|n: usize| shape.replace('N', &n.to_string())).collect()
    };
    let half = "1 ".repeat(40_000);
    for text in [
        format!("(vector {})", "1 ".repeat(65_001)),
        format!("(vector {half} (list {half}))"),
        format!("(lambda ({}) 1)", numbered(66_000, "xN ")),
        format!("(let* ({}) 1)", numbered(65_001, "(xN 1)")),
        format!("(lambda () {} 1)", numbered(65_001, "(define xN 1)")),
    ] {
        let expected = "a procedure has more than 65,000 variables and pending arguments";
        assert_eq!(analysed(&text), [expected], "{}", &text[..30]);
    }
    let most = format!("(define v (vector {})) (display (vector-length v))", "1 ".repeat(65_000));
    assert_eq!(run(&most), (Some(0), "65000".into()));
    assert_eq!(run(&format!("(display (+ {half} {half}))")), (Some(0), "80000".into()));
}

#[test]
fn a_file_cannot_load_itself_for_ever() {
    refuses("(load \"main.stk\")", "files load each other more than 1,000 deep");
}

#[test]
fn memory_and_the_stack_run_out_with_an_error() {
    refuses("(define (f) (+ 1 (f))) (f)", "recursion is too deep");
    refuses("(make-vector 100000000000)", "not enough memory");
    refuses("(let more ((all '())) (more (cons (make-bytevector 1000000) all)))", "memory");
}

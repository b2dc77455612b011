//! The IR that analysis keeps.

use stklos_core::ir::{self, ExprKind, Origin, Program};

use crate::sandbox_with;

fn program(text: &str) -> Program {
    let (mut session, file) = sandbox_with(text);
    session.analyze_to_ir(&[], file).1
}

#[test]
fn it_outlives_its_session_and_crosses_threads() {
    let program = program("(define (f x) (if x '(1 \"two\" #(3.5)) car))");
    let printed = std::thread::spawn(move || ir::to_scheme(&program.forms[0], &program));
    assert_eq!(
        printed.join().unwrap(),
        "(define f (lambda (x.1) (if x.1 '(1 \"two\" #(3.5)) car)))"
    );
}

#[test]
fn each_call_says_who_wrote_it() {
    let text = "(define-syntax twice (syntax-rules () ((_ x) (list x (abs x)))))
                (define-macro (once x) (list 'vector x))
                (twice (once (car '(1))))
                (case 1 ((2) 3))";
    let program = program(text);
    let calls = program.expressions().filter_map(|expr| {
        let ExprKind::Call(callee, _) = &expr.kind else { return None };
        let author = match expr.origin {
            Origin::Written => text[expr.span.range()].to_owned(),
            Origin::Macro(id) => format!("by {}", program.expansions[id.index()].name),
            Origin::Derived => "derived".to_owned(),
        };
        Some(format!("{} {author}", ir::to_scheme(callee, &program)))
    });
    let once = ["vector by once", "car (car '(1))"];
    let rest = ["eqv? derived", "list (list 'vector x)"];
    assert_eq!(
        calls.collect::<Vec<_>>(),
        [&["list by twice"], &once[..], &["abs by twice"], &once, &rest].concat()
    );
}

#[test]
fn variables_lead_to_their_definitions() {
    let (mut session, file) = sandbox_with("(define (f x y) (set! y x) (car nowhere))");
    let (analysis, program) = session.analyze_to_ir(&[], file);
    let name = |index: Option<u32>| index.map(|it| analysis.definitions[it as usize].name.stem());
    let locals = program.locals.iter().map(|it| (name(it.definition), it.is_assigned));
    assert_eq!(locals.collect::<Vec<_>>(), [(Some("x"), false), (Some("y"), true)]);
    let globals = program.globals.iter().map(|it| (name(it.definition), it.primitive.is_some()));
    assert_eq!(
        globals.collect::<Vec<_>>(),
        [(Some("car"), true), (None, false), (Some("f"), false)]
    );
}

#[test]
fn deep_code_prints_in_linear_space() {
    const DEPTH: usize = 5_000;
    let program = program(&format!("{}1{}", "(list 1 ".repeat(DEPTH), ")".repeat(DEPTH)));
    let printed = ir::to_scheme(&program.forms[0], &program);
    assert_eq!(printed.matches("list").count(), DEPTH);
    assert!(printed.len() < 200 * DEPTH);
}

//! Signature help.

use super::fixture::fixture;
use crate::features::signature_help::signature_help;
use crate::shape::Shape;

fn marked(shape: &Shape, active: Option<usize>) -> String {
    let mut label = shape.label.clone();
    if let Some(range) = active.map(|index| shape.parameters[index].range.clone()) {
        label.replace_range(range.clone(), &format!("«{}»", &shape.label[range]));
    }
    label
}

#[track_caller]
fn check(description: &str, expected: &str) {
    let mut fixture = fixture(description);
    let help = signature_help(&mut fixture.workspace, fixture.cursor);
    let shown = help.map(|help| marked(&help.shapes[help.active].0, help.shapes[help.active].1));
    assert_eq!(shown.unwrap_or_default(), expected);
}

#[test]
fn follows_the_arguments() {
    check("(define (f a b . more) a) (f $0)", "(f «a» b . more)");
    check("(define (f a b . more) a) (f 1$0)", "(f «a» b . more)");
    check("(define (f a b . more) a) (f (car '(1)) $0", "(f a «b» . more)");
    check("(define (f a b . more) a) (f 1 2 3 4 $0)", "(f a b . «more»)");
    check("(define (f a) a) (f 1 $0)", "(f a)");
    check("(define (f a) a) (f 1) $0", "");
}

#[test]
fn knows_optional_and_keyword_parameters() {
    let f = "(define (f a :optional b :key c d) a)";
    check(&format!("{f} (f 1 $0)"), "(f a :optional «b» :key c d)");
    check(&format!("{f} (f 1 2 :d $0)"), "(f a :optional b :key c «d»)");
}

#[test]
fn picks_the_clause_of_case_lambda() {
    let f = "(define f (case-lambda ((a) a) ((a b) b)))";
    check(&format!("{f} (f $0)"), "(f «a»)");
    check(&format!("{f} (f 1 $0)"), "(f a «b»)");
}

#[test]
fn reads_documented_shapes() {
    let documented =
        |shape: &str| format!(";; <doc f\n;; {shape}\n;; doc>\n(define (f . all) all)\n");
    check(&(documented("(f x item ...)") + "(f 1 2 3 $0)"), "(f x «item» ...)");
    check(&(documented("(f x [port])") + "(f 1 $0)"), "(f x «[port]»)");
    check(&(documented("(f x :size n)") + "(f 1 :size $0)"), "(f x «:size n»)");
}

#[test]
fn shows_the_inferred_type() {
    let mut fixture = fixture("(define (initial text) (string-ref text 0)) (initial $0)");
    let help = signature_help(&mut fixture.workspace, fixture.cursor).unwrap();
    assert_eq!(help.description.inferred_type.as_deref(), Some("(string) -> char"));
}

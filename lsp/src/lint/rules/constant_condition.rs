//! Tests that are always true.

use stklos_core::Diagnostic;
use stklos_core::ir::{Expr, ExprKind, Origin};
use stklos_core::syntax::Datum;

use crate::lint::data::kind_of;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "constant-condition",
    level: Level::Warn,
    summary: "A test is a procedure's name, or a literal other than a boolean.",
    explanation: "Only `#f` is false, so such a test always holds. The usual cause is a missing \
                  pair of parentheses. The last clause of `cond` may have a literal in place of \
                  `else`.",
    bad: "\
(define (size items)
  (cond (null? 0)
        (else (length items))))",
    good: "\
(define (size items)
  (cond ((null? items) 0)
        (else (length items))))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    let may_branch =
        |it: &&&Expr| matches!(it.kind, ExprKind::If(_) | ExprKind::Or(_) | ExprKind::Let { .. });
    for expr in code.expressions.iter().filter(may_branch) {
        let tests = match (code.form_name(expr), &expr.kind) {
            (Some("if" | "when" | "unless"), ExprKind::If(parts)) => vec![&parts[0]],
            (Some("cond"), _) => cond_tests(code, expr),
            _ => continue,
        };
        let constant = tests.into_iter().filter_map(|test| always_true(code, test));
        // Within a macro's use, such as a test case, the constant may be deliberate.
        findings.extend(constant.filter(|_| !code.is_in_macro(expr.span)));
    }
    findings
}

/// The tests of a `cond` whose values are used only as true or false. A `cond` becomes a chain of
/// `if`s, with an `or` for each clause that is a test alone and a `let` for each `=>`.
fn cond_tests<'a>(code: &Code, mut clause: &'a Expr) -> Vec<&'a Expr> {
    let mut tests = Vec::new();
    loop {
        let rest = match &clause.kind {
            ExprKind::If(parts) => {
                let [test, _, rest] = &**parts;
                let is_last =
                    rest.origin == Origin::Derived && matches!(rest.kind, ExprKind::Constant(_));
                // A literal may stand for `else`.
                tests.extend(Some(test).filter(|test| !is_last || code.literal(test).is_none()));
                Some(rest)
            }
            ExprKind::Or(choices) => choices.last(),
            ExprKind::Let { body, .. } => Some(&**body),
            _ => None,
        };
        match rest {
            Some(rest) if rest.origin == Origin::Derived => clause = rest,
            _ => return tests,
        }
    }
}

fn always_true(code: &Code, test: &Expr) -> Option<Diagnostic> {
    if let Some(literal) = code.literal(test) {
        let message = format!("this test is always true, since it is {}", kind_of(&literal));
        let finding = RULE.at(test.span, message).with_help("only `#f` is false");
        return Some(finding).filter(|_| !matches!(literal.datum, Datum::Boolean(_)));
    }
    let is_procedure = !code.variable(test)?.signatures.is_empty() && code.is_as_defined(test.span);
    is_procedure.then(|| {
        let name = code.excerpt(test.span);
        RULE.at(test.span, format!("this test is always true, since `{name}` is a procedure"))
            .with_help("to call it, put it in parentheses")
    })
}

//! Calls that type inference has found must fail, or may.

use stklos_core::Diagnostic;
use stklos_core::ir::Expr;
use stklos_core::source::Span;
use stklos_core::types::{Fault, Problem, Risk, Type};

use crate::lint::calls::written_call;
use crate::lint::{Code, Level, Rule};

pub(super) static INDEX: Rule = Rule {
    name: "index-out-of-range",
    level: Level::Deny,
    summary: "A vector of known length is given an index that it does not have.",
    explanation: "The first index is 0, so the last is one less than the length.",
    bad: "\
(let ((corners (vector 1 2 3)))
  (display (vector-ref corners 3)))",
    good: "\
(let ((corners (vector 1 2 3)))
  (display (vector-ref corners 2)))",
    check: Some(indexes),
};

pub(super) static UNCHECKED: Rule = Rule {
    name: "unchecked-result",
    level: Level::Allow,
    summary: "An argument may be `#f`, the end-of-file object or no useful value, which the \
              procedure refuses.",
    explanation: "A search that finds nothing, a read at the end and an `if` with no `else` give \
                  such values. The call fails only then, and you may know that it cannot happen.",
    bad: "(define (price item prices) (cdr (assq item prices)))",
    good: "(define (price item prices) (cond ((assq item prices) => cdr) (else 0)))",
    check: Some(risks),
};

/// Each problem, with the operator and the operands of its call.
fn problems<'a>(code: &Code<'a>) -> impl Iterator<Item = (&'a Problem, &'a Expr, &'a [Expr])> {
    let faults = if code.has_syntax_errors() { &[][..] } else { &code.unit.types.faults };
    faults.iter().filter_map(|Fault { call, problem }| {
        let (operator, operands) = written_call(code.expression_at(*call)?)?;
        Some((problem, operator, operands))
    })
}

/// Adds a note at `place`, if that is the user's text and is not the finding's own.
fn with_note(finding: Diagnostic, place: Span, note: String) -> Diagnostic {
    let is_apart = !place.contains(finding.span) && !finding.span.contains(place);
    if is_apart && place != Span::NONE && place.file.standard_name().is_none() {
        return finding.with_related(place, note);
    }
    finding
}

fn with_source(finding: Diagnostic, given: &Type) -> Diagnostic {
    with_note(finding, given.source, format!("this makes it {}", given.in_words()))
}

/// The arguments that do not fit, as findings of `rule`: those that are procedures of the wrong
/// arity if `are_callbacks`, and otherwise the rest. `known` findings are not made again.
pub(super) fn add_arguments(
    code: &Code,
    rule: &Rule,
    are_callbacks: bool,
    known: &mut Vec<Diagnostic>,
) {
    for (problem, operator, operands) in problems(code) {
        let Problem::Argument { index, given, needed } = problem else { continue };
        let operand = &operands[*index];
        if (given.may_be_procedure() && needed.may_be_procedure()) != are_callbacks {
            continue;
        }
        let place = if operand.span == Span::NONE { operator.span } else { operand.span };
        if known.iter().all(|finding| finding.span != place) {
            let (name, number, needs) = (code.excerpt(operator.span), index + 1, needed.in_words());
            let message = format!(
                "`{name}` expects {needs} as argument {number}, but is given {}",
                given.in_words()
            );
            let finding = with_source(rule.at(place, message), given);
            known.push(with_note(finding, needed.source, format!("this needs {needs}")));
        }
    }
}

pub(super) fn operators(code: &Code, rule: &Rule) -> Vec<Diagnostic> {
    let finding = |(problem, operator, _): (&Problem, &Expr, _)| {
        // The compiler has reported a literal.
        let (Problem::NotAProcedure(given), None) = (problem, code.literal(operator)) else {
            return None;
        };
        let message = format!("a call needs a procedure here, but this gives {}", given.in_words());
        Some(with_source(rule.at(operator.span, message), given))
    };
    problems(code).filter_map(finding).collect()
}

fn indexes(code: &Code) -> Vec<Diagnostic> {
    let finding = |(problem, _, operands): (&Problem, _, &[Expr])| {
        let &Problem::Index { index, length, vector } = problem else { return None };
        let message = format!("the index {index} is out of range for a vector of length {length}");
        Some(with_note(
            INDEX.at(operands[1].span, message),
            vector,
            "the vector is made here".into(),
        ))
    };
    problems(code).filter_map(finding).collect()
}

fn risks(code: &Code) -> Vec<Diagnostic> {
    let finding = |Risk { call, index, refused, needed }: &Risk| {
        let (operator, operands) = written_call(code.expression_at(*call)?)?;
        let (name, needs, given) =
            (code.excerpt(operator.span), needed.in_words(), refused.in_words());
        let message =
            format!("`{name}` expects {needs} as argument {}, but may be given {given}", index + 1);
        let finding = UNCHECKED.at(operands[*index].span, message);
        Some(with_note(finding, refused.source, "the value comes from here".into()))
    };
    let risks = if code.has_syntax_errors() { &[][..] } else { &code.unit.types.risks };
    risks.iter().filter_map(finding).collect()
}

//! Calls with the wrong number of arguments, be they written or made by a built-in.

use stklos_core::Diagnostic;
use stklos_core::ir::{Expr, ExprKind, Origin, Tables};

use super::types;
use crate::lint::arity::{self, Arity, accepts};
use crate::lint::calls::{Call, written_call};
use crate::lint::{Code, Level, Rule};

pub(super) static DIRECT: Rule = Rule {
    name: "wrong-argument-count",
    level: Level::Deny,
    summary: "A procedure is called with too few or too many arguments.",
    explanation: "This covers built-in, imported and local procedures, named `let`, and the \
                  procedures of a record type. A variable that is ever assigned or defined again \
                  is not checked.",
    bad: "\
(define (area width height) (* width height))
(display (area 3))",
    good: "\
(define (area width height) (* width height))
(display (area 3 4))",
    check: Some(direct),
};

pub(super) static CALLBACK: Rule = Rule {
    name: "callback-arity",
    level: Level::Deny,
    summary: "A built-in is given a procedure that cannot take the arguments it will get.",
    explanation: "This covers `map` and its kin, `call/cc`, `dynamic-wind`, \
                  `with-exception-handler`, `sort`, and those that call a procedure with a port.",
    bad: "(for-each (lambda (key value) (display value)) '(a b))",
    good: "(for-each (lambda (key value) (display value)) '(a b) '(1 2))",
    check: Some(callbacks),
};

fn direct(code: &Code) -> Vec<Diagnostic> {
    let finding = |call: &Call| {
        let (arities, given) =
            (Arity::of_signatures(&call.callee.signatures), call.arguments.len());
        if arities.is_empty() || accepts(&arities, given) || !code.is_as_defined(call.operator.span)
        {
            return None;
        }
        let message = format!(
            "`{}` takes {}, but is given {given}",
            call.operator,
            arity::describe(&arities)
        );
        Some(call.with_definition(DIRECT.at(call.span, message)))
    };
    let unnamed = code.expressions.iter().filter_map(|expr| on_the_spot(code, expr));
    code.calls.iter().filter_map(finding).chain(unnamed).collect()
}

/// A `lambda` that is called where it is written.
fn on_the_spot(code: &Code, call: &Expr) -> Option<Diagnostic> {
    let (operator, arguments) = written_call(call)?;
    let (arities, given) = ([lambda_arity(code, operator)?], arguments.len());
    let takes = arity::describe(&arities);
    let message = format!("this `lambda` takes {takes}, but is given {given}");
    (!accepts(&arities, given)).then(|| DIRECT.at(call.span, message))
}

/// How many arguments a built-in passes to the procedure that is its argument at `index`.
pub(super) fn passed_to_callback(call: &Call, index: usize) -> Option<usize> {
    if let Some(primitive) = call.primitive {
        return primitive.callback.filter(|&(place, _)| place == index).map(|(_, count)| count);
    }
    Some(match (call.scheme_builtin()?, index) {
        (
            "map" | "for-each" | "vector-map" | "vector-for-each" | "string-map"
            | "string-for-each",
            0,
        ) => call.arguments.len().checked_sub(1).filter(|&sequences| sequences > 0)?,
        ("call/ec" | "call-with-output-string", 0)
        | ("with-exception-handler" | "filter" | "remove", 0)
        | (
            "call-with-port"
            | "call-with-input-file"
            | "call-with-output-file"
            | "call-with-input-string",
            1,
        ) => 1,
        ("dynamic-wind", _)
        | ("with-output-to-string", 0)
        | (
            "with-exception-handler"
            | "with-input-from-file"
            | "with-output-to-file"
            | "with-input-from-string",
            1,
        ) => 0,
        ("sort" | "hash-table-for-each" | "hash-table-map", 1) => 2,
        _ => return None,
    })
}

fn callbacks(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for call in &code.calls {
        for (index, argument) in call.arguments.iter().enumerate() {
            if let Some(passed) = passed_to_callback(call, index)
                && let Some(arities) = arities_of(code, argument)
                && !accepts(&arities, passed)
                && code.is_as_defined(call.operator.span)
                && (code.variable(argument).is_none() || code.is_as_defined(argument.span))
            {
                let message = format!(
                    "`{}` calls this with {}, but it takes {}",
                    call.operator,
                    arity::arguments(passed),
                    arity::describe(&arities)
                );
                findings.push(CALLBACK.at(argument.span, message));
            }
        }
    }
    types::add_arguments(code, &CALLBACK, true, &mut findings);
    findings
}

fn lambda_arity(code: &Code, procedure: &Expr) -> Option<Arity> {
    let (ExprKind::Lambda(lambda), Origin::Written) = (&procedure.kind, procedure.origin) else {
        return None;
    };
    let count = lambda.parameters.len();
    let Some(&rest) = lambda.parameters.last().filter(|_| lambda.has_rest) else {
        return Some(Arity { least: count, most: count });
    };
    // `:optional` and `:key` parameters are expanded to a rest parameter with no name. Then the IR
    // does not show the arity.
    code.program.local_name(rest).map(|_| Arity { least: count - 1, most: usize::MAX })
}

fn arities_of(code: &Code, procedure: &Expr) -> Option<Vec<Arity>> {
    let arities = match code.variable(procedure) {
        Some(definition) => Arity::of_signatures(&definition.signatures),
        None => vec![lambda_arity(code, procedure)?],
    };
    Some(arities).filter(|arities| !arities.is_empty())
}

//! Literals of a type that a built-in refuses.

use stklos_core::heap::Pair;
use stklos_core::primitive::{Callable, ParameterType, Primitive};
use stklos_core::{Diagnostic, Value};

use super::argument_count::passed_to_callback;
use crate::lint::data::kind_of;
use crate::lint::forms::Call;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "wrong-argument-type",
    level: Level::Deny,
    summary: "A built-in is given a literal of a type that it refuses.",
    explanation: "The literal is put to the same test that the built-in applies when it runs.",
    bad: "(display (string-length 'hello))",
    good: "(display (string-length \"hello\"))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for call in code.calls.iter().filter(|call| call.builtin().is_some()) {
        for (index, argument) in call.arguments.iter().enumerate() {
            let Some(literal) = code.literal(argument) else { continue };
            let Some(parameter) = parameter_type(call, index) else { continue };
            #[expect(
                deprecated,
                reason = "the value is tested at once, before anything can collect"
            )]
            let value = literal.to_value(code.session.borrow_mut().vm(), true);
            if value.is_ok_and(|value| !(parameter.accepts)(value))
                && code.is_as_defined(call.operator)
            {
                let (expected, kind) = (parameter.expected, kind_of(literal));
                let message = format!(
                    "`{}` expects {expected} as argument {}, but is given {kind}: `{}`",
                    call.operator,
                    index + 1,
                    code.excerpt(argument.span)
                );
                findings.push(RULE.at(argument.span, message));
            }
        }
    }
    findings
}

/// None also for a call with the wrong count, whose arguments may all be out of place.
fn parameter_type(call: &Call, index: usize) -> Option<ParameterType> {
    let name = call.builtin()?;
    if passed_to_callback(call, index).is_some() || (name, index) == ("apply", 0) {
        return Some(ParameterType::of::<Callable>());
    }
    if takes_list_at(name, index) {
        let accepts = |value: Value| value.is_pair() || value.is_nil();
        return Some(ParameterType { expected: "a list", accepts });
    }
    if index == 0 && (name == "list-ref" || is_pair_path(name)) {
        return Some(ParameterType::of::<Pair>());
    }
    let primitive = Primitive::named(name).filter(|it| it.accepts(call.arguments.len()))?;
    let of_rest = || Primitive::named(model_for_rest(name)?)?.parameters.first();
    primitive.parameters.get(index).or_else(of_rest).copied()
}

/// These walk only as far as they must, and so declare no type.
fn takes_list_at(name: &str, index: usize) -> bool {
    match name {
        "map" | "for-each" => index > 0,
        "memq" | "memv" | "member" | "assq" | "assv" | "assoc" | "filter" | "remove" => index == 1,
        _ => false,
    }
}

/// As `cadr` is.
fn is_pair_path(name: &str) -> bool {
    let steps = name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r'));
    steps.is_some_and(|steps| steps.len() > 1 && steps.chars().all(|step| "ad".contains(step)))
}

/// A rest parameter declares no type. This gives a built-in whose first parameter has that type.
fn model_for_rest(name: &'static str) -> Option<&'static str> {
    let compares = |prefix| {
        let test = name.strip_prefix(prefix).map(|test| test.trim_start_matches("-ci"));
        matches!(test, Some("=?" | "<?" | ">?" | "<=?" | ">=?"))
    };
    match name {
        "+" | "-" | "*" | "/" | "=" | "<" | ">" | "<=" | ">=" | "min" | "max" | "gcd" | "lcm" => {
            Some(name)
        }
        _ if name == "string-append" || compares("string") => Some("string-length"),
        _ if name == "string" || compares("char") => Some("char->integer"),
        "vector-append" => Some("vector-length"),
        "bytevector-append" => Some("bytevector-length"),
        _ => None,
    }
}

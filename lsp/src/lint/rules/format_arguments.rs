//! The directives of a `format` template against its arguments.

use stklos_core::Diagnostic;
use stklos_core::ir::Intrinsic;
use stklos_core::syntax::{Datum, Syntax};

use crate::lint::calls::Call;
use crate::lint::data::kind_of;
use crate::lint::{Code, Level, Rule, arity};

pub(super) static RULE: Rule = Rule {
    name: "format-arguments",
    level: Level::Deny,
    summary: "The directives of a format string do not agree with the arguments after it.",
    explanation: "This covers `format`, `printf`, `fprintf` and `eprintf`: the number of \
                  arguments, and literals given to `~c`, `~d`, `~x`, `~o` and `~b`.",
    bad: "(format #t \"~a of ~a~%\" 3)",
    good: "(format #t \"~a of ~a~%\" 3 10)",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let finding = |call| fault(code, call).filter(|_| code.is_as_defined(call.operator.span));
    code.calls.iter().filter_map(finding).collect()
}

fn fault(code: &Code, call: &Call) -> Option<Diagnostic> {
    let is_format = call.intrinsic() == Some(Intrinsic::Format);
    let declared = if is_format { 1 } else { call.primitive?.template? };
    let first = code.literal(call.arguments.first()?);
    let starts_with_string = first.as_ref().is_some_and(|it| it.as_string().is_some());
    let place = if is_format && starts_with_string { 0 } else { declared };
    let (template, arguments) = call.arguments[place..].split_first()?;
    let template = code.literal(template)?;
    let directives = directives(template.as_string()?);
    // In `(format text "x")`, the string is an argument if `text` is the template.
    if is_format && first.is_none() && !template.as_string()?.contains('~') {
        return None;
    }
    if directives.len() != arguments.len() {
        let (wanted, given) = (arity::arguments(directives.len()), arguments.len());
        let message = format!("this template takes {wanted}, but is given {given}");
        return Some(RULE.at(template.span, message));
    }
    directives.iter().zip(arguments).find_map(|(&letter, argument)| {
        let literal = code.literal(argument)?;
        let expected = unmet_need(letter, &literal)?;
        let message = format!("`~{letter}` expects {expected}, but is given {}", kind_of(&literal));
        Some(RULE.at(argument.span, message))
    })
}

/// For each argument that the template takes, the letter of its directive.
fn directives(template: &str) -> Vec<char> {
    let mut letters = Vec::new();
    let mut rest = template.chars();
    while rest.any(|c| c == '~') {
        let Some(letter) = rest.find(|c| !c.is_ascii_digit() && *c != ',') else { break };
        let count = match letter.to_ascii_lowercase() {
            'a' | 's' | 'w' | 'y' | 'c' | 'd' | 'x' | 'o' | 'b' | 'f' => 1,
            '?' | 'k' => 2,
            _ => 0,
        };
        letters.extend(std::iter::repeat_n(letter, count));
    }
    letters
}

fn unmet_need(letter: char, literal: &Syntax) -> Option<&'static str> {
    match (letter.to_ascii_lowercase(), &literal.datum) {
        ('c', Datum::Char(_)) | ('d' | 'x' | 'o' | 'b', Datum::Fixnum(_) | Datum::Number(_)) => {
            None
        }
        ('c', _) => Some("a character"),
        ('d' | 'x' | 'o' | 'b', _) => Some("a number"),
        _ => None,
    }
}

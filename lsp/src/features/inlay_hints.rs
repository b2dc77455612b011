//! Inlay hints: parameter names before the arguments of a call.

use rustc_hash::FxHashMap;
use stklos_core::analysis::{Definition, Signature};
use stklos_core::source::Span;

use super::documentation;
use crate::shape::ParameterKind;
use crate::workspace::Workspace;

/// Everyone knows what the arguments of `cons` are, so a short call of a built-in gets no hints.
const FEWEST_BUILTIN_ARGUMENTS: usize = 3;

/// The arguments that start within `range`, each with its parameter, in order.
pub fn inlay_hints(workspace: &mut Workspace, range: Span) -> Vec<(Span, String)> {
    let (unit, document) = (workspace.unit(range.file), workspace.document(range.file));
    let is_shown =
        |it: Span| it.file == range.file && it.start <= range.end && range.start <= it.end;
    let mut known = FxHashMap::default();
    let mut hints = Vec::new();
    for call in unit.analysis.calls.iter().filter(|call| is_shown(call.span)) {
        let (callee, count) = (unit.definition(call.callee), call.arguments.len());
        let parameters = known
            .entry((call.callee, count))
            .or_insert_with(|| parameters(workspace, callee, count));
        let takes_keywords = callee.signatures.iter().any(|it| !it.keywords.is_empty());
        for (&argument, parameter) in call.arguments.iter().zip(parameters.iter()) {
            let text = document.text_of(argument);
            if takes_keywords
                && (text.trim_start_matches('#').starts_with(':') || text.ends_with(':'))
            {
                break;
            }
            let is_literal = text.starts_with(|c: char| c.is_ascii_digit() || "#\"".contains(c));
            let is_obvious = text.ends_with(parameter.as_str()) || count == 1 && !is_literal;
            if (range.start..=range.end).contains(&argument.start)
                && call.span.contains(argument)
                && parameter.chars().any(char::is_alphabetic)
                && !is_obvious
            {
                hints.push((argument, parameter.clone()));
            }
        }
    }
    hints.sort_by_key(|(argument, _)| argument.start);
    hints.dedup_by_key(|(argument, _)| argument.start);
    hints
}

/// The names of the positional parameters that a call with `count` arguments fills.
fn parameters(workspace: &mut Workspace, callee: &Definition, count: usize) -> Vec<String> {
    let Some(signature) = callee.signatures.iter().find(|it| takes(it, count)) else {
        return Vec::new();
    };
    if callee.module.is_none_or(|module| module.stem() != "SCHEME") {
        let names = signature.required.iter().chain(&signature.optional);
        return names.take_while(|it| it.is_interned()).map(|it| it.to_string()).collect();
    }
    // The names of a built-in's parameters are those of its documentation.
    let shapes = documentation::shapes(workspace, callee).into_iter();
    let mut fixed = shapes.filter(|shape| {
        count >= FEWEST_BUILTIN_ARGUMENTS
            && shape.parameters.iter().all(|it| it.kind != ParameterKind::Rest)
    });
    let fitting = fixed.find(|shape| shape.parameters.len() >= count);
    let parameters = fitting.into_iter().flat_map(|shape| shape.parameters);
    parameters.take_while(|it| it.kind != ParameterKind::Keyword).map(|it| it.name).collect()
}

fn takes(signature: &Signature, count: usize) -> bool {
    let is_open = signature.rest.is_some() || !signature.keywords.is_empty();
    let fewest = signature.required.len();
    fewest <= count && (is_open || count <= fewest + signature.optional.len())
}

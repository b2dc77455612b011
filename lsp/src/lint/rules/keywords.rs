//! Keyword arguments against a procedure's `:key` parameters.

use stklos_core::ir::{Constant, Expr, ExprKind};
use stklos_core::{Diagnostic, Symbol};

use crate::lint::calls::Call;
use crate::lint::data::kind_of;
use crate::lint::fixes::replacement;
use crate::lint::{Code, Level, Rule, alternatives, closest};

pub(super) static RULE: Rule = Rule {
    name: "unknown-keyword",
    level: Level::Warn,
    summary: "A call passes a keyword that the procedure does not take, or one without a value.",
    explanation: "The procedure ignores such an argument and uses its default. One that also has \
                  a rest parameter is not checked.",
    bad: "\
(define (greet :key (name \"world\")) (display name))
(greet :nmae \"moon\")",
    good: "\
(define (greet :key (name \"world\")) (display name))
(greet :name \"moon\")",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for call in &code.calls {
        let [signature] = &call.callee.signatures[..] else { continue };
        if signature.keywords.is_empty() || signature.rest.is_some() {
            continue;
        }
        let rest = call.arguments.get(signature.required.len()..).unwrap_or_default();
        let optional = rest.iter().take(signature.optional.len());
        let optional: Vec<&Expr> = optional.take_while(|it| keyword(it).is_none()).collect();
        let pairs = &rest[optional.len()..];
        // A computed argument may be a keyword, which would shift all that follows.
        let is_clear = pairs.first().is_some_and(|first| keyword(first).is_some())
            || optional.iter().all(|it| code.literal(it).is_some());
        if is_clear && code.is_as_defined(call.operator.span) {
            let faults =
                pairs.chunks(2).filter_map(|it| fault(code, call, it, &signature.keywords));
            findings.extend(faults);
        }
    }
    findings
}

fn keyword(argument: &Expr) -> Option<Symbol> {
    match argument.kind {
        ExprKind::Constant(Constant::Keyword(name)) => Some(name),
        _ => None,
    }
}

/// The keyword with another name. Its colon stays on the same side, since the file may allow only
/// that one.
fn respelt(code: &Code, key: &Expr, name: &str) -> Option<String> {
    let written = code.document(key.span.file)?.text_of(key.span);
    let (before, after) = written.rsplit_once(keyword(key)?.stem())?;
    Some([before, name, after].concat())
}

fn fault(code: &Code, call: &Call, pair: &[Expr], known: &[Symbol]) -> Option<Diagnostic> {
    let (key, literal, callee) = (&pair[0], code.literal(&pair[0])?, &call.operator);
    let message = match keyword(key) {
        None => format!("`{callee}` expects a keyword here, but is given {}", kind_of(&literal)),
        Some(name) if !known.contains(&name) => format!("`{callee}` has no keyword `:{name}`"),
        Some(name) if pair.len() == 1 => {
            return Some(RULE.at(key.span, format!("the keyword `:{name}` has no value")));
        }
        Some(_) => return None,
    };
    let finding = call.with_definition(RULE.at(key.span, message));
    let meant = keyword(key).and_then(|it| closest(it.stem(), known.iter().map(|it| it.stem())));
    let all: Vec<String> = known.iter().map(|name| format!("`:{name}`")).collect();
    Some(match meant {
        Some(meant) => finding
            .with_help(format!("did you mean `:{meant}`?"))
            .with_fix(respelt(code, key, meant).map(|text| replacement(key.span, &text))),
        None => finding.with_help(format!("it takes {}", alternatives(&all))),
    })
}

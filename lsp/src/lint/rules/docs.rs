//! Doc comments against the code that they describe.

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::{Definition, DefinitionKind, Occurrence, Role};
use stklos_core::doc::{DocBlock, Placed};
use stklos_core::{Diagnostic, Symbol};

use crate::lint::arity::{self, Arity, accepts};
use crate::lint::{Code, Level, Rule, closest};
use crate::shape::{ParameterKind, Shape};

pub(super) static MISMATCH: Rule = Rule {
    name: "doc-mismatch",
    level: Level::Warn,
    summary: "A doc comment's names or sample calls disagree with the code.",
    explanation: "The comment lists a name that the file neither defines nor exports, shows a call \
                  of a name that it does not list, or shows a call that the procedure would \
                  refuse.",
    bad: "\
#|
<doc clamp
 * (clamp x high)
doc>
|#
(define (clamp x low high) (max low (min x high)))",
    good: "\
#|
<doc clamp
 * (clamp x low high)
doc>
|#
(define (clamp x low high) (max low (min x high)))",
    check: Some(mismatches),
};

pub(super) static MISSING: Rule = Rule {
    name: "missing-doc",
    level: Level::Allow,
    summary: "An exported definition has neither a doc comment nor a docstring.",
    explanation: "Hover, `help` and `stklos-pkg doc` would have nothing to show for it.",
    bad: "\
(define-library (shapes)
  (import (scheme base))
  (export area)
  (begin
    (define (area side)
      (* side side))))",
    good: "\
(define-library (shapes)
  (import (scheme base))
  (export area)
  (begin
    (define (area side)
      \"The area of a square.\"
      (* side side))))",
    check: Some(missing),
};

fn blocks<'a>(code: &Code<'a>) -> impl Iterator<Item = &'a DocBlock> {
    code.documents.iter().flat_map(|document| document.doc_blocks())
}

fn mismatches(code: &Code) -> Vec<Diagnostic> {
    let is_known = code.unit.analysis.modules.iter().all(|module| code.is_fully_known(module));
    if blocks(code).next().is_none() || !is_known {
        return Vec::new();
    }
    let mut defined: FxHashMap<&str, Vec<&Definition>> = FxHashMap::default();
    defined.reserve(code.unit.analysis.definitions.len() / 2);
    for occurrence in &code.unit.analysis.occurrences {
        let definition = code.unit.definition(occurrence.definition);
        let is_named = match occurrence.role {
            Role::Definition => definition.kind != DefinitionKind::Parameter,
            role => matches!(role, Role::Export | Role::ExportAlias),
        };
        if is_named {
            defined.entry(occurrence.name.stem()).or_default().push(definition);
        }
    }
    let mut findings = Vec::new();
    for block in blocks(code) {
        for name in block.names.iter().filter(|name| !defined.contains_key(&*name.text)) {
            if !may_be_defined(code, Symbol::intern(&name.text)) {
                let message = format!("`{}` is documented, but is not defined here", name.text);
                let mut finding = MISMATCH.at(name.span, message);
                let meant = closest(&name.text, defined.keys().copied());
                finding.help = meant.map(|meant| format!("did you mean `{meant}`?"));
                findings.push(finding);
            }
        }
        findings.extend(block.shapes.iter().filter_map(|it| shape_fault(block, it, &defined)));
    }
    findings
}

/// Whether the name may be defined where analysis cannot see: in a `cond-expand` clause that is not
/// taken, or by a macro that failed. It may also be a literal of some macro.
fn may_be_defined(code: &Code, name: Symbol) -> bool {
    let diagnostics = &code.unit.analysis.diagnostics;
    !code.unresolved(name).is_empty() || diagnostics.iter().any(|it| it.code == "macro-error")
}

fn shape_fault(
    block: &DocBlock,
    placed: &Placed,
    defined: &FxHashMap<&str, Vec<&Definition>>,
) -> Option<Diagnostic> {
    let words = || placed.text.split([' ', '(', ')', '[', ']']).filter(|word| !word.is_empty());
    let head = words()
        .next()
        .filter(|head| placed.text.strip_prefix('(').is_some_and(|it| it.starts_with(head)))?;
    if !block.documents(head) {
        // As in `(set! (name x) value)`.
        let is_about_it = words().any(|word| block.documents(word));
        let message = format!("this shows a call of `{head}`, which the comment does not list");
        return (!is_about_it).then(|| MISMATCH.at(placed.span, message));
    }
    let (definitions, shape) = (defined.get(head)?, Shape::parse(placed.text.clone())?);
    let faults = definitions.iter().map(|definition| refusal(&shape, definition));
    let fault = faults.collect::<Option<Vec<String>>>()?.pop()?;
    Some(MISMATCH.at(placed.span, format!("this call does not fit `{head}`, which {fault}")))
}

/// Why a procedure would refuse some call of this shape.
fn refusal(shape: &Shape, definition: &Definition) -> Option<String> {
    let arities = Arity::of_signatures(&definition.signatures);
    if arities.is_empty() || definition.kind == DefinitionKind::Macro {
        return None;
    }
    let count = |kind| shape.parameters.iter().filter(|it| it.kind == kind).count();
    let (required, optional) = (count(ParameterKind::Required), count(ParameterKind::Optional));
    let fits = match count(ParameterKind::Rest) {
        // `item ...` may stand for one or more.
        1.. => {
            arities.len() > 1
                || arities[0].most > arities[0].least && arities[0].least <= required + 1
        }
        0 => accepts(&arities, required) && arities.iter().any(|it| it.most >= required + optional),
    };
    if !fits {
        return Some(format!("takes {}", arity::describe(&arities)));
    }
    let [signature] = &definition.signatures[..] else { return None };
    let is_taken = |keyword: &&str| signature.keywords.iter().any(|it| it.stem() == *keyword);
    let unknown = shape.keywords().find(|keyword| !is_taken(keyword))?;
    let is_closed = signature.rest.is_none() && !signature.keywords.is_empty();
    is_closed.then(|| format!("has no keyword `:{unknown}`"))
}

fn missing(code: &Code) -> Vec<Diagnostic> {
    let documented: FxHashSet<&str> =
        blocks(code).flat_map(|it| &it.names).map(|it| &*it.text).collect();
    let finding = |export: &Occurrence| {
        let definition = code.unit.definition(export.definition);
        let place =
            definition.span.filter(|it| code.unit.covers(it.file) && !definition.is_generated)?;
        let has_doc = definition.docstring.is_some()
            || [export.name, definition.name].iter().any(|name| documented.contains(name.stem()));
        (!has_doc)
            .then(|| MISSING.at(place, format!("`{}` is exported, but has no doc", export.name)))
    };
    code.unit.exports().into_iter().filter_map(finding).collect()
}

//! Variables that are used before their definitions have run.

use stklos_core::Diagnostic;
use stklos_core::analysis::{Occurrence, Role};

use crate::lint::forms::Binder;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "use-before-definition",
    level: Level::Deny,
    summary: "A variable is used before it has a value.",
    explanation: "Definitions, and the bindings of `letrec*`, get their values in order. A use \
                  inside a procedure is not reported, since that may be called later.",
    bad: "\
(define area (* side side))
(define side 3)",
    good: "\
(define side 3)
(define area (* side side))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    let ordered = code.forms().filter(|form| {
        !form.is_in_macro
            && matches!(form.name, "define" | "define-constant" | "letrec" | "letrec*")
    });
    let mut findings = Vec::new();
    for binder in ordered.flat_map(|form| form.binders()) {
        let Some(binding) = code.occurrence(binder.name) else { continue };
        let is_early = |it: &&&Occurrence| {
            matches!(it.role, Role::Reference | Role::Assignment)
                && !it.is_generated
                && it.procedure == binding.procedure
                && it.span.file == binder.span.file
                && it.span.start < binder.span.end
        };
        let early =
            code.all_occurrences(binding).iter().filter(is_early).min_by_key(|it| it.span.start);
        if let Some(early) = early.filter(|_| !may_have_value(code, &binder, binding)) {
            let message = format!("`{}` is used before it has a value", early.name);
            findings.push(
                RULE.at(early.span, message).with_related(binding.span, "it is defined here"),
            );
        }
    }
    findings
}

/// Whether something before this definition may have bound the name.
fn may_have_value(code: &Code, binder: &Binder, binding: &Occurrence) -> bool {
    let (facts, name) = (&code.unit.analysis, binding.name);
    let definition = code.unit.definition(binding.definition);
    if definition.span != Some(binder.name.span) {
        return true;
    }
    let Some(module) = code.unit.module_at(binding.span) else { return true };
    if definition.module.is_none() || module.is_library {
        return false;
    }
    let mut imports = facts.modules.iter().flat_map(|module| &module.imports);
    let namesakes = facts.definitions.iter().filter(|it| it.name == name && it.module.is_some());
    module.is_uncertain
        || code.session.borrow_mut().is_builtin(name)
        || imports.any(|import| import.names.iter().any(|(local, _)| *local == name))
        || module.other_imports.iter().any(|(local, _)| *local == name)
        || namesakes.count() > 1
        // The definition may test for an earlier one, as with `(symbol-bound? 'name)`.
        || code.unresolved(name).iter().any(|word| binder.span.contains(word.span))
}

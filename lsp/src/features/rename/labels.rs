//! The names that types, fields and procedures carry at run time.
//!
//! A rename changes them too, as is wanted in error messages. But a program that asks for one, as
//! with `class-name`, may depend on it, and so gets a doubt.

use stklos_core::analysis::{DefinitionKind, LiteralKind};

use super::Findings;
use super::affected::{AffectedCode, has_word};
use super::plan::Plan;
use super::reflection::first_use;
use crate::workspace::Workspace;

const READS_FIELDS: [&str; 4] = ["struct-ref", "struct-set!", "struct->list", "struct-type-slots"];
const READS_LOCATIONS: [&str; 3] = ["error-object-location", "error-location", "condition-ref"];

pub fn check(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    findings: &mut Findings,
) {
    let (labels, name) = (affected.literals(LiteralKind::Label), plan.source.stem);
    let use_of =
        |builtins: &[&str]| affected.related.iter().find_map(|unit| first_use(unit, builtins));
    for binding in plan.bindings.iter().filter(|it| it.source.alias.is_none()) {
        let definition = &binding.definition;
        let is_label = definition.span.is_some_and(|span| labels.contains(&span));
        // A record's constructor may have the name of its type.
        let names_type = plan.target.unit.analysis.definitions.iter().any(|it| {
            it.kind == DefinitionKind::RecordType && (it.name, it.form) == (name, definition.form)
        });
        let readers: &[&str] = match definition.kind {
            DefinitionKind::Class => &["class-name"],
            DefinitionKind::Generic => &["generic-function-name"],
            DefinitionKind::RecordType => &["struct-type-name"],
            DefinitionKind::Procedure if names_type => &["struct-type-name"],
            DefinitionKind::Parameter if is_label => &READS_FIELDS,
            _ => &[],
        };
        if let Some(span) = use_of(readers) {
            let reason = format!("this may ask for the name `{name}` as the program runs");
            findings.doubt(workspace, span, None, &reason);
        }
        let is_named_in_errors = is_label || definition.kind == DefinitionKind::Procedure;
        if is_named_in_errors && use_of(&READS_LOCATIONS).is_some() {
            let atoms = affected.expansions().flat_map(|it| &it.literals.atoms);
            let mut strings = atoms.filter(|it| it.kind == LiteralKind::String);
            let is_message = |text: &str| {
                text == name.stem() || text.contains(':') && has_word(&text.replace(':', " "), name)
            };
            if let Some(text) = strings.find(|it| is_message(&it.text)) {
                let reason = format!("this may be compared with an error that names `{name}`");
                findings.doubt(workspace, text.span, None, &reason);
            }
        }
    }
}

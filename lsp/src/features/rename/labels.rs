//! The names that values carry as the program runs: those of types, fields and procedures.
//!
//! They follow a rename, as the user would want in a message. A program that asks for one may
//! depend on it.

use stklos_core::analysis::{DefinitionKind, LiteralKind};

use super::Findings;
use super::plan::Plan;
use super::reflection::first_use;
use super::survey::{Survey, has_word};
use crate::workspace::Workspace;

const READS_FIELDS: [&str; 4] = ["struct-ref", "struct-set!", "struct->list", "struct-type-slots"];
const READS_LOCATIONS: [&str; 3] = ["error-object-location", "error-location", "condition-ref"];

pub fn check(workspace: &mut Workspace, survey: &Survey, plan: &Plan, findings: &mut Findings) {
    let (labels, name) = (survey.literals(LiteralKind::Label), plan.origin.stem);
    let use_of =
        |builtins: &[&str]| survey.related.iter().find_map(|unit| first_use(unit, builtins));
    for binding in plan.bindings.iter().filter(|it| it.origin.alias.is_none()) {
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
        let is_blamed = is_label || definition.kind == DefinitionKind::Procedure;
        if is_blamed && use_of(&READS_LOCATIONS).is_some() {
            let atoms = survey.expansions().flat_map(|it| &it.literals.atoms);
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

//! The ways in which a running program reaches a global by its name: `eval`, `load` and `main`.

use rustc_hash::FxHashSet;
use stklos_core::analysis::{LiteralKind, Role};
use stklos_core::source::Span;
use stklos_core::syntax::Datum;
use stklos_core::{Symbol, sym};

use super::Findings;
use super::affected::{AffectedCode, has_word};
use super::plan::Plan;
use super::quotation::{is_data_in_template, procedural_macro};
use crate::features::resolve::BindingId;
use crate::features::scope;
use crate::unit::Unit;
use crate::workspace::Workspace;

const LOOKS_UP: [&str; 10] = [
    "eval",
    "eval-from-string",
    "symbol-value",
    "symbol-value*",
    "symbol-bound?",
    "symbol-mutable?",
    "symbol-immutable!",
    "module-symbols",
    "macro-expand",
    "macro-expand*",
];
const READS_STRINGS: [&str; 4] = ["eval-from-string", "string->symbol", "read", "read-from-string"];

/// Where the user's code first refers to one of these built-ins.
pub fn first_use(unit: &Unit, builtins: &[&str]) -> Option<Span> {
    let found = unit.analysis.occurrences.iter().find(|it| {
        let definition = unit.definition(it.definition);
        !it.is_generated
            && matches!(it.role, Role::Reference | Role::Template)
            && builtins.contains(&definition.name.stem())
            && definition.span.is_none_or(|span| span.file.standard_name().is_some())
    });
    found.map(|it| it.span)
}

pub fn uses(unit: &Unit, builtins: &[&str]) -> bool {
    first_use(unit, builtins).is_some()
}

/// Whether it can look into a library that it does not import.
pub fn opens_any_module(unit: &Unit) -> bool {
    uses(unit, &["environment", "find-module"])
}

pub fn check(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    new: Symbol,
    findings: &mut Findings,
) {
    if plan.is_local() {
        return;
    }
    let is_global = plan.bindings.iter().any(|it| it.definition.module == Some(sym!("STklos")));
    if is_global && [plan.source.stem, new].contains(&sym!("main")) {
        let reason = "a script's `main` is called by its name when the script has been loaded";
        findings.doubt(workspace, plan.target.span, None, reason);
    }
    if is_global {
        loaded_scripts(workspace, affected, plan, new, findings);
    }
    let mut units: Vec<&Unit> = affected.related.iter().map(|unit| &**unit).collect();
    let is_related = |unit: &Unit| affected.related.iter().any(|it| it.root == unit.root);
    let others = affected.expansions().map(|it| &*it.unit);
    units.extend(others.filter(|unit| is_related(unit) || !is_global && opens_any_module(unit)));
    if units.iter().any(|unit| uses(unit, &LOOKS_UP)) {
        evaluated_data(workspace, affected, plan, (&units, new), findings);
    }
}

fn evaluated_data(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    (units, new): (&[&Unit], Symbol),
    findings: &mut Findings,
) {
    let reads_strings = units.iter().any(|unit| uses(unit, &READS_STRINGS));
    let (data, stem) = (affected.literals(LiteralKind::Symbol), plan.source.stem);
    let mut names: FxHashSet<Symbol> = plan.sites.iter().map(|site| site.name).collect();
    names.insert(stem);
    let sites: FxHashSet<Span> = plan.sites.iter().map(|site| site.span).collect();
    // The new name may hide another binding from the code that is evaluated.
    let home = &plan.target;
    let hides = scope::look_up(workspace, &home.unit, home.span, new).is_some();
    for file in affected.files().into_iter().filter(|&file| units.iter().any(|it| it.covers(file)))
    {
        let document = workspace.document(file);
        let is_data = |span: Span| {
            is_data_in_template(&document, span)
                || data.contains(&span) && procedural_macro(&document.forms_around(span)).is_none()
        };
        for form in document.all_forms().filter(|form| !sites.contains(&form.span)) {
            let span = form.span;
            let (name, edit) = match (&form.datum, form.as_symbol()) {
                (_, Some(name)) if names.contains(&name) && is_data(span) => {
                    (name, Some(plan.source.stem_within(span, name)))
                }
                (_, Some(name)) if name == new && hides && is_data(span) => (name, None),
                (Datum::String(text), _)
                    if reads_strings
                        && has_word(text, stem)
                        && (text.trim() == stem.stem() || text.contains('(')) =>
                {
                    (stem, None)
                }
                _ => continue,
            };
            let reason =
                format!("this `{name}` is data, but the program looks names up as it runs");
            findings.doubt(workspace, span, edit, &reason);
        }
    }
}

/// Scripts that are loaded together share their globals, but each is analysed with its own. Reports
/// the old or the new name in any other of them.
fn loaded_scripts(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    new: Symbol,
    findings: &mut Findings,
) {
    let keys: FxHashSet<BindingId> =
        plan.bindings.iter().map(|it| BindingId::of(&it.definition)).collect();
    let knows_it =
        |unit: &Unit| unit.analysis.definitions.iter().any(|it| keys.contains(&BindingId::of(it)));
    let known_files = plan.files();
    let loaders: Vec<_> = affected
        .related
        .iter()
        .filter(|it| knows_it(it) || it.loaded().any(|file| known_files.contains(&file)))
        .collect();
    let is_loaded_with_it = |unit: &Unit| {
        loaders
            .iter()
            .any(|it| it.root == unit.root || it.analysis.dependencies.contains(&unit.root))
    };
    for unit in affected.related.iter().filter(|unit| !knows_it(unit) && is_loaded_with_it(unit)) {
        let shared = unit.analysis.occurrences.iter().find(|it| {
            [plan.source.stem, new].contains(&it.name)
                && unit
                    .definition(it.definition)
                    .module
                    .is_some_and(|it| matches!(it.stem(), "STklos" | "SCHEME"))
                && unit.module_at(it.span).is_some_and(|module| !module.is_library)
        });
        if let Some(shared) = shared {
            let reason =
                format!("this `{}` shares its globals with the renamed script", shared.name);
            findings.doubt(workspace, shared.span, None, &reason);
        }
    }
}

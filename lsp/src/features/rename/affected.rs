//! Gathers the code that a rename can affect.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use stklos_core::Symbol;
use stklos_core::analysis::{LiteralKind, Role};
use stklos_core::source::{FileId, Span};
use stklos_core::syntax::{Datum, Syntax};

use super::configurations::{self, Configuration, ExpandedUnit};
use super::plan::Plan;
use super::{parameters, reflection};
use crate::edit::place_order;
use crate::unit::Unit;
use crate::workspace::Workspace;

pub struct AffectedCode {
    /// The first takes the `cond-expand` clauses that STklos takes.
    pub configurations: Vec<Configuration>,
    /// The units that share code with those that name the binding.
    pub related: Vec<Arc<Unit>>,
}

impl AffectedCode {
    /// `known_files` are those that are known to mention the binding.
    pub fn of(
        workspace: &mut Workspace,
        plan: &Plan,
        known_files: &FxHashSet<FileId>,
        new: Symbol,
    ) -> AffectedCode {
        let mut names = vec![plan.source.stem, new];
        // Other files can refer to a local variable only through a keyword argument or an
        // unhygienic macro.
        if plan.is_local() && plan.sites.iter().all(|site| site.role != Role::Template) {
            let units = units_around(workspace, plan.target.span.file);
            let mut related = workspace.units();
            related.retain(|it| {
                units.iter().any(|unit| {
                    unit.root == it.root || unit.analysis.dependencies.contains(&it.root)
                })
            });
            let configurations = configurations::explore(workspace, units, &names, false);
            let affected = AffectedCode { configurations, related };
            if !affected.has_keyword_parameter(plan) {
                return affected;
            }
        }
        names.extend(parameters::owner(&plan.target).map(|owner| owner.name));
        workspace.settle();
        let mut units = workspace.units();
        let inputs = |unit: &Unit| {
            [&unit.files[..], &unit.inactive_files, &unit.analysis.dependencies].concat()
        };
        let users = units
            .iter()
            .map(|unit| inputs(unit))
            .filter(|it| it.iter().any(|file| known_files.contains(file)));
        let shared: FxHashSet<FileId> = users.flatten().collect();
        let related = units.iter().filter(|unit| shared.contains(&unit.root)).cloned().collect();
        units.retain(|unit| {
            let is_opaque = || {
                !unit.analysis.inactive.is_empty()
                    || !unit.analysis.unbound.is_empty()
                    || unit.faults().next().is_some()
                    || reflection::opens_any_module(unit)
            };
            known_files.contains(&unit.root)
                || (shared.contains(&unit.root) || is_opaque()) && mentions(workspace, unit, &names)
        });
        AffectedCode {
            configurations: configurations::explore(workspace, units, &names, true),
            related,
        }
    }

    pub fn units_by_configuration(&self) -> Vec<Vec<Arc<Unit>>> {
        let units = |it: &Configuration| it.expansions.iter().map(|it| it.unit.clone()).collect();
        self.configurations.iter().map(units).collect()
    }

    pub fn expansions(&self) -> impl Iterator<Item = &ExpandedUnit> {
        self.configurations.iter().flat_map(|it| &it.expansions)
    }

    /// A unit that holds the place, and whether the clauses around it are taken in that unit.
    pub fn unit_at(&self, span: Span) -> Option<(&Arc<Unit>, bool)> {
        let reached = self.configurations.iter().find_map(|configuration| {
            configuration.expansions.iter().find(|it| configuration.reaches(&it.unit, span))
        });
        let expansion = reached.or_else(|| self.expansions().find(|it| it.unit.covers(span.file)));
        Some((&expansion?.unit, reached.is_some()))
    }

    pub fn files(&self) -> Vec<FileId> {
        let mut files: Vec<FileId> =
            self.expansions().flat_map(|it| it.unit.files.clone()).collect();
        files.sort_by_key(|&file| place_order(Span { file, start: 0, end: 0 }));
        files.dedup();
        files
    }

    /// Where the code holds symbols of this kind as data.
    pub fn literals(&self, kind: LiteralKind) -> FxHashSet<Span> {
        let atoms = self.expansions().flat_map(|it| &it.literals.atoms);
        atoms.filter(|it| it.kind == kind).map(|it| it.span).collect()
    }

    pub fn keyword_parameters(&self) -> impl Iterator<Item = Span> {
        self.expansions().flat_map(|it| it.literals.keyword_parameters.iter().copied())
    }

    pub fn has_keyword_parameter(&self, plan: &Plan) -> bool {
        self.keyword_parameters()
            .any(|span| plan.bindings.iter().any(|it| it.definition.span == Some(span)))
    }
}

/// The units that include a file, or would if they took another `cond-expand` clause.
pub fn units_around(workspace: &mut Workspace, file: FileId) -> Vec<Arc<Unit>> {
    let mut units = workspace.units_of(file);
    for includer in workspace.units().iter().filter(|unit| unit.inactive_files.contains(&file)) {
        if units.iter().all(|unit| unit.root != includer.root) {
            units.push(workspace.unit(includer.root));
        }
    }
    units
}

/// Whether it is one of the names, perhaps after an import's prefix or as a keyword.
pub fn is_mention(form: &Syntax, names: &[Symbol]) -> bool {
    match &form.datum {
        Datum::Identifier(word) => names.iter().any(|it| word.symbol.stem().ends_with(it.stem())),
        Datum::Keyword(word) => names.contains(word),
        _ => false,
    }
}

/// Whether `name` is in the text of a string or of what could not be read.
pub fn has_word(text: &str, name: Symbol) -> bool {
    text.split(|c: char| c.is_whitespace() || "()[]'`,@\"".contains(c)).any(|it| it == name.stem())
}

fn mentions(workspace: &mut Workspace, unit: &Unit, names: &[Symbol]) -> bool {
    // A macro from elsewhere may put a name in, and a clause that is not taken may include one.
    !unit.inactive_files.is_empty()
        || unit.analysis.occurrences.iter().any(|it| names.contains(&it.name))
        || unit.files.iter().any(|&file| {
            let document = workspace.document(file);
            let folded = document.text().to_lowercase();
            names.iter().any(|name| folded.contains(&name.stem().to_lowercase()))
                && document.all_forms().any(|form| match form.datum {
                    Datum::String(_) | Datum::Error => {
                        names.iter().any(|&it| has_word(document.text_of(form.span), it))
                    }
                    _ => is_mention(form, names),
                })
        })
}

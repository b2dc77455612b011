//! Expands the `cond-expand` clauses that are not taken here, as another Scheme would take them.
//!
//! A clause is made to hold by writing `else` over its requirement and blanks over the clauses
//! before it. That moves no text, so a span means the same in every configuration.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::Literals;
use stklos_core::source::{FileId, Span};
use stklos_core::syntax::Syntax;
use stklos_core::{Session, Symbol};

use super::affected::is_mention;
use crate::document::{descendants, head_of};
use crate::edit::{Edit, apply};
use crate::unit::Unit;
use crate::workspace::Workspace;

/// Further configurations are not expanded, and a name in their clauses is reported as a doubt.
const MOST_CONFIGURATIONS: usize = 32;
const ELSE: &str = "(else";

/// One choice of clauses, and the units that it bears on.
pub struct Configuration {
    /// What is written over the files to make the choice. Empty for the workspace's own.
    overwritten: Vec<Edit>,
    pub expansions: Vec<ExpandedUnit>,
}

pub struct ExpandedUnit {
    pub unit: Arc<Unit>,
    pub literals: Literals,
}

impl Configuration {
    pub fn is_overwritten(&self, span: Span) -> bool {
        self.overwritten.iter().any(|edit| edit.span.contains(span))
    }

    /// Whether the expander gets to the place, in one of this configuration's units.
    pub fn reaches(&self, unit: &Unit, span: Span) -> bool {
        unit.covers(span.file)
            && !self.is_overwritten(span)
            && !unit.analysis.inactive.iter().any(|clause| clause.contains(span))
    }

    /// The same units, once `edits` are made. None of those may be in overwritten text.
    pub fn expand_with(&self, workspace: &mut Workspace, edits: &[Edit]) -> Vec<ExpandedUnit> {
        let roots: Vec<FileId> = self.expansions.iter().map(|it| it.unit.root).collect();
        expand(workspace, &roots, &self.overwritten, edits)
    }
}

/// The configuration that STklos takes, then those that may give one of the names another meaning.
/// If the names `are_global`, a clause that imports or loads can do so without mentioning them.
pub fn explore(
    workspace: &mut Workspace,
    units: Vec<Arc<Unit>>,
    names: &[Symbol],
    are_global: bool,
) -> Vec<Configuration> {
    let expansions = units.into_iter().map(|unit| {
        let literals = literals_of(&unit, workspace.session(&unit.search_path));
        ExpandedUnit { unit, literals }
    });
    let own = Configuration { overwritten: Vec::new(), expansions: expansions.collect() };
    let (mut pending, mut found, mut tried) =
        (VecDeque::from([own]), Vec::new(), FxHashSet::default());
    while let Some(parent) = pending.pop_front() {
        // Clauses that have the same requirement are taken together.
        let mut choices: BTreeMap<String, (Vec<FileId>, Vec<Edit>)> = BTreeMap::new();
        let mut choice_of = FxHashMap::default();
        for ExpandedUnit { unit, .. } in &parent.expansions {
            for &clause in unit.analysis.inactive.iter().filter(|it| !tried.contains(*it)) {
                if let Some((requirement, edit)) = choose(workspace, clause, names, are_global) {
                    // One `cond-expand` may have two clauses with the same requirement.
                    let is_first = *choice_of
                        .entry((requirement.clone(), edit.span.file, edit.span.start))
                        .or_insert(clause)
                        == clause;
                    let (roots, edits) = choices.entry(requirement).or_default();
                    roots.extend((!roots.contains(&unit.root)).then_some(unit.root));
                    edits.extend((is_first && !edits.contains(&edit)).then_some(edit));
                }
            }
        }
        tried.extend(choice_of.into_values());
        let room = MOST_CONFIGURATIONS.saturating_sub(found.len() + pending.len() + 1);
        for (roots, edits) in choices.into_values().take(room) {
            let overwritten = [&parent.overwritten[..], &edits].concat();
            let expansions = expand(workspace, &roots, &overwritten, &[]);
            // What a choice makes inactive has been expanded already.
            let inactive = expansions.iter().flat_map(|it| &it.unit.analysis.inactive);
            tried.extend(inactive.filter(|clause| {
                parent.expansions.iter().any(|it| parent.reaches(&it.unit, **clause))
            }));
            pending.push_back(Configuration { overwritten, expansions });
        }
        found.push(parent);
    }
    // A file that only an inactive clause includes has been analysed as a script of its own.
    let expansions = found.iter().flat_map(|it| &it.expansions);
    let included: FxHashSet<FileId> =
        expansions.flat_map(|it| it.unit.files[1..].to_vec()).collect();
    for configuration in &mut found {
        configuration.expansions.retain(|it| !included.contains(&it.unit.root));
    }
    found
}

/// The clause's requirement, and the edit that makes it the clause that is taken. `None` if its
/// `cond-expand` cannot affect the names.
fn choose(
    workspace: &mut Workspace,
    clause: Span,
    names: &[Symbol],
    are_global: bool,
) -> Option<(String, Edit)> {
    let document = workspace.document(clause.file);
    let [.., form, chosen] = document.forms_around(clause)[..] else { return None };
    let (head, requirement) = (form.children().first()?, chosen.children().first()?);
    let bears_on_names = |part: &Syntax| {
        is_mention(part, names)
            || head_of(part).starts_with("include")
            || are_global && matches!(head_of(part), "import" | "load" | "require")
    };
    if head_of(form) != "cond-expand"
        || chosen.span != clause
        || !descendants(form.children()).any(bears_on_names)
    {
        return None;
    }
    let span = Span { start: head.span.end, ..requirement.span };
    let blanks = span.range().len().checked_sub(ELSE.len())?;
    let opening = if document.text_of(clause).starts_with('[') { "[else" } else { ELSE };
    // `((or a b)(f))` has no blank after its requirement, but then a bracket follows.
    Some((requirement.to_string(), Edit { span, text: " ".repeat(blanks) + opening }))
}

fn expand(
    workspace: &mut Workspace,
    roots: &[FileId],
    overwritten: &[Edit],
    edits: &[Edit],
) -> Vec<ExpandedUnit> {
    let files: FxHashSet<FileId> = overwritten.iter().chain(edits).map(|it| it.span.file).collect();
    let texts = files.into_iter().map(|file| {
        let mut text = workspace.document(file).text().to_owned();
        // These may overlap, which is harmless as they keep the length.
        for edit in overwritten.iter().filter(|edit| edit.span.file == file) {
            text.replace_range(edit.span.range(), &edit.text);
        }
        (file, Arc::from(apply(&text, file, edits)))
    });
    let texts: Vec<_> = texts.collect();
    workspace.analyze_as_if(texts, roots.iter().copied(), |unit, session| ExpandedUnit {
        literals: literals_of(&unit, session),
        unit: Arc::new(unit),
    })
}

fn literals_of(unit: &Unit, session: &mut Session) -> Literals {
    if unit.has_failed() {
        return Literals::default();
    }
    let loader = unit.loader.filter(|loader| unit.analysis.dependencies.contains(loader));
    session.literals(loader.as_slice(), unit.root)
}

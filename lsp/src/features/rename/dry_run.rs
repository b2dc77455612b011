//! Expands the renamed code and compares it with the old, which finds any captured name, even
//! within a macro.

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::{Literal, LiteralKind, Occurrence, Role};
use stklos_core::diagnostic::Severity;
use stklos_core::source::{FileId, Span};
use stklos_core::{Diagnostic, Symbol};

use super::affected::AffectedCode;
use super::configurations::ExpandedUnit;
use super::plan::Plan;
use super::quotation::{is_data_in_template, procedural_macro};
use super::{Findings, Refusal, at};
use crate::document::head_of;
use crate::edit::{Edit, place_order};
use crate::unit::Unit;
use crate::workspace::Workspace;

struct DryRun<'a> {
    workspace: &'a mut Workspace,
    /// In the order of their places.
    edits: Vec<Edit>,
    /// For each edit of a file: where it ends afterwards, and where it did before.
    ends: FxHashMap<FileId, Vec<(u32, u32)>>,
    old: Symbol,
    new: Symbol,
}

pub fn check(
    workspace: &mut Workspace,
    affected: &AffectedCode,
    plan: &Plan,
    (edits, new): (&[Edit], Symbol),
    findings: &mut Findings,
) -> Result<(), Refusal> {
    let is_keyword = affected.has_keyword_parameter(plan);
    let mut derived = FxHashSet::default();
    for configuration in &affected.configurations {
        let edits = edits.iter().filter(|edit| !configuration.is_overwritten(edit.span));
        let edits: Vec<Edit> = edits.cloned().collect();
        let renamed = configuration.expand_with(workspace, &edits);
        let ends = ends_of(&edits);
        let mut dry_run = DryRun { workspace, edits, ends, old: plan.source.stem, new };
        for (before, after) in configuration.expansions.iter().zip(&renamed) {
            dry_run.compare_code(&before.unit, &after.unit)?;
            dry_run.compare_data(before, after, is_keyword, findings);
            derived.extend(lost_names(&before.unit, &after.unit));
        }
    }
    // A use of a lost name in expanded code would have failed above. Look for uses in the rest of
    // the text.
    derived.retain(|name| plan.sites.iter().all(|site| site.name != *name));
    for &file in
        affected.related.iter().flat_map(|unit| &unit.files).filter(|_| !derived.is_empty())
    {
        let document = workspace.document(file);
        let names = document.all_forms().filter_map(|it| Some((it.as_symbol()?, it.span)));
        for (name, span) in names.filter(|(name, _)| derived.contains(name)) {
            let reason = format!("a macro makes `{name}` from the old name, and no longer would");
            findings.doubt(workspace, span, None, &reason);
        }
    }
    Ok(())
}

/// The names that macros defined before, such as `make-point`, and define no more.
fn lost_names(before: &Unit, after: &Unit) -> Vec<Symbol> {
    let defined = |unit: &Unit| -> FxHashSet<Symbol> {
        let indexes = unit.analysis.modules.iter().flat_map(|module| &module.definitions);
        indexes.map(|&index| unit.definition(index).name).collect()
    };
    defined(before).difference(&defined(after)).copied().collect()
}

fn ends_of(edits: &[Edit]) -> FxHashMap<FileId, Vec<(u32, u32)>> {
    let mut ends: FxHashMap<FileId, Vec<(u32, u32)>> = FxHashMap::default();
    for Edit { span, text } in edits {
        let ends = ends.entry(span.file).or_default();
        let (after, before) = ends.last().copied().unwrap_or_default();
        ends.push((after + (span.start - before) + text.len() as u32, span.end));
    }
    ends
}

impl DryRun<'_> {
    /// Where a span of the renamed text was before.
    fn original(&self, span: Span) -> Span {
        let ends = self.ends.get(&span.file).map_or(&[][..], Vec::as_slice);
        let original = |offset: u32| {
            let last = ends[..ends.partition_point(|it| it.0 <= offset)].last();
            last.map_or(offset, |&(after, before)| offset - after + before)
        };
        Span { file: span.file, start: original(span.start), end: original(span.end) }
    }

    fn is_edited(&self, span: Span) -> bool {
        self.edits.iter().any(|edit| span.contains(edit.span))
    }

    fn compare_code(&mut self, before: &Unit, after: &Unit) -> Result<(), Refusal> {
        let renaming = format!("renaming `{}` to `{}`", self.old, self.new);
        let known: FxHashSet<_> =
            before.analysis.diagnostics.iter().map(|it| (it.code, it.span)).collect();
        // This warning only guesses that a name from a failed import is a misspelling of the new
        // name. It shows no breakage.
        let is_guess =
            |it: &Diagnostic| it.code == "unbound-name" && it.severity == Severity::Warning;
        let mut diagnostics = after.analysis.diagnostics.iter().filter(|it| !is_guess(it));
        if let Some(error) =
            diagnostics.find(|it| !known.contains(&(it.code, self.original(it.span))))
        {
            let is_unbound = |name: &Symbol| {
                error.code == "unbound-name"
                    && *name != self.old
                    && error.message.starts_with(&format!("`{name}`"))
            };
            let message = match lost_names(before, after).into_iter().find(is_unbound) {
                Some(name) => format!(
                    "{renaming} would change `{name}` too, since a macro makes that name from it; \
                     rename them by hand"
                ),
                None => format!("{renaming} would break this: {}", error.message),
            };
            return Err(at(self.workspace, self.original(error.span), &message));
        }
        match self.first_change_of_meaning(before, after) {
            Some(span) => {
                let message =
                    format!("{renaming} would capture a name, and change the meaning of this");
                Err(at(self.workspace, span, &message))
            }
            None => Ok(()),
        }
    }

    /// The same occurrences must share a binding before and after.
    fn first_change_of_meaning(&mut self, before: &Unit, after: &Unit) -> Option<Span> {
        let old = self.code_in_order(before.analysis.occurrences.clone());
        let moved = after
            .analysis
            .occurrences
            .iter()
            .map(|it| Occurrence { span: self.original(it.span), ..*it });
        let mut new = self.code_in_order(moved.collect());
        let known: FxHashSet<Span> = old.iter().map(|it| it.span).collect();
        new.retain(|it| {
            it.role != Role::Template || known.contains(&it.span) || self.is_in_edited_rule(it.span)
        });
        let (mut forwards, mut backwards) = (FxHashMap::default(), FxHashMap::default());
        let changed = old.iter().zip(&new).find(|(old, new)| {
            let (was, is) = (before.definition(old.definition), after.definition(new.definition));
            old.span != new.span
                || was.module != is.module
                || was.span != is.span.map(|span| self.original(span))
                || *forwards.entry(old.definition).or_insert(new.definition) != new.definition
                || *backwards.entry(new.definition).or_insert(old.definition) != old.definition
        });
        let first = changed
            .map(|(old, new)| std::cmp::min_by_key(old.span, new.span, |it| place_order(*it)));
        first.or_else(|| old.get(new.len()).or(new.get(old.len())).map(|it| it.span))
    }

    fn code_in_order(&mut self, mut occurrences: Vec<Occurrence>) -> Vec<Occurrence> {
        occurrences.retain(|it| {
            it.role != Role::Template
                || !it.name.stem().ends_with(self.old.stem())
                    && !it.name.stem().ends_with(self.new.stem())
                || !is_data_in_template(&self.workspace.document(it.span.file), it.span)
        });
        occurrences.sort_by_key(|occurrence| place_order(occurrence.span));
        occurrences
    }

    /// A template may bind the new name for itself, which is harmless unless it has the old one too.
    fn is_in_edited_rule(&mut self, span: Span) -> bool {
        let document = self.workspace.document(span.file);
        let around = document.forms_around(span);
        let rule = around.windows(2).find(|pair| head_of(pair[0]) == "syntax-rules");
        rule.is_none_or(|pair| self.is_edited(pair[1].span))
    }

    /// A macro may make data of a name, as one that prints an expression with its value does.
    fn compare_data(
        &mut self,
        before: &ExpandedUnit,
        after: &ExpandedUnit,
        is_keyword: bool,
        findings: &mut Findings,
    ) {
        let (old, new) = (self.old.stem().to_lowercase(), self.new.stem().to_lowercase());
        let (atoms, others) = (&before.literals.atoms, &after.literals.atoms);
        for (was, is) in atoms.iter().zip(others) {
            // Generated symbols differ on each expansion, so only a change from the old name to the
            // new one counts.
            let is_changed = was.text != is.text
                && was.text.to_lowercase().contains(&old)
                && is.text.to_lowercase().contains(&new);
            if is_changed && !self.is_meant_to_change(&before.unit, was, is_keyword) {
                let reason = format!(
                    "a macro makes data of this name, so `{}` would become `{}`",
                    was.text, is.text
                );
                findings.doubt(self.workspace, was.span, None, &reason);
            }
        }
        let moved = atoms.iter().zip(others).find(|(was, is)| was.span != self.original(is.span));
        let extra = atoms
            .get(others.len())
            .map(|it| it.span)
            .or_else(|| others.get(atoms.len()).map(|it| self.original(it.span)));
        if let Some(span) =
            moved.map(|(was, _)| was.span).or(extra).filter(|_| atoms.len() != others.len())
        {
            findings.doubt(
                self.workspace,
                span,
                None,
                "a macro makes other code here for the new name",
            );
        }
    }

    fn is_meant_to_change(&mut self, unit: &Unit, atom: &Literal, is_keyword: bool) -> bool {
        let document = self.workspace.document(atom.span.file);
        let is_also_code = || {
            unit.analysis
                .occurrences
                .iter()
                .any(|it| it.span == atom.span && it.name.stem() == atom.text)
        };
        match atom.kind {
            LiteralKind::Keyword => is_keyword,
            // The name that a procedure or a test carries for messages should change with the code.
            // That of a slot should not, since programs look slots up by name.
            LiteralKind::Label => atom.text != self.old.stem() || is_also_code(),
            LiteralKind::Symbol => {
                self.is_edited(atom.span)
                    && !is_also_code()
                    && procedural_macro(&document.forms_around(atom.span)).is_some()
            }
            _ => false,
        }
    }
}

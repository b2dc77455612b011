//! Renames a definition or an alias, with everything that takes its name from it.
//!
//! A rename must keep the program's meaning. One that would change it is refused, and each place
//! where it might is returned as a [`Doubt`], for the user to decide on.
//!
//! `plan` finds the occurrences that the expander resolved, and `affected` the code to examine.
//! `unexpanded`, `reflection`, `labels` and `parameters` look there for other uses of the name.
//! Last, `dry_run` expands the renamed code and compares it with the old.

mod affected;
mod comments;
mod configurations;
mod declarations;
mod dry_run;
mod labels;
mod name_source;
mod parameters;
mod plan;
mod quotation;
mod reflection;
mod unexpanded;

use stklos_core::Symbol;
use stklos_core::source::{ColumnUnit, Source, Span};
use stklos_core::syntax::{Syntax, parse};

use self::affected::AffectedCode;
use self::plan::Plan;
use super::Cursor;
use crate::edit::{Edit, place_order};
use crate::workspace::Workspace;

/// How many doubts a refusal spells out.
const MOST_LISTED: usize = 5;

/// Why a rename is refused, in a sentence for the user.
pub type Refusal = String;

pub struct Proposal {
    /// The edits that are sure, in the order of their places.
    pub edits: Vec<Edit>,
    pub doubts: Vec<Doubt>,
}

/// A place where the rename may change what the program does.
pub struct Doubt {
    pub span: Span,
    /// It starts with the file, the line and the column.
    pub message: String,
    /// What to replace by the new name, if the place does mean the binding.
    pub edit: Option<Span>,
}

/// What the steps of a rename have found, beyond the sites that the expander resolved.
#[derive(Default)]
struct Findings {
    spans: Vec<Span>,
    doubts: Vec<Doubt>,
}

impl Findings {
    fn doubt(&mut self, workspace: &mut Workspace, span: Span, edit: Option<Span>, reason: &str) {
        let edit = edit.filter(|edit| workspace.is_editable(edit.file));
        self.doubts.push(Doubt { span, message: at(workspace, span, reason), edit });
    }
}

impl Proposal {
    /// For a client that cannot ask the user, a doubt is a reason to refuse.
    pub fn into_sure_edits(self) -> Result<Vec<Edit>, Refusal> {
        if self.doubts.is_empty() { Ok(self.edits) } else { Err(self.summary()) }
    }

    /// The first doubts, one to a line.
    pub fn summary(&self) -> String {
        let listed = self.doubts.iter().take(MOST_LISTED).map(|doubt| doubt.message.clone());
        let others = self.doubts.len().saturating_sub(MOST_LISTED);
        let lines: Vec<_> =
            listed.chain((others > 0).then(|| format!("and {others} more"))).collect();
        lines.join("\n")
    }
}

/// The part of the name at the cursor that a rename would replace: an import's prefix stays.
pub fn prepare(workspace: &mut Workspace, cursor: Cursor) -> Result<Span, Refusal> {
    let Plan { target, source, .. } = Plan::first(workspace, cursor)?.checked()?;
    Ok(source.stem_within(target.span, target.name))
}

pub fn rename(workspace: &mut Workspace, cursor: Cursor, name: &str) -> Result<Proposal, Refusal> {
    workspace.poll_disk();
    let first = Plan::first(workspace, cursor)?.checked()?;
    let parsed = parse(&Source::new(cursor.file, name), workspace.document(cursor.file).options);
    let is_whole = |form: &&Syntax| form.span.range() == (0..name.len());
    let new = parsed.forms.first().filter(is_whole).and_then(Syntax::as_symbol);
    let new = new.filter(|_| parsed.errors.is_empty());
    let new = new.ok_or_else(|| format!("`{name}` is not an identifier"))?;
    if new == first.source.stem {
        return Ok(Proposal { edits: Vec::new(), doubts: Vec::new() });
    }

    let (affected, plan) = with_affected_code(workspace, first, new)?;
    plan.check_generics(workspace, new)?;
    let mut findings = Findings::default();
    findings.spans.extend(plan.sites.iter().map(|it| plan.source.stem_within(it.span, it.name)));
    findings.spans.extend(comments::mentions(workspace, &plan));
    unexpanded::check(workspace, &affected, &plan, new, &mut findings);
    reflection::check(workspace, &affected, &plan, new, &mut findings);
    labels::check(workspace, &affected, &plan, &mut findings);
    parameters::check(workspace, &affected, &plan, new, &mut findings)?;
    findings.spans.sort_by_key(|span| place_order(*span));
    findings.spans.dedup();
    let edits: Vec<Edit> =
        findings.spans.iter().map(|&span| Edit { span, text: name.into() }).collect();
    dry_run::check(workspace, &affected, &plan, (&edits, new), &mut findings)?;

    let Findings { spans, mut doubts } = findings;
    doubts.retain(|doubt| doubt.edit.is_none_or(|edit| !spans.contains(&edit)));
    doubts.sort_by_key(|doubt| place_order(doubt.span));
    doubts.dedup_by_key(|doubt| doubt.span);
    Ok(Proposal { edits, doubts })
}

/// Gathers the affected code and plans again, until no new file turns up: another `cond-expand`
/// clause may lead to a binding in other files.
fn with_affected_code(
    workspace: &mut Workspace,
    mut plan: Plan,
    new: Symbol,
) -> Result<(AffectedCode, Plan), Refusal> {
    let mut known_files = plan.files();
    loop {
        let (affected, known) =
            (AffectedCode::of(workspace, &plan, &known_files, new), known_files.len());
        plan = Plan::new(workspace, plan.target, &affected.units_by_configuration())?;
        known_files.extend(plan.files());
        if known_files.len() == known {
            return Ok((affected, plan.checked()?));
        }
    }
}

/// A message about a place, as `lib/a.sld:3:7: message`.
pub(super) fn at(workspace: &mut Workspace, span: Span, message: &str) -> String {
    let document = workspace.document(span.file);
    let position = document.lines().position(span.start as usize, ColumnUnit::Characters);
    let within_root =
        workspace.roots().iter().find_map(|it| span.file.path().strip_prefix(it).ok());
    let path = within_root.unwrap_or(span.file.relative_path()).display();
    format!("{path}:{}:{}: {message}", position.line + 1, position.column + 1)
}

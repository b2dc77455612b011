//! Adds, removes or moves a parameter, in the definition and in every call.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use stklos_core::analysis::{Definition, Role};
use stklos_core::ir::Constant;
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::draft::Draft;
use super::meaning::Meaning;
use super::term::{Kind, Term, Variable};
use super::text::{edited, removal, reorder};
use crate::document::{Document, descendants, head_of};
use crate::edit::Edit;
use crate::features::Cursor;
use crate::features::actions::{Action, ActionKind, Effect};
use crate::features::resolve::{self, BindingId, Site};
use crate::unit::Unit;
use crate::workspace::Workspace;

/// With calls in more units, the check waits until the user has chosen the action, if it may.
const MOST_UNITS_AT_ONCE: usize = 4;

#[derive(Clone, Copy)]
enum Change {
    /// Calls pass `#f` for it.
    Append,
    Remove(usize),
    /// Exchanges this one and the next.
    Swap(usize),
}

/// A procedure, and all that uses it.
struct Callers<'a> {
    definition: Arc<Definition>,
    header: &'a Syntax,
    /// The names in its calls.
    operators: Vec<Span>,
    units: Vec<Arc<Unit>>,
}

pub fn changes(context: &Context, may_defer: bool) -> Option<Vec<Action>> {
    let [.., form, header, word] = context.around[..] else { return None };
    let (name, parameters) = header.as_list()?.split_first()?;
    if context.special_form(form) != "define"
        || form.children()[1].span != header.span
        || header.children().iter().any(|it| it.as_symbol().is_none())
    {
        return None;
    }
    let text = context.document.text_of(word.span);
    let mut changes = Vec::new();
    match parameters.iter().position(|it| it.span == word.span) {
        None => changes.push((format!("Add a parameter to `{text}`"), Change::Append)),
        Some(index) => {
            if index > 0 {
                changes.push((format!("Move `{text}` to the left"), Change::Swap(index - 1)));
            }
            if index + 1 < parameters.len() {
                changes.push((format!("Move `{text}` to the right"), Change::Swap(index)));
            }
            let mentions =
                descendants(form.children()).filter(|it| it.as_symbol() == word.as_symbol());
            if mentions.count() == 1 {
                changes.push((format!("Remove the parameter `{text}`"), Change::Remove(index)));
            }
        }
    }
    changes.first()?;
    let new_name = context.fresh_name("parameter");
    let workspace = &mut context.workspace.borrow_mut();
    let callers = Callers::find(workspace, name, header)?;
    let actions = changes.into_iter().filter_map(|(title, change)| {
        let effect = match may_defer && callers.units.len() > MOST_UNITS_AT_ONCE {
            true => Effect::Deferred,
            false => Effect::Edits(callers.change(workspace, change, &new_name)?),
        };
        Some(Action { title, kind: ActionKind::Rewrite, effect })
    });
    Some(actions.collect())
}

impl<'a> Callers<'a> {
    /// `None` if the procedure is used other than by calls that can be edited.
    fn find(workspace: &mut Workspace, name: &Syntax, header: &'a Syntax) -> Option<Callers<'a>> {
        let target = resolve::name_at(workspace, Cursor::at_start_of(name.span))?;
        let mut units = resolve::units_for(workspace, &target);
        let sites = resolve::sites(workspace, &units, BindingId::of(&target.definition));
        if units.iter().any(|unit| has_unexplained_mention(workspace, unit, &sites)) {
            return None;
        }
        let mut operators = Vec::new();
        for &Site { span, role, .. } in &sites {
            match role {
                Role::Definition if span == name.span => {}
                Role::Export | Role::ExportAlias | Role::Import | Role::ImportAlias => {}
                Role::Reference if workspace.is_editable(span.file) => {
                    let document = workspace.document(span.file);
                    let call = call_at(&document, span)?;
                    operators
                        .push((call.children().len() == header.children().len()).then_some(span)?);
                }
                _ => return None,
            }
        }
        operators.dedup();
        let is_edited = |span: &Span| *span == name.span || operators.contains(span);
        units
            .retain(|unit| sites.iter().any(|it| it.unit.root == unit.root && is_edited(&it.span)));
        // A search that was cancelled has missed some units.
        let is_whole = !workspace.cancelled.load(std::sync::atomic::Ordering::Relaxed);
        is_whole.then_some(Callers { definition: target.definition, header, operators, units })
    }

    fn change(&self, workspace: &mut Workspace, change: Change, name: &str) -> Option<Vec<Edit>> {
        let home = workspace.document(self.header.span.file);
        let header = change.edit(&home, self.header, name, &[]);
        let mut edits: Vec<Edit> =
            doc_comment_edit(&home, self.header.span, &header).into_iter().collect();
        edits.push(header);
        // From the last, so that a call in an argument is edited before the call around it.
        for operator in self.operators.iter().rev() {
            let document = workspace.document(operator.file);
            let edit = change.edit(&document, call_at(&document, *operator)?, "#f", &edits);
            edits.retain(|inner| !edit.span.contains(inner.span));
            edits.push(edit);
        }
        let draft = Draft::new(workspace, edits)?;
        for unit in &self.units {
            let mut expected = Draft::default().meaning(workspace, unit)?;
            let id = BindingId::of(&self.definition);
            let procedure = expected.variable(|it| BindingId::of(it) == id)?;
            change.apply(&mut expected, procedure)?;
            let after = draft.meaning(workspace, unit)?;
            if after.facts.error_count > expected.facts.error_count
                || !after.is_equivalent(&expected)
            {
                return None;
            }
        }
        Some(draft.into_edits(workspace))
    }
}

fn call_at(document: &Document, operator: Span) -> Option<&Syntax> {
    let [.., call, _] = document.forms_around(operator)[..] else { return None };
    (call.as_list()?.first()?.span == operator).then_some(call)
}

/// Whether the procedure's name stands where the expander has not resolved it, as in a clause of
/// `cond-expand` that is not taken. That may be a call. A lone quoted name is not one.
fn has_unexplained_mention(workspace: &mut Workspace, unit: &Unit, sites: &[Site]) -> bool {
    let names: FxHashSet<_> = sites.iter().map(|site| site.name).collect();
    unit.files.iter().any(|&file| {
        let document = workspace.document(file);
        if !names.iter().any(|name| document.text().contains(name.stem())) {
            return false;
        }
        let occurrences = unit.analysis.occurrences.iter().filter(|it| names.contains(&it.name));
        let mut known: FxHashSet<Span> = occurrences.map(|it| it.span).collect();
        let unbound: FxHashSet<Span> = unit.analysis.unbound.iter().map(|it| it.span).collect();
        let quotations = document.all_forms().filter(|form| head_of(form) == "quote");
        known.extend(quotations.flat_map(Syntax::children).map(|it| it.span));
        let libraries: Vec<Span> = resolve::library_names(unit).map(|it| it.1).collect();
        let mentions =
            document.all_forms().filter(|it| it.as_symbol().is_some_and(|it| names.contains(&it)));
        mentions
            .filter(|it| libraries.iter().all(|library| !library.contains(it.span)))
            .any(|it| !known.contains(&it.span) || unbound.contains(&it.span))
    })
}

/// Changes the call shape in a `<doc>` block, if it is written as the definition's is.
fn doc_comment_edit(document: &Document, header: Span, edit: &Edit) -> Option<Edit> {
    let old = document.text_of(header);
    let comments = document.parsed().comments.iter().rev().filter(|it| it.end <= header.start);
    let mut blocks = comments.filter(|it| document.text_of(**it).contains("<doc"));
    let block = blocks.next()?;
    let start = block.start as usize + document.text_of(*block).find(&format!("* {old}"))? + 2;
    let text = edited(document, header, std::slice::from_ref(edit));
    Some(Edit { span: document.span(start..start + old.len()), text })
}

impl Change {
    /// The edit of a call or of the definition's header. It takes in those of `inner` that it covers.
    fn edit(self, document: &Document, list: &Syntax, appended: &str, inner: &[Edit]) -> Edit {
        let items = list.children();
        match self {
            Change::Append => {
                let last = items[items.len() - 1].span;
                Edit { span: last, text: format!("{} {appended}", edited(document, last, inner)) }
            }
            Change::Remove(index) => removal(document, items[index + 1].span),
            Change::Swap(index) => {
                let mut order: Vec<usize> = (0..items.len() - 1).collect();
                order.swap(index, index + 1);
                reorder(document, list, &order, inner)
            }
        }
    }

    /// Makes the change to the IR, unless it would drop an effect or exchange two.
    fn apply(self, meaning: &mut Meaning, procedure: Variable) -> Option<()> {
        let Meaning { term, facts } = meaning;
        let calls = term.descendants().filter(|it| it.callee() == Some(procedure));
        let is_safe = |call: &&Term| {
            let effects = |index: usize| call.parts.get(index).map(|it| facts.effects(it));
            match self {
                Change::Append => true,
                Change::Remove(index) => effects(index).is_some_and(|it| it.can_be_dropped()),
                Change::Swap(index) => {
                    effects(index).zip(effects(index + 1)).is_some_and(|(a, b)| a.commutes_with(b))
                }
            }
        };
        if calls.filter(is_safe).count() != term.count_references(procedure) {
            return None;
        }
        term.rewrite(&mut |term| {
            if term.callee() == Some(procedure) {
                let operator = term.parts.pop();
                self.rearrange(&mut term.parts, Term::atom(Constant::Boolean(false)));
                term.parts.extend(operator);
            } else if term.kind == Kind::Bind(procedure)
                && let Kind::Lambda { parameters, .. } = &mut term.parts[0].kind
            {
                self.rearrange(parameters, Variable::Local(facts.local_count));
            }
        });
        Some(())
    }

    fn rearrange<T>(self, items: &mut Vec<T>, appended: T) {
        match self {
            Change::Append => items.push(appended),
            Change::Remove(index) if index < items.len() => drop(items.remove(index)),
            Change::Swap(index) if index + 1 < items.len() => items.swap(index, index + 1),
            _ => {}
        }
    }
}

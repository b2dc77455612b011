//! Sorts the import sets of each `import`.

use rustc_hash::FxHashSet;
use stklos_core::analysis::Import;
use stklos_core::ir::Intrinsic;
use stklos_core::source::FileId;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::draft::Draft;
use super::meaning::Facts;
use super::term::{Kind, Term};
use super::text::reorder;
use crate::document::head_of;
use crate::edit::Edit;
use crate::features::actions::{Action, ActionKind};
use crate::workspace::Workspace;

pub fn sort(context: &Context) -> Option<Action> {
    let (unit, document) = (context.unit, context.document);
    let imports: Vec<&Import> = unit.analysis.modules.iter().flat_map(|it| &it.imports).collect();
    // Where two imports clash, the later one wins. The removal of unused imports is an action of the
    // same kind, and an editor that makes both on saving would make edits that overlap.
    if imports.iter().any(|import| !import.clashes.is_empty())
        || unit.diagnostics.iter().any(|it| it.code == "unused-import" && it.fix.is_some())
        || unit.faults().next().is_some()
    {
        return None;
    }
    let declarations = document.all_forms().filter(|form| head_of(form) == "import");
    let edits: Vec<Edit> = declarations.filter_map(|it| sorted(context, it, &imports)).collect();
    let before = edits.first().and_then(|_| context.before())?;
    let edits = context.check(edits, |after| {
        after.is_equivalent(before) && after.facts.passed_on == before.facts.passed_on
    })?;
    Some(Action::edits("Sort imports".to_owned(), ActionKind::OrganizeImports, edits))
}

/// `None` if the declaration is sorted already, or if libraries would then run in another order.
fn sorted(context: &Context, declaration: &Syntax, imports: &[&Import]) -> Option<Edit> {
    let sets = declaration.as_list()?[1..].iter();
    let sets = sets.map(|set| imports.iter().copied().find(|import| import.span == set.span));
    let sets: Vec<&Import> = sets.collect::<Option<_>>()?;
    let mut order: Vec<usize> = (0..sets.len()).collect();
    order.sort_by_key(|&index| sort_key(sets[index].library.stem()));
    if order.is_sorted() {
        return None;
    }
    let workspace = &mut context.workspace.borrow_mut();
    let active = order.iter().filter(|&&it| acts(workspace, sets[it], &mut FxHashSet::default()));
    active.is_sorted().then(|| reorder(context.document, declaration, &order, &[]))
}

/// The `scheme` and `stklos` libraries, then the SRFIs by number, then the others.
fn sort_key(library: &str) -> (usize, Vec<Result<u64, &str>>) {
    const FIRST: [&str; 3] = ["scheme", "stklos", "srfi"];
    let rank = FIRST.iter().position(|it| library.split('/').next() == Some(it));
    let parts = library.split('/').map(|part| part.parse().map_err(|_| part));
    (rank.unwrap_or(FIRST.len()), parts.collect())
}

/// Whether loading the library, or one that it imports, may do more than make definitions.
fn acts(workspace: &mut Workspace, import: &Import, seen: &mut FxHashSet<FileId>) -> bool {
    let file = import.definition.map(|span| span.file);
    let Some(file) = file.filter(|it| it.standard_name().is_none() && seen.insert(*it)) else {
        return false;
    };
    let unit = workspace.unit(file);
    let mut imports = unit.analysis.modules.iter().flat_map(|module| &module.imports);
    Draft::default().meaning(workspace, &unit).is_none_or(|it| term_acts(&it.facts, &it.term))
        || imports.any(|import| acts(workspace, import, seen))
}

fn term_acts(facts: &Facts, term: &Term) -> bool {
    // The primitives that `define-record-type` calls.
    let is_harmless = |callee| {
        use Intrinsic::*;
        matches!(
            facts.primitives.get(&callee).and_then(|it| it.intrinsic),
            Some(
                MakeRecordType
                    | RecordConstructor
                    | RecordPredicate
                    | RecordAccessor
                    | RecordModifier
            )
        )
    };
    let own = match term.kind {
        Kind::Lambda { .. } => return false,
        Kind::Call => facts.own_effects(term).acts && !term.callee().is_some_and(is_harmless),
        Kind::Assign(_) => true,
        _ => false,
    };
    own || term.parts.iter().any(|part| term_acts(facts, part))
}

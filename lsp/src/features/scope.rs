//! The names that are visible at a place.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::{Definition, ModuleFacts};
use stklos_core::source::Span;
use stklos_core::{Symbol, sym};

use crate::fuzzy::typo_distance;
use crate::unit::Unit;
use crate::workspace::Workspace;

#[derive(Clone)]
pub struct Visible {
    pub name: Symbol,
    pub definition: Arc<Definition>,
    pub nearness: Nearness,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Nearness {
    Local,
    Module,
    Imported,
    BuiltIn,
    NotImported,
}

pub fn look_up(
    workspace: &mut Workspace,
    unit: &Unit,
    place: Span,
    name: Symbol,
) -> Option<Visible> {
    visible(workspace, unit, place, |candidate| candidate == name).pop()
}

/// The visible names that `is_wanted` accepts, nearest first. What is shadowed is left out.
pub fn visible(
    workspace: &mut Workspace,
    unit: &Unit,
    place: Span,
    is_wanted: impl Fn(Symbol) -> bool,
) -> Vec<Visible> {
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut offer = |name: Symbol, definition: &Arc<Definition>, nearness| {
        if name.is_interned() && is_wanted(name) && seen.insert(name) {
            found.push(Visible { name, definition: definition.clone(), nearness });
        }
    };
    for place in unit.inclusion_chain(place) {
        let mut scopes: Vec<_> =
            unit.analysis.scopes.iter().filter(|scope| scope.span.contains(place)).collect();
        scopes.reverse();
        scopes.sort_by_key(|scope| scope.span.end - scope.span.start);
        for &index in scopes.iter().flat_map(|scope| &scope.definitions) {
            let definition = unit.definition(index);
            if !definition.is_generated {
                offer(definition.name, definition, Nearness::Local);
            }
        }
    }
    let here = unit.module_at(place);
    let sees_builtins = here.is_none_or(|module| module.sees_builtins);
    let names = [here.map(|module| module.name), sees_builtins.then(|| sym!("STklos"))];
    for module in names.into_iter().flatten().flat_map(|name| parts_of_module(unit, name)) {
        for definition in module.definitions.iter().map(|&index| unit.definition(index)) {
            offer(definition.name, definition, Nearness::Module);
        }
        for &(name, index) in &module.other_imports {
            offer(name, unit.definition(index), Nearness::Imported);
        }
        for import in &module.imports {
            let mut names = import.names.iter().filter(|(local, _)| is_wanted(*local)).peekable();
            let interface = names.peek().and_then(|_| workspace.imported(unit, import));
            let exports: FxHashMap<Symbol, &Arc<Definition>> =
                interface.iter().flat_map(|it| &it.exports).map(|(name, it)| (*name, it)).collect();
            for (local, definition) in names.filter_map(|it| Some((it.0, *exports.get(&it.1)?))) {
                offer(local, definition, Nearness::Imported);
            }
        }
    }
    if sees_builtins && let Some(builtins) = workspace.interface(unit, sym!("SCHEME")) {
        for (name, definition) in &builtins.exports {
            offer(*name, definition, Nearness::BuiltIn);
        }
    }
    found
}

/// The visible names of which `name` may be a misspelling, the likeliest first.
pub fn similar_names(
    workspace: &mut Workspace,
    unit: &Unit,
    name: Symbol,
    place: Span,
) -> Vec<Symbol> {
    let distance = |other: Symbol| typo_distance(name.stem(), other.stem());
    let mut similar = visible(workspace, unit, place, |other| distance(other).is_some());
    similar.retain(|it| it.nearness <= Nearness::Module || !it.name.stem().starts_with('%'));
    similar.sort_by_key(|it| (distance(it.name), it.nearness, it.name.stem()));
    similar.into_iter().map(|it| it.name).collect()
}

/// The parts of a module in the unit. There are several if `select-module` enters it more than
/// once.
fn parts_of_module(unit: &Unit, name: Symbol) -> impl Iterator<Item = &ModuleFacts> {
    unit.analysis.modules.iter().filter(move |module| module.name == name)
}

//! A file's outline, and the search for symbols in the workspace.

use rustc_hash::FxHashSet;
use stklos_core::analysis::{Definition, DefinitionKind};
use stklos_core::source::{FileId, Span};

use super::implementations;
use crate::fuzzy::match_kind;
use crate::shape::Shape;
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

const MOST_MATCHES: usize = 500;

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    pub detail: Option<String>,
    /// The library that holds it.
    pub container: Option<String>,
    pub name_span: Span,
    /// It holds `name_span`.
    pub form: Span,
    pub children: Vec<Symbol>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum SymbolKind {
    Library,
    Method,
    /// The top level of a file, as a caller.
    File,
    Binding(DefinitionKind),
}

impl Symbol {
    pub(super) fn new(name: String, kind: SymbolKind, name_span: Span, form: Span) -> Symbol {
        Symbol { name, kind, detail: None, container: None, name_span, form, children: Vec::new() }
    }

    pub(super) fn of(definition: &Definition, name_span: Span, form: Span) -> Symbol {
        let name = definition.name.to_string();
        let module = definition.module.filter(|module| module.stem() != "STklos");
        Symbol {
            detail: definition.signatures.first().map(|signature| Shape::write(&name, signature)),
            container: module.map(library_label),
            ..Symbol::new(name, SymbolKind::Binding(definition.kind), name_span, form)
        }
    }

    fn is_type(&self) -> bool {
        matches!(self.kind, SymbolKind::Binding(DefinitionKind::RecordType | DefinitionKind::Class))
    }

    fn of_written(definition: &Definition) -> Option<Symbol> {
        let name = definition.span?;
        Some(Symbol::of(
            definition,
            name,
            definition.form.filter(|it| it.contains(name)).unwrap_or(name),
        ))
    }
}

/// The libraries, definitions, methods and inner procedures of a file, nested as they are written.
pub fn outline(workspace: &mut Workspace, file: FileId) -> Vec<Symbol> {
    let unit = workspace.unit(file);
    let inner = unit.analysis.definitions.iter().filter(|definition| {
        let is_callable =
            matches!(definition.kind, DefinitionKind::Procedure | DefinitionKind::Macro);
        definition.module.is_none() && !definition.is_generated && is_callable
    });
    let mut symbols: Vec<Symbol> = top_level(&unit, |_| true).collect();
    symbols.extend(inner.filter_map(|definition| Symbol::of_written(definition)));
    let methods = implementations::methods(workspace, &unit);
    // The first method may be what defines its generic.
    symbols.retain(|symbol| methods.iter().all(|method| method.form != symbol.form));
    symbols.extend(methods);
    symbols.retain(|symbol| symbol.form.file == file && !symbol.name.trim().is_empty());
    symbols.sort_by_key(|it| {
        (it.form.start, std::cmp::Reverse(it.form.end), !it.is_type(), it.name_span.start)
    });
    let mut roots: Vec<Symbol> = Vec::new();
    symbols.into_iter().for_each(|symbol| nest(&mut roots, symbol));
    roots
}

fn nest(mut siblings: &mut Vec<Symbol>, symbol: Symbol) {
    let holds = |parent: &Symbol| {
        parent.form.contains(symbol.form) && (parent.form != symbol.form || parent.is_type())
    };
    while siblings.last().is_some_and(holds) {
        let last = siblings.len() - 1;
        siblings = &mut siblings[last].children;
    }
    siblings.push(symbol);
}

/// The libraries of a unit, and their definitions.
fn top_level(unit: &Unit, is_wanted: impl Fn(&str) -> bool + Copy) -> impl Iterator<Item = Symbol> {
    let modules = unit.analysis.modules.iter();
    let libraries = modules.clone().filter_map(move |module| {
        let name = module.name_span.filter(|name| module.span.contains(*name))?;
        let label = Some(library_label(module.name)).filter(|label| is_wanted(label))?;
        Some(Symbol::new(label, SymbolKind::Library, name, module.span))
    });
    let mut seen = FxHashSet::default();
    let indexes = modules.flat_map(|module| &module.definitions);
    let definitions =
        indexes.filter(move |&&it| is_wanted(unit.definition(it).name.stem()) && seen.insert(it));
    let definitions =
        definitions.map(|&index| unit.definition(index)).filter(|it| it.name.is_interned());
    let symbols = libraries.chain(definitions.filter_map(|it| Symbol::of_written(it)));
    symbols.filter(|symbol| unit.covers(symbol.form.file))
}

/// The workspace's libraries and top-level definitions that fit `query`, the best first.
pub fn search(workspace: &mut Workspace, query: &str) -> Vec<Symbol> {
    workspace.settle();
    let units = workspace.units();
    let is_wanted = |name: &str| match_kind(query, name).is_some();
    let mut symbols: Vec<Symbol> = units.iter().flat_map(|it| top_level(it, is_wanted)).collect();
    let mut seen = FxHashSet::default();
    symbols.retain(|symbol| seen.insert((symbol.name_span, symbol.name.clone())));
    symbols.sort_by_cached_key(|symbol| (match_kind(query, &symbol.name), symbol.name.len()));
    symbols.truncate(MOST_MATCHES);
    symbols
}

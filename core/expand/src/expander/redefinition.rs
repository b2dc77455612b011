//! Expanding a form that replaces definitions of a running program.
//!
//! Linked code holds the addresses of variables. So a library that is defined again keeps its
//! module and its variables, and its importers, which hold its macros, are given the new ones.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_ir::Expr;
use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;

use super::Expander;
use crate::binding::{Binding, Denotation, Entry, Export, Fallback, Module, Variable};

/// These work in any module, even a library that has not imported them.
const TOOL_FORMS: [&str; 8] = [
    "import",
    "export",
    "define-library",
    "define-module",
    "select-module",
    "require-feature",
    "trace",
    "untrace",
];

/// What a form has changed.
#[derive(Default)]
pub struct Changes {
    pub defined: Vec<Rc<Variable>>,
    pub replaced: Vec<Replacement>,
    pub shadowed: Vec<Shadowing>,
    /// The variables that a library had, and no longer defines.
    pub dropped: Vec<Rc<Variable>>,
}

/// A name has a new binding, which code that is compiled already does not use.
pub struct Replacement {
    pub name: Symbol,
    pub old: Binding,
    pub new: Binding,
    /// Its whole library was defined again, so only importers can have old code.
    pub is_whole_library: bool,
}

/// A module has defined a name that it had from an import, from its parent or as a built-in.
pub struct Shadowing {
    pub module: Rc<Module>,
    pub name: Symbol,
    /// It is also the new binding, if the module had its own copy of a built-in.
    pub old: Binding,
}

#[derive(Default)]
pub(super) struct Redefinition {
    pub(super) changes: Changes,
    snapshots: Vec<Snapshot>,
}

/// A module as it was before the form.
struct Snapshot {
    module: Rc<Module>,
    table: FxHashMap<Symbol, Entry>,
    /// The names that it defined. Its variables are shared, so they cannot tell that later.
    defined: FxHashSet<Symbol>,
    library: Option<LibrarySnapshot>,
}

/// The rest of a library that has been emptied, to be defined again.
struct LibrarySnapshot {
    exported: Vec<(Symbol, Denotation)>,
    exports: Vec<Export>,
    imports: Vec<Symbol>,
    fallback: Fallback,
    syntax_form: Option<Symbol>,
    placeholders: FxHashMap<Symbol, Rc<Variable>>,
}

impl Entry {
    pub fn binding(&self) -> Option<&Binding> {
        if let Denotation::Bound(binding) = &self.denotation { Some(binding) } else { None }
    }

    fn own_binding(&self) -> Option<&Binding> {
        self.binding().filter(|_| !self.is_imported)
    }

    pub fn holds(&self, binding: &Binding) -> bool {
        self.binding().is_some_and(|own| own.identity() == binding.identity())
    }
}

/// Not those of a module's copies of built-ins.
fn defined_names(table: &FxHashMap<Symbol, Entry>) -> impl Iterator<Item = Symbol> {
    table.iter().filter_map(|(&name, entry)| match entry.own_binding()? {
        Binding::Variable(variable) if !variable.is_redefined.get() => None,
        _ => Some(name),
    })
}

impl Snapshot {
    /// After a faulty form, so that it costs no working library or macro.
    fn restore(self) {
        let Snapshot { module, table, library, .. } = self;
        let Some(library) = library else {
            let macros =
                table.into_iter().filter(|(_, it)| matches!(it.binding(), Some(Binding::Macro(_))));
            return module.table.borrow_mut().extend(macros);
        };
        module.table.replace(table);
        module.exports.replace(library.exports);
        module.imports.replace(library.imports);
        module.fallback.replace(library.fallback);
        module.syntax_form.set(library.syntax_form);
        module.placeholders.replace(library.placeholders);
    }

    /// The module's own names that were macros, or have become macros.
    fn replaced_syntax(&self) -> impl Iterator<Item = Replacement> {
        self.table.iter().filter_map(|(&name, entry)| {
            let (old, now) = (entry.own_binding()?, self.module.entry(name)?);
            let new = now.own_binding().filter(|new| !entry.holds(new))?;
            let is_replaced = match old {
                // Another name for a macro does not own it.
                Binding::Macro(old) => old.name == name && old.module == Some(self.module.name),
                Binding::Variable(old) => {
                    old.is_redefined.get() && matches!(new, Binding::Macro(_))
                }
                Binding::Local(_) => false,
            };
            let is_whole_library = self.library.is_some();
            is_replaced.then(|| Replacement {
                name,
                old: old.clone(),
                new: new.clone(),
                is_whole_library,
            })
        })
    }
}

impl Expander<'_> {
    /// As `expand_to_run`, for a form that may define again what the program already uses.
    pub fn expand_to_redefine(&mut self, form: &Syntax, module: &Rc<Module>) -> (Expr, Changes) {
        self.redefinition = Some(Box::default());
        self.take_snapshot(module, None);
        let form = self.with_tool_forms(form, module);
        let code = self.expand_to_run(&form, module);
        let Redefinition { mut changes, snapshots } = *self.redefinition.take().unwrap_or_default();
        if self.outcome.fatal.is_some() || !self.outcome.diagnostics.is_empty() {
            snapshots.into_iter().rev().for_each(Snapshot::restore);
            return (code, Changes::default());
        }
        for snapshot in &snapshots {
            self.note_shadowings(snapshot, &mut changes);
            self.update_importers(snapshot, &mut changes);
        }
        (code, changes)
    }

    fn with_tool_forms(&mut self, form: &Syntax, module: &Rc<Module>) -> Syntax {
        if let Some([head, operands @ ..]) = form.as_list()
            && let Some(name) = head.as_symbol().filter(|it| TOOL_FORMS.contains(&it.stem()))
            && self.host.peek(module, name).is_none()
        {
            return self.builtin_form(form.span, name, operands.iter().cloned());
        }
        form.clone()
    }

    fn take_snapshot(&mut self, module: &Rc<Module>, library: Option<LibrarySnapshot>) {
        if let Some(redefinition) = &mut self.redefinition {
            let table = module.table.borrow().clone();
            let (module, defined) = (module.clone(), defined_names(&table).collect());
            redefinition.snapshots.push(Snapshot { module, table, defined, library });
        }
    }

    fn note_shadowings(&mut self, snapshot: &Snapshot, changes: &mut Changes) {
        let Snapshot { module, table, defined, library: None } = snapshot else { return };
        let mut names = Vec::from_iter(defined_names(&module.table.borrow()));
        names.retain(|name| !defined.contains(name));
        names.sort_by_key(|name| name.stem());
        for name in names {
            let old = match (table.get(&name), module.parent()) {
                (Some(entry), _) => Some(entry.denotation.clone()),
                (None, Some(parent)) => self.host.peek(&parent, name),
                (None, None) => (module.sees_builtins() && self.host.is_builtin(name))
                    .then_some(Denotation::Builtin(name)),
            };
            let old = old.and_then(|old| self.host.binding_of(&old));
            changes.shadowed.extend(old.map(|old| Shadowing { module: module.clone(), name, old }));
        }
    }

    /// The module that a `define-library` or a `define-module` is to change, if it exists.
    pub(super) fn reopen(&mut self, name: Symbol, is_library: bool) -> Option<Rc<Module>> {
        self.redefinition.as_ref()?;
        let module = self.host.modules().find(name).filter(|it| it.is_library == is_library)?;
        if !is_library {
            self.take_snapshot(&module, None);
            return Some(module);
        }
        if module.span?.file.standard_name().is_some() {
            return None;
        }
        let library = LibrarySnapshot {
            exported: self.host.exports_of(&module),
            exports: module.exports.take(),
            imports: module.imports.take(),
            fallback: module.fallback.replace(Fallback::Imports),
            syntax_form: module.syntax_form.take(),
            placeholders: module.placeholders.borrow().clone(),
        };
        self.take_snapshot(&module, Some(library));
        // Each variable becomes a placeholder, which its new definition will take over. Names that
        // macros introduced stay, since their next expansion makes others.
        let hidden = module.hidden.borrow().values().copied().collect::<FxHashSet<_>>();
        for (key, entry) in module.table.borrow_mut().extract_if(|key, _| !hidden.contains(key)) {
            if let Some(Binding::Variable(variable)) = entry.own_binding() {
                module.placeholders.borrow_mut().insert(key, variable.clone());
            }
        }
        Some(module)
    }

    fn update_importers(&mut self, snapshot: &Snapshot, changes: &mut Changes) {
        let registry = self.host.modules();
        let modules: Vec<_> =
            registry.by_name.values().chain([&registry.global]).cloned().collect();
        for replacement in snapshot.replaced_syntax().collect::<Vec<_>>() {
            for module in &modules {
                let mut table = module.table.borrow_mut();
                for entry in table.values_mut().filter(|it| it.holds(&replacement.old)) {
                    entry.denotation = Denotation::Bound(replacement.new.clone());
                }
            }
            changes.replaced.push(replacement);
        }
        let Snapshot { module: library, library: Some(before), table, .. } = snapshot else {
            return;
        };
        let unclaimed = library.placeholders.borrow().clone().into_iter();
        changes.dropped.extend(unclaimed.filter(|(key, _)| table.contains_key(key)).map(|it| it.1));
        let importers = modules.iter().filter(|it| it.imports.borrow().contains(&library.name));
        self.update_exports(library, &before.exported, &importers.collect::<Vec<_>>(), changes);
    }

    /// Passes on the exports that are new, or that now stand for another variable.
    fn update_exports(
        &mut self,
        library: &Rc<Module>,
        before: &[(Symbol, Denotation)],
        importers: &[&Rc<Module>],
        changes: &mut Changes,
    ) {
        // Import sets are not kept. A module that has every name is taken to import the whole.
        let has_all = |module: &&&Rc<Module>| before.iter().all(|it| module.entry(it.0).is_some());
        let of_whole: Vec<_> = importers.iter().filter(has_all).collect();
        for (name, denotation) in self.host.exports_of(library) {
            match (before.iter().find(|it| it.0 == name), &denotation) {
                (None, _) => {
                    let lacking = of_whole.iter().filter(|it| it.entry(name).is_none());
                    lacking
                        .for_each(|module| module.import(vec![(name, denotation.clone())], true));
                }
                (Some((_, Denotation::Bound(old))), Denotation::Bound(new))
                    if old.identity() != new.identity() =>
                {
                    let holds_old =
                        |it: &&&Rc<Module>| it.entry(name).is_some_and(|it| it.holds(old));
                    let holders: Vec<_> = importers.iter().filter(holds_old).collect();
                    holders
                        .iter()
                        .for_each(|module| module.import(vec![(name, denotation.clone())], true));
                    if !holders.is_empty() {
                        let (old, new) = (old.clone(), new.clone());
                        changes.replaced.push(Replacement {
                            name,
                            old,
                            new,
                            is_whole_library: true,
                        });
                    }
                }
                _ => {}
            }
        }
    }
}

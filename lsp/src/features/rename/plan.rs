//! Which bindings a rename is about, and where the expander found their names.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use stklos_core::Symbol;
use stklos_core::analysis::{Definition, DefinitionKind, Role};
use stklos_core::source::{FileId, Span};

use super::name_source::{NameSource, NameSources};
use super::{Refusal, affected, at, configurations, quotation};
use crate::features::Cursor;
use crate::features::resolve::{self, BindingId, Site, Target};
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

pub struct Plan {
    pub target: Target,
    pub source: NameSource,
    /// One name in the text can mean several bindings: in a file that two libraries include, or
    /// when each clause of a `cond-expand` defines it. All of them are renamed.
    pub bindings: Vec<Binding>,
    pub sites: Vec<Site>,
    /// Why one of the bindings cannot be renamed.
    obstacle: Option<Refusal>,
}

/// A binding under one of its names.
pub struct Binding {
    pub definition: Arc<Definition>,
    pub source: NameSource,
    /// The sites of the binding under all its names. `sites` has only those under this one.
    pub all_sites: Arc<[Site]>,
    sites: Vec<Site>,
}

impl Plan {
    /// A first plan, which looks only at the `cond-expand` clauses that are taken.
    pub fn first(workspace: &mut Workspace, cursor: Cursor) -> Result<Plan, Refusal> {
        let target = in_inactive_code(workspace, cursor)
            .or_else(|| resolve::name_at(workspace, cursor))
            .ok_or_else(|| at(workspace, cursor.span(), "there is no bound name here"))?;
        let units = resolve::units_for(workspace, &target);
        let mut configurations = vec![units];
        if configurations[0].iter().all(|unit| !Arc::ptr_eq(unit, &target.unit)) {
            configurations.push(vec![target.unit.clone()]);
        }
        Plan::new(workspace, target, &configurations)
    }

    pub fn new(
        workspace: &mut Workspace,
        target: Target,
        configurations: &[Vec<Arc<Unit>>],
    ) -> Result<Plan, Refusal> {
        let mut keys = FxHashSet::from_iter([BindingId::of(&target.definition)]);
        let mut others = names_of(workspace, configurations, &target.definition);
        let has_cursor = |it: &Binding| it.sites.iter().any(|site| site.span == target.span);
        let Some(source) = others.iter().find(|it| has_cursor(it)).map(|it| it.source) else {
            let message = format!("this `{}` is not in code that is compiled", target.name);
            return Err(at(workspace, target.span, &message));
        };
        let mut plan =
            Plan { source, bindings: Vec::new(), sites: Vec::new(), obstacle: None, target };
        let mut spans = FxHashSet::from_iter([plan.target.span]);
        loop {
            let is_joined =
                |it: &mut Binding| it.sites.iter().any(|site| spans.contains(&site.span));
            let joined: Vec<Binding> = others.extract_if(.., is_joined).collect();
            if joined.is_empty() {
                return Ok(plan);
            }
            for binding in joined {
                let obstacle = plan.check(workspace, &binding, &spans).err();
                plan.obstacle = plan.obstacle.or(obstacle);
                spans.extend(binding.sites.iter().map(|site| site.span));
                plan.sites.extend_from_slice(&binding.sites);
                plan.bindings.push(binding);
            }
            for unit in configurations.iter().flatten() {
                let shared = unit.analysis.occurrences.iter().filter(|it| spans.contains(&it.span));
                for definition in shared.map(|it| unit.definition(it.definition)) {
                    if keys.insert(BindingId::of(definition)) {
                        others.extend(names_of(workspace, configurations, definition));
                    }
                }
            }
        }
    }

    pub fn checked(mut self) -> Result<Plan, Refusal> {
        self.obstacle.take().map_or(Ok(self), Err)
    }

    /// The user's files that define or name the bindings.
    pub fn files(&self) -> FxHashSet<FileId> {
        let definitions = self.bindings.iter().filter_map(|it| Some(it.definition.span?.file));
        let sites = self.sites.iter().flat_map(|site| [site.span.file, site.unit.root]);
        definitions.chain(sites).filter(|file| file.standard_name().is_none()).collect()
    }

    /// `define-method` adds to whatever has that name already, such as `initialize` or `length`.
    pub fn check_generics(&self, workspace: &mut Workspace, new: Symbol) -> Result<(), Refusal> {
        let generics =
            self.bindings.iter().filter(|it| it.definition.kind == DefinitionKind::Generic);
        for site in generics.flat_map(|it| &it.sites).filter(|it| it.role == Role::Definition) {
            let Some(module) = site.unit.module_at(site.span) else { continue };
            for name in [site.name, new] {
                let listed = module.imports.iter().flat_map(|it| &it.names).map(|it| it.0);
                let is_imported =
                    listed.chain(module.other_imports.iter().map(|it| it.0)).any(|it| it == name);
                // The generic of another of the user's modules is renamed along with its methods.
                let is_own =
                    name == site.name && self.target.definition.module != Some(module.name);
                if is_imported && !is_own
                    || module.sees_builtins
                        && workspace.session(&site.unit.search_path).is_builtin(name)
                {
                    let message = format!(
                        "a method named `{name}` adds to the procedure that has that name already"
                    );
                    return Err(at(workspace, site.span, &message));
                }
            }
        }
        Ok(())
    }

    pub fn is_local(&self) -> bool {
        self.bindings.iter().all(|it| it.definition.module.is_none())
    }

    /// Whether the binding can be renamed. It shares one of `spans` with those in the plan.
    fn check(
        &self,
        workspace: &mut Workspace,
        binding: &Binding,
        spans: &FxHashSet<Span>,
    ) -> Result<(), Refusal> {
        let Binding { definition, source, sites, .. } = binding;
        let shared = sites.iter().find(|it| spans.contains(&it.span)).unwrap_or(&sites[0]);
        let (name, stem) = (shared.name, self.source.stem);
        let library = definition.module.map(library_label).unwrap_or_default();
        let problem = match definition.span {
            _ if source.alias.is_some() => None,
            Some(span) if workspace.is_editable(span.file) => {
                let is_written = sites.iter().any(|site| site.role == Role::Definition);
                (!is_written).then(|| {
                    format!(
                        "a macro makes up the name `{name}`: change the macro's use, and each use \
                         of the names that it makes, by hand"
                    )
                })
            }
            Some(span) if span.file.standard_name().is_none() => {
                Some(format!("`{name}` is defined by a dependency, in {library}"))
            }
            _ => Some(format!("`{name}` is defined by the standard library, in {library}")),
        };
        if let Some(problem) = problem {
            return Err(at(workspace, shared.span, &problem));
        }
        for site in sites {
            let problem = if !workspace.is_editable(site.span.file) {
                format!("renaming `{name}` would change a dependency")
            } else if source.stem != stem || !site.name.stem().ends_with(stem.stem()) {
                format!("`{stem}` is known here as `{}`, which cannot be traced", site.name)
            } else {
                continue;
            };
            return Err(at(workspace, site.span, &problem));
        }
        Ok(())
    }
}

/// The sites of a binding, grouped by where each takes its name from.
fn names_of(
    workspace: &mut Workspace,
    configurations: &[Vec<Arc<Unit>>],
    definition: &Arc<Definition>,
) -> Vec<Binding> {
    let mut sites = Vec::new();
    for units in configurations {
        sites.extend(resolve::sites(workspace, units, BindingId::of(definition)));
    }
    sites.retain(|site| {
        site.role != Role::Template
            || !quotation::is_data_in_template(&workspace.document(site.span.file), site.span)
    });
    let all_sites: Arc<[Site]> = sites.into();
    let sources = NameSources::new(definition, &all_sites);
    let mut names: Vec<Binding> = Vec::new();
    for site in all_sites.iter() {
        let source = sources.of(site);
        match names.iter_mut().find(|it| it.source == source) {
            Some(binding) => binding.sites.push(site.clone()),
            None => {
                let (definition, all_sites) = (definition.clone(), all_sites.clone());
                names.push(Binding { definition, source, all_sites, sites: vec![site.clone()] });
            }
        }
    }
    names
}

/// The name at the cursor, if only another choice of `cond-expand` clauses expands it.
fn in_inactive_code(workspace: &mut Workspace, cursor: Cursor) -> Option<Target> {
    let units = affected::units_around(workspace, cursor.file);
    let is_active = |unit: &Arc<Unit>| {
        !unit.inactive_files.contains(&cursor.file)
            && !unit.analysis.inactive.iter().any(|it| cursor.touches(*it))
    };
    if units.iter().all(is_active) {
        return None;
    }
    let document = workspace.document(cursor.file);
    let name = document.forms_around(cursor.span()).last()?.as_symbol()?;
    let configurations = configurations::explore(workspace, units, &[name], true);
    let mut expansions = configurations.iter().flat_map(|it| &it.expansions);
    expansions.find_map(|it| resolve::occurrence_at(&it.unit, &document, cursor))
}

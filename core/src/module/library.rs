//! Loading libraries on import, and forgetting them when their files change.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::loader::compile_error;
use super::{Binding, Found, Meaning, Module, Registry, Sight};
use crate::object_file::Query;
use crate::primitive::Throw;
use crate::source::{FileId, Span};
use crate::syntax::ReadOptions;
use crate::{Diagnostic, Symbol, Vm};

/// Why an import has no module.
pub(crate) enum Missing {
    NoFile,
    /// The file that has the library's name defines something else.
    NotIn(FileId),
    /// The libraries that lead from this one back to it.
    Cycle(Vec<Symbol>),
    Failed(Throw),
}

/// What came of reading a library's file without running it.
#[derive(Default)]
struct Reading {
    modules: Vec<Rc<Module>>,
    /// The files that it included, loaded or imported from.
    dependencies: Vec<FileId>,
    queries: Vec<Query>,
    /// Then a new file anywhere might change the result.
    had_errors: bool,
    missing_library: Option<Diagnostic>,
}

#[derive(Default)]
pub(crate) struct Libraries {
    /// The libraries whose imports are being followed, outermost first.
    pub in_progress: Vec<Symbol>,
    /// The files whose `load` the current analysis has followed.
    pub followed: FxHashSet<FileId>,
    /// The files of the libraries that the current analysis has asked for.
    pub imported: Vec<FileId>,
    /// What the expander has asked about the surroundings of the file that it is reading.
    pub queries: Vec<Query>,
    /// While a file is analysed: the libraries that its own have put out of sight.
    pub shadowed: Option<Vec<Rc<Module>>>,
    /// The files whose modules analysis may have changed, as a macro that keeps state does.
    stateful: FxHashSet<FileId>,
    has_met_cycle: bool,
    /// Whether an import has failed, or two files have defined one library. Then a kept library
    /// may import the one that is being analysed, and not depend on its file.
    has_misplaced_library: bool,
    readings: FxHashMap<FileId, Reading>,
}

impl Registry {
    /// The module for `define-module`, which may exist already, or for `define-library`.
    pub fn open_module(&mut self, name: Symbol, is_library: bool, span: Span) -> Rc<Module> {
        let known = self.find(name);
        // Analysis must not add to a module that it has read from a library's file and will keep.
        let is_kept = known
            .as_ref()
            .and_then(|it| it.parent())
            .is_some_and(|it| !Rc::ptr_eq(&it, &self.global));
        let is_shielded = is_kept && self.libraries.shadowed.is_some();
        if let Some(module) =
            known.filter(|module| !is_library && !module.is_library && !is_shielded)
        {
            return module;
        }
        let sight = if is_library { Sight::Imports } else { Sight::Module(self.global.clone()) };
        let module = Module::new(name, sight, Some(span));
        let hidden = self.by_name.insert(name, module.clone());
        if let (Some(hidden), Some(shadowed)) = (hidden, &mut self.libraries.shadowed)
            && self
                .libraries
                .readings
                .values()
                .any(|it| it.modules.iter().any(|it| Rc::ptr_eq(it, &hidden)))
        {
            self.libraries.has_misplaced_library |=
                hidden.span.is_some_and(|it| it.file != span.file);
            shadowed.push(hidden);
        }
        module
    }

    /// As `find`, but blind to the modules that only an earlier analysis has reached.
    pub fn find_reached(&self, name: Symbol) -> Option<Rc<Module>> {
        let module = self.find(name)?;
        let Libraries { shadowed, readings, imported, .. } = &self.libraries;
        let mut kept = readings.values().flat_map(|reading| &reading.modules);
        let is_reached = shadowed.is_none()
            || !kept.any(|it| Rc::ptr_eq(it, &module))
            || module.span.is_none_or(|it| self.with_dependencies(imported).contains(&it.file));
        is_reached.then_some(module)
    }

    /// The module that loading the file has given, and not a namesake kept from an earlier analysis.
    fn find_in_file(&mut self, name: Symbol, file: FileId) -> Option<Rc<Module>> {
        if self.libraries.shadowed.is_none() {
            return self.find(name);
        }
        self.libraries.imported.push(file);
        let own = self.libraries.readings.get(&file).into_iter().flat_map(|it| &it.modules);
        own.rev().find(|module| module.name == name).cloned().or_else(|| self.find_reached(name))
    }

    /// Notes that analysis may change what it has read from this file.
    pub fn note_state(&mut self, file: FileId) {
        if file.standard_name().is_none() {
            self.libraries.stateful.insert(file);
        }
    }

    /// Drops these modules, which nothing that is kept may use.
    pub fn discard(&mut self, modules: &[Rc<Module>]) {
        for module in modules {
            if self.by_name.get(&module.name).is_some_and(|known| Rc::ptr_eq(known, module)) {
                self.by_name.remove(&module.name);
            }
            module.clear();
        }
    }

    /// Forgets what was learnt from the file, and all that was built on it.
    pub fn invalidate(&mut self, file: FileId) {
        self.files.read.remove(&file);
        let readings = &self.libraries.readings;
        let unsure =
            readings.iter().filter(|(_, reading)| reading.had_errors).map(|(file, _)| *file);
        let mut stale: FxHashSet<FileId> = unsure.chain([file]).collect();
        while !stale.is_empty() {
            for file in &stale {
                if let Some(reading) = self.libraries.readings.remove(file) {
                    self.discard(&reading.modules);
                }
            }
            let uses_stale =
                |reading: &Reading| reading.dependencies.iter().any(|it| stale.contains(it));
            let readings = self.libraries.readings.iter();
            stale = readings
                .filter(|(_, reading)| uses_stale(reading))
                .map(|(file, _)| *file)
                .collect();
        }
    }

    /// Has libraries whose state a macro may have changed read afresh, as a new process would.
    pub fn forget_state(&mut self) {
        // What is read of a cycle depends on where it was entered. Any file invalidates it.
        if std::mem::take(&mut self.libraries.has_met_cycle) {
            self.invalidate(FileId::NONE);
        }
        std::mem::take(&mut self.libraries.stateful).into_iter().for_each(|it| self.invalidate(it));
    }

    /// These files and all that they depend on, each once.
    pub fn with_dependencies(&self, files: &[FileId]) -> Vec<FileId> {
        let mut seen = FxHashSet::default();
        let mut all: Vec<FileId> =
            files.iter().copied().filter(|file| seen.insert(*file)).collect();
        let mut next = 0;
        while let Some(file) = all.get(next) {
            let direct = self.libraries.readings.get(file).map_or(&[][..], |it| &it.dependencies);
            all.extend(direct.iter().filter(|file| seen.insert(**file)));
            next += 1;
        }
        all
    }

    /// What the expander asked while it read the library in this file.
    pub fn queries_of(&self, file: FileId) -> &[Query] {
        self.libraries.readings.get(&file).map_or(&[], |reading| &reading.queries)
    }

    /// The first library that the library in this file needs and that cannot be found.
    pub fn missing_library_of(&self, file: FileId) -> Option<Diagnostic> {
        self.libraries.readings.get(&file)?.missing_library.clone()
    }

    /// The chain of imports that leads from `start` to the library `goal`.
    fn import_chain(&self, start: Symbol, goal: Symbol) -> Option<Vec<Symbol>> {
        let mut importer: FxHashMap<Symbol, Symbol> = FxHashMap::default();
        let mut pending = vec![start];
        while let Some(name) = pending.pop() {
            if name == goal {
                let back = std::iter::successors(Some(goal), |name| importer.get(name).copied());
                let mut chain: Vec<Symbol> = back.collect();
                chain.reverse();
                return Some(chain);
            }
            let Some(module) = self.by_name.get(&name) else { continue };
            for &next in module.imports.borrow().iter() {
                if next != start && !importer.contains_key(&next) {
                    importer.insert(next, name);
                    pending.push(next);
                }
            }
        }
        None
    }
}

impl Vm {
    /// Notes that the code at `place` depends on the answer, in case it is being compiled.
    pub(crate) fn note_query(&mut self, place: Span, query: impl FnOnce() -> Query) {
        if self.runs_only_macros() && place.file.standard_name().is_none() {
            self.modules.libraries.queries.push(query());
        }
    }

    /// The module with this name, which is loaded if need be.
    pub(crate) fn library(&mut self, name: Symbol) -> Result<Rc<Module>, Missing> {
        let in_progress = &self.modules.libraries.in_progress;
        if let Some(start) = in_progress.iter().position(|&library| library == name) {
            let chain = in_progress[start..].to_vec();
            self.modules.libraries.has_met_cycle = true;
            return Err(Missing::Cycle(chain));
        }
        let is_in_own_file = |module: &Rc<Module>| {
            module.span.is_none_or(|it| it.file.path().with_extension("").ends_with(name.stem()))
        };
        let known = self.modules.find(name).filter(is_in_own_file);
        let module = match known.or_else(|| self.modules.find_reached(name)) {
            Some(module) => module,
            None => self
                .load_library(name)
                .inspect_err(|_| self.modules.libraries.has_misplaced_library = true)?,
        };
        if self.modules.libraries.shadowed.is_some() {
            self.modules.libraries.imported.extend(module.span.map(|span| span.file));
        }
        // Analysis goes on past a cycle and keeps what it read, so a later visit must look again.
        let importer =
            self.modules.libraries.in_progress.last().filter(|_| self.runs_only_macros());
        let Libraries { has_met_cycle, has_misplaced_library, .. } = self.modules.libraries;
        let may_be_cyclic = has_met_cycle || has_misplaced_library;
        match importer.filter(|_| module.is_library && !is_standard(&module) && may_be_cyclic) {
            Some(&importer) => self
                .modules
                .import_chain(name, importer)
                .map_or(Ok(module), |chain| Err(Missing::Cycle(chain))),
            None => Ok(module),
        }
    }

    fn load_library(&mut self, name: Symbol) -> Result<Rc<Module>, Missing> {
        let found = self.find_library_file(name.stem()).ok_or(Missing::NoFile)?;
        let file =
            found.source.or(found.compiled.as_deref().map(FileId::of)).ok_or(Missing::NoFile)?;
        let files = &mut self.modules.files;
        let outer = files.read_options;
        // An installed package is read as it was when it was compiled, whoever imports it.
        if files.search_path.folder_of(file.path()).is_some_and(|it| it.package.is_some()) {
            files.read_options = ReadOptions::default();
        }
        let outcome = self.load_library_file(name, file, found);
        self.modules.files.read_options = outer;
        outcome
    }

    fn load_library_file(
        &mut self,
        name: Symbol,
        file: FileId,
        found: Found,
    ) -> Result<Rc<Module>, Missing> {
        let is_standard = file.standard_name().is_some();
        if (self.runs_only_macros() && found.source.is_some()) || is_standard {
            self.read_library(file, is_standard).map_err(Missing::Failed)?;
        } else {
            let known = self.modules.by_name.contains_key(&name);
            self.run_file(found, &self.modules.global.clone()).map_err(|failure| {
                // Half a library must not pass for a whole one at the next import.
                self.modules.by_name.retain(|&other, _| known || other != name);
                Missing::Failed(failure)
            })?;
        }
        self.modules.find_in_file(name, file).ok_or(Missing::NotIn(file))
    }

    fn read_library(&mut self, file: FileId, is_standard: bool) -> Result<(), Throw> {
        if self.modules.libraries.readings.contains_key(&file) {
            return Ok(());
        }
        self.modules.libraries.readings.insert(file, Reading::default());
        let top = Registry::new_global();
        let outer = std::mem::replace(&mut self.modules.global, top.clone());
        let outer_queries = std::mem::take(&mut self.modules.libraries.queries);
        let mut outcome = self.declare_file(file, &top, is_standard);
        let queries = std::mem::replace(&mut self.modules.libraries.queries, outer_queries);
        self.modules.global = outer;

        outcome.modules.push(top);
        let had_errors = !outcome.diagnostics.is_empty();
        let modules = outcome.modules.clone();
        let reading = Reading {
            modules,
            dependencies: outcome.files,
            queries,
            had_errors,
            missing_library: outcome.missing_library,
        };
        self.modules.libraries.readings.insert(file, reading);
        if self.runs_only_macros() {
            return Ok(());
        }
        if let Some(failure) = outcome.fatal {
            return Err(failure);
        }
        if had_errors {
            return Err(compile_error(outcome.diagnostics));
        }
        outcome.modules.iter().try_for_each(|module| self.run_postponed(module))
    }

    /// Each name that the module exports, and its meaning.
    pub(crate) fn exports_of(&mut self, module: &Rc<Module>) -> Vec<(Symbol, Meaning)> {
        if self.exports_builtins(module) {
            return self
                .builtin_names()
                .into_iter()
                .map(|name| (name, Meaning::Builtin(name)))
                .collect();
        }
        let exports = module.exports.borrow().clone();
        exports
            .iter()
            .map(|export| (export.external, self.exported(module, export.internal)))
            .collect()
    }

    /// Whether importing the module gives the whole dialect.
    pub(crate) fn exports_builtins(&self, module: &Rc<Module>) -> bool {
        Rc::ptr_eq(module, &self.modules.scheme)
            || matches!(*module.sight.borrow(), Sight::BuiltinCopies)
    }

    fn exported(&mut self, module: &Rc<Module>, name: Symbol) -> Meaning {
        match module.entry(name) {
            Some(entry) => entry.meaning,
            None if module.is_library && module.sees_builtins() && self.is_builtin(name) => {
                Meaning::Builtin(name)
            }
            // A module may export a name before it defines it.
            None => Meaning::Bound(
                self.lookup(module, name)
                    .unwrap_or_else(|| Binding::Variable(module.placeholder(name))),
            ),
        }
    }

    /// Binds `names`, or else all that the library exports, in the module.
    pub(crate) fn import(
        &mut self,
        module: &Module,
        library: &Rc<Module>,
        names: Option<Vec<(Symbol, Meaning)>>,
    ) {
        let is_dialect = self.exports_builtins(library);
        if is_dialect && names.is_none() {
            if !module.sees_builtins() {
                module.sight.replace(Sight::Builtins);
            }
            return;
        }
        let names = names.unwrap_or_else(|| self.exports_of(library));
        module.table.borrow_mut().reserve(names.len());
        for (name, meaning) in names {
            // The dialect has so many names that any other import of one is the one that is meant.
            if !(is_dialect && module.entry(name).is_some()) {
                module.import(name, meaning);
            }
        }
    }
}

fn is_standard(module: &Module) -> bool {
    module.span.is_some_and(|span| span.file.standard_name().is_some())
}

//! Loading libraries on import.

use std::path::Path;
use std::rc::Rc;

use stklos_syntax::Symbol;
use stklos_syntax::reader::ReadOptions;
use stklos_syntax::source::{FileId, STANDARD_FOLDER, Span};

use crate::binding::{Binding, Denotation, Fallback, Module};
use crate::expander::special::is_syntax_form;
use crate::host::{Error, Host};
use crate::journal::Query;
use crate::registry::{Found, ReadLibrary, Registry};

/// Why an import has no module.
pub enum Missing {
    NoFile,
    /// The file that has the library's name defines something else.
    NotIn(FileId),
    /// The libraries that lead from this one back to it.
    Cycle(Vec<Symbol>),
    Failed(Error),
}

impl dyn Host {
    /// Notes that the code at `place` depends on the answer, in case it is being compiled.
    pub fn note_query(&mut self, place: Span, query: impl FnOnce() -> Query) {
        if self.runs_only_macros() && place.file.standard_name().is_none() {
            self.modules_mut().libraries.queries.push(query());
        }
    }

    /// The module with this name, which is loaded if need be.
    pub fn library(&mut self, name: Symbol) -> Result<Rc<Module>, Missing> {
        let in_progress = &self.modules().libraries.in_progress;
        if let Some(start) = in_progress.iter().position(|&library| library == name) {
            let chain = in_progress[start..].to_vec();
            self.modules_mut().libraries.has_met_cycle = true;
            return Err(Missing::Cycle(chain));
        }
        let is_in_own_file = |module: &Rc<Module>| {
            module.span.is_none_or(|it| it.file.path().with_extension("").ends_with(name.stem()))
        };
        let known = self.modules().find(name).filter(is_in_own_file);
        let module = match known.or_else(|| self.modules().find_reached(name)) {
            Some(module) => module,
            None => self
                .load_library(name)
                .inspect_err(|_| self.modules_mut().libraries.has_misplaced_library = true)?,
        };
        if self.modules().libraries.shadowed.is_some() {
            self.modules_mut().libraries.imported.extend(module.span.map(|span| span.file));
        }
        // Analysis keeps the libraries that it has read, even those in a cycle. So `in_progress`
        // can miss a cycle through a kept library, and the imports must be searched.
        let importer =
            self.modules().libraries.in_progress.last().filter(|_| self.runs_only_macros());
        let libraries = &self.modules().libraries;
        let may_be_cyclic = libraries.has_met_cycle || libraries.has_misplaced_library;
        match importer.filter(|_| module.is_library && !is_standard(&module) && may_be_cyclic) {
            Some(&importer) => self
                .modules()
                .import_chain(name, importer)
                .map_or(Ok(module), |chain| Err(Missing::Cycle(chain))),
            None => Ok(module),
        }
    }

    /// The module that the standard library defines under this name, whatever the load path has.
    pub fn standard_module(&mut self, name: Symbol) -> Option<Rc<Module>> {
        let file = FileId::of(&Path::new(STANDARD_FOLDER).join(format!("{name}.stk")));
        self.load_library_file(name, file, Found { source: Some(file), compiled: None }).ok()
    }

    fn load_library(&mut self, name: Symbol) -> Result<Rc<Module>, Missing> {
        let mut found = self.find_library_file(name.stem());
        if found.is_none() && self.modules_mut().files.add_late_folders() {
            found = self.find_library_file(name.stem());
        }
        let found = found.ok_or(Missing::NoFile)?;
        let file =
            found.source.or(found.compiled.as_deref().map(FileId::of)).ok_or(Missing::NoFile)?;
        let files = &mut self.modules_mut().files;
        let outer = files.read_options;
        // An installed package is read as it was when it was compiled, whoever imports it.
        if files.search_path.folder_of(file.path()).is_some_and(|it| it.package.is_some()) {
            files.read_options = ReadOptions::default();
        }
        let outcome = self.load_library_file(name, file, found);
        self.modules_mut().files.read_options = outer;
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
            let known = self.modules().by_name.contains_key(&name);
            let global = self.modules().global.clone();
            self.run_file(found, &global).map_err(|failure| {
                // Half a library must not pass for a whole one at the next import.
                self.modules_mut().by_name.retain(|&other, _| known || other != name);
                Missing::Failed(failure)
            })?;
        }
        self.modules_mut().find_in_file(name, file).ok_or(Missing::NotIn(file))
    }

    fn read_library(&mut self, file: FileId, is_standard: bool) -> Result<(), Error> {
        if self.modules().libraries.read_libraries.contains_key(&file) {
            return Ok(());
        }
        self.modules_mut().libraries.read_libraries.insert(file, ReadLibrary::default());
        let top = Registry::new_global();
        let outer = std::mem::replace(&mut self.modules_mut().global, top.clone());
        let outer_queries = std::mem::take(&mut self.modules_mut().libraries.queries);
        let mut outcome = self.declare_file(file, &top, is_standard);
        let queries = std::mem::replace(&mut self.modules_mut().libraries.queries, outer_queries);
        self.modules_mut().global = outer;

        outcome.modules.push(top);
        self.modules_mut().libraries.sources.extend(&outcome.files);
        let had_errors = !outcome.diagnostics.is_empty();
        let modules = outcome.modules.clone();
        let library = ReadLibrary {
            modules,
            dependencies: outcome.files,
            queries,
            had_errors,
            missing_library: outcome.missing_library,
        };
        self.modules_mut().libraries.read_libraries.insert(file, library);
        if self.runs_only_macros() {
            return Ok(());
        }
        if let Some(failure) = outcome.fatal {
            return Err(failure);
        }
        if had_errors {
            return Err(Error::Compile(outcome.diagnostics));
        }
        outcome.modules.iter().try_for_each(|module| self.run_postponed(module))
    }

    /// Each name that the module exports, and its meaning.
    pub fn exports_of(&mut self, module: &Rc<Module>) -> Vec<(Symbol, Denotation)> {
        if self.exports_builtins(module) {
            return self
                .builtin_names()
                .into_iter()
                .map(|name| (name, Denotation::Builtin(name)))
                .collect();
        }
        let exports = module.exports.borrow().clone();
        exports
            .iter()
            .map(|export| (export.external, self.exported(module, export.internal)))
            .collect()
    }

    /// Whether importing the module gives every built-in, as `(stklos)` does.
    pub fn exports_builtins(&self, module: &Rc<Module>) -> bool {
        Rc::ptr_eq(module, &self.modules().scheme)
            || matches!(*module.fallback.borrow(), Fallback::BuiltinCopies)
    }

    fn exported(&mut self, module: &Rc<Module>, name: Symbol) -> Denotation {
        match module.entry(name) {
            Some(entry) => entry.denotation,
            None if module.is_library && module.sees_builtins() && self.is_builtin(name) => {
                Denotation::Builtin(name)
            }
            // A module may export a name before it defines it.
            None => Denotation::Bound(
                self.lookup(module, name)
                    .unwrap_or_else(|| Binding::Variable(module.placeholder(name))),
            ),
        }
    }

    /// Binds `names`, or else all that the library exports, in the module.
    pub fn import(
        &mut self,
        module: &Module,
        library: &Rc<Module>,
        names: Option<Vec<(Symbol, Denotation)>>,
    ) {
        let is_dialect = self.exports_builtins(library);
        if is_dialect && names.is_none() {
            if !module.sees_builtins() {
                module.fallback.replace(Fallback::Builtins);
            }
            return;
        }
        let names = names.unwrap_or_else(|| self.exports_of(library));
        if let Some((name, _)) = names.iter().find(|it| makes_syntax_objects(&it.1)) {
            module.syntax_form.set(Some(*name));
        }
        // An import of `(stklos)` never replaces a name that the module has. It has so many that a
        // clash is an accident. `(only SCHEME name)` is how a program gets a built-in back.
        module.import(names, !is_dialect || Rc::ptr_eq(library, &self.modules().scheme));
    }
}

fn is_standard(module: &Module) -> bool {
    module.span.is_some_and(|span| span.file.standard_name().is_some())
}

fn makes_syntax_objects(denotation: &Denotation) -> bool {
    let Denotation::Bound(Binding::Macro(definition)) = denotation else { return false };
    definition.special_form().is_some_and(|it| !it.is_builtin && is_syntax_form(definition.name))
}

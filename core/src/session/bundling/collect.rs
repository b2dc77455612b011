//! Finds the libraries and the files that a program needs, by what the expander asks for.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use stklos_builtins::reader_settings::read_options;
use stklos_expand::journal::Query;
use stklos_expand::registry::Found;
use stklos_project::LibraryFolder;
use stklos_syntax::reader::ReadOptions;
use stklos_syntax::source::{FileId, Span, is_shared_library};
use stklos_syntax::{Diagnostic, Symbol};

use crate::bundle::Needs;
use crate::driver::HasModules;
use crate::session::compile::absolute_file;
use crate::session::{CompileRequest, Session};

type Result<T = ()> = std::result::Result<T, Vec<Diagnostic>>;

/// The contents of a bundle, while they are collected.
pub struct Bundler<'a> {
    pub(super) session: &'a mut Session,
    pub(super) program: FileId,
    /// By absolute path. A library is compiled, and named as its source but for the suffix.
    pub(super) files: BTreeMap<PathBuf, Vec<u8>>,
    pub(super) needs: Needs,
    /// A command can do without a library that does not compile, since it may find the source.
    is_standalone: bool,
    libraries: FxHashSet<Symbol>,
    /// The files that are loaded, whose sources are carried.
    scripts: FxHashSet<FileId>,
    pending: Vec<Query>,
}

pub(super) fn is_standard(found: &Found) -> bool {
    found.source.is_some_and(|file| file.standard_name().is_some())
}

impl<'a> Bundler<'a> {
    /// The program must be the last file that the session has compiled.
    pub(super) fn after_compiling(
        session: &'a mut Session,
        program: &Path,
        is_standalone: bool,
    ) -> Result<Bundler<'a>> {
        let pending = session.vm.modules().libraries.queries.clone();
        let (files, needs, libraries, scripts) = Default::default();
        let program = absolute_file(program);
        let mut bundler =
            Bundler { session, program, files, needs, is_standalone, libraries, scripts, pending };
        bundler.answer_pending(true).map(|()| bundler)
    }

    pub fn is_standalone(&self) -> bool {
        self.is_standalone
    }

    /// The folders in which libraries are looked for.
    pub fn folders(&self) -> Vec<LibraryFolder> {
        self.session.vm.host().load_folders()
    }

    pub fn has_file_in(&self, folder: &Path) -> bool {
        let first = self.files.range(folder.to_owned()..).next();
        first.is_some_and(|(path, _)| path.starts_with(folder))
    }

    /// Adds a library, such as `acme/tally`, that the program may ask for when it runs.
    pub fn add_library(&mut self, name: &str) -> Result {
        self.pending.push(Query::HasLibrary(Symbol::intern(name)));
        self.answer_pending(false)
    }

    /// Adds a file as it is.
    pub fn add_file(&mut self, path: &Path) -> Result {
        let bytes = fs::read(path).map_err(|cause| {
            let message = format!("cannot read {}: {cause}", path.display());
            vec![Diagnostic::error(Span::NONE, "", message)]
        })?;
        self.files.insert(absolute_file(path).path().to_owned(), bytes);
        Ok(())
    }

    /// `are_needed` says whether the program cannot start without them.
    fn answer_pending(&mut self, are_needed: bool) -> Result {
        while let Some(query) = self.pending.pop() {
            match query {
                Query::Import(name) => self.library(name, true, are_needed)?,
                Query::HasLibrary(name) => self.library(name, false, false)?,
                Query::Load(name, from) => self.script(name, from)?,
                // What a compiled file includes is a part of it already.
                Query::Include(name, includers)
                    if includers.last().is_some_and(|it| self.scripts.contains(it)) =>
                {
                    let file = self.session.vm.host().find_included_file(&name, &includers);
                    let file = file.filter(|file| file.standard_name().is_none());
                    file.map(|file| self.add_file(file.path())).transpose()?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Compiles a file, and queues what that asks for.
    fn compile(&mut self, file: FileId) -> Result<Vec<u8>> {
        let vm = &mut *self.session.vm;
        // As on import, an installed package is read in the default way.
        let folder = vm.modules().files.search_path.folder_of(file.path());
        let is_installed = folder.is_some_and(|it| it.package.is_some());
        let options = if is_installed { ReadOptions::default() } else { read_options(vm) };
        let compiled = self.session.compile_as(file, options, &CompileRequest::default());
        self.pending.extend(self.session.vm.modules().libraries.queries.iter().cloned());
        compiled.map(|(bytes, _)| bytes)
    }

    fn library(&mut self, name: Symbol, is_imported: bool, is_needed: bool) -> Result {
        let found = self.session.vm.host().find_library_file(name.stem());
        let Some(found) = found.filter(|found| !is_standard(found)) else { return Ok(()) };
        if is_needed && !self.needs.libraries.iter().any(|it| it == name.stem()) {
            self.needs.libraries.push(name.stem().to_owned());
        }
        if self.libraries.contains(&name) {
            return Ok(());
        }
        let Some(source) = found.source else {
            self.libraries.insert(name);
            return self.compiled_file(found);
        };
        let queued = self.pending.len();
        match self.compile(source) {
            Ok(bytes) => {
                self.libraries.insert(name);
                self.files.insert(source.path().with_extension("ostk"), bytes);
            }
            Err(errors) if is_imported && self.is_standalone => return Err(errors),
            Err(_) => self.pending.truncate(queued),
        }
        Ok(())
    }

    /// A file that has no source asks nothing. But the session has read the libraries that it imports.
    fn compiled_file(&mut self, found: Found) -> Result {
        let mut names: Vec<Symbol> = self.session.vm.modules().by_name.keys().copied().collect();
        names.sort_by_key(|name| name.stem());
        self.pending.extend(names.into_iter().map(Query::Import));
        found.compiled.map_or(Ok(()), |path| self.add_file(&path))
    }

    /// A loaded file may use the macros of its loader, so it cannot be compiled apart. Its source is
    /// carried, and it is compiled only to learn what it asks for.
    fn script(&mut self, name: String, from: FileId) -> Result {
        // An absolute name is that of a file on the machine where the program runs.
        let found = self.session.vm.host().find_program_file(&name, from);
        let Some(found) = found.filter(|it| !is_standard(it) && !Path::new(&name).has_root())
        else {
            return Ok(());
        };
        if from == self.program {
            self.needs.loaded_files.push(name);
        }
        let Some(source) = found.source else { return self.compiled_file(found) };
        if source == self.program || !self.scripts.insert(source) {
            return Ok(());
        }
        if !is_shared_library(source.path()) {
            let _for_its_queries = self.compile(source);
        }
        self.add_file(source.path())
    }
}

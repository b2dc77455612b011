//! The libraries that a file could import: the standard ones, installed ones and the workspace's.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::Symbol;
use stklos_core::analysis::{Import, Interface};
use stklos_core::project::SearchPath;
use stklos_core::source::{FileId, STANDARD_FOLDER, Span};
use stklos_os::path::with_slashes;

use super::Workspace;
use super::standard::{self, BUILTINS, defines_library, standard_libraries};
use crate::discover::discover;
use crate::unit::Unit;

const BUILTINS_NAME: &str = "built-ins.stk";

/// The libraries outside the workspace's folders, for each search path.
pub(super) type Installed = FxHashMap<Arc<SearchPath>, Vec<Arc<Interface>>>;

/// A generated file of doc comments, where "go to definition" leads for a built-in written in Rust.
pub(crate) fn builtins_file() -> FileId {
    FileId::of(&Path::new(STANDARD_FOLDER).join(BUILTINS_NAME))
}

pub(super) fn standard_text(name: &str) -> Option<&'static str> {
    static TEXT: LazyLock<String> = LazyLock::new(|| {
        let mut exports: Vec<_> = BUILTINS.iter().flat_map(|it| &it.exports).collect();
        exports.sort_by_key(|(name, _)| name.stem());
        let mut seen = FxHashSet::default();
        let docs = exports.iter().filter_map(|(_, definition)| definition.builtin_doc);
        let blocks = docs.filter(|doc| seen.insert(*doc)).map(|doc| {
            doc.trim()
                .lines()
                .map(|line| format!(";; {line}").trim_end().to_owned() + "\n")
                .collect()
        });
        let title = ";;; The built-ins that are written in Rust. This file is generated.\n";
        [title.to_owned()].into_iter().chain(blocks).collect::<Vec<String>>().join("\n")
    });
    if name == BUILTINS_NAME { Some(&TEXT) } else { stklos_lib::file(name) }
}

impl Workspace {
    /// What a library offers to the code of `unit`.
    pub(crate) fn interface(&mut self, unit: &Unit, library: Symbol) -> Option<Arc<Interface>> {
        if matches!(library.stem(), "SCHEME" | "STklos" | "stklos") {
            return BUILTINS.clone();
        }
        let own = unit.interfaces.iter().find(|interface| interface.name == library).cloned();
        own.or_else(|| self.session(&unit.search_path).interface(library))
    }

    /// The interface of an import's library. Those of the standard library never change.
    pub(crate) fn imported(&mut self, unit: &Unit, import: &Import) -> Option<Arc<Interface>> {
        let file = import.definition.map(|span| span.file);
        if file.is_none_or(|file| file.standard_name().is_none()) {
            return self.interface(unit, import.library);
        }
        if !self.standard.contains_key(&import.library) {
            let interface = self.interface(unit, import.library)?;
            self.standard.insert(import.library, interface);
        }
        self.standard.get(&import.library).cloned()
    }

    /// The libraries that `unit` can import, nearest first.
    pub(crate) fn importable(&mut self, unit: &Unit) -> impl Iterator<Item = &Arc<Interface>> {
        self.find_installed(&unit.search_path);
        self.nearest_first(unit, self.graph.units(), standard_libraries().into_iter(), |_| true)
    }

    /// The names of those libraries, for which no standard one is expanded.
    pub(crate) fn importable_names(&mut self, unit: &Unit) -> impl Iterator<Item = Symbol> {
        self.find_installed(&unit.search_path);
        let nearer = self.nearest_first(unit, self.graph.units(), std::iter::empty(), |_| true);
        let mut seen = FxHashSet::default();
        nearer.map(|it| it.name).chain(standard::names()).filter(move |&name| seen.insert(name))
    }

    /// The importable libraries that export the name, except the one that holds `place`.
    pub(crate) fn exporters(
        &mut self,
        unit: &Unit,
        name: Symbol,
        place: Span,
    ) -> impl Iterator<Item = &Arc<Interface>> {
        self.find_installed(&unit.search_path);
        let here = unit.module_at(place).map(|module| module.name);
        let standard = standard::exporters(name, self.session(&unit.search_path).is_builtin(name));
        self.nearest_first(unit, self.graph.exporters(name), standard, move |library| {
            Some(library.name) != here && library.exports.iter().any(|it| it.0 == name)
        })
    }

    /// Every name that some library exports, some of them more than once.
    pub(crate) fn exported_names(&mut self, unit: &Unit) -> impl Iterator<Item = Symbol> {
        self.find_installed(&unit.search_path);
        let others = self.installed[&unit.search_path].iter().chain(standard_libraries());
        self.graph.exported_names().chain(others.flat_map(|it| &it.exports).map(|it| it.0))
    }

    fn nearest_first<'a>(
        &'a self,
        unit: &Unit,
        own: impl Iterator<Item = &'a Arc<Unit>>,
        standard: impl Iterator<Item = &'static Arc<Interface>>,
        is_relevant: impl Fn(&Interface) -> bool,
    ) -> impl Iterator<Item = &'a Arc<Interface>> {
        let mut own: Vec<_> = own.flat_map(|other| &other.interfaces).collect();
        own.sort_by_cached_key(|interface| interface.name.stem());
        let others =
            self.installed[&unit.search_path].iter().chain(standard.map(|it| it as &Arc<_>));
        let own = own.into_iter().filter(|interface| {
            is_on_path(interface, &unit.search_path)
                && interface.span.is_some_and(|span| !self.has_vanished(span.file))
        });
        let mut seen = FxHashSet::default();
        own.chain(others).filter(move |it| is_relevant(it) && seen.insert(it.name))
    }

    /// Forgets the interfaces of the installed libraries, if this file may be a part of one.
    pub(super) fn invalidate_installed(&mut self, file: FileId) {
        let is_installed = |(search_path, libraries): (&Arc<SearchPath>, &Vec<Arc<Interface>>)| {
            search_path.folder_of(file.path()).is_some_and(|folder| folder.package.is_some())
                || libraries.iter().any(|it| it.span.is_some_and(|span| span.file == file))
        };
        if !self.members.contains(&file)
            && (!self.is_open(file) || self.installed.iter().any(is_installed))
        {
            self.installed.clear();
            self.is_advice_stale = true;
        }
    }

    fn find_installed(&mut self, search_path: &Arc<SearchPath>) {
        if !self.installed.contains_key(search_path) {
            let names = self.installed_names(search_path);
            let session = self.session(search_path);
            let interfaces = names.into_iter().filter_map(|name| session.interface(name)).collect();
            self.installed.insert(search_path.clone(), interfaces);
        }
    }

    fn installed_names(&self, search_path: &SearchPath) -> Vec<Symbol> {
        let options = &self.environments.options;
        let named = [&options.prepend, &options.append, &options.surroundings.load_path];
        let named = named.into_iter().flatten().map(|folder| self.identify(folder).path());
        let named: Vec<&Path> = named.collect();
        let mut names = Vec::new();
        for folder in search_path.folders() {
            if folder.package.is_none() && !named.contains(&&*folder.sources) {
                continue;
            }
            for path in discover(std::slice::from_ref(&folder.sources)).files {
                let file = self.identify(&path);
                if !self.members.contains(&file)
                    && self.read(file).is_some_and(|source| defines_library(&source.text))
                    && let Ok(name) = path.with_extension("").strip_prefix(&folder.sources)
                {
                    names.push(Symbol::intern(&with_slashes(name)));
                }
            }
        }
        names
    }
}

/// Whether the library's file is where `import` would look for it.
fn is_on_path(interface: &Interface, search_path: &SearchPath) -> bool {
    let Some(path) = interface.span.map(|span| span.file.path()) else { return false };
    let name = Path::new(interface.name.stem());
    let top = path.ancestors().nth(name.components().count());
    path.with_extension("").ends_with(name)
        && search_path.folders().any(|folder| Some(&*folder.sources) == top)
}

//! The libraries that a file could import: the standard ones, installed ones and the workspace's.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::{Import, Interface};
use stklos_core::project::SearchPath;
use stklos_core::source::{FileId, STANDARD_FOLDER, Span};
use stklos_core::{Session, Symbol, sym};

use super::Workspace;
use crate::discover::discover;
use crate::unit::Unit;

const BUILTINS_NAME: &str = "built-ins.stk";

/// The libraries of R7RS-small, in the order in which they are offered. The other `(scheme ...)`
/// libraries are aliases of SRFIs.
const R7RS_SMALL: [&str; 15] = [
    "base",
    "case-lambda",
    "char",
    "complex",
    "cxr",
    "eval",
    "file",
    "inexact",
    "lazy",
    "load",
    "process-context",
    "read",
    "repl",
    "time",
    "write",
];

/// The libraries outside the workspace's folders, for each search path.
pub(super) type Installed = FxHashMap<Arc<SearchPath>, Vec<Arc<Interface>>>;

/// The libraries that come with the toolchain: those of R7RS first, then the SRFIs by number.
pub(crate) fn standard_libraries() -> &'static [Arc<Interface>] {
    static LIBRARIES: LazyLock<Vec<Arc<Interface>>> = LazyLock::new(|| {
        let files = stklos_lib::files().iter().filter(|(_, text)| defines_library(text));
        let mut names: Vec<&str> =
            files.filter_map(|(name, _)| name.strip_suffix(".stk")).collect();
        names.retain(|name| !name.starts_with("stklos/internal/") && *name != "stklos");
        names.sort_by_key(|name| {
            let (family, rest) = name.split_once('/').unwrap_or((name, ""));
            let number = rest.split('/').next().and_then(|part| part.parse::<u32>().ok());
            let small = R7RS_SMALL.iter().position(|it| family == "scheme" && rest == *it);
            (small.unwrap_or(usize::MAX), family == "scheme", family, number, rest)
        });
        let mut session = Session::sandboxed(SearchPath::default());
        let libraries = names.into_iter().filter_map(|it| session.interface(Symbol::intern(it)));
        libraries.chain(BUILTINS.clone()).collect()
    });
    &LIBRARIES
}

/// The interface of the built-ins. It is the same for every file, and too slow to compute for each
/// request.
static BUILTINS: LazyLock<Option<Arc<Interface>>> =
    LazyLock::new(|| Session::sandboxed(SearchPath::default()).interface(sym!("SCHEME")));

fn defines_library(text: &str) -> bool {
    text.contains("(define-library") || text.contains("(define-module")
}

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
        self.nearest_first(unit, self.graph.units(), |_| true)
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
        self.nearest_first(unit, self.graph.exporters(name), move |library| {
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
        is_relevant: impl Fn(&Interface) -> bool,
    ) -> impl Iterator<Item = &'a Arc<Interface>> {
        let mut own: Vec<_> = own.flat_map(|other| &other.interfaces).collect();
        own.sort_by_cached_key(|interface| interface.name.stem());
        let others = self.installed[&unit.search_path].iter().chain(standard_libraries());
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
                    names.push(Symbol::intern(&name.to_string_lossy()));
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

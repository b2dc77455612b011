//! Where libraries are looked for. All four programs ask here, so that they agree.

use std::env;
use std::path::{Path, PathBuf};

use stklos_syntax::Diagnostic;
use stklos_syntax::diagnostic::Severity;

use crate::dependency::Dependency;
use crate::folder::LibraryFolder;
use crate::lock::{LOCK_FILE, Lock, LockedPackage};
use crate::manifest::Manifest;
use crate::normalize;
use crate::store::{Store, configuration_folder};

/// The folders that come before and after the standard library.
#[derive(Clone, Default, PartialEq, Eq, Hash, Debug)]
pub struct SearchPath {
    pub before: Vec<LibraryFolder>,
    pub after: Vec<LibraryFolder>,
}

impl SearchPath {
    /// The path for code in the folder `start`. `prepend` and `append` are `-I` and `-A`.
    pub fn discover(
        start: &Path,
        prepend: &[PathBuf],
        append: &[PathBuf],
    ) -> (SearchPath, Vec<Diagnostic>) {
        let discovery = Surroundings::of_process().discover(start, prepend, append);
        (discovery.search_path, discovery.diagnostics)
    }

    pub fn folders(&self) -> impl Iterator<Item = &LibraryFolder> {
        self.before.iter().chain(&self.after)
    }

    /// The innermost folder that holds `file`, which is an absolute path.
    pub fn folder_of(&self, file: &Path) -> Option<&LibraryFolder> {
        self.folders()
            .filter(|folder| file.starts_with(&folder.sources))
            .min_by_key(|folder| std::cmp::Reverse(folder.sources.components().count()))
    }
}

/// All that discovery takes from the process, so that a caller can say otherwise.
#[derive(Clone, Debug)]
pub struct Surroundings {
    pub configuration_folder: Option<PathBuf>,
    /// An absolute path. For an editor, the root of its workspace.
    pub current_folder: PathBuf,
    /// The folders of `STKLOS_LOAD_PATH`.
    pub load_path: Vec<PathBuf>,
}

#[derive(Clone, Default, Debug)]
pub struct Discovery {
    pub search_path: SearchPath,
    pub project: Option<Project>,
    /// About the manifest and the locks.
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Project {
    /// The folder of the manifest.
    pub root: PathBuf,
    pub manifest: Manifest,
    /// The declared dependencies that are not locked, or not wholly in the store.
    pub missing: Vec<Dependency>,
}

impl Project {
    /// The folder of the project's own libraries.
    pub fn library_folder(root: &Path, manifest: &Manifest) -> LibraryFolder {
        LibraryFolder {
            compiled: Some(Store::compiled_in_project(root, &manifest.name)),
            colon_keywords: manifest.colon_keywords,
            ..LibraryFolder::plain(normalize(&root.join(&manifest.lib)))
        }
    }
}

impl Surroundings {
    pub fn of_process() -> Surroundings {
        let load_path = env::var_os("STKLOS_LOAD_PATH").unwrap_or_default();
        Surroundings {
            configuration_folder: configuration_folder(),
            current_folder: env::current_dir().unwrap_or_default(),
            load_path: env::split_paths(&load_path).filter(|path| path != Path::new("")).collect(),
        }
    }

    /// In order: `prepend`; the nearest project's libraries, dependencies and root; the load path;
    /// the current folder; the user's packages; the standard library; `append`; and, where there
    /// is no project, `start` itself.
    pub fn discover(&self, start: &Path, prepend: &[PathBuf], append: &[PathBuf]) -> Discovery {
        self.discover_with(start, prepend, append, Manifest::read)
    }

    /// As `discover`, where `read_manifest` gives the manifest in a folder, if it has one.
    pub fn discover_with(
        &self,
        start: &Path,
        prepend: &[PathBuf],
        append: &[PathBuf],
        read_manifest: impl Fn(&Path) -> Option<(Manifest, Vec<Diagnostic>)>,
    ) -> Discovery {
        let absolute = |path: &Path| normalize(&self.current_folder.join(path));
        let plain = |path: &PathBuf| LibraryFolder::plain(absolute(path));
        let start = absolute(start);
        let store = self.configuration_folder.as_deref().map(|path| Store::new(&absolute(path)));
        let mut found = Discovery::default();
        let installed = store.as_ref().map(|store| found.user_folders(store)).unwrap_or_default();

        found.search_path.before.extend(prepend.iter().map(plain));
        // A package in the store is no project, and the user's programs ignore the current one.
        let stored = store.as_ref().and_then(|store| {
            let package = start.strip_prefix(store.sources()).ok()?.components().next()?;
            Some(store.sources().join(package))
        });
        let of_user = |top: &PathBuf| installed.iter().find(|it| it.sources.starts_with(top));
        if let Some(folder) = stored.as_ref().and_then(of_user) {
            let top = LibraryFolder { sources: stored.unwrap_or_default(), ..folder.clone() };
            found.search_path.after.push(LibraryFolder { compiled: None, libraries: None, ..top });
        } else {
            let above_start = start.ancestors().filter(|_| stored.is_none());
            let above_current = self.current_folder.ancestors().filter(|it| !start.starts_with(it));
            let mut folders = above_start.chain(above_current);
            if let Some((root, read)) = folders.find_map(|it| Some((it, read_manifest(it)?))) {
                found.diagnostics.extend(read.1);
                found.add_project(root, read.0, store.as_ref());
            }
        }
        let SearchPath { before, after } = &mut found.search_path;
        before.extend(self.load_path.iter().chain([&self.current_folder]).map(plain));
        before.extend(installed);
        let is_loose = found.project.is_none() && after.is_empty();
        after.extend(append.iter().chain(is_loose.then_some(&start)).map(plain));
        found.remove_repeats();
        found
    }
}

impl Discovery {
    fn read_lock(&mut self, path: &Path) -> Lock {
        let lock = Lock::read(path).map_err(|diagnostics| self.diagnostics.extend(diagnostics));
        lock.ok().flatten().unwrap_or_default()
    }

    fn user_folders(&mut self, store: &Store) -> Vec<LibraryFolder> {
        let lock = self.read_lock(&store.user_lock());
        lock.packages.iter().map(|it| store.library_folder(store.root(), &lock, it)).collect()
    }

    fn add_project(&mut self, root: &Path, manifest: Manifest, store: Option<&Store>) {
        let lock = self.read_lock(&root.join(LOCK_FILE));
        let folders = &mut self.search_path.before;
        folders.push(Project::library_folder(root, &manifest));
        let mut absent = Vec::new();
        let direct = manifest.dependencies.iter().filter_map(|it| lock.provider(it));
        for package in lock.closure(direct) {
            match store.filter(|store| store.package_folder(root, package).is_dir()) {
                Some(store) => folders.push(store.library_folder(root, &lock, package)),
                None => absent.push(package),
            }
        }
        let colon_keywords = manifest.colon_keywords;
        folders.push(LibraryFolder { colon_keywords, ..LibraryFolder::plain(root) });

        let is_whole = |package: &LockedPackage| {
            absent.is_empty() || lock.closure([package]).iter().all(|it| !absent.contains(it))
        };
        let mut missing = manifest.dependencies.clone();
        missing.retain(|dependency| !lock.provider(dependency).is_some_and(is_whole));
        for dependency in &missing {
            let message = format!("the dependency `{}` is not installed", dependency.name);
            let absence = Diagnostic::error(dependency.span, "missing-dependency", message)
                .with_help("run `stklos-pkg install`");
            self.diagnostics.push(Diagnostic { severity: Severity::Warning, ..absence });
        }
        self.project = Some(Project { root: root.to_owned(), manifest, missing });
    }

    /// A folder keeps its first place, with the settings of its package if it has one.
    fn remove_repeats(&mut self) {
        let SearchPath { before, after } = &mut self.search_path;
        let mut kept: Vec<LibraryFolder> = Vec::with_capacity(before.len());
        let same = |a: &LibraryFolder, b: &LibraryFolder| a.sources.as_os_str() == b.sources;
        for folder in before.drain(..) {
            match kept.iter_mut().find(|earlier| same(earlier, &folder)) {
                Some(earlier) if *earlier == LibraryFolder::plain(&folder.sources) => {
                    *earlier = folder;
                }
                Some(_) => {}
                None => kept.push(folder),
            }
        }
        after.retain(|folder| !kept.iter().any(|earlier| same(earlier, folder)));
        *before = kept;
    }
}

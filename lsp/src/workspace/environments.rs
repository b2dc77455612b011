//! Finds the environment and the lint settings of each folder, and caches them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use stklos_core::Diagnostic;
use stklos_core::project::{Discovery, Manifest, SearchPath, Surroundings};
use stklos_core::source::{FileId, Span};

use super::changes::SharedChanges;
use crate::environment::Environment;
use crate::lint::{self, Level};

/// How a workspace finds libraries, and which faults it reports.
#[derive(Clone, Debug)]
pub struct Options {
    pub surroundings: Surroundings,
    /// The folders of `-I`.
    pub prepend: Vec<PathBuf>,
    /// The folders of `-A`.
    pub append: Vec<PathBuf>,
    /// Levels for lint rules, which override the manifest's. Of two for one rule, the later holds.
    pub levels: Vec<(&'static str, Level)>,
}

impl Default for Options {
    fn default() -> Options {
        let surroundings = Surroundings::of_process();
        Options { surroundings, prepend: vec![], append: vec![], levels: vec![] }
    }
}

/// All that the manifest and the options decide for a folder.
#[derive(Clone, PartialEq)]
pub(super) struct FolderSettings {
    pub environment: Arc<Environment>,
    pub lint: Arc<lint::Settings>,
}

impl FolderSettings {
    fn new(discovery: Discovery, levels: &[(&'static str, Level)]) -> FolderSettings {
        let Discovery { search_path, project, mut diagnostics } = discovery;
        let lint = lint::Settings::new(project.as_ref(), levels, &mut diagnostics);
        diagnostics.retain(|diagnostic| diagnostic.span != Span::NONE);
        let environment = Environment { search_path: Arc::new(search_path), project, diagnostics };
        FolderSettings { environment: Arc::new(environment), lint: Arc::new(lint) }
    }
}

pub(super) struct Environments {
    pub options: Options,
    /// An editor's folders. Each acts as the current folder for the files below it.
    pub roots: Vec<PathBuf>,
    /// False for an editor, whose current folder means nothing.
    pub uses_current_folder: bool,
    changes: SharedChanges,
    by_folder: FxHashMap<&'static Path, FolderSettings>,
}

impl Environments {
    pub fn new(
        options: Options,
        uses_current_folder: bool,
        changes: SharedChanges,
    ) -> Environments {
        let by_folder = FxHashMap::default();
        Environments { options, roots: Vec::new(), uses_current_folder, changes, by_folder }
    }

    pub fn of(&mut self, file: FileId) -> FolderSettings {
        let folder = file.path().parent().unwrap_or(Path::new(""));
        if let Some(known) = self.by_folder.get(folder) {
            return known.clone();
        }
        let settings = self.discover(folder);
        self.by_folder.insert(folder, settings.clone());
        settings
    }

    pub fn known(&self) -> impl Iterator<Item = &Arc<Environment>> {
        self.by_folder.values().map(|settings| &settings.environment)
    }

    pub fn forget(&mut self) {
        self.by_folder.clear();
    }

    /// Whether a manifest, a lock or the store now says something else.
    pub fn have_changed(&self) -> bool {
        self.by_folder.iter().any(|(folder, known)| self.discover(folder) != *known)
    }

    /// What would be reported in a manifest if it had this text.
    pub fn manifest_diagnostics(&self, file: FileId, text: &str) -> Vec<Diagnostic> {
        let folder = file.path().parent().unwrap_or(Path::new(""));
        let read = |at: &Path| (at == folder).then(|| Manifest::parse(file, text));
        let mut diagnostics = self.discover_with(folder, read).environment.diagnostics.clone();
        diagnostics.retain(|diagnostic| diagnostic.span.file == file);
        diagnostics
    }

    fn discover(&self, folder: &Path) -> FolderSettings {
        self.discover_with(folder, Manifest::read)
    }

    fn discover_with(
        &self,
        folder: &Path,
        read_manifest: impl Fn(&Path) -> Option<(Manifest, Vec<Diagnostic>)>,
    ) -> FolderSettings {
        let Options { surroundings, prepend, append, levels } = &self.options;
        let mut surroundings = surroundings.clone();
        // The standard library and unsaved buffers are in no folder.
        let is_real = folder.is_absolute();
        if !self.uses_current_folder {
            let roots = self.roots.iter().map(PathBuf::as_path);
            let holder = roots.clone().filter(|root| folder.starts_with(root)).max();
            let current = match holder.or_else(|| self.project_that_installed(folder)) {
                None if !is_real => roots.clone().next(),
                found => found.or(Some(folder)),
            };
            if let Some(current) = current {
                surroundings.current_folder = current.to_owned();
            }
        }
        let start = if is_real { folder } else { &surroundings.current_folder };
        let mut discovery = surroundings.discover_with(start, prepend, append, read_manifest);
        // A file is matched with its folder by prefix, so links in both must be resolved in the
        // same way. The folders of packages need no such step.
        let SearchPath { before, after } = &mut discovery.search_path;
        for folder in before.iter_mut().chain(after).filter(|it| it.libraries.is_none()) {
            folder.sources = self.changes.lookups().identities.of(&folder.sources);
        }
        FolderSettings::new(discovery, levels)
    }

    /// The project that depends on the package in `folder`. Its lock says where the package's own
    /// imports are.
    fn project_that_installed(&self, folder: &Path) -> Option<&Path> {
        let users = self.known().filter(|environment| {
            environment.search_path.folder_of(folder).is_some_and(|it| it.package.is_some())
        });
        users.filter_map(|environment| Some(environment.project.as_ref()?.root.as_path())).min()
    }
}

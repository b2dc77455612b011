//! The diagnostics of manifests and locks. Those of an open one follow its buffer, while the
//! search path follows the saved file, as that of a running program does.

use std::path::Path;
use std::sync::Arc;

use stklos_core::Diagnostic;
use stklos_core::project::{LOCK_FILE, Lock, MANIFEST_FILE};
use stklos_core::source::FileId;

use super::{Workspace, in_order};

/// An open manifest or lock.
pub(super) struct ProjectBuffer {
    pub text: Arc<str>,
    diagnostics: Vec<Diagnostic>,
}

/// Whether it is a manifest or a lock, which an editor may open with us but which is not Scheme.
pub(crate) fn is_project_file(file: FileId) -> bool {
    is_project_path(file.path())
}

pub(super) fn is_project_path(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name == MANIFEST_FILE || name == LOCK_FILE)
}

impl Workspace {
    pub(super) fn set_project_text(&mut self, file: FileId, text: Option<Arc<str>>) {
        let Some(text) = text else { return drop(self.project_buffers.remove(&file)) };
        let diagnostics = match file.path().ends_with(LOCK_FILE) {
            _ if self.is_stored(file) => Vec::new(),
            true => Lock::parse(file, &text).err().unwrap_or_default(),
            false => self.environments.manifest_diagnostics(file, &text),
        };
        self.project_buffers.insert(file, ProjectBuffer { text, diagnostics });
    }

    /// Checks the open manifests again. Which dependencies are missing depends on the lock and the
    /// store.
    pub(super) fn recheck_project_buffers(&mut self) {
        for (file, buffer) in std::mem::take(&mut self.project_buffers) {
            self.set_project_text(file, Some(buffer.text));
        }
    }

    /// The diagnostics of the manifests and locks that bear on the analysed files.
    pub fn project_diagnostics(&self) -> Vec<Diagnostic> {
        in_order(self.environments.known().flat_map(|environment| &environment.diagnostics))
    }

    /// The diagnostics of the manifests and locks in the workspace, above it, and above the open
    /// files.
    pub(crate) fn workspace_project_diagnostics(&mut self) -> Vec<Diagnostic> {
        let above_roots = self.roots().iter().map(|root| FileId::of(&root.join(MANIFEST_FILE)));
        let open = self.open.keys().copied().filter(|&file| !self.is_stored(file));
        let files: Vec<FileId> = above_roots.chain(open).chain(self.manifests.clone()).collect();
        let environments: Vec<_> = files.into_iter().map(|file| self.environment(file)).collect();
        let saved = environments.iter().flat_map(|environment| &environment.diagnostics);
        let saved = saved.filter(|it| !self.project_buffers.contains_key(&it.span.file));
        in_order(saved.chain(self.project_buffers.values().flat_map(|it| &it.diagnostics)))
    }
}

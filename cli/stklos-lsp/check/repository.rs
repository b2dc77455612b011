//! Paths from the root of the repository, which is how GitHub and code scanning place a finding.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use stklos_core::source::FileId;
use stklos_os::path::canonical;

static ROOT: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    let current = env::current_dir().ok()?;
    let workspace = env::var_os("GITHUB_WORKSPACE").and_then(|it| canonical(it).ok());
    let workspace = workspace.filter(|workspace| current.starts_with(workspace));
    let has_git = |folder: &&Path| folder.join(".git").exists();
    // A job may check the repository out below its workspace, or unpack it there with no `.git`.
    let Some(workspace) = workspace else {
        return current.ancestors().find(has_git).map(Path::to_owned);
    };
    let within = current.ancestors().take_while(|folder| folder.starts_with(&workspace));
    Some(within.filter(has_git).last().unwrap_or(&workspace).to_owned())
});

/// A file outside the repository keeps the path that a terminal would show.
pub fn path_of(file: FileId) -> PathBuf {
    let below_root = |path: &Path| Some(path.strip_prefix(ROOT.as_ref()?).ok()?.to_owned());
    let found = below_root(file.path()).or_else(|| below_root(&canonical(file.path()).ok()?));
    found.unwrap_or_else(|| file.relative_path().to_owned())
}

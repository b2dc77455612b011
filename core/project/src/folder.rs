//! One folder of the search path.

use std::path::PathBuf;
use std::sync::Arc;

/// The library `(a b)` is `a/b.stk`, `.sld` or `.scm` in `sources`, and `a/b.ostk` in `compiled`.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct LibraryFolder {
    pub sources: PathBuf,
    pub compiled: Option<PathBuf>,
    pub colon_keywords: bool,
    /// The name of the installed package that it belongs to.
    pub package: Option<String>,
    /// All its libraries, as `a/b`, if they cannot change. Imports of others need not look here.
    pub libraries: Option<Arc<[String]>>,
}

impl LibraryFolder {
    /// A folder that belongs to no package.
    pub fn plain(sources: impl Into<PathBuf>) -> LibraryFolder {
        LibraryFolder {
            sources: sources.into(),
            compiled: None,
            colon_keywords: true,
            package: None,
            libraries: None,
        }
    }

    pub fn may_have(&self, library: &str) -> bool {
        self.libraries.as_ref().is_none_or(|all| all.iter().any(|it| it == library))
    }
}

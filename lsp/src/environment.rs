//! The project and the search path that hold for the files of a folder.

use std::sync::Arc;

use stklos_core::Diagnostic;
use stklos_core::project::{Project, SearchPath};
use stklos_core::source::FileId;
use stklos_core::syntax::{ColonPosition, ReadOptions};

#[derive(PartialEq, Debug)]
pub(crate) struct Environment {
    pub search_path: Arc<SearchPath>,
    pub project: Option<Project>,
    /// About the manifest and the locks.
    pub diagnostics: Vec<Diagnostic>,
}

impl Environment {
    /// The installed package that holds `file`.
    pub fn package_of(&self, file: FileId) -> Option<&str> {
        self.search_path.folder_of(file.path())?.package.as_deref()
    }

    pub fn read_options(&self, file: FileId) -> ReadOptions {
        match self.search_path.folder_of(file.path()) {
            Some(folder) if !folder.colon_keywords => {
                ReadOptions { colon_keywords: ColonPosition::None, ..ReadOptions::default() }
            }
            _ => ReadOptions::default(),
        }
    }
}

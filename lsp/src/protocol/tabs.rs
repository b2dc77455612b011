//! The documents that the client has open, and how it spells paths.
//!
//! Through links, one file can be open in several tabs, each with a text and a version of its own.
//! The workspace has the text of the leading one, which is the one edited last.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use stklos_core::source::FileId;
use tower_lsp_server::ls_types::Uri;

use super::convert::path_of;
use crate::workspace::Workspace;

pub struct Tab {
    /// As the client spells it.
    pub uri: Uri,
    /// The URI's path, which is the same however the URI is escaped.
    path: Option<PathBuf>,
    pub file: FileId,
    pub version: i32,
    pub text: Arc<str>,
    spellings: Spellings,
}

impl Tab {
    pub fn new(workspace: &Workspace, uri: Uri, file: FileId, version: i32, text: Arc<str>) -> Tab {
        let path = path_of(&uri);
        let mut spellings = Spellings::default();
        spellings.add_folders_above(workspace, path.as_deref().unwrap_or(Path::new("")));
        Tab { uri, path, file, version, text, spellings }
    }
}

/// A file's leading tab comes before its others.
#[derive(Default)]
pub struct Tabs(Vec<Tab>);

impl Tabs {
    pub fn iter(&self) -> impl Iterator<Item = &Tab> {
        self.0.iter()
    }

    pub fn of(&self, file: FileId) -> impl Iterator<Item = &Tab> {
        self.0.iter().filter(move |tab| tab.file == file)
    }

    pub fn leading(&self, file: FileId) -> Option<&Tab> {
        self.of(file).next()
    }

    pub fn at(&self, uri: &Uri) -> Option<&Tab> {
        self.0.get(self.index(uri)?)
    }

    pub fn add(&mut self, tab: Tab, leads: bool) {
        self.0.insert(if leads { 0 } else { self.0.len() }, tab);
    }

    pub fn remove(&mut self, uri: &Uri) -> Option<Tab> {
        Some(self.0.remove(self.index(uri)?))
    }

    /// Makes a tab the leading one of its file.
    pub fn promote(&mut self, uri: &Uri) -> Option<&mut Tab> {
        let index = self.index(uri)?;
        self.0[..=index].rotate_right(1);
        self.0.first_mut()
    }

    /// The URI of a file near an open one, through the same links.
    pub fn spell(&self, path: &Path) -> Option<Uri> {
        self.0.iter().find_map(|tab| tab.spellings.spell(path))
    }

    fn index(&self, uri: &Uri) -> Option<usize> {
        let path = path_of(uri);
        self.0.iter().position(|tab| tab.path == path && (path.is_some() || tab.uri == *uri))
    }
}

/// Maps the real paths of folders to the URIs that the client uses for them, which may go through
/// links. The first entry that is a prefix of a path decides.
#[derive(Default)]
pub struct Spellings(Vec<(PathBuf, Uri)>);

impl Spellings {
    pub fn of_roots(workspace: &Workspace, roots: &[Uri]) -> Spellings {
        let paths = roots.iter().filter_map(|uri| Some((path_of(uri)?, uri)));
        let known = |path: &Path| workspace.identify(path).path().to_owned();
        let mut spellings =
            Spellings(paths.clone().map(|(path, uri)| (known(&path), uri.clone())).collect());
        paths.for_each(|(path, _)| spellings.add_folders_above(workspace, &path));
        spellings
    }

    fn add_folders_above(&mut self, workspace: &Workspace, path: &Path) {
        let folders = path.ancestors().skip(1).map(|it| (workspace.identify(it).path(), it));
        let linked = folders.take_while(|(known, spelt)| known != spelt);
        let uris =
            linked.map(|(known, spelt)| Some((known.to_owned(), Uri::from_file_path(spelt)?)));
        self.0.extend(uris.flatten());
    }

    pub fn spell(&self, path: &Path) -> Option<Uri> {
        let (rest, top) =
            self.0.iter().find_map(|it| Some((path.strip_prefix(&it.0).ok()?, &it.1)))?;
        let top = top.as_str().strip_suffix('/').unwrap_or(top.as_str());
        format!("{top}/{}", stklos_os::path::uri(rest)).parse().ok()
    }
}

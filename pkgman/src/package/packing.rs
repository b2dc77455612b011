//! Which files of a folder belong in its package's archive.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::WalkBuilder;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use stklos_core::bundle::has_bundle;
use stklos_core::project::{LOCK_FILE, MANIFEST_FILE, Manifest, VENDOR_MARK};
use stklos_os::path::canonical;

use super::ignored::Ignored;
use crate::error::{Error, IoContext, Result, error};

/// A registry's list of its packages. A folder that has one is never packed as part of a package.
pub const CATALOG_FILE: &str = "catalog.json";

/// Whether the folder holds a package, which is no part of one that lies around it.
pub fn is_package(folder: &Path) -> bool {
    [MANIFEST_FILE, VENDOR_MARK].iter().any(|name| folder.join(name).is_file())
}

pub struct Contents {
    /// What is packed.
    pub files: Vec<PathBuf>,
    /// The programs that were built into the folder, which are left out.
    pub programs: Vec<PathBuf>,
}

#[derive(Clone)]
pub struct Packing {
    root: PathBuf,
    real_root: PathBuf,
    excluded: Gitignore,
    ignored: Arc<Ignored>,
}

impl Packing {
    pub fn new(root: &Path, manifest: Option<&Manifest>) -> Result<Packing> {
        let own_archives = manifest.map(|manifest| format!("/{}-*.tar.gz", manifest.name));
        let lock = format!("/{LOCK_FILE}");
        let mut patterns = GitignoreBuilder::new(root);
        let excluded = manifest.iter().flat_map(|manifest| &manifest.exclude);
        for pattern in excluded.chain(&own_archives).chain([&lock]) {
            patterns.add_line(None, pattern).map_err(|cause| error!("in `exclude`: {cause}"))?;
        }
        let excluded = patterns.build().map_err(|cause| error!("in `exclude`: {cause}"))?;
        let real_root = canonical(root).cannot("read", root)?;
        let ignored = Arc::new(Ignored::around(&real_root));
        Ok(Packing { root: root.to_owned(), real_root, excluded, ignored })
    }

    /// Walks what is not left out, from a folder of the package. It does not follow links.
    pub fn walk(&self, folder: &Path) -> WalkBuilder {
        let (mut walk, packing) = (WalkBuilder::new(folder), self.clone());
        walk.standard_filters(false).hidden(true);
        walk.filter_entry(move |entry| !packing.leaves_out(entry.path()));
        walk
    }

    /// A link stands for the file or the folder that it leads to.
    pub fn contents(&self) -> Result<Contents> {
        let (mut files, mut programs) = (Vec::new(), Vec::new());
        let mut pending = vec![self.root.clone()];
        while let Some(folder) = pending.pop() {
            for entry in self.walk(&folder).build().skip(1) {
                let entry = entry.map_err(|it| error!("cannot read {}: {it}", folder.display()))?;
                let (path, is_link) = (entry.path(), entry.path_is_symlink());
                if path.extension().is_some_and(|suffix| suffix == "ostk") && !path.is_dir() {
                    continue;
                }
                if has_bundle(path) {
                    programs.push(path.to_owned());
                    continue;
                }
                if is_link {
                    self.check_link(path)?;
                }
                if path.is_file() {
                    files.push(path.to_owned());
                } else if !path.is_dir() {
                    return Err(refusal(path, "it is a device, a pipe or a socket"));
                } else if is_link {
                    pending.push(path.to_owned());
                }
            }
            super::archive::check_count(files.len() + pending.len())?;
        }
        programs.sort();
        Ok(Contents { files, programs })
    }

    fn leaves_out(&self, path: &Path) -> bool {
        let is_registry = || path.join(CATALOG_FILE).is_file() && path.join("index").is_dir();
        let is_apart = path.is_dir() && (is_package(path) || is_registry());
        // They differ below a link to a folder.
        let as_packed = path.strip_prefix(&self.root).ok().map(|name| self.real_root.join(name));
        let as_stored =
            path.parent().and_then(|it| Some(canonical(it).ok()?.join(path.file_name()?)));
        is_apart
            || self.excluded.matched(path, path.is_dir()).is_ignore()
            || as_packed.iter().chain(&as_stored).any(|path| self.ignored.contains(path))
    }

    /// A link may lead to what the repository shares, such as its licence, but to nothing private.
    fn check_link(&self, link: &Path) -> Result<()> {
        let written = fs::read_link(link).cannot("read", link)?;
        let refused = |why: &str| {
            Err(refusal(link, &format!("it is a link to {}, which {why}", written.display())))
        };
        let Ok(target) = canonical(link) else { return refused("does not exist") };
        let holds_link = |it: &Path| canonical(it).is_ok_and(|it| it.starts_with(&target));
        if link.ancestors().skip(1).take_while(|it| it.starts_with(&self.root)).any(holds_link) {
            return refused("holds the link itself");
        }
        if !target.starts_with(&self.real_root) {
            let is_shared = match &self.ignored.top {
                Some(top) => target.starts_with(top),
                None => {
                    written.is_relative()
                        && self.real_root.parent().is_some_and(|it| target.starts_with(it))
                }
            };
            if !is_shared {
                return refused(match self.ignored.top {
                    Some(_) => "is outside the package's repository",
                    None if written.is_absolute() => "is an absolute path out of the package",
                    None => "is outside the folder that holds the package",
                });
            }
            let on_the_way = target.ancestors().take_while(|it| !self.real_root.starts_with(it));
            if on_the_way
                .flat_map(Path::file_name)
                .any(|it| it.as_encoded_bytes().starts_with(b"."))
            {
                return refused("is hidden");
            }
        }
        if self.ignored.contains(&target) { refused("git ignores") } else { Ok(()) }
    }
}

fn refusal(path: &Path, cause: &str) -> Error {
    error!("{} is not a file of the package: {cause}", path.display())
        .help("put a plain file in its place, or list it in `exclude`")
}

//! A package's files, in memory. Every path in a tree is relative and stays inside it.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;
use stklos_core::project::{MANIFEST_FILE, Manifest, ManifestFile, normalize, stays_inside};
use stklos_os::file::PermissionsExt;
use stklos_os::path::with_slashes;

use super::archive;
use super::packing::{Packing, is_package};
use crate::error::{IoContext, Result, error};
use crate::library::LibraryName;
use crate::{files, manifest_text};

#[derive(Clone, PartialEq, Debug)]
pub struct File {
    pub bytes: Vec<u8>,
    pub executable: bool,
}

#[derive(Default, Debug)]
pub struct Tree(BTreeMap<String, File>);

/// The plain form of a path, if it stays inside its folder.
pub fn inner_path(path: &str) -> Option<String> {
    let plain = with_slashes(&normalize(Path::new(path))).into_owned();
    (stays_inside(&plain) && !plain.is_empty()).then_some(plain)
}

/// The path that `name` stands for when `file` mentions it.
pub fn beside(file: &str, name: &str) -> Option<String> {
    inner_path(Path::new(file).parent()?.join(name).to_str()?)
}

/// Visits a folder of libraries, and all in it that an import can name.
pub fn source_walk(folder: &Path) -> WalkBuilder {
    let mut walk = WalkBuilder::new(folder);
    walk.standard_filters(false).hidden(true).follow_links(true);
    walk.filter_entry(|it| {
        !(it.file_type().is_some_and(|it| it.is_dir()) && is_package(it.path()))
    });
    walk
}

impl Tree {
    pub fn get(&self, path: &str) -> Option<&File> {
        self.0.get(path)
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, &File)> {
        self.0.iter().map(|(path, file)| (path.as_str(), file))
    }

    /// The files below `folder`, each with its path from there.
    pub fn files_in(&self, folder: &str) -> impl Iterator<Item = (&str, &File)> {
        let folder = normalize(Path::new(folder));
        self.files().filter_map(move |(path, file)| {
            Some((Path::new(path).strip_prefix(&folder).ok()?.to_str()?, file))
        })
    }

    pub fn insert(&mut self, path: &str, file: File) -> Result<()> {
        let plain = inner_path(path).ok_or_else(|| error!("`{path}` is outside the package"))?;
        if self.0.get(&plain).is_some_and(|earlier| earlier.bytes != file.bytes) {
            return Err(error!("two different files are both `{plain}`"));
        }
        self.0.insert(plain, file);
        Ok(())
    }

    /// Adds or replaces the file at a path that is in its plain form.
    pub fn set_text(&mut self, path: &str, text: String) {
        let executable = self.get(path).is_some_and(|old| old.executable);
        self.0.insert(path.to_owned(), File { bytes: text.into_bytes(), executable });
    }

    /// Drops the folder that all the files are in, if there is one.
    pub fn without_top_folder(self) -> Tree {
        let top = self.0.keys().next().and_then(|path| Some(path[..=path.find('/')?].to_owned()));
        match top.filter(|top| self.0.keys().all(|path| path.starts_with(top))) {
            Some(top) => Tree(
                self.0.into_iter().map(|(path, file)| (path[top.len()..].into(), file)).collect(),
            ),
            None => self,
        }
    }

    /// What belongs in the archive of the package in `root`.
    pub fn of_package(root: &Path, manifest: Option<&Manifest>) -> Result<Tree> {
        Tree::of_packed(root, manifest, Packing::new(root, manifest)?.contents()?.files)
    }

    /// The same, given the files that `Packing` has chosen.
    pub fn of_packed(
        root: &Path,
        manifest: Option<&Manifest>,
        files: Vec<PathBuf>,
    ) -> Result<Tree> {
        let mut tree = Tree::of_files(root, files)?;
        if manifest.is_some() && tree.get(MANIFEST_FILE).is_none() {
            tree.add_from(root, MANIFEST_FILE)?;
        }
        ManifestFile::read(root).map(|file| tree.detach_manifest(&file)).transpose()?;
        Ok(tree)
    }

    /// Makes its manifest, of which `read` has been read, independent of any workspace.
    pub fn detach_manifest(&mut self, read: &ManifestFile) -> Result<()> {
        let Some(file) = self.0.get_mut(MANIFEST_FILE) else { return Ok(()) };
        if let Some(bytes) = manifest_text::detached(&file.bytes, read)? {
            file.bytes = bytes;
        }
        Ok(())
    }

    /// The Scheme files in and below `folder`.
    pub fn of_sources(folder: &Path) -> Result<Tree> {
        if !folder.is_dir() {
            return Ok(Tree::default());
        }
        Tree::read(folder, &source_walk(folder), |path| LibraryName::of_file(path).is_some())
    }

    /// Every file in and below `folder`, hidden or not.
    pub fn of_all(folder: &Path) -> Result<Tree> {
        Tree::read(folder, WalkBuilder::new(folder).standard_filters(false), |_| true)
    }

    /// The manifests in and below `folder`.
    pub fn of_manifests(folder: &Path) -> Result<Tree> {
        let mut walk = WalkBuilder::new(folder);
        Tree::read(folder, walk.standard_filters(false), |it| {
            Path::new(it).ends_with(MANIFEST_FILE)
        })
    }

    fn read(folder: &Path, walk: &WalkBuilder, wanted: impl Fn(&str) -> bool) -> Result<Tree> {
        let mut files = Vec::new();
        for entry in walk.build() {
            let path = match entry {
                Ok(entry) => entry.into_path(),
                // A link that leads nowhere.
                Err(cause) if cause.io_error().is_some_and(|it| it.kind() == NotFound) => continue,
                Err(cause) => return Err(error!("cannot read {}: {cause}", folder.display())),
            };
            let name = with_slashes(path.strip_prefix(folder).unwrap_or(&path));
            if wanted(&name) && path.is_file() {
                files.push(path);
            }
        }
        Tree::of_files(folder, files)
    }

    fn of_files(root: &Path, files: Vec<PathBuf>) -> Result<Tree> {
        let (mut tree, mut size) = (Tree::default(), 0);
        for path in &files {
            let name = path.strip_prefix(root).unwrap_or(path).to_str();
            let name = name.ok_or_else(|| error!("the name {} is not UTF-8", path.display()))?;
            size += path.metadata().cannot("read", path)?.len();
            archive::check_size(size).map_err(|error| error.within(root.display()))?;
            tree.add_from(root, name)?;
        }
        Ok(tree)
    }

    fn add_from(&mut self, root: &Path, name: &str) -> Result<()> {
        let path = root.join(name);
        let executable = path.metadata().is_ok_and(|it| it.permissions().mode() & 0o100 != 0);
        self.insert(name, File { bytes: fs::read(&path).cannot("read", &path)?, executable })
    }

    /// From each path that differs from an earlier one only in case, to that one.
    pub fn case_twins(&self) -> BTreeMap<&str, &str> {
        let mut seen = BTreeMap::new();
        let paths = self.0.keys().map(String::as_str);
        paths.filter_map(|path| Some((path, seen.insert(path.to_lowercase(), path)?))).collect()
    }

    /// Compiled files are left out: only what was compiled here, from the sources, may be loaded.
    pub fn write_to(&self, folder: &Path, mode: u32) -> Result<()> {
        files::create_folder(folder)?;
        let twins = self.case_twins();
        for (path, file) in self.files().filter(|(path, _)| !path.ends_with(".ostk")) {
            if let Some(first) = twins.get(path).filter(|_| folder.join(path).exists()) {
                return Err(error!("`{first}` and `{path}` are one file on this volume")
                    .help("it ignores case; the package must rename one of them"));
            }
            let mode = if file.executable { mode | 0o111 } else { mode };
            files::write_new(&folder.join(path), &file.bytes, mode)?;
        }
        Ok(())
    }

    /// Depends on the files' names, contents and executable bits alone.
    pub fn checksum(&self) -> String {
        let line = |(path, file): (&str, &File)| {
            format!("{} {} {path}\n", files::sha256(&file.bytes), u8::from(file.executable))
        };
        files::sha256(self.files().map(line).collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_volume_that_ignores_case_loses_no_file() {
        let mut tree = Tree::default();
        tree.set_text("A.txt", "upper".into());
        tree.set_text("a.txt", "lower".into());
        // A link makes the two names one file, as such a volume would.
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink("A.txt", folder.path().join("a.txt")).unwrap();
        let error = tree.write_to(folder.path(), files::PLAIN).unwrap_err();
        assert!(error.to_string().contains("`A.txt` and `a.txt` are one file"), "{error}");
        assert_eq!(fs::read(folder.path().join("A.txt")).unwrap(), b"upper");
    }
}

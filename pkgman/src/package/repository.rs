//! The packages in the files of a git repository, which may hold several, or a workspace.

use std::path::Path;

use stklos_core::project::{MANIFEST_FILE, ManifestFile, VENDOR_MARK};
use stklos_core::source::{FileId, decode};
use stklos_os::path::with_slashes;

use super::foreign::is_test_or_example;
use super::snow::METADATA_FILE;
use super::tree::Tree;
use crate::error::{Result, error, listed};
use crate::{compiler, files};

fn file_in(folder: &str, name: &str) -> String {
    with_slashes(&Path::new(folder).join(name)).into_owned()
}

fn manifest_text(tree: &Tree, folder: &str) -> Result<Option<String>> {
    let path = file_in(folder, MANIFEST_FILE);
    let decoded = tree.get(&path).map(|file| decode(&file.bytes)).transpose();
    Ok(decoded.map_err(|cause| error!("cannot read its {path}: {cause}"))?.map(|(text, _)| text))
}

/// The manifest in a folder of the tree, with what it takes from a workspace there. It may be faulty.
fn parse(tree: &Tree, folder: &str) -> Result<Option<ManifestFile>> {
    let Some(text) = manifest_text(tree, folder)? else { return Ok(None) };
    for root in Path::new(folder).ancestors().skip(1) {
        let Some(root_text) = manifest_text(tree, &root.to_string_lossy())? else { continue };
        let root_file = ManifestFile::parse(FileId::NONE, &root_text, None);
        let path = Path::new(folder).strip_prefix(root).unwrap_or(root);
        if root_file.workspace.as_ref().is_some_and(|table| table.lists(path)) {
            return Ok(Some(ManifestFile::parse(FileId::NONE, &text, Some((&root_file, path)))));
        }
    }
    Ok(Some(ManifestFile::parse(FileId::NONE, &text, None)))
}

/// The manifest in a folder of the tree, if there is one.
pub fn manifest_in(tree: &Tree, folder: &str) -> Result<Option<ManifestFile>> {
    match parse(tree, folder)? {
        Some(file) if compiler::has_errors(&file.diagnostics) => {
            let faults = listed(file.diagnostics.iter().map(|fault| &fault.message));
            Err(error!("its {} is not valid: {faults}", file_in(folder, MANIFEST_FILE)))
        }
        Some(file) if !file.has_package => Err(error!("it is a workspace, and no package")),
        file => Ok(file),
    }
}

/// The folder of the package called `name`. If there is none, the top of the repository, where a
/// package may go by any name. An empty `name` also takes the only package that there is.
pub fn folder_of(tree: &Tree, name: &str) -> Result<String> {
    let is_own = |folder: &&str| tree.get(&file_in(folder, VENDOR_MARK)).is_none();
    let manifests =
        tree.files().map(|(path, _)| Path::new(path)).filter(|it| it.ends_with(MANIFEST_FILE));
    let mut packages = Vec::new();
    for folder in manifests.filter_map(|it| it.parent()?.to_str()).filter(is_own) {
        // The faults of other packages are no concern, and those of this one are reported later.
        let file = parse(tree, folder).unwrap_or_default().filter(|file| file.has_package);
        packages.extend(file.map(|file| (file.manifest.name, folder)));
    }
    let is_sample = |folder: &str| is_test_or_example(&file_in(folder, MANIFEST_FILE));
    packages.sort_by_key(|(_, folder)| (is_sample(folder), Path::new(folder).iter().count()));
    if let Some((_, folder)) = packages.iter().find(|(found, _)| found == name) {
        return Ok((*folder).to_owned());
    }
    packages.retain(|(_, folder)| !is_sample(folder));
    match &packages[..] {
        [] | [(_, ""), ..] => Ok(String::new()),
        _ if tree.get(METADATA_FILE).is_some() => Ok(String::new()),
        [(_, only)] if name.is_empty() => Ok((*only).to_owned()),
        _ => {
            let names = listed(packages.iter().map(|(name, _)| name));
            let error = match name {
                "" => error!("it has several packages: {names}"),
                _ => error!("it has no package `{name}`, only {names}"),
            };
            Err(error.help("name the one that you want, as in `stklos-pkg add NAME --git URL`"))
        }
    }
}

/// The checksum and the files of the package in a folder of the tree.
pub fn extract(tree: &Tree, folder: &str) -> Result<(String, Tree)> {
    let mut inner = Tree::default();
    tree.files_in(folder).try_for_each(|(path, file)| inner.insert(path, file.clone()))?;
    if folder.is_empty() {
        return Ok((inner.checksum(), inner));
    }
    // The checksum is of the files as they were committed, so that it does not depend on how this
    // toolchain rewrites a member's manifest. What the member takes from above counts too.
    let above = Path::new(folder).ancestors().skip(1);
    let above = above.filter_map(|it| tree.get(&file_in(it.to_str()?, MANIFEST_FILE)));
    let parts = [inner.checksum()].into_iter().chain(above.map(|it| files::sha256(&it.bytes)));
    let checksum = files::sha256(parts.collect::<String>());
    if let Some(file) = manifest_in(tree, folder)? {
        inner.detach_manifest(&file)?;
    }
    Ok((checksum, inner))
}

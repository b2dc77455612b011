//! Reading the one package that a folder or an archive holds.

use std::path::Path;
use std::slice;

use stklos_core::project::{
    Dependency, LockedPackage, Manifest, ManifestFile, Origin, Requirement, normalize,
};
use stklos_os::path::with_slashes;

use super::fetch::Fetcher;
use super::{Unlock, vendor};
use crate::error::{Result, error};
use crate::files;
use crate::library::package_name_from;
use crate::location::Location;
use crate::package::archive;
use crate::package::foreign::ForeignPackage;
use crate::package::snow::METADATA_FILE;
use crate::package::tree::Tree;
use crate::package::{self, Candidate, Need, repository};

/// A package that is staged, stored or used in place.
pub struct Pinned {
    pub candidate: Candidate,
    /// If it has a manifest, its needs are not in the candidate yet.
    pub file: Option<ManifestFile>,
}

/// For a `path` or a `url` dependency.
pub fn fetch(fetcher: &Fetcher, dependency: &Dependency, unlock: &Unlock) -> Result<Pinned> {
    let (manager, scope) = (fetcher.manager, fetcher.scope);
    let locked = scope.provider(dependency).filter(|it| !unlock.covers(&it.name));
    let unpack = |location: &Location| {
        let bytes = manager.transport.read_archive(location)?;
        let checksum = files::sha256(&bytes);
        let tree = archive::decompress(bytes).and_then(|tar| archive::unpack(&tar));
        tree.map(|tree| (checksum, tree)).map_err(|error| error.within(location))
    };
    let (origin, address, (checksum, tree)) = match (&dependency.requirement, locked) {
        (Requirement::Url(_), Some(locked)) => return of_locked(fetcher, locked),
        (Requirement::Url(url), None) => {
            (Origin::Url(url.clone()), url.clone(), unpack(&Location::parse(url, &scope.root)?)?)
        }
        (Requirement::Path(path), _) => {
            let (origin, place) = (Origin::Path(path.clone()), normalize(&scope.root.join(path)));
            let contents = if place.is_dir() {
                let file = manifest_in(fetcher, &place)?;
                // A project sees edits to its folders at once. The user's packages are copies.
                if let Some(read) = file.as_ref().filter(|_| scope.is_project()) {
                    return Ok(Pinned { candidate: described_by(&read.manifest, origin), file });
                }
                let tree = Tree::of_package(&place, file.as_ref().map(|it| &it.manifest))?;
                (tree.checksum(), tree)
            } else if place.exists() {
                unpack(&Location::Local(place.clone()))?
            } else if let Some(locked) =
                locked.filter(|it| vendor::copy_of(&scope.root, it).is_some())
            {
                return of_locked(fetcher, locked);
            } else {
                return Err(error!("there is no folder or archive {}", place.display()));
            };
            (origin, with_slashes(&place).into_owned(), contents)
        }
        _ => return Err(error!("it names no folder or archive")),
    };
    let shown = package::source_label(&origin);
    let name = name_for(&dependency.name, &address);
    inspect(fetcher, &name, origin, checksum, tree).map_err(|error| error.within(shown))
}

fn manifest_in(fetcher: &Fetcher, folder: &Path) -> Result<Option<ManifestFile>> {
    let Some(file) = ManifestFile::read(folder) else { return Ok(None) };
    package::check_manifest(folder, &file.diagnostics, fetcher.manager.terminal.color)?;
    if !file.has_package {
        return Err(error!("{} is a workspace, and no package", folder.display())
            .help("name the folder of one of its members"));
    }
    Ok(Some(file))
}

/// Fetches it only if it is not stored.
pub fn of_locked(fetcher: &Fetcher, locked: &LockedPackage) -> Result<Pinned> {
    let mut candidate = Candidate::of(locked.clone());
    fetcher.fetch_all(&fetcher.manager.registries(fetcher.scope)?, slice::from_ref(&candidate))?;
    let file = fetcher.stored(locked).map_or(Ok(None), |folder| manifest_in(fetcher, &folder))?;
    if file.is_none() {
        candidate.needs = locked.dependencies.iter().map(|name| Need::package(name)).collect();
    }
    Ok(Pinned { candidate, file })
}

/// Stages the package with these files. It is called `name` unless it has a name of its own.
pub fn inspect(
    fetcher: &Fetcher,
    name: &str,
    origin: Origin,
    checksum: String,
    tree: Tree,
) -> Result<Pinned> {
    let file = repository::manifest_in(&tree, "")?;
    let mut candidate = if let Some(file) = &file {
        described_by(&file.manifest, origin)
    } else {
        let scope = fetcher.scope;
        let is_folder = matches!(&origin, Origin::Path(path) if scope.root.join(path).is_dir());
        let foreign = ForeignPackage::inspect(&tree, name, origin)?;
        let in_place = is_folder && scope.is_project() && tree.get(METADATA_FILE).is_none();
        let mut candidate = foreign.candidate.clone();
        if let Some(root) = foreign.library_root().filter(|_| in_place) {
            root.clone_into(&mut candidate.package.lib);
            return Ok(Pinned { candidate, file });
        }
        candidate
    };
    candidate.package.checksum = Some(checksum);
    fetcher.stage(&candidate.package, tree)?;
    Ok(Pinned { candidate, file })
}

pub fn described_by(manifest: &Manifest, origin: Origin) -> Candidate {
    Candidate::new(&manifest.name, &manifest.version.to_string(), origin)
}

/// The name that was given, or else one from the end of the package's address.
pub fn name_for(given: &str, address: &str) -> String {
    if !given.is_empty() {
        return given.to_owned();
    }
    let last = address.trim_end_matches('/').rsplit(['/', ':']).next().unwrap_or_default();
    package_name_from(last.split('.').next().unwrap_or_default())
}

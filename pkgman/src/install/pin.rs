//! Dependencies that name their own source: a folder, an archive, or a git repository.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use stklos_core::project::{
    Dependency, LockedPackage, MANIFEST_FILE, Manifest, Origin, Requirement, normalize,
};
use stklos_core::source::{FileId, decode};

use super::Unlock;
use super::fetch::Fetcher;
use crate::address::redacted_text;
use crate::error::{Result, error};
use crate::library::package_name_from;
use crate::location::Location;
use crate::package::archive::{self, Links};
use crate::package::foreign::ForeignPackage;
use crate::package::snow::METADATA_FILE;
use crate::package::tree::Tree;
use crate::package::{self, Candidate, Need};
use crate::{compiler, files, git};

#[derive(Default)]
pub struct Pins {
    pub candidates: BTreeMap<String, Candidate>,
    /// One for each of the dependencies that were asked for.
    pub needs: Vec<Need>,
    /// The registries that the manifests in folders name.
    pub registries: Vec<Location>,
}

/// Fetches all the pinned packages that `dependencies` lead to.
///
/// A path or an address from the command line has no name until it is fetched. If it turns out to
/// have the name of a later dependency, it replaces that one.
pub fn pin(fetcher: &Fetcher, dependencies: &[Dependency], unlock: &Unlock) -> Result<Pins> {
    let mut pins = Pins::default();
    let mut names: Vec<(Requirement, String)> = Vec::new();
    let mut replaced = Vec::new();
    // Breadth first, so that the lock spells a folder's path as the project's own manifest does.
    let mut pending: VecDeque<(Option<String>, Dependency)> =
        dependencies.iter().map(|dependency| (None, dependency.clone())).collect();
    while let Some((dependent, dependency)) = pending.pop_front() {
        let mut need = Need::of(&dependency)?;
        if dependent.is_none() && replaced.contains(&dependency.name) {
            need = Need::package(&dependency.name);
        } else if dependency.is_pinned() {
            let identity = match &dependency.requirement {
                Requirement::Path(path) => {
                    let folder = normalize(&fetcher.scope.root.join(path));
                    if folder == fetcher.scope.root {
                        let dependent = dependent.as_deref().unwrap_or("the project");
                        return Err(error!("{dependent} depends on the project itself"));
                    }
                    Requirement::Path(folder.display().to_string())
                }
                other => other.clone(),
            };
            let name = match names.iter().find(|(known, _)| *known == identity) {
                Some((_, name)) => name.clone(),
                None => {
                    let (candidate, manifest) = fetch(fetcher, &dependency, unlock)?;
                    let name = candidate.package.name.clone();
                    for inner in pins.add(fetcher, candidate, manifest)? {
                        pending.push_back((Some(name.clone()), inner));
                    }
                    names.push((identity, name.clone()));
                    name
                }
            };
            need = Need { versions: need.versions, ..Need::package(&name) };
            replaced.extend(dependency.name.is_empty().then_some(name));
        }
        match dependent.and_then(|name| pins.candidates.get_mut(&name)) {
            Some(candidate) => candidate.needs.push(need),
            None => pins.needs.push(need),
        }
    }
    Ok(pins)
}

impl Pins {
    /// Records a pinned package, and gives its dependencies with their paths made relative to the
    /// lock's folder.
    fn add(
        &mut self,
        fetcher: &Fetcher,
        candidate: Candidate,
        manifest: Option<Manifest>,
    ) -> Result<Vec<Dependency>> {
        let LockedPackage { name, origin, .. } = candidate.package.clone();
        if let Some(other) = self.candidates.insert(name.clone(), candidate) {
            let (first, second) =
                (package::source_label(&other.package.origin), package::source_label(&origin));
            return Err(error!("two packages are called `{name}`: from {first} and from {second}")
                .help("make every dependency on it name the same source"));
        }
        let Some(manifest) = manifest else { return Ok(Vec::new()) };
        let root = &fetcher.scope.root;
        let folder = match &origin {
            Origin::Path(path) if root.join(path).is_dir() => Some(Path::new(path)),
            _ => None,
        };
        for address in folder.iter().flat_map(|_| &manifest.registries) {
            self.registries.push(Location::parse(address, &root.join(folder.unwrap_or(root)))?);
        }
        let from_folder =
            |folder: &Path, path: &str| normalize(&folder.join(path)).display().to_string();
        let mut dependencies = manifest.dependencies;
        dependencies.retain(|dependency| !dependency.development);
        for dependency in &mut dependencies {
            match (&mut dependency.requirement, folder) {
                (Requirement::Path(path), Some(folder)) => *path = from_folder(folder, path),
                (Requirement::Git(url, _), Some(folder)) if !url.contains(':') => {
                    *url = from_folder(folder, url);
                }
                (Requirement::Path(_), None) if dependency.versions.is_some() => {
                    dependency.requirement = Requirement::Registry;
                }
                (Requirement::Path(path), None) => {
                    return Err(error!(
                        "{name} depends on the path `{path}`, which is not part of it"
                    )
                    .help("its author can add a `version`, so that a registry supplies it"));
                }
                _ => {}
            }
        }
        Ok(dependencies)
    }
}

fn fetch(
    fetcher: &Fetcher,
    dependency: &Dependency,
    unlock: &Unlock,
) -> Result<(Candidate, Option<Manifest>)> {
    let (manager, scope) = (fetcher.manager, fetcher.scope);
    let color = manager.terminal.color;
    let read_manifest = |folder: &Path| Ok(package::read_manifest(folder, color)?.map(|it| it.0));
    let is_path = matches!(dependency.requirement, Requirement::Path(_));
    if let Some(locked) =
        scope.lock.provider(dependency).filter(|it| !is_path && !unlock.covers(&it.name))
    {
        let mut candidate = Candidate::of(locked.clone());
        fetcher.fetch_all(&manager.registries(scope, &[])?, std::slice::from_ref(&candidate))?;
        let manifest = fetcher.stored(locked).map_or(Ok(None), |folder| read_manifest(&folder))?;
        if manifest.is_none() {
            candidate.needs = locked.dependencies.iter().map(|name| Need::package(name)).collect();
        }
        return Ok((candidate, manifest));
    }

    let unpack = |location: &Location| {
        let bytes = manager.transport.read_archive(location)?;
        let checksum = files::sha256(&bytes);
        let tree = archive::decompress(bytes).and_then(|tar| archive::unpack(&tar, Links::Refuse));
        tree.map(|tree| (checksum, tree)).map_err(|error| error.within(location))
    };
    let (origin, address, (checksum, tree)) = match &dependency.requirement {
        Requirement::Git(url, reference) => {
            manager.terminal.status("Fetching", redacted_text(url));
            let (commit, tree) = git::fetch(&manager.transport, url, &scope.root, reference)?;
            let origin = Origin::Git { url: url.clone(), reference: reference.clone(), commit };
            (origin, url.clone(), (tree.checksum(), tree))
        }
        Requirement::Url(url) => {
            (Origin::Url(url.clone()), url.clone(), unpack(&Location::parse(url, &scope.root)?)?)
        }
        Requirement::Path(path) => {
            let (origin, place) = (Origin::Path(path.clone()), normalize(&scope.root.join(path)));
            let contents = if place.is_dir() {
                let manifest = read_manifest(&place)?;
                // A project sees edits to its folders at once. The user's packages are copies.
                if let Some(manifest) = manifest.as_ref().filter(|_| scope.manifest.is_some()) {
                    return Ok((described_by(manifest, origin), Some(manifest.clone())));
                }
                let tree = Tree::of_package(&place, manifest.as_ref())?;
                (tree.checksum(), tree)
            } else if place.exists() {
                unpack(&Location::Local(place.clone()))?
            } else {
                return Err(error!("there is no folder or archive {}", place.display()));
            };
            (origin, place.display().to_string(), contents)
        }
        Requirement::Registry | Requirement::Library(_) => {
            return Err(error!("it names no source"));
        }
    };
    let name = if dependency.name.is_empty() { name_in(&address) } else { dependency.name.clone() };
    let shown = package::source_label(&origin);
    inspect(fetcher, &name, origin, checksum, tree).map_err(|error| error.within(shown))
}

fn inspect(
    fetcher: &Fetcher,
    name: &str,
    origin: Origin,
    checksum: String,
    tree: Tree,
) -> Result<(Candidate, Option<Manifest>)> {
    let (mut candidate, manifest) = if let Some(file) = tree.get(MANIFEST_FILE) {
        let (text, _) = decode(&file.bytes)
            .map_err(|cause| error!("cannot read its {MANIFEST_FILE}: {cause}"))?;
        let (manifest, faults) = Manifest::parse(FileId::NONE, &text);
        if compiler::has_errors(&faults) {
            let faults = crate::error::listed(faults.iter().map(|fault| &fault.message));
            return Err(error!("its {MANIFEST_FILE} is not valid: {faults}"));
        }
        (described_by(&manifest, origin), Some(manifest))
    } else {
        let scope = fetcher.scope;
        let is_folder = matches!(&origin, Origin::Path(path) if scope.root.join(path).is_dir());
        let foreign = ForeignPackage::inspect(&tree, name, origin)?;
        let in_place = is_folder && scope.manifest.is_some() && tree.get(METADATA_FILE).is_none();
        let mut candidate = foreign.candidate.clone();
        if let Some(root) = foreign.library_root().filter(|_| in_place) {
            root.clone_into(&mut candidate.package.lib);
            return Ok((candidate, None));
        }
        (candidate, None)
    };
    candidate.package.checksum = Some(checksum);
    fetcher.stage(&candidate.package, tree)?;
    Ok((candidate, manifest))
}

fn described_by(manifest: &Manifest, origin: Origin) -> Candidate {
    Candidate::new(&manifest.name, &manifest.version.to_string(), origin)
}

/// A name for a package that has none, from the end of its address.
fn name_in(address: &str) -> String {
    let last = address.trim_end_matches('/').rsplit(['/', ':']).next().unwrap_or_default();
    package_name_from(last.split('.').next().unwrap_or_default())
}

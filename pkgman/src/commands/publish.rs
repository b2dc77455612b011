//! `pack`, `publish` and `yank`.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use stklos_core::project::{
    Lock, Manifest, Member, Project, check_package_name, comparable_version,
};

use super::review;
use crate::api::Api;
use crate::error::{Error, IoContext, Result, error};
use crate::install::{Trial, in_dependency_order};
use crate::journal::{self, Changes};
use crate::library::LibraryName;
use crate::location::Location;
use crate::manager::{Manager, Scope};
use crate::package::packing::{CATALOG_FILE, Contents, Packing};
use crate::package::tree::Tree;
use crate::package::{self, Candidate, Need, archive};
use crate::registry::index::{self, Catalog, IndexedNeed, PackageIndex, Release};
use crate::registry::{Summary, is_snow};
use crate::{Terminal, files, gzip};

impl Manager {
    /// Writes the project's archive, and prints its path.
    pub fn pack(&self, output: Option<&Path>) -> Result<()> {
        let (root, manifest) = self.manifest()?;
        let bytes = archive_of(&self.packed_tree(&root, &manifest)?, &manifest)?;
        let name = format!("{}-{}.tar.gz", manifest.name, manifest.version);
        let path = output.map_or_else(|| root.join(&name), |it| self.output_path(it, &name));
        // An empty file, as from `mktemp`, has nothing to lose.
        let is_other = |old: Vec<u8>| !old.is_empty() && !gzip::is_gzip(&old);
        if output.is_some() && path.is_file() && is_other(fs::read(&path).cannot("read", &path)?) {
            return Err(error!(
                "cannot write {}: it exists, and is not an archive",
                path.display()
            )
            .help("remove it, or choose another name"));
        }
        files::replace(&path, &bytes, files::PLAIN)?;
        let (size, checksum) = (bytes.len(), files::sha256(&bytes));
        self.terminal.status("Packed", format_args!("{size} bytes, sha256:{checksum}"));
        self.terminal.print(path.display());
        Ok(())
    }

    /// Prints the files that the project's archive would have.
    pub fn list_packed(&self) -> Result<()> {
        let (root, manifest) = self.manifest()?;
        self.packed_tree(&root, &manifest)?.files().for_each(|(path, _)| self.terminal.print(path));
        Ok(())
    }

    /// The files of the archive. Warns of each built program that it leaves out, and of names
    /// that not every system can tell apart.
    fn packed_tree(&self, root: &Path, manifest: &Manifest) -> Result<Tree> {
        let Contents { files, programs } = Packing::new(root, Some(manifest))?.contents()?;
        for program in &programs {
            let shown = program.strip_prefix(&self.current_folder).unwrap_or(program).display();
            self.terminal
                .warning(format_args!("{shown} is left out of the archive: it is a built program"));
        }
        let tree = Tree::of_packed(root, Some(manifest), files)?;
        for (second, first) in tree.case_twins() {
            self.terminal.warning(format_args!(
                "`{first}` and `{second}` differ only in case, so macOS cannot install the package"
            ));
        }
        Ok(tree)
    }

    /// Adds the versions of the selected members to a registry in a folder, each after those that it
    /// needs. To `verify` is to check first that their archives install. If one of them cannot be
    /// published, none is.
    pub fn publish(&self, verify: bool) -> Result<()> {
        let scope = self.workspace()?;
        let members = in_publishing_order(&scope, self.selected(&scope)?);
        let is_alone = members.len() == 1;
        let (mut parcels, mut has_finished) = (Vec::new(), false);
        for member in members {
            if member.file.is_private && !is_alone {
                self.terminal.status(
                    "Skipping",
                    format_args!("{}: it says `publish = false`", member.name()),
                );
                continue;
            }
            let parcel = self.parcel(&scope, member).map_err(|error| match is_alone {
                true => error,
                false => error.within(package::title_of(member.manifest())),
            })?;
            has_finished |= parcel.registry.has_just_finished(&parcel.release, self.terminal)?;
            match parcel.published()? {
                None => parcels.push(parcel),
                Some(_) if is_alone && !has_finished => return Err(parcel.taken()),
                Some(checksum) if checksum == parcel.release.checksum => {
                    self.terminal.status("Skipping", parcel.taken());
                }
                Some(_) => self.terminal.warning(format_args!(
                    "{}, with other contents; raise its `version` to publish the changes",
                    parcel.taken()
                )),
            }
        }
        if parcels.is_empty() && !has_finished {
            return Err(error!("no member has a new version to publish")
                .help("raise `version` in a manifest"));
        }
        if verify && !parcels.is_empty() {
            self.verify(&scope, &parcels)?;
        }
        parcels.chunk_by(|a, b| a.registry.0 == b.registry.0).try_for_each(|it| self.deliver(it))
    }

    fn parcel<'a>(&self, scope: &Scope, member: &'a Member) -> Result<Parcel<'a>> {
        let (root, manifest) = (&*member.folder, member.manifest());
        if member.file.is_private {
            return Err(error!("{} says `publish = false`", manifest.name));
        }
        let needed = manifest.dependencies.iter().filter(|it| !it.development);
        if let Some(private) =
            needed.filter_map(|it| scope.member(&it.name)).find(|it| it.file.is_private)
        {
            return Err(error!("it needs {}, which says `publish = false`", private.name()));
        }
        let registry = self.writable_registry(|| Ok((root.to_owned(), manifest.clone())))?;
        let tree = self.packed_tree(root, manifest)?;
        let archive = archive_of(&tree, manifest)?;
        let release =
            release_of(manifest, &self.packed_libraries(root, manifest, &tree)?, &archive)?;
        Ok(Parcel { member, registry, archive, release, sources: review::sources(&tree, manifest) })
    }

    /// Publishes versions that are all for one registry, in one step.
    fn deliver(&self, parcels: &[Parcel]) -> Result<()> {
        let registry = &parcels[0].registry;
        let _lock = journal::lock(&registry.0, self.terminal)?;
        let (mut indexes, mut changes) = (Vec::new(), Changes::default());
        for parcel @ Parcel { archive, release, .. } in parcels {
            // Another run may have been quicker.
            if parcel.published()?.is_some() {
                return Err(parcel.taken());
            }
            let Summary { name, version, .. } = &release.summary;
            let mut index = registry.read_index(name)?;
            index.versions.push(release.clone());
            indexes.push(index);
            // The archives first, for a reader that comes between the renames.
            changes.replace(
                &registry.0.join(index::archive_path(name, version)),
                &**archive,
                files::PLAIN,
            )?;
        }
        registry.write_indexes(indexes, changes)?;
        for title in parcels.iter().map(|parcel| package::title_of(parcel.member.manifest())) {
            self.terminal.status("Published", format_args!("{title} to {}", registry.0.display()));
        }
        Ok(())
    }

    /// Keeps a version out of new locks, or lets it in again. Locks that have it go on working.
    pub fn yank(&self, name: Option<&str>, version: &str, yanked: bool) -> Result<()> {
        let name = name
            .map_or_else(|| Ok(self.manifest()?.1.name), |name| Ok::<_, Error>(name.to_owned()))?;
        check_package_name(&name).map_err(Error::new)?;
        let registry = self.writable_registry(|| self.registry_manifest())?;
        let absent = || error!("{name} {version} is not in {}", registry.0.display());
        if !registry.0.is_dir() {
            return Err(absent());
        }
        let _lock = journal::lock(&registry.0, self.terminal)?;
        let mut index = registry.read_index(&name)?;
        let release = index.versions.iter_mut().find(|it| it.summary.version == version);
        release.ok_or_else(absent)?.yanked = yanked;
        registry.write_indexes(vec![index], Changes::default())?;
        let verb = if yanked { "Yanked" } else { "Restored" };
        self.terminal.status(verb, format_args!("{name} {version}"));
        Ok(())
    }

    /// The nearest manifest, which may be that of a workspace with no package.
    fn registry_manifest(&self) -> Result<(PathBuf, Manifest)> {
        let scope = self.workspace()?;
        let member =
            self.selected_member(&scope).ok().map(|it| (it.folder.clone(), it.manifest().clone()));
        Ok(member.or(scope.workspace.map(|it| (it.root, it.file.manifest))).unwrap_or_default())
    }

    /// The libraries in the archive. `exclude` may leave out some of those in the folder.
    pub(super) fn packed_libraries(
        &self,
        root: &Path,
        manifest: &Manifest,
        tree: &Tree,
    ) -> Result<Vec<LibraryName>> {
        let folder = Project::library_folder(root, manifest).sources;
        let packed = package::libraries_among(tree.files_in(&manifest.lib), &folder)?;
        // A fault in a file that is left out is no reason to stop.
        let all = package::libraries_in(&folder).unwrap_or_default();
        for library in all.iter().filter(|library| !packed.contains(library)) {
            self.terminal.warning(format_args!(
                "{library} is left out of the archive; see `exclude` and .gitignore"
            ));
        }
        Ok(packed)
    }

    /// Installs the archives as a user would get them, and warns of what is wrong with them.
    fn verify(&self, project: &Scope, parcels: &[Parcel]) -> Result<()> {
        let archives = parcels.iter().map(|it| (it.member.name(), &*it.archive));
        let targets =
            Vec::from_iter(parcels.iter().map(|it| Location::Local(it.registry.0.clone())));
        let trial = Trial::install(self, project, archives, &targets).map_err(|error| {
            let help = "publish its dependencies first, or name their sources with more \
                        `--registry` options; `--no-verify` skips this check";
            if error.diagnostics.is_empty() { error.help(help) } else { error }
        })?;
        let mut successors = Vec::new();
        for Parcel { member, registry, sources, .. } in parcels {
            let installed = trial.search_path(member.name());
            self.warn_of_errors(member, sources, &installed);
            let index = registry.read_index(member.name())?;
            if let Some(version) = review::promised_version(&index, member.manifest()) {
                successors.push((member, registry, version, Api::of(&installed)?));
            }
        }
        // Each earlier version gets a trial of its own, which needs the store's lock.
        drop(trial);
        for (member, registry, version, api) in successors {
            self.warn_of_breaks(project, member.manifest(), &api, &registry.0, &version);
        }
        Ok(())
    }

    /// That of `--registry`, or else the first of the manifest, which is given with its folder.
    fn writable_registry(
        &self,
        manifest: impl FnOnce() -> Result<(PathBuf, Manifest)>,
    ) -> Result<Folder> {
        let named = match self.chosen_registries.first() {
            Some(location) => Some(location.clone()),
            None => {
                let (root, manifest) = manifest()?;
                manifest.registries.first().map(|it| Location::parse(it, &root)).transpose()?
            }
        };
        match named {
            Some(location) if is_snow(&location) => Err(error!(
                "{location} is a snow repository, which has its own tools for publishing"
            )),
            Some(Location::Local(folder)) => Ok(Folder(folder)),
            Some(location) => Err(error!("cannot write to {location}").help(
                "a registry is static files: publish to its folder, and copy that to the server",
            )),
            None => Err(error!("name the registry's folder with `--registry`")),
        }
    }
}

/// A member's version, ready to be published.
struct Parcel<'a> {
    member: &'a Member,
    registry: Folder,
    archive: Vec<u8>,
    release: Release,
    /// The files of its libraries and programs, from its folder.
    sources: Vec<PathBuf>,
}

impl Parcel<'_> {
    /// The checksum that the registry has for this version, if it has the version.
    fn published(&self) -> Result<Option<String>> {
        let manifest = self.member.manifest();
        let is_same = |it: &Release| {
            comparable_version(&it.summary.version).cmp_precedence(&manifest.version).is_eq()
        };
        Ok(self
            .registry
            .read_index(&manifest.name)?
            .versions
            .into_iter()
            .find(is_same)
            .map(|it| it.checksum))
    }

    fn taken(&self) -> Error {
        let (title, registry) =
            (package::title_of(self.member.manifest()), self.registry.0.display());
        error!("{title} is already in {registry}")
            .help("a published version is never replaced; raise `version` in the manifest")
    }
}

/// Each member after those that it needs.
fn in_publishing_order<'a>(scope: &'a Scope, members: Vec<&'a Member>) -> Vec<&'a Member> {
    let node = |member: &Member| {
        let mut package = Candidate::new(member.name(), "", scope.origin_of(member)).package;
        let needed = member.manifest().dependencies.iter().filter(|it| !it.development);
        package.dependencies = needed.map(|dependency| dependency.name.clone()).collect();
        package
    };
    let mut graph = Lock { packages: members.into_iter().map(node).collect() };
    graph.packages.sort_by(|a, b| a.name.cmp(&b.name));
    in_dependency_order(&graph, &graph.packages)
        .iter()
        .filter_map(|it| scope.member(&it.name))
        .collect()
}

fn archive_of(tree: &Tree, manifest: &Manifest) -> Result<Vec<u8>> {
    archive::pack(tree, &format!("{}-{}", manifest.name, manifest.version))
}

fn release_of(manifest: &Manifest, libraries: &[LibraryName], archive: &[u8]) -> Result<Release> {
    if archive.len() as u64 > crate::http::DOWNLOAD_LIMIT {
        return Err(error!("the archive is too large to download").help("use `exclude`"));
    }
    let mut dependencies = Vec::new();
    for dependency in manifest.dependencies.iter().filter(|it| !it.development) {
        if dependency.is_pinned() && dependency.versions.is_none() {
            return Err(error!(
                "the dependency `{}` does not come from a registry",
                dependency.name
            )
            .help("add a `version` to it, which the published package will use"));
        }
        dependencies.push(IndexedNeed::of(&Need::of(dependency)?));
    }
    Ok(Release {
        summary: Summary {
            name: manifest.name.clone(),
            version: manifest.version.to_string(),
            description: manifest.description.clone(),
            keywords: manifest.keywords.clone(),
            libraries: libraries.iter().map(ToString::to_string).collect(),
            publisher: None,
        },
        checksum: format!("sha256:{}", files::sha256(archive)),
        license: manifest.license.clone(),
        dependencies,
        yanked: false,
    })
}

/// A registry that can be written to.
struct Folder(PathBuf);

impl Folder {
    fn read<T: serde::de::DeserializeOwned>(&self, file: &str) -> Result<Option<T>> {
        let path = self.0.join(file);
        let bytes = files::read_if_present(&path)?;
        bytes.map(|bytes| index::decode(&bytes, &Location::Local(path))).transpose()
    }

    fn write(&self, file: &str, value: &impl Serialize, changes: &mut Changes) -> Result<()> {
        let path = self.0.join(file);
        let text =
            serde_json::to_string_pretty(value).map_err(Into::into).cannot("write", &path)?;
        changes.replace(&path, text + "\n", files::PLAIN)
    }

    /// Finishes what a killed run began, and says whether that was to publish `release`.
    fn has_just_finished(&self, release: &Release, terminal: Terminal) -> Result<bool> {
        if !self.0.is_dir() {
            return Ok(false);
        }
        let was_interrupted = journal::is_committed(&self.0);
        let _lock = journal::lock(&self.0, terminal)?;
        let index = self.read_index(&release.summary.name)?;
        let is_listed = index.versions.iter().any(|it| it.checksum == release.checksum);
        if is_listed {
            // An earlier release kept no journal, and may have been killed before the catalog.
            self.write_indexes(vec![index], Changes::default())?;
        }
        Ok(was_interrupted && is_listed)
    }

    fn read_index(&self, name: &str) -> Result<PackageIndex> {
        let empty = PackageIndex { format: index::FORMAT, name: name.into(), versions: Vec::new() };
        Ok(self.read(&index::index_path(name))?.unwrap_or(empty))
    }

    /// Also brings the catalog up to date, and makes the other `changes` with them.
    fn write_indexes(&self, indexes: Vec<PackageIndex>, mut changes: Changes) -> Result<()> {
        let empty = Catalog { format: index::FORMAT, packages: Vec::new() };
        let mut catalog = self.read(CATALOG_FILE)?.unwrap_or(empty);
        for mut index in indexes {
            index.versions.sort_by_cached_key(|it| comparable_version(&it.summary.version));
            let usable = index.versions.iter().filter(|release| !release.yanked);
            let newest =
                usable.max_by_key(|it| comparable_version(&it.summary.version).pre.is_empty());
            catalog.packages.retain(|summary| summary.name != index.name);
            catalog.packages.extend(newest.map(|release| release.summary.clone()));
            self.write(&index::index_path(&index.name), &index, &mut changes)?;
        }
        catalog.packages.sort_by(|a, b| a.name.cmp(&b.name));
        self.write(CATALOG_FILE, &catalog, &mut changes)?;
        changes.apply(&self.0)
    }
}

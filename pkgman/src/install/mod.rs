//! Installing: resolve, fetch, compile, and only then change what other programs see.

mod build;
mod fetch;
mod fingerprint;
mod graph;
mod integrity;
pub mod launchers;
mod pin;
mod pinned;
mod receipts;
mod repositories;
mod staging;
pub mod termination;
mod trial;
pub mod vendor;
pub mod work_folder;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::time::SystemTime;

use stklos_core::project::{LOCK_FILE, Lock, LockedPackage, Member, Origin};

use crate::error::{Result, error};
use crate::journal::Changes;
use crate::library::LibraryName;
use crate::manager::{Manager, Scope};
use crate::package::scheme::Outline;
use crate::package::{self, Candidate, Need, title};
use crate::registry::Registries;
use crate::resolve::{self, Known, Resolution, Universe};
use crate::scope::{Request, Requester};
use crate::{files, parallel};
use fetch::Fetcher;
pub use fetch::download;
use fingerprint::Fingerprint;
pub use graph::in_dependency_order;
pub use staging::Staging;
pub use trial::Trial;

/// Which locked packages may move to newer versions.
pub enum Unlock {
    All,
    Only(Vec<String>),
}

impl Unlock {
    pub const NONE: Unlock = Unlock::Only(Vec::new());

    fn covers(&self, name: &str) -> bool {
        match self {
            Unlock::All => true,
            Unlock::Only(names) => names.iter().any(|unlocked| unlocked == name),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Change {
    Add,
    Update,
    Remove,
}

impl Change {
    /// For one that is planned, and for one that has been made.
    pub fn verbs(self) -> (&'static str, &'static str) {
        match self {
            Change::Add => ("add", "Added"),
            Change::Update => ("update", "Updated"),
            Change::Remove => ("remove", "Removed"),
        }
    }
}

/// A new lock, whose packages are all staged or in the store, and compiled.
pub struct Plan {
    pub lock: Lock,
    /// The package that meets each request.
    pub providers: Vec<String>,
}

impl Manager {
    /// Resolves, fetches and compiles what the requests call for, all within the staging folder. The
    /// members are not compiled, since a dependency may be just what one lacks.
    pub(crate) fn plan(
        &self,
        staging: &Staging,
        scope: &Scope,
        requests: &[Request],
        unlock: &Unlock,
    ) -> Result<Plan> {
        let fetcher = Fetcher { manager: self, staging, scope };
        vendor::check(&self.store, scope)?;
        let (resolution, registries) = self.choose(&fetcher, requests, unlock)?;
        let (members, others): (Vec<_>, Vec<_>) = (resolution.packages.into_iter())
            .partition(|it| scope.member(&it.package.name).is_some());
        let mut lock = Lock { packages: fetcher.fetch_all(&registries, &others)? };
        lock.packages.extend(members.into_iter().map(|member| member.package));
        lock.packages.sort_by(|a, b| a.name.cmp(&b.name));
        scope.check_may_become(&lock)?;
        check_unchanged(&scope.lock, &lock)?;
        registries.publishers().check(&lock)?;
        check_libraries(scope, &lock)?;
        build::dependencies(self, staging, scope, &lock)?;
        Ok(Plan { lock, providers: resolution.providers })
    }

    /// The versions that `plan` would lock. Nothing that is new in a registry is fetched, so they
    /// may lack their checksums.
    pub(crate) fn preview(
        &self,
        staging: &Staging,
        scope: &Scope,
        requests: &[Request],
        unlock: &Unlock,
    ) -> Result<Lock> {
        let fetcher = Fetcher { manager: self, staging, scope };
        let chosen = self.choose(&fetcher, requests, unlock)?.0.packages;
        Ok(Lock { packages: chosen.into_iter().map(|candidate| candidate.package).collect() })
    }

    fn choose(
        &self,
        fetcher: &Fetcher,
        requests: &[Request],
        unlock: &Unlock,
    ) -> Result<(Resolution, Registries<'_>)> {
        let scope = fetcher.scope;
        let pin::Pins { candidates, mut needs, sources } = pin::pin(fetcher, requests, unlock)?;
        let registries = self.registries_with(scope, sources)?;
        let known = known(fetcher, &registries, requests, unlock, candidates)?;
        let mut requesters = Vec::from_iter(requests.iter().map(|it| match &it.requester {
            Requester::Member(name) => format!("{name} needs"),
            Requester::User | Requester::Update => "you asked for".to_owned(),
        }));
        for member in scope.members.iter().filter(|_| scope.lists_members()) {
            needs.push(Need::package(member.name()));
            requesters.push(String::new());
        }
        let mut resolution =
            resolve::resolve(&requesters, &needs, &Universe::new(&registries, known))?;
        graph::connect_members(scope, requests, &mut resolution)?;
        for (name, omission) in &resolution.omissions {
            if scope.lock.package(name).is_none() {
                self.terminal.warning(omission);
            }
        }
        for patch in scope.workspace.iter().flat_map(|it| &it.file.patches) {
            if resolution.packages.iter().all(|it| it.package.name != patch.name) {
                let name = &patch.name;
                self.terminal
                    .warning(format_args!("nothing needs `{name}`, so its patch is not used"));
            }
        }
        Ok((resolution, registries))
    }

    /// Moves the staged packages into the store, and then writes the lock. A failure before that
    /// leaves the old install working.
    pub(crate) fn commit(&self, staging: &Staging, scope: &Scope, lock: &Lock) -> Result<()> {
        self.commit_with(staging, scope, lock, Changes::default())
    }

    /// As `commit`, with other files that must change together with the lock.
    pub(crate) fn commit_with(
        &self,
        staging: &Staging,
        scope: &Scope,
        lock: &Lock,
        mut changes: Changes,
    ) -> Result<()> {
        staging.commit(&scope.root, lock)?;
        let path = match &scope.workspace {
            Some(_) => {
                staging.remember_project(&scope.root)?;
                scope.root.join(LOCK_FILE)
            }
            None => self.store.user_lock(),
        };
        // A lock that says the same is left alone, whatever its line ends.
        if *lock != scope.lock || !(scope.is_frozen || path.exists()) {
            changes.replace(&path, lock.to_string(), files::PLAIN)?;
        }
        changes.apply(&scope.root)?;
        for (change, package) in lock_changes(scope, lock) {
            self.terminal.status(change.verbs().1, package);
        }
        self.warn_of_colons(scope, lock);
        vendor::warn_of_gaps(self.terminal, scope, lock);
        Ok(())
    }

    /// Installs a project's dependencies, and gives it with its new lock.
    pub(crate) fn synchronize(
        &self,
        staging: &Staging,
        scope: Scope,
        unlock: &Unlock,
    ) -> Result<Scope> {
        let Plan { lock, .. } = self.plan(staging, &scope, &scope.requests(), unlock)?;
        let _whole = termination::postpone();
        self.commit(staging, &scope, &lock)?;
        Ok(Scope { lock, ..scope })
    }

    /// Installs the dependencies of the nearest project, and moves none that is locked.
    pub(crate) fn installed_project(&self) -> Result<(Staging, Scope)> {
        let (staging, scope) = self.begin_in_project()?;
        let scope = self.synchronize(&staging, scope, &Unlock::NONE)?;
        Ok((staging, scope))
    }

    /// Reads the project only once other runs have let go of it.
    pub(crate) fn begin_in_project(&self) -> Result<(Staging, Scope)> {
        self.project_root()?;
        Ok((Staging::begin(self)?, self.project()?))
    }

    /// Also compiles the libraries that have changed in the selected members, and in those that
    /// they need.
    pub(crate) fn built_project(&self) -> Result<Scope> {
        let start = SystemTime::now();
        let (mut staging, scope) = self.begin_in_project()?;
        staging.check = integrity::Check::Sizes;
        if Fingerprint::of(self, &scope)?.is_unchanged() {
            return Ok(scope);
        }
        let scope = self.synchronize(&staging, scope, &Unlock::NONE)?;
        build::members(self, &staging, &scope, &self.selected(&scope)?)?;
        Fingerprint::of(self, &scope)?.record(start);
        Ok(scope)
    }

    /// Warns of a new portable package that exports a name such as `m:`. STklos reads that as a
    /// keyword, so a use of it fails with a message that does not say why.
    fn warn_of_colons(&self, scope: &Scope, lock: &Lock) {
        let remedy = match &scope.workspace {
            Some(_) if scope.members.iter().all(|it| !it.manifest().colon_keywords) => return,
            Some(_) => "set `colon-keywords = false` under `[package]`",
            None => "start your files with `#!keyword-colon-position-none`",
        };
        let is_new = |it: &&LockedPackage| scope.lock.package(&it.name).is_none();
        let is_direct = |it: &&LockedPackage| {
            let mut dependents =
                lock.packages.iter().filter(|other| other.dependencies.contains(&it.name));
            scope.member(&it.name).is_none()
                && dependents.all(|other| scope.member(&other.name).is_some())
        };
        let portable = lock.packages.iter().filter(|it| !it.colon_keywords);
        for package in portable.filter(is_new).filter(is_direct) {
            let folder = self.store.package_folder(&scope.root, package).join(&package.lib);
            let read = |it: &String| fs::read(LibraryName::parse(it).ok()?.find_in(&folder)?).ok();
            let sources = package.libraries.iter().filter_map(read);
            let mut exports = sources.flat_map(|bytes| Outline::of(&bytes).exports);
            let has_colon = |it: &String| it != ":" && (it.starts_with(':') || it.ends_with(':'));
            if let Some(name) = exports.find(has_colon) {
                self.terminal.warning(format_args!(
                    "{} exports names such as `{name}`, which read as keywords; \
                     if a use of one fails, {remedy}",
                    package.name
                ));
            }
        }
    }
}

/// How `new` differs from the scope's lock, apart from the members. Each change names its package.
pub fn lock_changes(scope: &Scope, new: &Lock) -> Vec<(Change, String)> {
    let is_installed = |it: &&LockedPackage| scope.member(&it.name).is_none();
    let change = |package: &LockedPackage| match scope.lock.package(&package.name) {
        None => Some((Change::Add, title(package))),
        Some(old) if old.version != package.version => {
            Some((Change::Update, format!("{} -> {}", title(old), package.version)))
        }
        Some(old) if old.publisher() != package.publisher() => {
            Some((Change::Update, title(package)))
        }
        // A preview lacks the checksum of a snowball that it has not fetched.
        Some(old) if package.checksum.is_none() && old.origin == package.origin => None,
        Some(old) => (old.checksum != package.checksum).then(|| (Change::Update, title(package))),
    };
    let change = |package: &LockedPackage| {
        change(package).map(|(change, text)| (change, text + &package::byline(package)))
    };
    let gone = scope.lock.packages.iter().filter(|it| new.package(&it.name).is_none());
    let removals = gone.filter(is_installed).map(|package| (Change::Remove, title(package)));
    new.packages.iter().filter(is_installed).filter_map(change).chain(removals).collect()
}

/// What the lock says of a member, apart from its dependencies.
fn locked_member(scope: &Scope, member: &Member) -> Result<LockedPackage> {
    let (manifest, folder) = (member.manifest(), scope.library_folder(member).sources);
    Ok(LockedPackage {
        lib: manifest.lib.clone(),
        colon_keywords: manifest.colon_keywords,
        libraries: package::libraries_in(&folder)?.iter().map(LibraryName::to_string).collect(),
        ..pinned::described_by(manifest, scope.origin_of(member)).package
    })
}

/// Fetches the locked packages that are still wanted, so that resolving needs no index for them.
fn known(
    fetcher: &Fetcher,
    registries: &Registries,
    requests: &[Request],
    unlock: &Unlock,
    pinned: BTreeMap<String, Candidate>,
) -> Result<Known> {
    let scope @ Scope { lock, .. } = fetcher.scope;
    // In a project, the manifest alone says which packages come from elsewhere.
    let stays = |package: &&LockedPackage| match package.origin {
        _ if pinned.contains_key(&package.name) => false,
        Origin::Registry(_) => {
            !unlock.covers(&package.name)
                && !registries.has_moved(&package.name)
                && !registries.publishers().has_moved(package)
        }
        _ => !scope.is_project(),
    };
    let wanted = lock.closure(requests.iter().filter_map(|it| scope.provider(&it.dependency)));
    let absent = wanted.into_iter().filter(stays).filter(|it| fetcher.stored(it).is_none());
    let absent: Vec<Candidate> = absent.cloned().map(Candidate::of).collect();
    fetcher.fetch_all(registries, &absent)?;

    let locked: Vec<&LockedPackage> = lock.packages.iter().filter(stays).collect();
    let kept = parallel::try_map(&locked, parallel::cores(), |package| kept(fetcher, package))?;
    Ok(Known {
        kept: kept.into_iter().flatten().map(|it| (it.package.name.clone(), it)).collect(),
        locked: locked.into_iter().map(|it| (it.name.clone(), it.clone())).collect(),
        pinned,
    })
}

/// The candidate for a locked package, if it is in the store. The lock names its dependencies, and
/// its manifest gives their version ranges.
fn kept(fetcher: &Fetcher, package: &LockedPackage) -> Result<Option<Candidate>> {
    let Some(folder) = fetcher.stored(package) else { return Ok(None) };
    let mut needs: Vec<Need> =
        package.dependencies.iter().map(|name| Need::package(name)).collect();
    let manifest = package::read_manifest(&folder, false)?;
    for dependency in manifest.iter().flat_map(|(manifest, _)| &manifest.dependencies) {
        let is_ranged =
            dependency.versions.is_some() && package.dependencies.contains(&dependency.name);
        if !dependency.development && (!dependency.is_pinned() || is_ranged) {
            let need = Need::of(dependency)?;
            needs.retain(|earlier| earlier.wanted != need.wanted);
            needs.push(need);
        }
    }
    Ok(Some(Candidate { needs, ..Candidate::of(package.clone()) }))
}

/// Our registries never replace a version, so one that has changed has been tampered with.
fn check_unchanged(old: &Lock, new: &Lock) -> Result<()> {
    for package in new.packages.iter().filter(|it| it.snowball().is_none()) {
        if let (Some(old), Origin::Registry(_)) = (old.package(&package.name), &package.origin)
            && (&old.version, &old.origin) == (&package.version, &package.origin)
            && let Some((expected, found)) = old.checksum.as_ref().zip(package.checksum.as_ref())
            && expected != found
        {
            return Err(package::checksum_mismatch(expected, found).within(title(package)));
        }
    }
    Ok(())
}

fn check_libraries(scope: &Scope, lock: &Lock) -> Result<()> {
    let mut owners: HashMap<String, String> = HashMap::new();
    for member in scope.members.iter().filter(|it| lock.package(it.name()).is_none()) {
        let own = scope.library_folder(member).sources;
        for library in lock.packages.iter().flat_map(|package| &package.libraries) {
            if LibraryName::parse(library)?.find_in(&own).is_some() {
                owners.insert(library.clone(), package::title_of(member.manifest()));
            }
        }
    }
    for package in &lock.packages {
        for library in &package.libraries {
            if let Some(other) = owners.insert(library.clone(), title(package)) {
                return Err(error!(
                    "{other} and {} both provide the library {library}",
                    title(package)
                )
                .help("only one of them can be used; `stklos-pkg tree` shows what needs each"));
            }
        }
    }
    Ok(())
}

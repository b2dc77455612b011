//! `add` and `remove`, which keep the manifest's comments and layout.

use std::slice;

use stklos_core::project::{
    Dependency, Lock, LockedPackage, MANIFEST_FILE, Member, Origin, Requirement, normalize,
};
use stklos_os::path::with_slashes;
use toml_edit::{InlineTable, Value};

use crate::error::{Result, error};
use crate::install::{Change, Unlock, lock_changes, termination};
use crate::library::LibraryName;
use crate::location::Location;
use crate::manifest_text::ManifestText;
use crate::package::title;
use crate::registry::names_of;
use crate::scope::{Request, Requester, Scope};
use crate::{Manager, Target, files};

/// One target of `add`.
struct Addition {
    /// As the member's manifest is to have it.
    dependency: Dependency,
    /// The range of versions, as it is to be written.
    range: Option<String>,
    /// Whether it is to say `workspace = true`.
    is_shared: bool,
}

impl Manager {
    /// Adds dependencies to the project and installs them. If that fails, nothing changes.
    pub fn add(&self, targets: &[Target], development: bool) -> Result<()> {
        let (staging, mut scope) = self.begin_in_project()?;
        let member = self.selected_member(&scope)?.clone();
        let targets = self.without_built_in(targets);
        scope.sources.direct.extend(targets.iter().flat_map(|it| names_of(&it.dependency())));
        let added = targets.iter().map(|target| self.addition(&mut scope, &member, target));
        let added: Vec<Addition> = added.collect::<Result<_>>()?;
        // `--registry` says where these packages are, and not where all the others are.
        let given = std::mem::take(&mut scope.sources.chosen);
        for name in
            added.iter().flat_map(|it| names_of(&it.dependency)).filter(|_| !given.is_empty())
        {
            scope.sources.declared.retain(|(other, _)| *other != name);
            scope.sources.declared.extend(given.iter().map(|it| (name.clone(), it.clone())));
        }

        let declared = &member.manifest().dependencies;
        let from_root = |it: &Dependency| scope.patched(it.rebased(scope.path_of(&member)));
        let provider =
            |it: &Dependency| scope.provider(&Dependency { versions: None, ..from_root(it) });
        let is_same = |old: &Dependency, new: &Dependency| {
            old.name == new.name || provider(old).is_some_and(|it| Some(it) == provider(new))
        };
        // Naming a dependency again, with no range, must not lose the range that it has.
        let repeated = |new: &Dependency, target: &Target| {
            declared.iter().filter(|_| target.versions.is_none()).find(|old| {
                match new.is_pinned() {
                    true => {
                        old.requirement == new.requirement
                            && (new.name.is_empty() || old.name == new.name)
                    }
                    false => !old.is_pinned() && is_same(old, new),
                }
            })
        };
        let wanted = added.iter().zip(&targets).map(|(Addition { dependency, .. }, target)| {
            Dependency { development, ..repeated(dependency, target).unwrap_or(dependency).clone() }
        });
        let mut wanted = Vec::from_iter(wanted);
        let others = declared.iter().filter(|old| !wanted.iter().any(|new| is_same(old, new)));
        wanted.extend(Vec::from_iter(others.cloned()));
        let requester = Requester::Member(member.name().to_owned());
        let own = wanted
            .iter()
            .map(|it| Request { requester: requester.clone(), dependency: from_root(it) });
        let requests =
            Vec::from_iter(own.chain(scope.requests().into_iter().filter(|it| !it.is_by(&member))));
        let plan = self.plan(&staging, &scope, &requests, &Unlock::NONE)?;

        let mut manifest = ManifestText::read(member.folder.join(MANIFEST_FILE))?;
        for ((addition, target), provider) in added.iter().zip(&targets).zip(&plan.providers) {
            let (new, Some(package)) = (&addition.dependency, plan.lock.package(provider)) else {
                continue;
            };
            let old = declared.iter().find(|old| is_same(old, new)).map(|old| &old.name);
            let mut registries =
                self.registries_to_remember(&scope, &member, &plan.lock, package, &given)?;
            if registries.is_empty() && given.is_empty() && !new.is_pinned() {
                let earlier =
                    member.file.dependency_registries.iter().filter(|it| Some(&it.0) == old);
                registries = earlier.map(|(_, address)| address.clone()).collect();
            }
            let is_inherited = |name: &String| {
                member.file.inherited.iter().any(|it| it.0 != "package" && it.1.name == *name)
            };
            let key = match repeated(new, target) {
                Some(old) if is_inherited(&old.name) && !given.is_empty() => {
                    return Err(error!("`{}` is taken from the workspace", old.name)
                        .help("give it its `registry` under `[workspace.dependencies]`"));
                }
                Some(old) => {
                    manifest.place(&old.name, development);
                    registries.retain(|_| !given.is_empty());
                    &old.name
                }
                None => {
                    let key = old
                        .or(Some(&new.name).filter(|it| !it.is_empty()))
                        .unwrap_or(&package.name);
                    let value = match addition.is_shared {
                        true => InlineTable::from_iter([("workspace", true)]).into(),
                        false => entry(new, addition.range.as_deref(), package),
                    };
                    // An entry that is only a version range names its package by its key.
                    let key = if value.is_str() { &package.name } else { key };
                    if let Some(old) = old.filter(|old| *old != key) {
                        manifest.remove(old);
                    }
                    manifest.set(key, value, development);
                    key
                }
            };
            if !registries.is_empty() && !addition.is_shared {
                manifest.set_registries(key, &registries, development);
            }
        }
        let _whole = termination::postpone();
        self.commit_with(&staging, &scope, &plan.lock, manifest.changes()?)?;
        let providers = plan.providers.iter().zip(&added);
        let new =
            providers.filter(|(_, new)| !declared.iter().any(|it| is_same(it, &new.dependency)));
        let packages = new.filter_map(|(name, _)| plan.lock.package(name));
        self.report_edits(Change::Add, packages, &member, &lock_changes(&scope, &plan.lock));
        Ok(())
    }

    /// Names the packages for which the lock has not changed, as for a member of the workspace, or
    /// for one that something else needs too.
    fn report_edits<'a>(
        &self,
        change: Change,
        packages: impl Iterator<Item = &'a LockedPackage>,
        member: &Member,
        reported: &[(Change, String)],
    ) {
        let preposition = if matches!(change, Change::Add) { "to" } else { "from" };
        for package in packages {
            if !reported.iter().any(|(_, text)| text.starts_with(&format!("{} ", package.name))) {
                let (package, member) = (title(package), member.name());
                let text = format!("{package} {preposition} the dependencies of {member}");
                self.terminal.status(change.verbs().1, text);
            }
        }
    }

    /// A name stands for the workspace's shared dependency of that name, or else for such a member,
    /// before it stands for a package of a registry.
    fn addition(&self, scope: &mut Scope, member: &Member, target: &Target) -> Result<Addition> {
        let range = target.versions.as_ref().map(|(typed, _)| typed.clone());
        let is_name =
            target.requirement == Requirement::Registry && self.chosen_registries.is_empty();
        let shared = scope.workspace.as_ref().filter(|_| is_name && range.is_none());
        if let Some(shared) =
            shared.and_then(|it| it.shared_dependency(&member.folder, &target.name))
        {
            scope.sources.declare(&shared, &member.folder)?;
            let dependency = shared.manifest.dependencies.into_iter().next();
            return Ok(Addition {
                dependency: dependency.unwrap_or(target.dependency()),
                range,
                is_shared: true,
            });
        }
        let mut dependency = match scope.member(&target.name).filter(|_| is_name) {
            Some(sibling) => {
                let path = files::relative_to(&member.folder, &sibling.folder);
                Dependency {
                    requirement: Requirement::Path(with_slashes(&path).into_owned()),
                    ..target.dependency()
                }
            }
            None => self
                .dependencies_for(scope, Some(&member.folder), slice::from_ref(target))?
                .remove(0),
        };
        let Requirement::Path(path) = &dependency.requirement else {
            return Ok(Addition { dependency, range, is_shared: false });
        };
        // A member is published with its siblings, for which it then needs their versions.
        let folder = normalize(&member.folder.join(path));
        let sibling = scope.members.iter().find(|it| it.folder == folder && !it.file.is_private);
        let version =
            sibling.filter(|_| scope.lists_members()).map(|it| it.manifest().version.to_string());
        let range = range.or(version.and_then(|it| it.split('+').next().map(str::to_owned)));
        dependency.versions = range.as_ref().and_then(|range| range.parse().ok());
        Ok(Addition { dependency, range, is_shared: false })
    }

    /// The registries that a dependency must name, so that it is found again with no option and no
    /// lock: its own, unless that is searched anyway, and those of `given` that it needs besides.
    fn registries_to_remember(
        &self,
        scope: &Scope,
        member: &Member,
        lock: &Lock,
        package: &LockedPackage,
        given: &[Location],
    ) -> Result<Vec<String>> {
        let home_of = |package: &LockedPackage| match &package.origin {
            Origin::Registry(address) => Location::parse(address, &scope.root).map(Some),
            _ => Ok(None),
        };
        let homes = lock.closure([package]).into_iter().filter_map(|it| home_of(it).transpose());
        let homes: Vec<Location> = homes.collect::<Result<_>>()?;
        let mut needed = Vec::from_iter(home_of(package)?);
        needed.extend(Vec::from_iter(
            given.iter().filter(|it| homes.contains(it) && !needed.contains(it)).cloned(),
        ));

        let mut usual = scope.sources.named.clone();
        usual.extend(
            (usual.is_empty() || scope.sources.keeps_default)
                .then(|| self.default_registry.clone()),
        );
        // An earlier one might have the same name, and `--registry` has chosen against that.
        usual.truncate(if given.is_empty() { usual.len() } else { 1 });
        if needed.iter().all(|location| usual.contains(location)) {
            needed.clear();
        }
        Ok(needed.iter().map(|location| location.written(Some(&member.folder))).collect())
    }

    /// Removes dependencies from the project, and from its lock what only they needed.
    pub fn remove(&self, targets: &[Target]) -> Result<()> {
        let (staging, scope) = self.begin_in_project()?;
        let member = self.selected_member(&scope)?;
        let mut dependencies = scope.declared(member);
        let mut manifest = ManifestText::read(member.folder.join(MANIFEST_FILE))?;
        let mut removed = Vec::new();
        for target in targets {
            let package = target.find_in(&scope, &self.current_folder);
            let by_name = dependencies.iter().position(|it| it.name == target.name);
            let by_package = || {
                dependencies
                    .iter()
                    .position(|it| package.is_some() && scope.provider(it) == package)
            };
            let index = by_name.or_else(by_package).ok_or_else(|| {
                error!(
                    "{target} is not a dependency in {}",
                    scope.path_of(member).join(MANIFEST_FILE).display()
                )
                .help("`stklos-pkg uninstall` is for packages that are installed for the user")
            })?;
            removed.extend(scope.provider(&dependencies[index]).cloned());
            manifest.remove(&dependencies.remove(index).name);
        }
        let lock = without_unneeded(&scope, member, &dependencies);
        scope.check_may_become(&lock)?;
        self.commit_with(&staging, &scope, &lock, manifest.changes()?)?;
        self.report_edits(Change::Remove, removed.iter(), member, &lock_changes(&scope, &lock));
        Ok(())
    }
}

/// The scope's lock, once the member has only these dependencies left.
fn without_unneeded(scope: &Scope, member: &Member, dependencies: &[Dependency]) -> Lock {
    let mut lock = scope.lock.clone();
    let left = dependencies.iter().filter(|it| !it.development).filter_map(|it| scope.provider(it));
    let left = Vec::from_iter(left.map(|package| &package.name));
    for own in lock.packages.iter_mut().filter(|package| package.name == member.name()) {
        own.dependencies.retain(|name| left.contains(&name));
    }
    let requests = scope.requests();
    let of_others = requests.iter().filter(|it| !it.is_by(member)).map(|it| &it.dependency);
    let direct = dependencies.iter().chain(of_others).filter_map(|it| scope.provider(it));
    let members = scope.members.iter().filter(|_| scope.lists_members()).map(Member::name);
    let roots = direct.map(|it| &*it.name).chain(members).filter_map(|name| lock.package(name));
    Lock { packages: lock.closure(roots).into_iter().cloned().collect() }
}

/// How the manifest is to write a dependency, now that its package is known.
fn entry(dependency: &Dependency, range: Option<&str>, package: &LockedPackage) -> Value {
    let mut table = InlineTable::new();
    let mut set = |key: &str, text: &str| drop(table.insert(key, text.into()));
    let is_namesake =
        |it: &&String| LibraryName::parse(it).is_ok_and(|it| it.package_name() == package.name);
    let main_library = package.libraries.iter().find(is_namesake).or(package.libraries.first());
    match (&dependency.requirement, main_library) {
        (Requirement::Path(path), _) => set("path", path),
        (Requirement::Url(url), _) => set("url", url),
        (Requirement::Git(url, reference), _) => {
            set("git", url);
            reference.key_and_name().into_iter().for_each(|(key, name)| set(key, name));
        }
        (Requirement::Library(library), _) | (_, Some(library)) if package.snowball().is_some() => {
            set("snow", library);
        }
        _ if package.snowball().is_some() => return range.unwrap_or("*").into(),
        _ => return range.or(package.version.split('+').next()).unwrap_or("*").into(),
    }
    range.into_iter().for_each(|range| set("version", range));
    table.into()
}

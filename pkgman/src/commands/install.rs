//! `install` and `uninstall`.

use std::path::Path;

use stklos_core::project::{Dependency, Lock, LockedPackage, Origin, Requirement, normalize};
use stklos_os::path::with_slashes;

use crate::error::{Result, error, listed};
use crate::install::launchers::Launchers;
use crate::install::{Plan, Staging, Unlock, termination};
use crate::manager::{Manager, Scope};
use crate::scope::Request;
use crate::{Target, files, git};

/// How the user's lock records a package that was asked for with no range.
const ANY_VERSION: &str = "any";

impl Manager {
    /// Installs the project's dependencies, and writes its lock.
    pub fn install_dependencies(&self) -> Result<()> {
        let (_, scope) = self.installed_project()?;
        self.report_finished(&scope, &scope.lock);
        Ok(())
    }

    /// Installs packages for the user, at their newest versions.
    pub fn install(&self, targets: &[Target]) -> Result<()> {
        let staging = Staging::begin(self)?;
        let mut scope = self.user()?;
        let wanted = self.dependencies_for(&scope, None, &self.without_built_in(targets))?;
        if wanted.is_empty() {
            return Ok(());
        }
        let replaced = wanted.iter().flat_map(|dependency| {
            let any_version = Dependency { versions: None, ..dependency.clone() };
            let package =
                scope.lock.package(&dependency.name).or(scope.lock.provider(&any_version));
            package.map(|package| package.name.clone())
        });
        let replaced: Vec<String> = replaced.collect();
        // A package that came from elsewhere is now to come from a registry.
        let is_named = |package: &LockedPackage| {
            wanted
                .iter()
                .any(|it| it.requirement == Requirement::Registry && it.name == package.name)
        };
        scope.lock.packages.retain(|it| matches!(it.origin, Origin::Registry(_)) || !is_named(it));

        let others =
            scope.requests().into_iter().filter(|it| !replaced.contains(&it.dependency.name));
        let requests = Vec::from_iter(wanted.iter().cloned().map(Request::by_user).chain(others));
        let mut plan = self.plan(&staging, &scope, &requests, &Unlock::Only(replaced))?;
        for (dependency, provider) in wanted.iter().zip(&plan.providers) {
            let range =
                dependency.versions.as_ref().map_or(ANY_VERSION.into(), |it| it.to_string());
            let package = plan.lock.packages.iter_mut().filter(|it| it.name == *provider);
            package.for_each(|package| package.requested = Some(range.clone()));
        }
        self.commit_for_user(&staging, &scope, plan)
    }

    /// Removes packages of the user, and the dependencies that nothing else needs.
    pub fn uninstall(&self, targets: &[Target]) -> Result<()> {
        let staging = Staging::begin(self)?;
        let scope = self.user()?;
        let mut names = Vec::new();
        for target in targets {
            let package = target.find_in(&scope, &self.current_folder).ok_or_else(|| {
                error!("{target} is not installed").help(
                    "`stklos-pkg list` shows what is; \
                     `stklos-pkg remove` is for a project's dependencies",
                )
            })?;
            names.push(&package.name);
        }
        let roots = scope
            .lock
            .packages
            .iter()
            .filter(|it| it.requested.is_some() && !names.contains(&&it.name));
        let lock = Lock { packages: scope.lock.closure(roots).into_iter().cloned().collect() };
        if let Some(name) = names.iter().find(|name| lock.package(name).is_some()) {
            let dependents = lock.packages.iter().filter(|it| it.dependencies.contains(name));
            return Err(error!("`{name}` is needed by {}", listed(dependents.map(|it| &it.name)))
                .help("uninstall them together"));
        }
        Launchers::plan(self, &staging, &lock)?.commit(self, &staging, &scope, &lock)?;
        self.remove_replaced(&staging, &scope.lock, &lock)
    }

    /// Whether the target is built in. If so, tells the user.
    pub(super) fn report_built_in(&self, target: &Target) -> bool {
        let Some(library) = target.built_in() else { return false };
        self.terminal.print(format_args!("{library} is built in: import it as it is"));
        true
    }

    /// The targets that there is something to install for. The others are reported.
    pub(super) fn without_built_in(&self, targets: &[Target]) -> Vec<Target> {
        targets.iter().map(Target::or_folder).filter(|it| !self.report_built_in(it)).collect()
    }

    /// What each target asks for, with paths made to start at `base`, or else absolute.
    pub(super) fn dependencies_for(
        &self,
        scope: &Scope,
        base: Option<&Path>,
        targets: &[Target],
    ) -> Result<Vec<Dependency>> {
        let registries = self.registries(scope)?;
        let from_root = |path: &str| {
            let absolute = normalize(&self.current_folder.join(path));
            let base = base.filter(|_| !Path::new(path).has_root());
            let path = base.map(|base| files::relative_to(base, &absolute)).unwrap_or(absolute);
            with_slashes(&path).into_owned()
        };
        let mut dependencies = Vec::new();
        for target in targets {
            let mut dependency = target.dependency();
            match &mut dependency.requirement {
                Requirement::Path(path) => *path = from_root(path),
                Requirement::Git(url, _) if git::is_local(url) && !url.contains("://") => {
                    *url = from_root(url);
                }
                Requirement::Registry if registries.versions(&target.name)?.is_empty() => {
                    let not_found =
                        || registries.not_found(&format!("the package {target}"), &target.name);
                    let library = registries.library_called(&target.name)?.ok_or_else(not_found)?;
                    dependency.requirement = Requirement::Library(library.to_string());
                    dependency.name.clear();
                }
                _ => {}
            }
            dependencies.push(dependency);
        }
        Ok(dependencies)
    }

    pub(super) fn commit_for_user(
        &self,
        staging: &Staging,
        scope: &Scope,
        mut plan: Plan,
    ) -> Result<()> {
        for package in plan.lock.packages.iter_mut().filter(|it| it.requested.is_none()) {
            let Some(old) = scope.lock.package(&package.name) else { continue };
            package.requested.clone_from(&old.requested);
        }
        let launchers = Launchers::plan(self, staging, &plan.lock)?;
        let _whole = termination::postpone();
        launchers.commit(self, staging, scope, &plan.lock)?;
        self.remove_replaced(staging, &scope.lock, &plan.lock)?;
        self.report_finished(scope, &plan.lock);
        Ok(())
    }

    /// Frees the space of the packages that the user had and no project uses.
    fn remove_replaced(&self, staging: &Staging, old: &Lock, new: &Lock) -> Result<()> {
        let is_gone = |old: &&LockedPackage| {
            new.package(&old.name).is_none_or(|it| it.checksum != old.checksum)
        };
        let folders = old.packages.iter().filter(is_gone).flat_map(|package| {
            let compiled = self.store.library_folder(self.store.root(), old, package).compiled;
            compiled.into_iter().chain([self.store.package_folder(self.store.root(), package)])
        });
        let folders: Vec<_> = folders.collect();
        if !folders.is_empty() {
            staging.remove_unused(self, &|folder| folders.iter().any(|gone| gone == folder))?;
        }
        Ok(())
    }

    pub(super) fn report_finished(&self, scope: &Scope, lock: &Lock) {
        let count = match lock.packages.iter().filter(|it| scope.member(&it.name).is_none()).count()
        {
            1 => "1 package is".to_owned(),
            count => format!("{count} packages are"),
        };
        self.terminal.status("Finished", format_args!("{count} installed"));
    }
}

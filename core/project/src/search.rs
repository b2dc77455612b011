//! Where libraries are looked for. All four programs ask here, so that they agree.

use std::collections::{HashSet, VecDeque};
use std::env;
use std::path::{Path, PathBuf};

use stklos_syntax::Diagnostic;
use stklos_syntax::diagnostic::Severity;

use crate::dependency::{Dependency, Requirement};
use crate::fields::MOST_WARNINGS;
use crate::folder::LibraryFolder;
use crate::installation::installation_folder;
use crate::lock::{LOCK_FILE, Lock, LockedPackage};
use crate::manifest::Manifest;
use crate::normalize;
use crate::store::{Store, VENDOR_MARK, configuration_folder};
use crate::workspace::{Member, Workspace};

/// The folders that come before and after the standard library.
#[derive(Clone, Default, PartialEq, Eq, Hash, Debug)]
pub struct SearchPath {
    pub before: Vec<LibraryFolder>,
    pub after: Vec<LibraryFolder>,
}

impl SearchPath {
    /// The path for code in the folder `start`. `prepend` and `append` are `-I` and `-A`.
    pub fn discover(
        start: &Path,
        prepend: &[PathBuf],
        append: &[PathBuf],
    ) -> (SearchPath, Vec<Diagnostic>) {
        let discovery = Surroundings::of_process().discover(start, prepend, append);
        (discovery.search_path, discovery.diagnostics)
    }

    pub fn folders(&self) -> impl Iterator<Item = &LibraryFolder> {
        self.before.iter().chain(&self.after)
    }

    /// The innermost folder that holds `file`, which is an absolute path.
    pub fn folder_of(&self, file: &Path) -> Option<&LibraryFolder> {
        self.folders()
            .filter(|folder| file.starts_with(&folder.sources))
            .min_by_key(|folder| std::cmp::Reverse(folder.sources.components().count()))
    }
}

/// All that discovery takes from the process, so that a caller can say otherwise.
#[derive(Clone, Debug)]
pub struct Surroundings {
    pub configuration_folder: Option<PathBuf>,
    /// An absolute path. For an editor, the root of its workspace.
    pub current_folder: PathBuf,
    /// The folders of `STKLOS_LOAD_PATH`.
    pub load_path: Vec<PathBuf>,
}

#[derive(Clone, Default, Debug)]
pub struct Discovery {
    pub search_path: SearchPath,
    pub project: Option<Project>,
    /// About the manifest and the locks.
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Project {
    /// The folder of the manifest.
    pub root: PathBuf,
    pub manifest: Manifest,
    /// The declared dependencies that are not locked, or not wholly in the store.
    pub missing: Vec<Dependency>,
}

impl Project {
    /// The folder of the project's own libraries.
    pub fn library_folder(root: &Path, manifest: &Manifest) -> LibraryFolder {
        let workspace = Workspace::above(root).unwrap_or_else(|| Workspace::unsaved(root));
        workspace.library_folder(root, manifest)
    }
}

impl Surroundings {
    pub fn of_process() -> Surroundings {
        let load_path = env::var_os("STKLOS_LOAD_PATH").unwrap_or_default();
        Surroundings {
            configuration_folder: configuration_folder(),
            current_folder: env::current_dir().unwrap_or_default(),
            load_path: env::split_paths(&load_path).filter(|path| path != Path::new("")).collect(),
        }
    }

    /// In order: `prepend`; the nearest project's libraries, dependencies and root; the load path;
    /// the current folder; the user's packages; the standard library; the installation's `lib`;
    /// `append`; and, outside any package, `start` itself.
    pub fn discover(&self, start: &Path, prepend: &[PathBuf], append: &[PathBuf]) -> Discovery {
        self.discover_with(start, prepend, append, Manifest::read)
    }

    /// As `discover`, where `read_manifest` gives the manifest in a folder, if it has one.
    pub fn discover_with(
        &self,
        start: &Path,
        prepend: &[PathBuf],
        append: &[PathBuf],
        read_manifest: impl Fn(&Path) -> Option<(Manifest, Vec<Diagnostic>)>,
    ) -> Discovery {
        let absolute = |path: &Path| normalize(&self.current_folder.join(path));
        let plain = |path: &PathBuf| LibraryFolder::plain(absolute(path));
        let start = absolute(start);
        let store = self.configuration_folder.as_deref().map(|path| Store::new(&absolute(path)));
        let mut found = Discovery::default();
        let installed = store.as_ref().map(|store| found.user_folders(store)).unwrap_or_default();

        found.search_path.before.extend(prepend.iter().map(plain));
        // A package in the store is no project, and the user's programs ignore the current one.
        let stored = store.as_ref().and_then(|store| {
            let package = start.strip_prefix(store.sources()).ok()?.components().next()?;
            Some(store.sources().join(package))
        });
        let mut is_loose = true;
        let of_user = |top: &PathBuf| installed.iter().find(|it| it.sources.starts_with(top));
        if let Some(folder) = stored.as_ref().and_then(of_user) {
            let top = LibraryFolder { sources: stored.unwrap_or_default(), ..folder.clone() };
            found.search_path.after.push(LibraryFolder { compiled: None, libraries: None, ..top });
            is_loose = false;
        } else {
            let above_start = start.ancestors().filter(|_| stored.is_none());
            let above_current = self.current_folder.ancestors().filter(|it| !start.starts_with(it));
            let mut folders = above_start.chain(above_current);
            // Nor is a vendored one.
            let project_in =
                |it: &Path| read_manifest(it).filter(|_| !it.join(VENDOR_MARK).exists());
            if let Some((root, read)) = folders.find_map(|it| Some((it, project_in(it)?))) {
                found.diagnostics.extend(read.1);
                is_loose = !found.add_project(root, read.0, store.as_ref(), start == root);
            }
        }
        let SearchPath { before, after } = &mut found.search_path;
        before.extend(self.load_path.iter().chain([&self.current_folder]).map(plain));
        before.extend(installed);
        // Where `snow-chibi --impls=stklos` installs.
        after.extend(Some(installation_folder("lib")).filter(|it| it.is_dir()).iter().map(plain));
        after.extend(append.iter().chain(is_loose.then_some(&start)).map(plain));
        found.remove_repeats();
        found
    }
}

impl Discovery {
    fn read_lock(&mut self, path: &Path) -> Lock {
        let lock = Lock::read(path).map_err(|diagnostics| self.diagnostics.extend(diagnostics));
        lock.ok().flatten().unwrap_or_default()
    }

    fn user_folders(&mut self, store: &Store) -> Vec<LibraryFolder> {
        let lock = self.read_lock(&store.user_lock());
        lock.packages.iter().map(|it| store.library_folder(store.root(), &lock, it)).collect()
    }

    /// At the root of a workspace every member is in reach, so that one REPL serves them all. Below
    /// it, a package sees only what it declares. False if `root` is a workspace and no package.
    fn add_project(
        &mut self,
        root: &Path,
        manifest: Manifest,
        store: Option<&Store>,
        is_top: bool,
    ) -> bool {
        let workspace = Workspace::of(root).unwrap_or_else(|| Workspace::unsaved(root));
        let lock = self.read_lock(&workspace.root.join(LOCK_FILE));
        let is_root = workspace.is_declared() && workspace.root == root;
        let has_package = !is_root || workspace.file.has_package;
        let (mut members, faults) = match is_root && (is_top || !has_package) {
            true => workspace.members(),
            false => Default::default(),
        };
        members.retain(|member| member.folder != root);
        self.diagnostics.extend(faults);

        let mut wanted = workspace.dependencies_of(root, &manifest);
        let of_members =
            members.iter().map(|it| workspace.dependencies_of(&it.folder, it.manifest()));
        wanted.extend(of_members.flatten());
        let roots_of_members = Vec::from_iter(members.iter().filter_map(|member| {
            // Nothing is looked up here. It says how the member's programs and tests are read.
            let colon_keywords = member.manifest().colon_keywords;
            let folder = LibraryFolder::plain(&member.folder);
            (colon_keywords != manifest.colon_keywords).then(|| LibraryFolder {
                colon_keywords,
                libraries: Some([].into()),
                ..folder
            })
        }));
        let wanted = reach_members(&workspace, &lock, wanted, &mut members);

        let folders = &mut self.search_path.before;
        folders.extend(has_package.then(|| workspace.library_folder(root, &manifest)));
        folders.extend(members.iter().map(|member| LibraryFolder {
            package: Some(member.name().to_owned()),
            ..workspace.library_folder(&member.folder, member.manifest())
        }));
        let mut absent = Vec::new();
        for package in lock.closure(wanted.iter().filter_map(|(_, package)| *package)) {
            match store.filter(|store| store.package_folder(&workspace.root, package).is_dir()) {
                Some(store) => folders.push(store.library_folder(&workspace.root, &lock, package)),
                None => absent.push(package),
            }
        }
        let colon_keywords = manifest.colon_keywords;
        folders.push(LibraryFolder { colon_keywords, ..LibraryFolder::plain(root) });
        self.search_path.after.extend(roots_of_members);

        let is_whole = |package: &LockedPackage| {
            absent.is_empty() || lock.closure([package]).iter().all(|it| !absent.contains(it))
        };
        let missing = wanted.into_iter().filter(|(_, package)| !package.is_some_and(is_whole));
        let missing: Vec<Dependency> = missing.map(|(dependency, _)| dependency).collect();
        // A script that is no member's may need none of them.
        for dependency in missing.iter().filter(|_| has_package || is_top).take(MOST_WARNINGS) {
            let message = format!("the dependency `{}` is not installed", dependency.name);
            let absence = Diagnostic::error(dependency.span, "missing-dependency", message)
                .with_help("run `stklos-pkg install`");
            self.diagnostics.push(Diagnostic { severity: Severity::Warning, ..absence });
        }
        self.project = Some(Project { root: root.to_owned(), manifest, missing });
        has_package
    }

    /// A folder keeps its first place, with the settings of its package if it has one.
    fn remove_repeats(&mut self) {
        let SearchPath { before, after } = &mut self.search_path;
        let mut kept: Vec<LibraryFolder> = Vec::with_capacity(before.len());
        let same = |a: &LibraryFolder, b: &LibraryFolder| a.sources.as_os_str() == b.sources;
        for folder in before.drain(..) {
            match kept.iter_mut().find(|earlier| same(earlier, &folder)) {
                Some(earlier) if *earlier == LibraryFolder::plain(&folder.sources) => {
                    *earlier = folder;
                }
                Some(_) => {}
                None => kept.push(folder),
            }
        }
        after.retain(|folder| !kept.iter().any(|earlier| same(earlier, folder)));
        *before = kept;
    }
}

/// Follows the dependencies that lead to members which the lock does not list yet, since a member
/// needs no installing, and adds those to `members`. Gives all the other dependencies that it meets,
/// each with its locked package.
fn reach_members<'a>(
    workspace: &Workspace,
    lock: &'a Lock,
    wanted: Vec<Dependency>,
    members: &mut Vec<Member>,
) -> Vec<(Dependency, Option<&'a LockedPackage>)> {
    let mut seen: HashSet<PathBuf> = members.iter().map(|it| it.folder.clone()).collect();
    let (mut pending, mut others) = (VecDeque::from(wanted), Vec::new());
    while let Some(dependency) = pending.pop_front() {
        let locked = workspace.provider(lock, &dependency);
        let member = match &dependency.requirement {
            Requirement::Path(path) if locked.is_none() && workspace.is_declared() => {
                workspace.member_at(&normalize(&workspace.root.join(path)))
            }
            _ => None,
        };
        let fits = |it: &Member| {
            dependency.versions.as_ref().is_none_or(|range| range.matches(&it.manifest().version))
        };
        match member.filter(fits) {
            None => others.push((dependency, locked)),
            Some(member) if seen.insert(member.folder.clone()) => {
                let needed = workspace.dependencies_of(&member.folder, member.manifest());
                pending.extend(needed.into_iter().filter(|it| !it.development));
                members.push(member);
            }
            Some(_) => {}
        }
    }
    others
}

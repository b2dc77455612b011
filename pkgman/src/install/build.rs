//! Compiling libraries, in parallel, and only those whose compiled files are stale.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use stklos_core::project::{LibraryFolder, Lock, LockedPackage, Member, SearchPath, replace_file};
use stklos_os::path::with_slashes;

use super::{Staging, in_dependency_order, work_folder};
use crate::compiler::Compiler;
use crate::error::{Error, IoContext, Result, error};
use crate::library::LibraryName;
use crate::manager::{Manager, Scope};
use crate::package::tree::source_walk;
use crate::package::{self, title};
use crate::{files, parallel};

/// Lists the compiled files of a package that is used in place.
const CONTENTS_FILE: &str = "contents";

/// A package with libraries to compile.
struct Unit {
    title: String,
    /// Its own folder, then those of its dependencies: it sees nothing else.
    search_path: SearchPath,
    output: PathBuf,
    /// Each source, with its compiled file relative to `output`.
    files: Vec<(PathBuf, String)>,
    /// For a package that is used in place: all its compiled files, stale or not.
    contents: Option<BTreeSet<String>>,
}

struct Builder<'a> {
    manager: &'a Manager,
    staging: &'a Staging,
    root: &'a Path,
    lock: &'a Lock,
    /// The folders of the lock's packages as they are now, by name. Each is filled in when needed.
    folders: RefCell<HashMap<&'a str, LibraryFolder>>,
    /// Tells which compiled files are stale.
    checker: RefCell<Compiler>,
}

/// Compiles the packages of the lock that need no member.
pub fn dependencies(
    manager: &Manager,
    staging: &Staging,
    scope: &Scope,
    lock: &Lock,
) -> Result<()> {
    let builder = Builder::new(manager, staging, scope, lock);
    let mut packages = in_dependency_order(lock, &lock.packages);
    packages.retain(|package| !needs_member(scope, lock, package));
    builder.compile(&builder.units(&packages)?)
}

/// Compiles these members, and what `dependencies` has left of the packages that they reach.
pub fn members(
    manager: &Manager,
    staging: &Staging,
    scope: &Scope,
    members: &[&Member],
) -> Result<()> {
    let (builder, lock) = (Builder::new(manager, staging, scope, &scope.lock), &scope.lock);
    let mut units = Vec::new();
    // Unlike a member of a workspace, a project on its own may use all of its lock in its libraries.
    let lone = members.first().filter(|_| !scope.lists_members());
    let is_other = |it: &&LockedPackage| lone.is_none_or(|lone| lone.name() != it.name);
    if let Some(lone) = lone {
        let own = scope.library_folder(lone);
        let libraries = package::libraries_in(&own.sources)?;
        let folders = lock.packages.iter().filter(is_other).map(|it| builder.folder(it));
        let before = [builder.as_it_is_now(&own)].into_iter().chain(folders).collect();
        let title = package::title_of(lone.manifest());
        units.push(builder.unit(title, before, own.compiled.unwrap_or_default(), &libraries)?);
    }
    let declared = Vec::from_iter(members.iter().flat_map(|member| scope.declared(member)));
    let own = members.iter().filter_map(|member| lock.package(member.name()));
    let mut packages =
        in_dependency_order(lock, own.chain(declared.iter().filter_map(|it| scope.provider(it))));
    packages.retain(|package| is_other(package) && needs_member(scope, lock, package));
    units.extend(builder.units(&packages)?);
    builder.compile(&units).map_err(|error| with_undeclared_member(scope, error))
}

/// Adds advice if the compiler has missed a library that a member has.
fn with_undeclared_member(scope: &Scope, error: Error) -> Error {
    let is_missed = |it: &String| error.diagnostics.contains(&format!("find the library `{it}`"));
    let mut members = scope.members.iter().filter_map(|it| scope.lock.package(it.name()));
    match members.find(|member| member.libraries.iter().any(is_missed)) {
        Some(LockedPackage { name, .. }) => error.help(format!(
            "the member {name} has that library; run `stklos-pkg add {name}` in the member that \
             imports it"
        )),
        None => error,
    }
}

/// Whether it is a member, or depends on one.
fn needs_member(scope: &Scope, lock: &Lock, package: &LockedPackage) -> bool {
    let is_member = |it: &LockedPackage| it.checksum.is_none() && scope.member(&it.name).is_some();
    let has_members = scope.members.iter().any(|member| lock.package(member.name()).is_some());
    has_members && (is_member(package) || lock.closure([package]).into_iter().any(is_member))
}

/// The names, such as `a/b`, that imports may find in a folder.
fn importable_in(folder: &Path) -> Arc<[String]> {
    let name_of = |file: ignore::DirEntry| {
        let library = LibraryName::of_file(&with_slashes(file.path().strip_prefix(folder).ok()?))?;
        Some(library.parts().join("/"))
    };
    source_walk(folder).build().flatten().filter_map(name_of).collect()
}

impl<'a> Builder<'a> {
    fn new(manager: &'a Manager, staging: &'a Staging, scope: &'a Scope, lock: &'a Lock) -> Self {
        let checker = RefCell::new(Compiler::new(&manager.probed));
        Builder { manager, staging, root: &scope.root, lock, folders: RefCell::default(), checker }
    }

    fn is_stored(&self, path: &Path) -> bool {
        path.starts_with(self.manager.store.root())
    }

    fn folder(&self, package: &'a LockedPackage) -> LibraryFolder {
        let find =
            || self.as_it_is_now(&self.manager.store.library_folder(self.root, self.lock, package));
        self.folders.borrow_mut().entry(&package.name).or_insert_with(find).clone()
    }

    /// With its libraries listed, so that an import need not look into each folder of a long path.
    fn as_it_is_now(&self, folder: &LibraryFolder) -> LibraryFolder {
        let sources = self.staging.find(&folder.sources).unwrap_or_else(|| folder.sources.clone());
        let libraries = folder.libraries.clone().or_else(|| Some(importable_in(&sources)));
        LibraryFolder { sources, compiled: None, libraries, ..folder.clone() }
    }

    /// Given dependencies first, so that a fault is blamed on the package that has it.
    fn units(&self, packages: &[&'a LockedPackage]) -> Result<Vec<Unit>> {
        let (store, mut units) = (&self.manager.store, Vec::new());
        for &package in packages {
            let output =
                store.library_folder(self.root, self.lock, package).compiled.unwrap_or_default();
            let is_whole = |folder: &Path| self.staging.find(folder).is_some_and(|it| it == folder);
            // A store that cannot take the compiled files serves its sources alone.
            let is_served =
                || self.staging.is_read_only && is_whole(&store.package_folder(self.root, package));
            if self.is_stored(&output) && (is_whole(&output) || is_served()) {
                continue;
            }
            let libraries = package.libraries.iter().map(|library| LibraryName::parse(library));
            let libraries = libraries.collect::<Result<Vec<_>>>()?;
            let others =
                self.lock.closure([package]).into_iter().filter(|it| it.name != package.name);
            let before = [package].into_iter().chain(others).map(|it| self.folder(it)).collect();
            units.push(self.unit(title(package), before, output, &libraries)?);
        }
        Ok(units)
    }

    /// `before` starts with the package's own folder.
    fn unit(
        &self,
        title: String,
        before: Vec<LibraryFolder>,
        output: PathBuf,
        libraries: &[LibraryName],
    ) -> Result<Unit> {
        let mut files = Vec::new();
        for library in libraries {
            let source = library.find_in(&before[0].sources);
            let source = source.ok_or_else(|| error!("{title} lacks its library {library}"))?;
            files.push((source, library.file("ostk")));
        }
        let search_path = SearchPath { before, after: Vec::new() };
        if self.is_stored(&output) {
            return Ok(Unit {
                title,
                search_path,
                output: self.staging.staged_path(&output),
                files,
                contents: None,
            });
        }

        let contents = files.iter().map(|(_, file)| file.clone()).collect();
        let paths = files.iter().map(|(source, file)| (source.clone(), output.join(file)));
        let mut up_to_date = self
            .checker
            .borrow_mut()
            .are_up_to_date(&search_path, &Vec::from_iter(paths))
            .into_iter();
        files.retain(|_| up_to_date.next() != Some(true));
        Ok(Unit { title, search_path, output, files, contents: Some(contents) })
    }

    fn compile(&self, units: &[Unit]) -> Result<()> {
        let cores = parallel::cores();
        let batches = units.iter().flat_map(|unit| {
            let batches = unit.files.chunks(unit.files.len().div_ceil(cores).max(4));
            batches.enumerate().map(move |(index, files)| (unit, index, files))
        });
        let batches: Vec<_> = batches.collect();
        let terminal = self.manager.terminal;
        let progress = terminal.progress("Compiling", batches.len());
        let probed = &self.manager.probed;
        // A thread keeps its compiler, and so reads each library once, however many import it.
        let start = || Compiler::new(probed);
        let compiled =
            parallel::try_map_with(&batches, cores, start, |compiler, (unit, index, files)| {
                if *index == 0 {
                    progress.status("Compiling", &unit.title);
                }
                let sources: Vec<&PathBuf> = files.iter().map(|(source, _)| source).collect();
                let compiled = compiler.compile(&unit.search_path, &sources, terminal.color);
                progress.advance();
                compiled.map_err(|said| {
                    error!("{} does not compile", unit.title).with_diagnostics(said)
                })
            });
        let compiled = compiled.map_err(|error| {
            let said = self.with_short_paths(error.diagnostics.clone());
            error.with_diagnostics(said)
        })?;

        for unit in units {
            self.prepare_output(unit)?;
        }
        for ((unit, _, files), compiled) in batches.iter().zip(compiled) {
            for ((_, file), bytes) in files.iter().zip(compiled) {
                match unit.contents {
                    Some(_) => replace_lightly(&unit.output.join(file), &bytes)?,
                    None => files::write_new(&unit.output.join(file), &bytes, files::PLAIN)?,
                }
            }
        }
        Ok(())
    }

    fn prepare_output(&self, unit: &Unit) -> Result<()> {
        files::create_folder(&unit.output)?;
        let Some(contents) = &unit.contents else { return Ok(()) };
        // With no source beside it, a compiled file would be taken for the library.
        for file in read_contents(&unit.output).iter().filter(|file| !contents.contains(*file)) {
            let _ = fs::remove_file(unit.output.join(file));
        }
        // Before the files are written, so that none is left unlisted by a kill.
        let lines: String = contents.iter().map(|file| format!("{file}\n")).collect();
        replace_lightly(&unit.output.join(CONTENTS_FILE), lines.as_bytes())?;
        let editions = files::entries(&work_folder::create(self.root)?.join(work_folder::COMPILED));
        let mut outdated = editions.iter().filter(|edition| !unit.output.starts_with(edition));
        outdated.try_for_each(|edition| files::remove_folder(edition))
    }

    /// Replaces staged paths by package names, since the staging folder will be gone when the user
    /// reads the message.
    fn with_short_paths(&self, mut message: String) -> String {
        for package in self.lock.packages.iter().filter(|package| package.checksum.is_some()) {
            let staged =
                self.staging.staged_path(&self.manager.store.package_folder(self.root, package));
            let from_here = staged.strip_prefix(&self.manager.current_folder).unwrap_or(&staged);
            for long in [&staged, from_here] {
                message = message.replace(&*long.to_string_lossy(), &package.name);
            }
        }
        message
    }
}

/// As `files::replace`, but does not wait for the disk. A compiled file has a checksum, so one that a
/// power cut has damaged is made again.
fn replace_lightly(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    path.parent().map(files::create_folder).transpose()?;
    replace_file(path, bytes, files::PLAIN, |_| Ok(())).cannot("write", path)
}

fn read_contents(output: &Path) -> Vec<String> {
    let text = fs::read_to_string(output.join(CONTENTS_FILE)).unwrap_or_default();
    let is_ours = |file: &&str| file.ends_with(".ostk") && stklos_core::project::stays_inside(file);
    text.lines().filter(is_ours).map(str::to_owned).collect()
}

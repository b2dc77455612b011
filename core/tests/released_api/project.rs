//! `stklos_core::project`.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use semver::{Version, VersionReq};
use stklos_core::diagnostic::Diagnostic;
use stklos_core::project::{
    Dependency, Discovery, GitReference, LOCK_FILE, LibraryFolder, Lock, LockedPackage,
    MANIFEST_FILE, Manifest, Origin, Project, Requirement, SearchPath, Setting, SettingValue,
    Store, Surroundings, as_toml, check_package_name, comparable_version, configuration_folder,
    normalize, stays_inside,
};
use stklos_core::source::{FileId, Span};

fn dependency_type(it: &Dependency) {
    let Dependency { name, span, requirement, versions, development } = it;
    let _: &String = name;
    let _: &Span = span;
    let _: &Requirement = requirement;
    let _: &Option<VersionReq> = versions;
    let _: &bool = development;
    implements!(Dependency: Send + Sync + Clone + PartialEq + Debug);
    let _: fn(&Dependency) -> bool = Dependency::is_pinned;
    let _: fn(&Dependency, &LockedPackage) -> bool = Dependency::is_met_by;
}

fn git_reference_type(it: &GitReference) {
    match it {
        GitReference::DefaultBranch => {}
        GitReference::Branch(field) => {
            let _: &String = field;
        }
        GitReference::Tag(field) => {
            let _: &String = field;
        }
        GitReference::Revision(field) => {
            let _: &String = field;
        }
    }
    implements!(GitReference: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
    let _: fn(&GitReference) -> Option<(&'static str, &str)> = GitReference::key_and_name;
}

fn requirement_type(it: &Requirement) {
    match it {
        Requirement::Registry => {}
        Requirement::Library(field) => {
            let _: &String = field;
        }
        Requirement::Path(field) => {
            let _: &String = field;
        }
        Requirement::Url(field) => {
            let _: &String = field;
        }
        Requirement::Git(field0, field1) => {
            let _: &String = field0;
            let _: &GitReference = field1;
        }
    }
    implements!(Requirement: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
}

fn setting_type(it: &Setting) {
    let Setting { name, name_span, value, value_span } = it;
    let _: &String = name;
    let _: &Span = name_span;
    let _: &SettingValue = value;
    let _: &Span = value_span;
    implements!(Setting: Send + Sync + Clone + PartialEq + Debug);
}

fn setting_value_type(it: &SettingValue) {
    match it {
        SettingValue::Other => {}
        SettingValue::String(field) => {
            let _: &String = field;
        }
        SettingValue::Integer(field) => {
            let _: &i64 = field;
        }
        SettingValue::Boolean(field) => {
            let _: &bool = field;
        }
        SettingValue::List(field) => {
            let _: &Vec<Setting> = field;
        }
        SettingValue::Table(field) => {
            let _: &Vec<Setting> = field;
        }
    }
    implements!(SettingValue: Send + Sync + Clone + PartialEq + Debug);
}

fn lock_type(it: &Lock) {
    let Lock { packages } = it;
    let _: &Vec<LockedPackage> = packages;
    implements!(Lock: Send + Sync + Clone + Default + PartialEq + Debug + Display);
    let _: fn(&Path) -> Result<Option<Lock>, Vec<Diagnostic>> = Lock::read;
    let _: fn(FileId, &str) -> Result<Lock, Vec<Diagnostic>> = Lock::parse;
    let _: for<'this> fn(&'this Lock, &str) -> Option<&'this LockedPackage> = Lock::package;
    let _: for<'this> fn(&'this Lock, &Dependency) -> Option<&'this LockedPackage> = Lock::provider;
    fn closure<'a>(
        it: &'a Lock,
        roots: impl IntoIterator<Item = &'a LockedPackage>,
    ) -> Vec<&'a LockedPackage> {
        Lock::closure(it, roots)
    }
}

fn locked_package_type(it: &LockedPackage) {
    let LockedPackage {
        name,
        version,
        origin,
        archive,
        checksum,
        lib,
        colon_keywords,
        libraries,
        dependencies,
        requested,
    } = it;
    let _: &String = name;
    let _: &String = version;
    let _: &Origin = origin;
    let _: &Option<String> = archive;
    let _: &Option<String> = checksum;
    let _: &String = lib;
    let _: &bool = colon_keywords;
    let _: &Vec<String> = libraries;
    let _: &Vec<String> = dependencies;
    let _: &Option<String> = requested;
    implements!(LockedPackage: Send + Sync + Clone + PartialEq + Debug);
}

fn origin_type(it: &Origin) {
    match it {
        Origin::Registry(field) => {
            let _: &String = field;
        }
        Origin::Path(field) => {
            let _: &String = field;
        }
        Origin::Url(field) => {
            let _: &String = field;
        }
        Origin::Git { url, reference, commit } => {
            let _: &String = url;
            let _: &GitReference = reference;
            let _: &String = commit;
        }
    }
    implements!(Origin: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
}

fn manifest_type(it: &Manifest) {
    let Manifest {
        name,
        version,
        description,
        license,
        repository,
        authors,
        keywords,
        lib,
        colon_keywords,
        registries,
        exclude,
        dependencies,
        lint,
        format,
    } = it;
    let _: &String = name;
    let _: &Version = version;
    let _: &Option<String> = description;
    let _: &Option<String> = license;
    let _: &Option<String> = repository;
    let _: &Vec<String> = authors;
    let _: &Vec<String> = keywords;
    let _: &String = lib;
    let _: &bool = colon_keywords;
    let _: &Vec<String> = registries;
    let _: &Vec<String> = exclude;
    let _: &Vec<Dependency> = dependencies;
    let _: &Vec<Setting> = lint;
    let _: &Vec<Setting> = format;
    implements!(Manifest: Send + Sync + Clone + PartialEq + Debug + Default);
    let _: fn(&Path) -> Option<(Manifest, Vec<Diagnostic>)> = Manifest::read;
    let _: fn(FileId, &str) -> (Manifest, Vec<Diagnostic>) = Manifest::parse;
}

fn discovery_type(it: &Discovery) {
    let Discovery { search_path, project, diagnostics } = it;
    let _: &SearchPath = search_path;
    let _: &Option<Project> = project;
    let _: &Vec<Diagnostic> = diagnostics;
    implements!(Discovery: Send + Sync + Clone + Default + Debug);
}

fn library_folder_type(it: &LibraryFolder) {
    let LibraryFolder { sources, compiled, colon_keywords, package, libraries } = it;
    let _: &PathBuf = sources;
    let _: &Option<PathBuf> = compiled;
    let _: &bool = colon_keywords;
    let _: &Option<String> = package;
    let _: &Option<Arc<[String]>> = libraries;
    implements!(LibraryFolder: Send + Sync + Clone + PartialEq + Eq + Hash + Debug);
    fn plain(sources: impl Into<PathBuf>) -> LibraryFolder {
        LibraryFolder::plain(sources)
    }
}

fn project_type(it: &Project) {
    let Project { root, manifest, missing } = it;
    let _: &PathBuf = root;
    let _: &Manifest = manifest;
    let _: &Vec<Dependency> = missing;
    implements!(Project: Send + Sync + Clone + PartialEq + Debug);
    let _: fn(&Path, &Manifest) -> LibraryFolder = Project::library_folder;
}

fn search_path_type(it: &SearchPath) {
    let SearchPath { before, after } = it;
    let _: &Vec<LibraryFolder> = before;
    let _: &Vec<LibraryFolder> = after;
    implements!(SearchPath: Send + Sync + Clone + Default + PartialEq + Eq + Hash + Debug);
    let _: fn(&Path, &[PathBuf], &[PathBuf]) -> (SearchPath, Vec<Diagnostic>) =
        SearchPath::discover;
    fn folders(it: &SearchPath) -> impl Iterator<Item = &LibraryFolder> {
        SearchPath::folders(it)
    }
    let _: for<'this> fn(&'this SearchPath, &Path) -> Option<&'this LibraryFolder> =
        SearchPath::folder_of;
}

fn surroundings_type(it: &Surroundings) {
    let Surroundings { configuration_folder, current_folder, load_path } = it;
    let _: &Option<PathBuf> = configuration_folder;
    let _: &PathBuf = current_folder;
    let _: &Vec<PathBuf> = load_path;
    implements!(Surroundings: Send + Sync + Clone + Debug);
    let _: fn() -> Surroundings = Surroundings::of_process;
    let _: fn(&Surroundings, &Path, &[PathBuf], &[PathBuf]) -> Discovery = Surroundings::discover;
}

fn store_type() {
    implements!(Store: Send + Sync + Clone + Debug);
    let _: fn(&Path) -> Store = Store::new;
    let _: fn(&Store) -> &Path = Store::root;
    let _: fn(&Store) -> Option<PathBuf> = Store::successor;
    let _: fn(&Store) -> PathBuf = Store::user_lock;
    let _: fn(&Store) -> PathBuf = Store::sources;
    let _: fn(&Store) -> PathBuf = Store::compiled;
    let _: fn(&Path) -> PathBuf = Store::work_folder;
    let _: fn(&Store, &Path, &LockedPackage) -> PathBuf = Store::package_folder;
    let _: fn(&Store, &Path, &Lock, &LockedPackage) -> LibraryFolder = Store::library_folder;
}

fn free_items() {
    let _: fn(&str) -> Version = comparable_version;
    let _: fn(&str) -> Cow<'_, str> = as_toml;
    const _: &str = LOCK_FILE;
    const _: &str = MANIFEST_FILE;
    let _: fn() -> Option<PathBuf> = configuration_folder;
    let _: fn(&str) -> Result<(), String> = check_package_name;
    let _: fn(&str) -> bool = stays_inside;
    let _: fn(&Path) -> PathBuf = normalize;
}

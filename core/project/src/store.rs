//! The layout of the store, which all of a user's projects share.
//!
//! A folder of sources or of compiled files is named after its content, and appears whole or not
//! at all. So a reader needs no lock.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use sha2::{Digest, Sha256};

use crate::folder::LibraryFolder;
use crate::lock::{Lock, LockedPackage, Origin};
use crate::normalize;

/// Each format has a folder of its own, so that toolchains of different ages can coexist.
const STORE_FORMAT: u32 = 1;

/// The folder of a project that holds its copies of packages, each named as in the store.
pub const VENDOR_FOLDER: &str = "vendor";
/// The file that tells such a copy from a project of the user's.
pub const VENDOR_MARK: &str = ".stklos-vendored";

/// `STKLOS_CONFDIR`, or else `stklos` in the user's folder for configuration.
pub fn configuration_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable("STKLOS_CONFDIR")
        .or_else(|| Some(variable("XDG_CONFIG_HOME")?.join("stklos")))
        .or_else(|| Some(env::home_dir()?.join(".config/stklos")))
}

#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    /// Copies in `vendor/` that are not to be used. Clones share the list.
    passed_over: Arc<RwLock<Vec<PathBuf>>>,
}

impl Store {
    pub fn new(configuration_folder: &Path) -> Store {
        let root = configuration_folder.join(format!("packages/v{STORE_FORMAT}"));
        Store { root, passed_over: Arc::default() }
    }

    /// Has `package_folder` answer as if a project lacked these copies, and no others.
    #[doc(hidden)]
    pub fn pass_over(&self, copies: Vec<PathBuf>) {
        *self.passed_over.write().unwrap_or_else(PoisonError::into_inner) = copies;
    }

    fn is_passed_over(&self, copy: &Path) -> bool {
        self.passed_over.read().unwrap_or_else(PoisonError::into_inner).iter().any(|it| it == copy)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The store of a later toolchain, if there is one and this one does not exist yet.
    pub fn successor(&self) -> Option<PathBuf> {
        let is_later = |path: &PathBuf| {
            let format = path.file_name().and_then(|name| name.to_str()?.strip_prefix('v'));
            format.and_then(|it| it.parse::<u32>().ok()).is_some_and(|it| it > STORE_FORMAT)
        };
        let stores = self.root.parent().filter(|_| !self.root.exists())?.read_dir().ok()?;
        stores.flatten().map(|entry| entry.path()).find(is_later)
    }

    /// The lock of the packages that are installed for the user.
    pub fn user_lock(&self) -> PathBuf {
        self.root.join("installed.lock")
    }

    /// Holds a folder for each package.
    pub fn sources(&self) -> PathBuf {
        self.root.join("sources")
    }

    /// Holds a folder for each package and set of dependencies that it was compiled with.
    pub fn compiled(&self) -> PathBuf {
        self.root.join("compiled")
    }

    /// Holds all that is built in the project at `root`.
    pub fn work_folder(root: &Path) -> PathBuf {
        root.join(".stklos")
    }

    /// Where the project at `root` keeps the compiled files of a package that is used in place.
    /// They hold expansions of the standard library's macros, so each edition has its own.
    pub(crate) fn compiled_in_project(root: &Path, package: &str) -> PathBuf {
        Store::work_folder(root).join("compiled").join(stklos_lib::EDITION).join(package)
    }

    /// Where the project at `root` has its own copy of a package, if it has one. A package that is
    /// used in place can have none.
    pub fn vendor_folder(root: &Path, package: &LockedPackage) -> Option<PathBuf> {
        let name = folder_name(&package.name, &package.version, package.checksum.as_ref()?);
        Some(root.join(VENDOR_FOLDER).join(name))
    }

    /// The folder of a package in the store, whether or not a project has its own copy.
    pub fn stored_folder(&self, package: &LockedPackage) -> PathBuf {
        let checksum = package.checksum.as_deref().unwrap_or("");
        self.sources().join(folder_name(&package.name, &package.version, checksum))
    }

    /// The top folder of a package of the lock in the folder `root`.
    pub fn package_folder(&self, root: &Path, package: &LockedPackage) -> PathBuf {
        match (&package.checksum, &package.origin) {
            (None, Origin::Path(path)) => normalize(&root.join(path)),
            _ => Store::vendor_folder(root, package)
                .filter(|folder| folder.is_dir() && !self.is_passed_over(folder))
                .unwrap_or_else(|| self.stored_folder(package)),
        }
    }

    /// Where the libraries of a package of `lock`, which is in the folder `root`, belong.
    pub fn library_folder(
        &self,
        root: &Path,
        lock: &Lock,
        package: &LockedPackage,
    ) -> LibraryFolder {
        let top = self.package_folder(root, package);
        let closure = top.starts_with(&self.root).then(|| lock.closure([package]));
        // Compiled code holds expansions of its dependencies' macros, so they are part of its name.
        let checksums: Option<String> =
            closure.and_then(|all| all.iter().map(|it| it.checksum.as_deref()).collect());
        let compiled = match checksums {
            None => Store::compiled_in_project(root, &package.name),
            Some(checksums) => {
                let key = Sha256::digest(checksums + stklos_lib::EDITION);
                let key = format!("{key:x}");
                self.compiled().join(folder_name(&package.name, &package.version, &key))
            }
        };
        let as_path = |library: &String| library.trim_matches(['(', ')']).replace(' ', "/");
        LibraryFolder {
            sources: normalize(&top.join(&package.lib)),
            compiled: Some(compiled),
            colon_keywords: package.colon_keywords,
            package: Some(package.name.clone()),
            libraries: (package.checksum.is_some())
                .then(|| package.libraries.iter().map(as_path).collect()),
        }
    }
}

fn folder_name(name: &str, version: &str, digest: &str) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '-' };
    let version: String = version.chars().take(40).map(plain).collect();
    format!("{name}-{version}-{digest:.24}")
}

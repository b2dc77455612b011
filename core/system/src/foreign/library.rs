//! Opening shared libraries. None is ever closed: pointers into one may be anywhere.

use std::collections::BTreeMap;
use std::env::consts::DLL_SUFFIX;
use std::error::Error;
use std::ffi::c_void;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

#[cfg(unix)]
use libloading::os::unix as loader;
#[cfg(windows)]
use libloading::os::windows as loader;
use stklos_os::vfs;
use stklos_runtime::Vm;
use stklos_runtime::primitive::{Result, Throw};
use stklos_runtime::vm::services;
use stklos_syntax::source::{FileId, is_shared_library, os_text, shared_library_files};

/// glibc keeps `sin` and its kin in a separate library, which may not be loaded yet.
const MATH_LIBRARY: &str = "libm.so.6";

pub(super) struct Library(ManuallyDrop<loader::Library>);

/// Whether a library's symbols are found by those who do not name it.
#[derive(Clone, Copy)]
enum Scope {
    Local,
    Global,
}

/// Resolves all symbols at once. With lazy binding, a missing one would end the process later.
///
/// # Safety
/// It runs the library's initialisers.
#[cfg(unix)]
unsafe fn load(
    path: &Path,
    scope: Scope,
) -> std::result::Result<loader::Library, libloading::Error> {
    let scope = match scope {
        Scope::Local => loader::RTLD_LOCAL,
        Scope::Global => loader::RTLD_GLOBAL,
    };
    // SAFETY: the caller's promise.
    unsafe { loader::Library::open(Some(path), loader::RTLD_NOW | scope) }
}

/// # Safety
/// It runs the library's initialisers.
#[cfg(windows)]
unsafe fn load(path: &Path, _: Scope) -> std::result::Result<loader::Library, libloading::Error> {
    // SAFETY: the caller's promise.
    unsafe { loader::Library::new(path) }
}

/// The running program, through which the symbols of global scope are found.
fn program() -> Option<Library> {
    #[cfg(unix)]
    let program = loader::Library::this();
    #[cfg(windows)]
    let program = loader::Library::this().ok()?;
    Some(Library(ManuallyDrop::new(program)))
}

/// A name by which the system can open a library that the program carries. Each has one copy, which
/// stays open, so that all its users share its variables.
fn copy_of_carried(path: &Path) -> std::result::Result<PathBuf, String> {
    static COPIES: Mutex<BTreeMap<PathBuf, (PathBuf, File)>> = Mutex::new(BTreeMap::new());
    let mut copies = COPIES.lock().unwrap_or_else(PoisonError::into_inner);
    if !copies.contains_key(path) {
        let copy = vfs::named_copy(path).map_err(|cause| format!("{}: {cause}", path.display()))?;
        copies.insert(path.to_owned(), copy);
    }
    Ok(copies[path].0.clone())
}

impl Library {
    fn open(path: &Path, scope: Scope) -> std::result::Result<Library, String> {
        let copy = vfs::is_carried(path).then(|| copy_of_carried(path)).transpose()?;
        let path = copy.as_deref().unwrap_or(path);
        // SAFETY: this runs the library's initialisers, as the program has asked.
        let opened = unsafe { load(path, scope) };
        let cause = |error: libloading::Error| error.source().unwrap_or(&error).to_string();
        opened.map(|library| Library(ManuallyDrop::new(library))).map_err(cause)
    }

    /// Keeps its symbols local, since every extension exports its descriptor under the same name.
    pub fn open_extension(path: &Path) -> Result<Library> {
        Library::open(path, Scope::Local).map_err(|cause| {
            let is_original = cause.contains("symbol") && cause.contains("STk_");
            let hint = "; it is a C module for the original STklos, and those are not supported";
            Throw::error(format!("cannot load {cause}{}", if is_original { hint } else { "" }))
        })
    }

    /// Looks where the system does, and then on the load path.
    fn open_named(vm: &Vm, name: &str) -> Result<Library> {
        let places: [PathBuf; 2] =
            [name.to_owned(), format!("{name}{DLL_SUFFIX}")].map(|it| os_text::to_os(&it).into());
        let mut causes = Vec::new();
        for path in places.into_iter().chain(find(vm, name, FileId::NONE)) {
            match Library::open(&path, Scope::Global) {
                Ok(library) => return Ok(library),
                Err(cause) => causes.push(cause),
            }
        }
        let telling = causes.iter().find(|cause| !cause.to_lowercase().contains("no such file"));
        let cause = telling.unwrap_or(&causes[0]);
        // `libm.so` and `libc.so` are scripts for the linker.
        let hint =
            "; if that is a linker's script, give the name with its version, as in libm.so.6";
        let hint = if cause.contains("invalid ELF header") { hint } else { "" };
        Err(Throw::error(format!("cannot open the library {name:?}: {cause}{hint}")))
    }

    pub fn symbol(&self, name: &str) -> Option<*mut c_void> {
        // SAFETY: only the address is taken.
        let symbol = unsafe { self.0.get::<*mut c_void>(name) }.ok()?;
        Some(*symbol).filter(|address| !address.is_null())
    }
}

/// The file `name`, `name.so` or `libname.so`, wherever `load` would look for it.
pub(super) fn find(vm: &Vm, name: &str, from: FileId) -> Option<PathBuf> {
    shared_library_files(name).iter().find_map(|name| {
        let found = services().find_file(vm, name, from);
        found.filter(|path| is_shared_library(path))
    })
}

/// The address of a C function. With no library's name, it is looked for in all that are open.
pub(super) fn function(vm: &Vm, name: &str, library: &str) -> Result<*mut c_void> {
    if !library.is_empty() {
        let missing = || Throw::error(format!("the library {library:?} has no function {name:?}"));
        return Library::open_named(vm, library)?.symbol(name).ok_or_else(missing);
    }
    let mathematical = || Library::open(Path::new(MATH_LIBRARY), Scope::Global).ok()?.symbol(name);
    program().and_then(|open| open.symbol(name)).or_else(mathematical).ok_or_else(|| {
        Throw::error(format!("the C library has no function {name:?}; is #:library-name missing?"))
    })
}

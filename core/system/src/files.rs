//! Files and folders.

use std::fs::{self, DirBuilder, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;

use stklos_builtins::os_error;
use stklos_os::file::{self, DirBuilderExt, OpenOptionsExt, Permission, is_permitted};
use stklos_os::vfs;
use stklos_runtime::primitive::{Result, Throw, convert, primitive};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;

use crate::file_names::{FileName, text_of};
use crate::ports::{Access, Content, Port};

/// <doc R7RS file-exists?
/// (file-exists? name)
///
/// Tells whether a file or folder has this name.
/// @lisp
/// (file-exists? "/") => #t
/// @end lisp
/// doc>
#[primitive("file-exists?", safe)]
fn file_exists(name: FileName) -> bool {
    vfs::kind(&name.path).is_some()
}

/// <doc EXT file-is-directory?
/// (file-is-directory? name)
///
/// Tells whether |name| is a folder, or a link to one.
/// doc>
#[primitive("file-is-directory?", safe)]
fn file_is_directory(name: FileName) -> bool {
    vfs::kind(&name.path) == Some(vfs::Kind::Folder)
}

/// <doc EXT file-is-regular?
/// (file-is-regular? name)
///
/// Tells whether |name| is an ordinary file, or a link to one.
/// doc>
#[primitive("file-is-regular?", safe)]
fn file_is_regular(name: FileName) -> bool {
    vfs::is_file(&name.path)
}

/// <doc EXT file-is-readable?
/// (file-is-readable? name)
///
/// Tells whether the file exists and this program may read it.
/// doc>
#[primitive("file-is-readable?", safe)]
fn file_is_readable(name: FileName) -> bool {
    match vfs::is_carried(&name.path) {
        true => vfs::kind(&name.path).is_some(),
        false => is_permitted(&name.path, Permission::Read),
    }
}

/// <doc EXT file-is-writable?
/// (file-is-writable? name)
///
/// Tells whether the file exists and this program may write it.
/// doc>
#[primitive("file-is-writable?", safe)]
fn file_is_writable(name: FileName) -> bool {
    is_permitted(&name.path, Permission::Write)
}

/// <doc EXT file-is-executable?
/// (file-is-executable? name)
///
/// Tells whether the file exists and this program may run it.
/// doc>
#[primitive("file-is-executable?", safe)]
fn file_is_executable(name: FileName) -> bool {
    is_permitted(&name.path, Permission::Execute)
}

/// <doc EXT file-size
/// (file-size name)
///
/// Returns the size of a file in bytes, or |#f| if there is no such file.
/// doc>
#[primitive("file-size", safe)]
fn file_size(name: FileName) -> Option<usize> {
    vfs::status(&name.path).map(|(_, size)| size as usize)
}

/// <doc R7RS delete-file remove-file
/// (delete-file name)
///
/// Deletes a file, or raises an error that satisfies |file-error?|. |remove-file| is an older name.
/// doc>
#[primitive("delete-file", "remove-file")]
fn delete_file(name: FileName) -> Result<()> {
    name.act("delete", |path| fs::remove_file(path))
}

/// <doc EXT rename-file
/// (rename-file old new)
///
/// Gives a file or folder a new name, replacing any file that has it.
/// doc>
#[primitive("rename-file")]
fn rename_file(old: FileName, new: FileName) -> Result<()> {
    old.act(&format!("give the name {:?} to", new.text), |path| fs::rename(path, &new.path))
}

/// <doc EXT copy-file
/// (copy-file source target)
///
/// Copies a file's contents and permissions, replacing |target| if it exists.
/// doc>
#[primitive("copy-file")]
fn copy_file(source: FileName, target: FileName) -> Result<()> {
    if vfs::is_carried(&source.path) {
        let bytes = source.act("copy", vfs::read)?;
        return target.act(&format!("copy {:?} to", source.text), |path| fs::write(path, bytes));
    }
    source.act("copy", Path::metadata)?;
    target.act(&format!("copy {:?} to", source.text), |path| {
        if file::is_same(&source.path, path) {
            return Err(io::Error::other("they are the same file"));
        }
        fs::copy(&source.path, path).map(drop)
    })
}

/// <doc EXT chmod
/// (chmod name option ...)
///
/// Sets a file's permissions, and tells whether it could. Each option is a number such as
/// |#o644|, or one of the symbols |read|, |write| and |execute|, which allow that to the owner.
/// doc>
#[primitive("chmod")]
fn chmod(name: FileName, options: &[Value]) -> Result<bool> {
    let mut mode = 0;
    for &option in options {
        mode |= match (option.as_fixnum(), option.as_symbol().map(|symbol| symbol.stem())) {
            (Some(bits @ 0..=0o7777), _) => bits as u32,
            (_, Some("read")) => 0o400,
            (_, Some("write")) => 0o200,
            (_, Some("execute")) => 0o100,
            _ => return Err(Throw::expected("permission bits, read, write or execute", option)),
        };
    }
    Ok(file::set_mode(&name.path, mode).is_ok())
}

/// <doc EXT getcwd
/// (getcwd)
///
/// Returns the absolute name of the current folder.
/// doc>
#[primitive("getcwd", safe)]
fn getcwd() -> Result<String> {
    let folder = std::env::current_dir();
    folder
        .map(|path| text_of(&path))
        .map_err(|e| os_error::failed("find the current folder", &e, &[]))
}

struct HasChangedFolder;

/// Whether the program has called `chdir`.
pub fn has_changed_folder(vm: &Vm) -> bool {
    vm.state_if_made::<HasChangedFolder>().is_some()
}

/// <doc EXT chdir
/// (chdir name)
///
/// Makes |name| the current folder.
/// doc>
#[primitive("chdir")]
fn chdir(vm: &mut Vm, name: FileName) -> Result<()> {
    vm.state(|_| HasChangedFolder);
    name.act("enter", |path| std::env::set_current_dir(path))
}

fn make_folder(name: &FileName, mode: Option<usize>, with_parents: bool) -> Result<()> {
    let mode = mode.map_or(0o775, |mode| mode as u32);
    name.act("create", |path| DirBuilder::new().mode(mode).recursive(with_parents).create(path))
}

/// <doc EXT create-directory make-directory
/// (create-directory name)
/// (create-directory name permissions)
///
/// Makes a folder, which must not exist yet. |permissions| is |#o775| by default, less the umask.
/// |make-directory| is an older name.
/// doc>
#[primitive("create-directory", "make-directory")]
fn create_directory(name: FileName, mode: Option<usize>) -> Result<()> {
    make_folder(&name, mode, false)
}

/// <doc EXT create-directories make-directories ensure-directories-exist
/// (create-directories name)
/// (create-directories name permissions)
/// (ensure-directories-exist name)
///
/// As |create-directory|, but also makes the folders above it, and accepts those that exist.
/// doc>
#[primitive("create-directories", "make-directories", "ensure-directories-exist")]
fn create_directories(name: FileName, mode: Option<usize>) -> Result<()> {
    make_folder(&name, mode, true)
}

/// <doc EXT delete-directory remove-directory
/// (delete-directory name)
///
/// Deletes a folder, which must be empty. |remove-directory| is an older name.
/// doc>
#[primitive("delete-directory", "remove-directory")]
fn delete_directory(name: FileName) -> Result<()> {
    name.act("delete", |path| fs::remove_dir(path))
}

/// <doc EXT directory-files
/// (directory-files name)
/// (directory-files name dot-files?)
///
/// Returns the sorted names in a folder. Those that start with a dot are left out unless
/// |dot-files?| is true; |"."| and |".."| always are. A byte of a name that is not UTF-8 gives the
/// character U+10FE00 plus the byte, which every procedure on files and processes turns back.
/// doc>
/// @signature directory-files (string, any?) -> list[string]
#[primitive("directory-files", safe)]
fn directory_files(name: FileName, with_dot_files: Option<bool>) -> Result<Vec<String>> {
    let mut names: Vec<String> =
        name.act("list", vfs::list)?.iter().map(os_text::from_os).collect();
    names.retain(|name| with_dot_files == Some(true) || !name.starts_with('.'));
    names.sort();
    Ok(names)
}

/// <doc EXT temp-file-prefix
/// (temp-file-prefix)
/// (temp-file-prefix prefix)
///
/// A parameter that holds the start of the names of temporary files: at first, the folder that
/// |TMPDIR| names and the number of the process.
/// doc>
/// @signature temp-file-prefix parameter
#[primitive("temp-file-prefix", constant)]
fn temp_file_prefix(vm: &mut Vm) -> Value {
    let prefix = std::env::temp_dir().join(std::process::id().to_string());
    let prefix = vm.heap.string(&text_of(&prefix));
    Parameter::new(vm, prefix, Value::FALSE).value()
}

/// Calls `create` with new names until one is free.
fn create_temporary<T>(
    vm: &mut Vm,
    prefix: Option<FileName>,
    create: impl Fn(&Path) -> io::Result<T>,
) -> Result<(String, T)> {
    let prefix = match prefix {
        Some(prefix) => prefix,
        None => convert(convert::<Parameter>(vm.primitive_value("temp-file-prefix")?)?.get(vm))?,
    };
    loop {
        let name =
            format!("{}{:08x}", text_of(&prefix.path), RandomState::new().hash_one(()) as u32);
        match create(os_text::to_os(&name).as_ref()) {
            Ok(created) => return Ok((name, created)),
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            Err(cause) => return Err(prefix.error("create a name that starts with", cause)),
        }
    }
}

/// <doc EXT create-temp-file
/// (create-temp-file)
/// (create-temp-file prefix)
///
/// Makes a new, empty file that only its owner can use. Returns its name, and a port that both
/// reads and writes it. |prefix| is |(temp-file-prefix)| by default.
/// doc>
#[primitive("create-temp-file")]
fn create_temp_file(vm: &mut Vm, prefix: Option<FileName>) -> Result<(String, Value)> {
    let (name, file) = create_temporary(vm, prefix, |name| {
        OpenOptions::new().read(true).write(true).create_new(true).mode(0o600).open(name)
    })?;
    let port = Port::over_file(file, &name, Access::Both, Content::Both).into_object(vm);
    Ok((name, port))
}

/// <doc EXT create-temp-directory
/// (create-temp-directory)
/// (create-temp-directory prefix)
///
/// Makes a new folder that only its owner can use, and returns its name. |prefix| is
/// |(temp-file-prefix)| by default.
/// doc>
#[primitive("create-temp-directory")]
fn create_temp_directory(vm: &mut Vm, prefix: Option<FileName>) -> Result<String> {
    Ok(create_temporary(vm, prefix, |name| DirBuilder::new().mode(0o700).create(name))?.0)
}

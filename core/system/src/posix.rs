//! The system calls that only SRFI 170 needs.

use std::cell::RefCell;
use std::fs::{self, File, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::rc::Rc;

use num_bigint::BigInt;
use stklos_builtins::os_error;
use stklos_os::file::{self, Time};
use stklos_runtime::heap::NativeObject;
use stklos_runtime::primitive::{FromValue, NativeParameter, Result, Throw, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;
use stklos_syntax::source::os_text;

use crate::file_names::{FileName, text_of};
use crate::ports::{self, Access, Buffering, Content, Port};

fn duplicate(descriptor: i64) -> io::Result<File> {
    stklos_os::descriptor::duplicate(descriptor.try_into().unwrap_or(-1))
}

/// A file, by its name or by a port on it.
enum Target {
    Named(FileName),
    Open(File),
}

impl Target {
    fn of(vm: &mut Vm, value: Value) -> Result<Target> {
        if let Some(name) = FileName::from_value(value) {
            return Ok(Target::Named(name));
        }
        let descriptor = value.as_native::<Port>().and_then(|port| port.descriptor());
        let descriptor =
            descriptor.ok_or_else(|| Throw::expected("a file name or an open file port", value))?;
        ports::flush_all(vm)?;
        let file = duplicate(descriptor.into());
        file.map(Target::Open).map_err(|error| os_error::failed("use the port", &error, &[value]))
    }

    fn act<T>(
        &self,
        action: &str,
        by_name: impl FnOnce(&Path) -> io::Result<T>,
        by_file: impl FnOnce(&File) -> io::Result<T>,
    ) -> Result<T> {
        match self {
            Target::Named(name) => name.act(action, by_name),
            Target::Open(file) => by_file(file)
                .map_err(|error| os_error::failed(&format!("{action} the port"), &error, &[])),
        }
    }
}

fn port_kind(kind: Symbol) -> Result<(Access, Content)> {
    Ok(match kind.stem() {
        "binary-input" => (Access::Read, Content::Bytes),
        "textual-input" => (Access::Read, Content::Text),
        "binary-output" => (Access::Write, Content::Bytes),
        "textual-output" => (Access::Write, Content::Text),
        "binary-input/output" => (Access::Both, Content::Bytes),
        _ => return Err(Throw::expected("a port type", Value::symbol(kind))),
    })
}

fn make_port(vm: &mut Vm, file: File, name: &str, kind: Symbol, mode: Symbol) -> Result<Value> {
    let (access, content) = port_kind(kind)?;
    let buffering = match mode.stem() {
        "buffer-none" => Buffering::None,
        "buffer-line" => Buffering::Line,
        "buffer-block" => Buffering::Block,
        _ => return Err(Throw::expected("a buffer mode", Value::symbol(mode))),
    };
    Ok(Port::over_file(file, name, access, content).buffered(buffering).into_object(vm))
}

/// <doc EXT %open-flags Lists the flags to append, create, be exclusive, not follow, truncate. doc>
#[primitive("%open-flags", safe)]
fn open_flags() -> Vec<i64> {
    use file::open_flag::{APPEND, CREATE, EXCLUSIVE, NO_FOLLOW, TRUNCATE};
    [APPEND, CREATE, EXCLUSIVE, NO_FOLLOW, TRUNCATE].map(i64::from).into()
}

/// <doc EXT %open-file Opens a file with a port type, flags, permissions and a buffer mode. doc>
#[primitive("%open-file")]
fn open(
    vm: &mut Vm,
    name: FileName,
    kind: Symbol,
    flags: i64,
    permissions: usize,
    mode: Symbol,
) -> Result<Value> {
    let (access, _) = port_kind(kind)?;
    let mut options = OpenOptions::new();
    options.read(access != Access::Write).write(access != Access::Read);
    options.custom_flags(flags as i32).mode(permissions as u32);
    let file = name.act("open", |path| options.open(path))?;
    make_port(vm, file, &name.text, kind, mode)
}

/// <doc EXT %fd->port Makes a port on a copy of a file descriptor. doc>
#[primitive("%fd->port")]
fn descriptor_to_port(vm: &mut Vm, descriptor: i64, kind: Symbol, mode: Symbol) -> Result<Value> {
    let name = format!("descriptor {descriptor}");
    let file = duplicate(descriptor).map_err(|error| {
        os_error::failed(&format!("use {name}"), &error, &[Value::fixnum(descriptor)])
    })?;
    make_port(vm, file, &name, kind, mode)
}

/// <doc EXT %create-fifo Makes a named pipe with these permissions. doc>
#[primitive("%create-fifo")]
fn create_fifo(name: FileName, permissions: usize) -> Result<()> {
    name.act("create", |path| file::create_fifo(path, permissions as u32))
}

/// <doc EXT %create-hard-link Gives a file a second name. doc>
#[primitive("%create-hard-link")]
fn create_hard_link(old: FileName, new: FileName) -> Result<()> {
    new.act(&format!("link {:?} to", old.text), |path| fs::hard_link(&old.path, path))
}

/// <doc EXT %create-symlink Makes a symbolic link. doc>
#[primitive("%create-symlink")]
fn create_symlink(target: String, link: FileName) -> Result<()> {
    link.act("create", |path| std::os::unix::fs::symlink(os_text::to_os(&target), path))
}

/// <doc EXT %read-symlink Returns what a symbolic link holds. doc>
#[primitive("%read-symlink")]
fn read_symlink(name: FileName) -> Result<String> {
    Ok(text_of(&name.act("read the link", Path::read_link)?))
}

/// <doc EXT %real-path Returns where all the links in a name lead. doc>
#[primitive("%real-path")]
fn real_path(name: FileName) -> Result<String> {
    Ok(text_of(&name.act("resolve", Path::canonicalize)?))
}

struct Directory {
    name: FileName,
    with_dot_files: bool,
    /// `None` once it is closed.
    entries: RefCell<Option<fs::ReadDir>>,
}

impl NativeObject for Directory {
    fn type_name(&self) -> &str {
        "directory"
    }

    /// It holds a descriptor, so have it collected before the process runs out of them.
    fn external_bytes(&self) -> usize {
        128 << 10
    }
}

impl NativeParameter for Directory {
    const EXPECTED: &'static str = "a directory object";
}

/// <doc EXT %open-directory Starts to list a folder, with its dot files or without. doc>
#[primitive("%open-directory")]
fn open_directory(vm: &mut Vm, name: FileName, with_dot_files: bool) -> Result<Value> {
    let entries = RefCell::new(Some(name.act("list", Path::read_dir)?));
    Ok(vm.heap.native(Rc::new(Directory { name, with_dot_files, entries }), &[]).value())
}

/// <doc EXT %read-directory Returns the next name in a folder, or the end-of-file object. doc>
#[primitive("%read-directory")]
fn read_directory(vm: &mut Vm, directory: Rc<Directory>) -> Result<Value> {
    let mut entries = directory.entries.borrow_mut();
    for entry in entries.as_mut().ok_or_else(|| Throw::error("the directory is closed"))? {
        let name = text_of(directory.name.act("list", |_| entry)?.file_name().as_ref());
        if directory.with_dot_files || !name.starts_with('.') {
            return Ok(vm.heap.string(&name));
        }
    }
    Ok(Value::EOF)
}

/// <doc EXT %close-directory Stops listing a folder. doc>
#[primitive("%close-directory")]
fn close_directory(directory: Rc<Directory>) {
    directory.entries.take();
}

/// <doc EXT %set-file-owner Sets a file's user and group; -1 leaves one as it is. doc>
#[primitive("%set-file-owner")]
fn set_file_owner(name: FileName, user: i64, group: i64) -> Result<()> {
    let [user, group] = [user, group].map(|id| u32::try_from(id).ok());
    name.act("change the owner of", |path| std::os::unix::fs::chown(path, user, group))
}

/// <doc EXT %set-file-mode Sets a file's permissions. doc>
#[primitive("%set-file-mode")]
fn set_file_mode(name: FileName, mode: usize) -> Result<()> {
    let permissions = Permissions::from_mode(mode as u32);
    name.act("change the permissions of", |path| fs::set_permissions(path, permissions))
}

/// <doc EXT %set-file-times Each time is (seconds . nanoseconds), true for now, or false. doc>
#[primitive("%set-file-times")]
fn set_file_times(name: FileName, accessed: Value, modified: Value) -> Result<()> {
    let time = |time: Value| -> Result<Time> {
        Ok(match time.as_pair() {
            Some(pair) => {
                Time::At { seconds: convert(pair.car())?, nanoseconds: convert(pair.cdr())? }
            }
            None if time.is_true() => Time::Now,
            None => Time::Unchanged,
        })
    };
    let (accessed, modified) = (time(accessed)?, time(modified)?);
    name.act("change the times of", |path| file::set_times(path, accessed, modified))
}

/// <doc EXT %truncate-file Sets the size of a file, given by its name or a port. doc>
#[primitive("%truncate-file")]
fn truncate_file(vm: &mut Vm, file: Value, size: usize) -> Result<()> {
    let resize = |file: &File| file.set_len(size as u64);
    let by_name = |path: &Path| resize(&OpenOptions::new().write(true).open(path)?);
    Target::of(vm, file)?.act("resize", by_name, resize)
}

/// <doc EXT %file-info Lists the fields of |stat|; each time is seconds, then nanoseconds. doc>
#[primitive("%file-info")]
fn file_status(vm: &mut Vm, file: Value, follows: bool) -> Result<Vec<BigInt>> {
    let by_name = if follows { Path::metadata } else { Path::symlink_metadata };
    let s = Target::of(vm, file)?.act("examine", by_name, File::metadata)?;
    let identity = [s.dev(), s.ino(), s.mode().into(), s.nlink(), s.uid().into(), s.gid().into()];
    let sizes = [s.rdev(), s.size(), s.blksize(), s.blocks()];
    let times = [s.atime(), s.atime_nsec(), s.mtime(), s.mtime_nsec(), s.ctime(), s.ctime_nsec()];
    let counts = identity.into_iter().chain(sizes).map(BigInt::from);
    Ok(counts.chain(times.map(BigInt::from)).collect())
}

/// <doc EXT %file-space Returns the free bytes on the volume of a file. doc>
#[primitive("%file-space")]
fn file_space(vm: &mut Vm, file: Value) -> Result<BigInt> {
    let by_name = |path: &Path| file::free_space(&file::open_without_waiting(path)?);
    Ok(Target::of(vm, file)?.act("examine", by_name, file::free_space)?.into())
}

/// <doc EXT %set-umask! Sets the umask, and returns the one before. doc>
#[primitive("%set-umask!")]
fn swap_umask(mask: usize) -> i64 {
    file::replace_umask(mask as u32).into()
}

/// <doc EXT %nice Adds to the niceness of the process, and returns the result. doc>
#[primitive("%nice")]
fn nice(change: i64) -> Result<i64> {
    let niceness = stklos_os::process::change_niceness(change).map(i64::from);
    niceness
        .map_err(|error| os_error::failed("change the priority", &error, &[Value::fixnum(change)]))
}

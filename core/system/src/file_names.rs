//! File names: taking them apart, and expanding them.

use std::io;
use std::path::{Component, Path, PathBuf};

use stklos_builtins::{os_error, print};
#[cfg(unix)]
use stklos_os::account::{self, Key};
use stklos_os::path::canonical;
use stklos_os::vfs;
use stklos_runtime::heap::Str;
use stklos_runtime::primitive::{ErrorKind, FromValue, Kinds, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;

/// A file name as an argument.
pub struct FileName {
    pub text: String,
    /// With any leading `~` or `~user` replaced.
    pub path: PathBuf,
}

impl FromValue for FileName {
    const EXPECTED: &'static str = "a string";
    const KINDS: Kinds = Kinds::STRING;

    fn from_value(value: Value) -> Option<FileName> {
        let text = String::from_value(value)?;
        let path = os_text::to_os(with_home(&text).as_ref().unwrap_or(&text)).into();
        Some(FileName { path, text })
    }
}

impl FileName {
    /// "cannot `action` "name": cause", as a file error.
    pub fn error(&self, action: &str, cause: io::Error) -> Throw {
        Throw::error(format!("cannot {action} {:?}: {}", self.text, os_error::describe(&cause)))
            .with_kind(ErrorKind::File { name: self.text.clone(), cause })
    }

    /// Runs a system call on the path.
    pub(crate) fn act<T>(
        &self,
        action: &str,
        call: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<T> {
        call(&self.path).map_err(|cause| self.error(action, cause))
    }
}

pub(super) fn with_home(name: &str) -> Option<String> {
    let name = name.strip_prefix('~')?;
    let (user, rest) = name.split_at(name.find('/').unwrap_or(name.len()));
    let home = match user {
        "" => text_of(&std::env::home_dir()?),
        #[cfg(unix)]
        _ => os_text::from_os(&account::user(Key::Name(&os_text::to_os(user)))?.home),
        #[cfg(not(unix))]
        _ => return None,
    };
    Some(home + rest)
}

pub fn text_of(path: &Path) -> String {
    os_text::from_os(path)
}

/// An absolute path with no `.` or `..`, found without following links.
pub fn expanded(path: &Path) -> io::Result<PathBuf> {
    let mut absolute = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir()? };
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(absolute.pop()),
            other => absolute.push(other),
        }
    }
    Ok(absolute)
}

/// <doc EXT expand-file-name
/// (expand-file-name name)
///
/// Makes |name| absolute, and resolves |.|, |..| and a leading |~| or |~user|. It does not
/// follow links, and the file need not exist.
/// @lisp
/// (expand-file-name "/usr/lib/../bin") => "/usr/bin"
/// @end lisp
/// doc>
#[primitive("expand-file-name", safe)]
fn expand_file_name(name: FileName) -> Result<String> {
    name.act("expand", expanded).map(|path| text_of(&path))
}

/// <doc EXT canonical-file-name
/// (canonical-file-name name)
///
/// Returns the absolute name of a file, with all links followed, or |#f| if there is no such file.
/// doc>
#[primitive("canonical-file-name", safe)]
fn canonical_file_name(name: FileName) -> Option<String> {
    if vfs::is_carried(&name.path) {
        return vfs::kind(&name.path).and(expanded(&name.path).ok()).map(|path| text_of(&path));
    }
    canonical(&name.path).ok().map(|path| text_of(&path))
}

/// <doc EXT decompose-file-name
/// (decompose-file-name name)
///
/// Returns the parts of |name|, after |"/"| if it is absolute and |"."| if it is not.
/// @lisp
/// (decompose-file-name "src/main.stk") => ("." "src" "main.stk")
/// @end lisp
/// doc>
/// @signature decompose-file-name (string) -> list[string]
#[primitive("decompose-file-name", safe)]
fn decompose_file_name(name: String) -> Vec<String> {
    let start = if name.starts_with('/') { "/" } else { "." };
    let parts = name.split('/').filter(|part| !part.is_empty());
    std::iter::once(start).chain(parts).map(str::to_owned).collect()
}

fn last_part(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// <doc EXT basename
/// (basename name)
///
/// Returns what follows the last slash in |name|.
/// @lisp
/// (basename "src/main.stk") => "main.stk"
/// @end lisp
/// doc>
#[primitive("basename", safe)]
fn basename(name: String) -> String {
    last_part(&name).to_owned()
}

/// <doc EXT dirname
/// (dirname name)
///
/// Returns the folder that holds the file |name|.
/// @lisp
/// (dirname "src/main.stk") => "src"
/// (dirname "main.stk") => "."
/// @end lisp
/// doc>
#[primitive("dirname", safe)]
fn dirname(name: String) -> String {
    let folder = name.trim_end_matches('/').rsplit_once('/').map(|(folder, _)| folder);
    match folder.map(|folder| folder.trim_end_matches('/')) {
        Some("") | None if name.starts_with('/') => "/",
        Some(folder) => folder,
        None => ".",
    }
    .to_owned()
}

fn suffix(name: &str) -> Option<&str> {
    last_part(name).rsplit_once('.').filter(|(stem, _)| !stem.is_empty()).map(|(_, suffix)| suffix)
}

/// <doc EXT file-suffix
/// (file-suffix name)
///
/// Returns what follows the last dot in the file's own name, or |#f| if it has no suffix.
/// @lisp
/// (file-suffix "notes.tar.gz") => "gz"
/// (file-suffix ".profile") => #f
/// @end lisp
/// doc>
#[primitive("file-suffix", safe)]
fn file_suffix(name: String) -> Option<String> {
    suffix(&name).map(str::to_owned)
}

/// <doc EXT file-prefix
/// (file-prefix name)
///
/// Returns |name| without its suffix and the dot before that.
/// @lisp
/// (file-prefix "src/main.stk") => "src/main"
/// @end lisp
/// doc>
#[primitive("file-prefix", safe)]
fn file_prefix(name: String) -> String {
    name[..name.len() - suffix(&name).map_or(0, |suffix| suffix.len() + 1)].to_owned()
}

/// <doc EXT file-separator
/// (file-separator)
///
/// Returns the character between the parts of a file name.
/// @lisp
/// (file-separator) => #\/
/// @end lisp
/// doc>
#[primitive("file-separator", safe)]
fn file_separator() -> char {
    std::path::MAIN_SEPARATOR
}

/// <doc EXT make-path
/// (make-path folder name ...)
///
/// Joins the parts of a file name.
/// @lisp
/// (make-path "src" "util" "list.stk") => "src/util/list.stk"
/// @end lisp
/// doc>
#[primitive("make-path", safe)]
fn make_path(vm: &mut Vm, folder: Str, names: &[Value]) -> Result<String> {
    print::joined(vm, &[&[folder.value()], names].concat(), "/")
}

/// <doc EXT winify-file-name
/// (winify-file-name name)
///
/// Returns |name| with the backslashes of Windows in place of slashes.
/// doc>
#[primitive("winify-file-name", safe)]
fn winify_file_name(name: String) -> String {
    name.replace('/', "\\")
}

/// <doc EXT posixify-file-name
/// (posixify-file-name name)
///
/// Returns |name| with slashes in place of the backslashes of Windows.
/// doc>
#[primitive("posixify-file-name", safe)]
fn posixify_file_name(name: String) -> String {
    name.replace('\\', "/")
}

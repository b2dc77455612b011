//! Finding files by the shell's patterns.
//!
//! The folders are walked here, since the `glob` crate passes over names that are not UTF-8.

use std::collections::BTreeSet;
use std::path::PathBuf;

use glob::{MatchOptions, Pattern};
use stklos_os::vfs;
use stklos_runtime::Value;
use stklos_runtime::primitive::{Result, Throw, convert, primitive};
use stklos_syntax::source::os_text;

use crate::file_names::with_home;

const AS_THE_SHELL: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

fn path(name: &str) -> PathBuf {
    os_text::to_os(if name.is_empty() { "." } else { name }).into()
}

/// A link counts as no folder. `None` if nothing has the name.
fn is_folder(name: &str) -> Option<bool> {
    match path(name) {
        path if vfs::is_carried(&path) => vfs::kind(&path).map(|kind| kind == vfs::Kind::Folder),
        path => path.symlink_metadata().ok().map(|it| it.is_dir()),
    }
}

/// Adds what `parts` match below `folder`, which is empty or ends in a slash.
fn walk(folder: &str, parts: &[Pattern], found: &mut BTreeSet<String>) {
    let Some((part, rest)) = parts.split_first() else { return };
    let is_recursive = part.as_str() == "**";
    let names: Vec<String> = if part.as_str().contains(['*', '?', '[']) {
        let names = vfs::list(&path(folder)).into_iter().flatten().map(os_text::from_os);
        names.filter(|name| part.matches_with(name, AS_THE_SHELL)).collect()
    } else {
        vec![part.as_str().to_owned()]
    };
    if is_recursive {
        walk(folder, rest, found);
    }
    for name in names.iter().map(|name| format!("{folder}{name}")) {
        // As in the shell, `**` follows no link, since one may lead back to its own folder.
        if is_recursive && is_folder(&name) != Some(true) {
            continue;
        }
        walk(&format!("{name}/"), if is_recursive { parts } else { rest }, found);
        if rest.is_empty() && !name.is_empty() && is_folder(&name).is_some() {
            found.insert(name);
        }
    }
}

/// Each pair of braces multiplies the patterns, so a short text could ask for billions.
const MOST_ALTERNATIVES: usize = 100_000;

/// Multiplies out the first `{a,b}` that has no braces inside.
fn alternatives(pattern: &str) -> Option<Vec<String>> {
    let close = pattern.find('}')?;
    let open = pattern[..close].rfind('{')?;
    let choices = pattern[open + 1..close].split(',');
    Some(choices.map(|one| [&pattern[..open], one, &pattern[close + 1..]].concat()).collect())
}

/// Turns the shell's `\x` into the `[x]` that the matcher knows.
fn without_backslashes(pattern: &str) -> String {
    let (mut text, mut chars) = (String::new(), pattern.chars());
    while let Some(c) = chars.next() {
        match (c == '\\').then(|| chars.next()).flatten() {
            Some(quoted) => text.push_str(&Pattern::escape(&quoted.to_string())),
            None => text.push(c),
        }
    }
    text
}

/// <doc EXT glob
/// (glob pattern ...)
///
/// Returns the sorted names of the files that match any of the shell patterns. These may use
/// |*|, |?|, |[a-z]|, |{one,two}|, a leading |~|, and |**| for any depth of folders. A dot at
/// the start of a name must be spelt out.
/// doc>
/// @signature glob (any?...) -> list[string]
#[primitive("glob")]
fn glob_files(patterns: &[Value]) -> Result<Vec<String>> {
    let mut pending: Vec<String> = patterns.iter().copied().map(convert).collect::<Result<_>>()?;
    let (mut found, mut made) = (BTreeSet::new(), 0);
    while let Some(pattern) = pending.pop() {
        if let Some(more) = alternatives(&pattern) {
            made += more.len();
            if made > MOST_ALTERNATIVES {
                let message = format!("the braces give more than {MOST_ALTERNATIVES} patterns");
                return Err(Throw::error(message));
            }
            pending.extend(more);
            continue;
        }
        let plain = without_backslashes(with_home(&pattern).as_ref().unwrap_or(&pattern));
        let parts: std::result::Result<Vec<_>, _> = plain.split('/').map(Pattern::new).collect();
        let parts = parts
            .map_err(|error| Throw::error(format!("bad pattern {pattern:?}: {}", error.msg)))?;
        // No path has this many parts, and each takes a call on the native stack.
        if parts.len() < stklos_os::file::PATH_LIMIT_BYTES {
            walk("", &parts, &mut found);
        }
    }
    Ok(found.into_iter().collect())
}

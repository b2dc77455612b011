//! The patterns that name the folders of a workspace's members, such as `parts/*`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::slice;

use glob::{MatchOptions, Pattern};
use stklos_os::path::with_slashes;
use stklos_syntax::source::Span;

use crate::fields::{Fields, Setting, SettingValue};
use crate::{normalize, stays_inside};

pub(crate) const MOST_FOLDERS: usize = 100_000;

const OPTIONS: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

#[derive(Clone, Debug)]
pub(crate) struct FolderPattern {
    pattern: Pattern,
    pub span: Span,
}

impl FolderPattern {
    pub fn read_all(fields: &mut Fields, setting: &Setting) -> Vec<FolderPattern> {
        let items = match &setting.value {
            SettingValue::List(items) => items,
            _ => slice::from_ref(setting),
        };
        let read = |item: &Setting| {
            Some(FolderPattern { pattern: fields.parsed(item, parse)?, span: item.value_span })
        };
        items.iter().filter_map(read).collect()
    }

    pub fn matches(&self, folder: &Path) -> bool {
        self.pattern.matches_path_with(folder, OPTIONS)
    }

    pub fn text(&self) -> &str {
        self.pattern.as_str()
    }

    /// The folder in which its first wildcard looks, if it has one.
    pub fn searched_folder(&self) -> Option<PathBuf> {
        let fixed = self.text().split('/').take_while(|part| is_literal(part));
        (!is_literal(self.text())).then(|| fixed.collect())
    }

    /// The pattern for its last part at any depth.
    pub fn anywhere(&self) -> Option<FolderPattern> {
        let name = Path::new(self.text()).file_name()?.to_str()?;
        Some(FolderPattern { pattern: Pattern::new(&format!("**/{name}")).ok()?, span: self.span })
    }

    /// The folders below `root` that it matches, sorted, each as a path from there. `None` if it
    /// would look at more than [`MOST_FOLDERS`], as `*/*/*` may where links lead in a circle.
    pub fn folders(&self, root: &Path) -> Option<Vec<PathBuf>> {
        let (mut found, mut count) = (BTreeSet::from([PathBuf::new()]), 0);
        for part in self.pattern.as_str().split('/') {
            if is_literal(part) {
                found = found.iter().map(|folder| folder.join(part)).collect();
                continue;
            }
            let is_recursive = part == "**";
            let mut pending = Vec::from_iter(found.iter().cloned());
            found.retain(|_| is_recursive);
            while let Some(folder) = pending.pop() {
                for below in subfolders(root, &folder) {
                    count += 1;
                    if count > MOST_FOLDERS {
                        return None;
                    }
                    if !is_recursive {
                        found.insert(below);
                    // A link may lead in a circle.
                    } else if !root.join(&below).is_symlink() && found.insert(below.clone()) {
                        pending.push(below);
                    }
                }
            }
        }
        Some(found.into_iter().filter(|folder| self.matches(folder)).collect())
    }
}

fn is_literal(text: &str) -> bool {
    !text.contains(['*', '?', '['])
}

/// Those that are not hidden.
pub(crate) fn subfolders(root: &Path, folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = root.join(folder).read_dir().into_iter().flatten().flatten();
    let visible = entries.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
    visible.filter(|it| it.path().is_dir()).map(|it| folder.join(it.file_name()))
}

fn parse(text: &str) -> Result<Pattern, String> {
    let shown = text.escape_debug();
    if !stays_inside(text) {
        return Err(format!("`{shown}` is not a folder inside the workspace"));
    }
    Pattern::new(&with_slashes(&normalize(Path::new(text))))
        .map_err(|cause| format!("`{shown}` is not a pattern like `parts/*`: {}", cause.msg))
}

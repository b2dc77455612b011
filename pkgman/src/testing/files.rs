//! Which files of `tests` are tests, and which of those a command asks for.
//!
//! Every script directly in `tests` is one. The folders below may also hold helpers and data, so a
//! script there is a test only if it looks like one and no other script names it.

use std::path::{Path, PathBuf};

use stklos_core::project::{MANIFEST_FILE, normalize};

use super::Job;
use super::outline::Outline;
use crate::error::{Result, error, listed};
use crate::files::entries;
use crate::package::scripts_in;

/// Folders of inputs for tests, which may be suites that are meant to fail.
const DATA_FOLDERS: [&str; 2] = ["fixtures", "testdata"];
const NAMED_HELPERS: usize = 3;

pub struct TestFiles {
    root: PathBuf,
    tests: Vec<PathBuf>,
    helpers: Vec<PathBuf>,
}

pub fn shown(root: &Path, file: &Path) -> String {
    file.strip_prefix(root).unwrap_or(file).display().to_string()
}

/// Whether the filter is a part of the file's path from the root, or a path to it or its folder.
pub fn picks(filter: &str, root: &Path, current_folder: &Path, file: &Path) -> bool {
    shown(root, file).contains(filter) || file.starts_with(normalize(&current_folder.join(filter)))
}

fn scripts_below(folder: &Path, scripts: &mut Vec<PathBuf>) {
    for inner in entries(folder) {
        let is_hidden = inner.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        // A link may lead in a circle, and a project has its own tests.
        if inner.is_dir()
            && !inner.is_symlink()
            && !is_hidden
            && !inner.join(MANIFEST_FILE).exists()
        {
            scripts.extend(scripts_in(&inner).into_iter().map(|(_, file)| file));
            scripts_below(&inner, scripts);
        }
    }
}

fn has_test_name(file: &Path) -> bool {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy().replace('_', "-");
    stem.starts_with("test-") || stem.ends_with("-test") || stem.ends_with("-tests")
}

/// Splits `FILE:LINE` or `FILE:LINE:COLUMN`.
fn place_in(filter: &str) -> Option<(&str, u32, Option<u32>)> {
    let split = |text| {
        let (rest, number) = str::rsplit_once(text, ':')?;
        Some((rest, number.parse::<u32>().ok()?))
    };
    let (rest, last) = split(filter)?;
    Some(split(rest).map_or((rest, last, None), |(file, line)| (file, line, Some(last))))
}

impl TestFiles {
    pub fn of(root: &Path) -> TestFiles {
        let folder = root.join("tests");
        let mut tests = Vec::from_iter(scripts_in(&folder).into_iter().map(|(_, file)| file));
        let (mut nested, mut helpers) = (Vec::new(), Vec::new());
        scripts_below(&folder, &mut nested);
        let mut named = Vec::new();
        let mut read = |file: &PathBuf| {
            let outline = Outline::of(file);
            let bases = [file.parent().unwrap_or(root), &folder, root];
            let paths =
                outline.strings().into_iter().flat_map(|it| bases.map(|base| base.join(it)));
            named.extend(paths.map(|path| normalize(&path)).filter(|path| path != file));
            outline.is_suite() || (has_test_name(file) && outline.has_actions())
        };
        let looks_like_test = Vec::from_iter(nested.iter().map(&mut read));
        if !nested.is_empty() {
            tests.iter().for_each(|file| _ = read(file));
        }
        for (file, looks_like_test) in nested.into_iter().zip(looks_like_test) {
            let is_named = named.contains(&file) || named.contains(&file.with_extension(""));
            let mut parts = file.strip_prefix(&folder).into_iter().flatten();
            let is_data = parts.any(|part| DATA_FOLDERS.iter().any(|name| part == *name));
            (if looks_like_test && !is_named && !is_data { &mut tests } else { &mut helpers })
                .push(file);
        }
        TestFiles { root: root.to_owned(), tests, helpers }
    }

    /// Names them by their paths from `base`.
    pub fn describe_helpers(&self, base: &Path) -> Option<String> {
        let first = self.helpers.iter().take(NAMED_HELPERS).map(|it| shown(base, it));
        let more = self.helpers.len().checked_sub(NAMED_HELPERS).filter(|&more| more > 0);
        let names = listed(first.chain(more.map(|more| format!("{more} more"))));
        (!self.helpers.is_empty()).then(|| format!("{names}: taken for helpers or data"))
    }

    /// The `.sld` files that might be mistaken for tests, by their paths from `base`.
    pub fn describe_libraries(&self, base: &Path) -> Option<String> {
        let mut files = entries(&self.root.join("tests"));
        files.retain(|file| {
            file.extension().is_some_and(|it| it == "sld")
                && (self.tests.is_empty() || has_test_name(file))
        });
        let names = listed(files.iter().map(|it| shown(base, it)));
        (!files.is_empty()).then(|| format!("{names}: only .stk and .scm files are run"))
    }

    pub fn select(&self, filters: &[String], current_folder: &Path) -> Result<Vec<Job>> {
        let (mut whole, mut regions) = (Vec::new(), Vec::new());
        for filter in filters {
            let place = place_in(filter).and_then(|(name, line, column)| {
                let mut paths = [current_folder, &self.root].into_iter().map(|it| it.join(name));
                Some((normalize(&paths.find(|path| path.is_file())?), line, column))
            });
            match place {
                Some((file, line, column)) => {
                    let range = Outline::of(&file).range_at(line, column);
                    regions
                        .push((file, range.ok_or_else(|| error!("there is no test at {filter}"))?));
                }
                None => whole.push(filter),
            }
        }
        let is_path_of =
            |file: &&PathBuf| whole.iter().any(|it| normalize(&current_folder.join(it)) == **file);
        let job = |file: &PathBuf| {
            let is_whole = filters.is_empty()
                || whole.iter().any(|filter| picks(filter, &self.root, current_folder, file));
            // Any test file may lead to a place in a helper.
            let own = regions
                .iter()
                .filter(|(at, _)| !is_whole && (at == file || !self.tests.contains(at)));
            let own = own.map(|(at, range)| (at.to_string_lossy().into_owned(), range.clone()));
            let job = Job {
                file: file.clone(),
                folder: self.root.clone(),
                regions: own.collect(),
                examples: None,
            };
            (is_whole || !job.regions.is_empty()).then_some(job)
        };
        Ok(self
            .tests
            .iter()
            .chain(self.helpers.iter().filter(is_path_of))
            .filter_map(job)
            .collect())
    }
}

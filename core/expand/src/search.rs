//! Finding the files of programs and libraries on the load path.

use std::path::{Component, Path, PathBuf, is_separator};

use stklos_os::vfs;
use stklos_project::{LibraryFolder, SearchPath};
use stklos_syntax::source::{FileId, SOURCE_SUFFIXES, STANDARD_FOLDER, os_text};

use crate::host::Host;
use crate::registry::{COMPILED_SUFFIX, Found};

fn with_suffix(folder: &Path, name: &str, suffix: &str) -> PathBuf {
    folder.join(os_text::to_os(&format!("{name}.{suffix}")))
}

impl dyn Host {
    pub fn load_folders(&self) -> Vec<LibraryFolder> {
        let current = self.has_changed_folder().then(|| LibraryFolder::plain("."));
        current.into_iter().chain(self.listed_folders()).collect()
    }

    fn listed_folders(&self) -> Vec<LibraryFolder> {
        let known = self.modules().files.folders();
        let Some(mut paths) = self.changed_load_path() else { return known };
        if !paths.iter().any(|path| path == STANDARD_FOLDER) {
            paths.push(STANDARD_FOLDER.to_owned());
        }
        let folder = |path: String| {
            let path = os_text::to_os(&path);
            let same = known.iter().find(|folder| folder.sources == Path::new(&path));
            same.cloned().unwrap_or_else(|| LibraryFolder::plain(path))
        };
        paths.into_iter().map(folder).collect()
    }

    pub fn load_suffixes(&self) -> Vec<String> {
        self.changed_load_suffixes().unwrap_or_else(|| {
            match std::env::var_os("STKLOS_LOAD_SUFFIXES").map(os_text::from_os) {
                Some(suffixes) => suffixes.split(':').map(str::to_owned).collect(),
                None => [COMPILED_SUFFIX]
                    .into_iter()
                    .chain(SOURCE_SUFFIXES)
                    .map(str::to_owned)
                    .collect(),
            }
        })
    }

    fn find_in(&self, folder: &LibraryFolder, name: &str, suffixes: &[String]) -> Option<Found> {
        let files = &self.modules().files;
        let mut source_suffixes = suffixes.iter().filter(|suffix| *suffix != COMPILED_SUFFIX);
        let source = source_suffixes
            .find_map(|suffix| files.exists(&with_suffix(&folder.sources, name, suffix)));
        // Compiled code is not read in the sandbox, whose macros must be the source's.
        let takes_compiled =
            !self.is_sandboxed() && suffixes.iter().any(|suffix| suffix == COMPILED_SUFFIX);
        let apart = folder.compiled.iter().filter(|_| source.is_some());
        let places = apart.chain([&folder.sources]).filter(|_| takes_compiled);
        let compiled = places
            .map(|place| with_suffix(place, name, COMPILED_SUFFIX))
            .find(|path| vfs::is_file(path));
        (source.is_some() || compiled.is_some()).then_some(Found { source, compiled })
    }

    /// The file of the library whose name has this path, such as `srfi/1`.
    pub fn find_library_file(&self, name: &str) -> Option<Found> {
        // The standard library is always there, whatever the suffixes are set to.
        let (suffixes, standard) = (self.load_suffixes(), ["stk".to_owned()]);
        let find = |folder: &LibraryFolder| {
            folder.may_have(name).then_some(())?;
            let is_standard = folder.sources.as_os_str() == STANDARD_FOLDER;
            self.find_in(folder, name, if is_standard { &standard } else { &suffixes })
        };
        if self.has_changed_folder() || self.changed_load_path().is_some() {
            let late = &self.modules().files.late_folders;
            return self.load_folders().iter().chain(late).find_map(find);
        }
        // With hundreds of packages, copying the folders would cost more than the search.
        let SearchPath { before, after } = &self.modules().files.search_path;
        before.iter().chain([&LibraryFolder::plain(STANDARD_FOLDER)]).chain(after).find_map(find)
    }

    /// The file that `load` takes for this name: on the load path, or else beside `loading`.
    pub fn find_program_file(&self, name: &str, loading: FileId) -> Option<Found> {
        let is_explicit = name.contains(is_separator)
            && !matches!(Path::new(name).components().next(), Some(Component::Normal(_)));
        if name.starts_with(STANDARD_FOLDER) {
            return self
                .modules()
                .files
                .exists(Path::new(name))
                .map(|file| self.found_exactly(file));
        }
        let mut folders =
            if is_explicit { vec![LibraryFolder::plain(".")] } else { self.load_folders() };
        folders.extend(loading.path().parent().map(LibraryFolder::plain));
        let mut suffixes = self.load_suffixes();
        suffixes.push(std::env::consts::DLL_EXTENSION.to_owned());
        folders.iter().find_map(|folder| {
            let exact = self.modules().files.exists(&folder.sources.join(os_text::to_os(name)));
            exact
                .map(|file| self.found_exactly(file))
                .or_else(|| self.find_in(folder, name, &suffixes))
        })
    }

    pub fn found_exactly(&self, file: FileId) -> Found {
        if !self.is_compiled(file.path()) {
            return Found { source: Some(file), compiled: None };
        }
        // A package keeps its compiled files in a folder apart from its sources.
        let apart = self.modules().files.search_path.folders().find_map(|folder| {
            Some(folder.sources.join(file.path().strip_prefix(folder.compiled.as_ref()?).ok()?))
        });
        let place = apart.as_deref().unwrap_or(file.path());
        let beside = |suffix: &&str| self.modules().files.exists(&place.with_extension(suffix));
        // Only `name.ostk` has a source called `name.stk`. A compiled command may have any name.
        let is_named_after_source = file.path().extension().is_some_and(|it| it == COMPILED_SUFFIX);
        Found {
            source: SOURCE_SUFFIXES.iter().find_map(beside).filter(|_| is_named_after_source),
            compiled: Some(file.path().to_owned()),
        }
    }

    /// The file that `include` takes for this name: beside the includer or the files that include
    /// that in turn, or else on the load path.
    pub fn find_included_file(&self, name: &str, includers: &[FileId]) -> Option<FileId> {
        let files = &self.modules().files;
        let name = os_text::to_os(name);
        let beside = includers.iter().find_map(|it| files.exists(&it.path().parent()?.join(&name)));
        if !self.includes_use_load_path() {
            return beside;
        }
        beside.or_else(|| {
            self.load_folders().iter().find_map(|it| files.exists(&it.sources.join(&name)))
        })
    }
}

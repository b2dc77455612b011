//! Finding and reading the files of programs and libraries.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::primitive::FromValue;
use crate::project::{LibraryFolder, SearchPath, normalize};
use crate::source::{FileId, SOURCE_SUFFIXES, STANDARD_FOLDER, Source, os_text};
use crate::syntax::{self, ColonPosition, Datum, Identifier, Parsed, ReadOptions, Syntax};
use crate::{Diagnostic, Vm};

pub(crate) const COMPILED_SUFFIX: &str = "ostk";

#[derive(Default)]
pub(crate) struct Files {
    pub search_path: SearchPath,
    /// The search path has the folder where the program started, and it has left that.
    pub has_changed_folder: bool,
    /// Whether devices and the like are refused, as they are in the sandbox.
    pub are_untrusted: bool,
    pub read_options: ReadOptions,
    /// Text that takes the place of a file's, such as an unsaved buffer.
    pub overlays: FxHashMap<FileId, Source>,
    /// The text that was last read from each file, to which spans refer.
    pub read: FxHashMap<FileId, Source>,
    /// Says which file is at a path, in place of the disk and the overlays.
    pub finder: Option<Box<FileFinder>>,
}

type FileFinder = dyn Fn(&Path) -> Option<FileId>;

/// What a search found. At least one of the two is there.
pub(crate) struct Found {
    pub source: Option<FileId>,
    pub compiled: Option<PathBuf>,
}

impl Files {
    /// Reads the file afresh.
    pub fn source(&mut self, file: FileId) -> Result<Source, Diagnostic> {
        let read = if self.are_untrusted { Source::read_regular } else { Source::read };
        let source = self.overlays.get(&file).cloned().map_or_else(|| read(file.path()), Ok)?;
        self.read.insert(file, source.clone());
        Ok(source)
    }

    pub fn text_of(&self, file: FileId) -> Option<Source> {
        let known = self.overlays.get(&file).or_else(|| self.read.get(&file));
        known.cloned().or_else(|| Source::read_lossy(file.path()))
    }

    pub fn render(&self, diagnostic: &Diagnostic, color: bool) -> String {
        diagnostic.render(&|file| self.text_of(file), color)
    }

    /// False if the manifest of the file's package has switched them off.
    pub fn allows_colon_keywords(&self, file: FileId) -> bool {
        self.search_path.folder_of(file.path()).is_none_or(|folder| folder.colon_keywords)
    }

    pub fn parse(&mut self, file: FileId, fold_case: bool) -> Parsed {
        self.parse_with(file, self.read_options, fold_case)
    }

    pub fn parse_with(&mut self, file: FileId, options: ReadOptions, fold_case: bool) -> Parsed {
        let is_standard = file.standard_name().is_some();
        let mut options = if is_standard { ReadOptions::default() } else { options };
        options.fold_case |= fold_case;
        if !self.allows_colon_keywords(file) {
            options.colon_keywords = ColonPosition::None;
        }
        match self.source(file) {
            Ok(source) => parse_following_settings(&source, options),
            Err(error) => Parsed { forms: Vec::new(), errors: vec![error], comments: Vec::new() },
        }
    }

    pub fn exists(&self, path: &Path) -> Option<FileId> {
        let path = match path.starts_with(STANDARD_FOLDER) {
            true => normalize(path),
            false => normalize(&std::path::absolute(path).ok()?),
        };
        let exists = match path.strip_prefix(STANDARD_FOLDER) {
            Ok(name) => stklos_lib::file(name.to_str()?).is_some(),
            Err(_) if self.finder.is_some() => return self.finder.as_ref()?(&path),
            Err(_) => {
                path.metadata().is_ok_and(|metadata| !metadata.is_dir())
                    || self.overlays.keys().any(|file| file.path() == path)
            }
        };
        exists.then(|| FileId::of(&path))
    }

    /// The folders of the search path in order, the standard library's among them.
    pub fn folders(&self) -> Vec<LibraryFolder> {
        let SearchPath { before, after } = &self.search_path;
        [before, &[LibraryFolder::plain(STANDARD_FOLDER)][..], after].concat()
    }
}

/// The options after a top-level form such as `(keyword-colon-position 'none)`.
pub(crate) fn reader_setting(form: &Syntax, options: ReadOptions) -> Option<ReadOptions> {
    let [parameter, value] = form.as_list()? else { return None };
    let value = value.children().last().unwrap_or(value);
    match (parameter.as_symbol()?.stem(), &value.datum) {
        ("read-case-sensitive", Datum::Boolean(is_on)) => {
            Some(ReadOptions { fold_case: !is_on, ..options })
        }
        ("accept-srfi-169-numbers", Datum::Boolean(is_on)) => {
            Some(ReadOptions { underscore_numbers: *is_on, ..options })
        }
        (
            "keyword-colon-position",
            Datum::Identifier(Identifier { symbol: name, .. }) | Datum::Keyword(name),
        ) => Some(ReadOptions { colon_keywords: ColonPosition::named(name.stem())?, ..options }),
        _ => None,
    }
}

/// A file is read before any of it runs, so what its forms would tell the reader is read off them.
fn parse_following_settings(source: &Source, mut options: ReadOptions) -> Parsed {
    const MOST_CHANGES: usize = 16;
    let mut parsed = syntax::parse(source, options);
    let mut done = 0;
    for _ in 0..MOST_CHANGES {
        let mut rest = parsed.forms.iter().filter(|form| form.span.start >= done);
        let change = rest.find_map(|form| {
            Some((form.span.end, reader_setting(form, options).filter(|it| *it != options)?))
        });
        let Some(change) = change else { break };
        (done, options) = change;
        let again = syntax::parse(source, options);
        parsed.forms.retain(|form| form.span.start < done);
        parsed.forms.extend(again.forms.into_iter().filter(|form| form.span.start >= done));
        parsed.errors.retain(|error| error.span.start < done);
        parsed.errors.extend(again.errors.into_iter().filter(|error| error.span.start >= done));
    }
    parsed
}

fn with_suffix(folder: &Path, name: &str, suffix: &str) -> PathBuf {
    folder.join(os_text::to_os(&format!("{name}.{suffix}")))
}

impl Vm {
    /// The strings in a parameter, once the program has had a chance to change it.
    fn setting(&self, parameter: &str) -> Option<Vec<String>> {
        let list = self.parameter_if_made(parameter)?;
        Some(list.elements().take(list.list_length()?).filter_map(String::from_value).collect())
    }

    pub(crate) fn load_folders(&self) -> Vec<LibraryFolder> {
        let current = self.modules.files.has_changed_folder.then(|| LibraryFolder::plain("."));
        current.into_iter().chain(self.listed_folders()).collect()
    }

    fn listed_folders(&self) -> Vec<LibraryFolder> {
        let known = self.modules.files.folders();
        let Some(mut paths) = self.setting("load-path") else { return known };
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

    pub(crate) fn load_suffixes(&self) -> Vec<String> {
        self.setting("load-suffixes").unwrap_or_else(|| {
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
        let files = &self.modules.files;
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
            .find(|path| path.is_file());
        (source.is_some() || compiled.is_some()).then_some(Found { source, compiled })
    }

    /// The file of the library whose name has this path, such as `srfi/1`.
    pub(crate) fn find_library_file(&self, name: &str) -> Option<Found> {
        // The standard library is always there, whatever the suffixes are set to.
        let (suffixes, standard) = (self.load_suffixes(), ["stk".to_owned()]);
        self.load_folders().iter().filter(|folder| folder.may_have(name)).find_map(|folder| {
            let is_standard = folder.sources == Path::new(STANDARD_FOLDER);
            self.find_in(folder, name, if is_standard { &standard } else { &suffixes })
        })
    }

    /// The file that `load` takes for this name: on the load path, or else beside `loading`.
    pub(crate) fn find_program_file(&self, name: &str, loading: FileId) -> Option<Found> {
        let is_explicit = ["/", "./", "../"].iter().any(|start| name.starts_with(start));
        if name.starts_with(STANDARD_FOLDER) {
            return self.modules.files.exists(Path::new(name)).map(|file| self.found_exactly(file));
        }
        let mut folders =
            if is_explicit { vec![LibraryFolder::plain(".")] } else { self.load_folders() };
        folders.extend(loading.path().parent().map(LibraryFolder::plain));
        let mut suffixes = self.load_suffixes();
        suffixes.push(std::env::consts::DLL_EXTENSION.to_owned());
        folders.iter().find_map(|folder| {
            let exact = self.modules.files.exists(&folder.sources.join(os_text::to_os(name)));
            exact
                .map(|file| self.found_exactly(file))
                .or_else(|| self.find_in(folder, name, &suffixes))
        })
    }

    pub(crate) fn found_exactly(&self, file: FileId) -> Found {
        if !crate::object_file::is_compiled(file.path()) {
            return Found { source: Some(file), compiled: None };
        }
        // A package keeps its compiled files in a folder apart from its sources.
        let apart = self.modules.files.search_path.folders().find_map(|folder| {
            Some(folder.sources.join(file.path().strip_prefix(folder.compiled.as_ref()?).ok()?))
        });
        let place = apart.as_deref().unwrap_or(file.path());
        let beside = |suffix: &&str| self.modules.files.exists(&place.with_extension(suffix));
        // A command's name says nothing of its source.
        let is_named_after_source = file.path().extension().is_some_and(|it| it == COMPILED_SUFFIX);
        Found {
            source: SOURCE_SUFFIXES.iter().find_map(beside).filter(|_| is_named_after_source),
            compiled: Some(file.path().to_owned()),
        }
    }

    /// The file that `include` takes for this name: beside the includer or the files that include
    /// that in turn, or else on the load path.
    pub(crate) fn find_included_file(&self, name: &str, includers: &[FileId]) -> Option<FileId> {
        let files = &self.modules.files;
        let name = os_text::to_os(name);
        let beside = includers.iter().find_map(|it| files.exists(&it.path().parent()?.join(&name)));
        if self.parameter_if_made("includes-use-load-path").is_some_and(|it| !it.is_true()) {
            return beside;
        }
        beside.or_else(|| {
            self.load_folders().iter().find_map(|it| files.exists(&it.sources.join(&name)))
        })
    }
}

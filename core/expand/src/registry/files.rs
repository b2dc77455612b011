//! Reading the files of programs and libraries.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use stklos_os::path::with_slashes;
use stklos_os::vfs;
use stklos_project::{LibraryFolder, SearchPath, normalize};
use stklos_syntax::Diagnostic;
use stklos_syntax::reader::{self, ColonPosition, Datum, Identifier, Parsed, ReadOptions, Syntax};
use stklos_syntax::source::{FileId, STANDARD_FOLDER, Source};

pub(crate) const COMPILED_SUFFIX: &str = "ostk";

#[derive(Default)]
pub struct Files {
    pub search_path: SearchPath,
    /// Gives the search path as it would be now, in a session that outlives the adding of packages.
    pub rediscover: Option<Box<dyn Fn() -> SearchPath>>,
    /// The folders that `rediscover` has added. They count even if the program has set `load-path`.
    pub late_folders: Vec<LibraryFolder>,
    /// Whether devices and the like are refused, as they are in the sandbox.
    pub are_untrusted: bool,
    pub read_options: ReadOptions,
    /// Text that takes the place of a file's, such as an unsaved buffer.
    pub overlays: FxHashMap<FileId, Source>,
    /// The text that was last read from each file, to which spans refer.
    pub read: FxHashMap<FileId, Source>,
    /// Says which file is at a path, in place of the disk and the overlays.
    pub finder: Option<Box<FileFinder>>,
    /// A text that the caller has just read from the disk, which spares the next reading of it.
    pub read_ahead: Option<Source>,
    /// The trees of the files that the latest analysis has expanded, and how each was read.
    pub trees: FxHashMap<FileId, (ReadOptions, Parsed)>,
}

thread_local! {
    /// The standard library's trees, which the sandboxed sessions of one thread share.
    static STANDARD_TREES: RefCell<FxHashMap<FileId, (Source, Parsed)>> = RefCell::default();
}

type FileFinder = dyn Fn(&Path) -> Option<FileId>;

/// What a search found. At least one of the two is there.
pub struct Found {
    pub source: Option<FileId>,
    pub compiled: Option<PathBuf>,
}

impl Files {
    /// Adds the folders of packages that have been installed since the session began, and tells
    /// whether there were any.
    pub fn add_late_folders(&mut self) -> bool {
        let Some(now) = self.rediscover.as_ref().map(|discover| discover()) else { return false };
        let is_new = |folder: &&LibraryFolder| self.search_path.folders().all(|it| it != *folder);
        let new: Vec<LibraryFolder> = now.folders().filter(is_new).cloned().collect();
        self.search_path.after.extend_from_slice(&new);
        self.late_folders.extend_from_slice(&new);
        !new.is_empty()
    }

    /// Reads the file afresh.
    pub fn source(&mut self, file: FileId) -> Result<Source, Diagnostic> {
        let read = if self.are_untrusted { Source::read_regular } else { Source::read };
        let ahead = self.read_ahead.take_if(|source| source.file == file);
        let known = self.overlays.get(&file).cloned().or(ahead);
        let source = known.map_or_else(|| read(file.path()), Ok)?;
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

    /// Whether `:a` and `a:` are keywords in the file. Its package's manifest may switch that off.
    pub fn allows_colon_keywords(&self, file: FileId) -> bool {
        self.search_path.folders().all(|folder| folder.colon_keywords)
            || self.search_path.folder_of(file.path()).is_none_or(|folder| folder.colon_keywords)
    }

    pub fn parse(&mut self, file: FileId, fold_case: bool) -> Parsed {
        self.parse_with(file, self.read_options, fold_case)
    }

    pub fn parse_with(&mut self, file: FileId, options: ReadOptions, fold_case: bool) -> Parsed {
        let options = self.options_for(file, options, fold_case);
        let is_shared = self.are_untrusted
            && file.standard_name().is_some()
            && options == ReadOptions::default()
            && !self.overlays.contains_key(&file);
        let shared = || STANDARD_TREES.with_borrow(|trees| trees.get(&file).cloned());
        if let Some((source, parsed)) = is_shared.then(shared).flatten() {
            self.read.insert(file, source);
            return parsed;
        }
        let source = match self.source(file) {
            Ok(source) => source,
            Err(error) => return Parsed { errors: vec![error], ..Parsed::default() },
        };
        let parsed = parse_following_settings(&source, options);
        if is_shared {
            STANDARD_TREES.with_borrow_mut(|trees| trees.insert(file, (source, parsed.clone())));
        }
        parsed
    }

    fn options_for(&self, file: FileId, options: ReadOptions, fold_case: bool) -> ReadOptions {
        let is_standard = file.standard_name().is_some();
        let mut options = if is_standard { ReadOptions::default() } else { options };
        options.fold_case |= fold_case;
        if !self.allows_colon_keywords(file) {
            options.colon_keywords = ColonPosition::None;
        }
        options
    }

    /// What `parse` gives, without reading the file again if the latest analysis has its tree.
    pub fn take_tree(&mut self, file: FileId) -> Parsed {
        match self.trees.remove(&file) {
            Some((options, parsed)) if options == self.read_options => parsed,
            _ => self.parse(file, false),
        }
    }

    pub fn exists(&self, path: &Path) -> Option<FileId> {
        let path = match path.starts_with(STANDARD_FOLDER) {
            true => normalize(path),
            false => normalize(&std::path::absolute(path).ok()?),
        };
        let exists = match path.strip_prefix(STANDARD_FOLDER) {
            Ok(name) => stklos_lib::file(&with_slashes(name)).is_some(),
            Err(_) if self.finder.is_some() => return self.finder.as_ref()?(&path),
            Err(_) => {
                vfs::kind(&path).is_some_and(|kind| kind != vfs::Kind::Folder)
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
pub fn reader_setting(form: &Syntax, options: ReadOptions) -> Option<ReadOptions> {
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

/// Parses a file, obeying top-level forms such as `(read-case-sensitive #f)`. The whole file is
/// read before any of it runs, so those are recognised here, and what follows each is read again.
fn parse_following_settings(source: &Source, mut options: ReadOptions) -> Parsed {
    const MOST_CHANGES: usize = 16;
    let mut parsed = reader::parse(source, options);
    let mut done = 0;
    for _ in 0..MOST_CHANGES {
        let mut rest = parsed.forms.iter().filter(|form| form.span.start >= done);
        let change = rest.find_map(|form| {
            Some((form.span.end, reader_setting(form, options).filter(|it| *it != options)?))
        });
        let Some(change) = change else { break };
        (done, options) = change;
        let again = reader::parse(source, options);
        parsed.forms.retain(|form| form.span.start < done);
        parsed.forms.extend(again.forms.into_iter().filter(|form| form.span.start >= done));
        parsed.errors.retain(|error| error.span.start < done);
        parsed.errors.extend(again.errors.into_iter().filter(|error| error.span.start >= done));
    }
    parsed
}

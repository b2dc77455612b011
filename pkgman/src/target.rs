//! The ways of naming a package on the command line.

use std::path::Path;
use std::str::FromStr;

use semver::VersionReq;
use stklos_core::project::{
    Dependency, GitReference, LockedPackage, MANIFEST_FILE, Origin, Requirement,
    check_package_name, normalize,
};
use stklos_core::source::Span;

use crate::address::redacted_text;
use crate::error::{Error, Result, error};
use crate::git;
use crate::library::LibraryName;
use crate::manager::Scope;
use crate::package::archive::has_archive_suffix;
use crate::package::snow::METADATA_FILE;

/// `name`, `name@1.2`, `(a library)`, a folder, an archive, or the address of an archive or of a
/// git repository.
#[derive(Clone, Debug)]
pub struct Target {
    /// Empty unless it was named so.
    pub(crate) name: String,
    pub(crate) requirement: Requirement,
    /// As typed, and parsed.
    pub(crate) versions: Option<(String, VersionReq)>,
}

impl Target {
    pub fn git(url: &str, reference: GitReference) -> Target {
        Target::unnamed(Requirement::Git(url.to_owned(), reference))
    }

    pub fn path(path: &str) -> Target {
        Target::unnamed(Requirement::Path(path.to_owned()))
    }

    /// Gives a package from a folder or a repository the name of `other`, where it has none.
    #[must_use]
    pub fn named_as(self, other: &Target) -> Target {
        Target { name: other.name.clone(), versions: other.versions.clone(), ..self }
    }

    /// Takes it for a git repository, and picks a commit of it.
    pub fn at(self, reference: GitReference) -> Option<Target> {
        match &self.requirement {
            Requirement::Git(url, _) | Requirement::Path(url) => {
                Some(Target::git(url, reference).named_as(&self))
            }
            _ => None,
        }
    }

    fn unnamed(requirement: Requirement) -> Target {
        Target { name: String::new(), requirement, versions: None }
    }

    /// A bare word stands for the folder of that name, if that holds a package.
    pub(crate) fn or_folder(&self) -> Target {
        let folder = Path::new(&self.name);
        let holds_package =
            [MANIFEST_FILE, METADATA_FILE].iter().any(|it| folder.join(it).exists());
        match self.requirement == Requirement::Registry && self.versions.is_none() && holds_package
        {
            true => Target::path(&self.name),
            false => self.clone(),
        }
    }

    pub(crate) fn library(&self) -> Option<LibraryName> {
        match &self.requirement {
            Requirement::Library(library) => LibraryName::parse(library).ok(),
            _ => None,
        }
    }

    /// The library of the standard library that it names.
    pub(crate) fn built_in(&self) -> Option<LibraryName> {
        match (&self.requirement, &self.versions) {
            (Requirement::Registry, None) => {
                LibraryName::built_in().find(|library| library.package_name() == self.name)
            }
            _ => self.library().filter(LibraryName::is_built_in),
        }
    }

    /// Its package, by name, by a library, by a word such as `srfi-42` for that library, or by its
    /// source, whatever the commit. A path as typed starts at `current_folder`.
    pub(crate) fn find_in<'a>(
        &self,
        scope: &'a Scope,
        current_folder: &Path,
    ) -> Option<&'a LockedPackage> {
        let is_called = |library: &String| {
            LibraryName::parse(library).is_ok_and(|it| it.package_name() == self.name)
        };
        let is_from = |origin: &Origin| match (&self.requirement, origin) {
            (
                Requirement::Path(typed) | Requirement::Git(typed, _),
                Origin::Path(locked) | Origin::Git { url: locked, .. },
            ) if git::is_local(typed) && !typed.contains("://") => {
                normalize(&current_folder.join(typed)) == normalize(&scope.root.join(locked))
            }
            (Requirement::Git(typed, _), Origin::Git { url, .. }) => typed == url,
            (Requirement::Url(typed), Origin::Url(url)) => typed == url,
            _ => false,
        };
        let (dependency, mut packages) = (self.dependency(), scope.lock.packages.iter());
        if dependency.is_pinned() {
            return packages.find(|package| is_from(&package.origin));
        }
        (scope.lock.provider(&Dependency { versions: None, ..dependency }))
            .or_else(|| packages.find(|package| package.libraries.iter().any(is_called)))
    }

    pub(crate) fn dependency(&self) -> Dependency {
        Dependency {
            name: self.name.clone(),
            span: Span::NONE,
            requirement: self.requirement.clone(),
            versions: self.versions.as_ref().map(|(_, range)| range.clone()),
            development: false,
        }
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Target> {
        let url = text.strip_prefix("git+").unwrap_or(text);
        let is_address = !text.starts_with('(') && !git::is_local(url) || url.starts_with("file:");
        if is_address && has_archive_suffix(text.split('?').next().unwrap_or(text)) {
            return Ok(Target::unnamed(Requirement::Url(text.to_owned())));
        }
        if is_address || url != text || text.trim_end_matches('/').ends_with(".git") {
            return Ok(Target::git(url, GitReference::DefaultBranch));
        }
        let looks_like_path = text.contains(std::path::is_separator)
            || text.starts_with('.')
            || has_archive_suffix(text);
        if looks_like_path && !text.starts_with('(') {
            return Ok(Target::path(text));
        }
        let (name, range) = text.split_once('@').map_or((text, None), |(a, b)| (a, Some(b)));
        let versions = range.map(|range| match VersionReq::parse(range) {
            Ok(parsed) => Ok((range.to_owned(), parsed)),
            Err(cause) => Err(error!("`{range}` is not a range of versions like `1.2`: {cause}")),
        });
        let versions = versions.transpose()?;
        if name.starts_with('(') {
            let library = LibraryName::parse(name)?.to_string();
            return Ok(Target { versions, ..Target::unnamed(Requirement::Library(library)) });
        }
        match check_package_name(name) {
            Ok(()) => {
                Ok(Target { name: name.into(), requirement: Requirement::Registry, versions })
            }
            Err(_) if Path::new(text).is_dir() => Ok(Target::path(text)),
            Err(fault) => Err(Error::new(fault)),
        }
    }
}

impl std::fmt::Display for Target {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &self.requirement {
            Requirement::Registry => write!(out, "`{}`", self.name),
            Requirement::Library(text) | Requirement::Path(text) => out.write_str(text),
            Requirement::Url(url) | Requirement::Git(url, _) => out.write_str(&redacted_text(url)),
        }
    }
}

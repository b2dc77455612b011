//! What a manifest asks of other packages, and whether a locked package gives it.

use std::path::Path;

use semver::{BuildMetadata, Version, VersionReq};
use stklos_os::path::with_slashes;
use stklos_syntax::source::Span;

use crate::fields::{Fields, Setting, SettingValue, find};
use crate::normalize;

#[derive(Clone, PartialEq, Debug)]
pub struct Dependency {
    pub name: String,
    /// Of its name in the manifest.
    pub span: Span,
    pub requirement: Requirement,
    /// `None` takes any version, even a pre-release.
    pub versions: Option<VersionReq>,
    /// Whether it is in `[dev-dependencies]`.
    pub development: bool,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Requirement {
    /// The package of the dependency's name, from a registry.
    Registry,
    /// Whichever package provides this library, written as `(a b)`.
    Library(String),
    /// A folder or an archive, relative to the manifest.
    Path(String),
    /// The address of an archive.
    Url(String),
    Git(String, GitReference),
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum GitReference {
    DefaultBranch,
    Branch(String),
    Tag(String),
    Revision(String),
}

impl GitReference {
    /// The reference that a manifest or a lock writes as `key = "name"`.
    pub(crate) fn from_key(key: &str, name: &str) -> Option<GitReference> {
        match key {
            "branch" => Some(GitReference::Branch(name.to_owned())),
            "tag" => Some(GitReference::Tag(name.to_owned())),
            "rev" => Some(GitReference::Revision(name.to_owned())),
            _ => None,
        }
    }

    pub fn key_and_name(&self) -> Option<(&'static str, &str)> {
        match self {
            GitReference::DefaultBranch => None,
            GitReference::Branch(name) => Some(("branch", name)),
            GitReference::Tag(name) => Some(("tag", name)),
            GitReference::Revision(name) => Some(("rev", name)),
        }
    }
}

impl Dependency {
    pub(super) fn read(fields: &mut Fields, setting: &Setting, development: bool) -> Option<Self> {
        if let Err(fault) = super::check_package_name(&setting.name) {
            fields.error(setting.name_span, fault);
            return None;
        }
        let (requirement, versions) = match &setting.value {
            SettingValue::String(_) => (Requirement::Registry, Some(setting)),
            SettingValue::Table(table) => {
                (read_requirement(fields, table)?, find(table, "version"))
            }
            _ => return fields.mismatch(setting, "a range of versions like \"1.2\", or a table"),
        };
        let versions = match versions {
            Some(versions) => Some(fields.parsed(versions, parse_range)?),
            None => None,
        };
        let (name, span) = (setting.name.clone(), setting.name_span);
        Some(Dependency { name, span, requirement, versions, development })
    }

    /// Whether it names its own source, rather than leaving that to the registries.
    pub fn is_pinned(&self) -> bool {
        !matches!(self.requirement, Requirement::Registry | Requirement::Library(_))
    }

    /// A dependency of the manifest in `folder`, as a manifest where `folder` starts would write it.
    #[must_use]
    pub fn rebased(&self, folder: &Path) -> Dependency {
        let mut dependency = self.clone();
        match &mut dependency.requirement {
            Requirement::Path(path) => *path = rebased(path, folder),
            // `host:path` is an address to git.
            Requirement::Git(url, _) if !url.contains(':') => *url = rebased(url, folder),
            _ => {}
        }
        dependency
    }
}

/// A path from `folder`, as a path from where `folder` starts. An address stays as it is.
pub fn rebased(path: &str, folder: &Path) -> String {
    if path.contains("://") || folder == Path::new("") {
        return path.to_owned();
    }
    let path = with_slashes(&normalize(&folder.join(path))).into_owned();
    if path.is_empty() { ".".to_owned() } else { path }
}

fn read_requirement(fields: &mut Fields, table: &[Setting]) -> Option<Requirement> {
    let (mut source, mut reference) = (None, None);
    for setting in table {
        let slot = match setting.name.as_str() {
            "path" | "url" | "git" | "snow" => &mut source,
            "branch" | "tag" | "rev" => &mut reference,
            "version" | "registry" => continue,
            _ => {
                let known =
                    "version, registry, path, url, snow, git, branch, tag, rev and workspace";
                fields.unknown(setting, known);
                continue;
            }
        };
        if let Some(earlier) = slot.replace(setting) {
            let message = format!("`{}` cannot be used with `{}`", setting.name, earlier.name);
            fields.error(setting.name_span, message);
            return None;
        }
    }
    let key = source.map(|source| source.name.as_str());
    let reference = match reference {
        None => GitReference::DefaultBranch,
        Some(setting) if key == Some("git") => {
            GitReference::from_key(&setting.name, &fields.string(setting)?)?
        }
        Some(setting) => {
            fields.error(setting.name_span, format!("`{}` needs `git`", setting.name));
            return None;
        }
    };
    Some(match key {
        None => Requirement::Registry,
        Some("path") => Requirement::Path(fields.string(source?)?),
        Some("url") => Requirement::Url(fields.string(source?)?),
        Some("git") => Requirement::Git(fields.string(source?)?, reference),
        Some(_) => Requirement::Library(fields.parsed(source?, parse_library)?),
    })
}

fn parse_range(text: &str) -> Result<VersionReq, String> {
    VersionReq::parse(text).map_err(|error| {
        format!("`{}` is not a range of versions like `1.2`: {error}", text.escape_debug())
    })
}

fn parse_library(text: &str) -> Result<String, String> {
    let inside = text.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let parts: Vec<&str> = inside.unwrap_or_default().split_whitespace().collect();
    if parts.is_empty() || parts.iter().any(|part| part.contains(['(', ')'])) {
        return Err(format!("`{}` is not a library name like `(pfds queue)`", text.escape_debug()));
    }
    Ok(format!("({})", parts.join(" ")))
}

/// Orders any version, since those of snow packages need not be semver. Up to three leading
/// numbers count as they do in semver, and the rest breaks ties: `0.7.3.1` is `0.7.3+1`.
pub fn comparable_version(text: &str) -> Version {
    if let Ok(version) = Version::parse(text) {
        return version;
    }
    let mut parts = text.split(['.', '_']).filter(|part| !part.is_empty()).peekable();
    let mut number = || {
        let part = parts.next_if(|part| part.parse::<u64>().is_ok());
        part.and_then(|part| part.parse().ok()).unwrap_or(0)
    };
    let mut version = Version::new(number(), number(), number());
    let rest: Vec<String> =
        parts.map(|part| part.replace(|c: char| !c.is_ascii_alphanumeric(), "-")).collect();
    version.build = BuildMetadata::new(&rest.join(".")).unwrap_or_default();
    version
}

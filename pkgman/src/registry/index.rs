//! Our own registry: static files, with one index file for each package.

use semver::{Version, VersionReq};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stklos_core::project::{Origin, check_package_name};

use super::{Registry, Summary};
use crate::error::{Error, Result, error};
use crate::library::LibraryName;
use crate::location::Location;
use crate::package::packing::CATALOG_FILE;
use crate::package::{Candidate, Need, Wanted};

pub const FORMAT: u32 = 1;

/// Lists every package. Only searching by word or by library reads it.
#[derive(Serialize, Deserialize)]
pub struct Catalog {
    pub format: u32,
    pub packages: Vec<Summary>,
}

#[derive(Serialize, Deserialize)]
pub struct PackageIndex {
    pub format: u32,
    pub name: String,
    pub versions: Vec<Release>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Release {
    #[serde(flatten)]
    pub summary: Summary,
    /// Of the archive, as `sha256:` and its digits.
    pub checksum: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub license: Option<String>,
    #[serde(default)]
    pub dependencies: Vec<IndexedNeed>,
    #[serde(default)]
    pub yanked: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct IndexedNeed {
    /// A package, or a library such as `(a b)`.
    name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    versions: Option<String>,
}

/// The first two letters make a folder, so that none grows too large.
pub fn index_path(name: &str) -> String {
    format!("index/{name:.2}/{name}.json")
}

pub fn archive_path(name: &str, version: &str) -> String {
    format!("archives/{name:.2}/{name}-{version}.tar.gz")
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8], location: &Location) -> Result<T> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let Header { format } = serde_json::from_slice(bytes).map_err(|it| broken(location, it))?;
    if format != FORMAT {
        return Err(error!("{location} has format {format}, and this toolchain reads {FORMAT}")
            .help("upgrade the toolchain"));
    }
    serde_json::from_slice(bytes).map_err(|cause| broken(location, cause))
}

pub fn broken(location: &Location, cause: impl std::fmt::Display) -> Error {
    error!("the index {location} is broken: {cause}")
        .help("check that the address is that of a registry; if it is, tell its owner")
}

pub fn absent(registry: &Location, file: &Location) -> Error {
    let cause = match file {
        Location::Local(_) => format!("there is no file {file}"),
        _ => format!("the server answered 404 Not Found for {file}"),
    };
    error!("no registry was found at {registry}: {cause}")
        .help("check the address; that of a snow repository ends in `.scm`")
}

pub(super) fn catalog(registry: &Registry) -> Result<Vec<Summary>> {
    let location = registry.location.child(CATALOG_FILE);
    let packages = registry.client.transport.read_index(&location, |document| {
        let Catalog { packages, .. } = decode(&document.bytes, &location)?;
        for summary in &packages {
            check_package_name(&summary.name).map_err(|fault| broken(&location, fault))?;
        }
        Ok(packages)
    })?;
    packages.ok_or_else(|| absent(&registry.location, &location))
}

pub(super) fn versions(registry: &Registry, name: &str) -> Result<Option<Vec<Candidate>>> {
    let location = registry.location.child(&index_path(name));
    registry.client.transport.read_index(&location, |document| {
        let index: PackageIndex = decode(&document.bytes, &location)?;
        let origin = Origin::Registry(registry.address());
        let candidates = index.versions.into_iter().map(|release| release.candidate(name, &origin));
        candidates.collect::<Result<_>>().map_err(|fault| broken(&location, fault))
    })
}

impl Release {
    pub fn candidate(self, name: &str, origin: &Origin) -> Result<Candidate> {
        let Summary { version, description, libraries, .. } = self.summary;
        if self.summary.name != name {
            return Err(error!("it describes `{}`", self.summary.name));
        }
        Version::parse(&version).map_err(|_| error!("`{version}` is not a version"))?;
        let is_digest = |it: &&str| it.len() == 64 && it.bytes().all(|it| it.is_ascii_hexdigit());
        let checksum = self.checksum.strip_prefix("sha256:").filter(is_digest);
        let checksum = checksum.ok_or_else(|| error!("the checksum of {version} is malformed"))?;
        libraries.iter().try_for_each(|library| LibraryName::parse(library).map(drop))?;

        let mut candidate = Candidate::new(name, &version, origin.clone());
        candidate.package.checksum = Some(checksum.to_ascii_lowercase());
        candidate.package.libraries = libraries;
        let needs = self.dependencies.into_iter().map(IndexedNeed::need).collect::<Result<_>>()?;
        let (license, yanked) = (self.license, self.yanked);
        Ok(Candidate { needs, description, license, yanked, ..candidate })
    }
}

impl IndexedNeed {
    pub fn of(need: &Need) -> IndexedNeed {
        let name = match &need.wanted {
            Wanted::Package(name) => name.clone(),
            Wanted::Library(library) => library.to_string(),
        };
        IndexedNeed { name, versions: need.versions.as_ref().map(VersionReq::to_string) }
    }

    fn need(self) -> Result<Need> {
        let wanted = if self.name.starts_with('(') {
            Wanted::Library(LibraryName::parse(&self.name)?)
        } else {
            check_package_name(&self.name).map_err(Error::new)?;
            Wanted::Package(self.name)
        };
        let parse = |text: String| text.parse().map_err(|_| error!("`{text}` is not a range"));
        Ok(Need { wanted, versions: self.versions.map(parse).transpose()? })
    }
}

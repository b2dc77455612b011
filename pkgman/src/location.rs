//! Places that hold files, on this machine or on a server, and reading from them.

use std::fmt;
use std::path::{Path, PathBuf};

use reqwest::Url;
use stklos_core::project::normalize;
use stklos_os::path::with_slashes;

use crate::address::{is_for_git_alone, redacted};
use crate::error::{Result, error};
use crate::http::{Content, DOWNLOAD_LIMIT, Download, Http};
use crate::{Terminal, files};

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Location {
    /// Absolute.
    Local(PathBuf),
    /// HTTP or HTTPS.
    Remote(Url),
    /// A repository that only git can reach, such as `git@example.org:a.git`.
    Git(String),
}

impl Location {
    /// An address, or a path from the folder `base`.
    pub fn parse(text: &str, base: &Path) -> Result<Location> {
        if is_for_git_alone(text) && text.ends_with(".git") {
            return Location::git(text);
        }
        if !text.contains("://") {
            return Ok(Location::Local(normalize(&base.join(text))));
        }
        let url = Url::parse(text).map_err(|cause| error!("invalid address: {cause}"))?;
        match url.to_file_path() {
            Ok(path) if url.scheme() == "file" => Ok(Location::Local(normalize(&path))),
            _ => Location::remote(url),
        }
    }

    fn git(address: &str) -> Result<Location> {
        if address.contains("://") && Url::parse(address).is_ok_and(|it| it.password().is_some()) {
            return Err(error!("a git address holds a password, which would end up in the lock"));
        }
        Ok(Location::Git(address.to_owned()))
    }

    fn remote(url: Url) -> Result<Location> {
        if !matches!(url.scheme(), "http" | "https") {
            return Err(error!("a `{}:` address is not allowed here", url.scheme()));
        }
        if url.password().is_some() || !url.username().is_empty() {
            return Err(error!("the address {} holds a user or a password", redacted(&url))
                .help("it would end up in the lock; give a token with `stklos-pkg login`"));
        }
        Ok(Location::Remote(url))
    }

    /// A file within this folder.
    pub fn child(&self, path: &str) -> Location {
        match self {
            Location::Local(folder) => Location::Local(folder.join(path)),
            Location::Git(address) => Location::Git(format!("{address}/{path}")),
            Location::Remote(folder) => {
                let mut url = folder.clone();
                url.set_path(&format!("{}/{path}", folder.path().trim_end_matches('/')));
                Location::Remote(url)
            }
        }
    }

    /// What a link in this file leads to. A server's file cannot lead to one of this machine.
    pub fn follow(&self, link: &str) -> Result<Location> {
        match self {
            Location::Local(file) => Location::parse(link, file.parent().unwrap_or(file)),
            Location::Remote(url) => Location::remote(
                url.join(link).map_err(|cause| error!("invalid address `{link}`: {cause}"))?,
            ),
            Location::Git(_) => Location::remote(
                Url::parse(link).map_err(|cause| error!("invalid address `{link}`: {cause}"))?,
            ),
        }
    }

    /// As `follow`, for a link to a git repository.
    pub fn follow_to_git(&self, link: &str) -> Result<Location> {
        if is_for_git_alone(link) { Location::git(link) } else { self.follow(link) }
    }

    pub fn as_url(&self) -> Option<&Url> {
        match self {
            Location::Local(_) | Location::Git(_) => None,
            Location::Remote(url) => Some(url),
        }
    }

    pub fn ends_with(&self, suffix: &str) -> bool {
        self.to_string().to_ascii_lowercase().ends_with(suffix)
    }

    /// As a lock writes it: relative to `base`, if given, so that the project can move.
    pub fn written(&self, base: Option<&Path>) -> String {
        match (self, base) {
            (Location::Local(path), Some(base)) => {
                with_slashes(&files::relative_to(base, path)).into_owned()
            }
            (Location::Local(path), None) => path.display().to_string(),
            (Location::Remote(url), _) => url.as_str().trim_end_matches('/').to_owned(),
            (Location::Git(address), _) => address.clone(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Location::Local(path) => path.display().fmt(out),
            Location::Remote(url) => redacted(url).trim_end_matches('/').fmt(out),
            Location::Git(address) => address.fmt(out),
        }
    }
}

/// Starts the first line of a cached index that came from another address than was asked for.
const REDIRECTED_TO: &str = "Location: ";

pub struct Transport {
    pub http: Http,
    pub offline: bool,
    /// Where the indexes last seen are kept.
    pub cache: PathBuf,
    pub terminal: Terminal,
}

pub struct Document {
    pub bytes: Vec<u8>,
    /// Where its links start: the address that answered, after any redirects.
    pub location: Location,
}

impl Transport {
    /// The archive, or `None` if there is none.
    pub fn read(&self, location: &Location) -> Result<Option<Vec<u8>>> {
        Ok(self.read_as(location, Content::Archive)?.map(|document| document.bytes))
    }

    fn read_as(&self, location: &Location, content: Content) -> Result<Option<Document>> {
        match location {
            Location::Local(path) if path.metadata().is_ok_and(|it| it.len() > DOWNLOAD_LIMIT) => {
                Err(error!("{location} is larger than the limit of {} MiB", DOWNLOAD_LIMIT >> 20))
            }
            Location::Local(path) => {
                let bytes = files::read_if_present(path)?;
                Ok(bytes.map(|bytes| Document { bytes, location: location.clone() }))
            }
            Location::Remote(url) => {
                self.check_online(location)?;
                let document =
                    |Download { bytes, url }| Document { bytes, location: Location::Remote(url) };
                Ok(self.http.get(url, content)?.map(document))
            }
            Location::Git(_) => Err(error!("{location} is a git repository, not a file")),
        }
    }

    pub fn read_archive(&self, location: &Location) -> Result<Vec<u8>> {
        self.read(location)?.ok_or_else(|| match location {
            Location::Local(_) => error!("there is no file {location}"),
            _ => error!("the server answered 404 Not Found for {location}")
                .help("check the address; if the version was withdrawn, run `stklos-pkg update`"),
        })
    }

    pub fn check_online(&self, what: impl fmt::Display) -> Result<()> {
        match self.offline {
            true => Err(error!("{what} has not been downloaded yet")
                .help("run this once without `--offline`")),
            false => Ok(()),
        }
    }

    /// What `parse` makes of an index, or `None` if there is none.
    pub fn read_index<T>(
        &self,
        location: &Location,
        parse: impl FnOnce(&Document) -> Result<T>,
    ) -> Result<Option<T>> {
        self.with_offline_cache(location, || self.read_as(location, Content::Index), parse)
    }

    /// Caches what `read` gets from a server, and answers from the cache when offline. Only an
    /// answer that `parse` accepts replaces a copy, since a network's sign-in page may give any.
    pub fn with_offline_cache<T>(
        &self,
        location: &Location,
        read: impl FnOnce() -> Result<Option<Document>>,
        parse: impl FnOnce(&Document) -> Result<T>,
    ) -> Result<Option<T>> {
        let address = match location {
            Location::Local(_) => return read()?.as_ref().map(parse).transpose(),
            Location::Remote(url) => url.as_str(),
            Location::Git(address) => address,
        };
        let copy = self.cache.join(&files::sha256(address)[..32]);
        if self.offline
            && let Some(bytes) = files::read_if_present(&copy)?
        {
            return Document::from_copy(bytes, location).as_ref().map(parse).transpose();
        }
        let document = read()?;
        let parsed = document.as_ref().map(parse).transpose()?;
        if document.is_some() || !copy.exists() {
            let bytes = document.map(|it| it.into_copy(location)).unwrap_or_default();
            files::try_cache(&copy, &bytes, files::PRIVATE);
        }
        Ok(parsed)
    }
}

impl Document {
    fn into_copy(self, asked_for: &Location) -> Vec<u8> {
        match self.location.as_url().filter(|_| self.location != *asked_for) {
            Some(url) => {
                [format!("{REDIRECTED_TO}{}\n", redacted(url)).into(), self.bytes].concat()
            }
            None => self.bytes,
        }
    }

    /// An empty copy records that the server had nothing.
    fn from_copy(bytes: Vec<u8>, asked_for: &Location) -> Option<Document> {
        let Some(rest) = bytes.strip_prefix(REDIRECTED_TO.as_bytes()) else {
            return (!bytes.is_empty()).then(|| Document { bytes, location: asked_for.clone() });
        };
        let (line, bytes) = rest.split_at(rest.iter().position(|byte| *byte == b'\n')?);
        let url = str::from_utf8(line).ok()?.parse().ok()?;
        Some(Document { bytes: bytes[1..].to_vec(), location: Location::Remote(url) })
    }
}

//! Places that hold files, on this machine or on a server, and reading from them.

use std::fmt;
use std::path::{Path, PathBuf};

use reqwest::Url;
use stklos_core::project::{normalize, replace_file};

use crate::address::redacted;
use crate::error::{Result, error};
use crate::files;
use crate::http::{DOWNLOAD_LIMIT, Http};

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Location {
    /// Absolute.
    Local(PathBuf),
    /// HTTP or HTTPS.
    Remote(Url),
}

impl Location {
    /// An address, or a path from the folder `base`.
    pub fn parse(text: &str, base: &Path) -> Result<Location> {
        if !text.contains("://") {
            return Ok(Location::Local(normalize(&base.join(text))));
        }
        let url = Url::parse(text).map_err(|cause| error!("invalid address: {cause}"))?;
        match url.to_file_path() {
            Ok(path) if url.scheme() == "file" => Ok(Location::Local(normalize(&path))),
            _ => Location::remote(url),
        }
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
        }
    }

    pub fn as_url(&self) -> Option<&Url> {
        match self {
            Location::Local(_) => None,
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
                files::relative_to(base, path).display().to_string()
            }
            (Location::Local(path), None) => path.display().to_string(),
            (Location::Remote(url), _) => url.as_str().trim_end_matches('/').to_owned(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Location::Local(path) => path.display().fmt(out),
            Location::Remote(url) => redacted(url).trim_end_matches('/').fmt(out),
        }
    }
}

pub struct Transport {
    pub http: Http,
    pub offline: bool,
    /// Where the indexes last seen are kept.
    pub cache: PathBuf,
}

impl Transport {
    /// The file, or `None` if there is none.
    pub fn read(&self, location: &Location) -> Result<Option<Vec<u8>>> {
        match location {
            Location::Local(path) if path.metadata().is_ok_and(|it| it.len() > DOWNLOAD_LIMIT) => {
                Err(error!("{location} is larger than the limit of {} MiB", DOWNLOAD_LIMIT >> 20))
            }
            Location::Local(path) => files::read_if_present(path),
            Location::Remote(url) => {
                self.check_online(location)?;
                self.http.get(url)
            }
        }
    }

    pub fn read_archive(&self, location: &Location) -> Result<Vec<u8>> {
        self.read(location)?.ok_or_else(|| match location {
            Location::Local(_) => error!("there is no file {location}"),
            Location::Remote(_) => error!("the server answered 404 Not Found for {location}")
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

    pub fn read_index(&self, location: &Location) -> Result<Option<Vec<u8>>> {
        self.with_offline_cache(location, || self.read(location))
    }

    /// Caches what `read` gets from a server, and answers from the cache when offline.
    pub fn with_offline_cache(
        &self,
        location: &Location,
        read: impl FnOnce() -> Result<Option<Vec<u8>>>,
    ) -> Result<Option<Vec<u8>>> {
        let Location::Remote(url) = location else { return read() };
        let copy = self.cache.join(&files::sha256(url.as_str())[..32]);
        // An empty copy records that the server had nothing.
        if self.offline
            && let Some(bytes) = files::read_if_present(&copy)?
        {
            return Ok(Some(bytes).filter(|bytes| !bytes.is_empty()));
        }
        let bytes = read()?;
        // The copy is a convenience, so failing to make one fails nothing.
        let _ = std::fs::create_dir_all(&self.cache).and_then(|()| {
            replace_file(&copy, bytes.as_deref().unwrap_or_default(), files::PRIVATE, |_| Ok(()))
        });
        Ok(bytes)
    }
}

//! The tokens of private registries. No message here quotes one.

use std::path::{Path, PathBuf};

use reqwest::Url;
use stklos_core::project::as_toml;
use stklos_core::source::{decode, os_text};
use toml_edit::{DocumentMut, Item};

use crate::address::redacted;
use crate::error::{Result, error};
use crate::files;

const FILE: &str = "credentials.toml";

/// Each registry's address with its token.
pub struct Credentials(Vec<(Url, String)>);

impl Credentials {
    /// `STKLOS_REGISTRY_TOKEN` is for the registry that the user `chose`, never for one that a
    /// manifest or a lock names: those may be a stranger's.
    pub fn load(configuration_folder: &Path, chose: Option<&Url>) -> Result<Credentials> {
        let (_, document) = read(configuration_folder)?;
        let mut tokens: Vec<(Url, String)> = (document.iter())
            .filter_map(|(address, token)| Some((address.parse().ok()?, token.as_str()?.into())))
            .collect();
        let token = std::env::var_os("STKLOS_REGISTRY_TOKEN").filter(|token| !token.is_empty());
        if let Some((url, token)) = chose.zip(token) {
            tokens.push((url.clone(), checked(&os_text::from_os(token))?.to_owned()));
        }
        Ok(Credentials(tokens))
    }

    /// The token for this scheme, host and port. Among several, that of the closest path.
    pub fn token_for(&self, url: &Url) -> Option<&str> {
        let closeness = |registry: &Url| {
            let parts = registry.path().split('/').zip(url.path().split('/'));
            parts.take_while(|(a, b)| a == b).count()
        };
        (self.0.iter())
            .filter(|(registry, _)| registry.origin() == url.origin())
            .max_by_key(|(registry, _)| closeness(registry))
            .map(|(_, token)| token.as_str())
    }

    pub fn save(configuration_folder: &Path, registry: &Url, token: &str) -> Result<()> {
        let (path, mut document) = read(configuration_folder)?;
        remove(&mut document, registry);
        document[registry.as_str()] = Item::from(checked(token)?);
        files::replace(&path, document.to_string().as_bytes(), files::PRIVATE)
    }

    pub fn forget(configuration_folder: &Path, registry: &Url) -> Result<()> {
        let (path, mut document) = read(configuration_folder)?;
        if !remove(&mut document, registry) {
            return Err(error!("{} has no token for {}", path.display(), redacted(registry))
                .help("give the address as you gave it to `stklos-pkg login`"));
        }
        files::replace(&path, document.to_string().as_bytes(), files::PRIVATE)
    }
}

/// Says whether the registry had a token. A trailing slash is ignored.
fn remove(document: &mut DocumentMut, registry: &Url) -> bool {
    let (count, registry) = (document.len(), registry.as_str().trim_end_matches('/'));
    document.retain(|address, _| address.trim_end_matches('/') != registry);
    document.len() < count
}

fn checked(token: &str) -> Result<&str> {
    let token = token.trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(error!("a token is one word of printable ASCII"));
    }
    Ok(token)
}

fn read(configuration_folder: &Path) -> Result<(PathBuf, DocumentMut)> {
    let path = configuration_folder.join(FILE);
    let bytes = files::read_if_present(&path)?.unwrap_or_default();
    let (text, _) =
        decode(&bytes).map_err(|cause| error!("cannot read {}: {cause}", path.display()))?;
    match as_toml(&text).parse() {
        Ok(document) => Ok((path, document)),
        Err(_) => Err(error!("{} is not valid TOML", path.display())
            .help("delete it, and run `stklos-pkg login` again")),
    }
}

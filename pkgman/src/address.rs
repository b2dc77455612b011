//! Kinds of address, and how messages show them.

use std::path::Path;

use reqwest::Url;

/// Without a password, a token or a query, which may be secret.
pub fn redacted(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

/// As `redacted` for an HTTP or HTTPS address. Any other text, such as a path, stays as it is.
pub fn redacted_text(address: &str) -> String {
    let url = address.parse().ok().filter(|_| address.starts_with("http"));
    url.map_or(address.into(), |url| redacted(&url))
}

/// Whether git takes `url` for a folder of this machine.
pub fn is_local(url: &str) -> bool {
    url.starts_with("file://")
        || Path::new(url).is_absolute()
        || !url.split('/').next().is_some_and(|head| head.contains(':'))
}

/// Whether only git can reach it: `ssh://host/path`, `user@host:path` or `git://host/path`.
pub fn is_for_git_alone(address: &str) -> bool {
    match address.split_once("://") {
        Some((scheme, _)) => matches!(scheme, "ssh" | "git"),
        None => !is_local(address),
    }
}

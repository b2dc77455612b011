//! Addresses as messages show them: without a password, a token or a query, which may be secret.

use reqwest::Url;

pub fn redacted(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

/// As `redacted` for an HTTP or HTTPS address. Any other text, such as a path, stays as it is.
pub fn redacted_text(address: &str) -> String {
    let url = address.parse().ok().filter(|_| address.starts_with("http"));
    url.map_or(address.into(), |url| redacted(&url))
}

//! Why a secure connection was refused, and what to do about it.

use std::path::PathBuf;
use std::{env, fs, io};

use rustls::CertificateError;

use crate::error::{Error, error};

/// The error to show, if `cause` is a TLS failure that a retry would not cure.
pub fn refusal(cause: &reqwest::Error) -> Option<Error> {
    Some(match tls_error(cause)? {
        rustls::Error::InvalidCertificate(fault) => certificate_refusal(fault),
        rustls::Error::InvalidMessage(_) => {
            error!("the server does not speak HTTPS").help("check the address and its port")
        }
        _ => return None,
    })
}

fn tls_error<'a>(error: &'a (dyn std::error::Error + 'static)) -> Option<&'a rustls::Error> {
    // The `source` of an `io::Error` passes over the error that it wraps.
    let inner = match error.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as _),
        None => error.source(),
    };
    error.downcast_ref().or_else(|| tls_error(inner?))
}

fn certificate_refusal(fault: &CertificateError) -> Error {
    match fault {
        // The signature is bad when a trusted authority merely has the issuer's name.
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            error!("the server's certificate is not signed by a trusted authority")
                .help(how_to_trust())
        }
        CertificateError::ExpiredContext { .. } | CertificateError::NotValidYetContext { .. } => {
            error!("the server's certificate has expired, or is not valid yet")
                .help("check this machine's clock; if it is right, tell the server's owner")
        }
        CertificateError::NotValidForNameContext { expected, .. } => {
            error!("the server's certificate is not for {}", expected.to_str())
                .help("check the address; if it is right, tell the server's owner")
        }
        // What `openssl req -x509` makes by default. rustls has no variant for it.
        CertificateError::Other(other) if other.to_string().contains("CaUsedAsEndEntity") => {
            error!(
                "the server's certificate is that of an authority, which cannot serve as its own"
            )
            .help("its owner must sign another with it, one that has `CA:FALSE`")
        }
        other => {
            error!("the server's certificate is refused: {other}").help("tell the server's owner")
        }
    }
}

fn how_to_trust() -> String {
    let advice =
        "if you trust its authority, set SSL_CERT_FILE to that authority's PEM certificate";
    let named = env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty()).map(PathBuf::from);
    let Some(path) = named else { return advice.to_owned() };
    match fs::File::open(&path) {
        Ok(_) => format!("{advice}; {} does not hold it", path.display()),
        Err(cause) => {
            format!("SSL_CERT_FILE names {}, which cannot be read: {cause}", path.display())
        }
    }
}

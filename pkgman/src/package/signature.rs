//! The RSA signatures of snowballs.
//!
//! They are not those of PKCS #1: the number that is signed is the bare digest, followed by `n`
//! bytes of the value `n`, which bring its length to the next multiple of eight.

use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, PublicKey, hazmat};
use stklos_core::syntax::Syntax;

use super::scheme::fields;
use super::snow::{DIGESTS, text_field};
use crate::error::{Result, error};
use crate::files;

/// `snow-chibi` makes keys as small as this.
const FEWEST_BITS: usize = 256;
/// More than the largest key has. Converting a decimal number takes quadratic time.
const MOST_DECIMAL_DIGITS: usize = 10_000;

/// A signature with its key, as an index gives them. The numbers are in hexadecimal.
#[derive(Clone, Debug)]
pub struct Signature {
    publisher: String,
    modulus: String,
    exponent: String,
    digest: String,
    value: String,
}

/// The publisher that a package's entry names.
pub fn email(package: &[Syntax]) -> Option<String> {
    fields(package, "signature").find_map(|it| text_field(it, "email")).map(|it| it.to_lowercase())
}

impl Signature {
    /// That of a package's entry, if it is signed and its index has the publisher's key.
    pub fn read(package: &[Syntax], index: &[Syntax]) -> Option<Signature> {
        let (signature, publisher) = (fields(package, "signature").next()?, email(package)?);
        let value = text_field(signature, "rsa")?;
        let is_theirs = |entry: &&[Syntax]| {
            text_field(*entry, "email").is_some_and(|email| email.to_lowercase() == publisher)
        };
        let key =
            fields(fields(index, "publisher").filter(is_theirs).flatten(), "public-key").next()?;
        let algorithm = text_field(signature, "digest").unwrap_or_else(|| "sha-256".to_owned());
        // Only these are checked against the archive.
        let is_checked = DIGESTS.contains(&&*algorithm);
        let digest = text_field(signature, &algorithm).filter(|_| is_checked).unwrap_or_default();
        let (modulus, exponent) = (number(key, "modulus"), number(key, "exponent"));
        Some(Signature { publisher, modulus, exponent, digest, value })
    }

    /// Tells its key from any other.
    pub fn fingerprint(&self) -> String {
        format!("sha256:{}", files::sha256(format!("{} {}", self.modulus, self.exponent)))
    }

    /// Whether the digest is that of the archive is checked when that is fetched.
    pub fn verify(&self) -> Result<()> {
        let publisher = &self.publisher;
        let help = "the index may have been tampered with; tell the repository's owner";
        let key =
            parse(&self.modulus).zip(parse(&self.exponent)).and_then(|(modulus, exponent)| {
                PublicKey::new_with_size_limits(
                    modulus,
                    exponent,
                    FEWEST_BITS..=PublicKey::MAX_SIZE,
                )
                .ok()
            });
        let key = key.ok_or_else(|| error!("the key of {publisher} is no RSA key").help(help))?;
        let value = parse(&self.value).filter(|value| value < key.n().as_ref());
        let signed = value.and_then(|value| hazmat::rsa_encrypt(&key, &value).ok());
        match signed.is_some() && signed == padded(&self.digest) {
            true => Ok(()),
            false => {
                Err(error!("its signature was not made with the key of {publisher}").help(help))
            }
        }
    }
}

/// A field that is a number or a string of hexadecimal digits, as such digits in their plain form.
fn number(key: &[Syntax], tag: &str) -> String {
    let Some(value) = fields(key, tag).flatten().next() else { return String::new() };
    let digits = match value.as_string() {
        Some(digits) => digits.to_ascii_lowercase(),
        None => Some(value.to_string())
            .filter(|decimal| decimal.len() <= MOST_DECIMAL_DIGITS)
            .and_then(|decimal| BoxedUint::from_str_radix_vartime(&decimal, 10).ok())
            .map_or_else(String::new, |number| format!("{number:x}")),
    };
    digits.trim_start_matches('0').to_owned()
}

/// Zero is never a valid part of a key or a signature.
fn parse(digits: &str) -> Option<BoxedUint> {
    let digits = Some(digits.trim_start_matches('0')).filter(|it| !it.is_empty())?;
    BoxedUint::from_str_radix_vartime(digits, 16).ok()
}

/// Leading zero bytes of the digest do not count towards its length.
fn padded(digest: &str) -> Option<BoxedUint> {
    let digest = Some(digest.trim_start_matches('0')).filter(|it| !it.is_empty())?;
    let count = 8 - digest.len().div_ceil(2) % 8;
    parse(&format!("{digest}{}", format!("{count:02x}").repeat(count)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `snow-chibi sign` made it.
    fn signature() -> Signature {
        Signature {
            publisher: "ann@example.org".to_owned(),
            modulus: format!("{}d{}8{}1", "f".repeat(31), "f".repeat(98), "0".repeat(30)),
            exponent: "10001".to_owned(),
            digest: "9302b6b820940529effb405281947e7cc9b5196d8c3d8ed1ec8e758aed743245".to_owned(),
            value: "5bdef5f64a8d2f990b87f05a5f3647c0802b9e7b279b7ad1c60fe09453272f89c54bb2d2b7de2296\
                    4d3e64e83417c33b4c003caaf4b47617408f2deeeb9d7c986c52064849d89a936dcf35ea87525522e4"
                .to_owned(),
        }
    }

    #[test]
    fn a_signature_holds_for_its_own_digest_alone() {
        signature().verify().unwrap();
        let Signature { digest, value, modulus, .. } = signature();
        for wrong in [
            Signature { digest: digest.replace("93", "94"), ..signature() },
            Signature { digest: String::new(), ..signature() },
            Signature { value: value.repeat(2), ..signature() },
            Signature { value: "00".to_owned(), ..signature() },
            Signature { value: modulus, ..signature() },
        ] {
            assert!(wrong.verify().unwrap_err().message.contains("was not made with the key"));
        }
    }

    #[test]
    fn a_digest_that_starts_with_a_zero_byte_has_less_padding() {
        let digest = "ab".repeat(31);
        assert_eq!(padded(&format!("00{digest}")), parse(&format!("{digest}01")));
    }
}

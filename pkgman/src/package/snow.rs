//! The `(package ...)` form that describes a snowball, in an index or in the snowball itself.

use std::collections::HashSet;

use md5::Md5;
use sha2::{Digest, Sha224, Sha256};
use stklos_core::project::Origin;
use stklos_core::syntax::Syntax;

use super::scheme::{atom_text, fields, imported_library, library_name, select};
use super::tree::inner_path;
use super::{Candidate, Offer};
use crate::compiler;
use crate::error::{Result, error};
use crate::library::{LibraryName, package_name_from};

pub const METADATA_FILE: &str = "package.scm";

pub const DIGESTS: [&str; 3] = ["sha-256", "sha-224", "md5"];
/// The version of a package that gives none.
pub const NO_VERSION: &str = "0.0.0";

pub struct Snowball {
    pub name: String,
    pub version: String,
    /// Each with its file, the main one first. Those for tests are left out.
    pub libraries: Vec<(Offer, String)>,
    /// Each program's name and file.
    pub programs: Vec<(String, String)>,
    program_imports: Vec<LibraryName>,
    /// Each data file, and its place among the libraries.
    pub data_files: Vec<(String, String)>,
    description: Option<String>,
    license: Option<String>,
    digests: Digests,
}

/// What an index says of the uncompressed tar.
#[derive(Clone, Default, Debug)]
pub struct Digests {
    size: Option<usize>,
    /// Each algorithm with its digest.
    hashes: Vec<(&'static str, String)>,
}

/// The text of the first `(tag text)` among `forms`.
pub fn text_field<'a>(forms: impl IntoIterator<Item = &'a Syntax>, tag: &str) -> Option<String> {
    fields(forms, tag).find_map(|values| atom_text(values.first()?))
}

/// The names of the libraries of a package form.
pub fn library_names(package: &[Syntax]) -> impl Iterator<Item = LibraryName> {
    fields(package, "library").flat_map(name_field).flatten()
}

fn name_field<'a>(forms: impl IntoIterator<Item = &'a Syntax>) -> Option<Result<LibraryName>> {
    fields(forms, "name").find_map(<[Syntax]>::first).map(library_name)
}

/// The libraries that the `tag` fields of `forms` import. A library that `cond-expand` tests for
/// is optional, so it is only taken from a repository when STklos's own will not do.
pub fn imports(
    forms: &[Syntax],
    tag: &str,
    own: &HashSet<LibraryName>,
    in_repository: &dyn Fn(&LibraryName) -> bool,
) -> Result<Vec<LibraryName>> {
    let exists = |library: &LibraryName| own.contains(library) || in_repository(library);
    let mut imports = Vec::new();
    for form in forms.chunks(1) {
        let given = |has: &dyn Fn(&LibraryName) -> bool| -> Result<Option<Vec<LibraryName>>> {
            let selected = select(form, has);
            let names = fields(selected.iter().copied(), tag).flatten().map(imported_library);
            (!selected.is_empty() || has_else(form)).then(|| names.collect()).transpose()
        };
        let frugal = given(&|library| own.contains(library))?;
        match frugal.filter(|names| names.iter().all(|it| it.is_built_in() || exists(it))) {
            Some(names) => imports.extend(names),
            None => imports.extend(given(&exists)?.into_iter().flatten()),
        }
    }
    imports.retain(|library| !library.is_built_in());
    Ok(imports)
}

fn has_else(forms: &[Syntax]) -> bool {
    fields(fields(forms, "cond-expand").flatten(), "else").next().is_some()
}

impl Snowball {
    pub fn read(package: &[Syntax], in_repository: &dyn Fn(&LibraryName) -> bool) -> Result<Self> {
        let own: HashSet<LibraryName> = library_names(package).collect();
        let selected = select(package, &|_| false);
        let all = |tag| fields(selected.iter().copied(), tag);
        let text = |tag| text_field(selected.iter().copied(), tag);

        let mut libraries = Vec::new();
        for library in all("library").filter(|library| !is_for_tests(library)) {
            let name = name_field(library).ok_or_else(|| error!("a library has no name"))??;
            let path = checked(text_field(library, "path").unwrap_or_else(|| name.file("sld")))?;
            // `foreign-depends` only tells Chibi what to link with. A library that has C code
            // depends on `(chibi)`.
            let offer =
                Offer { library: name, imports: imports(library, "depends", &own, in_repository)? };
            libraries.push((offer, path));
        }
        let for_others: HashSet<_> = all("library").flat_map(backends_of_others).collect();
        let imported: HashSet<_> = libraries.iter().flat_map(|it| it.0.imports.clone()).collect();
        libraries
            .retain(|(it, _)| !for_others.contains(&it.library) || imported.contains(&it.library));
        let (mut programs, mut program_imports) = (Vec::new(), Vec::new());
        for program in all("program") {
            let path =
                text_field(program, "path").ok_or_else(|| error!("a program has no path"))?;
            let file = path.rsplit('/').next().unwrap_or_default();
            let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem).to_owned();
            let name = checked(text_field(program, "install-name").unwrap_or(stem))?;
            program_imports.extend(imports(program, "depends", &own, in_repository)?);
            programs.push((name.replace('/', "-"), checked(path)?));
        }
        let name = match (name_field(package).transpose()?, libraries.first(), programs.first()) {
            (Some(name), ..) => name.package_name(),
            (_, Some((offer, _)), _) => offer.library.package_name(),
            (.., Some((program, _))) => package_name_from(program),
            _ => return Err(error!("it has no library and no program")),
        };
        libraries.sort_by_key(|(offer, _)| offer.library.package_name() != name);
        let version = match all("version").flatten().next() {
            Some(version) => atom_text(version).unwrap_or_else(|| version.to_string()),
            None => NO_VERSION.to_owned(),
        };
        Ok(Snowball {
            name,
            version,
            libraries,
            programs,
            program_imports,
            data_files: all("data-files").flatten().map(data_file).collect::<Result<_>>()?,
            description: text("description"),
            license: text("license"),
            digests: Digests::read(package),
        })
    }

    /// Leaves out the libraries that the toolchain has built in. A second copy would define record
    /// types that the standard library does not accept.
    pub fn candidate(&self, origin: Origin) -> Candidate {
        let offers = self.libraries.iter().map(|(offer, _)| offer.clone());
        let offers = offers.filter(|offer| !offer.library.is_built_in()).collect();
        let mut candidate = Candidate::new(&self.name, &self.version, origin).with_offers(offers);
        candidate.needs = (self.program_imports.iter().cloned())
            .map(|library| super::Need { wanted: super::Wanted::Library(library), versions: None })
            .collect();
        candidate.description.clone_from(&self.description);
        candidate.license.clone_from(&self.license);
        candidate.digests = self.digests.clone();
        candidate
    }
}

/// The libraries that another implementation's clause imports, and that are called after it, such
/// as `(acme net kawa-sockets)`.
fn backends_of_others(library: &[Syntax]) -> impl Iterator<Item = LibraryName> {
    let clauses = fields(library, "cond-expand").flatten();
    let clauses = clauses.filter_map(|clause| {
        let (test, body) = clause.children().split_first()?;
        let feature = test.as_symbol().filter(|it| !compiler::has_feature(*it))?;
        Some((format!("-{}-", feature.stem()), body))
    });
    clauses.flat_map(|(feature, body)| {
        let imports = fields(body, "depends").flatten().flat_map(imported_library);
        imports.filter(move |it| format!("-{}-", it.parts()[1..].join("-")).contains(&feature))
    })
}

fn is_for_tests(library: &[Syntax]) -> bool {
    let uses: Vec<String> = fields(library, "use-for").flatten().filter_map(atom_text).collect();
    !uses.is_empty() && uses.iter().all(|purpose| purpose == "test")
}

fn checked(path: String) -> Result<String> {
    inner_path(&path).ok_or_else(|| error!("`{path}` is outside the package"))
}

fn data_file(form: &Syntax) -> Result<(String, String)> {
    let (from, to) = match form.children() {
        [_rename, from, to] => (from, to),
        _ => (form, form),
    };
    let path = |form| checked(atom_text(form).ok_or_else(|| error!("a data file is malformed"))?);
    Ok((path(from)?, path(to)?))
}

impl Digests {
    fn read(package: &[Syntax]) -> Digests {
        let places = || fields(package, "signature").chain([package]);
        let hashes = DIGESTS.into_iter().flat_map(|algorithm| {
            places().filter_map(move |place| Some((algorithm, text_field(place, algorithm)?)))
        });
        let size = text_field(package, "size").and_then(|size| size.parse().ok());
        Digests { size, hashes: hashes.collect() }
    }

    /// In the form that a lock takes.
    pub fn sha256(&self) -> Option<String> {
        let (_, digest) = self.hashes.iter().find(|(algorithm, _)| *algorithm == "sha-256")?;
        let is_whole = digest.len() == 64 && digest.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_whole.then(|| digest.to_ascii_lowercase())
    }

    pub fn verify(&self, tar: &[u8]) -> Result<()> {
        for (algorithm, expected) in &self.hashes {
            let actual = match *algorithm {
                "sha-256" => format!("{:x}", Sha256::digest(tar)),
                "sha-224" => format!("{:x}", Sha224::digest(tar)),
                _ => format!("{:x}", Md5::digest(tar)),
            };
            // Some uploaders wrote the digest as a number, with no leading zeros.
            if !actual
                .trim_start_matches('0')
                .eq_ignore_ascii_case(expected.trim_start_matches('0'))
            {
                return Err(super::checksum_mismatch(expected, &actual));
            }
        }
        match self.size.filter(|size| *size != tar.len()) {
            Some(size) => Err(error!("its size is {} bytes, and the index says {size}", tar.len())
                .help("try again, and tell the repository's owner if it stays so")),
            None => Ok(()),
        }
    }
}

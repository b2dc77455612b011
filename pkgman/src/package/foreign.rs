//! Packages with no manifest, laid out like ours: each library goes where its name says.

use std::collections::HashSet;

use stklos_core::project::Origin;

use super::scheme::{Outline, fields, library_name, select};
use super::snow::{self, METADATA_FILE, Snowball};
use super::tree::{File, Tree, beside, inner_path};
use super::{Candidate, Offer, keywords};
use crate::compiler;
use crate::error::{Result, error};
use crate::library::LibraryName;

/// A package that has no `stklos.toml`: a snowball, or a folder of libraries.
pub struct ForeignPackage {
    pub candidate: Candidate,
    /// Each library with its file.
    libraries: Vec<(LibraryName, String)>,
    /// Other files, each with its new place.
    others: Vec<(String, String)>,
}

impl ForeignPackage {
    /// A snowball, or else whatever libraries `tree` has, under the given name.
    pub fn inspect(tree: &Tree, name: &str, origin: Origin) -> Result<ForeignPackage> {
        let metadata = tree.get(METADATA_FILE).map(|file| &file.bytes);
        if let Some(Err(cause)) = metadata.map(|bytes| stklos_core::source::decode(bytes)) {
            return Err(error!("cannot read its {METADATA_FILE}: {cause}"));
        }
        let forms = metadata.map(|bytes| compiler::read(bytes).0);
        let Some(package) = forms.iter().find_map(|forms| fields(forms, "package").next()) else {
            return ForeignPackage::of_loose_libraries(tree, name, origin);
        };
        let snowball = Snowball::read(package, &|_| true).map_err(|it| it.within(METADATA_FILE))?;
        let candidate = snowball.candidate(origin);
        let libraries = snowball.libraries.into_iter().map(|(offer, path)| {
            let path = library_file(tree, &offer.library, path);
            (offer.library, path)
        });
        let data = snowball.data_files.into_iter().map(|(from, to)| (from, format!("lib/{to}")));
        let programs =
            snowball.programs.into_iter().map(|(to, from)| (from, format!("bin/{to}.scm")));
        Ok(ForeignPackage {
            candidate,
            libraries: libraries.filter(|(library, _)| !library.is_built_in()).collect(),
            others: data.chain(programs).collect(),
        })
    }

    fn of_loose_libraries(tree: &Tree, name: &str, origin: Origin) -> Result<ForeignPackage> {
        let mut found: Vec<(Offer, String)> = Vec::new();
        let is_source =
            |path: &str| LibraryName::of_file(path).is_some() && !is_test_or_example(path);
        for (path, file) in tree.files().filter(|(path, _)| is_source(path)) {
            let (forms, _) = compiler::read(&file.bytes);
            let forms = select(&forms, &|_| false);
            let definitions =
                ["define-library", "define-module"].map(|it| fields(forms.clone(), it));
            for (name, body) in definitions.into_iter().flatten().flat_map(<[_]>::split_first) {
                let library = library_name(name).map_err(|error| error.within(path))?;
                let imports = snow::imports(body, "import", &HashSet::new(), &|_| true)?;
                found.push((Offer { library, imports }, path.to_owned()));
            }
        }
        found.retain(|(offer, _)| !offer.library.is_built_in());
        // Of two files for one library, the one at its proper place is the real one.
        found.sort_by_key(|(offer, path)| {
            let library = offer.library.clone();
            (library.package_name() != name, proper_root(&library, path).is_none(), library)
        });
        let mut seen = HashSet::new();
        found.retain(|(offer, _)| seen.insert(offer.library.clone()));
        if found.is_empty() {
            return Err(error!("it has no stklos.toml, no {METADATA_FILE} and no library"));
        }
        let libraries = found.iter().map(|(it, path)| (it.library.clone(), path.clone())).collect();
        let offers = found.into_iter().map(|(offer, _)| offer).collect();
        let candidate = Candidate::new(name, snow::NO_VERSION, origin).with_offers(offers);
        Ok(ForeignPackage { candidate, libraries, others: Vec::new() })
    }

    /// The folder in which all the libraries already are where their names say, if there is one.
    pub fn library_root(&self) -> Option<&str> {
        let mut roots = self.libraries.iter().map(|(library, path)| proper_root(library, path));
        let first = roots.next()??;
        roots.all(|root| root == Some(first)).then_some(first)
    }

    /// The package as the store keeps it.
    pub fn arrange(&self, tree: &Tree) -> Result<Tree> {
        let file = |path: &str| -> Result<File> {
            let file = inner_path(path).and_then(|path| tree.get(&path).cloned());
            file.ok_or_else(|| error!("it lacks its file `{path}`"))
        };
        let mut arranged = Tree::default();
        let (mut pending, mut libraries) = (Vec::new(), Vec::new());
        for (library, path) in &self.libraries {
            let suffix = if path.ends_with(".stk") { "stk" } else { "sld" };
            let place = format!("lib/{}", library.file(suffix));
            pending.push((path.clone(), place.clone()));
            libraries.push((library.clone(), place));
        }
        for (from, to) in &self.others {
            match to.starts_with("bin/") {
                true => pending.push((from.clone(), to.clone())),
                false => arranged.insert(to, file(from)?)?,
            }
        }
        // The metadata does not list included files, so they are found by reading. Each keeps its
        // place relative to the file that includes it.
        let mut placed = HashSet::new();
        let mut pending: Vec<_> = pending.into_iter().map(|it| (it.clone(), it)).collect();
        while let Some((place, top)) = pending.pop() {
            let source = file(&place.0)?;
            for include in Outline::of(&source.bytes).includes {
                // Some implementations look beside the library, so some packages count on it.
                let existing = [&place, &top].into_iter().find_map(|(from, to)| {
                    let from = beside(from, &include).filter(|from| tree.get(from).is_some())?;
                    Some((from, beside(to, &include)?))
                });
                let new = existing.filter(|place| placed.insert(place.clone()));
                pending.extend(new.map(|place| (place, top.clone())));
            }
            arranged.insert(&place.1, source)?;
        }
        for (path, text) in keywords::respelt(&arranged, &libraries) {
            arranged.set_text(&path, text);
        }
        let is_notice = |path: &str| {
            let path = path.to_ascii_lowercase();
            ["readme", "licen", "copying", METADATA_FILE].iter().any(|it| path.starts_with(it))
        };
        for (path, file) in tree.files().filter(|(path, _)| is_notice(path)) {
            arranged.insert(path, file.clone())?;
        }
        Ok(arranged)
    }
}

/// The file of a library. In a git repository it need not be at the `path` that the entry gives,
/// which is its place in the snowball from which the entry was made.
fn library_file(tree: &Tree, library: &LibraryName, path: String) -> String {
    if tree.get(&path).is_some() {
        return path;
    }
    let sources = tree.files().filter(|(other, _)| LibraryName::of_file(other).is_some());
    let definitions =
        sources.filter(|(_, file)| Outline::of(&file.bytes).defines.contains(library));
    let best =
        definitions.min_by_key(|(other, _)| (proper_root(library, other).is_none(), other.len()));
    best.map_or(path, |(other, _)| other.to_owned())
}

/// Whether the file is a test, an example or hidden, and so not one of the package's libraries.
pub(super) fn is_test_or_example(path: &str) -> bool {
    let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
    let top = stem.split('/').next().unwrap_or_default();
    ["test", "tests", "example", "examples"].contains(&top)
        || top.starts_with('.')
        || ["-test", "-tests", "/test", "/tests"].iter().any(|end| stem.ends_with(end))
}

fn proper_root<'a>(library: &LibraryName, path: &'a str) -> Option<&'a str> {
    match path.strip_suffix(&library.file(path.rsplit_once('.')?.1))? {
        "" => Some("."),
        root => root.strip_suffix('/'),
    }
}

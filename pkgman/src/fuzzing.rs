//! What the targets in `fuzz/` try of this crate's parsers. Each function takes any input, writes no
//! file, and panics only on a fault of ours.

use std::path::Path;

use stklos_core::project::{Origin, stays_inside};

use crate::location::Location;
use crate::manifest_text::ManifestText;
use crate::package::foreign::ForeignPackage;
use crate::package::scheme::fields;
use crate::package::signature::Signature;
use crate::package::tree::{File, Tree};
use crate::package::{archive, libraries_among};
use crate::registry::index::{self, PackageIndex};
use crate::{compiler, journal};

/// What is unpacked can be packed again, and gives the same files.
pub fn archive(bytes: Vec<u8>) {
    let Ok(tree) = archive::decompress(bytes).and_then(|tar| archive::unpack(&tar)) else { return };
    assert_inside(&tree);
    let again = archive::pack(&tree, "top").and_then(archive::decompress);
    assert!(again.and_then(|tar| archive::unpack(&tar)).unwrap().files().eq(tree.files()));
}

/// The files of a snowball or of a folder of libraries get places within the package.
pub fn foreign_package<'a>(files: impl Iterator<Item = (&'a str, &'a [u8])>) {
    let mut tree = Tree::default();
    for (path, bytes) in files.filter(|(path, _)| stays_inside(path)) {
        let _either_is_fine = tree.insert(path, File { bytes: bytes.to_vec(), executable: false });
    }
    let _either_is_fine = libraries_among(tree.files(), Path::new("lib"));
    let package = ForeignPackage::inspect(&tree, "fuzzed", Origin::Path(String::new()));
    if let Ok(arranged) = package.and_then(|package| package.arrange(&tree)) {
        assert_inside(&arranged);
    }
}

fn assert_inside(tree: &Tree) {
    tree.files().for_each(|(path, _)| assert!(stays_inside(path), "{path:?} is outside"));
}

/// Verifies each signature of a snow index.
pub fn signatures(index: &[u8]) {
    for index in compiler::read(index).0 {
        for package in fields(index.children(), "package") {
            let _either_is_fine = Signature::read(package, index.children()).map(|it| it.verify());
        }
    }
}

/// Reads the file that lists a package's versions in one of our registries.
pub fn registry_index(bytes: &[u8]) {
    let location = Location::Local("index.json".into());
    let Ok(PackageIndex { name, versions, .. }) = index::decode(bytes, &location) else { return };
    for release in versions {
        let _either_is_fine = release.candidate(&name, &Origin::Registry(String::new()));
    }
}

/// Reads a journal and writes its steps again. None of them is carried out.
pub fn journal(bytes: &[u8]) {
    let folder = Path::new("/fuzzed");
    let steps = journal::decode(folder, bytes);
    let _written = journal::encode(folder, &steps);
}

/// The text of a valid manifest after `add NAME@1`, `add --dev` with a registry, and `remove`.
pub fn edited_manifests(path: &Path, name: &str) -> [String; 3] {
    let edited = |edit: &dyn Fn(&mut ManifestText)| {
        let mut manifest = ManifestText::read(path.to_owned()).unwrap();
        edit(&mut manifest);
        manifest.text()
    };
    [
        edited(&|it| it.set(name, "1".into(), false)),
        edited(&|it| {
            it.set(name, "1".into(), true);
            it.set_registries(name, &["../registry".to_owned()], true);
        }),
        edited(&|it| it.remove(name)),
    ]
}

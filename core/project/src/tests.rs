//! Manifests, locks and discovery, on small projects.

use std::fs;

use stklos_syntax::source::FileId;

use crate::*;

const HEAD: &str = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n";

/// Each complaint, with the text that it points at.
fn complaints(text: &str) -> Vec<String> {
    let (_, diagnostics) = Manifest::parse(FileId::NONE, text);
    diagnostics.iter().map(|it| format!("{}: {}", &text[it.span.range()], it.message)).collect()
}

#[test]
fn manifest_errors_point_at_their_cause() {
    for (rest, expected) in [
        ("lib = \"../x\"", "\"../x\": `../x` is not a folder inside the package"),
        ("colon-keywords = 0", "0: `colon-keywords` must be `true` or `false`"),
        ("colour = 1", "colour: unknown key `colour`"),
        ("[dependencies]\na = \"one\"", "\"one\": `one` is not a range of versions"),
        ("[dependencies]\n\"../a\" = \"1\"", "\"../a\": `../a` is not a package name"),
        ("[dependencies]\na = { tag = \"v\" }", "tag: `tag` needs `git`"),
        ("[dependencies]\na = { git = \"g\", path = \"p\" }", "path: `path` cannot be used with"),
        ("[dependencies]\na = { snow = \"a b\" }", "\"a b\": `a b` is not a library name"),
        ("[dependencies]\na = \"1\"\n[dev-dependencies]\na = \"1\"", "a: `a` is in both"),
        ("[dependencies\na = 1", ": invalid TOML"),
    ] {
        let found = complaints(&format!("{HEAD}{rest}"));
        assert!(found.len() == 1 && found[0].starts_with(expected), "{rest}: {found:?}");
    }
    assert_eq!(complaints("[package]\nname = \"a\""), ["package: `[package]` needs a `version`"]);
}

#[test]
fn lint_settings_are_carried() {
    let (manifest, _) = Manifest::parse(FileId::NONE, &format!("{HEAD}[lint]\nunused = \"deny\""));
    assert_eq!(manifest.lint[0].name, "unused");
    assert_eq!(manifest.lint[0].value, SettingValue::String("deny".to_owned()));
}

#[test]
fn versions_that_are_not_semver_have_an_order() {
    let rising = ["SLIB-3b5", "SLIB-3b5-1", "0.7.3", "0.7.3.2", "0.7.3.10", "0.9", "0.10", "17.09"];
    for pair in rising.windows(2) {
        assert!(comparable_version(pair[0]) < comparable_version(pair[1]), "{pair:?}");
    }
}

fn locked(name: &str, dependencies: &[&str]) -> LockedPackage {
    LockedPackage {
        name: name.to_owned(),
        version: "1.2.0".to_owned(),
        origin: Origin::Registry("../\"registry\"".to_owned()),
        archive: None,
        checksum: Some(name.repeat(64)),
        lib: "lib".to_owned(),
        colon_keywords: false,
        libraries: vec![format!("({name})")],
        dependencies: dependencies.iter().map(|name| name.to_string()).collect(),
        requested: None,
    }
}

#[test]
fn a_lock_reads_back_and_a_newer_one_is_refused() {
    let reference = GitReference::Tag("v1".to_owned());
    let origin = Origin::Git { url: "u".to_owned(), reference, commit: "0".repeat(40) };
    let lock =
        Lock { packages: vec![locked("a", &["b"]), LockedPackage { origin, ..locked("b", &[]) }] };
    assert_eq!(Lock::parse(FileId::NONE, &lock.to_string()), Ok(lock));
    let errors = Lock::parse(FileId::NONE, "format = 2").unwrap_err();
    assert_eq!(errors[0].message, "this lock has format 2, and this toolchain reads 1");
}

#[test]
fn discovery_orders_folders_and_finds_what_is_missing() {
    let temporary = tempfile::tempdir().unwrap();
    let top = temporary.path();
    let (root, store) = (top.join("app"), Store::new(&top.join("conf")));
    let lock = Lock { packages: vec![locked("a", &["b"]), locked("b", &[]), locked("c", &[])] };
    fs::create_dir_all(&root).unwrap();
    fs::create_dir_all(store.package_folder(&root, &lock.packages[0])).unwrap();
    fs::write(root.join(MANIFEST_FILE), format!("{HEAD}[dependencies]\na = \"1\"")).unwrap();
    fs::write(root.join(LOCK_FILE), lock.to_string()).unwrap();
    fs::write(store.user_lock(), Lock { packages: vec![locked("d", &[])] }.to_string()).unwrap();
    let surroundings = Surroundings {
        configuration_folder: Some(top.join("conf")),
        current_folder: top.to_owned(),
        load_path: vec!["env".into()],
    };
    let discover = || surroundings.discover(Path::new("app/bin"), &["i".into()], &["z".into()]);
    assert_eq!(discover().project.unwrap().missing[0].name, "a");

    fs::create_dir_all(store.package_folder(&root, &lock.packages[1])).unwrap();
    let found = discover();
    let label = |folder: &LibraryFolder| {
        let path = folder.sources.strip_prefix(top).unwrap();
        folder.package.clone().unwrap_or(path.display().to_string())
    };
    let labels: Vec<String> = found.search_path.folders().map(label).collect();
    assert_eq!(labels, ["i", "app/lib", "a", "b", "app", "env", "", "d", "z"]);
    assert_eq!(found.project.unwrap().missing, []);
    assert_eq!(found.diagnostics, []);
}

#[test]
fn a_manifest_may_be_in_utf16() {
    let folder = tempfile::tempdir().unwrap();
    let encoding = stklos_syntax::source::Encoding::Utf16 { is_big_endian: false, is_marked: true };
    let bytes = encoding.encode("[package]\r\nname = 'a'\r\nversion = '1.0.0'");
    std::fs::write(folder.path().join(MANIFEST_FILE), bytes).unwrap();
    let (manifest, diagnostics) = Manifest::read(folder.path()).unwrap();
    assert_eq!((manifest.name.as_str(), diagnostics), ("a", vec![]));
}

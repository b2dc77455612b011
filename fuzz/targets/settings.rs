//! The files that describe a project are read or refused, a lock reads back as it was written, and
//! a valid manifest stays valid when it is edited. The first line says what the input is.

#![no_main]

mod common;

use std::path::Path;

use stklos_core::diagnostic::Severity;
use stklos_core::project::{self, Lock, Manifest, ManifestFile, Surroundings};
use stklos_core::source::{FileId, Source};
use stklos_language_server::format::{self, Settings};
use stklos_language_server::{Options, Workspace};
use stklos_pkgman::{Target, fuzzing};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match common::headed(bytes) {
        Some(("manifest", manifest)) => check_manifest(manifest),
        Some(("workspace", manifests)) => check_workspace(manifests),
        Some(("lock", lock)) => check_lock(&common::decoded(FileId::NONE, lock)),
        Some(("editorconfig", text)) => {
            check_formatting(&common::write("styled/.editorconfig", text));
        }
        Some(("argument", text)) => {
            let text = String::from_utf8_lossy(text);
            project::comparable_version(&text);
            let _either_is_fine = text.parse::<Target>().map(|target| target.to_string());
        }
        _ => {}
    }
});

fn check_manifest(bytes: &[u8]) {
    let path = common::write("project/stklos.toml", bytes);
    let ManifestFile { manifest, diagnostics, has_package, .. } =
        ManifestFile::read(path.parent().unwrap()).unwrap();
    common::check_diagnostics(&common::decoded(FileId::of(&path), bytes), &diagnostics);
    if diagnostics.iter().any(|it| it.severity == Severity::Error) {
        return;
    }
    check_formatting(&path);
    check_lint_settings(&path);
    if !has_package {
        return;
    }
    let name = manifest.dependencies.first().map_or("added", |it| &it.name);
    let [added, added_for_development, removed] = fuzzing::edited_manifests(&path, name);
    for (text, expected) in
        [(added, Some(false)), (added_for_development, Some(true)), (removed, None)]
    {
        let (edited, diagnostics) = Manifest::parse(FileId::NONE, &text);
        assert!(diagnostics.iter().all(|it| it.severity != Severity::Error), "{text}");
        let found = edited.dependencies.iter().find(|it| it.name == name);
        assert_eq!(found.map(|it| it.development), expected, "{text}");
    }
}

/// The parts are the manifests of the root and of two members.
fn check_workspace(bytes: &[u8]) {
    let manifests = common::parts(bytes).chain(std::iter::repeat(&b""[..]));
    for (folder, manifest) in ["root", "root/parts/a", "root/b"].into_iter().zip(manifests) {
        common::write(&format!("{folder}/stklos.toml"), manifest);
    }
    let Some(workspace) = project::Workspace::at(&common::folder().join("root")) else { return };
    let (members, diagnostics) = workspace.members();
    for diagnostic in diagnostics {
        diagnostic.render(&|file| Source::read_lossy(file.path()), false);
    }
    for member in members {
        assert!(member.folder.starts_with(common::folder()), "{:?} is outside", member.folder);
        workspace.dependencies_of(&member.folder, member.manifest());
    }
}

fn check_lock(source: &Source) {
    match Lock::parse(source.file, &source.text) {
        Ok(lock) => assert_eq!(Lock::parse(source.file, &lock.to_string()), Ok(lock)),
        Err(diagnostics) => common::check_diagnostics(source, &diagnostics),
    }
}

/// Formats a program in the style of the folder that has these settings.
fn check_formatting(settings_file: &Path) {
    let Ok(settings) = Settings::for_file(&settings_file.with_file_name("lib/é-1.stk")) else {
        return;
    };
    let formatted = |text: &str| {
        let edits = format::format_document(&Source::new(FileId::NONE, text), &settings);
        format::apply(text, &edits.unwrap())
    };
    let once = formatted("(define (f x)\n\t(with-lock x y\n(let ((y 1))\n(g x \ny))))");
    assert_eq!(formatted(&once), once);
}

fn check_lint_settings(manifest: &Path) {
    let current_folder = manifest.parent().unwrap().to_owned();
    let surroundings =
        Surroundings { configuration_folder: None, current_folder, load_path: vec![] };
    let mut workspace = Workspace::new(Options { surroundings, ..Options::default() });
    workspace.fail_level(FileId::of(&manifest.with_file_name("main.stk")));
}

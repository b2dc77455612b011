//! The limits of the files that a project holds besides its source.

use std::fs;
use std::path::Path;
use std::process::Command;

const PACKAGE: &str = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n";

/// The status and all the output of a shell command in a folder of these files and a `main.stk`. It
/// gets 2 GB of memory and a minute.
fn run(files: &[(&str, &str)], command: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files.iter().chain([&("main.stk", "(display 1)\n")]) {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let output = Command::new("sh")
        .args([
            "-c",
            &format!("ulimit -v 2000000; ulimit -t 60; PATH=$0:$PATH; exec 2>&1; {command}"),
        ])
        .arg(Path::new(env!("CARGO_BIN_EXE_stklos")).parent().unwrap())
        .current_dir(&folder)
        .env("STKLOS_CONFDIR", folder.path().join(".configuration"))
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stdout).into_owned())
}

#[track_caller]
fn refuses(files: &[(&str, &str)], command: &str, reason: &str) {
    let (status, printed) = run(files, command);
    assert!(
        matches!(status, Some(1 | 2 | 70)) && printed.contains(reason),
        "{status:?}: {printed}"
    );
}

#[test]
fn a_manifest_and_a_lock_have_a_largest_size() {
    let (large, reason) = ("#".repeat((4 << 20) + 1), "this file is over the limit of 4 MiB");
    refuses(&[("stklos.toml", &large)], "stklos-pkg tree --offline", reason);
    let files = [("stklos.toml", PACKAGE), ("stklos.lock", &large)];
    refuses(&files, "stklos-pkg tree --offline", reason);
}

#[test]
fn a_long_list_with_a_long_name_fits_in_memory() {
    let manifest = format!("{PACKAGE}{} = [{}]", "k".repeat(200_000), "1,".repeat(20_000));
    assert_eq!(run(&[("stklos.toml", &manifest)], "stklos -f main.stk").0, Some(0));
}

#[test]
fn only_so_many_warnings_about_a_manifest_are_shown_and_they_hide_no_error() {
    let keys: String = (0..500).map(|n| format!("k{n} = \"1\"\n")).collect();
    for (rest, warning) in [("", "unknown key"), ("[dependencies]\n", "is not installed")] {
        let manifest = format!("{PACKAGE}{rest}{keys}");
        let (_, printed) = run(&[("stklos.toml", &manifest)], "stklos -f main.stk");
        assert_eq!(printed.matches(warning).count(), 100);
    }
    let manifest = format!("{PACKAGE}{keys}lib = 1");
    refuses(&[("stklos.toml", &manifest)], "stklos-pkg tree --offline", "`lib` must be a string");
}

#[test]
fn a_pattern_of_members_looks_at_a_most_folders() {
    let workspace = |pattern: String| format!("[workspace]\nmembers = [\"{pattern}\"]");
    let (root, member) = (workspace("**/a/".repeat(14) + "b"), "a/".repeat(40) + "b/stklos.toml");
    let (status, printed) = run(&[("stklos.toml", &root), (&member, PACKAGE)], "stklos-pkg tree");
    assert_eq!((status, printed.trim()), (Some(0), "app 1.0.0"));

    let circle = "for n in $(seq 50); do ln -s . $n; done; stklos-pkg tree --offline";
    let root = workspace("*/".repeat(30) + "b");
    refuses(&[("stklos.toml", &root)], circle, "this pattern looks at more than 100000 folders");
}

#[test]
fn an_editorconfig_has_a_largest_size_and_a_longest_pattern() {
    let nested = |depth| format!("[{}{}]\nindent_size = 4", "{,".repeat(depth), "}".repeat(depth));
    assert_eq!(run(&[(".editorconfig", &nested(341))], "stklos-lsp fmt"), (Some(0), String::new()));
    refuses(&[(".editorconfig", &nested(50_000))], "stklos-lsp fmt", "over 1024 characters");
    let large = "#".repeat((1 << 20) + 1);
    refuses(&[(".editorconfig", &large)], "stklos-lsp fmt", "over the limit of 1 MiB");
}

#[test]
fn a_journal_has_a_largest_size() {
    let command = "truncate -s 3G .tmp-stklos-committed; stklos-pkg install --offline";
    refuses(&[("stklos.toml", PACKAGE)], command, "over the limit of 64 MiB");
}

#[test]
fn a_bundle_with_a_huge_index_is_damaged() {
    let trailer = "\0".repeat(16) + "\0OSTKB\n\x01";
    let command = "stklos-compile --standalone -o tool main.stk && truncate -s 3G tool \
                   && cat trailer >>tool && ./tool";
    refuses(&[("trailer", &trailer)], command, "damaged or cut short");
}

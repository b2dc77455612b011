//! `stklos-lsp check` and `explain`.

use std::fs;

use serde_json::{Value, json};
use stklos_core::source::Encoding;

use crate::Folder;

const UNUSED: &str = "(import (srfi 1))\n(display 1)\n";
const FIXED: &str = "(display 1)\n";
const WARNING: &str = ":1:9: warning[unused-import]: nothing from `(srfi 1)` is used\n";
const PACKAGE: &str = "[package]\nname = \"a\"\nversion = \"1.0.0\"\n";

fn printed(folder: &Folder, format: &str) -> String {
    let (status, output, _) = folder.run("check", &["--format", format]);
    assert_eq!(status, 1);
    output
}

#[test]
fn an_import_that_fails_in_another_file_is_reported_once() {
    let folder = Folder::with(&[
        ("inner.sld", "(define-library (inner) (import (no such)))"),
        ("outer.sld", "(define-library (outer) (import (inner)))"),
        ("importer.stk", "(import (outer))"),
        ("loader.stk", "(load \"importer\")"),
    ]);
    let cause = "cannot find the library `(no such)`";
    for (checked, place, what) in [
        (".", "inner.sld:1:33", ""),
        ("importer.stk", "importer.stk:1:9", "cannot import `(outer)`: "),
        ("loader.stk", "loader.stk:1:7", "cannot load \"importer\": "),
    ] {
        let (status, output, _) = folder.run("check", &["--format", "short", checked]);
        assert_eq!((status, output.lines().count()), (1, 1), "{output}");
        let expected = format!("{place}: error[unknown-library]: {what}{cause}");
        assert!(output.starts_with(&expected), "{output}");
    }
}

#[test]
fn snow_metadata_is_not_taken_for_code() {
    let folder = Folder::with(&[
        ("package.scm", "(package (version \"1.0\") (library (name (a b))))"),
        ("repo.scm", "(repository (package (name (a b))))"),
    ]);
    assert_eq!(folder.check(&[]), (0, String::new(), String::new()));
    let (status, output, _) = Folder::with(&[("main.scm", "(package 1) (newline)")]).check(&[]);
    assert!(status == 1 && output.contains("`package` is not defined"), "{output}");
}

#[test]
fn findings_come_in_order_and_ignored_files_are_passed_over() {
    let folder = Folder::with(&[
        ("b.stk", UNUSED),
        ("a/z.scm", UNUSED),
        ("out/c.stk", "("),
        (".gitignore", "out"),
    ]);
    assert_eq!(folder.check(&[]), (1, format!("a/z.scm{WARNING}b.stk{WARNING}"), String::new()));
    let (status, _, errors) = folder.check(&["b.stk", "absent.stk"]);
    assert!(status == 2 && errors.starts_with("error: cannot read absent.stk"), "{errors}");
}

#[test]
fn the_human_format_quotes_the_source() {
    let text = "(define (area width height) (* width height))\n(display (area 3))\n";
    let (status, output, errors) = Folder::with(&[("main.stk", text)]).run("check", &[]);
    assert_eq!((status, &*errors), (1, "1 error\n"));
    assert!(
        include_str!("../../docs/linting.md").contains(&format!("text\n{}\n```", output.trim()))
    );
}

#[test]
fn json_counts_characters_from_one() {
    let folder = Folder::with(&[("a.stk", "\n'λ (dispaly)")]);
    let expected = json!([{
        "file": "a.stk", "line": 2, "column": 5, "end_line": 2, "end_column": 12,
        "severity": "error", "code": "unbound-name", "message": "`dispaly` is not defined",
        "help": "did you mean `display`?",
    }]);
    assert_eq!(printed(&folder, "json").parse::<Value>().unwrap(), expected);
    let clean = Folder::with(&[("a.stk", FIXED)]).run("check", &["--format", "json"]);
    assert_eq!(clean, (0, "[]\n".into(), String::new()));
}

#[test]
fn names_stay_text_in_annotations_and_on_a_terminal() {
    let folder = Folder::with(&[("a,b:c.stk", "|100%\\n::error::\\x1b;|")]);
    let annotation = "::error file=a%2Cb%3Ac.stk,line=1,endLine=1,col=1,endColumn=23,\
                      title=unbound-name::`100%25%0A::error::␛` is not defined\n";
    assert_eq!(printed(&folder, "github"), annotation);
    let line = "a,b:c.stk:1:1: error[unbound-name]: `100%␊::error::␛` is not defined\n";
    assert_eq!(printed(&folder, "short"), line);
}

#[test]
fn annotations_and_sarif_name_files_from_the_root_of_the_repository() {
    // The folder with `.git`, the job's workspace, and the path that results.
    for (repository, workspace, path) in [
        (Some("top"), None, "sub/a.stk"),
        (Some("top"), Some(""), "sub/a.stk"),
        (None, Some("top"), "sub/a.stk"),
        (Some("top"), Some("elsewhere"), "sub/a.stk"),
        (Some(""), Some(""), "top/sub/a.stk"),
    ] {
        let folder = Folder::with(&[("top/sub/a.stk", "(zork)"), ("elsewhere/b", "")]);
        if let Some(root) = repository {
            std::fs::create_dir(folder.path(root).join(".git")).unwrap();
        }
        for (format, expected) in
            [("github", format!("file={path},")), ("sarif", format!("{path:?}"))]
        {
            let mut command = folder.command();
            command.current_dir(folder.path("top/sub")).args(["check", "--format", format]);
            command.envs(workspace.map(|name| ("GITHUB_WORKSPACE", folder.path(name))));
            let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
            assert!(output.contains(&expected), "{output}");
        }
    }
}

#[test]
fn sarif_ties_results_to_rules_places_and_fixes() {
    let folder = Folder::with(&[("my file.stk", UNUSED)]);
    let log: Value = printed(&folder, "sarif").parse().unwrap();
    let (run, result) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
    assert_eq!(
        [&log["version"], &rule["id"], &result["level"]],
        ["2.1.0", "unused-import", "warning"]
    );
    let place = json!({
        "artifactLocation": {"uri": "my%20file.stk"},
        "region": {"startLine": 1, "startColumn": 9, "endLine": 1, "endColumn": 17},
    });
    assert_eq!(result["locations"][0]["physicalLocation"], place);
    let removed = &result["fixes"][0]["artifactChanges"][0]["replacements"][0]["deletedRegion"];
    assert_eq!(*removed, json!({"startLine": 1, "startColumn": 1, "endLine": 2, "endColumn": 1}));
}

#[test]
fn flags_override_the_manifest() {
    let manifest = format!("{PACKAGE}[lint]\nfail-level = \"error\"\n");
    let folder = Folder::with(&[("a.stk", UNUSED), ("stklos.toml", &manifest)]);
    assert_eq!(folder.check(&[]), (0, format!("a.stk{WARNING}"), String::new()));
    assert_eq!(folder.check(&["--fail-level", "warning"]).0, 1);
    assert_eq!(folder.check(&["--deny", "unused-value,unused-import"]).0, 1);
    assert_eq!(folder.check(&["--deny", "unused-import", "--fail-level", "never"]).0, 0);
    assert_eq!(folder.check(&["--allow", "unused-import"]).1, "");
    let (status, _, errors) = folder.check(&["--allow", "unused-imports"]);
    assert!(status == 2 && errors.contains("did you mean `unused-import`?"), "{errors}");
    fs::write(folder.path("stklos.toml"), format!("{PACKAGE}[lint]\nzzz = \"warn\"\n")).unwrap();
    let (status, output, _) = folder.check(&[]);
    assert!(status == 2 && output.starts_with("stklos.toml:5:1: error[lint-settings]"), "{output}");
}

#[test]
fn the_load_path() {
    let library = "(define-library (far))";
    let folder = Folder::with(&[("a.stk", "(import (far))"), ("else/far.sld", library)]);
    assert!(folder.check(&["a.stk"]).1.contains("unknown-library"));
    assert_eq!(["-I", "-A"].map(|flag| folder.check(&[flag, "else", "a.stk"]).0), [0, 0]);
}

#[test]
fn standard_input() {
    let folder = Folder::with(&[("input", UNUSED), ("a.stk", "(")]);
    assert_eq!(folder.check(&["-"]).1, format!("<stdin>{WARNING}"));
    assert_eq!(folder.check(&["--stdin-filename", "a.stk"]).1, format!("a.stk{WARNING}"));
    let fixed = folder.check(&["--fix", "--stdin-filename", "a.stk"]);
    assert_eq!((fixed, folder.read("a.stk")), ((0, FIXED.into(), String::new()), "(".into()));
    assert_eq!(folder.check(&["-", "a.stk"]).0, 2);
}

#[test]
fn fixing_keeps_the_encoding_and_reports_the_rest() {
    let folder = Folder::with(&[("b.stk", "(import (srfi 27))\n(car)\n")]);
    let encoded = |text: &str| {
        Encoding::Utf16 { is_big_endian: false, is_marked: true }
            .encode(&text.replace('\n', "\r\n"))
    };
    fs::write(folder.path("a.stk"), encoded(UNUSED)).unwrap();
    let left = "b.stk:1:1: error[wrong-argument-count]: `car` takes 1 argument, but is given 0\n";
    assert_eq!(folder.check(&["--fix"]), (1, left.into(), "fixed a.stk\nfixed b.stk\n".into()));
    assert_eq!(fs::read(folder.path("a.stk")).unwrap(), encoded(FIXED));
}

#[test]
fn a_file_that_cannot_be_fixed_keeps_its_findings() {
    let folder = Folder::with(&[("a.stk", UNUSED)]);
    let mut permissions = fs::metadata(folder.path("a.stk")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(folder.path("a.stk"), permissions).unwrap();
    let refusal = "error: cannot write `a.stk`: it is read-only\n";
    assert_eq!(folder.check(&["--fix"]), (2, format!("a.stk{WARNING}"), refusal.into()));
}

#[test]
fn explain() {
    let folder = Folder::with(&[]);
    assert!(folder.run("explain", &["unused-import"]).1.starts_with("### unused-import\n"));
    assert!(folder.run("explain", &[]).1.starts_with("syntax-error            deny   The text"));
    for code in ["manifest", "lock", "missing-dependency", "lint-settings", "open-twice"] {
        assert!(folder.run("explain", &[code]).1.starts_with(&format!("### {code}\n")));
    }
    let refusal = "error: no rule is named `zzz`; `stklos-lsp explain` lists the rules\n";
    assert_eq!(folder.run("explain", &["zzz"]), (2, String::new(), refusal.into()));
}

/// An allocator that takes 1 GiB of addresses at once leaves no room just above that limit.
#[test]
#[cfg(target_os = "linux")]
fn works_under_a_limit_on_addresses() {
    let folder = Folder::with(&[("a.stk", UNUSED)]);
    for mebibytes in (1024..1280).step_by(8) {
        let script = format!("ulimit -v {}; exec \"$0\" check --format short", mebibytes << 10);
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_stklos-lsp")])
            .current_dir(folder.path(""))
            .env("STKLOS_CONFDIR", folder.path("configuration"))
            .output()
            .unwrap();
        let found = String::from_utf8_lossy(&output.stdout);
        assert_eq!(found, format!("a.stk{WARNING}"), "under {mebibytes} MiB");
    }
}

#[test]
fn a_folder_with_nothing_to_check_gets_a_warning() {
    let warning = "warning: there is no Scheme file to check\n";
    assert_eq!(Folder::with(&[("a.txt", "")]).check(&[]), (0, String::new(), warning.into()));
}

//! `stklos-lsp fmt`, as a user runs it.

use std::fs;

use stklos_core::source::Encoding;

use crate::Folder;

const UNTIDY: &str = "(when a\nb)\n";
const TIDY: &str = "(when a\n  b)\n";

#[test]
fn check_prints_a_diff_and_fmt_mends_it() {
    let folder = Folder::with(&[("a.stk", UNTIDY), ("out/b.scm", UNTIDY), (".gitignore", "out")]);
    let diff = "--- a.stk\n+++ a.stk\n@@ -1,2 +1,2 @@\n (when a\n-b)\n+  b)\n";
    assert_eq!(folder.fmt(&["--check"]), (1, diff.into(), String::new()));
    assert_eq!(folder.read("a.stk"), UNTIDY);
    assert_eq!(folder.fmt(&[]), (0, String::new(), String::new()));
    assert_eq!([folder.read("a.stk"), folder.read("out/b.scm")], [TIDY, UNTIDY]);
    assert_eq!(folder.fmt(&["--check"]).0, 0);
}

#[test]
fn faulty_files_are_named_and_left_while_the_rest_are_formatted() {
    let folder = Folder::with(&[("a.stk", "(f\nx"), ("c.stk", UNTIDY)]);
    fs::write(folder.path("b.stk"), b" caf\xe9").unwrap();
    let (status, _, errors) = folder.fmt(&[".", "absent.stk"]);
    assert_eq!(status, 2);
    for part in ["a.stk:1:1", "`a.stk` was not formatted", "0xE9 at line 1, column 5", "absent.stk"]
    {
        assert!(errors.contains(part), "{errors}");
    }
    assert_eq!([folder.read("a.stk"), folder.read("c.stk")], ["(f\nx", TIDY]);
}

#[test]
fn standard_input() {
    let folder = Folder::with(&[("input", UNTIDY), ("wide/.editorconfig", "[*]\nindent_size = 4")]);
    assert_eq!(folder.fmt(&["-"]), (0, TIDY.into(), String::new()));
    assert_eq!(folder.fmt(&["--check", "-"]).0, 1);
    assert_eq!(folder.fmt(&["--stdin-filename", "wide/a.stk"]).1, "(when a\n    b)\n");
    assert_eq!(folder.fmt(&["--stdin-filename", "wide/a.stk", "-"]).1, "(when a\n    b)\n");
    let (status, output, _) = Folder::with(&[("input", "(f\nx")]).fmt(&["-"]);
    assert_eq!((status, output.as_str()), (2, "(f\nx"));
}

#[test]
fn encodings_and_line_ends_are_kept() {
    let folder = Folder::with(&[]);
    for encoding in
        [Encoding::MarkedUtf8, Encoding::Utf16 { is_big_endian: false, is_marked: true }]
    {
        fs::write(folder.path("é a.stk"), encoding.encode("(é\r\nx)")).unwrap();
        assert_eq!(folder.fmt(&[]).0, 0);
        assert_eq!(fs::read(folder.path("é a.stk")).unwrap(), encoding.encode("(é\r\n x)\r\n"));
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(&[("script", UNTIDY), ("locked.stk", UNTIDY)]);
    fs::set_permissions(folder.path("script"), fs::Permissions::from_mode(0o750)).unwrap();
    fs::set_permissions(folder.path("locked.stk"), fs::Permissions::from_mode(0o444)).unwrap();
    symlink("script", folder.path("link.stk")).unwrap();
    let refusal = "error: cannot write `locked.stk`: it is read-only\n";
    assert_eq!(folder.fmt(&[]), (2, String::new(), refusal.into()));
    assert_eq!([folder.read("script"), folder.read("locked.stk")], [TIDY, UNTIDY]);
    assert!(folder.path("link.stk").is_symlink());
    assert_eq!(folder.path("script").metadata().unwrap().permissions().mode() & 0o777, 0o750);
}

#[test]
fn editorconfig() {
    let settings = "[*.stk]\nindent_style = tab\nindent_size = 4\n\
                    insert_final_newline = false\ntrim_trailing_whitespace = false";
    let folder = Folder::with(&[(".editorconfig", settings), ("a.stk", "(when a \n(f b\nc))")]);
    assert_eq!(folder.fmt(&[]).0, 0);
    assert_eq!(folder.read("a.stk"), "(when a \n\t(f b\n\t   c))");
}

#[test]
fn any_editorconfig_that_is_allowed_or_saved() {
    const FOUR: &str = "[*]\nindent_size = 4\n";
    let indent_with = |settings: &[u8]| {
        let folder = Folder::with(&[(".editorconfig", "root = true"), ("in/é1.stk", UNTIDY)]);
        fs::write(folder.path("in/.editorconfig"), settings).unwrap();
        assert_eq!(
            folder.fmt(&[]),
            (0, String::new(), String::new()),
            "{}",
            settings.escape_ascii()
        );
        folder.read("in/é1.stk").replace("(when a\n", "").replace("b)\n", "")
    };
    for encoding in [Encoding::MarkedUtf8, Encoding::Utf16 { is_big_endian: true, is_marked: true }]
    {
        assert_eq!(indent_with(&encoding.encode(FOUR)), "    ");
    }
    for (settings, indent) in [
        ("[*]\r\nindent_size = 4\r\n", "    "),
        ("[*]\rindent_size = 4\r", "    "),
        ("a =\n[*.cs]\nsuffix =\n[]\nindent_size = 3\n[*] ; all\n\tINDENT_SIZE=4", "    "),
        ("[*]\nIndent_Style = TAB\ntab_width = 4", "\t"),
        ("[*]\nindent_size = Tab\ntab_width = 3", "   "),
        ("[*]\ntab_width = 8", "  "),
        ("[*]\nindent_style = 'tab'\nindent_size=\"4\" # wide", "\t"),
        ("[*]\nindent_size = 4\n[*.stk]\nindent_size = UNSET", "  "),
        ("[*]\nindent_size = wide\nindent_style = both\nend_of_line = native", "  "),
        ("[{*.{scm,stk},Makefile}]\nindent_size = 4\n[[]\nindent_size = 3", "    "),
        ("[/**{0..9}.st[!x]]\nindent_size = 4\n[{a]\nindent_size = 3", "    "),
        (
            "[??.stk]\nindent_size = 4\n[???.stk]\nindent_size = 3\n[[!é]1.stk]\nindent_size = 5",
            "    ",
        ),
    ] {
        assert_eq!(indent_with(settings.as_bytes()), indent, "{settings:?}");
    }
}

#[test]
fn a_faulty_editorconfig_is_placed() {
    let faults: [(&[u8], _); 2] =
        [(b"# a\nroot\n[*]", ".editorconfig:2:1"), (b"# \xe9\n", "0xE9 at line 1, column 3")];
    for (settings, place) in faults {
        let folder = Folder::with(&[("a.stk", UNTIDY)]);
        fs::write(folder.path(".editorconfig"), settings).unwrap();
        let (status, _, errors) = folder.fmt(&[]);
        assert!(status == 2 && errors.contains(place), "{errors}");
        assert_eq!(folder.read("a.stk"), UNTIDY);
    }
}

#[test]
fn what_cannot_be_decoded_is_never_lost() {
    let unmarked = Encoding::Utf16 { is_big_endian: false, is_marked: false }.encode(UNTIDY);
    for bytes in [&b"(import (srfi 1))\n(when a\n\"\xe9\")"[..], &unmarked] {
        let folder = Folder::with(&[]);
        fs::write(folder.path("a.stk"), bytes).unwrap();
        for command in [&["fmt"][..], &["check", "--fix"]] {
            let (status, output, errors) = folder.run(command[0], &command[1..]);
            assert!(status != 0 && (output + &errors).contains("cannot read `a.stk`: it is"));
            assert_eq!(fs::read(folder.path("a.stk")).unwrap(), bytes);
            let input = fs::File::open(folder.path("a.stk")).unwrap();
            let output = folder.command().args(command).arg("-").stdin(input).output().unwrap();
            assert_eq!((output.status.code(), &*output.stdout), (Some(2), bytes));
        }
    }
}

#[test]
fn the_manifest() {
    let manifest = |format| format!("[package]\nname = 'a'\nversion = '1.0.0'\n[format]\n{format}");
    let good = manifest("indent = { f = 1, when = 'call' }\nexclude = ['vendor/']");
    let code = "(f a\nb)\n(when a\nb)\n";
    let folder = Folder::with(&[("stklos.toml", &good), ("a.stk", code), ("vendor/b.stk", code)]);
    assert_eq!(folder.fmt(&[]).0, 0);
    assert_eq!(folder.read("a.stk"), "(f a\n  b)\n(when a\n      b)\n");
    assert_eq!(folder.read("vendor/b.stk"), code);

    fs::write(folder.path("stklos.toml"), manifest("indent = { f = 'wide' }")).unwrap();
    let (status, _, errors) = folder.fmt(&[]);
    assert_eq!((status, errors.matches("not a layout for `f`").count()), (2, 1), "{errors}");
    assert!(errors.contains("stklos.toml:5:16"), "{errors}");
}

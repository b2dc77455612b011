//! Names, arguments, variables and input that are not UTF-8.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::desk::{COMPILE, Desk, STKLOS, run};

fn os(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}

/// `None` where the file system takes only UTF-8, as that of macOS does.
fn desk_with_folder(folder: &[u8]) -> Option<Desk> {
    let desk = Desk::with(&[]);
    fs::create_dir(desk.path("").join(os(folder))).ok().map(|()| desk)
}

#[test]
fn every_listed_name_can_be_used() {
    let Some(desk) = desk_with_folder(b"d\xff") else { return };
    let folder = desk.path("").join(os(b"d\xff"));
    let names = [b"\xe9", b"\xe8", "é".as_bytes(), "\u{fffd}".as_bytes(), "\u{10fee9}".as_bytes()];
    for (index, name) in names.into_iter().enumerate() {
        fs::write(folder.join(os(name)), index.to_string()).unwrap();
    }
    let program = r#"
        (import (prefix (srfi 170) posix:))
        (chdir (car (glob "d*")))
        (define names (directory-files (getcwd)))
        (define (contents name) (call-with-input-file name read))
        (define (by-cat name) (read (process-output (run-process "cat" name :output :pipe))))
        (define (by-shell name) (contents (string-append "| cat " name)))
        (define (by-link name)
          (posix:create-symlink name "link")
          (let ((found (contents (posix:read-symlink "link")))) (delete-file "link") found))
        (dolist (way (list contents by-cat by-shell by-link)) (write (sort (map way names) <)))
        (write (equal? names (glob "*")))
        (write (equal? names (sort (posix:directory-files ".") string<?)))
        (delete-file (create-temp-file (car names)))
        (dolist (name names)
          (rename-file name (string-append name "2"))
          (delete-file (string-append name "2")))"#;
    desk.stklos(&["-e", program]).prints(&("(0 1 2 3 4)".repeat(4) + "#t#t"));
    assert_eq!(folder.read_dir().unwrap().count(), 0);
}

#[test]
fn a_program_may_have_any_name() {
    let Some(desk) = desk_with_folder(b"d\xff") else { return };
    let write = |name: &[u8], text| fs::write(desk.path("").join(os(name)), text).unwrap();
    let name = os(b"d\xff/caf\xe9.stk");
    write(
        b"d\xff/one.stk",
        "(define-library (one) (export a) (import (stklos)) (begin (define a 1)))",
    );
    write(b"d\xff/two.stk", "(define b 2)");
    write(b"d\xff/three.stk", "(define c 3)");
    write(
        name.as_bytes(),
        "(import (one)) (include \"two.stk\") (require \"three\")
         (write (list a b c (file-exists? (script-file))))",
    );
    run(desk.command(STKLOS, &[]).arg(name)).prints("(1 2 3 #t)");
    run(desk.command(STKLOS, &["-f"]).arg(name)).prints("(1 2 3 #t)");
    let compiled = os(b"d\xff/caf\xe9.ostk");
    run(desk.command(COMPILE, &["-o"]).arg(compiled).arg(name)).prints("");
    run(desk.command(STKLOS, &[]).arg(compiled)).prints("(1 2 3 #t)");
}

#[test]
fn arguments_and_variables_keep_their_bytes() {
    let program = r#"
        (define-external strdup (:string) :return-type :string)
        (setenv! "COPY" (strdup (getenv "GIVEN")))
        (write-chars (car (argv)))
        (system "printf %s \"$COPY\"")"#;
    let desk = Desk::with(&[("a.stk", program)]);
    let mut command = desk.command(STKLOS, &["a.stk"]);
    let output = command.arg(os(b"a\xff")).env("GIVEN", os(b"\xe9b")).output().unwrap();
    assert_eq!(output.stdout, b"a\xff\xe9b", "{output:?}");
}

#[test]
fn standard_input_is_utf8_or_what_its_mark_says() {
    let desk = Desk::with(&[]);
    let on = |input: &[u8], program: &str| {
        desk.write("input", input);
        desk.shell(&format!("cat input | stklos -e '{program}'"))
    };
    let echo = "(write-string (read-line))";
    on(b"caf\xe9\n", echo).fails(70, "\"*stdin*\": it is not UTF-8: byte 0xE9 at line 1");
    on(b"\xef\xbb\xbfa\n", echo).prints("a");
    on(b"\xff\xfe\xe9\0\n\0", echo).prints("é");
    on(b"\xe9\n", &format!("(port-encoding-set! (current-input-port) \"latin-1\") {echo}"))
        .prints("é");
}

#[test]
fn the_repl_goes_on_after_a_line_that_is_not_text() {
    let desk = Desk::with(&[]);
    desk.write("input", b"1\n\"caf\xe9\"\n2\n\xff\n3 ; \xe9\n4\n");
    let outcome = desk.shell("stklos -i -n -Q < input");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(0), "1\n2\n3\n4\n"), "{outcome:#?}");
    assert_eq!(outcome.stderr.matches("it is not UTF-8").count(), 3, "{outcome:#?}");
    desk.shell("stklos < input").fails(70, "byte 0xE9 at line 2");
}

#[test]
fn a_source_that_is_not_utf8_is_placed_however_it_is_reached() {
    let desk = Desk::with(&[]);
    desk.write("part.stk", b"(define-library (part))\n; caf\xe9\n");
    for program in ["(load \"part\")", "(include \"part.stk\")", "(import (part))"] {
        let cause = "cannot read `part.stk`: it is not UTF-8: byte 0xE9 at line 2, column 6";
        desk.stklos(&["-e", program]).fails(70, cause);
    }
    desk.stklos(&["-e", "(guard (e (#t (display 1))) (load \"part\"))"]).prints("1");
}

//! `stklos-script`, `stklos-config`, `stklos-pp`, `stklos-genlex`, and the reports of `lalr-parser`.

use std::fs;
use std::path::Path;

use crate::desk::{Desk, Outcome, STKLOS};

#[track_caller]
fn fails_at(outcome: &Outcome, message: &str, place: &str) {
    outcome.fails(70, message);
    outcome.fails(70, &format!("--> {place}\n"));
    assert!(!outcome.stderr.contains("internal"), "{outcome:#?}");
}

#[test]
fn a_script_gets_every_argument_and_gives_the_status() {
    let script = "#!/usr/bin/env stklos-script\n(define (main words) (write words) (length words))";
    let desk = Desk::with(&[("echo", script)]);
    let outcome = desk.shell("chmod +x echo && ./echo --help -- -V");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(4), r#"("./echo" "--help" "--" "-V")"#));
    desk.shell("stklos-script absent").fails(70, "absent");
    desk.shell("stklos-script").fails(2, "Usage: stklos-script");
}

#[test]
fn a_link_does_for_a_launcher_and_a_lone_launcher_says_what_it_lacks() {
    let desk = Desk::with(&[]);
    std::os::unix::fs::symlink(STKLOS, desk.path("stklos-config")).unwrap();
    desk.shell("./stklos-config --version").prints("26.0\n");
    let launcher = env!("CARGO_BIN_EXE_stklos-pp");
    std::os::unix::fs::symlink(launcher, desk.path("pp")).unwrap();
    desk.shell("echo '{{+ 1 2}}' | ./pp").prints("3\n");
    desk.shell("cp pp alone && ./alone").fails(127, "stklos-pp cannot run");
}

#[test]
fn config_answers_in_order_and_its_commands_build_a_library() {
    let desk = Desk::with(&[("twice.c", "int twice(int n) { return 2 * n; }")]);
    let programs = fs::canonicalize(Path::new(STKLOS).parent().unwrap()).unwrap();
    let expected = format!("green\n\n{}\n", programs.parent().unwrap().display());
    desk.shell("stklos-config -t --cflags --prefix").prints(&expected);
    desk.shell("stklos-config --size").fails(2, "--size");
    desk.shell(
        r#"$(stklos-config --compile) -c twice.c && library=./twice.$(stklos-config -s) &&
        $(stklos-config --link) -o $library twice.o &&
        stklos -e "(define-external twice (:int) :return-type :int :library-name \"$library\")
                   (display (twice 21))""#,
    )
    .prints("42");
}

#[test]
fn pp_takes_variables_templates_and_a_command() {
    let desk = Desk::with(&[
        ("page", "\u{feff}---\ntitle: Oaks\ntemplate: frame\n---\n{{define n 2}}{{who}}\n"),
        ("frame-prelude.templ", "{{title}} {{n}}: "),
        ("frame-postlude.templ", "end"),
    ]);
    desk.shell("stklos-pp -D 'who: a:b' -Dtitle:Elms page").prints("Oaks 2: a:b\nend");
    desk.shell("stklos-pp -Dwho:me -Dprocess-command:tr '-Dprocess-args: a-z A-Z' -o out <page")
        .prints("");
    assert_eq!(desk.read("out"), b"OAKS 2: ME\nEND");
    desk.shell("stklos-pp -Dwho:me '-Dprocess-command: exit 3' page").fails(70, "with status 3");
    desk.shell("stklos-pp -Dwho:me -Dtemplate:x </dev/null").fails(70, "x-prelude.templ");
    desk.shell("stklos-pp -Dwho=me page").fails(2, "expected a name, `:` and a text");
}

#[test]
fn pp_places_its_errors_and_then_writes_nothing() {
    let desk = Desk::with(&[("outer", "{{Include* \"page\"}}"), ("out", "kept")]);
    for (text, message, place) in [
        ("a: 1\n\né {{car a}}", "car: expected a pair", "page:3:3"),
        ("{{absent}}", "unbound variable: absent", "page:1:1"),
        ("\n {{let 1}}", "`let`", "page:2:2"),
        ("{{If #t}}\n{{If #t}}{{End}}", "{{If}} has no {{End}}", "page:1:1"),
        ("one {{+ 1\n", "error: the text ends between", "page:1:5"),
        ("{{Include \"absent\"}}", "cannot open \"absent\"", "page:1:1"),
    ] {
        desk.write("page", text);
        fails_at(&desk.shell("stklos-pp -o out outer"), message, place);
    }
    assert_eq!(desk.read("out"), b"kept");
}

const SUMS: &str = r#"; Sums.
(require "lalr")
(define-regular-grammar scan (scale) "digit [0-9]" #<<END
[ \n]
{digit}+  (make-lexical-token 'N yyline (* scale (string->number yytext)))
"+"       '+
<<EOF>>   '*eoi*
END
)
(define parse (lalr-parser (N (left: +)) (sum (sum + sum) : (+ $1 $3) (N) : $1)))
(display (parse (make-regular-reader scan (open-input-string "1 + 2\n+ 3") 10) error))
"#;

#[test]
fn a_generated_analyser_feeds_a_parser_and_is_checked_and_compiled() {
    for source in [SUMS.to_owned(), format!("\u{feff}{}", SUMS.replace('\n', "\r\n"))] {
        let desk = Desk::with(&[("sums.in", &source)]);
        desk.shell("stklos-genlex sums.in sums.stk && stklos sums.stk").prints("60");
        assert!(desk.read("sums.stk").starts_with(b"; Sums.\n(require \"lalr\")\n"));
        desk.shell("stklos-compile -o sums sums.stk && ./sums").prints("60");
        desk.shell("stklos-lsp check sums.stk 2>/dev/null").prints("");
    }
}

#[test]
fn genlex_places_its_errors_and_warnings() {
    let desk = Desk::with(&[("out.stk", "kept")]);
    desk.write("rules.l", "d [0-9]\n%%\né{e}+ 1\n");
    fails_at(&desk.shell("stklos-genlex rules.l out.stk make"), "no macro `e`", "rules.l:3:2");
    desk.write("rules.l", "%%\na\n  (list \"é\" #\\nonsense)\n");
    fails_at(&desk.shell("stklos-genlex rules.l out.stk make"), "nonsense", "rules.l:3:13");
    for (old, new, message, place) in [
        ("{digit}+", "{digit}{", "expected `{name}`", "sums.in:5:8"),
        ("[0-9]", "[9-0]", "range ends before", "sums.in:3:46"),
        ("(scale) ", "", "expected (define-regular-grammar name", "sums.in:3:1"),
        ("error))", "error)", "unclosed `(`", "sums.in:11:1"),
    ] {
        desk.write("sums.in", SUMS.replace(old, new));
        fails_at(&desk.shell("stklos-genlex sums.in out.stk"), message, place);
    }
    desk.shell("stklos-genlex out.stk ./out.stk").fails(2, "would replace out.stk");
    assert_eq!(desk.read("out.stk"), b"kept");

    desk.write("rules.l", "%%\n[a-z]+ 1\nif 2\n[ \\t] 3\n");
    let outcome = desk.shell("stklos-genlex rules.l out.stk make");
    outcome.fails(0, "never applies: earlier ones match all that it does\n --> rules.l:3:1\n");
    outcome.fails(0, "a tab is `\\9`\n --> rules.l:4:3\n");
}

const AMBIGUOUS: &str = "(import (lalr))
(display (lalr-parser (out-table: \"table\") (N + *)
  (e (N)
     (e + e) : (+ $1 $3)
     (e * e) : (* $1 $3))))";

#[test]
fn a_grammars_conflicts_are_warnings_at_their_rules() {
    let desk = Desk::with(&[("parser.stk", AMBIGUOUS)]);
    let conflict = "shift/reduce conflict on `+`, `*` after `e * e`: the parser shifts for \
                    `e -> e + e`, and does not reduce `e -> e * e`\n --> parser.stk:5:6\n";
    let checked = desk.shell("stklos-lsp check parser.stk");
    assert!(checked.stdout.contains(conflict), "{checked:#?}");
    assert!(!desk.path("table").exists());
    for command in ["stklos parser.stk", "stklos-compile parser.stk"] {
        let outcome = desk.shell(command);
        outcome.fails(0, conflict);
        assert_eq!(outcome.stderr.matches("warning[grammar-conflict]").count(), 2);
    }
    assert!(String::from_utf8(desk.read("table")).unwrap().contains("on +: CONFLICT: shift"));

    desk.write("parser.stk", AMBIGUOUS.replace("(N + *)", "(expect: 4) (N + *)"));
    assert_eq!(desk.shell("stklos parser.stk").stderr, "");
}

#[test]
fn a_grammars_errors_are_at_their_parts() {
    let desk = Desk::with(&[]);
    for (old, new, message, place) in [
        ("(e * e)", "(e * f)", "`f` is neither", "parser.stk:5:11"),
        ("(N + *)", "(N + * +)", "`+` is already a terminal", "parser.stk:2:51"),
        (" : (+ $1 $3)", " 12", "expected a rule", "parser.stk:4:14"),
        ("\"table\"", "table", "this option is written", "parser.stk:2:23"),
    ] {
        desk.write("parser.stk", AMBIGUOUS.replace(old, new));
        fails_at(&desk.stklos(&["parser.stk"]), message, place);
    }
}

#[test]
fn a_grammar_too_large_for_the_sandbox_is_still_checked_and_built() {
    let each = |part: fn(usize) -> String| (0..200).map(part).collect::<String>();
    let terminals = each(|n| format!(" K{n}"));
    let rules = each(|n| format!("\n(K{n} s) : (+ $2 {n})"));
    let desk = Desk::with(&[]);
    desk.shell("stklos-pkg -q new large").prints("");
    desk.write(
        "large/lib/large.sld",
        format!(
            "(define-library (large) (import (scheme base) (lalr)) (export parse)
               (begin (define parse (lalr-parser (END{terminals}) (s (END) : 0 {rules})))))"
        ),
    );
    desk.shell("cd large && stklos-lsp check lib 2>/dev/null && stklos-pkg -q build").prints("");
    let program = "(import (large)) (define tokens '(K7 K199 END *eoi*))
                   (display (parse (lambda () (pop! tokens)) error))";
    desk.write("large/use.stk", program);
    desk.stklos(&["large/use.stk"]).prints("206");
}

//! Code actions.

use super::fixture::{Fixture, fixture, with_stack};
use crate::features::actions::{Effect, actions};

fn titles(mut fixture: Fixture) -> Vec<String> {
    actions(&mut fixture.workspace, fixture.cursor.span()).into_iter().map(|it| it.title).collect()
}

/// The cursor's file after the action, which must leave no errors.
#[track_caller]
fn after(mut fixture: Fixture, title: &str) -> String {
    let found = actions(&mut fixture.workspace, fixture.cursor.span());
    let Some(Effect::Edits(edits)) = found.iter().find(|it| it.title == title).map(|it| &it.effect)
    else {
        panic!("no such edit among {found:#?}");
    };
    fixture.edit(edits);
    assert_eq!(fixture.errors(), [""; 0]);
    fixture.workspace.document(fixture.cursor.file).text().trim_end().to_owned()
}

#[test]
fn adds_a_missing_import() {
    assert_eq!(
        after(
            with_stack("        #!/usr/bin/env stklos\n        ($0pop '(1))"),
            "Import `pop` from (acme stack)"
        ),
        "#!/usr/bin/env stklos\n(import (acme stack))\n\n(pop '(1))"
    );
    assert_eq!(
        after(
            fixture("(define-library (a)\r\n  (import (scheme base))\r\n  (begin ($0write 1)))"),
            "Import `write` from (scheme write)"
        ),
        "(define-library (a)\r\n  (import (scheme base) (scheme write))\r\n  (begin (write 1)))"
    );
}

#[test]
fn corrects_a_misspelling() {
    assert_eq!(
        after(fixture("(lambda (total) $0totla)"), "Change to `total`"),
        "(lambda (total) total)"
    );
}

#[test]
fn writes_bars_around_a_name_that_needs_them() {
    assert_eq!(
        after(fixture("(lambda (|the sum|) $0|the sun|)"), "Change to `the sum`"),
        "(lambda (|the sum|) |the sum|)"
    );
    let library = |exports: &str, cursor: &str| {
        format!("(define-module a (export x{exports}) (define x 1) (define {cursor}|a b| 2))")
    };
    assert_eq!(after(fixture(&library("", "$0")), "Export `a b`"), library(" |a b|", ""));
    let importer = format!("(import (only (a) x)) x $0|a b|\n;;- a.stk\n{}", library(" |a b|", ""));
    assert_eq!(
        after(fixture(&importer), "Import `a b` from (a)"),
        "(import (only (a) x |a b|)) x |a b|"
    );
}

#[test]
fn corrects_a_keyword_and_leaves_its_colon_where_it_was() {
    let call = |keyword: &str| format!("(define (f #:key width) width) (f {keyword} 1)");
    for (wrong, right) in [(":widht", ":width"), ("widht:", "width:"), ("#:widht", "#:width")] {
        let title = format!("Change to `{right}`");
        assert_eq!(after(fixture(&call(&format!("$0{wrong}"))), &title), call(right));
    }
}

#[test]
fn removes_unused_imports() {
    let title = "Remove unused imports";
    assert_eq!(
        after(
            with_stack(
                "        (import (srfi 1)\n                (only (acme stack) pop push) \
                 (scheme cxr))\n        (push 1 '())"
            ),
            title
        ),
        "(import (only (acme stack) push))\n(push 1 '())"
    );
    assert_eq!(after(fixture("(import (srfi 1))\n\n1"), title), "1");
    assert_eq!(
        after(
            fixture(
                "(define-library (a)\n  (import (scheme base)) ; why\n  \
                 (import (srfi 1))\n  (export x)\n  (begin (define x 1)))"
            ),
            title
        ),
        "(define-library (a)\n  (import (scheme base)) ; why\n  (export x)\n  (begin (define x 1)))"
    );
}

#[test]
fn keeps_imports_that_only_templates_exports_or_inactive_code_use() {
    for usage in [
        "(export xcons)",
        "(begin (define-syntax m (syntax-rules () ((_) xcons))))",
        "(cond-expand (chibi (begin xcons)) (else))",
    ] {
        let text = format!(
            "(define-library (a) (import (scheme base) (only (srfi 1) xcons)) (begin car) {usage})"
        );
        assert_eq!(titles(fixture(&text)), [""; 0], "{usage}");
    }
}

#[test]
fn exports_a_name() {
    let library = |export: &str, cursor: &str| {
        format!(
            "(define-library (a){export}\n  (import (scheme base))\n  \
             (begin (define {cursor}x 1) (define y 2)))"
        )
    };
    assert_eq!(after(fixture(&library("", "$0")), "Export `x`"), library("\n  (export x)", ""));
    assert_eq!(
        after(fixture(&library(" (export y)", "$0")), "Export `x`"),
        library(" (export y x)", "")
    );
    assert!(!titles(fixture(&library(" (export x)", "$0"))).contains(&"Export `x`".to_owned()));
}

#[test]
fn inserts_a_doc_comment() {
    assert_eq!(
        after(fixture("(define ($0f a . b) a)"), "Insert a doc comment for `f`"),
        "#|\n<doc f\n * (f a . b)\n *\n * \ndoc>\n|#\n(define (f a . b) a)"
    );
}

#[test]
fn offers_a_near_library_before_a_package() {
    let misspelt = "(import (only (scheme $0wrte) display))";
    assert_eq!(
        titles(fixture(misspelt)),
        ["Change to `(scheme write)`", "Install the package that provides (scheme wrte)"]
    );
    assert_eq!(
        after(fixture(misspelt), "Change to `(scheme write)`"),
        "(import (only (scheme write) display))"
    );
    let own = "(import ($0tally))\n;;- acme/tally.sld\n(define-library (acme tally))";
    assert_eq!(titles(fixture(own))[0], "Change to `(acme tally)`");
}

#[test]
fn offers_the_package_of_an_unknown_library() {
    assert_eq!(
        titles(fixture("(import (pfds $0queue))")),
        ["Install the package that provides (pfds queue)"]
    );
    let project = r#"
        (import (pfds $0queue))
        ;;- stklos.toml
        package = { name = "a", version = "1.0.0" }
        dependencies = { b = "1" }"#;
    assert_eq!(
        titles(fixture(project)),
        [
            "Install the project's dependencies",
            "Add the package that provides (pfds queue) to stklos.toml"
        ]
    );
}

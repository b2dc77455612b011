//! `stklos-pkg test`: finding, choosing and reporting tests.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use crate::world::World;

const LIBRARY: &str = r#"(define-library (shop)
  (import (scheme base))
  (export make-item half)
  (begin
    (define-record-type item (make-item name price) item? (name item-name) (price item-price))
    #|
    <doc EXT half
     * (half n)
     * @lisp
     * (define eight 8)
     * (half eight) => 4
     * (half 2) => 2
     * (half 'a) => error
     * @end lisp
    doc>
    |#
    (define (half n)
      (+ 0 (/ n 2)))))
"#;

const SUITE: &str = r#"(import (srfi 64) (shop))
(define (check-half n) (test-eqv 1 (half n)))
(test-begin "shop")
(test-group "halves"
  (test-equal "even" 2 (half 4))
  (test-equal "odd" 2 (half 5)))
(test-equal "é <record>" (make-item "tea" 3) (make-item "tea" 4))
(test-assert "raises" (half 'a))
(check-half 6)
(test-skip 1)
(test-assert "skipped" #f)
(test-end)
"#;

fn project(files: &[(&str, &str)]) -> World {
    let world = World::new();
    world.app("");
    world.write("app/lib/shop.sld", LIBRARY);
    files.iter().for_each(|(name, text)| world.write(&format!("app/tests/{name}"), text));
    world
}

fn suite(body: &str) -> String {
    format!("(import (srfi 64))\n(test-begin \"all\")\n{body}\n(test-end)\n")
}

fn json_of(world: &World, arguments: &str) -> Value {
    serde_json::from_str(&world.pkg("app", &format!("test --format json {arguments}")).stdout)
        .unwrap()
}

/// The names of the tests that have run.
fn ran(world: &World, arguments: &str) -> String {
    let results = json_of(world, arguments);
    let tests =
        results["files"].as_array().unwrap().iter().flat_map(|it| it["tests"].as_array().unwrap());
    Vec::from_iter(tests.map(|test| test["name"].as_str().unwrap())).join(", ")
}

#[test]
fn a_failure_has_its_place_a_diff_and_a_backtrace() {
    let outcome = project(&[("t.stk", SUITE)]).pkg("app", "test").fails("failed in tests/t.stk");
    let expected = r#"tests/t.stk:6:3: FAIL shop / halves / odd
  - expected: 2
  + actual:   5/2

tests/t.stk:7:1: FAIL shop / é <record>
  - expected: #[item name: "tea" price: 3]
  + actual:   #[item name: "tea" price: 4]
                                        ^

tests/t.stk:8:1: FAIL shop / raises
  error: /: expected a number, given a
    --> lib/shop.sld:18:12
     |
  18 |       (+ 0 (/ n 2)))))
     |            ^^^^^^^
  backtrace:
    half at lib/shop.sld:18:12
    lambda at tests/t.stk:8:23
    top level at tests/t.stk:8:1

tests/t.stk:2:24: FAIL shop / (test-eqv 1 (half n))
  - expected: 1
  + actual:   3
  called from tests/t.stk:9:1

1 passed, 4 failed, 1 skipped
"#;
    assert_eq!(outcome.stdout, expected);
}

#[test]
fn tests_are_chosen_by_name_and_by_place() {
    let other =
        suite("(test-expect-fail 1) (test-assert \"first\" #f) (test-assert \"second\" #t)");
    let world = project(&[("t.stk", SUITE), ("u.stk", &other), ("script.stk", "(exit 1)")]);
    assert_eq!(ran(&world, "--name halves"), "even, odd");
    assert_eq!(ran(&world, "tests/t.stk:4"), "even, odd");
    assert_eq!(ran(&world, "tests/t.stk:6:3 tests/t.stk:8"), "odd, raises");
    assert_eq!(ran(&world, "tests/t.stk:9"), "(test-eqv 1 (half n))");
    // A test that is left out still uses up the specifier that was meant for it.
    world
        .pkg("app", "test --name even --name second")
        .succeeds()
        .prints("2 passed, 0 failed, 0 sk");
    world.pkg("app", "test --name absent").fails("no test has absent in its name");
    world.pkg("app", "test tests/t.stk:1").fails("no test ran at tests/t.stk:1");
    world.pkg("app", "test tests/t.stk:99").fails("there is no test at tests/t.stk:99");
}

#[test]
fn folders_below_tests_hold_both_tests_and_helpers() {
    let failing = suite("(test-assert #f)");
    let world = project(&[
        ("main.stk", &suite("(load \"parts/loaded.stk\")")),
        ("parts/loaded.stk", "(import (srfi 64)) (test-assert \"loaded\" #t)"),
        ("parts/fragment.scm", "(test-assert #f)"),
        ("support/test-helpers.stk", "(import (srfi 64)) (define (no) (test-assert #f))"),
        ("support/server.stk", "(exit 3)"),
        ("fixtures/failing.stk", &failing),
        ("unit/deep/suite.stk", &suite("(test-assert \"nested\" #t)")),
        ("unit/plain-test.stk", "(exit 0)"),
    ]);
    assert_eq!(ran(&world, ""), "loaded, tests/unit/plain-test.stk, nested");
    world
        .pkg("app", "test")
        .succeeds()
        .says("Skipping tests/fixtures/failing.stk, ")
        .says("2 more");
    assert_eq!(ran(&world, "tests/parts/loaded.stk:1:20"), "loaded");
    world.pkg("app/tests", "test support/server.stk").prints("exited with status 3");
}

#[test]
fn a_file_that_hangs_or_ends_early_fails_at_the_test_that_was_running() {
    let hangs =
        suite("(test-assert #t) (display \"so far\")\n(test-assert \"spins\" (let l () (l)))");
    let world = project(&[("hangs.stk", &hangs), ("quits.stk", &suite("(test-assert (exit 0))"))]);
    let outcome = world.pkg("app", "test hangs --timeout 5").fails("tests/hangs.stk");
    outcome.prints("so far\ntests/hangs.stk:4:1: FAIL all / spins\n  timed out after 5 s");
    world
        .pkg("app", "test quits")
        .prints("3:1: FAIL all / (test-assert (exit 0))\n  the program exited");
}

#[test]
fn what_a_test_has_started_ends_when_the_test_is_stopped() {
    let waits = r#"(system "trap 'echo > ended; exit' TERM; echo > started; sleep 100 & wait")"#;
    for arguments in ["test --timeout 3", "test"] {
        let world = project(&[("t.stk", waits)]);
        let appears = |name| {
            (0..1000).map(|_| sleep(Duration::from_millis(50))).any(|()| world.path(name).exists())
        };
        let mut command = world.pkg_command("app", arguments);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        assert!(appears("app/started"));
        if arguments == "test" {
            child.kill().unwrap();
        }
        assert!(!child.wait().unwrap().success() && appears("app/ended"));
    }
}

#[test]
fn files_run_side_by_side_and_are_shown_in_order() {
    let meet = |own: &str, other: &str| {
        format!(
            "(with-output-to-file {own:?} newline) \
             (do () ((file-exists? {other:?})) (sleep 10)) (display {own:?})"
        )
    };
    let world = project(&[("a.stk", &meet("a", "b")), ("b.stk", &meet("b", "a"))]);
    let outcome = world.pkg("app", "test --jobs 2").succeeds();
    assert_eq!(outcome.stdout, "a\nb\n2 passed, 0 failed, 0 skipped\n");
}

#[test]
fn only_the_runner_that_would_print_is_counted() {
    let inner = "(test-begin \"inner\") (test-assert #f) (test-end)";
    let silent = suite(&format!(
        "(test-with-runner (test-runner-null) {inner})
         (test-assert (string-find? \"FAIL\"
           (with-output-to-string (lambda () (test-with-runner (test-runner-simple) {inner})))))"
    ));
    let foreign = "(display \"# of expected passes 3\\n# of unexpected failures 2\\n\")";
    let world = project(&[("silent.stk", &silent), ("foreign.stk", foreign)]);
    world.pkg("app", "test silent").succeeds().prints("1 passed, 0 failed");
    world.pkg("app", "test foreign").fails("tests/foreign.stk").prints("3 passed, 2 failed");
}

#[test]
fn json_and_junit_hold_names_and_output_as_text() {
    let noisy = suite(r#"(display "]]>\x1b;[2J\x0;\xffff;") (test-assert "a<b>\"&\x1;" #f)"#);
    let world = project(&[("t.stk", SUITE), ("u.stk", &noisy)]);
    let mut results = json_of(&world, "");
    assert_eq!([&results["passed"], &results["failed"], &results["skipped"]], [1, 5, 1]);
    assert_eq!(results["files"][1]["stdout"], "]]>\x1b[2J\0\u{ffff}");
    let odd = results["files"][0]["tests"][1].as_object_mut().unwrap();
    assert!(odd.remove("seconds").unwrap().is_f64());
    let expected = json!({
        "name": "odd", "groups": ["shop", "halves"], "status": "failed",
        "file": "tests/t.stk", "line": 6, "column": 3,
        "expected": "2", "actual": "5/2", "message": "- expected: 2\n+ actual:   5/2",
    });
    assert_eq!(json!(odd), expected);

    let xml = world.pkg("app", "test --format junit").fails("tests/t.stk and tests/u.stk");
    assert!(
        xml.stdout.starts_with("<?xml") && !xml.stdout.contains(['\x1b', '\0', '\x01', '\u{ffff}'])
    );
    xml.prints(r#"<testsuite name="tests/t.stk" tests="6" skipped="1" errors="0" failures="4""#)
        .prints(r#"name="all / a&lt;b&gt;&quot;&amp;""#)
        .prints(r#"file="tests/t.stk" line="6""#);
}

#[test]
fn listing_runs_nothing() {
    let world = project(&[("t.stk", &format!("(with-output-to-file \"ran\" newline){SUITE}"))]);
    world.pkg("app", "test --list").succeeds().prints("tests/t.stk:6:3: shop / halves / odd\n");
    let group = &json_of(&world, "--list")["files"][0]["tests"][1];
    assert_eq!([&group["line"], &group["endLine"], &group["tests"][0]["endColumn"]], [3, 12, 33]);
    assert!(!world.path("app/ran").exists() && !world.path("app/.stklos").exists());
}

#[test]
fn doc_examples_run_on_request() {
    let world = project(&[("t.stk", "")]);
    world.pkg("app", "test").succeeds().prints("1 passed, 0 failed");
    let failure =
        "lib/shop.sld:12:8: FAIL (shop) / half / (half 2)\n  - expected: 2\n  + actual:   1";
    let outcome = world.pkg("app", "test --doc").fails("tests failed in lib/shop.sld");
    outcome.prints(failure).prints("4 passed, 1 failed");
    world.replace("app/lib/shop.sld", "(half 2) => 2", "(halve 2) => error");
    world
        .pkg("app", "test --doc shop.sld")
        .prints("unbound variable: halve")
        .prints("3 passed, 1 f");
}

#[test]
fn watching_runs_again_after_an_edit_but_not_after_a_test_writes() {
    let test = |n| suite(&format!("(with-output-to-file \"log\" newline) (test-eqv 1 {n})"));
    let world = project(&[("t.stk", &test(2))]);
    let mut command = world.pkg_command("app", "test --watch --quiet");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut totals = lines.filter(|line| line.contains(" passed, "));
    let first = totals.next();
    // Time enough for a run that should not start.
    sleep(Duration::from_millis(500));
    world.write("app/tests/t.stk", test(1));
    let second = totals.next();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(first.unwrap(), "0 passed, 1 failed, 0 skipped");
    assert_eq!(second.unwrap(), "1 passed, 0 failed, 0 skipped");
}

#[test]
fn programs_and_tests_can_be_profiled() {
    let busy =
        |name| format!("(define ({name}) (do ((end (+ (clock) 150))) ((> (clock) end)))) ({name})");
    let world = project(&[("a.stk", &busy("first")), ("b.stk", &busy("second"))]);
    world.write("app/bin/app.stk", busy("third"));
    world.pkg("app", "test --profile all.folded").succeeds().says("first (tests/a.stk:1)");
    let stacks = world.read("app/all.folded");
    assert!(
        stacks.contains(";first (tests/a.stk:1)") && stacks.contains(";second (tests/b.stk:1)")
    );
    world.pkg("app", "run --profile run.svg").succeeds().says("third (bin/app.stk:1)");
    assert!(world.read("app/run.svg").contains("<title>third (bin/app.stk:1) ("));
    let many = "(do ((end (+ (clock) 150))) ((> (clock) end)) (test-assert #t))";
    world.write("app/tests/many.stk", suite(many));
    world.pkg("app", "test many --profile many.folded").succeeds();
    let stacks = world.read("app/many.folded");
    assert!(stacks.contains("many.stk") && !stacks.contains(";report-end!"), "{stacks}");
    world.pkg("app", "test --profile all.txt").fails("must end in .svg, .folded or .cpuprofile");
}

#[test]
fn a_library_among_the_tests_is_not_passed_over_in_silence() {
    let world = project(&[("lib-test.sld", "(define-library (lib-test))")]);
    let refusal = "no test file has lib-test in its name";
    world.pkg("app", "test lib-test").fails(refusal).says("end in .stk or .scm");
    world
        .pkg("app", "test")
        .succeeds()
        .says("tests/lib-test.sld: only .stk and .scm files are run");
}

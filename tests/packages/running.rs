//! Installed packages, as the runtime and the linter see them.

use crate::snow::{serve, snowball};
use crate::world::{Outcome, PKG, World, library, run};

fn evaluate(world: &World, folder: &str, program: &str) -> Outcome {
    run(world.command(env!("CARGO_BIN_EXE_stklos"), folder).args(["-q", "-e", program]))
}

#[test]
fn a_project_sees_its_locked_version_ahead_of_the_users() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("base", "2.0.0", "");
    world.app("base = \"1\"");
    world.pkg("app", "install").succeeds();
    world.pkg("", "install base --registry registry").succeeds();
    let program = "(begin (import (acme base)) (display base))";
    assert_eq!(evaluate(&world, "app", program).succeeds().stdout, "1.0.0");
    assert_eq!(evaluate(&world, "", program).succeeds().stdout, "2.0.0");
    world.pkg("", "uninstall base").succeeds();
    assert_eq!(evaluate(&world, "", program).says("acme").code, Some(70));
    assert_eq!(evaluate(&world, "app", program).succeeds().stdout, "1.0.0");
}

#[test]
fn a_running_repl_finds_a_package_that_is_added_meanwhile() {
    for first in ["", "(load-path (cons \"elsewhere\" (load-path)))"] {
        let world = World::new();
        world.publish("base", "1.0.0", "");
        world.app("");
        let add = format!("(run-process {PKG:?} \"add\" \"base\" :wait #t)");
        let program = format!("{first} {add} (import (acme base)) (display base)");
        assert_eq!(evaluate(&world, "app", &program).succeeds().stdout, "1.0.0");
    }
}

#[test]
fn the_runtime_points_to_a_dependency_that_is_not_installed() {
    let world = World::new();
    world.app("base = \"1\"");
    let outcome = evaluate(&world, "app", "(import (acme base))");
    outcome.says("the dependency `base` is not installed").says("run `stklos-pkg install`");
}

#[test]
fn names_that_read_as_keywords_are_pointed_out() {
    let world = World::new();
    world.copy("examples/registry", "registry");
    world.app("");
    world.pkg("app", "add srfi-42").succeeds().says("set `colon-keywords = false`");
    assert!(!world.pkg("", "install text-table --registry registry").stderr.contains("warning"));
}

#[test]
fn an_edit_to_a_folder_dependency_is_seen_without_a_build() {
    let world = World::new();
    world.package("base", "base", "1.0.0", "");
    world.app("base = { path = \"../base\" }");
    world.pkg("app", "install").succeeds();
    world.replace("base/lib/acme/base.sld", "1.0.0", "edited");
    evaluate(&world, "app", "(begin (import (acme base)) (display base))").prints("edited");
}

#[test]
fn compiled_files_serve_until_a_macro_that_they_used_changes() {
    let world = World::new();
    world.manifest("base", "base", "1.0.0", "");
    let macros = "(define-library (noisy) (import (stklos)) (export answer) \
                  (begin (define-macro (answer) (display \"expanding \") 1)))";
    world.write("base/lib/noisy.sld", macros);
    world.manifest("user", "user", "1.0.0", "base = { path = \"../base\", version = \"1\" }");
    let user = "(define-library (user) (import (stklos) (noisy)) (begin (display (answer))))";
    world.write("user/lib/user.sld", user);
    world.pkg("user", "build").succeeds();
    world.pkg("", "install ./user").succeeds();
    for folder in ["user", ""] {
        assert_eq!(evaluate(&world, folder, "(import (user))").succeeds().stdout, "1");
    }
    world.replace("base/lib/noisy.sld", " 1)", " 2)");
    assert_eq!(evaluate(&world, "user", "(import (user))").succeeds().stdout, "expanding 2");
}

#[test]
fn a_built_library_follows_what_it_tested_for_and_its_manifest() {
    let world = World::new();
    world.manifest("app", "app", "1.0.0", "");
    let library = "(define-library (app) (import (stklos)) \
                   (begin (display (list (cond-expand ((library (extra)) 1) (else 0)) (symbol? ':a)))))";
    world.write("app/lib/app.sld", library);
    let check = |expected: &str| {
        for program in ["(import (app))", "(load \"app\")"] {
            assert_eq!(evaluate(&world, "app", program).succeeds().stdout, expected);
        }
        world.pkg("app", "build").succeeds().says("Compiling app");
        assert!(!world.pkg("app", "build").succeeds().stderr.contains("Compiling"));
    };
    check("(0 #f)");
    world.write("app/lib/extra.sld", "(define-library (extra))");
    check("(1 #f)");
    world.replace("app/stklos.toml", "[package]", "[package]\ncolon-keywords = false");
    check("(1 #t)");
}

#[test]
fn an_installed_library_is_read_alike_whoever_imports_it() {
    let world = World::new();
    world.manifest("loud", "loud", "1.0.0", "");
    let library = "(define-library (loud) (import (stklos)) (begin (display 'LOUD)))";
    world.write("loud/lib/loud.sld", library);
    world.pkg("", "install ./loud").succeeds();
    world.write("main.stk", "(import (loud))");
    let program = "(begin (read-case-sensitive #f) (load \"main\"))";
    assert_eq!(evaluate(&world, "", program).succeeds().stdout, "LOUD");
}

#[test]
fn the_first_store_opens() {
    let world = World::new();
    world.copy("tests/packages/formats/1/user", "conf");
    assert_eq!(world.listed(""), "base 1.0.0, tally 1.0.0");
    evaluate(&world, "", "(begin (import (acme tally)) (display tally))").prints("1.0.0");
}

#[test]
fn a_new_project_runs_and_its_tests_decide_the_exit_status() {
    let world = World::new();
    world.pkg("", "new hello").succeeds();
    assert_eq!(world.pkg("hello", "run").succeeds().stdout, "Hello, world!\n");
    world.pkg("hello", "test").succeeds().prints("1 passed, 0 failed, 0 skipped");

    let suite = "(import (srfi 64)) (test-begin \"t\") (test-eqv 1 2) (test-skip 1) (test-eqv 1 1)";
    world.write("hello/tests/wrong.stk", format!("{suite} (test-end)"));
    world.write("hello/tests/unfinished.stk", suite);
    world.write("hello/tests/crash.scm", "(car 5)");
    let outcome = world.pkg("hello", "test").prints("1 passed, 3 failed, 1 skipped");
    outcome.fails("tests failed in tests/crash.scm, tests/unfinished.stk and tests/wrong.stk");
    world.pkg("hello", "test greeting").succeeds();
    world.pkg("hello", "test nothing").fails("no test file has nothing");

    world.write("hello/bin/echo.stk", "(define (main words) (write (cdr words)) (exit 3))");
    let outcome = world.pkg("hello", "run --bin echo -- -v a");
    assert_eq!((outcome.code, &*outcome.stdout), (Some(3), "(\"-v\" \"a\")"));
    world.pkg("hello", "run --bin other").fails("choose among echo and hello");
}

#[test]
fn no_failure_hides_behind_other_output_or_an_earlier_report() {
    let world = World::new();
    world.app("");
    for (suite, summary) in [
        ("(display 1) (test-eqv 1 2) (display 2) (test-end)", "0 passed, 1 failed"),
        ("(display 1) (test-eqv 1 2)", "0 passed, 1 failed"),
        ("(test-eqv 1 1) (test-end) (test-begin \"b\") (test-eqv 1 2)", "1 passed, 1 failed"),
    ] {
        world.write("app/tests/a.stk", format!("(import (srfi 64)) (test-begin \"a\") {suite}"));
        world.pkg("app/tests", "test ./a.stk").prints(summary).fails("tests failed in tests/a.stk");
    }
}

#[test]
fn a_new_project_runs_whatever_its_name() {
    let world = World::new();
    for name in ["stklos", "42"] {
        world.pkg("", &format!("new {name}")).succeeds();
        world.pkg(name, "run").succeeds().prints("Hello, world!");
    }
}

#[test]
fn programs_are_installed_for_the_user() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.package("tool", "tool", "1.0.0", "base = \"1\"");
    let program = "(import (acme base)) (define (main words) (write (cons base (cdr words))) 0)";
    world.write("tool/bin/it's.stk", program);
    world.pkg("", "install ./tool --registry registry").succeeds().says("to your PATH");

    // Even in a project that has another library of that name.
    world.package("app", "base", "9.0.0", "");
    let launcher = world.path("conf/bin/it's");
    run(world.command(&launcher, "app").args(["-h", "a b"])).prints(r#"("1.0.0" "-h" "a b")"#);

    // Once the runtime that installed it has gone, it takes the one on the PATH.
    let runtime = env!("CARGO_BIN_EXE_stklos");
    world.write("orphan", world.read("conf/bin/it's").replace(runtime, "/gone/stklos"));
    let folder = std::path::Path::new(runtime).parent().unwrap();
    run(world.command("/bin/sh", "").arg("orphan").env("PATH", folder)).prints(r#"("1.0.0")"#);

    world.pkg("", "uninstall tool").succeeds();
    assert!(!launcher.exists());
    world.write("conf/bin/it's", "mine");
    world.pkg("", "install ./tool --registry registry").fails("tool would replace");
}

#[test]
fn installing_runs_no_code_outside_the_sandbox() {
    let world = World::new();
    let write = format!("(with-output-to-file {:?} newline)", world.path("marker"));
    let install = |body: String| {
        world.manifest("bold", "bold", "1.0.0", "");
        world.write(
            "bold/lib/bold.sld",
            format!("(define-library (bold) (import (stklos)) (begin {body}))"),
        );
        world.write("bold/lib/user.sld", library("user", "(bold)", ""));
        world.pkg("", "install ./bold")
    };
    install(write.clone()).succeeds();
    install(format!("(define-macro (m) {write} 1) (m)")).fails("bold 1.0.0 does not compile");
    assert!(!world.path("marker").exists());
}

#[test]
fn an_undeclared_import_does_not_compile() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.pkg("", "install base --registry registry").succeeds();
    world.manifest("lax", "lax", "1.0.0", "");
    world.write("lax/lib/lax.sld", library("lax", "(acme base)", ""));
    world.pkg("", "install ./lax").fails("lax 1.0.0 does not compile").says("(acme base)");
}

#[test]
fn a_snow_library_moves_to_its_name_with_its_includes() {
    let world = World::new();
    let long = format!("parts/{}.scm", "long".repeat(22));
    let source =
        format!("(define-library (cold m) (import (scheme base)) (export m) (include {long:?}))");
    let metadata = "(version \"1\") (library (name (cold m)) (path \"src/m.scm\")) \
                    (program (path \"show.scm\") (depends (cold m)))";
    let entry = snowball(
        &world,
        "m-1",
        metadata,
        &[
            ("src/m.scm", &source),
            (&format!("src/{long}"), "(define m: 'portable) (include \"more.scm\")"),
            ("src/parts/more.scm", "(define m m:)"),
            ("show.scm", "(import (scheme write) (cold m)) (display m)"),
        ],
    );
    world.pkg("", &format!("install cold-m {}", serve(&world, &[entry]))).succeeds();
    assert_eq!(run(&mut world.command(world.path("conf/bin/show"), "")).stdout, "portable");
}

#[test]
fn the_example_is_tested_linted_and_shipped_as_one_file() {
    let world = World::new();
    world.copy("examples", "examples");
    let binaries = std::path::Path::new(crate::world::PKG).parent().unwrap();
    let outcome = run(world.command("sh", "").arg("examples/run").env("STKLOS_BIN", binaries));
    let chart = "the       11  ########################################\n";
    let said = outcome.succeeds().prints(chart).stderr;
    for member in ["wordfreq", "packages/srfi-42", "packages/text-table"] {
        assert!(said.contains(&format!("Testing {member}/tests/")), "{said}");
    }
    assert!(!world.path("conf").exists());
    world.pkg("examples/packages/srfi-197", "test").succeeds().says("Testing tests/pipelines.stk");

    for file in [".stklos/bin/wordfreq", "wordfreq/sample.txt"] {
        let name = file.rsplit('/').next().unwrap();
        std::fs::rename(world.path("examples").join(file), world.path(name)).unwrap();
    }
    std::fs::remove_dir_all(world.path("examples")).unwrap();
    let mut shipped = world.command(world.path("wordfreq"), "");
    run(shipped.env_clear().arg("sample.txt")).succeeds().prints(chart);
}

#[test]
fn the_example_registry_is_what_publishing_makes() {
    let world = World::new();
    world.copy("examples", "examples");
    for package in ["srfi-42", "srfi-197", "text-table"] {
        let arguments = "publish --no-verify --registry ../../../registry";
        world.pkg(&format!("examples/packages/{package}"), arguments).succeeds();
    }
    let contents = |folder: &str| -> Vec<_> {
        let read = |file: String| (std::fs::read(world.path(folder).join(&file)).unwrap(), file);
        world.files(folder).into_iter().map(read).collect()
    };
    assert!(contents("registry") == contents("examples/registry"), "run examples/republish");
}

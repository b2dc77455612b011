//! Workspaces: one lock, shared settings, and commands from the root and from inside a member.

use crate::world::{Outcome, World, library, run};

const STKLOS: &str = env!("CARGO_BIN_EXE_stklos");
const LSP: &str = env!("CARGO_BIN_EXE_stklos-lsp");

const ROOT: &str = r#"[workspace]
members = ["parts/*", "tool"]
registry = "../registry"

[workspace.package]
version = "1.0.0"

[workspace.dependencies]
base = "1"
text = { path = "parts/text", version = "1" }
"#;

/// In `ws`: the program `tool` needs `report`, which needs `text`, which needs `base` of a registry.
fn world() -> World {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.write("ws/stklos.toml", ROOT);
    member(&world, "parts/text", "base.workspace = true", "(acme base)");
    member(&world, "parts/report", "text = { workspace = true }", "(acme text)");
    member(
        &world,
        "tool",
        "report = { path = \"../parts/report\", version = \"1\" }",
        "(acme report)",
    );
    world.write("ws/tool/bin/show.stk", "(import (acme report) (acme base)) (print report base)");
    world
}

/// It has the library `(acme NAME)`, and a test that reads a file of its folder.
fn member(world: &World, folder: &str, dependencies: &str, imports: &str) {
    let (name, folder) = (folder.rsplit('/').next().unwrap(), format!("ws/{folder}"));
    world.manifest(&folder, name, "", dependencies);
    world.replace(&format!("{folder}/stklos.toml"), "version = \"\"", "version.workspace = true");
    world.write(
        &format!("{folder}/lib/acme/{name}.sld"),
        library(&format!("acme {name}"), imports, name),
    );
    world.write(&format!("{folder}/own.txt"), name);
    world.write(
        &format!("{folder}/tests/t.stk"),
        format!(
            "(import (srfi 64) (acme {name}))\n(test-begin \"all\")\n\
             (test-equal {name} (call-with-input-file \"own.txt\" read-line))\n(test-end)\n"
        ),
    );
}

fn evaluate(world: &World, folder: &str, code: &str) -> Outcome {
    run(world.command(STKLOS, folder).args(["-q", "-e", code]))
}

fn compiled(outcome: Outcome) -> String {
    let stderr = outcome.succeeds().stderr;
    let names =
        stderr.lines().filter_map(|line| line.trim().strip_prefix("Compiling ")?.split(' ').next());
    let mut names = Vec::from_iter(names);
    names.sort();
    names.join(" ")
}

#[test]
fn there_is_one_lock_and_a_member_builds_what_it_needs() {
    let world = world();
    assert_eq!(compiled(world.pkg("ws/parts/report/lib", "build")), "base report text");
    assert_eq!(compiled(world.pkg("ws", "build --locked")), "tool");
    let mut made = world.files("ws");
    made.retain(|file| file.ends_with("stklos.lock") || file.ends_with(".gitignore"));
    assert_eq!(made, [".stklos/.gitignore", "stklos.lock"]);
    world.pkg("ws", "list").prints("text 1.0.0    member   parts/text");

    world.write("ws/tool/lib/acme/tool.sld", library("acme tool", "(no such)", ""));
    world.pkg("ws", "build -p text -p report").succeeds();
    world.pkg("ws/parts/text", "build --workspace").fails("tool 1.0.0 does not compile");
    world.pkg("ws", "build -p txet").fails("no member `txet`").says("did you mean `text`?");
    assert_eq!(world.pkg("ws", "update -p text").code, Some(2));
}

#[test]
fn a_member_sees_only_what_it_declares_and_the_root_sees_all() {
    let world = world();
    member(&world, "parts/plain", "", "");
    member(&world, "parts/user", "plain = { path = \"../plain\" }", "(acme plain)");
    // Members need no installing.
    evaluate(&world, "ws/parts/user", "(import (acme user)) (display user)")
        .succeeds()
        .prints("user");
    evaluate(&world, "ws", "1").says("the dependency `base` is not installed");
    world.write("ws/notes/near.sld", library("near", "(acme user)", "near"));
    world.write("ws/notes/try.stk", "(import (near)) (display near)");
    let script = run(world.command(STKLOS, "").arg("ws/notes/try.stk"));
    assert_eq!(script.stdout + &script.stderr, "near");

    world.pkg("ws", "install").succeeds();
    evaluate(&world, "ws/tool/bin", "(import (acme base)) (display base)").prints("1.0.0");
    evaluate(&world, "ws", "(import (acme tool) (acme user)) (print tool user)").prints("tooluser");
    evaluate(&world, "ws/parts/text", "(import (acme report))").says("(acme report)");

    // Also when the compiler has just read that library for another member.
    for index in 0..4 {
        member(&world, &format!("parts/x{index}"), "user = { path = \"../user\" }", "(acme user)");
    }
    member(&world, "parts/y", "", "(acme user)");
    world.pkg("ws", "build").fails("y 1.0.0 does not compile").says("(acme user)");
}

#[test]
fn tests_run_in_their_members_and_are_named_from_where_the_command_ran() {
    let world = world();
    world.pkg("ws", "test").succeeds().prints("3 passed").says("Testing parts/text/tests/t.stk");
    world.pkg("ws", "test parts").succeeds().prints("2 passed");
    world.pkg("ws", "test tool/tests/t.stk:3").succeeds().prints("1 passed, 0 failed");
    world.pkg("ws", "test --list -p tool").succeeds().prints("tool/tests/t.stk:3");
    let coverage = world.pkg("ws", "test --coverage -p report").succeeds().stdout;
    assert!(coverage.contains("parts/report/lib/") && !coverage.contains("text"), "{coverage}");

    world.write("ws/parts/report/own.txt", "other");
    world.pkg("ws", "test").fails("failed in parts/report/").prints("parts/report/tests/t.stk:3:1");
    let inside = world.pkg("ws/parts/report", "test").fails("failed in tests/t.stk");
    assert!(inside.stdout.starts_with("tests/t.stk:3:1"), "{}", inside.stdout);
    world.pkg("ws/tool", "test -p report").fails("failed in parts/report/tests/t.stk");
}

#[test]
fn run_doc_and_tree_cover_the_members() {
    let world = world();
    world.pkg("ws", "run").succeeds().prints("report1.0.0");
    world.write("ws/parts/text/bin/show.stk", "(display 'other)");
    world.pkg("ws", "run").fails("several programs");
    world.pkg("ws", "run --bin show").fails("choose among text and tool with `-p`");
    world.pkg("ws", "run -p text").succeeds().prints("other");

    world.pkg("ws", "doc").succeeds().prints("ws/.stklos/doc/workspace/index.html");
    let index = world.read("ws/.stklos/doc/workspace/search-index.js");
    assert!(["text", "report", "tool"].iter().all(|it| index.contains(&format!("(acme {it})"))));
    world.pkg("ws/tool", "doc").succeeds().prints("ws/.stklos/doc/tool/index.html");
    assert_eq!(world.pkg("ws/tool", "members").stdout, "..\n../parts/report\n../parts/text\n.\n");
    let tree = world.pkg("ws", "tree -p report").succeeds().stdout;
    assert_eq!(tree, "report 1.0.0\n└── text 1.0.0 (parts/text)\n    └── base 1.0.0\n");
}

#[test]
fn the_root_may_be_a_package_too() {
    let world = world();
    let package = "[package]\nname = \"top\"\nversion.workspace = true\nlib = \".\"\n";
    world.write("ws/stklos.toml", format!("{package}{ROOT}"));
    world.write("ws/acme/top.sld", library("acme top", "(acme text)", "top"));
    world.write("ws/bin/own.stk", "(import (acme top)) (display top)");
    world.pkg("ws", "add text").succeeds();
    assert!(world.read("ws/stklos.toml").contains("text = { workspace = true }"));
    world.pkg("ws", "run").succeeds().prints("top");
    world.pkg("ws", "test --locked").succeeds().prints("3 passed");
    world.pkg("ws", "publish").succeeds();
    world.pkg("", "download top --extract --registry registry").succeeds();
    assert_eq!(world.files("top-1.0.0"), ["acme/top.sld", "bin/own.stk", "stklos.toml"]);
    assert!(!world.read("top-1.0.0/stklos.toml").contains("workspace"));
}

#[test]
fn the_lint_settings_of_the_root_hold_until_a_member_says_otherwise() {
    let world = world();
    let lint = "[lint]\nunused-import = \"allow\"\nexclude = [\"/tool/draft.stk\"]\n";
    world.write("ws/stklos.toml", format!("{ROOT}{lint}"));
    world.write("ws/tool/draft.stk", "(no-such-name)");
    world.pkg("ws", "check").succeeds();
    let manifest = world.read("ws/tool/stklos.toml");
    world.write("ws/tool/stklos.toml", manifest + "\n[lint]\nunused-import = \"deny\"\n");
    world.pkg("ws", "check -p text").succeeds();
    let outcome = run(world.command(LSP, "ws").args(["check", "--format", "short"]));
    assert_eq!((outcome.code, outcome.stdout.lines().count()), (Some(1), 1), "{}", outcome.stdout);
    outcome.prints("tool/lib/acme/tool.sld:1:");
}

#[test]
fn publishing_goes_in_dependency_order_and_leaves_no_trace_of_the_workspace() {
    let world = world();
    world.replace("ws/tool/stklos.toml", "version = \"1\" }", "}");
    world.replace("ws/tool/stklos.toml", ", }", " }");
    world.pkg("ws", "publish").fails("tool 1.0.0: the dependency `report` does not come from");
    assert!(!world.path("registry/index/te").exists());

    world.replace("ws/tool/stklos.toml", "[package]", "[package]\npublish = false");
    world.pkg("ws/tool", "publish").fails("tool says `publish = false`");
    let said = world.pkg("ws", "publish").succeeds().says("Skipping tool").stderr;
    assert!(said.find("Published text").unwrap() < said.find("Published report").unwrap());
    world.pkg("", "install report --registry registry").succeeds();
    assert_eq!(world.listed(""), "base 1.0.0, report 1.0.0, text 1.0.0");

    world.pkg("ws", "publish").fails("no member has a new version");
    world.replace("ws/parts/report/stklos.toml", "version.workspace = true", "version = \"1.1.0\"");
    world.write("ws/parts/text/own.txt", "changed");
    let outcome = world.pkg("ws", "publish").succeeds().says("Published report 1.1.0");
    outcome.says("text 1.0.0 is already in").says("with other contents");
    world.pkg("", "install ws/parts/report").succeeds().says("report 1.0.0 -> 1.1.0");
}

#[test]
fn add_and_remove_change_one_member() {
    let world = world();
    world.publish("extra", "1.0.0", "");
    world.pkg("ws", "add extra").fails("choose among report, text and tool with `-p`");
    member(&world, "parts/plain", "", "");
    world.pkg("ws", "add -p tool extra base plain").succeeds();
    let added = "extra = \"1.0.0\"\nbase = { workspace = true }\n\
                 plain = { path = \"../parts/plain\", version = \"1.0.0\" }";
    assert!(world.read("ws/tool/stklos.toml").trim_end().ends_with(added));
    world.pkg("ws/parts/text", "add --dev ../report").succeeds();
    world.pkg("ws", "install --locked").succeeds();

    world.pkg("ws/tool", "remove extra base plain").succeeds().says("Removed extra");
    world.pkg("ws", "install --locked").succeeds();
    assert_eq!(world.listed("ws"), "base 1.0.0, plain 1.0.0, report 1.0.0, text 1.0.0, tool 1.0.0");
    world
        .pkg("ws/parts/text", "add tool")
        .fails("report depends on itself: report -> text -> tool -> report");
}

#[test]
fn a_conflict_names_the_members() {
    let world = world();
    world.publish("base", "2.0.0", "");
    let outcome =
        world.pkg("ws/tool", "add base@2").fails("text needs base ^1.\n  tool needs base ^2.");
    outcome.says("Only one version of base");
}

#[test]
fn a_new_project_joins_the_workspace() {
    let world = world();
    world.pkg("ws", "new parts/fresh --lib").succeeds().says("Added it to the workspace");
    assert_eq!(world.read("ws/stklos.toml"), ROOT);
    assert!(world.read("ws/parts/fresh/stklos.toml").contains("version.workspace = true"));
    world.pkg("ws/tool", "new ../apps/second").succeeds();
    assert!(world.read("ws/stklos.toml").contains(r#"["parts/*", "tool", "apps/second"]"#));
    world.pkg("ws", "run -p second").succeeds().prints("Hello, world!");
    world.pkg("ws", "new other/text").fails("is called `text` already");
    assert!(!world.path("ws/other").exists());

    for (before, after) in [
        ("", "members = [\"a\"]\r\n"),
        (
            "members = [\r\n  \".\", # top\r\n]\r\n",
            "members = [\r\n  \".\", # top\r\n  \"a\",\r\n]\r\n",
        ),
        ("exclude = [\"a\"]\r\n", "exclude = [\"a\"]\r\n"),
    ] {
        let world = World::new();
        world.write("stklos.toml", format!("\u{feff}[workspace]\r\n{before}"));
        world.pkg("", "new a").succeeds();
        assert_eq!(world.read("stklos.toml"), format!("\u{feff}[workspace]\r\n{after}"));
    }
}

#[test]
fn a_faulty_workspace_is_reported_in_place_from_anywhere_in_it() {
    let world = world();
    for (file, old, new, message) in [
        ("stklos.toml", "\"tool\"", "\"tool\", \"gone\"", "the member `gone` has no stklos.toml"),
        ("stklos.toml", "\"tool\"]", "\"tool\"", "invalid TOML"),
        ("stklos.toml", "[\"parts/*\", \"tool\"]", "3", "`members` must be a string"),
        ("stklos.toml", "[workspace]", "[workspace", "invalid TOML"),
        ("stklos.toml", "\"tool\"", "\"../x\"", "`../x` is not a folder inside the workspace"),
        ("stklos.toml", "base = \"1\"", "base = \"one\"", "`one` is not a range"),
        ("stklos.toml", "base = \"1\"", "", "`[workspace.dependencies]` has no `base`"),
        ("stklos.toml", "\"parts/*\", ", "", "this package is in none"),
        ("stklos.toml", "workspace.dependencies", "dependencies", "needs a `[package]`"),
        ("tool/stklos.toml", "\"tool\"", "\"text\"", "is called `text` too"),
        ("tool/stklos.toml", "[package]", "[workspace]\n[package]", "cannot be a workspace too"),
    ] {
        let (file, saved) = (format!("ws/{file}"), world.read(&format!("ws/{file}")));
        world.replace(&file, old, new);
        world.pkg("ws/parts/text", "install").fails(message).says("stklos.toml:");
        world.write(&file, saved);
    }
    world.write("ws/stklos.toml", [ROOT.as_bytes(), b"# caf\xe9"].concat());
    world.pkg("ws/parts/text", "install").fails("ws/stklos.toml is not a valid").says("UTF-8");
    assert!(world.files("ws").iter().all(|file| !file.ends_with(".lock")));
}

#[test]
fn a_project_that_is_no_member_stands_alone() {
    let world = world();
    world.replace("ws/stklos.toml", "registry =", "exclude = [\"parts/old\"]\nregistry =");
    for folder in ["ws/parts/old", "ws/tool/tests/sample"] {
        world.package(folder, "text", "0.1.0", "");
        world.pkg(folder, "build").succeeds();
        assert!(world.path(folder).join("stklos.lock").exists());
    }
    world.pkg("ws", "build").succeeds();
}

#[test]
fn a_cycle_is_allowed_only_through_a_dependency_for_development() {
    let world = World::new();
    world.package("probe", "probe", "1.0.0", "app = { path = \"../app\", version = \"0.1\" }");
    world.write("probe/lib/acme/probe.sld", library("acme probe", "(acme app)", "probed"));
    world.pkg("probe", "publish --no-verify --registry ../registry").succeeds();
    world.write("app/lib/acme/app.sld", library("acme app", "", ""));
    world.write("app/tests/t.stk", "(import (acme probe)) (exit (equal? probe \"probed\"))");
    for entry in ["probe = { path = \"../probe\" }", "probe = \"1\""] {
        world.app(&format!("[dev-dependencies]\n{entry}"));
        world.pkg("app", "test").succeeds().prints("1 passed");
        assert_eq!(compiled(world.pkg("app", "build --locked")), "");
        world.app(entry);
        world.pkg("app", "build").fails("app depends on itself: app -> probe -> app");
    }
}

#[test]
fn a_patch_replaces_a_package_wherever_it_is_needed() {
    let world = world();
    world.pkg("ws", "install").succeeds();
    world.package("fork", "base", "1.5.0", "");
    world.write("ws/stklos.toml", format!("{ROOT}[patch]\nbase = {{ path = \"../fork\" }}\n"));
    world.pkg("ws/tool", "run").succeeds().prints("report1.5.0");
    // Even in place of a source that cannot be reached.
    world.package("local", "local", "1.0.0", "base = { git = \"../nowhere\" }");
    world.pkg("ws/tool", "add ../../local").succeeds();
    world.pkg("ws/tool", "remove local").succeeds();

    world.package("fork", "base", "2.0.0", "");
    let cause = "text needs base ^1, but base is taken from ../fork, which has 2.0.0";
    world.pkg("ws", "install").fails(cause).says("a `[patch]`");
    world.package("fork", "other", "1.5.0", "");
    world.pkg("ws", "install").fails("the patch for `base` is the package `other`");
    world.replace("ws/stklos.toml", "base = { path", "other = { path");
    world.pkg("ws/tool", "run").succeeds().says("its patch is not used").prints("report1.0.0");
    world.replace("ws/stklos.toml", "[patch]", "[patch.snow-fort]");
    world.pkg("ws", "install").fails("the patch for `snow-fort` names no source");
}

#[test]
fn a_member_of_a_repository_comes_with_its_siblings_from_one_commit() {
    let world = world();
    std::fs::rename(world.path("ws"), world.path("repo")).unwrap();
    crate::git::commit(&world);
    world.app("");
    world.pkg("app", "add --git ../repo").fails("several packages: tool, report and text");
    world.pkg("app", "add reprot --git ../repo").fails("it has no package `reprot`, only");
    world.pkg("app", "add report --git ../repo").succeeds();
    assert_eq!(world.listed("app"), "base 1.0.0, report 1.0.0, text 1.0.0");
    assert!(world.read("app/stklos.lock").contains("folder = \"parts/text\""));

    world.replace("repo/stklos.toml", "1.0.0", "1.1.0");
    crate::git::commit(&world);
    world.pkg("app", "add tool --git ../repo").succeeds();
    world.forget_store();
    world.pkg("app", "install --locked").succeeds();
    assert_eq!(world.listed("app"), "base 1.0.0, report 1.0.0, text 1.0.0, tool 1.0.0");
    evaluate(&world, "app", "(import (acme tool)) (display tool)").succeeds().prints("tool");
    world.pkg("app", "update text").succeeds();
    assert_eq!(world.listed("app"), "base 1.0.0, report 1.1.0, text 1.1.0, tool 1.1.0");
    std::fs::remove_dir_all(world.path("repo")).unwrap();
    world.pkg("app", "install --locked").succeeds();
}

#[test]
fn a_package_in_git_may_hold_its_path_dependencies() {
    let world = World::new();
    world.package("repo", "outer", "1.0.0", "inner = { path = \"sub/inner\" }");
    world.package("repo/sub/inner", "inner", "1.0.0", "");
    world.package("repo/sub/apart", "apart", "1.0.0", "gone = { path = \"../../../gone\" }");
    crate::git::commit(&world);
    world.pkg("", "install --git repo").succeeds();
    assert_eq!(world.listed(""), "inner 1.0.0, outer 1.0.0");
    world.app("alias = { git = \"../repo\" }");
    world.pkg("app", "install").succeeds();
    assert_eq!(world.listed("app"), "inner 1.0.0, outer 1.0.0, inner 1.0.0, outer 1.0.0");
    assert!(!world.pkg("app", "install --locked").succeeds().stderr.contains("Fetch"));
    world.app("apart = { git = \"../repo\" }");
    world.pkg("app", "install").fails("apart depends on the path `../../../gone`");
}

#[test]
fn a_build_notices_every_change_after_one_with_nothing_to_do() {
    let world = world();
    world.write("ws/parts/text/data/word.txt", "(define text \"one\")");
    let body = "(cond-expand ((library (acme maybe)) (import (acme maybe))) (else))";
    world.write(
        "ws/parts/text/lib/acme/text.sld",
        format!("(define-library (acme text) (import (scheme base)) {body} (export text) (include \"../../data/word.txt\"))"),
    );
    // A build is remembered only once its sources are older than a tick of the clock.
    let settle = || {
        let _ = std::fs::remove_dir_all(world.path("ws/.stklos/fingerprints"));
        while world.files("ws/.stklos/fingerprints").is_empty() {
            world.pkg("ws", "build").succeeds();
        }
    };
    let after = |change: &dyn Fn()| {
        settle();
        change();
        compiled(world.pkg("ws", "build"))
    };
    assert_eq!(after(&|| {}), "");
    assert_eq!(
        after(&|| world.write("ws/tool/lib/acme/tool.sld", world.read("ws/tool/lib/acme/tool.sld"))),
        ""
    );
    assert_eq!(
        after(&|| world.replace("ws/parts/text/data/word.txt", "one", "two")),
        "report text tool"
    );
    let maybe = || world.write("ws/parts/text/lib/acme/maybe.sld", library("acme maybe", "", ""));
    assert_eq!(after(&maybe), "report text tool");
    assert_eq!(after(&|| member(&world, "parts/late", "", "")), "late");
    assert_eq!(after(&|| world.forget_store()), "base");
    let output = format!("ws/.stklos/compiled/{}/tool/acme/tool.ostk", stklos_lib::EDITION);
    assert_eq!(after(&|| world.write(&output, "")), "tool");
    settle();
    world.replace("ws/tool/stklos.toml", "report =", "# report =");
    world.pkg("ws", "build").fails("tool 1.0.0 does not compile");
}

#[test]
fn what_one_package_makes_of_a_library_does_not_reach_the_next() {
    let world = World::new();
    world.write("ws/stklos.toml", ROOT);
    member(&world, "tool", "", "");
    member(&world, "parts/text", "", "");
    // `has` expands differently for a package that can import (acme text).
    world.manifest("ws/parts/ask", "ask", "1.0.0", "");
    world.write(
        "ws/parts/ask/lib/ask.sld",
        "(define-library (ask) (import (scheme base)) (export has)
           (cond-expand ((library (acme text)) (begin (define-syntax has (syntax-rules () ((_) 'yes)))))
                        (else (begin (define-syntax has (syntax-rules () ((_) 'no)))))))",
    );
    let users =
        ["text.workspace = true", "", "text.workspace = true", "", "", "text.workspace = true"];
    for (index, dependency) in users.iter().enumerate() {
        let folder = format!("ws/parts/u{index}");
        world.manifest(
            &folder,
            &format!("u{index}"),
            "1.0.0",
            &format!("ask.path = \"../ask\"\n{dependency}"),
        );
        world.write(
            &format!("{folder}/lib/u{index}.sld"),
            format!("(define-library (u{index}) (import (scheme base) (ask)) (export it) (begin (define it (has))))"),
        );
    }
    world.pkg("ws", "build").succeeds();
    for (index, dependency) in users.iter().enumerate() {
        let outcome = evaluate(
            &world,
            &format!("ws/parts/u{index}"),
            &format!("(import (u{index})) (display it)"),
        );
        assert_eq!(outcome.stdout, if dependency.is_empty() { "no" } else { "yes" });
    }
}

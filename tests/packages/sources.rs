//! Where a project's packages come from: `vendor`, `update` to a version, a dependency's registry, and the store.

use std::fs;

use crate::server::Server;
use crate::snow::{serve, simple, snowball, write_index};
use crate::world::{World, library, run};

fn world() -> World {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("tally", "1.0.0", "base = \"1\"");
    world
}

fn publish_to(world: &World, registry: &str, name: &str, version: &str, dependencies: &str) {
    let folder = format!("{registry}-{name}-{version}");
    world.package(&folder, name, version, dependencies);
    world.pkg(&folder, &format!("publish --no-verify --registry ../{registry}")).succeeds();
}

fn vendored(world: &World) -> Vec<String> {
    let files = world.files("app/vendor");
    let folders = files.iter().filter_map(|file| file.strip_suffix("/.stklos-vendored"));
    folders.map(|folder| folder.rsplit_once('-').unwrap().0.to_owned()).collect()
}

#[test]
fn a_vendored_project_needs_no_source_and_no_store() {
    let world = world();
    world.package("repo", "fetched", "1.0.0", "");
    crate::git::commit(&world);
    world.package("packed", "packed", "1.0.0", "");
    world.pkg("packed", "pack -o ../packed.tgz").succeeds();
    world.app(
        "tally = \"1\"\nfetched = { git = \"../repo\" }\npacked = { path = \"../packed.tgz\" }",
    );
    let program = "(import (acme tally) (acme fetched) (acme packed)) (print tally fetched packed)";
    world.write("app/bin/app.stk", program);
    world.pkg("app", "vendor").succeeds().says("4 packages are in vendor/");

    fs::create_dir(world.path("far")).unwrap();
    fs::rename(world.path("app"), world.path("far/app")).unwrap();
    world.forget_store();
    let direct = run(world.command(env!("CARGO_BIN_EXE_stklos"), "far/app").arg("bin/app.stk"));
    assert_eq!(direct.stdout + &direct.stderr, "1.0.01.0.01.0.0\n");
    world.pkg("far/app", "run --offline --locked").succeeds().prints("1.0.01.0.01.0.0");
    assert_eq!(world.files("conf/packages/v1/sources"), [""; 0]);
    world.pkg("far/app", "check").succeeds();
}

#[test]
fn vendoring_again_mends_and_prunes_only_its_own_copies() {
    let world = world();
    world.app("tally = \"1\"");
    world.write("app/vendor/mine/note.txt", "mine");
    world.pkg("app", "vendor").succeeds();
    let source = world.files("app/vendor").into_iter().find(|it| it.ends_with("base.sld")).unwrap();
    world.replace(&format!("app/vendor/{source}"), "1.0.0", "edited");
    world.pkg("app", "build").fails("is no longer base 1.0.0").says("[patch]");
    world.pkg("app", "vendor").succeeds().says("Vendored base");
    world.pkg("app", "build").succeeds();

    world.publish("base", "1.1.0", "");
    world.pkg("app", "update").succeeds().says("vendor/ lacks base 1.1.0");
    assert!(!world.pkg("app", "vendor").succeeds().stderr.contains("warning"));
    assert_eq!(vendored(&world), ["base-1.1.0", "tally-1.0.0"]);
    assert_eq!(world.read("app/vendor/mine/note.txt"), "mine");
    world.pkg("app", "publish").succeeds();
    world.pkg("", "download app --extract --registry registry").succeeds();
    assert_eq!(world.files("app-0.1.0"), ["stklos.toml", "vendor/mine/note.txt"]);
}

#[test]
fn update_moves_to_the_version_that_is_named_or_fails() {
    let world = world();
    for version in ["1.1.0", "1.1.1", "1.2.0", "2.0.0"] {
        world.publish("base", version, "");
    }
    world.app("tally = \"1\"");
    world.pkg("app", "install").succeeds();
    for (asked, expected) in
        [("1.0.0", "1.0.0"), ("1.1", "1.1.1"), ("1.1.0", "1.1.0"), ("<1.2", "1.1.1")]
    {
        world.pkg("app", &format!("update base@{asked}")).succeeds();
        world.pkg("app", "install --locked").succeeds();
        assert_eq!(world.listed("app"), format!("base {expected}, tally 1.0.0"));
    }
    let lock = world.read("app/stklos.lock");
    world
        .pkg("app", "update base@2.0.0")
        .fails("cannot move `base` to 2.0.0")
        .says("tally 1.0.0 needs base ^1");
    world.pkg("app", "update base@1.9.0").fails("you asked for base =1.9.0, but there is only");
    world.app("tally = \"1\"\nbase = \"1\"");
    world.pkg("app", "update base@2").fails("app needs base ^1.\n  you asked for base =2.");
    assert_eq!(world.read("app/stklos.lock"), lock);

    world.pkg("", "install base --registry registry").succeeds();
    world.pkg("", "update base@1.1.0").succeeds().says("base 2.0.0 -> 1.1.0");
}

#[test]
fn a_dry_run_tells_what_would_change_and_changes_nothing() {
    let world = world();
    world.app("tally = \"1\"");
    world.pkg("app", "install").succeeds();
    assert_eq!(world.pkg("app", "update --dry-run").succeeds().says("up to date").stdout, "");
    world.publish("extra", "1.0.0", "");
    world.publish("tally", "1.1.0", "extra = \"1\"");
    let state = || (world.read("app/stklos.lock"), world.files("app"), world.files("conf"));
    let before = state();
    assert_eq!(
        world.pkg("app", "update --dry-run --locked").succeeds().stdout,
        "Would add extra 1.0.0\nWould update tally 1.0.0 -> 1.1.0\nWould remove base 1.0.0\n"
    );
    assert_eq!(state(), before);
}

#[test]
fn a_registry_given_to_add_is_remembered_for_that_package_alone() {
    let world = world();
    publish_to(&world, "default", "common", "1.0.0", "");
    publish_to(&world, "default", "base", "1.9.0", "");
    publish_to(&world, "default", "tally", "1.9.0", "");
    publish_to(&world, "default", "public", "1.0.0", "");
    world.publish("common", "1.9.0", "");
    world.publish("tally", "1.1.0", "base = \"1\"\npublic = \"1\"");
    world.manifest("app", "app", "0.1.0", "common = \"1\"\n");
    world.pkg("app", "add tally --registry ../registry").succeeds();
    let entry = "tally = { version = \"1.1.0\", registry = \"../registry\" }\n";
    assert!(world.read("app/stklos.toml").ends_with(&format!("common = \"1\"\n{entry}")));
    let (lock, expected) =
        (world.read("app/stklos.lock"), "base 1.0.0, common 1.0.0, public 1.0.0, tally 1.1.0");
    assert_eq!(world.listed("app"), expected);

    fs::remove_file(world.path("app/stklos.lock")).unwrap();
    world.pkg("app", "install").succeeds();
    world.pkg("app", "update").succeeds();
    assert_eq!(world.read("app/stklos.lock"), lock);
    world.pkg("app", "add tally@1").succeeds();
    assert!(
        world.read("app/stklos.toml").contains("{ version = \"1\", registry = \"../registry\" }")
    );

    // The lock follows the manifest to another registry.
    world.pkg("app", "add common --registry ../registry").succeeds().says("common 1.0.0 -> 1.9.0");
    world.replace("app/stklos.toml", "\"../registry\"", "\"../default\"");
    world.pkg("app", "install").succeeds().says("tally 1.1.0 -> 1.9.0");
    world.pkg("app", "add public --registry ../registry").fails("public, which was not found");
}

/// The index entry of a snowball with the library `(cold queue)`.
fn queue(world: &World, value: &str) -> String {
    let source = library("cold queue", "", value);
    let metadata = "(version \"1.0\") (library (name (cold queue)))";
    snowball(world, "queue", metadata, &[("cold/queue.sld", &source)])
}

#[test]
fn the_first_publish_to_a_folder_finds_dependencies_where_the_project_does() {
    let world = world();
    publish_to(&world, "default", "public", "1.0.0", "");
    world.package("mine", "mine", "1.0.0", "public = { snow = \"(acme public)\" }\n");
    let repository = serve(&world, &[queue(&world, "")]);
    world.pkg("mine", &format!("add (cold queue) {repository}")).succeeds();
    world.pkg("mine", "publish --registry ../new").succeeds();
    assert!(world.read("new/index/mi/mine.json").contains("(cold queue)"));
}

#[test]
fn update_takes_the_short_version_of_a_snowball_as_it_is_written() {
    let world = World::new();
    let repository =
        serve(&world, &["1.0", "1.0.1"].map(|version| simple(&world, "queue", version, "")));
    world.pkg("", &format!("install cold-queue {repository}")).succeeds();
    world.pkg("", "update cold-queue@1.0").succeeds().says("cold-queue 1.0.1 -> 1.0");
    assert_eq!(world.listed(""), "cold-queue 1.0");
}

#[test]
fn a_stored_snowball_is_not_downloaded_again_though_its_index_has_no_checksum() {
    let world = World::new();
    let list = |value: &str| {
        let entry = queue(&world, value);
        let (start, end) = (entry.find("(signature").unwrap(), entry.find("(version").unwrap());
        write_index(&world, &[entry[..start].to_owned() + &entry[end..]]);
    };
    list("");
    let server = Server::of_folder(&world.path("snow"));
    let downloads_after = |folder: &str| {
        world.manifest(folder, "app", "0.1.0", "");
        world
            .pkg(folder, &format!("add cold-queue --registry {}/s/repo.scm", server.url))
            .succeeds();
        world.pkg(folder, "update").succeeds();
        server.requests().iter().filter(|request| request.path.ends_with(".tgz")).count()
    };
    assert_eq!((downloads_after("one"), downloads_after("two")), (1, 1));
    assert_eq!(world.read("one/stklos.lock"), world.read("two/stklos.lock"));
    // The index now gives another size.
    list(&"long".repeat(1000));
    assert_eq!(downloads_after("three"), 2);
}

#[test]
fn a_stored_commit_is_not_fetched_again() {
    let world = World::new();
    world.package("repo/outer", "outer", "1.0.0", "inner = { path = \"../inner\" }");
    world.package("repo/inner", "inner", "1.0.0", "");
    let commit = crate::git::commit(&world);
    let fetches = |folder: &str, arguments: &str| {
        world.pkg(folder, arguments).succeeds().stderr.matches("Fetch").count()
    };
    for (folder, reference) in [
        ("one", ""),
        ("two", ""),
        ("three", ", branch = 'main'"),
        ("four", &format!(", rev = '{commit}'")),
    ] {
        world.manifest(
            folder,
            "app",
            "0.1.0",
            &format!("outer = {{ git = '../repo'{reference} }}"),
        );
        assert_eq!(fetches(folder, "install"), usize::from(folder == "one"), "{folder}");
        assert_eq!(fetches(folder, "install --locked") + fetches(folder, "update"), 0);
    }
    assert_eq!(world.read("one/stklos.lock"), world.read("two/stklos.lock"));
    world.package("repo/inner", "inner", "1.1.0", "");
    crate::git::commit(&world);
    world.pkg("two", "update").succeeds().says("inner 1.0.0 -> 1.1.0");
    world.forget_store();
    assert_eq!(fetches("one", "install --locked"), 1);
}

#[test]
fn an_edited_copy_goes_only_when_it_is_replaced() {
    let world = world();
    world.app("base = \"1\"");
    world.pkg("app", "vendor").succeeds();
    let source = world.files("app/vendor").into_iter().find(|it| it.ends_with("base.sld")).unwrap();
    let source = format!("app/vendor/{source}");
    let (files, whole) = (world.files("app/vendor"), world.read(&source));
    world.write(&source, "(mine");
    world.forget_store();
    fs::rename(world.path("registry"), world.path("away")).unwrap();
    world.pkg("app", "vendor").fails("registry");
    assert_eq!((world.files("app/vendor"), world.read(&source)), (files.clone(), "(mine".into()));

    fs::rename(world.path("away"), world.path("registry")).unwrap();
    world.pkg("app", "vendor").succeeds().says("Vendored base");
    assert_eq!((world.files("app/vendor"), world.read(&source)), (files, whole));

    world.write(&source, "(mine");
    world.app("");
    world.pkg("app", "vendor").succeeds().says("is no longer needed, but stays");
    assert_eq!(world.read(&source), "(mine");
}

//! A command that is killed at any of its renames is finished or undone by the next one.
#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use crate::world::{Outcome, World, library, run, sha256};

static KILLER: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("kill_at_step.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/packages/kill_at_step.c");
    run(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(&library)).succeeds();
    library
});

/// Its code is `None` if the command got as far as that step.
fn killed_at(world: &World, step: usize, folder: &str, arguments: &str) -> Outcome {
    let mut command = world.pkg_command(folder, arguments);
    run(command.env("LD_PRELOAD", &*KILLER).env("KILL_AT_STEP", step.to_string()))
}

/// Each file's checksum, but for the store's own folders and what is built, which can be made again.
fn state(world: &World) -> BTreeMap<String, String> {
    let is_kept = |file: &String| {
        let in_store = file.strip_prefix("conf/packages/v1/").is_some_and(|it| it.contains('/'));
        !in_store && !file.contains(".stklos/")
    };
    let checksum = |file: String| (file.clone(), sha256(&fs::read(world.path(&file)).unwrap()));
    world.files("").into_iter().filter(is_kept).map(checksum).collect()
}

/// Kills the command at each step in turn. After `next`, the files must be as they were before it
/// or as it leaves them, and in the first case it must work when it is run again.
fn survives(world: &World, folder: &str, arguments: &str, next: &str) {
    let saved = World::new();
    let copy = |from: &World, to: &World| {
        let root = to.path("");
        fs::remove_dir_all(&root).unwrap();
        run(from.command("cp", "").args(["-a", "."]).arg(root)).succeeds();
    };
    copy(world, &saved);
    let before = state(world);
    world.pkg(folder, arguments).succeeds();
    let after = state(world);
    assert_ne!(before, after);
    for step in 1.. {
        copy(&saved, world);
        if killed_at(world, step, folder, arguments).code.is_some() {
            assert!(step > 1, "`{arguments}` was never killed");
            return assert_eq!(state(world), after);
        }
        world.pkg(folder, next);
        if state(world) == before {
            world.pkg(folder, arguments).succeeds();
        }
        assert_eq!(state(world), after, "`{arguments}`, killed at step {step}");
        let listed = world.pkg(folder, "list").succeeds().stdout;
        assert!(!listed.contains("not installed"), "step {step}: {listed}");
    }
}

#[test]
fn publish_and_yank_change_the_archive_the_index_and_the_catalog_together() {
    let world = World::new();
    world.publish("other", "1.0.0", "");
    world.package("base", "base", "1.0.0", "");
    let publish = "publish --no-verify --registry ../registry";
    // The next command is another user's.
    survives(&world, "base", publish, "search --registry ../registry --conf-dir ../elsewhere");
    survives(&world, "base", "yank 1.0.0 --registry ../registry", "search --registry ../registry");

    world.package("base", "base", "2.0.0", "");
    assert_eq!(killed_at(&world, 4, "base", publish).code, None);
    world.pkg("base", publish).succeeds().says("Finished an interrupted run");
    world.pkg("", "search --registry registry").succeeds().prints("2.0.0");
}

#[test]
fn publishing_again_mends_a_catalog_that_an_earlier_release_left_behind() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    fs::remove_file(world.path("registry/catalog.json")).unwrap();
    world.pkg("base-1.0.0", "publish --registry ../registry").fails("is already in");
    world.pkg("", "search --registry registry").succeeds().prints("base  1.0.0");
}

#[test]
fn add_update_and_remove_change_the_manifest_and_the_lock_together() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.app("");
    survives(&world, "app", "add base", "list");
    world.publish("base", "1.1.0", "");
    survives(&world, "app", "update", "list");
    survives(&world, "app", "remove base", "list");
}

#[test]
fn a_workspace_is_published_and_vendored_wholly_or_not_at_all() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("other", "1.0.0", "");
    world.write("team/stklos.toml", "[workspace]\nmembers = [\"a\", \"b\"]\n");
    world.package("team/a", "a", "1.0.0", "base = \"1\"");
    world.package("team/b", "b", "1.0.0", "");
    let (publish, search) =
        ("publish --no-verify --registry ../registry", "search --registry ../registry");
    survives(&world, "team", publish, search);
    world.pkg("team", "vendor --registry ../registry").succeeds();
    world.package("team/a", "a", "1.0.0", "other = \"1\"");
    survives(&world, "team", "vendor --registry ../registry", "list");
}

#[test]
fn a_damaged_copy_is_replaced_wholly_or_not_at_all() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.app("base = \"1\"");
    world.pkg("app", "vendor").succeeds();
    let source = world.files("app/vendor").into_iter().find(|it| it.ends_with("base.sld")).unwrap();
    world.write(&format!("app/vendor/{source}"), "edited");
    survives(&world, "app", "vendor", "list");
}

#[test]
fn the_users_lock_and_launchers_change_together() {
    let world = World::new();
    for (version, program) in [("1.0.0", "old"), ("2.0.0", "new")] {
        world.write(&format!("tool-{version}/bin/{program}.stk"), "(display 1)");
        world.publish("tool", version, "");
    }
    world.pkg("", "install tool@1 --registry registry").succeeds();
    survives(&world, "", "install tool@2 --registry registry", "list");
    survives(&world, "", "uninstall tool", "list");
}

#[test]
fn a_new_project_a_download_and_a_site_appear_whole() {
    let world = World::new();
    survives(&world, "", "new fresh", "-C fresh list");
    world.publish("base", "1.0.0", "");
    world.write("here/.keep", "");
    let download = "download base --extract --registry ../registry";
    survives(&world, "here", download, "list");
    world.pkg("base-1.0.0", "build").succeeds();
    survives(&world, "base-1.0.0", "doc -o ../site", "doc -o ../site");
}

#[test]
fn a_killed_build_leaves_no_compiled_file_that_outlives_its_source() {
    for step in 1.. {
        let world = World::new();
        world.package("app", "app", "0.1.0", "");
        world.write("app/lib/gone.sld", library("gone", "", ""));
        if killed_at(&world, step, "app", "build").code.is_some() {
            return assert!(step > 3);
        }
        fs::remove_file(world.path("app/lib/gone.sld")).unwrap();
        world.pkg("app", "build").succeeds();
        assert!(!world.files("app").iter().any(|file| file.ends_with("gone.ostk")), "step {step}");
    }
}

#[test]
fn an_edit_after_the_kill_is_kept() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.app("base = \"1\"");
    world.pkg("app", "install").succeeds();
    assert_eq!(killed_at(&world, 2, "app", "remove base").code, None);
    let edited = world.read("app/stklos.toml") + "\n# Mine.\n";
    world.write("app/stklos.toml", &edited);
    world.pkg("app", "install").succeeds().says("stklos.toml has changed since a run was");
    assert_eq!(world.read("app/stklos.toml"), edited);
    assert_eq!(world.listed("app"), "base 1.0.0");
}

#[test]
fn a_journal_that_came_with_a_project_does_nothing_that_its_author_could_not() {
    let world = World::new();
    world.app("");
    world.write("mine", "");
    world.write(&format!("app/.tmp-stklos-{:.16}", sha256(b".git")), "gitdir: theirs");
    let steps = [("r", "../mine"), ("w", "../mine"), ("w", ".git")];
    let steps = steps.map(|(action, path)| format!("{action}{}{path}\0", sha256(b"")));
    world.write("app/.tmp-stklos-committed", steps.concat());
    world.pkg("app", "list").succeeds();
    assert!(world.path("mine").exists() && !world.path("app/.git").exists());
    assert!(!world.path("app/.tmp-stklos-committed").exists());
}

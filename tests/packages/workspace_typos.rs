//! Mistakes in a workspace's manifests, which must not pass in silence.

use std::fs;

use crate::world::{World, library};

const ROOT: &str = "[workspace]\nmembers = ['parts/*']\n";

fn world() -> World {
    let world = World::new();
    world.write("stklos.toml", ROOT);
    world.package("parts/tally", "tally", "0.1.0", "");
    world.package("parts/tool", "tool", "0.1.0", "");
    world
}

#[test]
fn members_that_name_nothing_are_an_error_and_the_lock_stays() {
    let world = world();
    world.pkg("", "install").succeeds();
    let lock = world.read("stklos.lock");
    for (line, message) in [
        ("members = ['part/*']", "the pattern `part/*` matches no folder"),
        ("members = ['parts/*', 'part/**']", "there is no folder `part`"),
        ("members = ['parts/x*']", "the pattern `parts/x*` matches no folder"),
        ("members = ['parts/*/*']", "the pattern `parts/*/*` matches no folder"),
        ("members = ['*']", "the pattern `*` matches no folder"),
        ("members = ['tally']", "did you mean `parts/tally`?"),
        ("members = ['other']", "`stklos-pkg init other` makes one"),
        ("member = ['parts/*']", "unknown key `member`"),
        ("Members = 'parts/*'", "unknown key `Members`"),
        ("packages = ['parts/*']", "unknown key `packages`"),
        ("package.members = ['parts/*']", "unknown key `members`"),
    ] {
        world.write("stklos.toml", format!("[workspace]\n{line}\n"));
        world.pkg("", "test").fails(message).says("stklos.toml:2:");
        assert_eq!(world.read("stklos.lock"), lock);
    }
    world.write("stklos.toml", ROOT.replace("members", "member"));
    world.pkg("parts/tool", "test").fails("unknown key `member`");
    world.write("stklos.toml", format!("{ROOT}later = ['a']\n"));
    world.pkg("", "install").succeeds().says("unknown key `later`");
}

#[test]
fn a_new_workspace_may_have_no_member_yet() {
    let world = World::new();
    world.write("stklos.toml", ROOT);
    fs::create_dir(world.path("parts")).unwrap();
    world.pkg("", "build").succeeds();
    fs::create_dir(world.path("parts/first")).unwrap();
    world.pkg("parts/first", "init").succeeds();
    world.pkg("", "install").succeeds();

    fs::remove_dir_all(world.path("parts")).unwrap();
    world.pkg("", "new parts/second").succeeds();
    world.pkg("", "install").succeeds();
    assert_eq!(world.read("stklos.toml"), ROOT);
}

#[test]
fn a_misnamed_dependency_and_an_unknown_table_get_one_warning_each() {
    let world = world();
    world.package("outside", "outside", "0.1.0", "");
    let dependencies = "taly = { path = '../tally', version = '0.1.0' }\n\
                        outsid = { path = '../../outside' }\n[dependancies]\n";
    world.manifest("parts/tool", "tool", "0.1.0", dependencies);
    world.write("parts/tool/bin/tool.stk", "(import (acme tally)) (display tally)");
    for folder in ["", "parts/tool"] {
        let stderr = world.pkg(folder, "run").succeeds().prints("0.1.0").stderr;
        for warning in [
            "the dependency `taly` is the package `tally`",
            "the dependency `outsid` is the package `outside`",
            "unknown key `dependancies`",
        ] {
            assert_eq!(stderr.matches(warning).count(), 1, "{stderr}");
        }
    }
}

#[test]
fn importing_an_undeclared_member_advises_adding_it() {
    let world = world();
    world.write("parts/tool/lib/acme/tool.sld", library("acme tool", "(acme tally)", ""));
    world.pkg("", "build").fails("run `stklos-pkg add tally`");
    world.pkg("parts/tool", "add tally").succeeds().says("Added tally 0.1.0");
    assert!(!world.pkg("", "build").succeeds().stderr.contains("warning"));
    world.pkg("", "remove tally -p tool").succeeds().says("Removed tally 0.1.0");
}

#[test]
fn a_misspelt_header_or_key_gets_the_right_one() {
    let world = world();
    for header in ["workspce", "workspaces", "Workspace"] {
        world.write("stklos.toml", ROOT.replace("workspace", header));
        let outcome = world.pkg("", "install").fails("did you mean `workspace`?");
        assert!(!outcome.stderr.contains("`[package]`"), "{}", outcome.stderr);
    }
    world.write("stklos.toml", "[pakage]\nname = 'a'\nversion = '1.0.0'\n");
    world.pkg("", "install").fails("did you mean `package`?");
    world.write("stklos.toml", "[package]\nname = 'a'\nversion = '1.0.0'\nlicence = 'MIT'\nx = 1");
    world.pkg("", "install").succeeds().says("did you mean `license`?").says("the keys here are");
}

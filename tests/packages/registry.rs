//! Publishing to a registry, asking it about packages, and installing them for the user.

use std::fs::{self, File};
use std::time::SystemTime;

use crate::world::{World, library};

#[test]
fn packages_install_with_their_dependencies_and_leave_with_them() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("tally", "1.0.0", "base = \"1\"");
    let outcome = world.pkg("", "install tally --registry registry").succeeds();
    assert_eq!(outcome.stdout, "");
    assert_eq!(world.listed(""), "base 1.0.0, tally 1.0.0");
    let mut compiled = world.files("conf/packages/v1/compiled");
    compiled.retain(|file| !file.ends_with("/.stklos-checksums"));
    assert!(compiled[0].ends_with("/acme/base.ostk") && compiled[1].ends_with("/acme/tally.ostk"));

    world.pkg("", "uninstall base").fails("`base` is needed by tally");
    world.pkg("", "uninstall (acme tally)").succeeds();
    world.pkg("", "uninstall tally").fails("`tally` is not installed");
    assert_eq!(world.files("conf"), ["packages/v1/installed.lock"]);
}

#[test]
fn a_package_can_be_named_in_several_ways() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("base", "2.0.0", "");
    world.pkg("base-1.0.0", "pack --output ../base.tar.gz").succeeds();
    for (target, version) in [
        ("(acme base)", "2.0.0"),
        ("base@1", "1.0.0"),
        ("acme-base", "2.0.0"),
        ("base.tar.gz", "1.0.0"),
        ("base-2.0.0", "2.0.0"),
        ("./base-1.0.0", "1.0.0"),
        ("base", "2.0.0"),
    ] {
        world.pkg("", &format!("install {target} --registry registry")).succeeds();
        assert_eq!(world.listed(""), format!("base {version}"), "{target}");
    }
    world.pkg("", "install bsae --registry registry").fails("did you mean `base`?");
    world.pkg("", "install (no such) --registry registry").fails("(no such), which was not found");
    world.pkg("", "install base --registry nowhere").fails("no registry was found at");
}

#[test]
fn a_built_in_library_is_reported_as_such() {
    let world = World::new();
    for arguments in ["install srfi-1", "install (srfi 1)", "info srfi-1", "download srfi-1"] {
        world.pkg("", arguments).succeeds().prints("(srfi 1) is built in");
    }
    world.pkg("", "search list library").succeeds().prints("(srfi 1)");
    assert_eq!(world.listed(""), "");
}

#[test]
fn the_user_keeps_a_copy_of_a_folder_and_updates_within_ranges() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.package("local", "local", "1.0.0", "");
    world.pkg("", "install ./local").succeeds();
    fs::remove_dir_all(world.path("local")).unwrap();
    world.pkg("", "install base@1 --registry registry").succeeds();
    world.publish("base", "1.1.0", "");
    world.publish("base", "2.0.0", "");
    world.pkg("", "update").succeeds().says("base 1.0.0 -> 1.1.0");
    assert_eq!(world.listed(""), "base 1.1.0, local 1.0.0");
}

#[test]
fn an_archive_depends_on_contents_alone() {
    let world = World::new();
    let pack = |folder: &str| {
        let path = world.pkg(folder, "pack").succeeds().stdout;
        fs::read(path.trim()).unwrap()
    };
    for folder in ["one", "two"] {
        world.package(folder, "base", "1.0.0", "");
        world.replace(&format!("{folder}/stklos.toml"), "\n\n", "\nexclude = [\"notes\"]\n\n");
    }
    for litter in
        [".git/config", "notes/a", "lib/a.ostk", "a.log", "stklos.lock", "sub/stklos.toml"]
    {
        world.write(&format!("two/{litter}"), "format = 1");
    }
    world.write("two/.gitignore", "*.log");
    let source = File::open(world.path("two/lib/acme/base.sld")).unwrap();
    source.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(pack("one"), pack("two"));
    assert_eq!(pack("one"), pack("one"));

    std::os::unix::fs::symlink(world.path("two/a.log"), world.path("one/link")).unwrap();
    world.pkg("one", "pack").fails("link is not a file of the package");
}

#[test]
fn publishing_never_replaces_and_checks_first() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    let before = world.read("registry/index/ba/base.json");
    world.write("base-1.0.0/README", "changed");
    world.pkg("base-1.0.0", "publish --registry ../registry").fails("base 1.0.0 is already in");
    assert_eq!(world.read("registry/index/ba/base.json"), before);

    let publish = |dependencies| {
        world.package("tally", "tally", "1.0.0", dependencies);
        world.pkg("tally", "publish --registry ../registry")
    };
    publish("gone = \"1\"").fails("needs gone ^1, which was not found");
    publish("base = { path = \"../base-1.0.0\" }").fails("add a `version` to it");
    world.write("tally/lib/broken.sld", "(define-library (broken)");
    publish("").fails("tally 1.0.0 does not compile");
    world.write("tally/lib/broken.sld", library("other", "", ""));
    publish("").fails("defines (other), where no import finds it");
    fs::remove_file(world.path("tally/lib/broken.sld")).unwrap();
    publish("base = { path = \"../base-1.0.0\", version = \"1\" }").succeeds();
    world.pkg("", "install tally --registry registry").succeeds();
    assert_eq!(world.listed(""), "base 1.0.0, tally 1.0.0");
}

#[test]
fn the_index_lists_the_libraries_of_the_archive() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.package("tally", "tally", "1.0.0", "base = \"1\"");
    world.write("tally/lib/draft.sld", library("draft", "", ""));
    world.write("tally/.gitignore", "draft*");
    let outcome = world.pkg("tally", "publish --locked --registry ../registry").succeeds();
    outcome.says("(draft) is left out of the archive");
    world.pkg("", "info tally --registry registry").prints("libraries:   (acme tally)\n");
}

#[test]
fn packing_warns_of_names_that_differ_only_in_case() {
    let world = World::new();
    world.package("base", "base", "1.0.0", "");
    world.write("base/data/Words.txt", "upper");
    world.write("base/data/words.txt", "lower");
    let outcome = world.pkg("base", "pack --list").succeeds();
    outcome.says("`data/Words.txt` and `data/words.txt` differ only in case");
}

#[test]
fn packing_makes_a_folder_and_replaces_no_special_file() {
    let world = World::new();
    world.package("base", "base", "1.0.0", "");
    world.pkg("base", "pack -o ../dist/").succeeds();
    assert_eq!(world.files("dist"), ["base-1.0.0.tar.gz"]);
    std::os::unix::net::UnixListener::bind(world.path("special")).unwrap();
    world.pkg("base", "pack -o ../special").fails("special: it is not a plain file");
}

#[test]
fn a_yanked_version_serves_only_locks_that_have_it() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("base", "1.1.0", "");
    world.app("base = \"1\"");
    world.pkg("app", "install").succeeds();
    world.pkg("", "yank base@1.1.0 --registry registry").succeeds();
    world.forget_store();
    world.pkg("app", "install --locked").succeeds();
    world.pkg("app", "outdated").succeeds().prints("1.1.0 (yanked)");
    world.pkg("", "install base@1.1 --registry registry").fails("base 1.1.0 has been yanked");
    world.pkg("app", "update").succeeds().says("base 1.1.0 -> 1.0.0");
    world.pkg("base-1.1.0", "yank 1.1.0 --undo --registry ../registry").succeeds();
    world.pkg("app", "update").succeeds().says("base 1.0.0 -> 1.1.0");
    world.pkg("", "yank base@9.0.0 --registry registry").fails("base 9.0.0 is not in");
}

#[test]
fn search_and_info_show_text_that_cannot_drive_the_terminal() {
    let world = World::new();
    world.publish("tally-base", "1.0.0", "");
    world.package("tally", "tally", "1.2.0", "tally-base = \"1\"");
    world.replace("tally/stklos.toml", "\n\n", "\ndescription = \"Counts \\u001b[2Jthings\"\n\n");
    world.pkg("tally", "publish --registry ../registry").succeeds();
    let stdout =
        |arguments| world.pkg("", &format!("{arguments} --registry registry")).succeeds().stdout;
    assert_eq!(
        stdout("search tally"),
        "tally       1.2.0  Counts \u{fffd}[2Jthings\ntally-base  1.0.0\n"
    );
    assert_eq!(stdout("search COUNTS acme").lines().count(), 1);
    assert!(
        stdout("info (acme tally)").contains("depends on:   tally-base ^1\nversions:     1.2.0")
    );
}

#[test]
fn the_old_flags_work() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    let old =
        |arguments| world.pkg("", &format!("--registry registry -D other {arguments}")).succeeds();
    old("-i base");
    old("--installed").prints("base 1.0.0");
    old("-l").prints("base  1.0.0");
    old("--depends base").prints("(acme base)");
    old("--sync").says("1 package");
    old("--uninstall=base").says("Removed base");
    old("--download base").prints("base-1.0.0.tar.gz");
    old("--clear-cache").says("Removed the cache");
    world.pkg("", "-C default -e base --registry ../registry").succeeds();
    assert!(world.path("default/base-1.0.0/lib/acme/base.sld").exists());
    assert!(world.path("other/packages").exists());
}

#[test]
fn wrong_usage_exits_with_2() {
    let world = World::new();
    for arguments in ["frobnicate", "add", "install Bad!", "install a@x.y", "install a --tag v1"] {
        assert_eq!(world.pkg("", arguments).code, Some(2), "{arguments}");
    }
    world.pkg("", "completions bash").succeeds().prints("uninstall");
    world.pkg("", "install").fails("there is no stklos.toml");
}

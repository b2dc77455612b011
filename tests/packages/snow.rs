//! Snow repositories.

use std::fs;

use tar::EntryType::Regular;

use crate::server::{Server, file, response};
use crate::world::{World, gzip, library, run, sha256, tar};

/// Writes a snowball under `snow/s`, and gives its entry for the index.
pub fn snowball(world: &World, top: &str, metadata: &str, files: &[(&str, &str)]) -> String {
    let package = format!("(package {metadata})");
    let files = files.iter().copied().chain([("package.scm", &*package)]);
    let files: Vec<_> = files.map(|(path, text)| (format!("{top}/{path}"), text)).collect();
    let tar = tar(&files.iter().map(|(path, text)| (&**path, Regular, *text)).collect::<Vec<_>>());
    world.write(&format!("snow/s/{top}.tgz"), gzip(&tar));
    let (size, digest) = (tar.len(), sha256(&tar));
    format!(
        "(package (url \"{top}.tgz\") (size {size})\n \
         (signature (email \"a@example.org\") (digest sha-256) (sha-256 \"{digest}\")) {metadata})\n"
    )
}

/// One with the library `(cold NAME)`, which has these further fields.
pub fn simple(world: &World, name: &str, version: &str, fields: &str) -> String {
    let metadata = format!("(version \"{version}\") (library (name (cold {name})) {fields})");
    let source = library(&format!("cold {name}"), "", version);
    snowball(
        world,
        &format!("{name}-{version}"),
        &metadata,
        &[(&format!("cold/{name}.sld"), &source)],
    )
}

/// Serves the entries, and gives the option that names the repository.
pub fn serve(world: &World, entries: &[String]) -> String {
    write_index(world, entries);
    format!("--registry {}/s/repo.scm", Server::of_folder(&world.path("snow")).url)
}

pub fn write_index(world: &World, entries: &[String]) {
    world.write("snow/s/repo.scm", format!("; An index.\n(repository\n{})", entries.concat()));
}

#[test]
fn dependencies_follow_cond_expand_and_leave_tests_out() {
    let world = World::new();
    let fields = "(depends (scheme base) (srfi 1) (cold heap)) \
        (cond-expand (chibi (depends (chibi))) ((and r7rs (not gauche)) (depends (cold set)))) \
        (cond-expand ((library (cold extra)) (depends (cold extra))) (else (depends)))) \
        (test-depends (chibi test)) \
        (library (name (cold queue-test)) (depends (chibi test)) (use-for test)";
    let registry = serve(
        &world,
        &[
            simple(&world, "queue", "SLIB-3b5-r7rs", fields),
            simple(&world, "heap", "0.9", ""),
            simple(&world, "heap", "0.10", "").replace("(url \"", "(url \"/s/"),
            simple(&world, "set", "0.7.3.1", ""),
            simple(&world, "extra", "1", ""),
        ],
    );
    world.pkg("", &format!("install (cold queue) {registry}")).succeeds();
    assert_eq!(world.listed(""), "cold-heap 0.10, cold-queue SLIB-3b5-r7rs, cold-set 0.7.3.1");
    world.pkg("", &format!("search extra --offline {registry}")).succeeds().prints("cold-extra");
}

#[test]
fn a_project_keeps_a_snowball_that_is_no_longer_listed() {
    let world = World::new();
    let registry = serve(&world, &[simple(&world, "queue", "1.0", "")]);
    world.manifest("app", "app", "0.1.0", "");
    world.pkg("app", &format!("add cold-queue {registry}")).succeeds();
    assert!(
        world.read("app/stklos.toml").contains("cold-queue = { snow = \"(cold queue)\", registry")
    );
    assert!(world.read("app/stklos.lock").contains("colon-keywords = false"));
    write_index(&world, &[simple(&world, "queue", "1.1", "")]);
    world.forget_store();
    world.pkg("app", "install --locked").succeeds();
    world.pkg("app", "update").succeeds().says("cold-queue 1.0 -> 1.1");
}

#[test]
fn digests_and_sizes_are_checked() {
    let world = World::new();
    let entry = simple(&world, "queue", "1.0", "");
    let install =
        |entry: String| world.pkg("", &format!("install cold-queue {}", serve(&world, &[entry])));
    install(entry.replace("(sha-256 \"", "(sha-256 \"1")).fails("its checksum is wrong");
    install(entry.replace("(digest sha-256) (sha-256", "(digest md5) (md5"))
        .fails("its checksum is wrong");
    install(entry.replace("(size ", "(size 1")).fails("and the index says");
    install(entry.replace("(signature", "(unknown").replace("(size", "(unknown")).succeeds();
}

#[test]
fn what_cannot_work_is_refused_or_left_out_with_its_cause() {
    let world = World::new();
    let registry = serve(
        &world,
        &[
            simple(&world, "native", "1", "(depends (chibi))"),
            simple(&world, "needy", "1", "(depends (cold gone))"),
            simple(&world, "top", "1", "(depends (cold needy))"),
            simple(&world, "escape", "1", "(path \"../../x.sld\")"),
            simple(&world, "local", "1", "")
                .replace("(url \"", &format!("(url \"file://{}/", world.path("snow/s").display())),
        ],
    );
    for (name, cause) in [
        ("native", "needs (chibi), the core of Chibi Scheme"),
        (
            "top",
            "cold-top 1 needs (cold needy), which needs the library (cold gone), which was not found",
        ),
        ("escape", "`../../x.sld` is outside the package"),
        ("local", "a `file:` address is not allowed here"),
    ] {
        world.pkg("", &format!("install (cold {name}) {registry}")).fails(cause);
    }

    let metadata =
        "(version \"1\") (library (name (main))) (library (name (side)) (depends (gone)))";
    let (main, side) = (library("main", "", ""), library("side", "(gone)", ""));
    let entry = snowball(&world, "main", metadata, &[("main.sld", &main), ("side.sld", &side)]);
    let registry = serve(&world, &[entry]);
    world
        .pkg("", &format!("install main {registry}"))
        .succeeds()
        .says("(side) is left out of main");
    world
        .pkg("", &format!("install (side) {registry}"))
        .fails("(side), which needs the library (gone)");
}

#[test]
fn siblings_are_followed_even_into_git() {
    let world = World::new();
    world.write("repo/cold/set.sld", library("cold set", "", ""));
    let commit = crate::git::commit(&world);
    let entry = format!(
        "(package (git (hash \"{commit}\") (url \".\")) (version \"2\") (library (name (cold set))))"
    );
    world
        .write("repo/.snow-repo.scm", format!("(repository {entry})").replace("\".\"", "\"repo\""));
    crate::git::commit(&world);
    write_index(
        &world,
        &[
            "(sibling (url \"repo.scm\")) (sibling (url \"gone.scm\"))".to_owned(),
            "(sibling (git (url \"../../repo\")))".to_owned(),
            simple(&world, "queue", "1", "(depends (cold set))"),
        ],
    );
    world.pkg("", "install cold-queue --registry snow/s/repo.scm").succeeds().says("gone.scm");
    assert_eq!(world.listed(""), "cold-queue 1, cold-set 2");
}

#[test]
fn siblings_past_the_limit_are_left_out_with_a_warning() {
    let world = World::new();
    (1..=64).for_each(|n| world.write(&format!("snow/s/{n}.scm"), "(repository)"));
    let siblings = (1..=64).map(|n| format!("(sibling (url \"{n}.scm\"))"));
    write_index(&world, &Vec::from_iter(siblings.chain([simple(&world, "queue", "1", "")])));
    let outcome = world.pkg("", "install cold-queue --registry snow/s/repo.scm").succeeds();
    outcome.says("is left out: a repository may join at most 64 indexes");
}

#[test]
fn a_very_long_description_is_listed() {
    let (world, description) = (World::new(), "long ".repeat(20_000));
    let entry =
        format!("(package (url \"a\") (description \"{description}\") (library (name (a))))");
    write_index(&world, &[entry]);
    world.pkg("", "search long --registry snow/s/repo.scm").succeeds().prints("long long");
}

#[test]
fn a_broken_index_is_reported_with_its_line() {
    let world = World::new();
    let registry = serve(&world, &["(package (version \"1".to_owned()]);
    world.pkg("", &format!("search {registry}")).fails("repo.scm is broken: line");
}

#[test]
fn links_start_at_the_address_that_answered_even_offline() {
    let world = World::new();
    write_index(&world, &[simple(&world, "queue", "1", "")]);
    let folder = world.path("snow");
    let server = Server::new(move |request| match &*request.path {
        "/old/repo.scm" => response(301, "Location: ../s/repo.scm\r\n", b""),
        path => file(&folder, path),
    });
    for offline in ["", " --offline"] {
        world.manifest("app", "app", "0.1.0", "");
        let add = format!("add cold-queue --registry {}/old/repo.scm{offline}", server.url);
        world.pkg("app", &add).succeeds();
        assert!(world.read("app/stklos.lock").contains(&format!("{}/s/queue-1.tgz", server.url)));
        fs::remove_file(world.path("app/stklos.lock")).unwrap();
    }
}

#[test]
fn git_entries_and_indexes_may_have_ssh_addresses() {
    let world = World::new();
    world.write("repo/cold/set.sld", library("cold set", "", ""));
    let commit = crate::git::commit(&world);
    let entry = |url: &str| {
        format!("(package (git (hash \"{commit}\") (url \"{url}\")) (library (name (cold set))))")
    };
    world.write("repo/.snow-repo.scm", format!("(repository {})", entry("git@127.0.0.1:r.git")));
    crate::git::commit(&world);
    // Git maps the addresses to the folder, so nothing is contacted.
    let maps = "insteadOf = git@127.0.0.1:r.git\ninsteadOf = ssh://git@127.0.0.1/r.git";
    world.write("home/.gitconfig", format!("[url \"{}\"]\n{maps}\n", world.path("repo").display()));
    let install = |registry: &str| {
        let mut command = world.pkg_command("", &format!("install cold-set {registry}"));
        run(command.env("GIT_SSH_COMMAND", "false"))
    };
    install(&serve(&world, &[entry("ssh://git:s3cret@127.0.0.1/r.git")])).fails("holds a password");
    for listed in [
        entry("git@127.0.0.1:r.git"),
        entry("ssh://git@127.0.0.1/r.git"),
        "(sibling (git (url \"git@127.0.0.1:r.git\")))".to_owned(),
    ] {
        install(&serve(&world, &[listed])).succeeds();
        world.forget_store();
    }
    install("--registry git@127.0.0.1:r.git").succeeds();
}

#[test]
fn what_snow_chibi_installs_beside_the_programs_is_found() {
    let world = World::new();
    world.write("prefix/bin/.keep", "");
    let (built, program) = (env!("CARGO_BIN_EXE_stklos"), world.path("prefix/bin/stklos"));
    // Another process copies it, since no thread may hold a program open for writing when it runs.
    run(world.command("cp", "").arg(built).arg(&program)).succeeds();
    let evaluate = |text| run(world.command(&program, "").args(["-e", text])).succeeds().stdout;
    let folder = evaluate("(display (install-path #:libdir))");
    world.write(&format!("{folder}/cold/set.sld"), library("cold set", "(srfi 1)", "found"));
    world.write(&format!("{folder}/srfi/1.sld"), "(does not hide the built-in one");
    assert_eq!(evaluate("(begin (import (cold set)) (display set))"), "found");
}

#[test]
fn update_keeps_a_version_that_is_no_longer_listed_unless_a_better_one_is() {
    let world = World::new();
    let heap = simple(&world, "heap", "1", "");
    let list = |version| {
        write_index(
            &world,
            &[simple(&world, "queue", version, "(depends (cold heap))"), heap.clone()],
        )
    };
    list("1.5");
    world.manifest("app", "app", "0.1.0", "");
    world.pkg("app", "add cold-queue@1 --registry ../snow/s/repo.scm").succeeds();
    let lock = world.read("app/stklos.lock");
    for listed in [Some("2.0"), Some("1.4"), None] {
        listed.map_or_else(|| write_index(&world, &[]), list);
        world.forget_store();
        world.pkg("app", "update").succeeds();
        assert_eq!(world.read("app/stklos.lock"), lock, "{listed:?}");
    }
    list("1.6");
    world.pkg("app", "update").succeeds().says("cold-queue 1.5 -> 1.6");
}

#[test]
fn a_git_entry_says_what_its_repository_holds() {
    let world = World::new();
    world.write("repo/src/cold/test.sld", library("cold test", "", "listed"));
    world.write("repo/src/cold/other.sld", library("cold other", "(no such)", ""));
    world.write("repo/package.scm", "(package (library (name (cold other))))");
    world.write("repo/words.txt", "");
    world.write("repo/tool.scm", "(display 1)");
    let (commit, url) = (crate::git::commit(&world), world.path("repo"));
    let entry = format!(
        "(package (git (hash \"{commit}\") (url {url:?})) (version \"1\") (data-files \"words.txt\")
           (library (name (cold test)) (path \"cold/test.sld\")) (program (path \"tool.scm\")))"
    );
    write_index(&world, &[entry]);
    world.manifest("app", "app", "0.1.0", "");
    let stored = |command| {
        world.pkg("app", command).succeeds();
        assert_eq!(world.evaluate("app", "(cold test)", "test"), "\"listed\"");
        let files = world.files("conf/packages/v1/sources").into_iter();
        let names = files.map(|file| file.split_once('/').unwrap().1.to_owned());
        let names: Vec<String> = names.filter(|name| name.contains('/')).collect();
        world.forget_store();
        names
    };
    for command in ["add cold-test --registry ../snow/s/repo.scm", "install --locked"] {
        assert_eq!(stored(command), ["bin/tool.scm", "lib/cold/test.sld", "lib/words.txt"]);
    }
    write_index(&world, &[]);
    assert_eq!(stored("install --locked"), ["lib/cold/test.sld"]);
}

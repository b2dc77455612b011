//! Which files go into an archive.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::git::{commit, git};
use crate::world::{World, library, run};

/// The files that `pack` takes from the package `base`, apart from its manifest and its library.
fn packed(world: &World, folder: &str, adjust: impl Fn(&mut Command)) -> Vec<String> {
    let mut pack = world.pkg_command(folder, "pack -o");
    adjust(pack.arg(world.path("base.tar.gz")));
    run(&mut pack).succeeds();
    let bytes = fs::read(world.path("base.tar.gz")).unwrap();
    let mut archive = tar::Archive::new(flate2::read::GzDecoder::new(&bytes[..]));
    let names = archive.entries().unwrap().map(|entry| {
        let entry = entry.unwrap();
        assert!(entry.header().entry_type().is_file());
        entry.path().unwrap().strip_prefix("base-1.0.0").unwrap().display().to_string()
    });
    let (usual, others): (Vec<_>, _) =
        names.partition(|name| ["stklos.toml", "lib/acme/base.sld"].contains(&&**name));
    assert_eq!(usual.len(), 2);
    others
}

#[test]
fn what_the_repository_ignores_is_left_out() {
    let (world, base) = (World::new(), "repo/parts/base");
    world.package(base, "base", "1.0.0", "");
    world.write(&format!("{base}/out/tracked"), "");
    commit(&world);
    world.write(".gitignore", "beyond\n");
    world.write(
        "repo/.gitignore",
        b"\xef\xbb\xbf*.env\r\n# caf\xe9\r\n/parts/base/anchored\r\nout/\r\n",
    );
    world.write("repo/parts/.gitignore", "middle\n");
    world.write(&format!("{base}/.gitignore"), "!sample.env\n");
    world.write("repo/.git/info/exclude", "of-clone\n");
    world.write("home/.config/git/ignore", "of-user\n");
    for file in "beyond lib/a.env sample.env anchored out/new middle of-clone of-user".split(' ') {
        world.write(&format!("{base}/{file}"), "");
    }
    assert_eq!(packed(&world, base, |_| ()), ["beyond", "out/tracked", "sample.env"]);
    let without_git = |command: &mut Command| _ = command.env("PATH", "");
    assert_eq!(packed(&world, base, without_git), ["beyond", "sample.env"]);

    world.write("rules", "beyond\nof-user\n");
    git(&world, &format!("config core.excludesFile {}", world.path("rules").display()));
    assert_eq!(packed(&world, base, |_| ()), ["out/tracked", "sample.env"]);
}

#[test]
fn a_repository_that_ignores_the_whole_package_does_not_empty_it() {
    let world = World::new();
    world.write("repo/profile", "");
    commit(&world);
    world.package("repo/code/base", "base", "1.0.0", "");
    world.write("repo/code/base/a.env", "");
    world.write("repo/.gitignore", "*\n");
    assert_eq!(packed(&world, "repo/code/base", |_| ()), ["a.env"]);
    world.write("repo/.gitignore", "/code/\n*.env\n");
    assert_eq!(packed(&world, "repo/code/base", |_| ()), [""; 0]);
}

#[test]
fn a_link_is_packed_as_what_it_leads_to_unless_that_is_private() {
    let (world, base) = (World::new(), "repo/base");
    world.manifest(base, "base", "1.0.0", "");
    world.write("repo/shared/acme/base.sld", library("acme base", "", ""));
    world.write("repo/LICENSE", "");
    let link = |text, name| symlink(text, world.path(base).join(name)).unwrap();
    link("../LICENSE", "LICENSE");
    link("../shared", "lib");
    assert_eq!(packed(&world, base, |_| ()), ["LICENSE"]);
    world.pkg(base, "build").succeeds();
    world.write("secret", "");
    link("../../secret", "odd");
    world.pkg(base, "pack").fails("which is outside the folder that holds the package");
    fs::remove_file(world.path(base).join("odd")).unwrap();

    world.write("repo/.gitignore", "/shared/*.env\n");
    for file in ["repo/shared/a.env", "repo/.token", "secret"] {
        world.write(file, "");
    }
    commit(&world);
    assert_eq!(packed(&world, base, |_| ()), ["LICENSE"]);
    for (text, cause) in [
        ("../shared/a.env", "git ignores"),
        ("../.token", "is hidden"),
        ("../../secret", "is outside the package's repository"),
        ("nowhere", "does not exist"),
        ("..", "holds the link itself"),
    ] {
        link(text, "odd");
        world.pkg(base, "pack").fails(&format!("it is a link to {text}, which {cause}"));
        fs::remove_file(world.path(base).join("odd")).unwrap();
    }
}

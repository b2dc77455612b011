//! Manifests and locks as editors save them, and surroundings that get in the way.

use std::fs::{self, File};
use std::process::Stdio;

use crate::world::{World, run};

const MANIFEST: &str = "# Café\n[package]\n\tname = \"app\"\nversion = \"1.0.0\"\n\
                        registry = \"../registry\"\n\n[dependencies]\nbase = \"1\" # ours\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_reads_the_same_and_survives_an_edit() {
    let savings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world.publish("extra", "1.0.0", "");
    let (manifest, lock) = ("my café/stklos.toml", "my café/stklos.lock");
    world.write(manifest, MANIFEST.replace("\n\n", "\n\x0c\n").trim_end());
    world.pkg("my café", "install").succeeds();
    let locked = world.read(lock);
    for save in savings {
        world.write(manifest, save(MANIFEST));
        world.write(lock, save(&locked));
        world.pkg("my café", "install --locked").succeeds();
        world.pkg("my café", "add extra@1").succeeds();
        let expected = save(&format!("{MANIFEST}extra = \"1\"\n"));
        assert_eq!(fs::read(world.path(manifest)).unwrap(), expected);
    }
}

#[test]
fn what_cannot_be_read_is_named_with_its_place() {
    let world = World::new();
    let deep = format!("authors = {}", "[".repeat(100_000));
    for (line, message, place) in [
        ("name = “app”".as_bytes(), "a curly quote (U+201C)", "stklos.toml:2:8"),
        ("name\u{a0}= 'app'".as_bytes(), "a no-break space (U+00A0)", "stklos.toml:2:5"),
        (b"# caf\xe9", "Windows-1252", "stklos.toml:2:6"),
        (deep.as_bytes(), "recursion depth", "stklos.toml:2:"),
    ] {
        world.write("stklos.toml", [b"[package]\n", line].concat());
        world.pkg("", "install").fails(message).says(place);
    }
    File::create(world.path("stklos.toml")).unwrap().set_len(65 << 20).unwrap();
    world.pkg("", "install").fails("over the limit of 64 MiB");
}

#[test]
fn a_closed_pipe_is_no_failure_and_a_full_disk_is_one() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    let mut search = world.pkg_command("", "search --registry registry");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(run(search.stdout(writer)).succeeds().stderr, "");
    if let Ok(full) = File::options().write(true).open("/dev/full") {
        run(search.stdout(Stdio::from(full))).fails("cannot write standard output");
    }
}

#[test]
fn a_home_that_cannot_be_written_fails_only_what_must_write() {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    // Permissions would not stop the superuser.
    world.write("conf", "");
    world.pkg("", "search --registry registry").succeeds().prints("base");
    world.pkg("", "install base --registry registry").fails("cannot create").says("STKLOS_CONFDIR");
}

#[test]
fn a_dependency_whose_description_is_not_utf8_is_refused() {
    let descriptions: [(_, &[u8]); 2] = [
        ("stklos.toml", b"[package]\nname = 'old'\nversion = '1.0.0'\ndescription = 'caf\xe9'"),
        ("package.scm", b"(package\n\n\n(description \"caf\xe9\"))"),
    ];
    for (name, bytes) in descriptions {
        let world = World::new();
        world.write("app/stklos.toml", "[package]\nname = 'app'\nversion = '1.0.0'");
        world.write(&format!("old/{name}"), bytes);
        world
            .pkg("app", "add --offline --path ../old")
            .fails("it is not UTF-8: byte 0xE9 at line 4");
    }
}

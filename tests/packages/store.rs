//! A store that is damaged, or that cannot be written.

use std::fs;
#[cfg(target_os = "linux")]
use std::os::unix::process::CommandExt;
use std::path::PathBuf;

use crate::world::{Outcome, World, run};

const STORE: &str = "conf/packages/v1";

/// The project `app`, with `base` installed.
fn world() -> World {
    let world = World::new();
    world.write("base-1.0.0/data/words", "words");
    world.publish("base", "1.0.0", "");
    world.app("base = \"1\"");
    world.write("app/bin/app.stk", "(import (acme base)) (display base)");
    world.pkg("app", "install").succeeds();
    world
}

fn stored(world: &World, name: &str) -> PathBuf {
    let file = world.files(STORE).into_iter().find(|file| file.ends_with(name));
    world.path(STORE).join(file.unwrap())
}

fn overwrite(path: PathBuf, change: impl Fn(Vec<u8>) -> Vec<u8>) {
    let bytes = fs::read(&path).unwrap();
    fs::remove_file(&path).unwrap();
    fs::write(path, change(bytes)).unwrap();
}

#[test]
fn install_repairs_each_kind_of_damage() {
    let world = world();
    let contents = || {
        let read = |file: String| (fs::read(world.path(STORE).join(&file)).unwrap(), file);
        world.files(STORE).into_iter().map(read).collect::<Vec<_>>()
    };
    let whole = contents();
    let repairs = |cause: &str| {
        world.pkg("app", "install --locked").succeeds().says(cause).says("Repaired");
        assert!(contents() == whole, "{cause}");
    };
    for name in ["lib/acme/base.sld", "data/words", "stklos.toml", "acme/base.ostk"] {
        fs::remove_file(stored(&world, name)).unwrap();
        repairs(&format!("is damaged: {name} is missing"));
        overwrite(stored(&world, name), |bytes| vec![0; bytes.len()]);
        repairs(&format!("is damaged: {name} has changed"));
    }
    fs::write(stored(&world, "base.sld").with_extension("stk"), "").unwrap();
    repairs("lib/acme/base.stk has been added");
    overwrite(stored(&world, ".stklos-checksums"), |bytes| bytes[..20].to_vec());
    repairs(".stklos-checksums cannot be read");

    fs::write(stored(&world, "base.sld").with_file_name(".DS_Store"), "").unwrap();
    assert!(!world.pkg("app", "install").succeeds().stderr.contains("damaged"));
    overwrite(stored(&world, "base.sld"), |_| Vec::new());
    world.pkg("app", "run").succeeds().says("Repaired").prints("1.0.0");
}

#[test]
fn a_damaged_package_stays_until_a_whole_one_can_take_its_place() {
    let world = world();
    fs::remove_file(stored(&world, "words")).unwrap();
    fs::rename(world.path("registry"), world.path("away")).unwrap();
    world.pkg("app", "install").fails("there is no file").says("data/words is missing");
    assert_eq!(world.evaluate("app", "(acme base)", "base"), "\"1.0.0\"");
    // It is not in the user's lock, and is looked at all the same.
    world.pkg("", "install base --registry away").succeeds().says("Repaired");
}

#[test]
fn a_package_that_an_earlier_release_stored_is_used_unless_it_lacks_a_library() {
    let world = World::new();
    world.copy("tests/packages/formats/1", "");
    let install = || world.pkg("app", "install --conf-dir ../user").succeeds();
    assert!(!install().stderr.contains("Fetched"));
    let library = world.files("user").into_iter().find(|file| file.ends_with("base.sld")).unwrap();
    fs::remove_file(world.path("user").join(&library)).unwrap();
    install().says("(acme base) is missing").says("Repaired");
    assert!(world.path("user").join(library).exists());
}

/// Runs a command that cannot write below `conf`, even as root.
fn with_read_only_store(world: &World, folder: &str, arguments: &str) -> Outcome {
    let chmod = |mode| run(world.command("chmod", "").args(["-R", mode, "conf"])).succeeds();
    let mut command = world.pkg_command(folder, arguments);
    #[cfg(target_os = "linux")]
    // SAFETY: the closure makes one system call, and allocates nothing.
    unsafe {
        const OVERRIDES_PERMISSIONS: libc::c_ulong = 1;
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, OVERRIDES_PERMISSIONS);
            Ok(())
        });
    }
    chmod("a-w");
    let outcome = run(&mut command);
    chmod("u+w");
    outcome
}

#[test]
fn a_read_only_store_serves_what_it_has_and_names_what_it_lacks() {
    let world = world();
    fs::rename(world.path("app"), world.path("checkout")).unwrap();
    world.write(&format!("{STORE}/staging/left-by-a-kill"), "");
    let pkg = |arguments| with_read_only_store(&world, "checkout", arguments);
    pkg("run --locked --offline").succeeds().prints("1.0.0");
    fs::remove_dir_all(world.path(STORE).join("compiled")).unwrap();
    pkg("run --locked --offline").succeeds().prints("1.0.0");
    pkg("publish").succeeds();

    world.publish("tally", "1.0.0", "");
    pkg("add tally").fails("is read-only, and lacks tally-1.0.0").says("`--conf-dir`");
    assert_eq!(world.listed("checkout"), "base 1.0.0");
    pkg("remove base").succeeds();
    pkg("build --conf-dir ../conf/absent").succeeds();
}

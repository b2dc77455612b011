//! The peak memory of programs that keep almost nothing alive: `cargo bench --bench memory`.
//!
//! `STKLOS_BIN` names the folder of a toolchain to measure in place of this one.

#[path = "../../tests/capped/garbage.rs"]
mod garbage;
#[path = "../programs/measure.rs"]
mod measure;

use std::env;
use std::path::PathBuf;
use std::process::Command;

const TARGET_MEGABYTES: u64 = 64;

fn main() {
    let other = env::var_os("STKLOS_BIN").map(|folder| PathBuf::from(folder).join("stklos"));
    let stklos = other.unwrap_or_else(|| env!("CARGO_BIN_EXE_stklos").into());
    let folder = tempfile::tempdir().unwrap();
    println!("| Program | Peak MB | ms |\n|---|--:|--:|");
    for (name, program) in garbage::PROGRAMS {
        let run =
            measure::measure(Command::new(&stklos).args(["-q", "-e", program]), "", folder.path());
        let (measured, _) = run.unwrap_or_else(|| panic!("{name} failed"));
        let megabytes = measured.peak_bytes >> 20;
        let miss = if megabytes < TARGET_MEGABYTES { "" } else { ", over the target" };
        println!("| {name} | {megabytes}{miss} | {} |", measured.time.as_millis());
    }
}

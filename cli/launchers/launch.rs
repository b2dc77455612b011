//! The small tools are all inside `stklos`, which knows them by the name that it is called by.
//! `cargo install` makes no links, so each name gets this program in place of one.

use std::env;
use std::process::{Command, ExitCode};

use stklos_os::path::{canonical, program_file};
use stklos_os::process::replace_under_name;

/// What a shell gives for a command that it cannot find.
const NOT_FOUND: u8 = 127;

pub fn run() -> ExitCode {
    let name = env!("CARGO_BIN_NAME");
    let own = env::current_exe().and_then(canonical);
    let stklos = own.unwrap_or_default().with_file_name(program_file("stklos"));
    let error = replace_under_name(Command::new(&stklos).args(env::args_os().skip(1)), name);
    eprintln!("error: {name} cannot run {}: {error}", stklos.display());
    ExitCode::from(NOT_FOUND)
}

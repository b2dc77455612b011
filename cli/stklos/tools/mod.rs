//! The small tools, which `stklos` is when it is called by one of their names.

mod config;
mod genlex;
mod pp;
mod script;

use std::env;
use std::path::Path;

use clap::Parser;
use stklos_core::Session;
use stklos_core::embed::{Interpreter, RunError, Value};
use stklos_core::project::Surroundings;

use crate::common::{self, Shared};

/// Returns the tool's status, or `None` if the program is not called as one.
pub fn run_if_named() -> Option<u8> {
    let path = env::args_os().next()?;
    let name = Path::new(&path).file_name()?.to_str()?;
    Some(match name.strip_suffix(env::consts::EXE_SUFFIX).unwrap_or(name) {
        "stklos-config" => config::run(),
        "stklos-genlex" => genlex::run(parse()),
        "stklos-pp" => pp::run(parse()),
        "stklos-script" => script::run(parse()),
        _ => return None,
    })
}

fn parse<Arguments: Parser>() -> Arguments {
    common::manuals::write_if_asked::<Arguments>();
    Arguments::parse()
}

/// Runs a tool that is written in Scheme, with the libraries that code in `file` would find.
fn with_scheme(file: &Path, work: impl FnOnce(&mut Interpreter) -> Result<(), RunError>) -> u8 {
    let mut scheme = Shared::default().open(Session::new, &Surroundings::of_process(), file);
    let outcome = work(&mut scheme).and_then(|()| scheme.flush());
    outcome.map_or_else(common::conclude, |()| 0)
}

/// The procedure that a standard library exports under this name. It is bound nowhere, so the
/// user's code does not see it.
fn exported(scheme: &mut Interpreter, library: &str, name: &str) -> Result<Value, RunError> {
    scheme.evaluate("<tool>", &format!("(eval '{name} (environment '{library}))"))
}

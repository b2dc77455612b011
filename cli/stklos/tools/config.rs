//! `stklos-config`: facts about the installation, for a makefile.

use std::env;
use std::io::{self, Write};

use clap::{ArgAction, CommandFactory, Parser};
use stklos_os::path::canonical;

use crate::common::{self, UNCAUGHT_ERROR};

/// Print facts about this STklos, one to a line
#[derive(Parser)]
#[command(name = "stklos-config", arg_required_else_help = true, args_override_self = true)]
#[command(disable_help_flag = true)]
#[command(after_help = "The commands build a C library for `define-external`.")]
struct Arguments {
    /// The folder above that of the programs
    #[arg(short, long)]
    prefix: bool,
    /// The version of STklos that is implemented
    #[arg(short, long)]
    version: bool,
    /// The command that compiles C for a shared library
    #[arg(short, long)]
    compile: bool,
    /// The command that links a shared library
    #[arg(short, long)]
    link: bool,
    /// The C compiler
    #[arg(long)]
    cc: bool,
    /// Its flags; there are none
    #[arg(long)]
    cflags: bool,
    /// The linker's flags; there are none
    #[arg(long, alias = "ldlags")]
    ldflags: bool,
    /// The C preprocessor's flags; there are none
    #[arg(long)]
    cppflags: bool,
    /// The suffix of shared libraries
    #[arg(short, long)]
    shared_suffix: bool,
    /// The kind of threads
    #[arg(short, long)]
    threads: bool,
    /// The C libraries that a build takes from the system, if it has them
    #[arg(short = 'L', long)]
    libraries: bool,
    /// The C libraries that are always compiled in
    #[arg(long)]
    compiled_libraries: bool,
    /// Print help
    #[arg(short, long, short_alias = '?', action = ArgAction::Help)]
    help: (),
}

fn prefix() -> io::Result<String> {
    let program = canonical(env::current_exe()?)?;
    Ok(program.ancestors().take(3).last().unwrap_or(&program).display().to_string())
}

/// Prints the answers in the order in which they were asked for.
fn answer(options: &clap::ArgMatches) -> io::Result<()> {
    let prefix = prefix()?;
    let facts = [
        ("prefix", prefix.as_str()),
        ("version", "26.0"),
        ("compile", "cc -fPIC"),
        ("link", "cc -shared"),
        ("cc", "cc"),
        ("cflags", ""),
        ("ldflags", ""),
        ("cppflags", ""),
        ("shared_suffix", env::consts::DLL_EXTENSION),
        ("threads", "green"),
        ("libraries", "libpcre2"),
        ("compiled_libraries", "libffi"),
    ];
    let mut asked: Vec<_> = facts.iter().filter(|(name, _)| options.get_flag(name)).collect();
    asked.sort_by_key(|(name, _)| options.index_of(name));
    asked.iter().try_for_each(|(_, fact)| writeln!(io::stdout(), "{fact}"))
}

pub fn run() -> u8 {
    common::manuals::write_if_asked::<Arguments>();
    let Err(error) = answer(&Arguments::command().get_matches()) else { return 0 };
    common::tell(&format!("error: {error}\n"));
    UNCAUGHT_ERROR
}

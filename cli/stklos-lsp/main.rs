//! `stklos-lsp`: the language server, the linter and the formatter.

mod allocator;
mod check;
mod explain;
mod fmt;
mod input;
mod load_path;
#[path = "../common/manuals.rs"]
mod manuals;
mod serve;
mod terminal;
#[path = "../common/unwinder.rs"]
mod unwinder;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The language server for STklos Scheme. With no command, it serves on standard input and output
#[derive(Parser)]
#[command(name = "stklos-lsp", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Arguments,
}

/// Each command has a file of its own, with `Arguments` and `run`. It exits with 0 when all is
/// clean, 1 on findings, and 2 when it could not do its job.
#[derive(Subcommand)]
enum Command {
    Check(check::Arguments),
    Explain(explain::Arguments),
    Fmt(fmt::Arguments),
}

fn main() -> ExitCode {
    manuals::write_if_asked::<Arguments>();
    let arguments = Arguments::parse();
    match arguments.command {
        Some(Command::Check(arguments)) => check::run(arguments),
        Some(Command::Explain(arguments)) => explain::run(arguments),
        Some(Command::Fmt(arguments)) => fmt::run(arguments),
        None => serve::run(arguments.serve),
    }
}

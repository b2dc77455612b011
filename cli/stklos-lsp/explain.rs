//! `stklos-lsp explain`: the reference of the lint rules.

use std::io::{self, Write};
use std::process::ExitCode;

use stklos_language_server::lint::{Rule, reference};

/// Describe a lint rule, or list them all
#[derive(clap::Args)]
pub struct Arguments {
    /// A rule's name, such as `unused-import`
    rule: Option<String>,
    /// Print the whole reference, as Markdown
    #[arg(long, conflicts_with = "rule")]
    all: bool,
}

/// The codes of the diagnostics that come from no rule, and so cannot be turned off.
const OTHER_CODES: [(&str, &str); 6] = [
    ("manifest", "`stklos.toml` is not valid TOML, or has a wrong, missing or unknown key."),
    (
        "lock",
        "`stklos.lock` cannot be read. Restore it, or delete it and run `stklos-pkg install`.",
    ),
    (
        "missing-dependency",
        "A dependency in `stklos.toml` is not installed: run `stklos-pkg install`.",
    ),
    ("lint-settings", "The `[lint]` table of `stklos.toml` has an unknown rule, level or key."),
    (
        "format-settings",
        "The `[format]` table of `stklos.toml` has a wrong value or an unknown key.",
    ),
    (
        "open-twice",
        "The editor has one file open under two paths, with different texts. Close one.",
    ),
];

fn page(name: &str) -> Result<String, String> {
    match OTHER_CODES.iter().find(|(code, _)| *code == name) {
        Some((_, meaning)) => {
            Ok(format!("### {name}\n\n{meaning}\n\nIt is no rule, and has no level.\n"))
        }
        None => Rule::named(name).map(Rule::page),
    }
}

pub fn run(arguments: Arguments) -> ExitCode {
    let line = |rule: &Rule| format!("{:24}{:7}{}\n", rule.name, rule.level.name(), rule.summary);
    let text = match &arguments.rule {
        Some(name) => page(name),
        None if arguments.all => Ok(reference()),
        None => Ok(Rule::all().map(line).collect()),
    };
    match text.and_then(|text| crate::terminal::print(text.as_bytes())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            let _ = writeln!(io::stderr(), "error: {message}");
            ExitCode::from(2)
        }
    }
}

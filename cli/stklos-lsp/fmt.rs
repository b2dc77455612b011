//! `stklos-lsp fmt`: formats files in place, or says how they would change.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use stklos_core::Diagnostic;
use stklos_core::diagnostic::harmless;
use stklos_core::source::{FileId, Source};
use stklos_language_server::format::{Settings, apply, format_document, unified_diff};
use stklos_language_server::{discover, rewrite};

use crate::terminal::{self, has_color};

/// Enough to mend a file by, without burying the other files' messages.
const MOST_ERRORS_SHOWN: usize = 5;

/// Indent Scheme files as Emacs does
#[derive(clap::Args)]
pub struct Arguments {
    /// Files and folders to format; `-` formats standard input to standard output [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Change nothing: print a diff, and exit with 1 if there is one
    #[arg(long)]
    check: bool,
    /// Format standard input with the settings and the macros of this file
    #[arg(long, value_name = "PATH")]
    stdin_filename: Option<PathBuf>,
}

/// In the order of the exit codes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Clean,
    Unformatted,
    Failed,
}

pub fn run(arguments: Arguments) -> ExitCode {
    let mut run = Run { check: arguments.check, outcome: Outcome::Clean, shown: HashSet::new() };
    let dash = Path::new("-");
    match (&arguments.paths[..], &arguments.stdin_filename) {
        ([], None) => run.files(&[".".into()]),
        ([], Some(name)) => run.standard_input(name),
        ([only], name) if only == dash => {
            run.standard_input(name.as_deref().unwrap_or(Path::new("<stdin>")));
        }
        (paths, None) if paths.iter().all(|path| path != dash) => run.files(paths),
        _ => run.fail("give either standard input or paths, not both"),
    }
    ExitCode::from(run.outcome as u8)
}

struct Run {
    check: bool,
    outcome: Outcome,
    /// A fault in the settings is met again for each file.
    shown: HashSet<Diagnostic>,
}

impl Run {
    fn files(&mut self, paths: &[PathBuf]) {
        let found = discover(paths);
        for failure in &found.failures {
            self.fail(failure);
        }
        for path in &found.files {
            let Some(source) = self.loaded(Source::read_regular(path)) else { continue };
            match self.formatted(&source).filter(|text| *text != *source.text) {
                None => {}
                Some(text) if self.check => self.print_diff(&source, &text),
                Some(text) => {
                    if let Err(cause) = rewrite(&source, &text) {
                        self.fail(&format!("cannot write `{}`: {cause}", name_of(&source)));
                    }
                }
            }
        }
    }

    fn standard_input(&mut self, name: &Path) {
        let read = crate::input::read(FileId::of(name), !self.check);
        let Some(source) = self.loaded(read) else { return };
        // Text that cannot be formatted comes back as it was, so a filter loses nothing.
        let text = self.formatted(&source).unwrap_or_else(|| source.text.to_string());
        if !self.check {
            self.print(&source.encoding.encode(&text));
        } else if text != *source.text {
            self.print_diff(&source, &text);
        }
    }

    fn loaded(&mut self, read: Result<Source, Diagnostic>) -> Option<Source> {
        read.map_err(|error| self.report(vec![error], &|_| None)).ok()
    }

    fn formatted(&mut self, source: &Source) -> Option<String> {
        let settings = Settings::for_file(source.file.path())
            .map_err(|errors| self.report(errors, &|file| Source::read_lossy(file.path())))
            .ok()?;
        match format_document(source, &settings) {
            Ok(edits) => Some(apply(&source.text, &edits)),
            Err(errors) => {
                self.report(errors, &|_| Some(source.clone()));
                self.fail(&format!("`{}` was not formatted, and is unchanged", name_of(source)));
                None
            }
        }
    }

    fn print_diff(&mut self, source: &Source, formatted: &str) {
        self.outcome = self.outcome.max(Outcome::Unformatted);
        let mut diff = unified_diff(&name_of(source), &source.text, formatted);
        // Anywhere else it must be exact, so that `patch` can apply it.
        if io::stdout().is_terminal() {
            diff = harmless(&diff.replace("\r\n", "\n")).into_owned();
        }
        if has_color(&io::stdout()) {
            diff = diff.lines().map(painted).collect();
        }
        self.print(diff.as_bytes());
    }

    fn print(&mut self, bytes: &[u8]) {
        if let Err(message) = terminal::print(bytes) {
            self.fail(&message);
        }
    }

    fn report(&mut self, errors: Vec<Diagnostic>, text_of: &dyn Fn(FileId) -> Option<Source>) {
        self.outcome = Outcome::Failed;
        for error in errors.into_iter().take(MOST_ERRORS_SHOWN) {
            if self.shown.insert(error.clone()) {
                let text = error.render(text_of, has_color(&io::stderr()));
                let _ = writeln!(io::stderr(), "{text}\n");
            }
        }
    }

    fn fail(&mut self, message: &str) {
        self.outcome = Outcome::Failed;
        let _ = writeln!(io::stderr(), "error: {}", harmless(message));
    }
}

fn name_of(source: &Source) -> String {
    harmless(&source.file.relative_path().to_string_lossy()).replace('\n', "␊")
}

fn painted(line: &str) -> String {
    let color = match line.as_bytes().first() {
        Some(b'-') => 31,
        Some(b'+') => 32,
        Some(b'@') => 36,
        _ => 39,
    };
    format!("\x1b[{color}m{line}\x1b[0m\n")
}

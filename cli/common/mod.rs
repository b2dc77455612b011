//! What `stklos` and `stklos-compile` share: options for the load path and the compiler, and
//! reporting.

pub mod manuals;
mod unwinder;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use stklos_core::diagnostic::Severity;
use stklos_core::embed::{Interpreter, RunError};
use stklos_core::project::{Discovery, SearchPath, Surroundings};
use stklos_core::{CompilerFlags, Diagnostic, Session};

/// The status for an error that nothing caught.
pub const UNCAUGHT_ERROR: u8 = 70;

pub const FLAGS_HELP: &str = "\
Compiler flags:
  keep-formals, keep-source, inline-usuals, peephole-optimizer, verify-assume, show-instructions
  and time-display. line-info, source-rewrite and unroll-iterations=N change nothing.";

#[derive(clap::Args, Clone, Default)]
pub struct Shared {
    /// Look for libraries in DIR first
    #[arg(short = 'I', long, value_name = "DIR")]
    pub prepend_load_path: Vec<PathBuf>,
    /// Look for libraries in DIR last
    #[arg(short = 'A', long, value_name = "DIR")]
    pub append_load_path: Vec<PathBuf>,
    /// Let `include` look on the load path, as it does by default
    #[arg(long)]
    includes_use_load_path: bool,
    /// Set compiler flags, as in +keep-source,-peephole-optimizer
    #[arg(short = 'F', long, value_name = "LIST", allow_hyphen_values = true)]
    compiler_flags: Vec<CompilerFlags>,
    /// Show no warning about the manifest, for `stklos-pkg`, which shows them itself
    #[arg(long, hide = true)]
    no_project_warnings: bool,
}

impl Shared {
    /// Where the code in `file` finds libraries.
    pub fn discover(&self, surroundings: &Surroundings, file: &Path) -> Discovery {
        let start = file.parent().unwrap_or(file);
        surroundings.discover(start, &self.prepend_load_path, &self.append_load_path)
    }

    /// An interpreter that finds the libraries of the code in `file`.
    pub fn open(
        &self,
        make: fn(SearchPath) -> Session,
        surroundings: &Surroundings,
        file: &Path,
    ) -> Interpreter {
        let mut found = self.discover(surroundings, file);
        found.diagnostics.retain(|it| !self.no_project_warnings || it.severity == Severity::Error);
        let session = make(found.search_path);
        report(&session, &found.diagnostics);
        let mut scheme = Interpreter::from(session);
        scheme.set_color(has_color());
        scheme
    }

    pub fn set_compiler_flags(&self, scheme: &mut Interpreter) -> Result<(), RunError> {
        let mut settings = self.compiler_flags.iter().flat_map(CompilerFlags::settings);
        settings.try_for_each(|(parameter, value)| match value.as_fixnum() {
            Some(count) => scheme.set_parameter(parameter, count),
            None => scheme.set_parameter(parameter, value.is_true()),
        })
    }
}

pub fn fold_case(scheme: &mut Interpreter) -> Result<(), RunError> {
    scheme.set_parameter("read-case-sensitive", false)
}

pub fn has_color() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
}

/// Writes to standard error. If that fails, there is nobody left to tell.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn report(session: &Session, diagnostics: &[Diagnostic]) {
    diagnostics.iter().for_each(|it| tell(&(session.render(it, has_color()) + "\n")));
}

/// Reports the error, if it is one, and returns the status for the process.
pub fn conclude(error: RunError) -> u8 {
    match error {
        RunError::Exit(status) => status as u8,
        RunError::Uncaught { report, .. } => {
            tell(&report);
            UNCAUGHT_ERROR
        }
    }
}

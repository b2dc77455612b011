//! Why Scheme code did not return.

use std::fmt;

use stklos_syntax::Diagnostic;

use crate::report::Stop;
use crate::session::Session;

/// Why Scheme code did not return. It holds no Scheme value, so it can cross threads. The
/// interpreter can still be used afterwards.
#[derive(Clone, Debug)]
pub enum RunError {
    /// The code called `exit` with this status. The process goes on.
    Exit(i32),
    /// The code could not be compiled, raised something that it did not catch, or returned what
    /// could not be converted.
    #[non_exhaustive]
    Uncaught {
        /// As `stklos` prints it: the messages with their source lines, then the backtrace.
        report: String,
        diagnostics: Vec<Diagnostic>,
    },
}

impl RunError {
    pub(super) fn new(stop: Stop, session: &Session, has_color: bool) -> RunError {
        match stop {
            Stop::Exit(status) => RunError::Exit(status),
            Stop::Error(error) => RunError::Uncaught {
                report: session.render_report(&error, has_color),
                diagnostics: error.diagnostics,
            },
        }
    }
}

/// The first message alone.
impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RunError::Exit(status) => write!(f, "the program exited with status {status}"),
            RunError::Uncaught { report, diagnostics } => {
                f.write_str(diagnostics.first().map_or(report, |first| &first.message))
            }
        }
    }
}

impl std::error::Error for RunError {}

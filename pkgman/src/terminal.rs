//! Results on standard output; progress, warnings and errors on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, IoContext, Result};

static LOST_OUTPUT: OnceLock<Error> = OnceLock::new();

#[derive(Clone, Copy)]
pub struct Terminal {
    quiet: bool,
    pub(crate) color: bool,
}

impl Terminal {
    pub fn new(quiet: bool) -> Terminal {
        let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        Terminal { quiet, color: io::stderr().is_terminal() && !no_color }
    }

    pub fn error(self, error: &Error) {
        self.diagnostics(&error.diagnostics);
        self.labelled("error:", "31", &error.message);
        if let Some(help) = &error.help {
            self.labelled("help:", "36", help);
        }
    }

    pub(crate) fn warning(self, message: impl Display) {
        self.labelled("warning:", "33", message);
    }

    pub(crate) fn status(self, verb: &str, message: impl Display) {
        if !self.quiet {
            self.labelled(&format!("{verb:>12}"), "32", message);
        }
    }

    /// The renderer has already made the source text harmless.
    pub(crate) fn diagnostics(self, rendered: &str) {
        if !rendered.is_empty() {
            let _ = writeln!(io::stderr(), "{}\n", rendered.trim_end());
        }
    }

    /// A line of the result.
    pub(crate) fn print(self, line: impl Display) {
        self.write(format!("{}\n", harmless(line)).as_bytes());
    }

    /// As `print`, in one of the terminal's colours if standard output is one.
    pub(crate) fn print_in_color(self, color: &str, line: impl Display) {
        match self.color && io::stdout().is_terminal() {
            true => self.write(format!("\x1b[{color}m{}\x1b[0m\n", harmless(line)).as_bytes()),
            false => self.print(line),
        }
    }

    /// Part of the result, as it is. A reader that has gone, such as `head`, is no failure.
    pub fn write(self, bytes: &[u8]) {
        let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        if !written.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
            && let Err(error) = written.cannot("write", Path::new("standard output"))
        {
            let _ = LOST_OUTPUT.set(error);
        }
    }

    /// Fails if some of the result could not be written.
    pub fn finish(self) -> Result<()> {
        LOST_OUTPUT.get().cloned().map_or(Ok(()), Err)
    }

    /// Rows whose columns line up. A very long cell sticks out, and does not widen the other rows.
    pub(crate) fn print_table<const N: usize>(self, rows: &[[String; N]]) {
        const WIDEST_COLUMN: usize = 200;
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        let widths: [usize; N] =
            std::array::from_fn(|column| width(column).unwrap_or(0).min(WIDEST_COLUMN));
        for row in rows {
            let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
            self.print(cells.collect::<Vec<_>>().join("  ").replace('\n', " ").trim_end());
        }
    }

    fn labelled(self, label: &str, color: &str, message: impl Display) {
        let message = harmless(message);
        let _ = match self.color {
            true => writeln!(io::stderr(), "\x1b[1;{color}m{label}\x1b[0m {message}"),
            false => writeln!(io::stderr(), "{label} {message}"),
        };
    }

    /// A bar that shows on a terminal only.
    pub(crate) fn progress(self, verb: &'static str, steps: usize) -> Progress {
        let style = ProgressStyle::with_template("{prefix:>12} [{bar:30}] {pos}/{len}");
        let bar = match style {
            Ok(style) if !self.quiet && steps > 0 => {
                ProgressBar::new(steps as u64).with_style(style.progress_chars("=> "))
            }
            _ => ProgressBar::hidden(),
        };
        Progress { terminal: self, bar: bar.with_prefix(verb) }
    }
}

pub(crate) struct Progress {
    terminal: Terminal,
    bar: ProgressBar,
}

impl Progress {
    pub fn advance(&self) {
        self.bar.inc(1);
    }

    pub fn status(&self, verb: &str, message: impl Display) {
        self.bar.suspend(|| self.terminal.status(verb, message));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// As one word of a shell's command.
pub(crate) fn shell_quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Escapes control characters, so that text from a package or a server cannot send commands to the
/// terminal.
fn harmless(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

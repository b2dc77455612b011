//! The formats in which findings are printed.

use std::collections::HashMap;
use std::io::IsTerminal;

use serde_json::{Value, json};
use stklos_core::Diagnostic;
use stklos_core::diagnostic::{Severity, harmless};
use stklos_core::source::{ColumnUnit, FileId, LineIndex, Source, Span};
use stklos_language_server::Workspace;
use stklos_os::path::with_slashes;

use crate::terminal::has_color;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// Each with an excerpt of the source
    Human,
    /// One line each
    Short,
    /// One array of objects, with lines and columns counted from 1
    Json,
    /// Annotations for GitHub Actions
    Github,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

pub struct Report<'a> {
    pub findings: &'a [Diagnostic],
    /// Whether all that was asked for could be checked.
    pub is_complete: bool,
    files: HashMap<FileId, (Source, LineIndex)>,
}

/// A span in lines and characters, counted from 1. The end is just past it.
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

impl<'a> Report<'a> {
    pub fn new(workspace: &Workspace, findings: &'a [Diagnostic], is_complete: bool) -> Report<'a> {
        let mut files = HashMap::new();
        let related = findings.iter().flat_map(|it| &it.related).map(|(span, _)| span.file);
        for file in findings.iter().map(|it| it.span.file).chain(related) {
            if !files.contains_key(&file)
                && let Some(source) = workspace.read(file)
            {
                let lines = LineIndex::new(&source.text);
                files.insert(file, (source, lines));
            }
        }
        Report { findings, is_complete, files }
    }

    pub fn place(&self, span: Span) -> Place {
        let [(line, column), (end_line, end_column)] = [span.start, span.end].map(|offset| {
            let Some((_, lines)) = self.files.get(&span.file) else { return (1, 1) };
            let position = lines.position(offset as usize, ColumnUnit::Characters);
            (position.line + 1, position.column + 1)
        });
        let file = span.file.relative_path().to_string_lossy().into_owned();
        Place { file, line, column, end_line, end_column }
    }

    pub fn text(&self, format: Format, stream: &impl IsTerminal) -> String {
        let (findings, color) = (self.findings.iter(), has_color(stream));
        let source = |file| self.files.get(&file).map(|(source, _)| source.clone());
        match format {
            Format::Human => findings.map(|it| it.render(&source, color) + "\n\n").collect(),
            Format::Short => findings.map(|it| self.short(it) + "\n").collect(),
            Format::Github => findings.map(|it| self.annotation(it) + "\n").collect(),
            Format::Json => format!("{}\n", findings.map(|it| self.json(it)).collect::<Value>()),
            Format::Sarif => format!("{:#}\n", super::sarif::log(self)),
        }
    }

    fn short(&self, finding: &Diagnostic) -> String {
        let Place { file, line, column, .. } = self.place(finding.span);
        let Diagnostic { code, message, .. } = finding;
        let help = finding.help.as_ref().map_or(String::new(), |help| format!(" ({help})"));
        let text =
            format!("{file}:{line}:{column}: {}[{code}]: {message}{help}", severity(finding));
        harmless(&text).replace('\n', "␊")
    }

    fn json(&self, finding: &Diagnostic) -> Value {
        let Place { file, line, column, end_line, end_column } = self.place(finding.span);
        let mut object = json!({
            "file": file,
            "line": line,
            "column": column,
            "end_line": end_line,
            "end_column": end_column,
            "severity": severity(finding),
            "code": finding.code,
            "message": finding.message,
        });
        if let Some(help) = &finding.help {
            object["help"] = json!(help);
        }
        object
    }

    /// A workflow command. Its escapes keep a name in the source from starting another.
    fn annotation(&self, finding: &Diagnostic) -> String {
        let escaped = |text: &str| harmless(text).replace('%', "%25").replace('\n', "%0A");
        let Place { line, column, end_line, end_column, .. } = self.place(finding.span);
        let file = with_slashes(&super::repository::path_of(finding.span.file)).into_owned();
        let file = escaped(&file).replace(':', "%3A").replace(',', "%2C");
        let level = if finding.severity == Severity::Hint { "notice" } else { severity(finding) };
        // GitHub takes columns only within one line.
        let columns = match line == end_line {
            true => format!(",col={column},endColumn={end_column}"),
            false => String::new(),
        };
        let (title, message) = (finding.code, escaped(&message_and_help(finding)));
        format!(
            "::{level} file={file},line={line},endLine={end_line}{columns},title={title}::{message}"
        )
    }
}

pub fn message_and_help(finding: &Diagnostic) -> String {
    match &finding.help {
        Some(help) => format!("{}\nhelp: {help}", finding.message),
        None => finding.message.clone(),
    }
}

fn severity(finding: &Diagnostic) -> &'static str {
    match finding.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "hint",
    }
}

/// Such as "1 error, 2 warnings; `--fix` mends 1".
pub fn summary(findings: &[Diagnostic]) -> String {
    let counts = ["error", "warning", "hint"].into_iter().filter_map(|kind| {
        let count = findings.iter().filter(|finding| severity(finding) == kind).count();
        (count > 0).then(|| format!("{count} {kind}{}", if count == 1 { "" } else { "s" }))
    });
    let counts = counts.collect::<Vec<_>>().join(", ");
    match findings.iter().filter(|it| it.fix.as_ref().is_some_and(|fix| fix.is_safe)).count() {
        0 => counts,
        fixable => format!("{counts}; `--fix` mends {fixable}"),
    }
}

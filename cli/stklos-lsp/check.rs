//! `stklos-lsp check`: the editor's diagnostics, on the command line.

mod output;
mod repository;
mod sarif;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use stklos_core::Diagnostic;
use stklos_core::diagnostic::harmless;
use stklos_core::project::{self, Member};
use stklos_core::source::{FileId, Source};
use stklos_language_server::lint::{FAULTY_SETTINGS, FailLevel, Level, Rule, fixed_text};
use stklos_language_server::{Options, Workspace, discover, rewrite};

use self::output::{Format, Report};
use crate::load_path::LoadPath;

/// One fix may uncover another, as a removed binding does an unused import.
const MOST_FIX_ROUNDS: usize = 10;

/// Report the faults in Scheme files, without running them
#[derive(clap::Args)]
pub struct Arguments {
    /// Files and folders to check; `-` checks standard input [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Check this member of the workspace. May be repeated
    #[arg(short = 'p', long = "package", value_name = "NAME", conflicts_with_all = ["paths", "stdin_filename"])]
    members: Vec<String>,
    /// How to print the findings
    #[arg(long, value_enum, default_value = "human")]
    format: Format,
    /// Apply the safe fixes, and report what is left
    #[arg(long)]
    fix: bool,
    /// Turn these rules off
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rule_name)]
    allow: Vec<&'static str>,
    /// Report these rules' findings as warnings
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rule_name)]
    warn: Vec<&'static str>,
    /// Report these rules' findings as errors
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rule_name)]
    deny: Vec<&'static str>,
    /// The least severity that fails: hint, warning, error or never [default: warning]
    #[arg(long, value_name = "SEVERITY")]
    fail_level: Option<FailLevel>,
    /// Check standard input as if it were this file
    #[arg(long, value_name = "PATH")]
    stdin_filename: Option<PathBuf>,
    #[command(flatten)]
    load_path: LoadPath,
}

fn rule_name(name: &str) -> Result<&'static str, String> {
    Rule::named(name).map(|rule| rule.name)
}

impl Arguments {
    /// Of two flags for one rule, the stricter holds.
    fn options(&self) -> Options {
        let flags =
            [(&self.allow, Level::Allow), (&self.warn, Level::Warn), (&self.deny, Level::Deny)];
        let levels =
            flags.iter().flat_map(|(rules, level)| rules.iter().map(|rule| (*rule, *level)));
        Options { levels: levels.collect(), ..self.load_path.options() }
    }
}

pub fn run(arguments: Arguments) -> ExitCode {
    let workspace = Workspace::new(arguments.options());
    let mut run =
        Run { workspace, files: Vec::new(), input: None, is_filter: false, has_failed: false };
    let dash = Path::new("-");
    match (&arguments.paths[..], &arguments.stdin_filename) {
        ([], None) if !arguments.members.is_empty() => run.add_members(&arguments.members),
        ([], None) => run.add_files(&[".".into()]),
        ([], Some(name)) => run.add_standard_input(name, arguments.fix),
        ([only], name) if only == dash => {
            run.add_standard_input(name.as_deref().unwrap_or(Path::new("<stdin>")), arguments.fix);
        }
        (paths, None) if paths.iter().all(|path| path != dash) => run.add_files(paths),
        _ => run.fail("give either standard input or paths, not both"),
    }
    if arguments.fix {
        run.fix();
    }
    let findings = run.findings();
    run.has_failed |= findings.iter().any(|finding| run.is_failure(finding));
    run.report(&findings, &arguments);
    let mut fails = |finding: &Diagnostic| {
        let level = arguments.fail_level;
        level.unwrap_or_else(|| run.workspace.fail_level(finding.span.file)).is_reached_by(finding)
    };
    let is_clean = !findings.iter().any(&mut fails);
    let status = if run.has_failed { 2 } else { u8::from(!is_clean) };
    // The process is ending, and freeing every analysis would take a while.
    std::mem::forget(run);
    ExitCode::from(status)
}

struct Run {
    workspace: Workspace,
    files: Vec<FileId>,
    /// What standard input held.
    input: Option<Source>,
    /// Standard output is for the fixed text.
    is_filter: bool,
    has_failed: bool,
}

impl Run {
    fn add_files(&mut self, paths: &[PathBuf]) {
        let found = discover(paths);
        found.failures.iter().for_each(|failure| self.fail(failure));
        if found.files.is_empty() && found.failures.is_empty() {
            note("warning: there is no Scheme file to check");
        }
        self.files = found.files.iter().map(|path| self.workspace.add_file(path)).collect();
    }

    fn add_members(&mut self, names: &[String]) {
        let current = std::env::current_dir().unwrap_or_default();
        let workspace = current.ancestors().find_map(project::Workspace::of);
        let members = workspace.map(|it| it.members().0).unwrap_or_default();
        if let Some(name) = names.iter().find(|name| members.iter().all(|it| it.name() != *name)) {
            return self.fail(&format!("the workspace has no member `{name}`"));
        }
        let is_named = |member: &&Member| names.iter().any(|name| name == member.name());
        self.add_files(&Vec::from_iter(
            members.iter().filter(is_named).map(|it| it.folder.clone()),
        ));
        // One member may lie in the folder of another.
        self.files.retain(|file| {
            let owner = members.iter().rfind(|member| file.path().starts_with(&member.folder));
            owner.as_ref().is_none_or(is_named)
        });
    }

    fn add_standard_input(&mut self, name: &Path, is_filter: bool) {
        self.is_filter = is_filter;
        match crate::input::read(FileId::of(name), is_filter) {
            Ok(source) => {
                let file = self.workspace.add_file(name);
                self.workspace.set_text(file, source.text.clone());
                self.files.push(file);
                self.input = Some(Source { file, ..source });
            }
            Err(error) => self.fail(&error.message),
        }
    }

    /// The files that were asked for and those that they include, once all are analysed.
    fn settled_files(&mut self) -> Vec<FileId> {
        self.workspace.settle();
        self.workspace.with_included(&self.files)
    }

    fn findings(&mut self) -> Vec<Diagnostic> {
        let files = self.settled_files();
        let mut findings = self.workspace.project_diagnostics();
        findings.extend(files.into_iter().flat_map(|file| self.workspace.diagnostics(file)));
        findings
    }

    /// Fixes in memory until nothing more changes, and then writes each file once.
    fn fix(&mut self) {
        let mut originals: Vec<Source> = Vec::new();
        for _ in 0..MOST_FIX_ROUNDS {
            let files =
                if self.input.is_some() { self.files.clone() } else { self.settled_files() };
            let fixed: Vec<_> = files.into_iter().filter_map(|file| self.fixed(file)).collect();
            if fixed.is_empty() {
                break;
            }
            for (source, text) in fixed {
                self.workspace.set_text(source.file, text.into());
                if originals.iter().all(|original| original.file != source.file) {
                    originals.push(source);
                }
            }
        }
        match self.input.clone() {
            Some(input) => self.print(&input.encoding.encode(&self.text_of(&input))),
            None => originals.iter().for_each(|original| self.write_back(original)),
        }
    }

    fn fixed(&mut self, file: FileId) -> Option<(Source, String)> {
        let findings = self.workspace.diagnostics(file);
        let source = self.workspace.read(file)?;
        let text = fixed_text(&source, &findings)?;
        Some((source, text))
    }

    fn text_of(&self, original: &Source) -> std::sync::Arc<str> {
        self.workspace.read(original.file).map_or_else(|| original.text.clone(), |now| now.text)
    }

    fn write_back(&mut self, original: &Source) {
        let name = original.file.relative_path().display();
        match rewrite(original, &self.text_of(original)) {
            Ok(()) => note(&format!("fixed {name}")),
            Err(cause) => {
                self.fail(&format!("cannot write `{name}`: {cause}"));
                self.workspace.set_text(original.file, original.text.clone());
            }
        }
    }

    /// Whether the finding means that something could not be checked as it should.
    fn is_failure(&self, finding: &Diagnostic) -> bool {
        let span = finding.span;
        let is_whole_file = span.start == span.end && self.files.contains(&span.file);
        matches!(finding.code, "internal-error" | FAULTY_SETTINGS)
            || finding.code == "unreadable-file" && is_whole_file
    }

    fn report(&mut self, findings: &[Diagnostic], arguments: &Arguments) {
        let report = Report::new(&self.workspace, findings, !self.has_failed);
        if self.is_filter {
            let _ = io::stderr().write_all(report.text(arguments.format, &io::stderr()).as_bytes());
        } else {
            self.print(report.text(arguments.format, &io::stdout()).as_bytes());
        }
        if arguments.format == Format::Human && !findings.is_empty() {
            note(&output::summary(findings));
        }
    }

    fn print(&mut self, bytes: &[u8]) {
        if let Err(message) = crate::terminal::print(bytes) {
            self.fail(&message);
        }
    }

    fn fail(&mut self, message: &str) {
        self.has_failed = true;
        note(&format!("error: {message}"));
    }
}

fn note(message: &str) {
    let _ = writeln!(io::stderr(), "{}", harmless(message));
}

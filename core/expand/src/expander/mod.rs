//! The expander: from syntax to the IR. It reports each fault and goes on.

mod auxiliary;
mod body;
mod classify;
mod closing;
mod dialects;
mod environment;
mod expression;
mod forms;
mod limits;
mod loading;
mod macros;
mod operands;
mod origin;
mod originals;
mod padding;
mod preview;
mod probe;
mod procedures;
mod redefinition;
mod rules;
mod special;
mod syntax_case;
mod top_level;
mod transformers;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_ir::ExpansionId;
use stklos_syntax::Diagnostic;
use stklos_syntax::reader::{Mark, ReadOptions, Syntax};
use stklos_syntax::source::{FileId, Span};

use crate::binding::{Macro, Module, Scope};
use crate::host::{self, Error, Host};
use crate::journal::ModuleChange;
use crate::recorder::Recorder;
use crate::tables::Tables;

pub use body::Body;
pub use closing::Closer;
pub use dialects::is_r6rs_library;
pub(crate) use forms::Formals;
pub use limits::FUEL;
pub use loading::Missing;
pub use originals::Originals;
pub use redefinition::{Changes, Replacement, Shadowing};
pub use rules::are_equal_atoms;
pub use special::{Form, FormHandler, SpecialForm};
pub use top_level::Forms;

/// A fault for which there is a diagnostic already.
pub struct Reported;

pub type Expanded<T> = Result<T, Reported>;

/// What expanding left behind, apart from code.
#[derive(Default)]
pub struct Outcome {
    pub diagnostics: Vec<Diagnostic>,
    /// An error in code that ran, or an exit. Nothing is expanded after it.
    pub fatal: Option<Error>,
    /// The modules that were defined.
    pub modules: Vec<Rc<Module>>,
    /// The files that were read, and those of the libraries that were imported.
    pub files: Vec<FileId>,
    /// The first library that could not be found, here or in a file that is imported or loaded.
    pub missing_library: Option<Diagnostic>,
}

pub struct Expander<'host> {
    pub host: &'host mut dyn Host,
    pub tables: Tables,
    pub recorder: Option<Box<Recorder>>,
    /// For a compiled file: what loading it must do again.
    pub journal: Option<Vec<ModuleChange>>,
    pub originals: Originals,
    outcome: Outcome,
    depth: usize,
    fuel: usize,
    /// The forms being expanded are parts of one top-level form, and get no fuel of their own.
    shares_limits: bool,
    /// Whether forms such as `if` get their spans, as they do under analysis.
    keeps_spans: bool,
    /// How many more facts can be recorded without spending fuel: one for each byte of source read.
    free_facts: usize,
    /// The macro at each use that the user wrote.
    macro_uses: FxHashMap<Span, Rc<Macro>>,
    latest_use: Span,
    /// The use whose output is being expanded. Known only while the IR is kept.
    expansion: Option<ExpansionId>,
    /// Macros that met a limit, or whose transformer cannot be compiled. They are not tried again.
    runaways: FxHashSet<*const Macro>,
    /// A local macro and its scope refer to each other, so these are cleared on drop to free them.
    scopes_with_macros: Vec<Rc<Scope>>,
    builtin_mark: Option<Rc<Mark>>,
    /// While a transformer's code is expanded: the index of its first local.
    transformer_locals: Option<usize>,
    /// Each syntax parameter with its present meaning. Later ones hide earlier ones.
    parameterized: Vec<(Rc<Macro>, Rc<Macro>)>,
    /// A file that has turned out to be in another dialect. The rest of it is skipped.
    foreign_file: Option<FileId>,
    /// The file that each included file was last included from.
    includers: FxHashMap<FileId, FileId>,
    /// How the library that is being declared has asked for its includes to be read.
    include_options: Option<ReadOptions>,
    /// `Some` while the form may replace definitions of a running program.
    redefinition: Option<Box<redefinition::Redefinition>>,
}

impl Drop for Expander<'_> {
    fn drop(&mut self) {
        self.scopes_with_macros.iter().for_each(|scope| scope.clear());
    }
}

impl<'host> Expander<'host> {
    pub fn new(host: &'host mut dyn Host) -> Expander<'host> {
        Expander {
            fuel: limits::full_fuel(host),
            shares_limits: false,
            keeps_spans: host.modules().options.marks_expressions,
            free_facts: 0,
            host,
            tables: Tables::default(),
            expansion: None,
            recorder: None,
            journal: None,
            originals: Originals::default(),
            outcome: Outcome::default(),
            depth: 0,
            macro_uses: FxHashMap::default(),
            latest_use: Span::NONE,
            runaways: FxHashSet::default(),
            scopes_with_macros: Vec::new(),
            builtin_mark: None,
            transformer_locals: None,
            parameterized: Vec::new(),
            foreign_file: None,
            includers: FxHashMap::default(),
            include_options: None,
            redefinition: None,
        }
    }

    pub fn outcome(mut self) -> Outcome {
        std::mem::take(&mut self.outcome)
    }

    /// `main` with the files that it includes or loads.
    pub fn own_files(&self, main: FileId) -> Vec<FileId> {
        let mut seen = FxHashSet::default();
        let all = [main].into_iter().chain(self.outcome.files.iter().copied());
        let followed = &self.host.modules().libraries.followed;
        all.filter(|file| seen.insert(*file))
            .filter(|file| followed.contains(file) || self.includers.contains_key(file))
            .collect()
    }

    /// Turns the faults, if there were any, into an error. The tables go with the code that was made.
    pub fn finish(mut self) -> host::Result<Tables> {
        let tables = std::mem::take(&mut self.tables);
        match self.outcome() {
            Outcome { fatal: Some(error), .. } => Err(error),
            Outcome { diagnostics, .. } if diagnostics.is_empty() => Ok(tables),
            Outcome { diagnostics, .. } => Err(Error::Compile(diagnostics)),
        }
    }

    fn read_options(&self) -> ReadOptions {
        self.include_options.unwrap_or(self.host.modules().files.read_options)
    }

    /// The forms of a file, with its syntax errors reported.
    pub fn read(&mut self, file: FileId, fold_case: bool) -> Vec<Syntax> {
        let options = self.read_options();
        let parsed = self.host.modules_mut().files.parse_with(file, options, fold_case);
        self.outcome.files.push(file);
        self.outcome.diagnostics.extend_from_slice(&parsed.errors);
        let bytes = parsed.forms.last().map_or(0, |last| last.span.end as usize);
        self.free_facts += bytes;
        self.recorder.iter_mut().for_each(|recorder| recorder.expect_source(bytes));
        if !self.keeps_code() || fold_case {
            return parsed.forms;
        }
        // Whoever wants the IR will want the tree that it came from.
        let forms = parsed.forms.clone();
        self.host.modules_mut().files.trees.insert(file, (options, parsed));
        forms
    }

    pub fn report(&mut self, mut diagnostic: Diagnostic) -> Reported {
        if let Some(used) = self.macro_uses.get(&diagnostic.span)
            && let Some(declaration) = &used.declaration
            && diagnostic.related.is_empty()
        {
            let note = format!("in the expansion of the macro `{}`", used.name);
            diagnostic = diagnostic.with_related(declaration.span, note);
        }
        if diagnostic.code != "unbound-name" && self.macro_uses.contains_key(&diagnostic.span) {
            self.record(|facts| facts.suspect_use(diagnostic.span));
        }
        self.outcome.diagnostics.push(diagnostic);
        Reported
    }

    fn malformed(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report(Diagnostic::error(span, "malformed-form", message))
    }

    /// Reports a fault only under analysis. When code is run, it matters only if it is reached.
    fn report_in_analysis(&mut self, diagnostic: impl FnOnce() -> Diagnostic) {
        if self.recorder.is_some() {
            self.report(diagnostic());
        }
    }

    fn stop(&mut self, error: Error) -> Reported {
        self.outcome.fatal.get_or_insert(error);
        self.fuel = 0;
        Reported
    }

    fn record(&mut self, fact: impl FnOnce(&mut Recorder)) {
        if let Some(recorder) = &mut self.recorder {
            fact(recorder);
            self.charge_for_fact();
        }
    }

    pub fn note(&mut self, step: impl FnOnce() -> ModuleChange) {
        if let Some(journal) = &mut self.journal {
            journal.push(step());
        }
    }
}

//! The forms that bring in other files: `include`, `require` and `autoload`, and calls of `load`.

use std::rc::Rc;

use stklos_macros::special_form;
use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::{FileId, is_shared_library};
use stklos_syntax::{Diagnostic, Symbol, sym};

use super::import::Builtins;
use crate::binding::{Env, Module, Variable};
use crate::expander::{Body, Expanded, Expander, Form};
use crate::facts::{Link, LinkKind};
use crate::journal::{ModuleChange, Query};

impl Expander<'_> {
    /// The forms of the files with these names.
    pub(super) fn included(
        &mut self,
        names: &[Syntax],
        fold_case: bool,
        module: &Module,
    ) -> Vec<Syntax> {
        let read = |name| {
            self.included_file(name, fold_case).inspect_err(|_| module.is_uncertain.set(true)).ok()
        };
        names.iter().filter_map(read).flatten().collect()
    }

    fn included_file(&mut self, name: &Syntax, fold_case: bool) -> Expanded<Vec<Syntax>> {
        let text = name
            .as_string()
            .ok_or_else(|| self.malformed(name.span, "expected a file's name, as a string"))?;
        let unreadable = |message: String| Diagnostic::error(name.span, "unreadable-file", message);
        let outer = |file: &FileId| self.includers.get(file).copied();
        let includers: Vec<FileId> = std::iter::successors(Some(name.span.file), outer).collect();
        self.host.note_query(name.span, || Query::Include(text.to_owned(), includers.clone()));
        let Some(file) = self.host.find_included_file(text, &includers) else {
            let error = unreadable(format!("cannot find {text:?} to include"));
            return Err(self.report(
                error.with_help("it is looked for beside this file, then on the load path"),
            ));
        };
        if includers.contains(&file) {
            return Err(self.report(unreadable(format!("{text:?} includes itself"))));
        }
        self.includers.insert(file, name.span.file);
        self.record(|facts| {
            facts.links.push(Link { span: name.span, kind: LinkKind::Include, target: file })
        });
        Ok(self.read(file, fold_case))
    }

    /// Analysis does not run `load`, but needs the names that the file would define.
    pub(in crate::expander) fn follow_load(
        &mut self,
        callee: &Rc<Variable>,
        operands: &[Syntax],
        env: &Env,
    ) {
        let is_load = [sym!("load"), sym!("try-load")].contains(&callee.name);
        if is_load
            && self.host.runs_only_macros()
            && self.host.is_boot_module(callee.original().module_name)
            && let [name] = operands
        {
            self.follow(name, &env.module);
        }
    }

    fn follow(&mut self, name: &Syntax, module: &Rc<Module>) {
        let mut found = name.as_string().and_then(|text| {
            self.host.note_query(name.span, || Query::Load(text.to_owned(), name.span.file));
            self.host.find_program_file(text, name.span.file)
        });
        if self.host.modules().is_compiling
            && let Some(found) = found.take_if(|found| found.source.is_none())
            && let Err(error) = self.host.declare_compiled(found)
        {
            self.failed(name.span, "cannot read its macros", error);
        }
        match found.and_then(|found| found.source).filter(|it| !is_shared_library(it.path())) {
            Some(file) => {
                self.record(|facts| {
                    facts.links.push(Link { span: name.span, kind: LinkKind::Load, target: file })
                });
                let missing = self.declare_once(file, module);
                self.inherit_missing_library(missing, name.span, &format!("cannot load {name}"));
            }
            // The name may be computed or an extension's, or the load path may be extended first.
            None => module.is_uncertain.set(true),
        }
    }

    pub fn declare_loaded(&mut self, file: FileId, module: &Rc<Module>) {
        self.declare_once(file, module);
    }

    /// Returns the first library that the file needs and that cannot be found.
    fn declare_once(&mut self, file: FileId, module: &Rc<Module>) -> Option<Diagnostic> {
        if !self.host.modules_mut().libraries.followed.insert(file) {
            return None;
        }
        let outcome = self.host.declare_file(file, module, false);
        self.outcome.files.extend(outcome.files);
        self.outcome.modules.extend(outcome.modules);
        outcome.missing_library
    }

    /// Loads the file at once, as what follows in the same form may use its macros.
    pub fn require_now(&mut self, name: &str, from: FileId) -> Expanded<()> {
        self.host.require(name, from).map_err(|error| self.stop(error))
    }
}

/// <doc R7RS-SYNTAX include include-ci include-file
/// (include name ...)
/// (include-ci name ...)
/// (include-file name ...)
///
/// Stands for the forms in the named files, which are looked for beside the including file, beside
/// the files that include that one, and then on the load path. |include-ci| folds the case of their
/// symbols.
/// doc>
#[special_form(Splice, "include", "include-ci", "include-file")]
fn include(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Vec<Syntax>> {
    if form.operands.is_empty() {
        return Err(expander.malformed_use(form, "needs a file's name"));
    }
    Ok(expander.included(form.operands, form.special.name == "include-ci", &env.module))
}

/// <doc EXT-SYNTAX require require-library
/// (require name)
/// (require-library name)
///
/// Loads the file with this name from the load path, unless it has been required or provided
/// already. A name such as |"srfi-1"| imports what that SRFI adds to the built-ins.
/// doc>
#[special_form(Directive, "require", "require-library")]
fn require(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    let [name] = form.operands else { return Err(expander.malformed_use(form, "needs one name")) };
    let (module, from) = (body.env.module.clone(), form.span.file);
    // Only these count as features. Another, such as `lists`, may well name the program's own file.
    let feature = name.as_string().filter(|text| text.starts_with("srfi") || *text == "conditions");
    if let Some(feature) = feature.map(|text| Symbol::intern(&text.replace('/', "-")))
        && expander.import_feature(feature, name.span, &module, Builtins::Kept)?
    {
        return Ok(());
    }
    // The original STklos loads these from files. Here they are built in.
    if matches!(name.as_string(), Some("full-syntax" | "bigmatch")) {
        return Ok(());
    }
    let is_early = !body.is_conditional
        && body.env.scope.is_none()
        && !expander.host.modules().libraries.in_progress.is_empty();
    match name.as_string() {
        _ if expander.host.runs_only_macros() => expander.follow(name, &module),
        Some(text) if is_early => expander.require_now(text, from)?,
        _ => {}
    }
    if let Some(text) = name.as_string().filter(|_| is_early) {
        expander.note(|| ModuleChange::Require { name: text.to_owned(), from: form.span });
        return Ok(());
    }
    body.add_effect(expander.builtin_form(form.span, sym!("%require"), [name.clone()]));
    Ok(())
}

/// <doc EXT-SYNTAX require-feature
/// (require-feature feature)
///
/// Imports the SRFI that |feature| stands for: a number, or a name such as |srfi-1| or |lists| as
/// a quoted symbol or a string.
/// @lisp
/// (require-feature 1)
/// (last '(1 2 3)) => 3
/// @end lisp
/// doc>
#[special_form(Directive, "require-feature")]
fn require_feature(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    let [feature] = form.operands else {
        return Err(expander.malformed_use(form, "needs one feature"));
    };
    let name = match (&feature.datum, feature.children()) {
        (Datum::Fixnum(number), _) => Symbol::intern(&format!("srfi-{number}")),
        (Datum::String(text), _) => Symbol::intern(text),
        (_, [word, quoted]) if word.as_symbol() == Some(sym!("quote")) => {
            expander.identifier(quoted)?.symbol
        }
        _ => {
            body.env.module.is_uncertain.set(true);
            body.add_effect(expander.builtin_form(
                form.span,
                sym!("%require-feature"),
                [feature.clone()],
            ));
            return Ok(());
        }
    };
    if expander.import_feature(name, feature.span, &body.env.module, Builtins::Replaced)? {
        return Ok(());
    }
    let message = format!("the feature `{name}` is not supported");
    Err(expander.report(Diagnostic::error(feature.span, "unknown-library", message)))
}

/// <doc EXT-SYNTAX autoload
/// (autoload file name ...)
/// (autoload library name ...)
///
/// Has |file| loaded when one of the variables |name ...|, which it must define, is first used.
/// With a library's name, imports those variables from it.
/// doc>
#[special_form(Directive, "autoload")]
fn autoload(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    // Importing is cheap enough to do at once.
    if let Some(library) = form.operands.first().filter(|it| it.as_list().is_some()) {
        let only = expander.builtin_form(library.span, sym!("only"), form.operands.iter().cloned());
        return expander.import_set(&only, &body.env.module);
    }
    let Some((text, [file, names @ ..])) =
        form.operands.first().and_then(|it| Some((it.as_string()?, form.operands)))
    else {
        return Err(expander.malformed_use(form, "needs a file's name, as a string"));
    };
    let module = &body.env.module;
    if expander.host.runs_only_macros() {
        expander.follow(file, module);
    }
    for name in names {
        let name = expander.identifier(name)?.symbol;
        expander.host.autoload(module, name, text);
        expander.note(|| ModuleChange::Autoload {
            module: module.name,
            name,
            file: text.to_owned(),
        });
    }
    Ok(())
}

//! Files that were written for another Scheme. Each gets one error that says so, since its names
//! and forms would otherwise give hundreds.

use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::Span;
use stklos_syntax::{Diagnostic, Symbol};

use super::{Expanded, Expander};
use crate::binding::{Env, Module};

const R6RS_LIBRARIES: &str = "most of `(rnrs)` is in `(scheme base)` and `(srfi 211 syntax-case)`";
const GUILE_LIBRARIES: &str =
    "`(srfi srfi-1)` is `(srfi 1)` here, and `syntax-case` is in `(srfi 211 syntax-case)`";

fn head_of(form: &Syntax) -> &'static str {
    form.children().first().and_then(Syntax::as_symbol).map_or("", Symbol::stem)
}

pub fn is_r6rs_library(form: &Syntax) -> bool {
    head_of(form) == "library"
        && matches!(form.children(), [_, _, next, ..] if matches!(head_of(next), "export" | "import"))
}

fn is_guile_option(operand: &Syntax) -> bool {
    const OPTIONS: [&str; 7] =
        ["use-module", "use-syntax", "export", "export-syntax", "re-export", "replace", "autoload"];
    matches!(operand.datum, Datum::Keyword(name) if OPTIONS.contains(&name.stem()))
}

/// The message and the help, if this is how another dialect starts a file.
fn complaint(form: &Syntax) -> Option<(String, &'static str)> {
    let library = |name: &Syntax| {
        // A last item that is a list is R6RS's version.
        let parts = name.children().iter().filter(|part| part.as_list().is_none());
        let name = Syntax::list(name.span, parts.cloned().collect());
        format!("write `(define-library {name} (export ...) (import ...) (begin ...))`")
    };
    Some(match (head_of(form), form.children().get(1..)?) {
        ("library", [name, ..]) if is_r6rs_library(form) => {
            (format!("this is an R6RS `library`; in STklos, {}", library(name)), R6RS_LIBRARIES)
        }
        ("define-module", [name, options @ ..]) if options.iter().any(is_guile_option) => (
            format!("this is Guile's `define-module`; in STklos, {}", library(name)),
            GUILE_LIBRARIES,
        ),
        ("use-modules", _) => {
            ("`use-modules` is Guile's; in STklos, write `(import ...)`".into(), GUILE_LIBRARIES)
        }
        ("module", [_, language, ..]) if language.as_symbol()?.stem().starts_with("racket") => (
            "this is a Racket `module`; in STklos, write `define-library`".into(),
            "write `import` for `require`, and `export` for `provide`",
        ),
        _ => return None,
    })
}

/// Help for a library that was not found, if its name is that of another dialect's.
pub(super) fn library_advice(name: Symbol) -> Option<String> {
    match name.stem().split('/').next()? {
        "rnrs" => Some(format!("it is a library of R6RS; {R6RS_LIBRARIES}")),
        "chezscheme" => Some(format!("it is Chez Scheme's; {R6RS_LIBRARIES}")),
        "guile" | "ice-9" => Some(format!("it is Guile's; {GUILE_LIBRARIES}")),
        _ => None,
    }
}

/// The message and the help, if this is a library from which another dialect gets its language.
fn import_complaint(library: &Syntax) -> Option<(String, &'static str)> {
    let (dialect, help) = match head_of(library) {
        "rnrs" => ("R6RS", R6RS_LIBRARIES),
        "chezscheme" => ("Chez Scheme", R6RS_LIBRARIES),
        "guile" => ("Guile", GUILE_LIBRARIES),
        _ => return None,
    };
    Some((
        format!("`{library}` is {dialect}'s; in STklos, write `(import (scheme base) ...)`"),
        help,
    ))
}

impl Expander<'_> {
    /// For a top-level form whose first word is unbound, or is `define-module`.
    pub(super) fn refuse_other_dialect(&mut self, form: &Syntax, env: &Env) -> Expanded<()> {
        let Some(complaint) = complaint(form) else { return Ok(()) };
        self.give_up_file(form.children()[0].span, complaint, &env.module)
    }

    /// For a library whose import has just failed. Replaces the error that it was not found.
    pub(super) fn refuse_other_library(&mut self, name: &Syntax, module: &Module) -> Expanded<()> {
        let Some(complaint) = import_complaint(name) else { return Ok(()) };
        let is_absence = |it: &mut Diagnostic| {
            it.span == name.span && matches!(it.code, "unknown-library" | "malformed-form")
        };
        match self.outcome.diagnostics.pop_if(is_absence) {
            Some(_) => self.give_up_file(name.span, complaint, module),
            None => Ok(()),
        }
    }

    fn give_up_file(
        &mut self,
        span: Span,
        (message, help): (String, &str),
        module: &Module,
    ) -> Expanded<()> {
        let file = span.file;
        self.foreign_file = Some(file);
        // The dialect also explains the notation that could not be read, such as `#vu8(1)`.
        self.outcome.diagnostics.retain(|it| it.span.file != file || it.code != "syntax-error");
        if self.host.runs_only_macros() {
            module.is_uncertain.set(true);
        }
        Err(self.report(Diagnostic::error(span, "other-dialect", message).with_help(help)))
    }
}

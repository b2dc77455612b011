//! `import` and `export`.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stklos_macros::special_form;
use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::Span;
use stklos_syntax::{Diagnostic, Symbol};

use crate::binding::{Denotation, Export, Module};
use crate::expander::dialects::library_advice;
use crate::expander::{Body, Expanded, Expander, Form, Missing, Reported};
use crate::facts::{Import, Role};
use crate::features::srfi_libraries;
use crate::import_set::{import_prefix, library_name, modified, written_library_name};
use crate::journal::{ModuleChange, Query};

/// When an SRFI is imported through its feature, whether its names replace built-ins of the same
/// name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Builtins {
    Kept,
    Replaced,
}

struct Imported {
    local: Symbol,
    exported: Symbol,
    denotation: Denotation,
}

/// An import set and those within it, down to the library's name.
fn layers_of(set: &Syntax) -> impl Iterator<Item = &Syntax> {
    std::iter::successors(Some(set), |set| Some(modified(set)?.1))
}

impl Expander<'_> {
    pub(super) fn module_name(&mut self, syntax: &Syntax) -> Expanded<Symbol> {
        library_name(syntax).ok_or_else(|| match syntax.datum {
            Datum::Error => Reported,
            _ => {
                let message = "a library's name is a list of symbols and whole numbers";
                // R6RS writes a version as a list, as in `(rnrs (6))`.
                let help =
                    syntax.children().first().and_then(Syntax::as_symbol).and_then(library_advice);
                self.report(Diagnostic {
                    help,
                    ..Diagnostic::error(syntax.span, "malformed-form", message)
                })
            }
        })
    }

    fn find_library(&mut self, name: Symbol, span: Span) -> Expanded<Rc<Module>> {
        let written = written_library_name(name);
        self.host.note_query(span, || Query::Import(name));
        let diagnostic = match self.host.library(name) {
            Ok(library) => {
                self.outcome.files.extend(library.span.map(|span| span.file));
                let missing =
                    library.span.and_then(|it| self.host.modules().missing_library_of(it.file));
                self.inherit_missing_library(missing, span, &format!("cannot import `{written}`"));
                return Ok(library);
            }
            Err(Missing::Failed(error)) if self.host.runs_only_macros() => {
                return Err(self.failed(span, &format!("cannot import `{written}`"), error));
            }
            Err(Missing::Failed(error)) => return Err(self.stop(error)),
            Err(Missing::NoFile) => Diagnostic::error(
                span,
                "unknown-library",
                format!("cannot find the library `{written}`"),
            )
            .with_help(library_advice(name).unwrap_or_else(|| {
                format!("no folder on the load path has `{name}.stk`, `.sld` or `.scm`")
            })),
            Err(Missing::NotIn(file)) => {
                self.outcome.files.push(file);
                let message = format!(
                    "`{}` does not define the library `{written}`",
                    file.relative_path().display()
                );
                Diagnostic::error(span, "unknown-library", message)
            }
            Err(Missing::Cycle(mut chain)) => {
                // Depend on every library of the cycle, since an edit to any of them may end it.
                let libraries = chain.iter().filter_map(|&name| self.host.modules().find(name));
                self.outcome.files.extend(libraries.filter_map(|it| Some(it.span?.file)));
                chain.push(name);
                let chain: Vec<String> = chain.into_iter().map(written_library_name).collect();
                Diagnostic::error(
                    span,
                    "import-cycle",
                    format!("these libraries import each other: {}", chain.join(" -> ")),
                )
            }
        };
        if diagnostic.code == "unknown-library" {
            self.outcome.missing_library.get_or_insert_with(|| diagnostic.clone());
        }
        Err(self.report(diagnostic))
    }

    /// Reports at `span` that a file which is imported or loaded there needs a missing library.
    /// Analysis ignores most faults of other files, but this one would stop the program.
    pub(super) fn inherit_missing_library(
        &mut self,
        missing: Option<Diagnostic>,
        span: Span,
        what: &str,
    ) {
        let Some(cause) = missing else { return };
        self.report_in_analysis(|| {
            Diagnostic::error(span, cause.code, format!("{what}: {}", cause.message))
                .with_related(cause.span, cause.message.clone())
        });
        self.outcome.missing_library.get_or_insert(cause);
    }

    pub fn import_set(&mut self, set: &Syntax, module: &Rc<Module>) -> Expanded<()> {
        if self.foreign_file == Some(set.span.file) {
            return Err(Reported);
        }
        let imported = self.try_import(set, module);
        if imported.is_err() && self.host.runs_only_macros() {
            module.failed_imports.borrow_mut().push(set.clone());
        }
        if imported.is_err() {
            self.refuse_other_library(layers_of(set).last().unwrap_or(set), module)?;
        }
        imported
    }

    fn try_import(&mut self, set: &Syntax, module: &Rc<Module>) -> Expanded<()> {
        let layers: Vec<&Syntax> = layers_of(set).collect();
        let name_syntax = layers[layers.len() - 1];
        let name = self.module_name(name_syntax)?;
        module.imports.borrow_mut().push(name);
        let mut fact = Import {
            span: set.span,
            library: name,
            library_span: name_syntax.span,
            definition: None,
            names: Vec::new(),
            clashes: Vec::new(),
        };
        let Ok(library) = self.find_library(name, name_syntax.span) else {
            self.record(|facts| facts.import(module, fact));
            return Err(Reported);
        };
        fact.definition = library.span;
        let is_whole = layers.len() == 1;
        let mut names = Vec::new();
        let is_listed =
            !is_whole || (self.recorder.is_some() && !self.host.exports_builtins(&library));
        if is_listed {
            let exports = self.host.exports_of(&library).into_iter();
            names.extend(exports.map(|(name, denotation)| Imported {
                local: name,
                exported: name,
                denotation,
            }));
        }
        for (modifier, _, operands) in layers.iter().rev().filter_map(|layer| modified(layer)) {
            self.modify(&mut names, modifier, operands, (name, set.span))?;
        }
        fact.names = names.iter().map(|it| (it.local, it.exported)).collect();
        if self.recorder.is_some() && !self.host.exports_builtins(&library) {
            let clashing = names.iter().filter(|it| self.clashes(it, module));
            fact.clashes = clashing.map(|it| it.local).collect();
        }
        self.note(|| ModuleChange::Import {
            module: module.name,
            library: name,
            names: (!is_whole).then(|| fact.names.clone()),
        });
        self.record(|facts| facts.import(module, fact));
        let names =
            is_listed.then(|| names.into_iter().map(|it| (it.local, it.denotation)).collect());
        self.host.import(module, &library, names);
        Ok(())
    }

    /// Whether the module has imported something else under this name.
    fn clashes(&mut self, new: &Imported, module: &Module) -> bool {
        let Some(old) = module.entry(new.local).filter(|old| old.is_imported) else { return false };
        if let (Denotation::Builtin(old), Denotation::Builtin(new)) =
            (&old.denotation, &new.denotation)
        {
            return old != new;
        }
        let [old, new] = [&old.denotation, &new.denotation]
            .map(|denotation| self.host.binding_of(denotation).map(|it| it.identity()));
        old != new
    }

    fn modify(
        &mut self,
        names: &mut Vec<Imported>,
        modifier: &str,
        operands: &[Syntax],
        (library, span): (Symbol, Span),
    ) -> Expanded<()> {
        if modifier == "prefix" {
            let Some(prefix) = import_prefix(operands) else {
                if let [prefix] = operands {
                    self.identifier(prefix)?;
                }
                return Err(self.malformed(span, "`prefix` takes an import set and one prefix"));
            };
            names
                .iter_mut()
                .for_each(|it| it.local = Symbol::intern(&format!("{prefix}{}", it.local)));
            return Ok(());
        }
        let mut chosen: Vec<(usize, Symbol)> = Vec::new();
        // A library may export thousands of names, so only those that are asked for are indexed.
        let asked =
            operands.iter().filter_map(|it| it.children().first().unwrap_or(it).as_symbol());
        let mut place_of: FxHashMap<Symbol, Option<usize>> = asked.map(|it| (it, None)).collect();
        for (place, name) in names.iter().enumerate() {
            if let Some(first @ None) = place_of.get_mut(&name.local) {
                *first = Some(place);
            }
        }
        for operand in operands {
            let (old, new) = match operand.as_list() {
                Some([old, new]) if modifier == "rename" => (old, new),
                _ if modifier == "rename" => {
                    return Err(self.malformed(
                        operand.span,
                        "a renaming is a list of the old name and the new",
                    ));
                }
                _ => (operand, operand),
            };
            let (wanted, local) = (self.identifier(old)?.symbol, self.identifier(new)?.symbol);
            let Some(&Some(place)) = place_of.get(&wanted) else {
                let message =
                    format!("`{}` does not export `{wanted}`", written_library_name(library));
                self.report(Diagnostic::error(old.span, "not-exported", message));
                self.record(|facts| facts.suspect([new], false));
                continue;
            };
            self.record_import(
                &names[place].denotation,
                old,
                (modifier == "rename").then_some(new),
            );
            chosen.push((place, local));
        }
        let named = |&(place, local): &(usize, Symbol)| Imported {
            local,
            exported: names[place].exported,
            denotation: names[place].denotation.clone(),
        };
        let listed: Vec<Imported> =
            chosen.iter().filter(|_| modifier != "except").map(named).collect();
        let mut stays = vec![modifier != "only"; names.len()];
        chosen.iter().for_each(|&(place, _)| stays[place] = false);
        let mut stays = stays.into_iter();
        names.retain(|_| stays.next() == Some(true));
        names.extend(listed);
        Ok(())
    }

    fn record_import(&mut self, denotation: &Denotation, name: &Syntax, alias: Option<&Syntax>) {
        if self.recorder.is_some()
            && let Some(binding) = self.host.binding_of(denotation)
        {
            self.record(|facts| {
                facts.occurrence(name, &binding, Role::Import);
                alias.inspect(|alias| facts.occurrence(alias, &binding, Role::ImportAlias));
            });
        }
    }

    /// Imports the SRFIs that the feature stands for, and tells whether there are any.
    pub(super) fn import_feature(
        &mut self,
        feature: Symbol,
        span: Span,
        module: &Rc<Module>,
        builtins: Builtins,
    ) -> Expanded<bool> {
        let libraries = srfi_libraries(feature);
        libraries
            .iter()
            .try_for_each(|&library| self.import_srfi(library, span, module, builtins))?;
        Ok(!libraries.is_empty())
    }

    /// Makes an SRFI's names visible, as `require-extension` and a test of its feature do.
    pub(super) fn import_srfi(
        &mut self,
        library: Symbol,
        span: Span,
        module: &Rc<Module>,
        builtins: Builtins,
    ) -> Expanded<()> {
        let found = self.find_library(library, span)?;
        let mut names = self.host.exports_of(&found);
        names.retain(|(name, _)| builtins == Builtins::Replaced || !self.host.is_builtin(*name));
        // Never replace what the program has defined, or has imported explicitly.
        names.retain(|(name, _)| match module.entry(*name) {
            Some(entry) if entry.is_imported => {
                matches!(entry.denotation, Denotation::Builtin(_)) && !module.is_library
            }
            Some(_) => {
                module.own_variable(*name).is_some_and(|variable| !variable.is_redefined.get())
            }
            None => true,
        });
        let pairs: Vec<(Symbol, Symbol)> = names.iter().map(|it| (it.0, it.0)).collect();
        self.note(|| ModuleChange::Import { module: module.name, library, names: Some(pairs) });
        self.host.import(module, &found, Some(names));
        Ok(())
    }

    pub(super) fn export_spec(&mut self, spec: &Syntax, module: &Rc<Module>) -> Expanded<()> {
        let (inner, outer) = match spec.as_list() {
            Some([word, inner, outer])
                if word.as_symbol().is_some_and(|it| it.stem() == "rename") =>
            {
                (inner, outer)
            }
            Some(_) => {
                return Err(
                    self.malformed(spec.span, "an export is a name, or `(rename inner outer)`")
                );
            }
            None => (spec, spec),
        };
        let export = Export {
            internal: self.identifier(inner)?.symbol,
            external: self.identifier(outer)?.symbol,
        };
        module.exports.borrow_mut().push(export);
        self.note(|| ModuleChange::Export {
            module: module.name,
            internal: export.internal,
            external: export.external,
        });
        self.record(|facts| {
            facts.export(module, inner, Some(outer).filter(|_| spec.as_list().is_some()))
        });
        Ok(())
    }
}

/// <doc R7RS-SYNTAX import
/// (import set ...)
///
/// Makes the names that libraries export visible here. A set is a library's name, such as
/// |(srfi 1)|, or one of |(only set name ...)|, |(except set name ...)|, |(prefix set prefix)| and
/// |(rename set (old new) ...)|. The library |(a b)| is looked for in the file |a/b.stk|, |.sld| or
/// |.scm| on the load path.
/// @lisp
/// (import (rename (only (scheme base) car) (car head)))
/// (head '(1 2)) => 1
/// @end lisp
/// doc>
#[special_form(Directive, "import")]
fn import(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    for set in form.operands {
        let _reported = expander.import_set(set, &body.env.module);
    }
    Ok(())
}

/// <doc R7RS-SYNTAX export export-syntax
/// (export spec ...)
/// (export-syntax spec ...)
///
/// Offers names of the current module to those that import it. A spec is a name, or
/// |(rename inner outer)|. |export-syntax| is an old name for the same.
/// doc>
#[special_form(Directive, "export", "export-syntax")]
fn export(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    for spec in form.operands {
        let _reported = expander.export_spec(spec, &body.env.module);
    }
    Ok(())
}

/// <doc EXT-SYNTAX require-extension
/// (require-extension clause ...)
///
/// Imports libraries. A clause is |(srfi number ...)|, a feature such as |lists|, or an import set.
/// @lisp
/// (require-extension (srfi 1))
/// (iota 3) => (0 1 2)
/// @end lisp
/// doc>
#[special_form(Directive, "require-extension")]
fn require_extension(expander: &mut Expander, form: Form, body: &mut Body) -> Expanded<()> {
    let module = &body.env.module;
    for clause in form.operands {
        match (clause.as_symbol(), clause.as_list()) {
            (Some(feature), _)
                if expander.import_feature(feature, clause.span, module, Builtins::Replaced)? => {}
            (_, Some([word, numbers @ ..]))
                if word.as_symbol().is_some_and(|it| it.stem() == "srfi") =>
            {
                for number in numbers {
                    expander.import_srfi(
                        Symbol::intern(&format!("srfi/{number}")),
                        number.span,
                        module,
                        Builtins::Replaced,
                    )?;
                }
            }
            _ => expander.import_set(clause, module)?,
        }
    }
    Ok(())
}

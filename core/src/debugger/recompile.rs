//! Evaluating a procedure's definition again, if it was compiled before the debugger started and so
//! lacks the marks at which it could stop.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use stklos_runtime::heap::Kind;
use stklos_runtime::primitive::IntoValue;
use stklos_runtime::vm::link::Procedure;
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::{Source, Span, os_text};

use super::breakpoints::real_path;
use super::{Stopped, is_users};
use crate::driver::{HasModules, ModuleObject, value};

/// The `define` of a top-level procedure.
struct Definition {
    module: ModuleObject,
    span: Span,
    code: String,
    /// The text of its file up to there.
    before: String,
}

/// The code that a call may run: one procedure, or one for each clause of a `case-lambda`.
pub(super) fn procedures_of<'heap>(callee: Value) -> Vec<&'heap Procedure> {
    let clauses = callee.as_kind(Kind::CaseLambda).map_or(vec![callee], |it| it.iter().collect());
    clauses.iter().filter_map(|it| it.as_kind(Kind::Closure)).map(Procedure::of).collect()
}

/// The text of the `define` around a procedure, and the text before it. It must do nothing but
/// make that procedure, since anything else would be done twice.
fn text_around(vm: &Vm, procedure: &Procedure) -> Option<(String, String)> {
    let span = procedure.definition();
    let source = vm.modules().files.text_of(span.file)?;
    let (own, before) = (source.text.get(span.range())?, source.text.get(..span.start as usize)?);
    // Not `define-struct`, nor a macro of the user's.
    let is_delimiter = |next: char| next.is_whitespace() || next == '(';
    if own.strip_prefix("(define").is_some_and(|rest| rest.starts_with(is_delimiter)) {
        return Some((own.to_owned(), before.to_owned()));
    }
    let header = before.trim_end().strip_suffix(procedure.name?.stem())?;
    let outside =
        header.trim_end().strip_suffix("(define").filter(|_| own.starts_with("(lambda"))?;
    Some((format!("{}{own})", &before[outside.len()..]), outside.to_owned()))
}

/// Only those that are still the values of their variables, so that no later definition is undone.
fn unmarked_definitions(vm: &Vm, is_wanted: impl Fn(&Procedure) -> bool) -> Vec<Definition> {
    let registry = vm.modules();
    let others = registry.by_name.values().filter(|it| !Rc::ptr_eq(it, &registry.global));
    let mut found = Vec::new();
    for module in others.chain([&registry.global]) {
        for variable in module.table.borrow().keys().filter_map(|&key| module.own_variable(key)) {
            let Some(closure) = value(&variable).and_then(|it| it.as_kind(Kind::Closure)) else {
                continue;
            };
            let procedure = Procedure::of(closure);
            let span = procedure.definition();
            if procedure.name == Some(variable.key)
                && variable.declaration.borrow().as_ref().is_none_or(|it| it.form.contains(span))
                && procedure.captures.is_empty()
                && procedure.unit.code.debug.marks.is_empty()
                && is_users(span)
                && is_wanted(procedure)
                && let Some((code, before)) = text_around(vm, procedure)
            {
                found.push(Definition { module: ModuleObject(module.clone()), span, code, before });
            }
        }
    }
    found
}

impl Stopped<'_> {
    pub(super) fn recompile(&mut self, callee: Value) -> Result<(), String> {
        let wanted = procedures_of(callee);
        let is_wanted =
            |procedure: &Procedure| wanted.iter().any(|it| std::ptr::eq(*it, procedure));
        let found = unmarked_definitions(self.vm, is_wanted);
        found.into_iter().try_for_each(|definition| self.define_again(definition))
    }

    /// For the procedures that have these bytes of a file, unless they have been edited since.
    pub(super) fn recompile_at(&mut self, file: &Path, bytes: &Range<usize>) -> Result<(), String> {
        let is_wanted = |procedure: &Procedure| {
            let span = procedure.definition();
            span.range().start < bytes.end
                && bytes.start < span.range().end
                && real_path(span.file.path()) == file
        };
        let saved = Source::read_regular(file).map_err(|error| error.message)?;
        let mut found = unmarked_definitions(self.vm, is_wanted);
        found.retain(|it| {
            let own = it.code.get(..it.span.range().end - it.before.len());
            saved.text.get(it.before.len()..it.span.range().end) == own
        });
        found.into_iter().try_for_each(|definition| self.define_again(definition))
    }

    fn define_again(&mut self, definition: Definition) -> Result<(), String> {
        let Definition { module, span, code, before } = definition;
        let (vm, path) = (&mut *self.vm, span.file.path());
        // What was typed at the REPL is in no file.
        let (file, before) = match path.is_absolute() {
            true => (vm.heap.string(&os_text::from_os(path)), &*before),
            false => (Value::FALSE, ""),
        };
        let module = module.into_value(vm).map_err(|_| "not enough memory")?;
        let arguments = [vm.heap.string(&code), module, file, vm.heap.string(before)];
        self.call("%run-definitions", &arguments).map(drop)
    }
}

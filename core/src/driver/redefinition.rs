//! Redefining parts of a running program, and telling what that leaves behind.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use stklos_expand::binding::{Binding, Module, Variable};
use stklos_expand::expander::{Expander, Replacement, Shadowing};
use stklos_expand::import_set::written_library_name;
use stklos_expand::tables::Tables;
use stklos_ir::Expr;
use stklos_runtime::heap::{RecordType, Root};
use stklos_runtime::primitive::Result;
use stklos_runtime::{Value, Vm};
use stklos_syntax::diagnostic::Severity;
use stklos_syntax::reader::{Syntax, tokens};
use stklos_syntax::source::Span;
use stklos_syntax::{Diagnostic, Symbol};

use super::HasModules;
use super::code::to_throw;
use super::flags::follow_compiler_parameters;
use super::shadowing;
use super::variables::value;

const MOST_LISTED_USERS: usize = 12;

/// What has been redefined since the warnings were last taken.
#[derive(Default)]
struct Log {
    /// Each with the number of variables that had been defined before it.
    replaced: Vec<(Replacement, usize)>,
    shadowed: Vec<Shadowing>,
    defined: Vec<Rc<Variable>>,
    dropped: Vec<Rc<Variable>>,
    /// The record types that the defined variables held, or held a procedure of.
    record_types: Vec<(Rc<Variable>, Root)>,
}

fn log(vm: &mut Vm) -> Rc<RefCell<Log>> {
    vm.state(|_| RefCell::default())
}

pub(super) fn expand_redefining(
    vm: &mut Vm,
    form: &Syntax,
    module: &Rc<Module>,
) -> Result<(Expr, Tables)> {
    follow_compiler_parameters(vm);
    let mut expander = Expander::new(vm.host_mut());
    let (code, changes) = expander.expand_to_redefine(form, module);
    let tables = expander.finish().map_err(to_throw)?;
    let log = log(vm);
    let mut log = log.borrow_mut();
    for variable in &changes.defined {
        let old = record_type_in(variable).map(|old| vm.heap.root(old.value()));
        log.record_types.extend(old.map(|old| (variable.clone(), old)));
    }
    let position = log.defined.len();
    log.replaced.extend(changes.replaced.into_iter().map(|it| (it, position)));
    log.shadowed.extend(changes.shadowed);
    log.defined.extend(changes.defined);
    log.dropped.extend(changes.dropped);
    Ok((code, tables))
}

fn record_type_in(variable: &Variable) -> Option<RecordType> {
    let value = value(variable)?;
    value.as_record_type().or_else(|| Some(value.as_record_procedure()?.record_type()))
}

/// The record type that the module's latest `define-record-type` of this name has made.
pub fn latest_record_type(module: &Module, name: Symbol) -> Option<RecordType> {
    // Each definition keeps its type in a hidden variable, whose key is `name number file`.
    let hidden = module.hidden.borrow();
    let types = hidden.iter().filter(|((own, _), _)| *own == name).filter_map(|(_, key)| {
        let number: usize = key.stem().rsplit(' ').nth(1)?.parse().ok()?;
        Some((number, value(&*module.own_variable(*key)?)?.as_record_type()?))
    });
    let latest = types.max_by_key(|(order, _)| *order)?.1;
    Some(latest).filter(|it| it.name() == Value::symbol(name))
}

/// The name of a module as a user writes it.
pub fn written_module_name(module: &Module) -> String {
    match module.name.stem() {
        "STklos" => "stklos".to_owned(),
        _ if module.is_library => written_library_name(module.name),
        name => name.to_owned(),
    }
}

pub(super) fn warning(span: Span, message: String) -> Diagnostic {
    Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, "", message) }
}

/// Says what the forms that have run since the last call have left behind.
pub fn take_redefinition_warnings(vm: &mut Vm) -> Vec<Diagnostic> {
    let log = log(vm).take();
    let mut warnings: Vec<Diagnostic> = (log.replaced.iter())
        .filter_map(|(replacement, position)| old_code(vm, replacement, &log.defined[*position..]))
        .collect();
    warnings.extend(log.shadowed.iter().filter_map(|it| shadowing::warn(vm, it, &log.defined)));
    let mut seen = FxHashSet::default();
    for (variable, old) in &log.record_types {
        if let Some(old) = old.get().as_record_type()
            && record_type_in(variable).is_some_and(|new| new != old && new.name() == old.name())
            && seen.insert(old.value())
        {
            let message = format!(
                "`{}` is a new record type, whose procedures refuse the records made before",
                old.name().as_symbol().unwrap_or(variable.name)
            );
            warnings.push(warning(Span::NONE, message));
        }
    }
    let dropped: BTreeSet<_> = log.dropped.iter().map(|it| format!("`{}`", it.name)).collect();
    if !dropped.is_empty() {
        let names = Vec::from_iter(dropped).join(", ");
        let message =
            format!("no longer defined, but code that uses it gets the old value: {names}");
        warnings.push(warning(Span::NONE, message));
    }
    warnings
}

fn old_code(vm: &Vm, change: &Replacement, redefined: &[Rc<Variable>]) -> Option<Diagnostic> {
    let Replacement { name, old, new, is_whole_library } = change;
    let message = match (old, new) {
        (Binding::Macro(old), Binding::Macro(new))
            if spelling(old.source.as_ref()?) == spelling(new.source.as_ref()?) =>
        {
            return None;
        }
        (Binding::Macro(_), _) => {
            format!("the macro `{name}` has changed, but code that used it keeps the old expansion")
        }
        _ => format!("`{name}` has a new meaning, but code that used it keeps the old one"),
    };
    let (users, is_imported) = users_of(vm, new, redefined);
    if *is_whole_library && !is_imported {
        return None;
    }
    Some(Diagnostic { help: advice_to_evaluate(&users), ..warning(Span::NONE, message) })
}

pub(super) fn advice_to_evaluate(users: &BTreeSet<String>) -> Option<String> {
    let mut listed = Vec::from_iter(users.iter().take(MOST_LISTED_USERS).cloned());
    listed.extend(
        users.len().checked_sub(MOST_LISTED_USERS + 1).map(|it| format!("{} more", it + 1)),
    );
    Some(format!("evaluate again: {}", listed.join(", "))).filter(|_| !users.is_empty())
}

/// The text of each atom, and the length of each list.
fn spelling(syntax: &Syntax) -> Vec<String> {
    let (mut words, mut pending) = (vec![syntax.to_string()], vec![syntax]);
    while let Some(next) = pending.pop() {
        let parts = next.children();
        words.push(if parts.is_empty() { next.to_string() } else { format!("({}", parts.len()) });
        pending.extend(parts);
    }
    words
}

/// The definitions whose text names the binding, or a macro that names it in turn, and whether any
/// module imports one of those. Nothing records the uses of a macro while a program is compiled.
fn users_of(vm: &Vm, binding: &Binding, redefined: &[Rc<Variable>]) -> (BTreeSet<String>, bool) {
    let registry = vm.modules();
    let is_users = |it: &&Rc<Module>| it.span.is_none_or(|it| it.file.standard_name().is_none());
    let modules = registry.by_name.values().chain([&registry.global]).filter(is_users);
    let (mut users, mut is_imported) = (BTreeSet::new(), false);
    let (mut pending, mut seen) = (vec![binding.clone()], vec![binding.identity()]);
    while let Some(binding) = pending.pop() {
        for module in modules.clone() {
            let mut names = Vec::new();
            for holder in [Some(module.clone()), module.parent()].into_iter().flatten() {
                for (name, entry) in holder.table.borrow().iter().filter(|it| it.1.holds(&binding))
                {
                    is_imported |= entry.is_imported;
                    names.push(name.stem());
                }
            }
            let (table, place) = (module.table.borrow(), written_module_name(module));
            let own = table.values().filter(|it| !it.is_imported && !names.is_empty());
            for user in own.filter_map(|entry| entry.binding()) {
                match user {
                    Binding::Macro(definition) if !seen.contains(&user.identity()) => {
                        let words = definition.source.as_ref().map(spelling).unwrap_or_default();
                        if words.iter().any(|word| names.contains(&word.as_str())) {
                            seen.push(user.identity());
                            pending.push(user.clone());
                        }
                    }
                    Binding::Variable(variable)
                        if !redefined.iter().any(|it| Rc::ptr_eq(it, variable)) =>
                    {
                        users.extend(match mentions(vm, variable, &names) {
                            Some(true) => Some(format!("`{}` in `{place}`", variable.name)),
                            None if variable.is_redefined.get() => {
                                Some(format!("the compiled code of `{place}`"))
                            }
                            _ => None,
                        });
                    }
                    _ => {}
                }
            }
        }
    }
    (users, is_imported)
}

/// `None` if the text of the variable's definition is not known.
fn mentions(vm: &Vm, variable: &Variable, names: &[&str]) -> Option<bool> {
    let text = definition_text(vm, variable)?;
    Some(tokens(&text).any(|token| names.contains(&&text[token.range()])))
}

pub(super) fn definition_text(vm: &Vm, variable: &Variable) -> Option<String> {
    let form = variable.declaration.borrow().as_ref()?.form;
    let source = vm.modules().files.read.get(&form.file);
    Some(source.and_then(|it| it.text.get(form.range())).unwrap_or_default().to_owned())
}

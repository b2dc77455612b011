//! Warning of a definition that hides an import or a built-in from new code only.

use std::collections::BTreeSet;
use std::rc::Rc;

use stklos_codegen::generate::has_instruction;
use stklos_expand::binding::{Binding, Module, Variable};
use stklos_expand::expander::Shadowing;
use stklos_runtime::Vm;
use stklos_runtime::heap::Kind;
use stklos_runtime::vm::link::Procedure;
use stklos_syntax::Diagnostic;
use stklos_syntax::reader::{TokenKind, tokens};
use stklos_syntax::source::Span;

use super::HasModules;
use super::redefinition::{advice_to_evaluate, definition_text, warning, written_module_name};
use super::variables::{global_of, value};

/// `fresh` are the variables that were defined together with the name, and so see its new meaning.
pub(super) fn warn(
    vm: &mut Vm,
    shadowing: &Shadowing,
    fresh: &[Rc<Variable>],
) -> Option<Diagnostic> {
    let Shadowing { module, name, old } = shadowing;
    let new = module.own_variable(*name);
    let old_variable = if let Binding::Variable(old) = old { Some(old) } else { None };
    // As when a method is added to an imported generic.
    if let Some((old, new)) = old_variable.zip(new.as_ref())
        && !Rc::ptr_eq(old, new)
        && value(old) == value(new)
    {
        return None;
    }
    let mut users = BTreeSet::new();
    for (place, user) in definitions_that_see(vm, shadowing) {
        if !fresh.iter().any(|it| Rc::ptr_eq(it, &user)) && keeps_old(vm, &user, shadowing) {
            users.insert(format!("`{}` in `{place}`", user.name));
        }
    }
    let is_users = |it: &Rc<Module>| it.span.is_some_and(|it| it.file.standard_name().is_none());
    let home = old_variable.filter(|old| old.is_declared() || old.is_redefined.get());
    let home = home.and_then(|old| old.module.upgrade());
    let home = home.filter(|it| is_users(it) && !Rc::ptr_eq(it, module));
    let (message, help) = match home.map(|it| written_module_name(&it)) {
        Some(home) => {
            let advice = format!("to change that one, enter its module with `,in {home}`");
            let again = advice_to_evaluate(&users).map(|it| format!("; or else {it}"));
            (
                format!("`{name}` now hides the `{name}` of `{home}`, which earlier code keeps"),
                advice + &again.unwrap_or_default(),
            )
        }
        None => (
            format!("`{name}` has a new meaning, but code that used it keeps the old one"),
            advice_to_evaluate(&users)?,
        ),
    };
    Some(warning(Span::NONE, message).with_help(help))
}

/// The variables of the module, and of those that get the name from it, each with its module's name.
fn definitions_that_see(vm: &Vm, shadowing: &Shadowing) -> Vec<(String, Rc<Variable>)> {
    let Shadowing { module, name, .. } = shadowing;
    let is_heir = |it: &&Rc<Module>| {
        it.parent().is_some_and(|it| Rc::ptr_eq(&it, module)) && it.entry(*name).is_none()
    };
    let modules = vm.modules().by_name.values().filter(is_heir).chain([module]);
    let definitions = |module: &Rc<Module>| {
        let (table, place) = (module.table.borrow(), written_module_name(module));
        Vec::from_iter(
            table.keys().filter_map(|&key| Some((place.clone(), module.own_variable(key)?))),
        )
    };
    modules.flat_map(definitions).collect()
}

fn keeps_old(vm: &mut Vm, user: &Variable, Shadowing { module, name, old }: &Shadowing) -> bool {
    let text = definition_text(vm, user).unwrap_or_default();
    let words = Vec::from_iter(tokens(&text));
    let is_name = |range: std::ops::Range<usize>| text[range] == *name.stem();
    let is_called =
        words.windows(2).any(|pair| pair[0].kind == TokenKind::Open && is_name(pair[1].range()));
    let Binding::Variable(old) = old else { return is_called };
    if is_called && is_inlined(old) {
        return true;
    }
    // Code that uses the module's copy of a built-in gets the new value.
    if module.own_variable(*name).is_some_and(|new| Rc::ptr_eq(&new, old)) {
        return false;
    }
    // The text cannot tell a local variable of the same name, but linked code can.
    match value(user).and_then(|it| it.as_kind(Kind::Closure)) {
        Some(closure) => {
            words.iter().any(|word| is_name(word.range()))
                && Procedure::of(closure).unit.uses(&global_of(&mut vm.heap, old))
        }
        None => is_called && words.iter().any(|word| text[word.range()].ends_with("lambda")),
    }
}

/// Whether calls of the primitive that the variable has held compile to an instruction.
fn is_inlined(variable: &Variable) -> bool {
    let inherited = || variable.inherited.borrow().as_ref()?.primitive();
    let intrinsic = variable.primitive().or_else(inherited).and_then(|it| it.intrinsic);
    intrinsic.is_some_and(|it| (1..=3).any(|count| has_instruction(it, count)))
}

//! Converts between `let` and inner definitions.

use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::meaning::Meaning;
use super::term::{Kind, Term, Variable};
use super::text::{Writer, extent};
use crate::edit::Edit;
use crate::features::actions::{Action, ActionKind};

/// The forms that can stand for some definitions, the plainest first.
const BINDING_FORMS: [&str; 3] = ["let", "let*", "letrec*"];

pub fn convert(context: &Context) -> Option<Action> {
    let form = context.form_at_keyword()?;
    let body = body_of(context, context.parent(form.span)?)?;
    let index = body.iter().position(|it| it.span == form.span)?;
    let (title, edits) = match context.special_form(form) {
        "let" | "let*" | "letrec" | "letrec*" => {
            // R7RS allows no definition after an expression.
            let is_definition = |it| context.special_form(it).starts_with("define");
            let fits = index + 1 == body.len() && body[..index].iter().all(is_definition);
            ("Convert to inner definitions", to_definitions(context, fits.then_some(form)?)?)
        }
        "define" => ("Convert to `let`", to_let(context, body, index)?),
        _ => return None,
    };
    Some(Action::edits(title.to_owned(), ActionKind::Rewrite, edits))
}

fn body_of<'a>(context: &Context, form: &'a Syntax) -> Option<&'a [Syntax]> {
    let items = form.as_list()?;
    let is_named = items.get(1)?.as_symbol().is_some();
    match context.special_form(form) {
        "define" if is_named => None,
        "let" if is_named => items.get(3..),
        "receive" => items.get(3..),
        "define" | "lambda" | "λ" => items.get(2..),
        name => items.get(2..).filter(|_| name.starts_with("let")),
    }
}

fn to_definitions(context: &Context, form: &Syntax) -> Option<Vec<Edit>> {
    let [_, bindings, body @ ..] = form.children() else { return None };
    let mut writer = Writer::new(context.document, form.span);
    let mut names = Vec::new();
    for binding in bindings.as_list()? {
        let [name, value] = binding.as_list()? else { return None };
        names.push(name.span);
        writer.text("(define ").copy(Span { end: value.span.end, ..name.span }).text(")").line();
    }
    let edit = writer.copy(extent(body)?).finish();
    let before = context.before().filter(|it| !names.is_empty() && ignores_reentry(it, &names))?;
    context.first_equivalent(before, [vec![edit]])
}

/// Converts the run of definitions that the one at `index` is in.
fn to_let(context: &Context, body: &[Syntax], index: usize) -> Option<Vec<Edit>> {
    let is_other = |it: &Syntax| context.special_form(it) != "define";
    let body = &body[body[..index].iter().rposition(is_other).map_or(0, |it| it + 1)..];
    let (definitions, rest) = body.split_at(body.iter().position(is_other)?);
    let names = definitions.iter().map(|definition| {
        let target = definition.children().get(1)?;
        Some(target.children().first().unwrap_or(target).span)
    });
    let names: Vec<Span> = names.collect::<Option<_>>()?;
    let candidates = BINDING_FORMS.iter().filter_map(|keyword| {
        let mut writer = Writer::new(context.document, extent(body)?);
        writer.text("(").text(keyword).text(" (");
        for (index, definition) in definitions.iter().enumerate() {
            write_binding(context, &mut writer, definition)?;
            writer.text(if index + 1 == definitions.len() { ")" } else { "" }).line();
        }
        Some(vec![writer.copy(extent(rest)?).text(")").finish()])
    });
    context.first_equivalent(context.before().filter(|it| ignores_reentry(it, &names))?, candidates)
}

fn write_binding(context: &Context, writer: &mut Writer, definition: &Syntax) -> Option<()> {
    let [_, target, value @ ..] = definition.children() else { return None };
    let value = extent(value)?;
    let Some((items, tail)) = target.as_list_with_tail() else {
        writer.text("(").copy(Span { end: value.end, ..target.span }).text(")");
        return Some(());
    };
    writer.text("(").copy(items.first()?.span).text(" (lambda ");
    match (extent(&target.children()[1..]), tail) {
        (_, Some(rest)) if items.len() == 1 => writer.copy(rest.span),
        (Some(parameters), _) => writer.text("(").copy(parameters).text(")"),
        (None, _) => writer.text("()"),
    };
    let gap = Span { start: target.span.end, end: value.start, ..value };
    let breaks = context.document.text_of(gap).contains('\n');
    if breaks { writer.line() } else { writer.text(" ") }.copy(value).text("))");
    Some(())
}

/// When a continuation returns into one of the values again, `let` makes new variables and a
/// definition assigns the old one. Only a closure or an assignment can show the difference.
fn ignores_reentry(meaning: &Meaning, names: &[Span]) -> bool {
    let variables = names.iter().map(|&name| meaning.variable_defined_at(name));
    let Some(variables) = variables.collect::<Option<Vec<Variable>>>() else { return false };
    let Meaning { term, facts } = meaning;
    let may_capture = |&variable: &Variable| {
        term.value_of(variable).is_none_or(|value| facts.effects(value).acts)
    };
    let is_shared = |&variable: &Variable| {
        let is_home = |it: &&Term| it.parts.iter().any(|step| step.kind == Kind::Bind(variable));
        facts.changing.contains(&variable)
            || term
                .descendants()
                .find(is_home)
                .is_none_or(|it| is_in_closure(meaning, it, variable))
    };
    !variables.iter().any(may_capture) || !variables.iter().any(is_shared)
}

fn is_in_closure(meaning: &Meaning, term: &Term, variable: Variable) -> bool {
    let parts = match &term.kind {
        Kind::Lambda { .. } => return term.count_references(variable) > 0,
        Kind::Bind(label) if meaning.facts.loops.contains(label) => &term.parts[0].parts,
        _ => &term.parts,
    };
    parts.iter().any(|part| is_in_closure(meaning, part, variable))
}

//! Inlines a variable, or one call of a procedure.

use stklos_core::analysis::{Occurrence, Role};
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::effects::results;
use super::meaning::Meaning;
use super::term::{Kind, Variable};
use super::text::{Writer, comments_in, edited, extent, removal};
use crate::document::descendants;
use crate::edit::Edit;
use crate::features::actions::{Action, ActionKind};

/// The ways to put a body where an expression stood, the plainest first.
const BODY_OPENINGS: [&str; 3] = ["", "(begin", "(let ()"];

pub fn variable(context: &Context) -> Option<Action> {
    let name = context.name()?;
    let definition = context.unit.definition(name.definition);
    let binding = context.document.form_at(definition.form?)?;
    let (bound, value) = match (context.special_form(binding), binding.as_list()?) {
        ("define" | "define-constant", [_, bound, value]) | ("", [bound, value]) => (bound, value),
        _ => return None,
    };
    if Some(bound.span) != definition.span || !context.is_understood(binding.span) {
        return None;
    }
    let edits = match definition.module {
        None => local_variable(context, name, binding, value)?,
        Some(_) => global_constant(context, name, value)?,
    };
    Some(Action::edits(format!("Inline `{}`", name.name), ActionKind::Inline, edits))
}

/// Replaces every use, and removes the binding.
fn local_variable(
    context: &Context,
    name: &Occurrence,
    binding: &Syntax,
    value: &Syntax,
) -> Option<Vec<Edit>> {
    let document = context.document;
    let mut uses = replacements(context, name.definition, document.text_of(value.span))?;
    let home = context.unit.definition(name.definition).span.filter(|_| !uses.is_empty())?;
    let mut expected = context.before()?.clone();
    expected.substitute(expected.variable_defined_at(home)?)?;

    let list = context.parent(binding.span)?;
    let emptied = context.parent(list.span).filter(|form| {
        context.special_form(form).starts_with("let")
            && list.children().len() == 1
            && form.children()[1].span == list.span
    });
    let Some(form) = emptied else {
        uses.push(removal(document, binding.span));
        return context.first_equivalent(&expected, [uses]);
    };
    let body = &form.children()[2..];
    let candidates = BODY_OPENINGS.iter().filter_map(|opening| {
        let mut writer = Writer::new(document, form.span);
        if !opening.is_empty() {
            writer.text(opening).line();
        }
        writer.skip(value.span).copy_edited(extent(body)?, &uses);
        Some(vec![writer.text(if opening.is_empty() { "" } else { ")" }).finish()])
    });
    context.first_equivalent(&expected, candidates)
}

/// Replaces this use only. Other files may need the definition.
fn global_constant(context: &Context, name: &Occurrence, value: &Syntax) -> Option<Vec<Edit>> {
    let home = context.unit.definition(name.definition).span;
    let home = home.filter(|_| name.role == Role::Reference)?;
    let mut expected = context.before()?.clone();
    let variable = expected.variable_defined_at(home)?;
    let constant = expected.term.value_of(variable)?.clone();
    if !matches!(constant.kind, Kind::Atom(_)) || expected.facts.changing.contains(&variable) {
        return None;
    }
    expected.term.rewrite(&mut |term| {
        if term.span == name.span && term.kind == Kind::Reference(variable) {
            *term = constant.clone();
        }
    });
    expected.term.normalize();
    let text = context.document.text_of(value.span).to_owned();
    context.first_equivalent(&expected, [vec![Edit { span: name.span, text }]])
}

/// Edits that put `text` for each use of a binding. `None` if it is assigned or in a template.
fn replacements(context: &Context, definition: u32, text: &str) -> Option<Vec<Edit>> {
    let all = context.unit.analysis.occurrences.iter().filter(|it| it.definition == definition);
    let uses = all.filter(|it| it.role != Role::Definition).map(|it| {
        let is_plain = it.role == Role::Reference && it.span.file == context.range.file;
        is_plain.then(|| Edit { span: it.span, text: text.to_owned() })
    });
    let mut edits: Vec<Edit> = uses.collect::<Option<_>>()?;
    edits.sort_by_key(|edit| edit.span.start);
    edits.dedup();
    edits.windows(2).all(|pair| pair[0].span.end <= pair[1].span.start).then_some(edits)
}

/// A procedure's definition, taken apart.
struct Procedure<'a> {
    form: &'a Syntax,
    parameters: &'a [Syntax],
    /// Without the docstring.
    body: &'a [Syntax],
    /// From the end of what precedes the body to the end of the body, so with its first comments.
    text: Span,
}

impl<'a> Procedure<'a> {
    fn parse(context: &Context, form: &'a Syntax) -> Option<Procedure<'a>> {
        let (header, parameters, body) = match (context.special_form(form), form.as_list()?) {
            ("define", [_, header, body @ ..]) if header.as_list().is_some() => {
                (header, header.children().get(1..)?, body)
            }
            ("define", [_, _, lambda]) | ("", [_, lambda]) => {
                let [_, header, body @ ..] = lambda.as_list()? else { return None };
                let is_lambda = matches!(context.special_form(lambda), "lambda" | "λ");
                (header, header.as_list().filter(|_| is_lambda)?, body)
            }
            _ => return None,
        };
        let (last_skipped, body) = match body {
            [docstring, rest @ ..] if docstring.as_string().is_some() && !rest.is_empty() => {
                (docstring, rest)
            }
            _ => (header, body),
        };
        let text = Span { start: last_skipped.span.end, ..extent(body)? };
        Some(Procedure { form, parameters, body, text })
    }
}

pub fn procedure(context: &Context) -> Option<Action> {
    let call = context.form_at_keyword()?;
    let (operator, arguments) = call.as_list()?.split_first()?;
    let name = context.occurrence(operator).filter(|it| it.role == Role::Reference)?;
    let definition = context.unit.definition(name.definition);
    let callee = Procedure::parse(context, context.document.form_at(definition.form?)?)?;
    if callee.parameters.len() != arguments.len() || !context.is_understood(callee.form.span) {
        return None;
    }
    let mut opened = context.before()?.clone();
    let variable = opened.variable_defined_at(definition.span?)?;
    let returns_constant = results(opened.term.value_of(variable)?.parts.first()?)
        .iter()
        .any(|it| matches!(&it.kind, Kind::Literal(text) if !text.starts_with('"')));
    let holders = opened.open_call(variable, Some(call.span))?;
    let removed =
        is_last_use(context, name, &callee).then(|| removal(context.document, callee.form.span));
    match removed {
        Some(_) => opened.remove_binding(variable)?,
        // The program may rely on getting the very same list from each call.
        None if returns_constant => return None,
        None => {}
    }
    // An argument that is put in place may be captured there. Then all stay in a `let`.
    let edits = [&holders[..], &[]].into_iter().find_map(|holders| {
        let mut expected = opened.clone();
        let candidates = expansions(context, call, &callee, holders, &mut expected);
        let candidates = candidates.into_iter().map(|it| removed.iter().cloned().chain([it]));
        context.first_equivalent(&expected, candidates.map(Vec::from_iter))
    })?;
    Some(Action::edits(format!("Inline this call of `{}`", name.name), ActionKind::Inline, edits))
}

/// Whether the definition can go too. Other files may use what a script or a module defines.
fn is_last_use(context: &Context, name: &Occurrence, callee: &Procedure) -> bool {
    let (unit, form) = (context.unit, callee.form);
    let is_private = unit.definition(name.definition).module.is_none()
        || unit.module_at(form.span).is_some_and(|it| it.is_library)
            && unit.files.len() == 1
            && unit.inactive_files.is_empty();
    let scope = match unit.definition(name.definition).module {
        None => context.parent(form.span).map_or(&[][..], Syntax::children),
        Some(_) => &context.document.parsed().forms,
    };
    let mut comments = comments_in(context.document, form.span);
    is_private
        && context.special_form(form) == "define"
        && !form.span.contains(name.span)
        && descendants(scope).filter(|it| it.as_symbol() == Some(name.name)).count() == 2
        && comments.all(|comment| callee.text.contains(comment))
}

/// The ways to write the body in place of the call. Each of the `holders` of the arguments that can
/// be is substituted, in `expected` too.
fn expansions(
    context: &Context,
    call: &Syntax,
    callee: &Procedure,
    holders: &[Variable],
    expected: &mut Meaning,
) -> Vec<Edit> {
    let document = context.document;
    let (mut uses, mut kept) = (Vec::new(), Vec::new());
    let pairs = callee.parameters.iter().zip(&call.children()[1..]).enumerate();
    // From the last, since an argument cannot move past the evaluation of a later one.
    for (index, (parameter, argument)) in pairs.rev() {
        let text = document.text_of(argument.span);
        let edits =
            context.occurrence(parameter).and_then(|it| replacements(context, it.definition, text));
        let edits = edits.filter(|it| it.len() <= 1 || argument.children().is_empty());
        match edits.filter(|_| holders.get(index).and_then(|it| expected.substitute(*it)).is_some())
        {
            Some(edits) => uses.extend(edits),
            None => kept.insert(0, (parameter, argument)),
        }
    }
    let body = edited(document, callee.text, &uses);
    let openings = match (&kept[..], callee.body) {
        ([], [_]) => &BODY_OPENINGS[..1],
        ([], _) => &BODY_OPENINGS[..],
        _ => &["(let ("],
    };
    let write = |opening: &&str| {
        let mut writer = Writer::new(document, call.span);
        writer.text(opening);
        for argument in &call.children()[1..] {
            let Some(index) = kept.iter().position(|it| it.1.span == argument.span) else {
                writer.skip(argument.span);
                continue;
            };
            if index > 0 {
                writer.line();
            }
            writer.text("(").text(document.text_of(kept[index].0.span)).text(" ");
            writer.copy(argument.span).text(if index + 1 == kept.len() { "))" } else { ")" });
        }
        match opening.is_empty() {
            true => writer.text(body.trim()).finish(),
            false => writer.line().text(body.trim()).text(")").finish(),
        }
    };
    openings.iter().map(write).collect()
}

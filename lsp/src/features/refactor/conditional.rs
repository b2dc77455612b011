//! Converts between `if` and `cond`.

use stklos_core::syntax::Syntax;

use super::context::Context;
use super::text::{Writer, comments_in, extent, is_multiline};
use crate::edit::Edit;
use crate::features::actions::{Action, ActionKind};

/// A clause that is longer than this gets its body on a line of its own.
const LONGEST_CLAUSE: usize = 60;

pub fn convert(context: &Context) -> Option<Action> {
    let form = context.form_at_keyword()?;
    let (title, edit) = match context.special_form(form) {
        "if" => ("Convert to `cond`", to_cond(context, form)?),
        "cond" => ("Convert to `if`", to_if(context, form)?),
        _ => return None,
    };
    let edits = context.first_equivalent(context.before()?, [vec![edit]])?;
    Some(Action::edits(title.to_owned(), ActionKind::Rewrite, edits))
}

/// An `if` in the second branch becomes a further clause.
fn to_cond(context: &Context, form: &Syntax) -> Option<Edit> {
    let mut writer = Writer::new(context.document, form.span);
    writer.text("(cond ");
    let mut rest = form;
    while context.special_form(rest) == "if" {
        let [_, test, then, otherwise @ ..] = rest.children() else { return None };
        write_clause(context, &mut writer, Some(test), then)?;
        let [otherwise] = otherwise else { return Some(writer.text(")").finish()) };
        writer.line();
        rest = otherwise;
    }
    write_clause(context, &mut writer, None, rest)?;
    Some(writer.text(")").finish())
}

fn write_clause(
    context: &Context,
    writer: &mut Writer,
    test: Option<&Syntax>,
    branch: &Syntax,
) -> Option<()> {
    let document = context.document;
    let steps = match branch.children() {
        [_, steps @ ..] if context.special_form(branch) == "begin" && !steps.is_empty() => steps,
        _ => std::slice::from_ref(branch),
    };
    let body = extent(steps)?;
    let mut is_long = steps.len() > 1 || is_multiline(document, body);
    match test {
        Some(test) => {
            let gap = document.span(test.span.end as usize..body.start as usize);
            is_long |= is_multiline(document, test.span)
                || test.span.range().len() + body.range().len() > LONGEST_CLAUSE
                || comments_in(document, gap).next().is_some();
            writer.text("(").copy(test.span)
        }
        None => writer.text("(else"),
    };
    if is_long { writer.line() } else { writer.text(" ") }.copy(body).text(")");
    Some(())
}

/// A clause with `=>` or without a body has no `if`, and fails the check.
fn to_if(context: &Context, form: &Syntax) -> Option<Edit> {
    let mut writer = Writer::new(context.document, form.span);
    let mut open = 0;
    for clause in &form.children()[1..] {
        let (test, steps) = clause.as_list()?.split_first()?;
        if open > 0 {
            writer.line();
        }
        if test.as_symbol().is_none_or(|it| it.stem() != "else") {
            writer.text("(if ").copy(test.span).line();
            open += 1;
        }
        match steps {
            [step] => writer.copy(step.span),
            _ => writer.text("(begin").line().copy(extent(steps)?).text(")"),
        };
    }
    (open > 0).then(|| writer.text(&")".repeat(open)).finish())
}

//! Defines a procedure that is called but does not exist.

use stklos_core::sym;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::draft::Draft;
use super::text::definition_before;
use crate::features::actions::{Action, ActionKind};
use crate::features::scope;

pub fn create(context: &Context) -> Option<Action> {
    let (document, call) = (context.document, context.form_at_keyword()?);
    let (operator, arguments) = call.as_list()?.split_first()?;
    let name = context.unit.analysis.unbound.iter().find(|it| it.span == operator.span)?.name;
    let mut header = vec![document.text_of(operator.span).to_owned()];
    for (index, argument) in arguments.iter().enumerate() {
        let own = variable_name(context, argument).filter(|it| !header.contains(it));
        let mut numbered = (index + 1..).map(|number| format!("argument-{number}"));
        header.extend(own.or_else(|| numbered.find(|it| !header.contains(it))));
    }
    let workspace = &mut context.workspace.borrow_mut();
    let home = context.top_level_form(call.span)?.span;
    let place = document.span(home.start as usize..home.start as usize);
    let body = match scope::look_up(workspace, context.unit, place, sym!("error")) {
        Some(_) => format!("(error \"not written yet:\" '{})", header[0]),
        None => "#f".to_owned(),
    };
    let definition = format!("(define ({})\n{body})", header.join(" "));
    let draft = Draft::new(workspace, vec![definition_before(document, home, &definition)])?;
    let title = format!("Create the procedure `{name}`");
    Some(Action::edits(title, ActionKind::Fix(operator.span), draft.into_edits(workspace)))
}

/// The argument's name, if it is a variable that the body does not need for itself.
fn variable_name(context: &Context, argument: &Syntax) -> Option<String> {
    argument.as_symbol().filter(|name| *name != sym!("error"))?;
    Some(context.document.text_of(argument.span).to_owned())
}

//! Exports the definition at the cursor from its library.

use super::{Action, ActionKind};
use crate::document::head_of;
use crate::features::Cursor;
use crate::features::importing::{append_item, declare_after_name};
use crate::features::resolve::{self, BindingId};
use crate::workspace::Workspace;

pub fn action(workspace: &mut Workspace, cursor: Cursor) -> Option<Action> {
    let target = resolve::name_at(workspace, cursor)?;
    let (unit, definition, name) = (&target.unit, &target.definition, target.name);
    let module = unit.module_at(target.span).filter(|it| Some(it.name) == definition.module)?;
    let interface = unit.interfaces.iter().find(|interface| interface.name == module.name)?;
    if interface
        .exports
        .iter()
        .any(|(_, exported)| BindingId::of(exported) == BindingId::of(definition))
    {
        return None;
    }
    let document = workspace.document(module.span.file);
    let form = document.form_at(module.span).filter(|form| head_of(form).starts_with("define-"))?;
    let written = document.spelling(name);
    let edit = match form.children().iter().rfind(|declaration| head_of(declaration) == "export") {
        Some(declaration) => append_item(&document, declaration, &written),
        None => declare_after_name(&document, form, &format!("(export {written})")),
    };
    Some(Action::edit(format!("Export `{name}`"), ActionKind::Rewrite, edit))
}

//! Starts a doc comment above the definition at the cursor.

use super::{Action, ActionKind};
use crate::edit::Edit;
use crate::features::{Cursor, documentation, resolve};
use crate::workspace::Workspace;

pub fn action(workspace: &mut Workspace, cursor: Cursor) -> Option<Action> {
    let target = resolve::name_at(workspace, cursor)?;
    let definition = &target.definition;
    let form = definition.form.filter(|form| form.contains(target.span))?;
    if definition.module.is_none()
        || definition.span != Some(target.span)
        || documentation::doc_block(workspace, definition).is_some()
    {
        return None;
    }
    let name = definition.name;
    let mut lines = vec!["#|".to_owned(), format!("<doc {name}")];
    let shapes = documentation::shapes(workspace, definition);
    lines.extend(shapes.iter().map(|shape| format!(" * {}", shape.label)));
    if shapes.is_empty() {
        lines.push(format!(" * {name}"));
    }
    lines.extend([" *", " * ", "doc>", "|#", ""].map(str::to_owned));
    let text = lines.join(&workspace.document(form.file).break_aligned_with(form.start));
    let edit = Edit::insert(form.file, form.start, text);
    Some(Action::edit(format!("Insert a doc comment for `{name}`"), ActionKind::Rewrite, edit))
}

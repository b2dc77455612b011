//! Offers to get the package of a library that cannot be found.

use stklos_core::source::Span;

use super::{Action, ActionKind, Effect, unknown_libraries};
use crate::unit::Unit;
use crate::workspace::Workspace;

pub fn actions(workspace: &mut Workspace, unit: &Unit, range: Span) -> Vec<Action> {
    let project = unit.environment.project.as_ref();
    let folder = project.map(|project| project.root.as_path()).or(unit.root.path().parent());
    let Some(folder) = folder.filter(|folder| folder.is_absolute()) else { return Vec::new() };
    let document = workspace.document(range.file);
    let mut actions = Vec::new();
    for span in unknown_libraries(unit, range) {
        let mut offer = |title, library| {
            let effect = Effect::InstallPackage { folder: folder.to_owned(), library };
            actions.push(Action { title, kind: ActionKind::Fix(span), effect });
        };
        if project.is_some_and(|project| !project.missing.is_empty()) {
            offer("Install the project's dependencies".to_owned(), None);
        }
        let Some(parts) = document.form_at(span).and_then(|name| name.as_list()) else { continue };
        let parts: Vec<&str> = parts.iter().map(|part| document.text_of(part.span)).collect();
        let library = format!("({})", parts.join(" "));
        let title = match project {
            Some(_) => format!("Add the package that provides {library} to stklos.toml"),
            None => format!("Install the package that provides {library}"),
        };
        offer(title, Some(library));
    }
    actions
}

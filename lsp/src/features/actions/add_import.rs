//! Imports an unbound name from a library that exports it.

use stklos_core::analysis::Unbound;

use super::{Action, ActionKind};
use crate::features::importing::Importer;
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

const MOST_LIBRARIES: usize = 8;

pub fn actions(workspace: &mut Workspace, unit: &Unit, unbound: &Unbound) -> Vec<Action> {
    let Unbound { name, span } = *unbound;
    let libraries: Vec<_> =
        workspace.exporters(unit, name, span).take(MOST_LIBRARIES).cloned().collect();
    let importer = Importer::new(workspace, unit, span);
    let actions = libraries.iter().map(|library| {
        let title = format!("Import `{name}` from {}", library_label(library.name));
        Action::edit(title, ActionKind::Fix(span), importer.edit(workspace, library, name))
    });
    actions.collect()
}

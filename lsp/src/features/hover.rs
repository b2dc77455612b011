//! Hover: call shapes, documentation and origin, for names and for libraries.

use stklos_core::source::Span;

use super::documentation::{describe_library, describe_with_type};
use super::{Cursor, Description, resolve};
use crate::workspace::Workspace;

pub fn hover(workspace: &mut Workspace, cursor: Cursor) -> Option<(Span, Description)> {
    let unit = workspace.unit(cursor.file);
    if let Some((library, span)) = resolve::library_at(&unit, cursor) {
        let interface = workspace.interface(&unit, library)?;
        return Some((span, describe_library(workspace, &unit, &interface)));
    }
    let target = resolve::name_at(workspace, cursor)?;
    Some((target.span, describe_with_type(workspace, &unit, &target.definition)))
}

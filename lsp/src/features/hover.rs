//! Hover: call shapes, documentation and origin, for names and for libraries.

use stklos_core::source::Span;

use super::documentation::{describe, describe_library};
use super::{Cursor, Description, resolve};
use crate::workspace::Workspace;

pub fn hover(workspace: &mut Workspace, cursor: Cursor) -> Option<(Span, Description)> {
    let unit = workspace.unit(cursor.file);
    if let Some((library, span)) = resolve::library_at(&unit, cursor) {
        let interface = workspace.interface(&unit, library)?;
        return Some((span, describe_library(workspace, &unit, &interface)));
    }
    let target = resolve::name_at(workspace, cursor)?;
    let inferred = unit.inferred_type(&target.definition).filter(|it| it.is_informative());
    let description = describe(workspace, &unit, &target.definition);
    Some((
        target.span,
        Description { inferred_type: inferred.map(ToString::to_string), ..description },
    ))
}

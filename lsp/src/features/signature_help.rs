//! Signature help: the shapes of the call at the cursor, and the parameter that is being given.

use super::{Cursor, Description, documentation, resolve};
use crate::shape::Shape;
use crate::workspace::Workspace;

pub struct SignatureHelp {
    /// Each with the index of its active parameter.
    pub shapes: Vec<(Shape, Option<usize>)>,
    /// The first shape that fits the arguments so far.
    pub active: usize,
    pub description: Description,
}

pub fn signature_help(workspace: &mut Workspace, cursor: Cursor) -> Option<SignatureHelp> {
    let document = workspace.document(cursor.file);
    document.lists_at(cursor.offset).into_iter().rev().find_map(|call| {
        let (head, arguments) = call.children().split_first()?;
        head.as_symbol().filter(|_| head.span.end < cursor.offset)?;
        let target = resolve::name_at(workspace, Cursor::at_start_of(head.span))?;
        // The head of a definition looks like a call, and so does a binding in `let`.
        if target.definition.span == Some(head.span) {
            return None;
        }
        let index = arguments.iter().filter(|argument| argument.span.end < cursor.offset).count();
        let shapes = documentation::shapes(workspace, &target.definition);
        let count = arguments.len().max(index + 1);
        let fitting = shapes.iter().position(|shape| shape.has_room_for(count));
        let active = fitting.or(shapes.len().checked_sub(1))?;
        let shapes = shapes.into_iter().map(|shape| {
            let parameter = shape.parameter_of(arguments, index);
            (shape, parameter)
        });
        let description =
            documentation::describe_with_type(workspace, &target.unit, &target.definition);
        let description = Description { heading: Vec::new(), ..description };
        Some(SignatureHelp { shapes: shapes.collect(), active, description })
    })
}

//! Finds a renamed name in the doc comment that describes it.

use stklos_core::analysis::DefinitionKind;
use stklos_core::doc::DocBlock;
use stklos_core::source::Span;

use super::parameters;
use super::plan::Plan;
use crate::document::Document;
use crate::features::documentation::doc_block;
use crate::workspace::Workspace;

/// For a definition: its block's first line, call shapes, `|name|` and calls in examples.
/// For a parameter: the call shapes and `|name|` in the block of its procedure.
pub fn mentions(workspace: &mut Workspace, plan: &Plan) -> Vec<Span> {
    let mut spans = Vec::new();
    for binding in plan.bindings.iter().filter(|it| it.source.alias.is_none()) {
        let is_parameter = binding.definition.kind == DefinitionKind::Parameter;
        let owner =
            if is_parameter { parameters::owner(&plan.target) } else { Some(&*binding.definition) };
        if let Some(block) = owner.and_then(|owner| doc_block(workspace, owner)) {
            let document = workspace.document(block.span.file);
            spans.extend(words_in(&document, &block, binding.definition.name.stem(), is_parameter));
        }
    }
    spans
}

fn words_in(document: &Document, block: &DocBlock, name: &str, is_parameter: bool) -> Vec<Span> {
    let text = document.text_of(block.span);
    let is_delimiter =
        |c: char| c.is_whitespace() || "()[]|'`".contains(c) || is_parameter && c == ':';
    let places = text.match_indices(name).filter_map(|(start, _)| {
        let (before, after) = (&text[..start], &text[start + name.len()..]);
        let start = block.span.start as usize + start;
        let span = document.span(start..start + name.len());
        let is_word = before.ends_with(is_delimiter) && after.starts_with(is_delimiter);
        let is_code = before.ends_with('|') && after.starts_with('|');
        let is_call = before.ends_with('(');
        let is_meant = match is_parameter {
            true => !is_call && block.shapes.iter().any(|shape| shape.span.contains(span)),
            false => is_call || block.names.iter().any(|listed| listed.span == span),
        };
        (is_word && (is_code || is_meant)).then_some(span)
    });
    places.collect()
}

//! The plain comments that serve as documentation.

use stklos_core::doc::DocBlock;
use stklos_core::syntax::Syntax;

/// The first paragraph of the comment with which a file opens.
pub(super) fn opening(text: &str) -> String {
    let lines = text.lines().map_while(commented).map(str::trim);
    let is_prose = |line: &&str| line.contains(char::is_alphabetic) && !line.contains("<doc");
    lines.take_while(is_prose).collect::<Vec<_>>().join(" ")
}

/// The comment that ends just before the offset `start`.
pub(super) fn above(text: &str, start: usize) -> Option<DocBlock> {
    let before = text.get(..start)?.trim_end_matches([' ', '\t']);
    // Chibi's doc comments, `;;>`, may stand a line apart.
    let is_marked = before.trim_end().lines().next_back()?.trim_start().starts_with(";;>");
    let lines = if is_marked { before.trim_end() } else { before }.lines();
    let mut comment: Vec<&str> = lines.rev().map_while(commented).collect();
    comment.reverse();
    DocBlock::from_comment(&comment)
}

/// The comments above and beside the part of a record type or a class that defines `name`: a
/// field, a slot, the constructor or the predicate.
pub(super) fn of_field(text: &str, form: &Syntax, name: &str) -> Option<DocBlock> {
    let is_name = |it: &Syntax| it.as_symbol().is_some_and(|symbol| symbol.stem() == name);
    let names_it = |field: &&Syntax| field.children().iter().skip(1).any(is_name);
    let part = match (form.children().first()?.as_symbol()?.stem(), form.children()) {
        ("define-record-type", [_, _, constructor, predicate, fields @ ..]) => {
            let is_it = |it: &&Syntax| is_name(it.children().first().unwrap_or(it));
            [constructor, predicate].into_iter().find(is_it).or(fields.iter().find(names_it))?
        }
        ("define-class", [_, _, _, slots, ..]) => slots.children().iter().find(names_it)?,
        _ => return None,
    };
    let (before, after) = (text.get(..part.span.start as usize)?, &text[part.span.end as usize..]);
    let (earlier, margin) = before.rsplit_once('\n')?;
    if !margin.trim().trim_start_matches(['(', '[']).is_empty() {
        return None;
    }
    // A comment that is indented further than the field carries on one at the end of a line.
    let carries_on = |line: &str| line.len() - line.trim_start().len() > margin.len();
    let above = earlier.lines().rev().take_while(|line| !carries_on(line));
    let mut comment: Vec<&str> = above.map_while(commented).collect();
    comment.reverse();
    let mut later = after.trim_start_matches([')', ']']).lines();
    if let Some(beside) = later.next().and_then(commented) {
        comment.push(beside);
        comment.extend(later.take_while(|line| carries_on(line)).map_while(commented));
    }
    DocBlock::from_comment(&comment)
}

fn commented(line: &str) -> Option<&str> {
    Some(line.trim_start().strip_prefix(';')?.trim_start_matches([';', '>']))
}

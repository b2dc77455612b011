//! The places where a word is no variable, so that the expander never resolves it.

use stklos_core::syntax::Syntax;

use crate::document::{Document, head_of};

/// A snow package describes itself in `package.scm`, which is data.
pub fn is_package_description(document: &Document) -> bool {
    matches!(&document.parsed().forms[..], [form] if head_of(form) == "package")
}

/// Whether the name is that of a library or a feature, or a word of a declaration.
pub fn is_no_variable(around: &[&Syntax], is_faulty: bool) -> bool {
    let is_item = |level: usize, index: usize| {
        let item = around.get(level).and_then(|form| form.children().get(index));
        item.zip(around.get(level + 1)).is_some_and(|(item, inner)| item.span == inner.span)
    };
    (0..around.len()).any(|level| match head_of(around[level]) {
        "cond-expand" => is_item(level + 1, 0),
        "define-library" => is_item(level, 1) || is_item(level + 1, 0),
        "define-module" | "select-module" | "require-extension" => is_item(level, 1),
        "import" | "export" => !is_faulty && around.len() > level + 2 && !is_listed(around),
        _ => false,
    })
}

/// Whether the name is among those that an import set or an export picks.
fn is_listed(around: &[&Syntax]) -> bool {
    let [.., outer, list, name] = around else { return false };
    let is_after_set =
        |set: &Syntax, item: &Syntax| set.children().iter().skip(2).any(|it| it.span == item.span);
    matches!(head_of(list), "only" | "except") && is_after_set(list, name)
        || head_of(outer) == "rename" && is_after_set(outer, list)
}

/// Whether the name opens a pattern of `syntax-rules`, where it stands for the macro.
pub fn is_pattern_keyword(around: &[&Syntax]) -> bool {
    let [.., rules, rule, pattern, name] = around else { return false };
    head_of(rules) == "syntax-rules"
        && rule.children()[0].span == pattern.span
        && pattern.children()[0].span == name.span
}

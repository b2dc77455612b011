//! The unified diff between a text and its formatted self.

use similar::TextDiff;

pub fn unified_diff(name: &str, old: &str, new: &str) -> String {
    // `similar` would also end a line at a lone carriage return, which `patch` does not.
    let [old, new] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let diff = TextDiff::configure().newline_terminated(true).diff_slices(&old, &new);
    // `patch` needs a tab after a name that has spaces.
    let tab = if name.contains(' ') { "\t" } else { "" };
    format!("--- {name}{tab}\n+++ {name}{tab}\n{}", diff.unified_diff())
}

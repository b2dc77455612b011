//! The linter: rules on the IR and on the expander's facts, their levels, and the comments that silence them.
//!
//! A false alarm costs more than a missed fault, so a rule says nothing where it cannot be sure.

mod arity;
mod calls;
mod certainty;
mod code;
mod data;
mod doubt;
mod fixes;
mod forms;
mod reference;
mod rules;
mod settings;
mod suppression;
#[cfg(test)]
mod tests;

use stklos_core::Diagnostic;
use stklos_core::diagnostic::Severity;
use stklos_core::source::Span;

pub(crate) use self::code::Code;
pub(crate) use self::doubt::{Doubts, follow_allowed_imports, is_failed_import};
pub use self::fixes::fixed_text;
pub(crate) use self::fixes::{merged_edits, safe_edits};
pub use self::reference::reference;
pub(crate) use self::settings::Settings;
pub use self::settings::{FAULTY_SETTINGS, FailLevel, Level};
pub(crate) use self::suppression::suppress;
use crate::fuzzy::typo_distance;

/// One kind of finding, with its page of the reference.
pub struct Rule {
    pub name: &'static str,
    /// What holds unless the manifest or a flag says otherwise.
    pub level: Level,
    /// One sentence.
    pub summary: &'static str,
    /// Markdown.
    pub explanation: &'static str,
    /// Code that gets this finding and no other. A line `;;- PATH` starts a file.
    pub bad: &'static str,
    /// The same code, mended.
    pub good: &'static str,
    /// None if the finding is made elsewhere, as the compiler's are.
    check: Option<fn(&Code) -> Vec<Diagnostic>>,
}

impl Rule {
    pub fn all() -> impl Iterator<Item = &'static Rule> {
        rules::GROUPS.iter().flat_map(|(_, rules)| rules.iter().copied())
    }

    /// The error names the rule that may have been meant.
    pub fn named(name: &str) -> Result<&'static Rule, String> {
        Rule::all().find(|rule| rule.name == name).ok_or_else(|| {
            let advice = match closest(name, Rule::all().map(|rule| rule.name)) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => "`stklos-lsp explain` lists the rules".to_owned(),
            };
            format!("no rule is named `{}`; {advice}", name.escape_debug())
        })
    }

    fn at(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        let severity = self.level.severity().unwrap_or(Severity::Warning);
        Diagnostic { severity, ..Diagnostic::error(span, self.name, message) }
    }
}

/// The findings of every rule that is on.
pub(crate) fn run_rules(code: &Code, settings: &Settings) -> Vec<Diagnostic> {
    let enabled = Rule::all().filter(|rule| settings.is_on(rule));
    enabled.filter_map(|rule| rule.check).flat_map(|check| check(code)).collect()
}

/// The name of which `written` is most likely a misspelling.
pub(crate) fn closest<'a>(written: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    names.filter_map(|name| Some((typo_distance(written, name)?, name))).min().map(|(_, name)| name)
}

/// `a`, `a or b`, `a, b or c`.
pub(crate) fn alternatives(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} or {last}", first.join(", ")),
        _ => items.concat(),
    }
}

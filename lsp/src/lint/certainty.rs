//! Checks that a rule makes before it reports, to avoid false alarms.

use stklos_core::Symbol;
use stklos_core::analysis::{ModuleFacts, Occurrence, Role, assigned_in};
use stklos_core::source::Span;

use super::Code;

impl Code<'_> {
    /// Whether the variable surely holds, at this use, the value that it was defined with.
    pub(super) fn is_as_defined(&self, name: Span) -> bool {
        let Some(used) = self.occurrence_at(name) else { return false };
        let definition = self.unit.definition(used.definition);
        let is_change = |it: &&Occurrence| match it.role {
            Role::Assignment => true,
            Role::Definition => Some(it.span) != definition.span,
            _ => false,
        };
        if self.all_occurrences(used).iter().any(is_change) {
            return false;
        }
        match definition.span {
            None => true,
            // A top-level use above the definition still gets the binding that this one will
            // shadow.
            Some(home) if self.unit.covers(home.file) => {
                used.procedure != 0 || home.file != used.span.file || home.start < used.span.start
            }
            Some(home) => !self.is_assigned_in(home, definition.name),
        }
    }

    /// Searches another file's text for `(set! name`. Its procedures are not expanded, so their
    /// assignments are not among the facts.
    fn is_assigned_in(&self, home: Span, name: Symbol) -> bool {
        let source = self.session.borrow_mut().source(home.file);
        source.is_some_and(|source| assigned_in(&source.text).any(|it| it == name.stem()))
    }

    pub(crate) fn has_syntax_errors(&self) -> bool {
        self.documents.iter().any(|document| !document.parsed().errors.is_empty())
    }

    /// Whether all the module's code and all its imports could be read.
    pub(super) fn is_fully_known(&self, module: &ModuleFacts) -> bool {
        !module.is_uncertain && !self.has_syntax_errors()
    }

    /// Whether code at `place` may see the module's names. Other modules can see a script's.
    fn may_see(&self, place: Span, module: &ModuleFacts) -> bool {
        !module.is_library
            || self.unit.module_at(place).is_none_or(|found| found.name == module.name)
    }

    /// Whether the name occurs unresolved, as in a `cond-expand` clause that is not taken, at a
    /// place that can see the module. It may then be a use of the module's binding.
    pub(super) fn is_spelt_in(&self, name: Symbol, module: &ModuleFacts) -> bool {
        self.unresolved(name).iter().any(|word| self.may_see(word.span, module))
    }
}

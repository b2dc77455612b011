//! What an import that has failed might have bound.

use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;

use crate::binding::Module;
use crate::import_set::{import_prefix, modified};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ImportEvidence {
    Impossible,
    /// The library may export anything, so this name too.
    Possible,
    /// The import set spells the name out, in `only` or `rename`.
    Listed,
}

/// Whether a failed import of the module, or of one that it sees, might have bound the name.
pub(super) fn supply(module: &Module, name: Symbol) -> ImportEvidence {
    let own = module.failed_imports.borrow().iter().map(|set| supply_by(set, name.stem())).max();
    own.max(module.parent().map(|parent| supply(&parent, name)))
        .unwrap_or(ImportEvidence::Impossible)
}

/// Whether a failed import might have bound names that are written nowhere.
pub(super) fn has_open_supply(module: &Module) -> bool {
    let is_open = |set: &Syntax| !matches!(modified(set), Some(("only", ..)));
    module.failed_imports.borrow().iter().any(is_open)
        || module.parent().is_some_and(|parent| has_open_supply(&parent))
}

/// Whether this import set might have bound the name. It undoes the modifiers from the outside in:
/// `(prefix (a) p:)` binds `p:x` only if `(a)` exports `x`.
fn supply_by(mut set: &Syntax, mut name: &'static str) -> ImportEvidence {
    let mut supply = ImportEvidence::Possible;
    while let Some((modifier, inner, operands)) = modified(set) {
        let is_name = move |it: &Syntax| it.as_symbol().is_some_and(|it| it.stem() == name);
        let renaming = |side: usize| {
            operands.iter().map(Syntax::children).find(|pair| pair.get(side).is_some_and(is_name))
        };
        match modifier {
            "only" if operands.iter().any(is_name) => supply = ImportEvidence::Listed,
            "only" => return ImportEvidence::Impossible,
            "except" if operands.iter().any(is_name) => return ImportEvidence::Impossible,
            "prefix" => match name.strip_prefix(&import_prefix(operands).unwrap_or_default()) {
                Some(rest) => name = rest,
                None => return ImportEvidence::Impossible,
            },
            "rename" => match renaming(1).and_then(|pair| pair[0].as_symbol()) {
                Some(old) => (name, supply) = (old.stem(), ImportEvidence::Listed),
                None if renaming(0).is_some() => return ImportEvidence::Impossible,
                None => {}
            },
            _ => {}
        }
        set = inner;
    }
    supply
}

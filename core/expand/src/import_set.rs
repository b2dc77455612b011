//! The syntax of library names and of import sets.

use stklos_syntax::Symbol;
use stklos_syntax::reader::{Datum, Syntax};

/// The module's name for `(a b)` or `a/b`.
pub fn library_name(syntax: &Syntax) -> Option<Symbol> {
    let Some(parts) = syntax.as_list() else { return syntax.as_symbol() };
    let part = |part: &Syntax| match &part.datum {
        Datum::Identifier(identifier) => Some(identifier.symbol.to_string()),
        Datum::Fixnum(number @ 0..) => Some(number.to_string()),
        _ => None,
    };
    let parts: Vec<String> = parts.iter().map(part).collect::<Option<_>>()?;
    (!parts.is_empty()).then(|| Symbol::intern(&parts.join("/")))
}

/// `(a b)` for `a/b`.
pub fn written_library_name(name: Symbol) -> String {
    format!("({})", name.stem().replace('/', " "))
}

/// The import set inside `(only set ...)` and its like.
pub fn modified(set: &Syntax) -> Option<(&'static str, &Syntax, &[Syntax])> {
    let [modifier, inner, operands @ ..] = set.as_list()? else { return None };
    let modifier = modifier.as_symbol()?.stem();
    ["only", "except", "prefix", "rename"]
        .contains(&modifier)
        .then_some((modifier, inner, operands))
}

/// The prefix that the operands of `prefix` give, if they are well formed.
pub fn import_prefix(operands: &[Syntax]) -> Option<String> {
    match operands {
        // The customary `name:` reads as a keyword.
        [Syntax { datum: Datum::Keyword(word), .. }] => Some(format!("{word}:")),
        [prefix] => Some(prefix.as_symbol()?.to_string()),
        _ => None,
    }
}

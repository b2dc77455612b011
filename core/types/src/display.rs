//! Types as text: in words for a message, and in brief for a hover.

use std::fmt;

use stklos_ir::Kinds;

use crate::types::{Clause, Detail, Type, union_of};

/// Wider unions come first, so that they take their kinds before the narrower ones do.
const NAMES: [(Kinds, &str, &str); 27] = [
    (Kinds::NUMBER, "number", "a number"),
    (Kinds::REAL, "real", "a real number"),
    (Kinds::EXACT_INTEGER, "integer", "an exact integer"),
    (Kinds::FIXNUM, "fixnum", "a fixnum"),
    (Kinds::BIGNUM, "bignum", "a bignum"),
    (Kinds::RATIO, "ratio", "a ratio"),
    (Kinds::FLONUM, "flonum", "a flonum"),
    (Kinds::COMPLEX, "complex", "a complex number"),
    (Kinds::CHAR, "char", "a character"),
    (Kinds::STRING, "string", "a string"),
    (Kinds::SYMBOL, "symbol", "a symbol"),
    (Kinds::KEYWORD, "keyword", "a keyword"),
    (Kinds::LIST, "list", "a list"),
    (Kinds::PAIR, "pair", "a pair"),
    (Kinds::NIL, "()", "the empty list"),
    (Kinds::VECTOR, "vector", "a vector"),
    (Kinds::BYTEVECTOR, "bytevector", "a bytevector"),
    (Kinds::RECORD, "record", "a record"),
    (Kinds::PROCEDURE, "procedure", "a procedure"),
    (Kinds::TABLE, "hash-table", "a hash table"),
    (Kinds::PORT, "port", "a port"),
    (Kinds::OTHER, "object", "an object of another type"),
    (Kinds::EOF, "eof", "the end-of-file object"),
    (Kinds::VOID, "void", "no useful value"),
    (Kinds::BOOLEAN, "boolean", "a boolean"),
    (Kinds::TRUE, "#t", "`#t`"),
    (Kinds::FALSE, "#f", "`#f`"),
];

/// A union of more names than this says little.
const MOST_NAMES: usize = 5;

fn names_in(mut kinds: Kinds) -> Vec<(Kinds, &'static str, &'static str)> {
    let mut names = Vec::new();
    for row in NAMES {
        if kinds.includes(row.0) {
            kinds = kinds.without(row.0);
            names.push(row);
        }
    }
    names
}

fn arguments(least: usize, most: Option<usize>) -> String {
    let count = match most {
        None => format!("at least {least}"),
        Some(most) if most == least => least.to_string(),
        Some(most) => format!("{least} to {most}"),
    };
    format!("{count} argument{}", if most.unwrap_or(least) == 1 { "" } else { "s" })
}

impl Type {
    /// Such as "a string or `#f`".
    pub fn in_words(&self) -> String {
        let names = names_in(self.kinds);
        let missing = names_in(Kinds::ANY.without(self.kinds));
        if names.len() > MOST_NAMES && (1..names.len()).contains(&missing.len()) {
            return format!(
                "anything but {}",
                Type::of(Kinds::ANY.without(self.kinds), self.source).in_words()
            );
        }
        let phrase = |(kinds, _, phrase): (Kinds, &str, &str)| match (kinds, &self.detail) {
            (Kinds::RECORD, Some(Detail::Instance(it))) => {
                format!("a record of type `{}`", it.name)
            }
            (Kinds::OTHER, Some(Detail::RecordType(_))) => "a record type".to_owned(),
            (Kinds::PROCEDURE, Some(detail)) if let Some(count) = detail.argument_count() => {
                format!("a procedure of {count}")
            }
            _ => phrase.to_owned(),
        };
        match &names.into_iter().map(phrase).collect::<Vec<_>>()[..] {
            [first @ .., last] if !first.is_empty() => format!("{} or {last}", first.join(", ")),
            one => one.concat(),
        }
    }

    /// Whether it says more than that a value is a procedure, or is one of many things.
    pub fn is_informative(&self) -> bool {
        match self.exact() {
            Some(Detail::Procedure(signature)) => signature.clauses.iter().any(|clause| {
                let (parameters, result) = summary(clause);
                parameters.iter().chain([&result]).any(Type::is_informative)
            }),
            Some(Detail::Primitive(_) | Detail::RecordType(_)) => false,
            _ if self.kinds == Kinds::ANY_RECORD => false,
            _ => (1..=MOST_NAMES).contains(&names_in(self.kinds).len()),
        }
    }

    /// A procedure within a signature is shown by its kind alone.
    fn brief(&self) -> String {
        let name = |(kinds, name, _): (Kinds, &str, &str)| match (kinds, &self.detail) {
            (Kinds::RECORD, Some(Detail::Instance(it))) => it.name.to_string(),
            _ => name.to_owned(),
        };
        match names_in(self.kinds) {
            names if names.is_empty() => "never".to_owned(),
            names if names.len() > MOST_NAMES => "any".to_owned(),
            names => names.into_iter().map(name).collect::<Vec<_>>().join(" | "),
        }
    }
}

impl Detail {
    fn argument_count(&self) -> Option<String> {
        Some(match self {
            &Detail::Accepting(count) => arguments(count, Some(count)),
            Detail::Primitive(it) => {
                arguments(it.required, (!it.has_rest).then_some(it.parameters.len()))
            }
            Detail::Procedure(it) if let [only] = &it.clauses[..] => {
                arguments(only.required, (!only.has_rest).then_some(only.required))
            }
            _ => return None,
        })
    }
}

/// The parameters and the result, over all the clause's cases.
fn summary(clause: &Clause) -> (Vec<Type>, Type) {
    let parameter =
        |index: usize| match union_of(clause.cases.iter().map(|it| &it.parameters[index])) {
            all if all.is_none() => Type::UNKNOWN,
            all => all,
        };
    (
        (0..clause.required).map(parameter).collect(),
        union_of(clause.cases.iter().map(|it| &it.result)),
    )
}

/// Such as `string | #f`, or `(string, fixnum) -> char`.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Detail::Procedure(signature)) = self.exact() else {
            return f.write_str(&self.brief());
        };
        let clause = |clause: &Clause| {
            let (parameters, result) = summary(clause);
            let rest = clause.has_rest.then(|| "...".to_owned());
            let parameters: Vec<String> = parameters.iter().map(Type::brief).chain(rest).collect();
            format!("({}) -> {}", parameters.join(", "), result.brief())
        };
        f.write_str(&signature.clauses.iter().map(clause).collect::<Vec<_>>().join("; "))
    }
}

//! Writes syntax, and the atoms that need escapes, as text that reads back.

use std::fmt::{self, Write};

use super::atom::{self, CHARACTER_NAMES, CONTROL_NAMES};
use super::{Constructor, Datum, ReadOptions, Syntax};

/// Between bars, unless a reader with these options takes the bare name for this symbol.
pub fn write_symbol(out: &mut impl Write, name: &str, options: ReadOptions) -> fmt::Result {
    let is_bare = is_plain(name, options) && options.colon_keywords.keyword_name(name).is_none();
    if is_bare { out.write_str(name) } else { write_quoted(out, name.chars(), '|') }
}

/// `name` has no colon.
pub fn write_keyword(out: &mut impl Write, name: &str, options: ReadOptions) -> fmt::Result {
    out.write_str("#:")?;
    if is_plain(name, options) { out.write_str(name) } else { write_quoted(out, name.chars(), '|') }
}

pub fn write_string(out: &mut impl Write, chars: impl IntoIterator<Item = char>) -> fmt::Result {
    write_quoted(out, chars, '"')
}

pub fn write_char(out: &mut impl Write, c: char) -> fmt::Result {
    let name = CHARACTER_NAMES.iter().find(|(_, named)| *named == c).map(|(name, _)| name);
    match name.or_else(|| CONTROL_NAMES.get(c as usize)) {
        Some(name) => write!(out, "#\\{name}"),
        None if c.is_control() || c.is_whitespace() => write!(out, "#\\x{:x}", c as u32),
        None => write!(out, "#\\{c}"),
    }
}

/// R7RS asks for bars around any name that is not ASCII.
fn is_plain(name: &str, options: ReadOptions) -> bool {
    let is_constituent = |byte: u8| match byte {
        b'A'..=b'Z' => !options.fold_case,
        _ => byte.is_ascii_alphanumeric() || b"-!$%&*/:<=>?^_~+.@".contains(&byte),
    };
    name.bytes().all(is_constituent)
        && match name.as_bytes() {
            [] | [b'.'] | [b'@', ..] => false,
            [b'0'..=b'9' | b'+' | b'-' | b'.', ..] => {
                atom::number(name, options).is_none() && !atom::divides_by_zero(name)
            }
            _ => true,
        }
}

fn write_quoted(
    out: &mut impl Write,
    chars: impl IntoIterator<Item = char>,
    quote: char,
) -> fmt::Result {
    out.write_char(quote)?;
    for c in chars {
        match c {
            '\x07' => out.write_str("\\a"),
            '\x08' => out.write_str("\\b"),
            '\t' => out.write_str("\\t"),
            '\n' => out.write_str("\\n"),
            '\r' => out.write_str("\\r"),
            _ if c == quote || c == '\\' => write!(out, "\\{c}"),
            _ if c.is_control() => write!(out, "\\x{:x};", c as u32),
            _ => out.write_char(c),
        }?;
    }
    out.write_char(quote)
}

enum Piece<'tree> {
    Text(&'static str),
    Node(&'tree Syntax),
    /// Each after a space.
    Rest(&'tree [Syntax]),
}

fn abbreviation(items: &[Syntax]) -> Option<&'static str> {
    let [head, _] = items else { return None };
    match head.as_symbol()?.stem() {
        "quote" => Some("'"),
        "quasiquote" => Some("`"),
        "unquote" => Some(","),
        "unquote-splicing" => Some(",@"),
        _ => None,
    }
}

/// Macros can share parts, so a tree that is small in memory may be exponentially large as text.
const MOST_WRITTEN_PIECES: usize = 4_000_000;

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pending = vec![Piece::Node(self)];
        for _ in 0..MOST_WRITTEN_PIECES {
            let Some(piece) = pending.pop() else { return Ok(()) };
            match piece {
                Piece::Text(text) => f.write_str(text)?,
                Piece::Node(node) => write_node(f, node, &mut pending)?,
                Piece::Rest([]) => {}
                Piece::Rest([next, rest @ ..]) => {
                    pending.extend([Piece::Rest(rest), Piece::Node(next), Piece::Text(" ")]);
                }
            }
        }
        f.write_str(" ...")
    }
}

/// Writes an atom, or the start of anything else, whose rest goes to `pending`.
fn write_node<'tree>(
    f: &mut fmt::Formatter<'_>,
    node: &'tree Syntax,
    pending: &mut Vec<Piece<'tree>>,
) -> fmt::Result {
    let options = ReadOptions::default();
    let mut items = node.children();
    let mut closer = ")";
    let mut tail = None;
    match &node.datum {
        Datum::Identifier(name) => return write_symbol(f, &name.symbol.to_string(), options),
        Datum::Keyword(name) => return write_keyword(f, name.stem(), options),
        Datum::Boolean(truth) => return f.write_str(if *truth { "#t" } else { "#f" }),
        Datum::Char(c) => return write_char(f, *c),
        Datum::Fixnum(n) => return write!(f, "{n}"),
        Datum::Number(n) => return write!(f, "{n}"),
        Datum::String(text) => return write_string(f, text.chars()),
        Datum::Void => return f.write_str("#void"),
        Datum::Eof => return f.write_str("#eof"),
        Datum::LabelReference(label) => return write!(f, "#{label}#"),
        Datum::Embedded(_) => return f.write_str("#[object]"),
        Datum::Error => return f.write_str("#[error]"),
        Datum::Bytevector(bytes) => {
            f.write_str("#u8(")?;
            for (index, byte) in bytes.iter().enumerate() {
                write!(f, "{}{byte}", if index == 0 { "" } else { " " })?;
            }
        }
        Datum::List(_) => match abbreviation(items) {
            Some(prefix) => {
                f.write_str(prefix)?;
                (items, closer) = (&items[1..], "");
            }
            None => f.write_str("(")?,
        },
        Datum::Dotted(_) => {
            f.write_str("(")?;
            (items, tail) = node.as_list_with_tail().unwrap_or_default();
        }
        Datum::Vector(_) => f.write_str("#(")?,
        Datum::Constructed(Constructor::Reader, _) => f.write_str("#,(")?,
        Datum::Constructed(Constructor::UniformVector(tag), _) => write!(f, "#{tag}(")?,
        Datum::Constructed(Constructor::Box, _) => {
            f.write_str("#&")?;
            closer = "";
        }
        Datum::Labelled(label, _) => {
            write!(f, "#{label}=")?;
            closer = "";
        }
    }
    pending.push(Piece::Text(closer));
    if let Some(tail) = tail {
        pending.extend([Piece::Node(tail), Piece::Text(" . ")]);
    }
    if let Some((first, rest)) = items.split_first() {
        pending.extend([Piece::Rest(rest), Piece::Node(first)]);
    }
    Ok(())
}

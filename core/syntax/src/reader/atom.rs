//! What a single token means: names, keywords, numbers, characters and strings.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use memchr::{memchr, memchr2};

use super::lexer::{after_line_end, line_end};
use super::{Constructor, Datum, Identifier, ReadOptions, Syntax};
use crate::Symbol;
use crate::number::{LARGEST_EXACT_EXPONENT, Number};
use crate::source::Span;

/// What is wrong with a token, and in which of its bytes.
pub(super) struct Fault {
    pub range: Range<usize>,
    pub message: String,
}

type Result<T> = std::result::Result<T, Fault>;

/// A fault of the whole token, which the message quotes.
fn fault<T>(token: &str, problem: &str) -> Result<T> {
    const LONGEST_QUOTED: usize = 40;
    let mut shown: String = token.chars().take(LONGEST_QUOTED).collect();
    if shown.len() < token.len() {
        shown.push_str("...");
    }
    Err(Fault { range: 0..token.len(), message: format!("`{shown}` {problem}") })
}

/// The names that `write` prefers come first.
pub(super) const CHARACTER_NAMES: [(&str, char); 12] = [
    ("space", ' '),
    ("newline", '\n'),
    ("tab", '\t'),
    ("return", '\r'),
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("page", '\x0c'),
    ("escape", '\x1b'),
    ("delete", '\x7f'),
    ("del", '\x7f'),
    ("bell", '\x07'),
];

/// The ASCII names of the characters up to the space, by code.
pub(super) const CONTROL_NAMES: [&str; 33] = [
    "nul", "soh", "stx", "etx", "eot", "enq", "ack", "bel", "bs", "ht", "nl", "vt", "np", "cr",
    "so", "si", "dle", "dc1", "dc2", "dc3", "dc4", "nak", "syn", "etb", "can", "em", "sub", "esc",
    "fs", "gs", "rs", "us", "sp",
];

/// A shortcut for most words: those that start with a letter and are a name just as they stand.
#[inline]
pub(super) fn plain_name(text: &str, options: ReadOptions) -> Option<Symbol> {
    let is_plain = !options.fold_case
        && text.as_bytes().first()?.is_ascii_alphabetic()
        && !text.bytes().any(|byte| matches!(byte, b'|' | b'\\' | b':'));
    is_plain.then(|| Symbol::intern(text))
}

#[inline]
pub(super) fn word(text: &str, options: ReadOptions) -> Result<Datum> {
    match text.as_bytes() {
        [b'#', ..] => return sharp_word(text, options),
        [b'0'..=b'9', ..] | [b'+' | b'-' | b'.', _, ..] => {
            if let Some(number) = number(text, options) {
                return Ok(number);
            }
            if divides_by_zero(text) {
                return fault(text, "divides by zero");
            }
        }
        _ => {}
    }
    match options.colon_keywords.keyword_name(text) {
        Some(keyword) => {
            name(keyword, usize::from(text.starts_with(':')), options).map(Datum::Keyword)
        }
        None => name(text, 0, options).map(|name| Datum::Identifier(Identifier::new(name))),
    }
}

pub(super) fn divides_by_zero(text: &str) -> bool {
    text.strip_prefix(['+', '-']).unwrap_or(text).split_once('/').is_some_and(|(above, below)| {
        !above.is_empty()
            && !below.is_empty()
            && above.bytes().all(|byte| byte.is_ascii_digit())
            && below.bytes().all(|byte| byte == b'0')
    })
}

pub(super) fn number(text: &str, options: ReadOptions) -> Option<Datum> {
    const DIGITS_OF_ANY_FIXNUM: usize = 18;
    if text.len() <= DIGITS_OF_ANY_FIXNUM
        && let Ok(n) = text.parse()
    {
        return Some(Datum::Fixnum(n));
    }
    if !options.underscore_numbers && text.contains('_') {
        return None;
    }
    let number = Number::parse(text, 10);
    number.or_else(|| Number::parse(&signs_before_ratios(text)?, 10)).map(number_datum)
}

/// STklos reads `3/-5`, which R7RS makes neither a number nor a name, as `-3/5`.
#[cold]
fn signs_before_ratios(text: &str) -> Option<String> {
    text.contains("/-").then_some(())?;
    let mut parts = text.splitn(3, "/-");
    let mut moved = parts.next()?.to_owned();
    for part in parts {
        let prefix = moved.rfind('#').map_or(0, |sharp| sharp + 2);
        let above = prefix + moved.get(prefix..)?.rfind(['+', '-', '@']).map_or(0, |at| at + 1);
        match moved[..above].bytes().next_back() {
            Some(b'-') => moved.replace_range(above - 1..above, "+"),
            Some(b'+') => moved.replace_range(above - 1..above, "-"),
            _ => moved.insert(above, '-'),
        }
        moved.extend(["/", part]);
    }
    Some(moved)
}

pub(super) fn number_datum(number: Number) -> Datum {
    number.as_fixnum().map_or_else(|| Datum::Number(Rc::new(number)), Datum::Fixnum)
}

fn sharp_word(text: &str, options: ReadOptions) -> Result<Datum> {
    let rest = &text[1..];
    let is = |name: &str| rest.eq_ignore_ascii_case(name);
    match rest.as_bytes() {
        _ if is("f") || is("false") => Ok(Datum::Boolean(false)),
        _ if is("t") || is("true") => Ok(Datum::Boolean(true)),
        _ if is("void") => Ok(Datum::Void),
        _ if is("eof") => Ok(Datum::Eof),
        _ if is("lang") => fault(text, "is Racket's; in STklos, write `(import ...)`"),
        [b':' | b'!', ..] => name(&text[2..], 2, options).map(Datum::Keyword),
        [b'%', _, ..] => Ok(Datum::Identifier(Identifier::new(Symbol::intern(text)))),
        [b'0'..=b'9', .., b'#'] => label(text).map(Datum::LabelReference),
        [first, ..] if b"bodxei".contains(&first.to_ascii_lowercase()) => {
            number(text, options).map_or_else(|| bad_number(text, options), Ok)
        }
        _ => fault(text, "is not valid syntax"),
    }
}

fn bad_number(text: &str, options: ReadOptions) -> Result<Datum> {
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
    let has_exponent = stem.trim_end_matches(['+', '-']).ends_with(['e', 'E']);
    let is_large =
        text[stem.len()..].parse().is_ok_and(|it: f64| it > LARGEST_EXACT_EXPONENT as f64);
    if has_exponent && is_large && number(&format!("{stem}1"), options).is_some() {
        let problem =
            format!("is exact, and its exponent is over the limit of {LARGEST_EXACT_EXPONENT}");
        return fault(text, &problem);
    }
    fault(text, "is not a valid number")
}

/// `#*10` stands for `#,(bitvector 1 0)`, whose constructor SRFI 178 defines.
pub(super) fn bitvector(text: &str, span: Span) -> Result<Datum> {
    let mut items = vec![Datum::Identifier(Identifier::new(Symbol::intern("bitvector")))];
    for digit in text[2..].chars() {
        let Some(bit) = digit.to_digit(2) else { return fault(text, "is not a valid bitvector") };
        items.push(Datum::Fixnum(bit.into()));
    }
    let items = items.into_iter().map(|datum| Syntax::new(span, datum)).collect();
    Ok(Datum::Constructed(Constructor::Reader, items))
}

/// The number in `#0=` or `#0#`.
pub(super) fn label(text: &str) -> Result<u32> {
    text[1..text.len() - 1].parse().or_else(|_| fault(text, "is not a valid label"))
}

/// `offset` is where the name starts in its token.
#[inline]
fn name(text: &str, offset: usize, options: ReadOptions) -> Result<Symbol> {
    if !options.fold_case && !text.bytes().any(|byte| matches!(byte, b'|' | b'\\')) {
        return Ok(Symbol::intern(text));
    }
    escaped_or_folded_name(text, offset, options)
}

fn escaped_or_folded_name(text: &str, offset: usize, options: ReadOptions) -> Result<Symbol> {
    let mut name = String::with_capacity(text.len());
    let (mut at, mut is_quoted) = (0, false);
    while let Some(c) = text[at..].chars().next() {
        if c == '\\' {
            let (escaped, end) = escape(text, at).map_err(|Fault { range, message }| Fault {
                range: range.start + offset..range.end + offset,
                message,
            })?;
            name.extend(escaped);
            at = end;
            continue;
        }
        match c {
            '|' => is_quoted = !is_quoted,
            _ if options.fold_case && !is_quoted => name.extend(folded(c)),
            _ => name.push(c),
        }
        at += c.len_utf8();
    }
    Ok(Symbol::intern(&name))
}

/// Folds case. Going through upper case turns `ß` into `ss` and `ς` into `σ`, as folding must.
fn folded(c: char) -> impl Iterator<Item = char> {
    c.to_uppercase().flat_map(char::to_lowercase)
}

pub(super) fn character(text: &str) -> Result<Datum> {
    let name = &text[2..];
    if after_line_end(name, 0).is_some() {
        return Ok(Datum::Char('\n'));
    }
    let mut chars = name.chars();
    if let (Some(only), None) = (chars.next(), chars.next()) {
        return Ok(Datum::Char(only));
    }
    let named = CHARACTER_NAMES
        .into_iter()
        .chain(CONTROL_NAMES.into_iter().zip('\0'..))
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    if let Some((_, c)) = named {
        return Ok(Datum::Char(c));
    }
    match name.strip_prefix(['x', 'X']) {
        Some(digits) if digits.bytes().all(|byte| byte.is_ascii_hexdigit()) => scalar(digits)
            .map_or_else(|| fault(text, "is not a Unicode character"), |c| Ok(Datum::Char(c))),
        _ => fault(text, "is not the name of a character"),
    }
}

fn scalar(hex_digits: &str) -> Option<char> {
    char::from_u32(u32::from_str_radix(hex_digits, 16).ok()?)
}

/// The character that the escape at `at` stands for, and where the escape ends. There is no
/// character if the backslash only joins two lines.
fn escape(text: &str, at: usize) -> Result<(Option<char>, usize)> {
    let after_blanks =
        |from: usize| text.len() - text[from..].trim_start_matches([' ', '\t']).len();
    let letter = text[at + 1..].chars().next().unwrap_or('\\');
    let end = (at + 1 + letter.len_utf8()).min(text.len());
    let failure = |end, message: &str| Err(Fault { range: at..end, message: message.into() });
    let c = match letter {
        'a' => '\x07',
        'b' => '\x08',
        'e' => '\x1b',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        '0' => {
            let digits = text[end..].bytes().take(3).take_while(|byte| matches!(byte, b'0'..=b'7'));
            let stop = end + digits.count();
            return match u8::from_str_radix(&text[at + 1..stop], 8) {
                Ok(code) => Ok((Some(code.into()), stop)),
                Err(_) => failure(stop, "an octal escape goes no higher than `\\0377`"),
            };
        }
        'x' | 'X' => {
            let stop = end + text[end..].bytes().take_while(u8::is_ascii_hexdigit).count();
            if stop == end || !text[stop..].starts_with(';') {
                return failure(stop, "`\\x` must be followed by hexadecimal digits and `;`");
            }
            return match scalar(&text[end..stop]) {
                None => failure(stop + 1, "this escape is not a Unicode character"),
                c => Ok((c, stop + 1)),
            };
        }
        ' ' | '\t' | '\n' | '\r' => {
            return match after_line_end(text, after_blanks(at + 1)) {
                Some(next_line) => Ok((None, after_blanks(next_line))),
                None => failure(end, "`\\` and a space must be the last thing on their line"),
            };
        }
        other => other,
    };
    Ok((Some(c), end))
}

/// `text` includes its quotes.
pub(super) fn string(text: &str) -> Result<Datum> {
    let text = &text[..text.len() - 1];
    let mut content = String::new();
    let mut at = 1;
    while let Some(length) = memchr2(b'\\', b'\r', &text.as_bytes()[at..]) {
        content.push_str(&text[at..at + length]);
        let (c, end) = match after_line_end(text, at + length) {
            Some(next_line) => (Some('\n'), next_line),
            None => escape(text, at + length)?,
        };
        content.extend(c);
        at = end;
    }
    if content.is_empty() {
        return Ok(Datum::String(text[at..].into()));
    }
    content.push_str(&text[at..]);
    Ok(Datum::String(content.into()))
}

/// `#u8"..."` of SRFI 207, which allows only printable ASCII and the escapes of R7RS.
pub(super) fn byte_string(text: &str) -> Result<Datum> {
    let text = &text[..text.len() - 1];
    let mut bytes = Vec::with_capacity(text.len());
    let mut at = "#u8\"".len();
    while let Some(c) = text[at..].chars().next() {
        let (meaning, end, is_allowed) = if c == '\\' {
            let (meaning, end) = escape(text, at)?;
            (meaning, end, meaning.is_none() || b"abtnrx\"\\|".contains(&text.as_bytes()[at + 1]))
        } else {
            (Some(c), at + c.len_utf8(), matches!(c, ' '..='~'))
        };
        match meaning.map(u8::try_from).transpose() {
            Ok(byte) if is_allowed => bytes.extend(byte),
            _ => {
                let message = "a byte string holds only printable ASCII and escapes up to `\\xff;`";
                return Err(Fault { range: at..end, message: message.into() });
            }
        }
        at = end;
    }
    Ok(Datum::Bytevector(bytes.into()))
}

pub(super) fn here_string(text: &str) -> Datum {
    let first_line_end = line_end(text, 0);
    let start = after_line_end(text, first_line_end).unwrap_or(first_line_end);
    let terminator_length = first_line_end - "#<<".len();
    let mut lines = Cow::from(&text[start..text.len() - terminator_length]);
    if memchr(b'\r', lines.as_bytes()).is_some() {
        lines = lines.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    Datum::String(lines.strip_suffix('\n').unwrap_or(&lines).into())
}

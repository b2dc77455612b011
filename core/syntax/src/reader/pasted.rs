//! Characters that word processors and web pages slip into code.

use crate::Diagnostic;
use crate::source::Span;

pub fn name(c: char) -> Option<&'static str> {
    Some(match c {
        '\u{a0}' => "no-break space",
        '\u{202f}' => "narrow no-break space",
        '\u{2000}'..='\u{200a}' | '\u{205f}' => "typographic space",
        '\u{3000}' => "ideographic space",
        '\u{200b}' | '\u{2060}' => "zero-width space",
        '\u{feff}' => "byte-order mark",
        '\u{2028}' | '\u{2029}' => "Unicode line separator",
        '‘' | '’' | '“' | '”' | '„' => "curly quote",
        _ => return None,
    })
}

pub(super) fn is_double_quote(c: char) -> bool {
    matches!(c, '“' | '”' | '„')
}

pub(super) fn diagnostic(c: char, span: Span) -> Diagnostic {
    let (name, code) = (name(c).unwrap_or("character"), c as u32);
    let (shown, help) = match c {
        '‘' | '’' => (format!(" `{c}`"), "use the straight quote `'`"),
        _ if is_double_quote(c) => {
            (format!(" `{c}`"), "write a string between straight quotes `\"`")
        }
        _ => (String::new(), "replace it with an ordinary space"),
    };
    super::syntax_error(span, format!("{name}{shown} (U+{code:04X}) in code")).with_help(help)
}

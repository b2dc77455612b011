//! Tells when text that arrives a character at a time may hold a whole datum.
//!
//! To parse all of the text again after each character would take quadratic time. This looks at
//! each token once, and counts the lists that are open.

use super::lexer::{Token, TokenKind, Tokens, is_delimiter};

/// A token shorter than this is simply lexed again after each character.
const LONG_TOKEN: usize = 32;

#[derive(Default)]
pub struct DatumProgress {
    /// Where the first token that may still grow starts, and how much text has been seen.
    position: usize,
    seen: usize,
    /// That token, as it stood when it was last lexed.
    growing: Option<Token>,
    depth: usize,
    /// How many `#;` outside any list wait for their datum.
    hidden: usize,
    is_whole: bool,
}

impl DatumProgress {
    /// `text` is UTF-8, and starts with the text of the call before.
    pub fn may_be_whole(&mut self, text: &[u8]) -> bool {
        let mut new = std::mem::replace(&mut self.seen, text.len())..text.len();
        if let Some(token) = self.growing.filter(|token| token.range().len() >= LONG_TOKEN)
            && !new.any(|last| may_end(token, &text[self.position..=last]))
        {
            return self.is_whole;
        }
        let Ok(rest) = str::from_utf8(&text[self.position..]) else { return true };
        let mut tokens = Tokens { text: rest, position: 0, is_code: false };
        self.growing = None;
        while let Some(token) = tokens.next().filter(|_| !self.is_whole) {
            if token.may_grow(rest) {
                self.growing = Some(token);
                break;
            }
            self.accept(token.kind);
        }
        self.position += self.growing.map_or(rest.len(), |token| token.start);
        self.is_whole
    }

    fn accept(&mut self, kind: TokenKind) {
        use TokenKind::{BlockComment, Close, DatumComment, Directive, LineComment, Open, Prefix};
        match kind {
            Open => self.depth += 1,
            Close if self.depth > 1 => self.depth -= 1,
            Close if self.depth == 1 => {
                self.depth = 0;
                self.end_datum();
            }
            _ if self.depth > 0 => {}
            LineComment | BlockComment | Directive | Prefix => {}
            DatumComment => self.hidden += 1,
            Close | TokenKind::Dot => self.is_whole = true,
            _ => self.end_datum(),
        }
    }

    fn end_datum(&mut self) {
        self.is_whole |= self.hidden == 0;
        self.hidden = self.hidden.saturating_sub(1);
    }
}

/// Whether the last byte of `text` may end the token with which the text starts.
fn may_end(token: Token, text: &[u8]) -> bool {
    let Some((&last, before)) = text.split_last() else { return true };
    let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let is_escaped = || before.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1;
    match token.kind {
        // It has its terminator, and was only waiting to see the next character.
        TokenKind::BlockComment | TokenKind::HereString if !token.is_unterminated => true,
        TokenKind::BlockComment => text.ends_with(b"|#"),
        TokenKind::HereString => {
            let opener = before.get("#<<".len()..).unwrap_or_default();
            let last_line = || opener.rsplit(is_line_end).next().unwrap_or_default();
            is_line_end(&last)
                && opener.strip_prefix(last_line()).and_then(<[u8]>::first).is_some_and(is_line_end)
        }
        TokenKind::LineComment => is_line_end(&last),
        TokenKind::String | TokenKind::ByteString => last == b'"' && !is_escaped(),
        // A name in bars.
        _ if token.is_unterminated => last == b'|' && !is_escaped(),
        _ if is_delimiter(last) => true,
        // A name after `#` also ends at a bar or a backslash, and a label as in `#1=` or `#1#`.
        _ if text[0] != b'#' => false,
        _ => match last {
            b'|' | b'\\' => true,
            b'=' | b'#' => before.iter().skip(1).all(u8::is_ascii_digit),
            _ => false,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reader::{ReadOptions, ReadOutcome, read_one};
    use crate::source::FileId;

    #[test]
    fn a_datum_is_seen_at_the_character_that_the_reader_needs() {
        let templates = [
            "~ ",
            "|~ \\| (|x ",
            "\"~\\\" \\\\\"",
            "; ~(\r",
            "#| ~ #| ) |# |# ",
            "#<<E\n~\nEE\nE\n",
            "#<<~\r\n(\r\n~\r\n",
            "#u8\"~\"",
            "#:~(a)",
            "#\\( ",
            "#; ~ ",
            "#;#;(~) 'b ",
            "'",
            ",@",
            "#0=",
            "#!fold-case ",
            "#!~ )\n",
            "#u8(1)",
            "[λ . ~]",
            "~\\x41;~ ",
            "#x0000000000 ",
        ];
        let long = "a".repeat(LONG_TOKEN);
        let pieces: Vec<_> = templates
            .iter()
            .flat_map(|it| ["a", &long].map(|fill| it.replace('~', fill)))
            .collect();
        for (first, second) in pieces.iter().flat_map(|a| pieces.iter().map(move |b| (a, b))) {
            for text in [format!("{first}{second} z "), format!("({first}{second} z)")] {
                let mut progress = DatumProgress::default();
                let mut starts = (1..=text.len()).filter_map(|end| text.get(..end));
                let seen = starts.find(|start| progress.may_be_whole(start.as_bytes())).unwrap();
                let outcome =
                    |text| read_one(text, FileId::NONE, &mut ReadOptions::default(), false);
                let before = &seen[..seen.floor_char_boundary(seen.len() - 1)];
                assert!(!matches!(outcome(seen), ReadOutcome::Incomplete), "early: {text:?}");
                assert!(!matches!(outcome(before), ReadOutcome::Datum { .. }), "late: {text:?}");
            }
        }
    }
}

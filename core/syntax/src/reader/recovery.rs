//! Guesses where an unfinished form was meant to end.
//!
//! A form is first read by its parentheses alone. Only if the text ends inside it is it read
//! again with these guesses, so they never change the meaning of a balanced file.

use super::lexer::{Token, TokenKind, is_delimiter, line_end};
use super::parser::Parser;
use super::{Datum, Syntax, syntax_error};
use crate::source::Span;

/// Indentation deeper than this gives no hint.
const DEEPEST_INDENTATION: usize = 200;

pub(super) struct Recovery {
    /// How many more lists may be closed because of their indentation.
    missing_closers: usize,
    /// Whether some string lacks its closing quote.
    missing_quote: bool,
    /// The start of the string that was cut short.
    cut_string: Option<usize>,
    /// An error that accounts for missing parentheses has been reported.
    is_explained: bool,
    /// How many outer frames, such as a library's `begin`, do not indent their children.
    flat_frames: usize,
}

impl Recovery {
    pub fn new(missing_closers: usize, missing_quote: bool) -> Recovery {
        Recovery {
            missing_closers,
            missing_quote,
            cut_string: None,
            is_explained: false,
            flat_frames: 0,
        }
    }
}

impl Parser<'_> {
    /// Mends what it can before `token`. False if that ended the top-level form.
    #[cold]
    pub fn recover_before(&mut self, token: &mut Token) -> bool {
        match token.kind {
            TokenKind::String => self.cut_runaway_string(token),
            TokenKind::Open if !self.frames.is_empty() => {
                if let Some(kept) = self.frames_kept_at(token.start) {
                    self.close_unfinished(kept, Some(self.span(token.start, token.end)));
                    return kept > 0;
                }
            }
            _ => {}
        }
        true
    }

    pub fn was_cut(&self, token: Token) -> bool {
        self.recovery.as_ref().is_some_and(|recovery| recovery.cut_string == Some(token.start))
    }

    pub fn blame_is_placed(&mut self) {
        if let Some(recovery) = &mut self.recovery {
            recovery.is_explained = true;
        }
    }

    /// Ends a string at its first line if it seems to lack its closing quote. The lexer would have
    /// it run on to the opening quote of the next string.
    fn cut_runaway_string(&mut self, token: &mut Token) {
        let text = self.tokens.text;
        let Some(recovery) = self.recovery.as_mut().filter(|recovery| recovery.missing_quote)
        else {
            return;
        };
        let string = &text[token.range()];
        let first_line = &string[..line_end(string, 0)];
        let looks_wrong = text.as_bytes().get(token.end).is_some_and(|&next| !is_delimiter(next))
            || string.contains("\n(")
            || string.contains("\r(");
        if token.is_unterminated || first_line.len() < string.len() && looks_wrong {
            token.end = token.start + first_line.trim_end().trim_end_matches([')', ']']).len();
            token.is_unterminated = false;
            recovery.missing_quote = false;
            recovery.cut_string = Some(token.start);
            recovery.is_explained = true;
            self.tokens.position = token.end;
            self.report_unterminated(*token);
        }
    }

    /// The column of `position`, if only white space precedes it on its line.
    fn indentation(&self, position: usize) -> Option<usize> {
        let before = &self.tokens.text.as_bytes()[..position];
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t');
        let blanks = before.iter().rev().take(DEEPEST_INDENTATION).take_while(is_blank).count();
        let (before, blanks) = before.split_at(position - blanks);
        let advance = |column, &byte| if byte == b'\t' { column / 8 * 8 + 8 } else { column + 1 };
        matches!(before.last(), None | Some(b'\n' | b'\r')).then(|| blanks.iter().fold(0, advance))
    }

    /// How many frames stay open, if the indentation of the list at `start` closes some.
    fn frames_kept_at(&mut self, start: usize) -> Option<usize> {
        let column = self.indentation(start)?;
        let open = self.frames.len();
        let recovery = self.recovery.as_ref()?;
        let flat = recovery.flat_frames.min(open);
        let kept = if column == 0 {
            Some(flat).filter(|&flat| flat < open)?
        } else {
            let lowest = open.saturating_sub(recovery.missing_closers.min(DEEPEST_INDENTATION));
            (lowest.max(flat)..open).find(|&index| {
                let opener = self.frames[index].opener.start as usize;
                self.indentation(opener).is_some_and(|opener| opener >= column)
            })?
        };
        let is_flat = (flat..open).all(|index| self.holds_definitions(index));
        let recovery = self.recovery.as_mut()?;
        if is_flat {
            recovery.flat_frames = open;
            return None;
        }
        recovery.missing_closers = recovery.missing_closers.saturating_sub(open - kept);
        Some(kept)
    }

    fn holds_definitions(&self, frame: usize) -> bool {
        let head = self.items.get(self.frames[frame].base).and_then(Syntax::as_symbol);
        head.is_some_and(|head| matches!(head.stem(), "define-library" | "define-module" | "begin"))
    }

    /// Closes all frames but the first `kept`, and reports the outermost list among them.
    pub fn close_unfinished(&mut self, kept: usize, next_form: Option<Span>) {
        let mut lists = self.frames[kept..].iter().filter(|frame| !frame.shape.is_prefix());
        let is_explained = self.recovery.as_ref().is_some_and(|recovery| recovery.is_explained);
        if let Some(opener) = lists.next().map(|frame| frame.opener).filter(|_| !is_explained) {
            let (text, closer) = (self.text_of(opener), self.closer_of(opener));
            let mut error = syntax_error(opener, format!("unclosed `{text}`: missing `{closer}`"));
            if let missing @ 2.. = 1 + lists.count() {
                error = error.with_help(format!("{missing} closing parentheses are missing"));
            }
            if let Some(next_form) = next_form {
                error = error.with_related(next_form, "the next form seems to start here");
            }
            self.errors.push(error);
        }
        while self.frames.len() > kept {
            self.abandon_prefixes();
            if self.frames.len() > kept {
                self.close(self.last_end);
            }
        }
    }

    fn report_unterminated(&mut self, token: Token) {
        let text = &self.tokens.text[token.range()];
        let (opener, message) = match token.kind {
            TokenKind::BlockComment => (0..2, "unterminated comment: missing `|#`"),
            TokenKind::Character => (0..2, "expected a character after `#\\`"),
            TokenKind::HereString => (
                0..line_end(text, 0),
                "unterminated here string: no line holds just its terminator",
            ),
            TokenKind::Word => {
                let bar = text.find('|').unwrap_or(0);
                (bar..bar + 1, "unterminated name: missing `|`")
            }
            _ => (0..line_end(text, 0), "unterminated string: missing `\"`"),
        };
        let span = self.span(token.start + opener.start, token.start + opener.end);
        self.errors.push(syntax_error(span, message));
    }

    /// Reports what the end of the text leaves open, and gives the form so far.
    pub fn finish(&mut self, unterminated: Option<Token>) -> Option<Syntax> {
        if let Some(token) = unterminated {
            self.report_unterminated(token);
            self.recovery.get_or_insert(Recovery::new(0, false)).is_explained = true;
            let span = self.span(token.start, token.end);
            if token.kind == TokenKind::BlockComment {
                self.comments.push(span);
            } else {
                self.last_end = span.end;
                self.push(Syntax::new(span, Datum::Error));
            }
        }
        self.close_unfinished(0, None);
        self.items.pop()
    }
}

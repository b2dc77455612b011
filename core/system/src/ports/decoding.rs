//! Text from a stream's input buffer.
//!
//! The buffer holds the device's own bytes, and each request decodes only what it takes. So
//! positions and the operations on bytes are exact in any encoding, an error is raised where the
//! program meets it, and the bytes at fault are still there afterwards.

use std::rc::Rc;

use stklos_os::file::FileExt;
use stklos_syntax::reader::DatumProgress;
use stklos_syntax::source::{Charset, Utf32, os_text};

use super::codec::Codec;
use super::stream::{Device, Stream};

/// The most bytes that a character takes, in any encoding.
const LONGEST_CHARACTER: usize = 4;

/// Why a request has no answer.
pub(super) enum Halt {
    /// More input is needed than the buffer holds.
    Starved,
    /// The `size` bytes at offset `at` of the unread input are not a valid character.
    Malformed {
        at: usize,
        size: usize,
    },
    Utf32,
}

pub(super) type Attempt<T> = Result<T, Halt>;

/// How far a request had come when it ran out of input. A virtual port is fed one character at a
/// time, so starting over each time would be quadratic.
enum Progress {
    Line { searched: usize },
    Characters { found: usize, size: usize, escapes: bool },
    Datum(DatumProgress),
}

/// The buffer as text, so that each `read` need not decode it again.
struct Lookahead {
    text: Rc<str>,
    /// A position in the text. `offset` is the same position in the stream.
    text_offset: usize,
    offset: u64,
    /// Where in the stream the text ends.
    end: u64,
    /// No bytes of the buffer follow the text.
    is_all: bool,
}

pub(super) struct Decoding {
    codec: Codec,
    /// A byte-order mark has yet to be looked for.
    is_mark_due: bool,
    /// A byte below this is a character by itself. It is 0, which turns that fast path off, in
    /// UTF-16 and while a byte-order mark is due.
    ascii_limit: u8,
    lookahead: Option<Lookahead>,
    /// With the offset at which the request started.
    progress: Option<(u64, Progress)>,
}

impl Decoding {
    pub(super) fn new(codec: Codec, is_mark_due: bool) -> Decoding {
        let is_wide = matches!(codec.charset, Charset::Utf16 { .. });
        let ascii_limit = if is_mark_due || is_wide { 0 } else { 0x80 };
        Decoding { codec, is_mark_due, ascii_limit, lookahead: None, progress: None }
    }

    pub(super) fn forget_lookahead(&mut self) {
        self.lookahead = None;
    }

    /// For when the unread input has been replaced. `is_at_mark` says that a file starts here.
    pub(super) fn restart(&mut self, is_at_mark: bool) {
        *self = Decoding::new(self.codec, self.is_mark_due || is_at_mark);
    }
}

impl Stream {
    #[inline]
    pub(super) fn codec(&self) -> Codec {
        self.decoding.codec
    }

    pub(super) fn set_codec(&mut self, codec: Codec) {
        // The lines so far must be counted in the encoding in which they were read.
        self.line();
        self.decoding = Decoding::new(codec, self.decoding.is_mark_due);
    }

    /// The next character, if it is one byte that needs no decoding.
    #[inline]
    pub(super) fn next_ascii(&self) -> Option<char> {
        self.next_byte().filter(|&byte| byte < self.decoding.ascii_limit).map(char::from)
    }

    /// Obeys and skips a byte-order mark. Each request for text starts with this.
    #[inline]
    pub(super) fn pass_mark(&mut self) -> Attempt<()> {
        if self.decoding.is_mark_due { self.look_for_mark() } else { Ok(()) }
    }

    #[cold]
    fn look_for_mark(&mut self) -> Attempt<()> {
        let (mut codec, unread) = (self.codec(), self.unread());
        let mut size = 0;
        if self.offset() == 0 {
            let marks = [b"\xef\xbb\xbf", &b"\xfe\xff"[..]].into_iter().chain(Utf32::MARKS);
            // A null byte from a terminal or a socket must not wait for the rest of a mark.
            let mut marks = marks.filter(|mark| mark[0] != 0);
            if !self.at_end && marks.any(|it| it.len() > unread.len() && it.starts_with(unread)) {
                return Err(Halt::Starved);
            }
            if unread.is_empty() {
                return Ok(());
            }
            size = codec.follow_mark(unread).map_err(|Utf32| Halt::Utf32)?;
        } else if let Device::File(file) = &self.device {
            // The program has read bytes or has moved, so look at the file's start. That fails on a
            // pipe, which then has no mark.
            let mut start = [0; LONGEST_CHARACTER];
            let count = file.read_at(&mut start, 0).unwrap_or(0);
            codec.follow_mark(&start[..count]).map_err(|Utf32| Halt::Utf32)?;
        }
        self.consume(size);
        self.decoding = Decoding::new(codec, false);
        Ok(())
    }

    fn take_progress(&mut self) -> Option<Progress> {
        let (offset, progress) = self.decoding.progress.take()?;
        (offset == self.offset()).then_some(progress)
    }

    fn starve(&mut self, progress: Progress) -> Halt {
        self.decoding.progress = Some((self.offset(), progress));
        Halt::Starved
    }

    /// The character this far into the unread input, and its size. `None` at the end of file.
    #[inline]
    pub(super) fn char_at(&self, at: usize) -> Attempt<Option<(char, usize)>> {
        let bytes = &self.unread()[at..];
        match bytes.first() {
            Some(&byte) if byte < self.decoding.ascii_limit => Ok(Some((byte.into(), 1))),
            Some(_) => self.decode_char(bytes, at).map(Some),
            None if self.at_end => Ok(None),
            None => Err(Halt::Starved),
        }
    }

    #[inline]
    fn decode_char(&self, bytes: &[u8], at: usize) -> Attempt<(char, usize)> {
        let Codec { charset, replaces, .. } = self.codec();
        let least = match charset {
            Charset::Utf8 => (bytes[0].leading_ones() as usize).clamp(1, LONGEST_CHARACTER),
            _ => 1,
        };
        if let (Charset::Utf8, Some(Ok(text))) = (charset, bytes.get(..least).map(str::from_utf8))
            && let Some(c) = text.chars().next()
        {
            return Ok((c, least));
        }
        for size in least.min(bytes.len())..=LONGEST_CHARACTER.min(bytes.len()) {
            let decoded = charset.decode(&bytes[..size], self.at_end && size == bytes.len(), false);
            match (decoded.text.chars().next(), decoded.malformed) {
                (Some(c), _) => return Ok((c, decoded.size)),
                (None, 0) => {}
                (None, size) if replaces => return Ok((char::REPLACEMENT_CHARACTER, size)),
                (None, size) => return Err(Halt::Malformed { at, size }),
            }
        }
        Err(Halt::Starved)
    }

    /// Gives `make` the text of the next `size` bytes, and consumes them if they are sound.
    #[inline]
    pub(super) fn take_text<T>(&mut self, size: usize, make: impl FnOnce(&str) -> T) -> Attempt<T> {
        let Codec { charset, replaces, .. } = self.codec();
        let decoded = charset.decode(&self.unread()[..size], true, replaces);
        if decoded.malformed > 0 {
            return Err(Halt::Malformed { at: decoded.size, size: decoded.malformed });
        }
        let made = make(&decoded.text);
        self.consume(size);
        Ok(made)
    }

    /// Gives `make` the next line, without its ending.
    #[inline]
    pub(super) fn take_line<T>(&mut self, make: impl FnOnce(&str) -> T) -> Attempt<T> {
        const CR: Option<u16> = Some(b'\r' as u16);
        const LF: Option<u16> = Some(b'\n' as u16);
        let searched = match self.take_progress() {
            Some(Progress::Line { searched }) => searched,
            _ => 0,
        };
        let (units, bytes) = (CodeUnits(self.codec().charset), self.unread());
        let end = searched + units.before_line_end(&bytes[searched..]);
        let (size, ending) = match (units.at(bytes, end), units.at(bytes, end + units.width())) {
            (None, _) | (CR, None) if !self.at_end => {
                return Err(self.starve(Progress::Line { searched: end }));
            }
            (None, _) => (bytes.len(), 0),
            (CR, LF) => (end, 2 * units.width()),
            _ => (end, units.width()),
        };
        let line = self.take_text(size, make)?;
        self.consume(ending);
        Ok(line)
    }

    /// The next `count` characters, or all that are left. If `escapes`, each byte that is not valid
    /// UTF-8 becomes one character, as [`os_text`] does for file names.
    pub(super) fn take_chars(&mut self, count: usize, escapes: bool) -> Attempt<String> {
        let (mut found, mut size) = match self.take_progress() {
            Some(Progress::Characters { found, size, escapes: same })
                if same == escapes && found <= count =>
            {
                (found, size)
            }
            _ => (0, 0),
        };
        while found < count {
            size += match self.char_at(size) {
                Ok(Some((c, _))) if escapes && os_text::escaped_byte(c).is_some() => 1,
                Ok(Some((_, width))) => width,
                Ok(None) => break,
                Err(Halt::Malformed { .. }) if escapes => 1,
                Err(Halt::Starved) => {
                    return Err(self.starve(Progress::Characters { found, size, escapes }));
                }
                Err(fault) => return Err(fault),
            };
            found += 1;
        }
        if !escapes {
            return self.take_text(size, str::to_owned);
        }
        let text = os_text::from_bytes(&self.unread()[..size]);
        self.consume(size);
        Ok(text)
    }

    /// The text at hand: at least one character, unless the file has ended.
    pub(super) fn take_available(&mut self) -> Attempt<String> {
        self.char_at(0)?;
        let Codec { charset, replaces, .. } = self.codec();
        let decoded = charset.decode(self.unread(), self.at_end, replaces);
        let (text, size) = (decoded.text.into_owned(), decoded.size);
        self.consume(size);
        Ok(text)
    }

    /// The text that can be decoded so far, the offset in it at which the unread input starts,
    /// and whether the file ends with it. For the reader, which then calls `consume_text` or
    /// `halt_after_text`.
    #[inline]
    pub(super) fn unread_text(&mut self) -> Attempt<(Rc<str>, usize, bool)> {
        if let Some(ahead) = &self.decoding.lookahead
            && self.codec().is_verbatim()
            && let start = ahead.text_offset + (self.offset() - ahead.offset) as usize
            && ahead.text.is_char_boundary(start)
        {
            return Ok((ahead.text.clone(), start, self.at_end && ahead.is_all));
        }
        self.decode_ahead()
    }

    fn decode_ahead(&mut self) -> Attempt<(Rc<str>, usize, bool)> {
        if matches!(self.device, Device::Virtual) && !self.at_end {
            let mut progress = match self.take_progress() {
                Some(Progress::Datum(progress)) => progress,
                _ => DatumProgress::default(),
            };
            if !progress.may_be_whole(self.unread()) {
                return Err(self.starve(Progress::Datum(progress)));
            }
        }
        let offset = self.offset();
        let kept = self.decoding.lookahead.take().and_then(|known| self.caught_up(known));
        let ahead = kept.unwrap_or_else(|| {
            let Codec { charset, replaces, .. } = self.codec();
            let decoded = charset.decode(self.unread(), self.at_end, replaces);
            let end = offset + decoded.size as u64;
            let is_all = decoded.size == self.unread().len();
            Lookahead { text: decoded.text.into(), text_offset: 0, offset, end, is_all }
        });
        let answer = (ahead.text.clone(), ahead.text_offset, self.at_end && ahead.is_all);
        self.decoding.lookahead = Some(ahead);
        Ok(answer)
    }

    /// Advances a lookahead past the bytes that were consumed since it was made. `None` if they end
    /// within a character or beyond its text.
    fn caught_up(&self, known: Lookahead) -> Option<Lookahead> {
        let (offset, Codec { charset, replaces, .. }) = (self.offset(), self.codec());
        let passed = self.consumed_since(known.offset).filter(|_| offset <= known.end)?;
        let decoded = charset.decode(passed, false, replaces);
        let text_offset = known.text_offset + decoded.text.len();
        let is_in_step = decoded.size == passed.len() && known.text.is_char_boundary(text_offset);
        is_in_step.then_some(Lookahead { text_offset, offset, ..known })
    }

    /// Consumes the bytes of `text`, with which the unread text starts.
    #[inline]
    pub(super) fn consume_text(&mut self, text: &str) {
        if self.codec().is_verbatim() {
            return self.consume(text.len());
        }
        for _ in text.chars() {
            self.consume(self.char_at(0).ok().flatten().map_or(0, |(_, size)| size));
        }
    }

    /// Why `unread_text` gave no more.
    pub(super) fn halt_after_text(&self) -> Halt {
        let size = self.decoding.lookahead.as_ref().map_or(0, |ahead| ahead.end - self.offset());
        self.char_at(size as usize).err().unwrap_or(Halt::Starved)
    }

    /// Drops the input up to the end of the first line with malformed bytes. Returns whether there
    /// was one.
    pub(super) fn drop_malformed_line(&mut self) -> bool {
        let Codec { charset, replaces, .. } = self.codec();
        let (unread, units) = (self.unread(), CodeUnits(charset));
        let decoded = charset.decode(unread, self.at_end, replaces);
        let end = decoded.size + units.before_line_end(&unread[decoded.size..]) + units.width();
        let has_fault = decoded.malformed > 0;
        self.consume(if has_fault { end.min(unread.len()) } else { 0 });
        has_fault
    }

    /// The cause and the place of malformed bytes.
    pub(super) fn describe_malformed(&mut self, at: usize, size: usize) -> String {
        let (charset, line) = (self.codec().charset, self.line());
        let (before, rest) = self.unread().split_at(at);
        let line = line.map(|line| line + CodeUnits(charset).count_lines(before));
        let line = line.map_or(String::new(), |line| format!("line {line}, "));
        let offset = self.offset() + at as u64;
        format!("{} at {line}byte offset {offset}", charset.complaint(&rest[..size]))
    }
}

/// Finds line ends without decoding. Only in UTF-16 can their bytes be part of another character.
#[derive(Clone, Copy)]
pub(super) struct CodeUnits(pub(super) Charset);

impl CodeUnits {
    #[inline]
    fn width(self) -> usize {
        if matches!(self.0, Charset::Utf16 { .. }) { 2 } else { 1 }
    }

    #[inline]
    fn at(self, bytes: &[u8], at: usize) -> Option<u16> {
        let Charset::Utf16 { is_big_endian } = self.0 else {
            return bytes.get(at).copied().map(u16::from);
        };
        let pair = *bytes.get(at..)?.first_chunk()?;
        Some(if is_big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) })
    }

    fn all(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        (0..).step_by(self.width()).map_while(move |at| self.at(bytes, at))
    }

    /// The size of the whole units before the first CR or LF.
    #[inline]
    fn before_line_end(self, bytes: &[u8]) -> usize {
        match self.width() {
            1 => memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len()),
            width => {
                width * self.all(bytes).take_while(|unit| !matches!(unit, 0x0a | 0x0d)).count()
            }
        }
    }

    pub(super) fn count_lines(self, bytes: &[u8]) -> usize {
        match self.width() {
            1 => memchr::memchr_iter(b'\n', bytes).count(),
            _ => self.all(bytes).filter(|&unit| unit == 0x0a).count(),
        }
    }
}

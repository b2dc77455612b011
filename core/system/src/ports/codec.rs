//! The encoding of a port: choosing it, and writing text in it.

use stklos_runtime::Value;
use stklos_runtime::primitive::{ErrorKind, FromValue, Keyword, Result, Throw, convert, primitive};
use stklos_syntax::Symbol;
use stklos_syntax::source::{Charset, Utf32};

use super::port::{AnyPort, Content};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Codec {
    pub(super) charset: Charset,
    /// What cannot be converted is replaced, and raises no error.
    pub(super) replaces: bool,
    choice: Choice,
}

/// How much of the encoding a byte-order mark may decide.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    All,
    /// The program asked for `utf-16`. Such a port also writes a mark.
    ByteOrder,
    Nothing,
}

impl Codec {
    pub(super) const DEFAULT: Codec =
        Codec { charset: Charset::Utf8, replaces: false, choice: Choice::All };

    /// Takes `:encoding` and `:on-error`.
    pub(super) fn of_options(options: &[Value]) -> Result<Codec> {
        let mut codec = Codec::DEFAULT;
        for option in options.chunks(2) {
            let key = convert::<Keyword>(option[0])?.0.stem();
            match (key, option.get(1).copied()) {
                ("encoding" | "on-error", None) => {
                    return Err(Throw::about("expected a value after", option));
                }
                ("encoding", Some(name)) => codec = codec.named(name)?,
                ("on-error", Some(mode)) => {
                    codec.replaces = match mode.as_symbol().map(|mode| mode.stem()) {
                        Some("raise") => false,
                        Some("replace") => true,
                        _ => return Err(Throw::expected("raise or replace", mode)),
                    };
                }
                _ => return Err(Throw::expected(":encoding or :on-error", option[0])),
            }
        }
        Ok(codec)
    }

    /// This codec with the encoding that `name` gives, or with the default if that is `#f`.
    fn named(self, name: Value) -> Result<Codec> {
        if !name.is_true() {
            return Ok(Codec { replaces: self.replaces, ..Codec::DEFAULT });
        }
        let label = name.as_symbol().map(|symbol| symbol.stem().to_owned());
        let label = label.or_else(|| String::from_value(name)).unwrap_or_default();
        let charset = Charset::named(&label).ok_or_else(|| {
            Throw::expected("an encoding such as utf-8, utf-16, latin-1 or windows-1252", name)
        })?;
        let is_ordered = !label.eq_ignore_ascii_case("utf-16");
        let choice = if is_ordered { Choice::Nothing } else { Choice::ByteOrder };
        Ok(Codec { charset, choice, ..self })
    }

    /// Whether the port's bytes are the UTF-8 of its text, with nothing changed.
    #[inline]
    pub(super) fn is_verbatim(self) -> bool {
        matches!(self.charset, Charset::Utf8) && !self.replaces
    }

    pub(super) fn writes_mark(self) -> bool {
        self.choice == Choice::ByteOrder
    }

    /// Obeys the mark that opens `start`, if it is one for this port, and returns its size.
    pub(super) fn follow_mark(&mut self, start: &[u8]) -> std::result::Result<usize, Utf32> {
        let (charset, size) = match Charset::of_mark(start) {
            Ok(Some(mark)) => mark,
            Err(Utf32) if self.choice != Choice::Nothing => return Err(Utf32),
            _ => return Ok(0),
        };
        let is_obeyed = match self.choice {
            Choice::All => true,
            Choice::ByteOrder => matches!(charset, Charset::Utf16 { .. }),
            Choice::Nothing => charset == self.charset,
        };
        if is_obeyed {
            self.charset = charset;
        }
        Ok(if is_obeyed { size } else { 0 })
    }

    /// Fails with the first character that the encoding lacks.
    pub(super) fn encode(self, text: &str, bytes: &mut Vec<u8>) -> std::result::Result<(), char> {
        text.chars().try_for_each(|c| {
            let is_written =
                self.charset.encode(c, bytes) || self.replaces && self.charset.encode('?', bytes);
            if is_written { Ok(()) } else { Err(c) }
        })
    }
}

/// <doc EXT port-encoding
/// (port-encoding port)
///
/// Returns the name of the encoding in which |port| reads and writes text, as a symbol. A
/// byte-order mark counts once some text has been read.
/// @lisp
/// (port-encoding (open-input-string "")) => utf-8
/// @end lisp
/// doc>
#[primitive("port-encoding", safe)]
fn port_encoding(port: AnyPort) -> Symbol {
    Symbol::intern(&port.stream.borrow().codec().charset.name().to_ascii_lowercase())
}

/// <doc EXT port-encoding-set!
/// (port-encoding-set! port encoding :key on-error)
///
/// Sets the encoding of the text that |port| reads and writes from now on. This is for the ports
/// that a program does not open by name: the standard ones, and those of processes and sockets.
/// It also lets a program go on after a decoding error, which leaves the input unread.
/// |encoding| and |on-error| are as for |open-input-file|.
/// @lisp
/// (define port (open-input-file "| printf 'caf\\351'"))
/// (port-encoding-set! port 'latin-1)
/// (read-line port) => "café"
/// @end lisp
/// doc>
#[primitive("port-encoding-set!", safe)]
fn port_encoding_set(port: AnyPort, encoding: Value, options: &[Value]) -> Result<()> {
    port.check_open()?;
    if port.content == Content::Bytes || port.holds_characters() {
        let error = Throw::expected("a textual port on a file, a pipe or a socket", port.value);
        return Err(error.with_kind(ErrorKind::BadIoParameter(port.value)));
    }
    let codec = Codec::of_options(options)?.named(encoding)?;
    port.stream.borrow_mut().set_codec(codec);
    Ok(())
}

//! Character encodings, as sources and ports use them. `encoding_rs` does the conversions.

use std::borrow::Cow;

use encoding_rs::{BIG5, DecoderResult, Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

/// An encoding in which each character can be decoded alone, so that a port may stop anywhere.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Charset {
    Utf8,
    Utf16 {
        is_big_endian: bool,
    },
    /// Handled here, like `Ascii`, since `encoding_rs` takes both names to mean Windows-1252.
    Latin1,
    Ascii,
    Legacy(&'static Encoding),
}

/// The text at the start of some bytes.
pub struct Decoded<'bytes> {
    pub text: Cow<'bytes, str>,
    /// How many bytes the text came from.
    pub size: usize,
    /// How many of the following bytes are no character. Zero if they may yet become one.
    pub malformed: usize,
}

/// A byte-order mark that says UTF-32, which nothing here decodes.
pub struct Utf32;

impl Utf32 {
    pub const CAUSE: &str = "it is in UTF-32, not UTF-8";
    pub const MARKS: [&[u8]; 2] = [b"\xff\xfe\0\0", b"\0\0\xfe\xff"];
}

impl Charset {
    /// The encoding that a byte-order mark names, and the mark's size.
    pub fn of_mark(bytes: &[u8]) -> Result<Option<(Charset, usize)>, Utf32> {
        if Utf32::MARKS.iter().any(|mark| bytes.starts_with(mark)) {
            return Err(Utf32);
        }
        Ok(Encoding::for_bom(bytes).map(|(encoding, size)| (Charset::of(encoding), size)))
    }

    /// Takes the labels of the WHATWG Encoding Standard, in either case.
    pub fn named(label: &str) -> Option<Charset> {
        let label = label.trim().to_ascii_lowercase().replace("latin-", "latin");
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        match label.as_str() {
            // The first has shift states, and the second has codes for two characters at once.
            _ if encoding == ISO_2022_JP || encoding == BIG5 => None,
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Some(Charset::Ascii),
            _ if encoding == encoding_rs::WINDOWS_1252 && !label.ends_with("1252") => {
                Some(Charset::Latin1)
            }
            _ => Some(Charset::of(encoding)),
        }
    }

    fn of(encoding: &'static Encoding) -> Charset {
        if encoding == UTF_8 {
            Charset::Utf8
        } else if encoding == UTF_16BE || encoding == UTF_16LE {
            Charset::Utf16 { is_big_endian: encoding == UTF_16BE }
        } else {
            Charset::Legacy(encoding)
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Charset::Utf8 => UTF_8.name(),
            Charset::Utf16 { is_big_endian: true } => UTF_16BE.name(),
            Charset::Utf16 { is_big_endian: false } => UTF_16LE.name(),
            Charset::Latin1 => "Latin-1",
            Charset::Ascii => "ASCII",
            Charset::Legacy(encoding) => encoding.name(),
        }
    }

    /// Such as "it is not UTF-8: byte 0xE9". The caller adds the place.
    pub fn complaint(self, malformed: &[u8]) -> String {
        let noun = if malformed.len() == 1 { "byte" } else { "bytes" };
        let codes: String = malformed.iter().map(|byte| format!(" 0x{byte:02X}")).collect();
        format!("it is not {}: {noun}{codes}", self.name())
    }

    /// Decodes up to the first malformed bytes, or past them with U+FFFD in their place if it
    /// `replaces`. Unless `at_end`, a character that is cut short is left for later.
    #[inline]
    pub fn decode(self, bytes: &[u8], at_end: bool, replaces: bool) -> Decoded<'_> {
        let whole = |text| Decoded { text, size: bytes.len(), malformed: 0 };
        let encoding = match self {
            Charset::Utf8 => match str::from_utf8(bytes) {
                Ok(text) => return whole(text.into()),
                Err(_) => UTF_8,
            },
            Charset::Latin1 => return whole(encoding_rs::mem::decode_latin1(bytes)),
            Charset::Ascii => return decode_ascii(bytes, replaces),
            Charset::Utf16 { is_big_endian: true } => UTF_16BE,
            Charset::Utf16 { is_big_endian: false } => UTF_16LE,
            Charset::Legacy(encoding) => encoding,
        };
        decode_with(encoding, bytes, at_end, replaces)
    }

    /// Appends the character's bytes. Returns false if the encoding lacks it.
    pub fn encode(self, c: char, bytes: &mut Vec<u8>) -> bool {
        let mut buffer = [0; 4];
        let text = &*c.encode_utf8(&mut buffer);
        match self {
            Charset::Utf16 { is_big_endian } => {
                let to_bytes = if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                bytes.extend(text.encode_utf16().flat_map(to_bytes));
            }
            _ if self == Charset::Utf8 || c.is_ascii() => bytes.extend(text.bytes()),
            Charset::Latin1 if c <= '\u{ff}' => bytes.push(c as u8),
            Charset::Legacy(encoding) => {
                // The encoder writes a substitute for what it lacks, such as `\` for `¥` in EUC-JP,
                // so check by decoding again.
                let encoded = encoding.encode(text).0;
                if self.decode(&encoded, true, true).text != text {
                    return false;
                }
                bytes.extend_from_slice(&encoded);
            }
            _ => return false,
        }
        true
    }
}

fn decode_ascii(bytes: &[u8], replaces: bool) -> Decoded<'_> {
    let size = if replaces { bytes.len() } else { Encoding::ascii_valid_up_to(bytes) };
    let character = |&byte: &u8| if byte.is_ascii() { byte.into() } else { '\u{fffd}' };
    let text = bytes[..size].iter().map(character).collect();
    Decoded { text, size, malformed: usize::from(size < bytes.len()) }
}

fn decode_with(
    encoding: &'static Encoding,
    bytes: &[u8],
    at_end: bool,
    replaces: bool,
) -> Decoded<'static> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut text, mut size, mut buffer) = (String::new(), 0, [0; 256]);
    // The last round has no input. It makes the decoder report a character that is cut short.
    let mut is_last = false;
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(&bytes[size..], &mut buffer, is_last);
        text.push_str(str::from_utf8(&buffer[..written]).unwrap_or_default());
        size += read;
        let (malformed, looked_ahead) = match result {
            DecoderResult::Malformed(length, after) => (usize::from(length), usize::from(after)),
            DecoderResult::InputEmpty if is_last => (0, 0),
            DecoderResult::InputEmpty | DecoderResult::OutputFull => {
                is_last |= result == DecoderResult::InputEmpty;
                continue;
            }
        };
        size -= looked_ahead;
        let is_fault = malformed > 0 && (at_end || !is_last);
        if !(is_fault && replaces) {
            let (size, malformed) = (size - malformed, if is_fault { malformed } else { 0 });
            return Decoded { text: text.into(), size, malformed };
        }
        text.push(char::REPLACEMENT_CHARACTER);
        (decoder, is_last) = (encoding.new_decoder_without_bom_handling(), false);
    }
}

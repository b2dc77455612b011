//! From the bytes of a file to text, and back.

use std::fmt;

use super::{Charset, ColumnUnit, LineIndex, Utf32};

/// The size of the largest source file that is read.
pub const LARGEST_FILE_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Encoding {
    #[default]
    Utf8,
    /// With a byte-order mark.
    MarkedUtf8,
    Utf16 {
        is_big_endian: bool,
        /// Always true of what `decode` gives.
        is_marked: bool,
    },
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct DecodeError {
    /// Names the encoding and the place.
    pub message: String,
    /// The text, with U+FFFD for what could not be decoded.
    pub lossy_text: String,
    /// Where in that text the first fault is.
    pub offset: usize,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for DecodeError {}

impl DecodeError {
    fn of_whole_file(message: String) -> DecodeError {
        DecodeError { message, lossy_text: String::new(), offset: 0 }
    }

    fn at(lossy_text: String, offset: usize, cause: &str) -> DecodeError {
        let place = LineIndex::new(&lossy_text[..offset]).position(offset, ColumnUnit::Characters);
        let message = format!("{cause} at line {}, column {}", place.line + 1, place.column + 1);
        DecodeError { message, lossy_text, offset }
    }
}

/// Decodes UTF-8, or what a byte-order mark says. The text has no mark, and keeps its line ends.
pub fn decode(bytes: &[u8]) -> Result<(String, Encoding), DecodeError> {
    if bytes.len() > LARGEST_FILE_BYTES {
        let limit = LARGEST_FILE_BYTES >> 20;
        return Err(DecodeError::of_whole_file(format!("it is over the limit of {limit} MiB")));
    }
    let mark = Charset::of_mark(bytes)
        .map_err(|Utf32| DecodeError::of_whole_file(Utf32::CAUSE.to_owned()))?;
    let (charset, mark_size) = mark.unwrap_or((Charset::Utf8, 0));
    let content = &bytes[mark_size..];
    let decoded = charset.decode(content, true, false);
    let lossy_text = || charset.decode(content, true, true).text.into_owned();
    // UTF-16 with no byte-order mark can be valid UTF-8, full of NULs. Its errors would make no
    // sense, and `fmt` would damage it.
    if let Some((offset, _)) = decoded.text.char_indices().take(2).find(|&(_, c)| c == '\0') {
        let cause = "it is binary, or UTF-16 with no byte-order mark: byte 0x00";
        return Err(DecodeError::at(lossy_text(), offset, cause));
    }
    if decoded.malformed > 0 {
        let cause = charset.complaint(&content[decoded.size..][..decoded.malformed]);
        return Err(DecodeError::at(lossy_text(), decoded.text.len(), &cause));
    }
    let encoding = match mark {
        None => Encoding::Utf8,
        Some((Charset::Utf16 { is_big_endian }, _)) => {
            Encoding::Utf16 { is_big_endian, is_marked: true }
        }
        Some(_) => Encoding::MarkedUtf8,
    };
    Ok((decoded.text.into_owned(), encoding))
}

impl Encoding {
    /// Undoes `decode`.
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Encoding::Utf8 => text.into(),
            Encoding::MarkedUtf8 => format!("\u{feff}{text}").into_bytes(),
            Encoding::Utf16 { is_big_endian, is_marked } => {
                let to_bytes = if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                let mark = is_marked.then_some(0xfeff);
                mark.into_iter().chain(text.encode_utf16()).flat_map(to_bytes).collect()
            }
        }
    }
}

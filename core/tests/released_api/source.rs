//! `stklos_core::source`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use stklos_core::diagnostic::Diagnostic;
use stklos_core::source::{
    ColumnUnit, DecodeError, Encoding, FileId, LARGEST_FILE_BYTES, LineIndex, Position,
    SOURCE_SUFFIXES, STANDARD_FOLDER, Source, Span, decode, has_source_suffix,
};

fn decode_error_type(it: &DecodeError) {
    let DecodeError { message, lossy_text, offset } = it;
    let _: &String = message;
    let _: &String = lossy_text;
    let _: &usize = offset;
    implements!(DecodeError: Send + Sync + Clone + PartialEq + Eq + Debug + Display + std::error::Error);
}

fn encoding_type(it: &Encoding) {
    match it {
        Encoding::Utf8 | Encoding::MarkedUtf8 => {}
        Encoding::Utf16 { is_big_endian, is_marked } => {
            let _: &bool = is_big_endian;
            let _: &bool = is_marked;
        }
    }
    implements!(Encoding: Send + Sync + Clone + Copy + PartialEq + Eq + Debug + Default);
    let _: fn(Encoding, &str) -> Vec<u8> = Encoding::encode;
}

fn column_unit_type(it: &ColumnUnit) {
    match it {
        ColumnUnit::Bytes | ColumnUnit::Characters | ColumnUnit::Utf16 => {}
    }
    implements!(ColumnUnit: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn line_index_type() {
    implements!(LineIndex: Send + Sync + Clone + Debug);
    let _: fn(&str) -> LineIndex = LineIndex::new;
    let _: fn(&LineIndex, usize) -> u32 = LineIndex::line;
    let _: fn(&LineIndex, u32) -> Range<usize> = LineIndex::line_range;
    let _: fn(&LineIndex, usize, ColumnUnit) -> Position = LineIndex::position;
    let _: fn(&LineIndex, Position, ColumnUnit) -> usize = LineIndex::offset;
}

fn position_type(it: &Position) {
    let Position { line, column } = it;
    let _: &u32 = line;
    let _: &u32 = column;
    implements!(Position: Send + Sync + Clone + Copy + PartialEq + Eq + PartialOrd + Ord + Hash + Debug);
}

fn file_id_type() {
    implements!(FileId: Send + Sync + Clone + Copy + PartialEq + Eq + Hash + Debug);
    const _: FileId = FileId::NONE;
    let _: fn(&Path) -> FileId = FileId::of;
    let _: fn(FileId) -> &'static Path = FileId::path;
    let _: fn(FileId) -> &'static Path = FileId::relative_path;
    let _: fn(FileId) -> Option<&'static str> = FileId::standard_name;
}

fn span_type(it: &Span) {
    let Span { file, start, end } = it;
    let _: &FileId = file;
    let _: &u32 = start;
    let _: &u32 = end;
    implements!(Span: Send + Sync + Clone + Copy + PartialEq + Eq + Hash + Debug);
    const _: Span = Span::NONE;
    let _: fn(Span) -> Range<usize> = Span::range;
    let _: fn(Span, Span) -> bool = Span::contains;
}

fn source_type(it: &Source) {
    let Source { file, text, encoding } = it;
    let _: &FileId = file;
    let _: &Arc<str> = text;
    let _: &Encoding = encoding;
    implements!(Source: Send + Sync + Clone + Debug);
    let _: fn(&Path) -> Result<Source, Diagnostic> = Source::read;
    let _: fn(&Path) -> Result<Source, Diagnostic> = Source::read_regular;
    fn from_reader(file: FileId, reader: impl Read) -> Result<Source, Diagnostic> {
        Source::from_reader(file, reader)
    }
    let _: fn(&Path) -> Option<Source> = Source::read_lossy;
    fn new(file: FileId, text: impl Into<Arc<str>>) -> Source {
        Source::new(file, text)
    }
}

fn free_items() {
    const _: usize = LARGEST_FILE_BYTES;
    let _: fn(&[u8]) -> Result<(String, Encoding), DecodeError> = decode;
    const _: &str = STANDARD_FOLDER;
    const _: [&str; 3] = SOURCE_SUFFIXES;
    let _: fn(&Path) -> bool = has_source_suffix;
}

//! Converts between byte offsets and lines and columns.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ColumnUnit {
    Bytes,
    Characters,
    Utf16,
}

/// Both are counted from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// The lines of a text, which end in LF, CRLF or a lone CR. Places past an end are clamped to it.
#[derive(Clone, Debug)]
pub struct LineIndex {
    /// Without their line ends. Never empty.
    lines: Vec<Range<u32>>,
    /// The characters that take several bytes.
    wide: Vec<WideCharacter>,
}

#[derive(Clone, Copy, Debug)]
struct WideCharacter {
    start: u32,
    end: u32,
    /// How many characters and UTF-16 units the text has up to `end`.
    characters: u32,
    utf16_units: u32,
}

impl WideCharacter {
    fn units_to_end(self, unit: ColumnUnit) -> u32 {
        match unit {
            ColumnUnit::Bytes => self.end,
            ColumnUnit::Characters => self.characters,
            ColumnUnit::Utf16 => self.utf16_units,
        }
    }
}

impl LineIndex {
    pub fn new(text: &str) -> LineIndex {
        let bytes = text.as_bytes();
        let (mut lines, mut start) = (Vec::new(), 0);
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            if end >= start {
                lines.push(start as u32..end as u32);
                start = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
            }
        }
        lines.push(start as u32..bytes.len() as u32);
        let mut wide = Vec::new();
        if !text.is_ascii() {
            let mut utf16_units = 0;
            for (characters, (start, c)) in (1..).zip(text.char_indices()) {
                utf16_units += c.len_utf16() as u32;
                if !c.is_ascii() {
                    let (start, end) = (start as u32, (start + c.len_utf8()) as u32);
                    wide.push(WideCharacter { start, end, characters, utf16_units });
                }
            }
        }
        LineIndex { lines, wide }
    }

    /// The line that holds this offset.
    pub fn line(&self, offset: usize) -> u32 {
        (self.lines.partition_point(|line| line.start as usize <= offset) - 1) as u32
    }

    /// The bytes of a line, without its line end.
    pub fn line_range(&self, line: u32) -> Range<usize> {
        let end = self.lines[self.lines.len() - 1].end;
        let range = self.lines.get(line as usize).cloned().unwrap_or(end..end);
        range.start as usize..range.end as usize
    }

    pub fn position(&self, offset: usize, unit: ColumnUnit) -> Position {
        let line = self.line(offset);
        let range = self.line_range(line);
        let offset = self.character_start(offset.min(range.end) as u32);
        let column = self.units_to(offset, unit) - self.units_to(range.start as u32, unit);
        Position { line, column }
    }

    /// Always on the boundary of a character.
    pub fn offset(&self, position: Position, unit: ColumnUnit) -> usize {
        let range = self.line_range(position.line);
        let units = self.units_to(range.start as u32, unit).saturating_add(position.column);
        let passed = self.wide.partition_point(|wide| wide.units_to_end(unit) <= units);
        let offset = match self.wide[..passed].last() {
            Some(wide) => wide.end.saturating_add(units - wide.units_to_end(unit)),
            None => units,
        };
        self.character_start(offset.min(range.end as u32)) as usize
    }

    fn character_start(&self, offset: u32) -> u32 {
        let passed = self.wide.partition_point(|wide| wide.end <= offset);
        self.wide.get(passed).map_or(offset, |wide| offset.min(wide.start))
    }

    fn units_to(&self, offset: u32, unit: ColumnUnit) -> u32 {
        let passed = self.wide.partition_point(|wide| wide.end <= offset);
        self.wide[..passed]
            .last()
            .map_or(offset, |wide| wide.units_to_end(unit) + offset - wide.end)
    }
}

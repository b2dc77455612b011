//! The properties that `.editorconfig` files give to a file.
//!
//! The files are found and decoded here, and `ec4rs` parses them. Left to itself, it passes over
//! a file whose first lines it cannot read, and stumbles on a byte-order mark.

use std::path::Path;

use ec4rs::{ConfigParser, Properties, PropertiesSource, Section};
use stklos_core::Diagnostic;
use stklos_core::source::{LineIndex, Source, Span};

use super::settings::error;

/// What the specification asks to be accepted. `ec4rs` takes a call for each pair of braces.
const LONGEST_PATTERN: usize = 1024;
const LARGEST_FILE_BYTES: usize = 1 << 20;

/// `path` is absolute.
pub(super) fn properties_of(path: &Path) -> Result<Properties, Diagnostic> {
    let mut nearest_first = Vec::new();
    for folder in path.ancestors().skip(1) {
        let file = folder.join(".editorconfig");
        if file.is_file() {
            let name = path.strip_prefix(folder).unwrap_or(path);
            let (sections, is_root) = parse(&Source::read_regular(&file)?, name)?;
            nearest_first.push((name, sections));
            if is_root {
                break;
            }
        }
    }
    let mut properties = Properties::new();
    for (name, sections) in nearest_first.iter().rev() {
        for section in sections {
            // A section that has been parsed cannot fail.
            let _ = section.apply_to(&mut properties, name);
        }
    }
    Ok(properties)
}

/// Spells a section's header so that `ec4rs` matches `name` against it as the specification says.
fn respelt(header: &str, name: &Path) -> String {
    // `ec4rs` refuses this header, which should match nothing. `[.]` matches nothing too.
    if header == "[]" {
        return "[.]".to_owned();
    }
    let (mut text, mut is_in_class) = ("[".to_owned(), false);
    let mut chars = header.chars().skip(1).peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => text.extend([c].into_iter().chain(chars.next())),
            // In `ec4rs`, `?` matches one byte, and not one character. A class of all the
            // characters of `name` does what is meant.
            '?' if !is_in_class => {
                let name = name.to_string_lossy().replace('/', "");
                text.extend(["[", &name.chars().flat_map(|c| ['\\', c]).collect::<String>(), "]"]);
            }
            // `ec4rs` takes `[!x]` for `x`, but reads a class of two characters rightly. So add the
            // null character, which no name has.
            '[' if !is_in_class && chars.next_if_eq(&'!').is_some() => {
                text += if chars.peek() == Some(&'-') { "[!\0\\" } else { "[!\0" };
            }
            _ => text.push(c),
        }
        is_in_class = c == '[' || is_in_class && c != ']';
    }
    text
}

/// Drops a value's quotes and the comment after it, as in `indent_size = "4" # wide`. To the
/// specification they are part of the value, which would then be unknown and silently ignored.
fn with_bare_value(line: &str) -> String {
    let Some((key, value)) = line.split_once('=') else { return line.to_owned() };
    let value = value.split(['#', ';']).next().unwrap_or(value).trim();
    let inner = ['"', '\''].iter().find_map(|&it| value.strip_prefix(it)?.strip_suffix(it));
    format!("{key}={}", inner.unwrap_or(value))
}

/// The sections, for matching `name`, and whether the file says `root = true`.
fn parse(source: &Source, name: &Path) -> Result<(Vec<Section>, bool), Diagnostic> {
    let start = Span { file: source.file, start: 0, end: 0 };
    if source.text.len() > LARGEST_FILE_BYTES {
        let limit = LARGEST_FILE_BYTES >> 20;
        return Err(error(start, format!("`.editorconfig` is over the limit of {limit} MiB")));
    }
    let index = LineIndex::new(&source.text);
    let lines = (0..=index.line(source.text.len())).map(|line| index.line_range(line));
    let mut text = String::new();
    for range in lines {
        let line = source.text[range.clone()].trim();
        let span = Span { start: range.start as u32, end: range.end as u32, ..start };
        if line.starts_with('[') && line.chars().count() > LONGEST_PATTERN + "[]".len() {
            return Err(error(span, format!("this pattern has over {LONGEST_PATTERN} characters")));
        }
        let line = match line.starts_with('[') {
            true if line.ends_with(']') => &respelt(line, name),
            true => line,
            false => &with_bare_value(line),
        };
        // Each line is tried alone, since a fault before the first section comes with no place.
        if ConfigParser::new(line.as_bytes()).is_err() {
            return Err(error(span, "this line of `.editorconfig` is not valid")
                .with_help("a line is a `[pattern]`, a `key = value` or a `# comment`"));
        }
        text.extend([line, "\n"]);
    }
    let parsed = ConfigParser::new(text.as_bytes()).and_then(|parser| {
        let is_root = parser.is_root;
        Ok((parser.collect::<Result<_, _>>()?, is_root))
    });
    parsed.map_err(|cause| error(start, format!("cannot use `.editorconfig`: {cause}")))
}

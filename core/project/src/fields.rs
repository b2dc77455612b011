//! TOML with spans, and typed access to it that reports what it did not expect.

use std::borrow::Cow;
use std::ops::Range;

use stklos_syntax::Diagnostic;
use stklos_syntax::diagnostic::Severity;
use stklos_syntax::reader::pasted;
use stklos_syntax::source::{FileId, Span};
use toml::de::{DeTable, DeValue};

/// Parsing takes up to a hundred times the text's size.
const LARGEST_FILE_BYTES: usize = 4 << 20;
/// Of one file. It may have as many errors again, so that warnings never hide the first error.
pub(super) const MOST_WARNINGS: usize = 100;
/// Each item of a list has a copy of the list's name, which is cut to this length.
const LONGEST_ITEM_NAME: usize = 64;

/// One `name = value` of a table.
#[derive(Clone, PartialEq, Debug)]
pub struct Setting {
    pub name: String,
    pub name_span: Span,
    pub value: SettingValue,
    pub value_span: Span,
}

#[derive(Clone, PartialEq, Debug)]
pub enum SettingValue {
    String(String),
    Integer(i64),
    Boolean(bool),
    /// Each item has the name of the list.
    List(Vec<Setting>),
    /// In the order of the file.
    Table(Vec<Setting>),
    /// A date or a fraction, which no setting takes.
    Other,
}

/// The text with the lone CRs and the form feeds, which TOML forbids, made plain. Offsets stay.
pub fn as_toml(text: &str) -> Cow<'_, str> {
    if !text.contains(['\r', '\x0c']) {
        return text.into();
    }
    let lines = text.split("\r\n").map(|line| line.replace('\r', "\n").replace('\x0c', " "));
    lines.collect::<Vec<_>>().join("\r\n").into()
}

/// The key of which `written` is probably a misspelling.
pub(super) fn meant<'a>(written: &str, keys: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let written = written.to_lowercase();
    let distances = keys.into_iter().map(|key| (strsim::osa_distance(&written, key), key));
    distances.filter(|(distance, key)| *distance <= key.len() / 3).min().map(|(_, key)| key)
}

/// Reads one file, and collects the complaints about it.
pub(super) struct Fields {
    file: FileId,
    code: &'static str,
    pub diagnostics: Vec<Diagnostic>,
}

impl Fields {
    /// Also gives the top-level table, or as much of it as could be read.
    pub fn parse(file: FileId, text: &str, code: &'static str) -> (Fields, Vec<Setting>) {
        let mut fields = Fields { file, code, diagnostics: Vec::new() };
        if text.len() > LARGEST_FILE_BYTES {
            let limit = LARGEST_FILE_BYTES >> 20;
            fields.error(fields.span(0..0), format!("this file is over the limit of {limit} MiB"));
            return (fields, Vec::new());
        }
        let text = &*as_toml(text);
        let (table, errors) = DeTable::parse_recoverable(text);
        // Later errors mostly follow from the first.
        if let Some(error) = errors.iter().min_by_key(|error| error.span().map(|span| span.start)) {
            let range = error.span().unwrap_or_default();
            let culprit = text.get(range.start..).and_then(|rest| rest.chars().next());
            let cause = match culprit.and_then(|c| Some((pasted::name(c)?, c as u32))) {
                Some((name, code)) => format!("a {name} (U+{code:04X}) cannot stand here"),
                None => error.message().to_owned(),
            };
            fields.error(fields.span(range), format!("invalid TOML: {cause}"));
        }
        let settings = fields.convert_table(table.get_ref());
        (fields, settings)
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span { file: self.file, start: range.start as u32, end: range.end as u32 }
    }

    fn convert_table(&self, table: &DeTable) -> Vec<Setting> {
        let mut settings: Vec<Setting> = table
            .iter()
            .map(|(name, value)| self.convert(name.get_ref(), name.span(), value))
            .collect();
        settings.sort_by_key(|setting| setting.name_span.start);
        settings
    }

    fn convert(&self, name: &str, at: Range<usize>, value: &toml::Spanned<DeValue>) -> Setting {
        let converted = match value.get_ref() {
            DeValue::String(text) => SettingValue::String(text.to_string()),
            DeValue::Boolean(truth) => SettingValue::Boolean(*truth),
            DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
                .map_or(SettingValue::Other, SettingValue::Integer),
            DeValue::Array(items) => {
                let name = &name[..name.floor_char_boundary(LONGEST_ITEM_NAME)];
                let items = items.iter().map(|item| self.convert(name, item.span(), item));
                SettingValue::List(items.collect())
            }
            DeValue::Table(table) => SettingValue::Table(self.convert_table(table)),
            DeValue::Float(_) | DeValue::Datetime(_) => SettingValue::Other,
        };
        Setting {
            name: name.to_owned(),
            name_span: self.span(at),
            value: converted,
            value_span: self.span(value.span()),
        }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.add(Diagnostic::error(span, self.code, message));
    }

    fn add(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity == Severity::Error;
        if self.diagnostics.len() < if is_error { 2 * MOST_WARNINGS } else { MOST_WARNINGS } {
            self.diagnostics.push(diagnostic);
        }
    }

    /// A warning only, so that a package made for a later toolchain can still be used.
    pub fn unknown(&mut self, setting: &Setting, known: &str) {
        let message = format!("unknown key `{}`", setting.name.escape_debug());
        let help = match meant(&setting.name, known.split([',', ' ']).filter(|it| *it != "and")) {
            Some(key) => format!("did you mean `{key}`?"),
            None => format!("the keys here are {known}"),
        };
        self.report(Severity::Warning, setting.name_span, message, &help);
    }

    pub fn report(&mut self, severity: Severity, span: Span, message: String, help: &str) {
        let diagnostic = Diagnostic::error(span, self.code, message).with_help(help);
        self.add(Diagnostic { severity, ..diagnostic });
    }

    pub fn mismatch<T>(&mut self, setting: &Setting, expected: &str) -> Option<T> {
        let name = setting.name.escape_debug();
        self.error(setting.value_span, format!("`{name}` must be {expected}"));
        None
    }

    pub fn string(&mut self, setting: &Setting) -> Option<String> {
        match &setting.value {
            SettingValue::String(text) => Some(text.clone()),
            _ => self.mismatch(setting, "a string"),
        }
    }

    /// A string, put through a function that may find fault with it.
    pub fn parsed<T>(
        &mut self,
        setting: &Setting,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        parse(&self.string(setting)?).map_err(|fault| self.error(setting.value_span, fault)).ok()
    }

    /// A list of strings. One string stands for a list of it.
    pub fn strings(&mut self, setting: &Setting) -> Vec<String> {
        match &setting.value {
            SettingValue::String(text) => vec![text.clone()],
            SettingValue::List(items) => items.iter().flat_map(|item| self.string(item)).collect(),
            _ => self.mismatch(setting, "a list of strings").unwrap_or_default(),
        }
    }

    pub fn boolean(&mut self, setting: &Setting) -> Option<bool> {
        match setting.value {
            SettingValue::Boolean(truth) => Some(truth),
            _ => self.mismatch(setting, "`true` or `false`"),
        }
    }

    pub fn table<'a>(&mut self, setting: &'a Setting) -> &'a [Setting] {
        match &setting.value {
            SettingValue::Table(settings) => settings,
            _ => self.mismatch(setting, "a table").unwrap_or_default(),
        }
    }

    pub fn package_name(&mut self, setting: &Setting) -> Option<String> {
        self.parsed(setting, |name| super::check_package_name(name).map(|()| name.to_owned()))
    }

    pub fn inner_folder(&mut self, setting: &Setting) -> Option<String> {
        self.parsed(setting, |path| match super::stays_inside(path) {
            true => Ok(path.to_owned()),
            false => Err(format!("`{}` is not a folder inside the package", path.escape_debug())),
        })
    }
}

pub(super) fn find<'a>(table: &'a [Setting], name: &str) -> Option<&'a Setting> {
    table.iter().find(|setting| setting.name == name)
}

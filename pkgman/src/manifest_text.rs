//! Changing a manifest, and leaving every other line as it was saved.

use std::path::PathBuf;

use similar::{Algorithm, DiffTag};
use stklos_core::project::{ManifestFile, Setting, SettingValue, as_toml};
use stklos_core::source::{Source, decode};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, Value};

use crate::error::{Result, error};
use crate::files;
use crate::journal::Changes;

const TABLES: [&str; 2] = ["dependencies", "dev-dependencies"];

pub struct ManifestText {
    path: PathBuf,
    saved: Source,
    document: DocumentMut,
}

impl ManifestText {
    pub fn read(path: PathBuf) -> Result<ManifestText> {
        let saved = Source::read_regular(&path)
            .map_err(|it| error!("{}: {}", path.display(), it.message))?;
        let document =
            plain(&saved.text).parse().map_err(|cause| error!("{}: {cause}", path.display()))?;
        Ok(ManifestText { path, saved, document })
    }

    /// Moves an entry to the table for development, or out of it, unless it is there already.
    pub fn place(&mut self, key: &str, development: bool) {
        let Some(mut item) = self.take(TABLES[usize::from(!development)], key) else { return };
        // The comments above it stay behind, and `name.version = ...` holds them in its last key.
        if let Some(dotted) = item.as_table_mut().filter(|it| it.is_dotted()) {
            dotted.iter_mut().for_each(|(mut key, _)| key.leaf_decor_mut().set_prefix(""));
        }
        let table = self.table(development);
        if table.is_inline_table() {
            // A comment would swallow the closing brace.
            item = item.into_value().map_or(Item::None, |it| it.decorated(" ", " ").into());
        }
        table[key] = item;
    }

    pub fn set(&mut self, key: &str, value: Value, development: bool) {
        self.place(key, development);
        match &mut self.table(development)[key] {
            Item::Table(table) => fill(table, value),
            item => overwrite(item, value),
        }
    }

    /// The comment at the end of its line goes with it.
    pub fn remove(&mut self, key: &str) {
        for table in TABLES {
            self.take(table, key);
        }
    }

    /// Gives an entry the registries in which it is looked up.
    pub fn set_registries(&mut self, key: &str, addresses: &[String], development: bool) {
        let entry = &mut self.table(development)[key];
        if let Some(range) = entry.as_str() {
            overwrite(entry, InlineTable::from_iter([("version", range)]).into());
        }
        let value = match addresses {
            [only] => only.into(),
            _ => Value::from_iter(addresses),
        };
        overwrite(&mut entry["registry"], value);
        entry.as_inline_table_mut().map(InlineTable::fmt);
    }

    /// Adds a folder to the `members` of `[workspace]`, laid out like the one before it.
    pub fn add_member(&mut self, folder: &str) {
        let members = &mut self.document["workspace"]["members"];
        if !members.is_array() {
            let earlier = Array::from_iter(members.as_str());
            overwrite(members, earlier.into());
        }
        let Some(members) = members.as_array_mut() else { return };
        let above = members.iter().last().and_then(|it| it.decor().prefix()?.as_str());
        match above.and_then(|text| text.rsplit_once('\n')).map(|(_, indent)| indent.to_owned()) {
            Some(indent) => {
                // What follows the last item, such as a comment, stays on that item's line.
                let last = members.iter_mut().last().map(Value::decor_mut);
                let mut after = String::new();
                if let Some(decor) = last {
                    after.extend(decor.suffix().and_then(|it| it.as_str()));
                    decor.set_suffix("");
                }
                after.extend(members.trailing().as_str());
                let (comment, end) = after.split_at(after.rfind('\n').unwrap_or(0));
                members.push_formatted(
                    Value::from(folder).decorated(format!("{comment}\n{indent}"), ""),
                );
                members.set_trailing(end);
            }
            None => members.push(folder),
        }
    }

    pub fn text(&self) -> String {
        merge(&self.saved.text, &self.document.to_string())
    }

    /// What it takes to save it.
    pub fn changes(&self) -> Result<Changes> {
        let mut changes = Changes::default();
        changes.replace(&self.path, self.saved.encoding.encode(&self.text()), files::PLAIN)?;
        Ok(changes)
    }

    fn table(&mut self, development: bool) -> &mut Item {
        self.document.entry(TABLES[usize::from(development)]).or_insert(toml_edit::table())
    }

    fn take(&mut self, table: &str, key: &str) -> Option<Item> {
        self.document.get_mut(table)?.as_table_like_mut()?.remove(key)
    }
}

/// The bytes of a manifest as its package is to be shipped: with the values that it takes from its
/// workspace, and without the tables that only a root may have. `None` if nothing needs to change.
pub fn detached(bytes: &[u8], read: &ManifestFile) -> Result<Option<Vec<u8>>> {
    if read.inherited.is_empty() && read.workspace.is_none() && read.patches.is_empty() {
        return Ok(None);
    }
    let (text, _) = decode(bytes).map_err(|cause| error!("cannot read the manifest: {cause}"))?;
    let mut document: DocumentMut = plain(&text).parse().map_err(|cause| error!("{cause}"))?;
    for (table, setting) in &read.inherited {
        if let Some(table) = document.get_mut(table).and_then(Item::as_table_like_mut) {
            table.insert(&setting.name, Item::Value(value_of(setting)));
        }
    }
    document.retain(|table, _| !["workspace", "patch"].contains(&table));
    Ok(Some(document.to_string().into_bytes()))
}

fn value_of(setting: &Setting) -> Value {
    match &setting.value {
        SettingValue::String(text) => text.into(),
        SettingValue::Integer(number) => (*number).into(),
        SettingValue::Boolean(truth) => (*truth).into(),
        SettingValue::List(items) => items.iter().map(value_of).collect(),
        SettingValue::Table(parts) => parts.iter().map(|it| (&it.name, value_of(it))).collect(),
        // No setting takes such a value, so it has been reported already.
        SettingValue::Other => "".into(),
    }
}

fn overwrite(item: &mut Item, mut value: Value) {
    if let Some(old) = item.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *item = Item::Value(value);
}

/// Puts the value's fields in the table, so that an entry written as `[dependencies.name]` or
/// `name.version = ...` keeps its style.
fn fill(table: &mut Table, value: Value) {
    let fields = match value {
        Value::InlineTable(fields) => fields,
        range => [("version", range)].into_iter().collect(),
    };
    table.retain(|key, _| fields.contains_key(key));
    for (key, value) in fields {
        overwrite(&mut table[&*key], value);
    }
}

/// As TOML, with every line ended by a line feed.
fn plain(text: &str) -> String {
    as_toml(text).replace("\r\n", "\n")
}

/// Each line, and its end.
fn lines(mut text: &str) -> Vec<(&str, &str)> {
    let mut lines = Vec::new();
    while !text.is_empty() {
        let (line, rest) = text.split_at(text.find(['\r', '\n']).unwrap_or(text.len()));
        let end = ["\r\n", "\r", "\n"].into_iter().find(|end| rest.starts_with(end)).unwrap_or("");
        lines.push((line, end));
        text = &rest[end.len()..];
    }
    lines
}

/// `edited`, with the bytes of `saved` for each line that they share. A new line ends as the one
/// that it replaces or follows.
fn merge(saved: &str, edited: &str) -> String {
    let (normal, saved) = (plain(saved), lines(saved));
    let (old, new): (Vec<_>, Vec<_>) = (normal.lines().collect(), edited.lines().collect());
    let is_comment = |line: &str| line.trim_start().starts_with('#');
    let mut merged = Vec::new();
    for step in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
        let (tag, before, after) = step.as_tag_tuple();
        let before = &saved[before];
        if tag == DiffTag::Equal {
            merged.extend(before);
            continue;
        }
        // Comments above an entry may be about its neighbours too, so they outlive it.
        if before.iter().any(|(line, _)| is_comment(line)) {
            merged.extend(before.iter().filter(|it| is_comment(it.0) || it.0.trim().is_empty()));
        }
        let end = before.last().map_or("", |(_, end)| *end);
        merged.extend(new[after].iter().map(|line| (*line, end)));
    }
    let mut last_end = saved.first().map(|it| it.1).filter(|it| !it.is_empty()).unwrap_or("\n");
    let mut text = String::new();
    for (line, end) in merged {
        last_end = if end.is_empty() { last_end } else { end };
        text.extend([line, last_end]);
    }
    if saved.last().is_some_and(|(_, end)| end.is_empty()) {
        text.truncate(text.len().saturating_sub(last_end.len()));
    }
    text
}

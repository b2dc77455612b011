//! Call shapes such as `(fold kons knil list ...)`, and which parameter an argument goes to.

use std::ops::Range;

use stklos_core::analysis::Signature;
use stklos_core::syntax::{Datum, Syntax, TokenKind, tokens};

#[derive(Clone, Debug)]
pub struct Shape {
    pub label: String,
    pub parameters: Vec<Parameter>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    /// Within the label.
    pub range: Range<usize>,
    pub name: String,
    pub kind: ParameterKind,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ParameterKind {
    Required,
    Optional,
    Keyword,
    /// It takes any number of arguments.
    Rest,
}

impl Shape {
    /// As a definition's head would be written.
    pub fn write(name: &str, signature: &Signature) -> String {
        let mut words = vec![name];
        words.extend(signature.required.iter().map(|it| it.stem()));
        let is_extended = !signature.optional.is_empty() || !signature.keywords.is_empty();
        let sections = [
            (":optional", &signature.optional[..]),
            (if is_extended { ":rest" } else { "." }, signature.rest.as_slice()),
            (":key", &signature.keywords[..]),
        ];
        for (marker, names) in sections.into_iter().filter(|(_, names)| !names.is_empty()) {
            words.push(marker);
            words.extend(names.iter().map(|it| it.stem()));
        }
        format!("({})", words.join(" "))
    }

    /// `None` if the text is not a call.
    pub fn parse(label: String) -> Option<Shape> {
        use ParameterKind::{Keyword, Optional, Required, Rest};
        let mut parameters: Vec<Parameter> = Vec::new();
        let mut section = Required;
        let mut items = items_of(&label)?.into_iter().skip(1).peekable();
        while let Some(mut range) = items.next() {
            let text = &label[range.clone()];
            let marker = text.strip_prefix("#!").or_else(|| keyword_name(text));
            let mut kind = section;
            match (text, marker) {
                ("..." | "…", _) => {
                    parameters.last_mut().into_iter().for_each(|last| last.kind = Rest);
                    continue;
                }
                (".", _) | (_, Some("rest")) => section = Rest,
                (_, Some("optional")) => section = Optional,
                (_, Some("key")) if section != Keyword && !is_example(&label, items.peek()) => {
                    section = Keyword;
                }
                (_, marker) => {
                    if marker.is_some() {
                        kind = Keyword;
                        range.end = items.next().map_or(range.end, |value| value.end);
                    } else if text.starts_with('[') && kind == Required {
                        kind = Optional;
                    }
                    let word = text.split(['(', ')', '[', ']', ' ']).find(|it| !it.is_empty());
                    let word = word.unwrap_or(text);
                    kind = if keyword_name(word).is_some() { Keyword } else { kind };
                    let name = keyword_name(word).unwrap_or(word).to_owned();
                    parameters.push(Parameter { range, name, kind });
                }
            }
        }
        Some(Shape { label, parameters })
    }

    pub fn keywords(&self) -> impl Iterator<Item = &str> {
        let keywords = self.parameters.iter().filter(|it| it.kind == ParameterKind::Keyword);
        keywords.map(|parameter| parameter.name.as_str())
    }

    /// The index of the parameter that takes the argument at `index`, which may be yet to come.
    pub fn parameter_of(&self, arguments: &[Syntax], index: usize) -> Option<usize> {
        let keyword_at = |index: usize| match arguments.get(index)?.datum {
            Datum::Keyword(name) => (self.parameters.iter())
                .position(|it| it.kind == ParameterKind::Keyword && it.name == name.stem()),
            _ => None,
        };
        if let Some(keyword) = keyword_at(index).or_else(|| keyword_at(index.checked_sub(1)?)) {
            return Some(keyword);
        }
        let positional = self.parameters.iter().enumerate();
        let mut positional = positional.filter(|(_, it)| it.kind != ParameterKind::Keyword);
        let found =
            positional.find(|(place, it)| *place == index || it.kind == ParameterKind::Rest);
        found.map(|(place, _)| place)
    }

    /// Whether a call that has this many arguments so far can still be completed.
    pub fn has_room_for(&self, count: usize) -> bool {
        let is_open =
            |it: &Parameter| matches!(it.kind, ParameterKind::Rest | ParameterKind::Keyword);
        count <= self.parameters.len() || self.parameters.iter().any(is_open)
    }
}

fn keyword_name(word: &str) -> Option<&str> {
    let name = word.strip_prefix("#:").or_else(|| word.strip_prefix(':'));
    name.or_else(|| word.strip_suffix(':')).filter(|name| !name.is_empty())
}

/// In `(sort list :key key)`, `:key` is an argument rather than the start of a section.
fn is_example(label: &str, next: Option<&Range<usize>>) -> bool {
    next.is_some_and(|next| &label[next.clone()] == "key")
}

/// The ranges of the items of the list with which `label` starts.
fn items_of(label: &str) -> Option<Vec<Range<usize>>> {
    let mut tokens = tokens(label);
    tokens.next().filter(|token| token.kind == TokenKind::Open)?;
    let mut items: Vec<Range<usize>> = Vec::new();
    let mut depth = 0_usize;
    for token in tokens {
        // The lexer takes `#!optional` and its like for words, so only brackets matter here.
        match (token.kind, items.last_mut()) {
            (TokenKind::Close, _) if depth == 0 => break,
            (_, Some(item)) if depth > 0 || item.end == token.start => item.end = token.end,
            _ => items.push(token.range()),
        }
        depth += usize::from(token.kind == TokenKind::Open);
        depth -= usize::from(token.kind == TokenKind::Close);
    }
    Some(items)
}

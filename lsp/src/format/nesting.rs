//! Follows the lists that are open, to say where the next line should start.

use stklos_core::syntax::TokenKind;

use super::layout::{Layout, Layouts};

/// Where a token stands, once its line has been indented.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub line: usize,
    pub column: usize,
}

pub(super) struct Nesting<'a> {
    layouts: &'a Layouts,
    indent_size: usize,
    lists: Vec<List>,
    /// Where the quote marks before the next datum start.
    prefix: Option<Place>,
    /// How many `#;` wait for a datum in the innermost list.
    hidden: usize,
    /// The first datum on the latest line that has one, at whatever depth.
    line_leader: Option<Place>,
}

struct List {
    /// The place of the parenthesis.
    opener: Place,
    /// A space follows the parenthesis, which marks the list as data.
    is_padded: bool,
    /// `None` unless it starts with a name.
    layout: Option<Layout>,
    length: usize,
    first_line: usize,
    last_line: usize,
    /// The column that lines up with the elements so far, which is used unless the layout says
    /// otherwise.
    alignment: usize,
    /// What `Nesting::hidden` is to be when this list ends.
    outer_hidden: usize,
    /// If `#;` hides this list, what `Nesting::line_leader` is to be when it ends.
    outer_leader: Option<Option<Place>>,
}

impl<'a> Nesting<'a> {
    pub fn new(layouts: &'a Layouts, indent_size: usize) -> Nesting<'a> {
        let lists = Vec::new();
        Nesting { layouts, indent_size, lists, prefix: None, hidden: 0, line_leader: None }
    }

    pub fn close_all(&mut self) {
        self.lists.clear();
    }

    /// The column for a line that starts here.
    pub fn indentation(&self) -> usize {
        let Some(list) = self.lists.last() else { return 0 };
        let Some(arguments) = list.length.checked_sub(1) else { return list.alignment };
        let body = list.opener.column + self.indent_size;
        match list.layout.unwrap_or(Layout::Call) {
            Layout::Let => body + self.indent_size,
            Layout::Body(leading) if arguments < leading.min(2) => body + self.indent_size,
            Layout::Body(0) if arguments == 0 => body,
            Layout::Body(leading) if arguments == leading => body.min(list.alignment),
            Layout::Define if list.last_line == list.opener.line => body,
            _ => list.alignment,
        }
    }

    /// A line that starts inside a string or a comment gives nothing to line up with.
    pub fn continue_token(&mut self, line: usize) {
        self.line_leader = self.lists.last().map(|list| Place { line, column: list.alignment });
    }

    /// `rest` is the text after the token.
    pub fn accept(&mut self, kind: TokenKind, text: &str, rest: &str, place: Place) {
        match kind {
            TokenKind::LineComment | TokenKind::BlockComment | TokenKind::Directive => {}
            TokenKind::DatumComment => self.hidden += 1,
            TokenKind::Prefix => {
                self.prefix = self.prefix.filter(|first| first.line == place.line).or(Some(place));
            }
            TokenKind::Close => {
                if let Some(list) = self.lists.pop() {
                    self.hidden = list.outer_hidden;
                    self.line_leader = list.outer_leader.unwrap_or(self.line_leader);
                }
            }
            TokenKind::Open => {
                let outer_leader = (self.hidden > 0).then_some(self.line_leader);
                self.element(None, place);
                let opener = Place { column: place.column + text.len() - 1, ..place };
                self.lists.push(List {
                    opener,
                    is_padded: rest.starts_with([' ', '\t']) && !starts_with_line_end(rest),
                    layout: None,
                    length: 0,
                    first_line: place.line,
                    last_line: place.line,
                    alignment: opener.column + 1,
                    outer_hidden: std::mem::take(&mut self.hidden),
                    outer_leader,
                });
            }
            TokenKind::Word | TokenKind::Dot if !text.starts_with('|') => {
                self.element(Some(text), place);
            }
            _ => self.element(None, place),
        }
    }

    fn element(&mut self, name: Option<&str>, place: Place) {
        let prefix = self.prefix.take().filter(|prefix| prefix.line == place.line);
        let place = prefix.unwrap_or(place);
        if self.hidden > 0 {
            self.hidden -= 1;
            return;
        }
        let leader = self.line_leader.filter(|leader| leader.line == place.line).unwrap_or(place);
        self.line_leader = Some(leader);
        let Some(list) = self.lists.last_mut() else { return };
        if list.length == 0 {
            list.layout = name.map(|name| Layout::of(name, self.layouts));
            list.first_line = place.line;
            list.alignment = place.column;
        } else if place.line > list.first_line {
            list.alignment = leader.column;
        } else if list.length == 1 && list.layout.is_some() && !list.is_padded {
            list.alignment = place.column;
        }
        if list.length == 1 && list.layout == Some(Layout::Let) {
            let is_named = name.is_some() && prefix.is_none() && place.line == list.first_line;
            list.layout = Some(Layout::Body(if is_named { 2 } else { 1 }));
        }
        list.length += 1;
        list.last_line = place.line;
    }
}

/// Spaces at the end of a line are about to be removed, so they must not count.
fn starts_with_line_end(text: &str) -> bool {
    text.trim_start_matches([' ', '\t']).starts_with(['\n', '\r'])
}

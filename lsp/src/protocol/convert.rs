//! Converts between the protocol's URIs, positions and edits and our files, offsets and spans.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use stklos_core::source::{self, FileId, Span};
use tower_lsp_server::jsonrpc::{Error, ErrorCode};
use tower_lsp_server::ls_types::*;

use super::engine::Server;
use crate::edit::Edit;
use crate::features::{Cursor, Description};
use crate::workspace::is_project_file;

/// The folder in which a buffer that has no file appears to be.
const UNSAVED_FOLDER: &str = "<unsaved>";

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let is_file = uri.scheme().as_str().eq_ignore_ascii_case("file");
    uri.to_file_path().filter(|path| is_file && path.is_absolute()).map(|path| path.into_owned())
}

/// The error for a valid request that cannot be carried out.
pub fn refusal(message: String) -> Error {
    const REQUEST_FAILED: i64 = -32803;
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: message.into(), data: None }
}

pub fn markup(description: &Description, is_markdown: bool) -> MarkupContent {
    match is_markdown {
        true => MarkupContent { kind: MarkupKind::Markdown, value: description.to_markdown() },
        false => MarkupContent { kind: MarkupKind::PlainText, value: description.to_plain_text() },
    }
}

impl Server {
    /// The file that a URI leads to now.
    pub fn identify(&self, uri: &Uri) -> FileId {
        let Some(path) = path_of(uri) else {
            return FileId::of(&Path::new(UNSAVED_FOLDER).join(uri.as_str().replace('/', "%2F")));
        };
        let file = self.workspace.identify(&path);
        self.standard_files.original_of(file.path()).unwrap_or(file)
    }

    /// The file that a request is about. The request's URI is remembered, so that the answer uses
    /// the same one. `None` for a file that is not Scheme, and for a tab whose text is not the one
    /// that is analysed.
    pub fn file(&mut self, uri: &Uri) -> Option<FileId> {
        let file = match self.tabs.at(uri) {
            Some(tab) if tab.text != self.tabs.leading(tab.file)?.text => return None,
            Some(_) => self.tabs.promote(uri)?.file,
            None => self.asked.insert((self.identify(uri), uri.clone())).0,
        };
        Some(file).filter(|&file| !is_project_file(file))
    }

    /// The URI that the client uses for the file, or else one below the client's URI for a folder
    /// above it.
    pub fn uri(&mut self, file: FileId) -> Option<Uri> {
        let asked = || self.asked.as_ref().filter(|it| it.0 == file).map(|it| &it.1);
        if let Some(uri) = self.tabs.leading(file).map(|tab| &tab.uri).or_else(asked) {
            return Some(uri.clone());
        }
        if file.standard_name().is_some() {
            return Uri::from_file_path(self.standard_files.copy_of(&self.workspace.read(file)?)?);
        }
        let path = Some(file.path()).filter(|path| path.is_absolute())?;
        let spelt = self.spellings.spell(path).or_else(|| self.tabs.spell(path));
        spelt.or_else(|| Uri::from_file_path(path))
    }

    pub fn offset(&mut self, file: FileId, position: Position) -> u32 {
        let position = source::Position { line: position.line, column: position.character };
        self.workspace.document(file).lines().offset(position, self.client_support.column_unit())
            as u32
    }

    pub fn cursor(&mut self, params: &TextDocumentPositionParams) -> Option<Cursor> {
        let file = self.file(&params.text_document.uri)?;
        Some(Cursor { file, offset: self.offset(file, params.position) })
    }

    pub fn span(&mut self, uri: &Uri, range: Range) -> Option<Span> {
        self.file(uri).map(|file| self.span_in(file, range))
    }

    pub fn span_in(&mut self, file: FileId, range: Range) -> Span {
        let (start, end) = (self.offset(file, range.start), self.offset(file, range.end));
        Span { file, start: start.min(end), end: start.max(end) }
    }

    pub fn range(&mut self, span: Span) -> Range {
        let document = self.workspace.document(span.file);
        let position = |offset: u32| {
            let position =
                document.lines().position(offset as usize, self.client_support.column_unit());
            Position::new(position.line, position.column)
        };
        Range::new(position(span.start), position(span.end))
    }

    pub fn location(&mut self, span: Span) -> Option<Location> {
        Some(Location::new(self.uri(span.file)?, self.range(span)))
    }

    pub fn locations(&mut self, spans: Vec<Span>) -> Vec<Location> {
        spans.into_iter().filter_map(|span| self.location(span)).collect()
    }

    pub fn text_edit(&mut self, edit: &Edit) -> TextEdit {
        TextEdit::new(self.range(edit.span), edit.text.clone())
    }

    /// The edits of one file must stand together.
    pub fn workspace_edit(&mut self, edits: &[Edit]) -> WorkspaceEdit {
        let files = edits.chunk_by(|a, b| a.span.file == b.span.file).filter_map(|edits| {
            let file = edits[0].span.file;
            let version = self.tabs.leading(file).map(|tab| tab.version);
            let edits: Vec<TextEdit> = edits.iter().map(|edit| self.text_edit(edit)).collect();
            Some((self.uri(file)?, version, edits))
        });
        let files: Vec<_> = files.collect();
        if !self.client_support.versioned_edits {
            let changes = files.into_iter().map(|(uri, _, edits)| (uri, edits));
            return WorkspaceEdit::new(HashMap::from_iter(changes));
        }
        let changes = files.into_iter().map(|(uri, version, edits)| TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
            edits: edits.into_iter().map(OneOf::Left).collect(),
        });
        let document_changes = Some(DocumentChanges::Edits(changes.collect()));
        WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }
    }
}

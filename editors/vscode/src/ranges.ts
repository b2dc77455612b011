// Converts between offsets into a text and the editor's positions.

import * as vscode from "vscode";

import type { Selection } from "./syntax/edit";
import type { Span } from "./syntax/lexer";

export function rangeOf(document: vscode.TextDocument, { start, end }: Span): vscode.Range {
  return new vscode.Range(document.positionAt(start), document.positionAt(end));
}

export function selectionsOf({ document, selections }: vscode.TextEditor): Selection[] {
  return selections.map(({ anchor, active }) => ({
    anchor: document.offsetAt(anchor),
    active: document.offsetAt(active),
  }));
}

export function select(editor: vscode.TextEditor, selections: Selection[]): void {
  const { document } = editor;
  editor.selections = selections.map(
    (it) => new vscode.Selection(document.positionAt(it.anchor), document.positionAt(it.active)),
  );
  editor.revealRange(new vscode.Range(editor.selection.active, editor.selection.active));
}

// Mends the closers that the editor has typed over by mistake, or has doubled.

import * as vscode from "vscode";

import { rangeOf } from "./ranges";
import { Closers } from "./syntax/closers";
import type { Edit } from "./syntax/edit";

/** The same edit, in a shape that leaves a cursor at its start in place. */
function behindCursor(edit: Edit, text: string): Edit {
  if (edit.end > edit.start) return edit;
  // An insertion would push the cursor along, so replace the next character as well.
  const next = /^(?:\r\n|[^]?)/u.exec(text.slice(edit.end, edit.end + 2))?.[0] ?? "";
  return { start: edit.start, end: edit.end + next.length, text: edit.text + next };
}

/** The editor refuses the edit if a key has come since, so that it cannot land in a wrong place. */
function correct(editor: vscode.TextEditor, { text, corrections }: Closers): Thenable<boolean> {
  const { document, selections } = editor;
  const edits = corrections.map((it) => behindCursor(it, text));
  const [first] = edits;
  const cursors = selections.map((it) => document.offsetAt(it.active));
  if (first?.start === text.length && cursors.every((it) => it === text.length)) {
    // No character follows, and only a snippet can insert behind the cursor.
    const snippet = new vscode.SnippetString().appendTabstop(0).appendText(first.text);
    const edit = new vscode.WorkspaceEdit();
    edit.set(document.uri, [vscode.SnippetTextEdit.replace(rangeOf(document, first), snippet)]);
    return vscode.workspace.applyEdit(edit);
  }
  return editor.edit(
    (builder) => {
      for (const edit of edits) builder.replace(rangeOf(document, edit), edit.text);
    },
    { undoStopBefore: false, undoStopAfter: false },
  );
}

export class Typing implements vscode.Disposable {
  private readonly closers = new WeakMap<vscode.TextDocument, Closers>();
  private pending: Promise<unknown> = Promise.resolve();
  private readonly listeners = [
    vscode.workspace.onDidOpenTextDocument((document) => {
      this.watch(document);
    }),
    vscode.workspace.onDidChangeTextDocument((change) => {
      this.follow(change);
    }),
    vscode.workspace.onWillSaveTextDocument((save) => {
      if (this.closers.get(save.document)?.corrections.length) save.waitUntil(this.pending);
    }),
  ];

  constructor() {
    for (const document of vscode.workspace.textDocuments) this.watch(document);
  }

  private watch(document: vscode.TextDocument): void {
    if (document.languageId === "stklos")
      this.closers.set(document, new Closers(document.getText()));
    else this.closers.delete(document);
  }

  private follow({ document, contentChanges, reason }: vscode.TextDocumentChangeEvent): void {
    const closers = this.closers.get(document);
    if (closers === undefined || contentChanges.length === 0) return;
    const editor = vscode.window.activeTextEditor;
    const overtype = vscode.workspace
      .getConfiguration("editor", document)
      .get("autoClosingOvertype");
    if (editor?.document !== document || reason !== undefined || overtype !== "always") {
      closers.reset(document.getText());
      return;
    }
    const edits = contentChanges.map(({ rangeOffset, rangeLength, text }) => ({
      start: rangeOffset,
      end: rangeOffset + rangeLength,
      text,
    }));
    // The selections are still those from before the change. A key replaces a selected closer.
    const wasTyped = editor.selections.every((it) => it.isEmpty);
    closers.follow(
      edits.sort((a, b) => a.start - b.start),
      wasTyped,
    );
    // A change of the line ends comes without its edits.
    if (closers.text !== document.getText()) closers.reset(document.getText());
    if (closers.corrections.length === 0) return;
    this.pending = this.pending
      .then(() => closers.corrections.length > 0 && correct(editor, closers))
      .catch(() => false); // The editor was closed.
  }

  dispose(): void {
    vscode.Disposable.from(...this.listeners).dispose();
  }
}

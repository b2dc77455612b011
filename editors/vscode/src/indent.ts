// Has the server indent lines, within the undo step of the edit that calls for it.

import * as vscode from "vscode";
import {
  DocumentOnTypeFormattingRequest,
  DocumentRangeFormattingRequest,
  type LanguageClient,
  type TextEdit,
} from "vscode-languageclient/node";

import { tokenize } from "./syntax/lexer";
import { isBalanced } from "./syntax/tree";

/** The protocol wants these. The server goes by `.editorconfig`. */
const options = { tabSize: 2, insertSpaces: true };
const SAME_UNDO_STEP = { undoStopBefore: false, undoStopAfter: false };

/** Gives false, and changes nothing, if the user has typed since the request. */
async function apply(
  client: LanguageClient,
  editor: vscode.TextEditor,
  request: Promise<TextEdit[] | null>,
): Promise<boolean> {
  const { version } = editor.document;
  const edits = (await request.catch(() => null)) ?? [];
  if (editor.document.version !== version) return false;
  return editor.edit((builder) => {
    for (const { range, newText } of edits) {
      builder.replace(client.protocol2CodeConverter.asRange(range), newText);
    }
  }, SAME_UNDO_STEP);
}

function indentLine(
  client: LanguageClient,
  editor: vscode.TextEditor,
  line: number,
): Promise<boolean> {
  const textDocument = client.code2ProtocolConverter.asTextDocumentIdentifier(editor.document);
  const request = { textDocument, options, position: { line, character: 0 }, ch: "\n" };
  return apply(client, editor, client.sendRequest(DocumentOnTypeFormattingRequest.type, request));
}

/** Indents the lines of a range after its first. */
export async function indentRange(
  client: LanguageClient,
  editor: vscode.TextEditor,
  { start, end }: vscode.Range,
): Promise<void> {
  const { document } = editor;
  if (start.line === end.line) return;
  if (isBalanced(document.getText())) {
    const textDocument = client.code2ProtocolConverter.asTextDocumentIdentifier(document);
    const range = client.code2ProtocolConverter.asRange(
      new vscode.Range(start.line + 1, 0, end.line, end.character),
    );
    const request = { textDocument, options, range };
    await apply(client, editor, client.sendRequest(DocumentRangeFormattingRequest.type, request));
    return;
  }
  // The server formats no range of an unfinished text, but it does indent a line of one.
  for (let line = start.line + 1; line <= end.line; line++) {
    if (document.lineAt(line).isEmptyOrWhitespace) continue;
    if (!(await indentLine(client, editor, line))) return;
  }
}

let lastNewLine: Promise<unknown> = Promise.resolve();

/** Enter on a line that has only its indentation leaves that behind. In a string, it is meant. */
async function trimBlankLine(editor: vscode.TextEditor, line: number): Promise<boolean> {
  const { document } = editor;
  if (line < 0) return true;
  const { range, isEmptyOrWhitespace, text } = document.lineAt(line);
  if (text === "" || !isEmptyOrWhitespace || text.includes("\f")) return true;
  const offset = document.offsetAt(range.start);
  if (tokenize(document.getText()).some((it) => it.start < offset && offset < it.end)) return true;
  return editor.edit((builder) => {
    builder.delete(range);
  }, SAME_UNDO_STEP);
}

/** VS Code gives up on indenting a new line if the next key comes first. This tries again. */
export function indentNewLine(
  client: LanguageClient,
  editor: vscode.TextEditor,
  line: number,
): void {
  const { document } = editor;
  const { lineCount } = document;
  const above = (): string => document.lineAt(Math.max(0, line - 1)).text.trim();
  const aboveAtFirst = above();
  const isStillThere = (): boolean => document.lineCount >= lineCount && above() === aboveAtFirst;
  const isLeftBlank = (): boolean =>
    document.lineAt(line).isEmptyOrWhitespace && editor.selection.active.line !== line;
  const persist = async (step: () => Promise<boolean>): Promise<void> => {
    while (isStillThere()) {
      const { version } = document;
      if ((await step()) || document.version === version) return;
    }
  };
  const indent = async (): Promise<void> => {
    await persist(async () => isLeftBlank() || indentLine(client, editor, line));
    await persist(() => trimBlankLine(editor, line - 1));
  };
  // Each line is indented from those above it, so they take turns. A closed editor throws.
  lastNewLine = lastNewLine.then(indent).catch(() => undefined);
}

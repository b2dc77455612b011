// Finds the top-level form at the cursor, with the server's selection ranges.

import * as vscode from "vscode";
import { type LanguageClient, SelectionRangeRequest } from "vscode-languageclient/node";

/** The text of the form that holds the cursor, or else of the one before it. */
export async function topLevelForm(
  client: LanguageClient,
  { document, selection }: vscode.TextEditor,
): Promise<string | undefined> {
  const text = document.getText();
  let offset = document.offsetAt(selection.active);
  if (!/\S/.test(text.charAt(offset))) offset = text.slice(0, offset).trimEnd().length;
  const toProtocol = client.code2ProtocolConverter;
  const answer = await client.sendRequest(SelectionRangeRequest.type, {
    textDocument: toProtocol.asTextDocumentIdentifier(document),
    positions: [offset, text.length].map((it) => toProtocol.asPosition(document.positionAt(it))),
  });
  const [atCursor, atEnd] = answer ?? [];
  // Each chain of ranges ends with the whole text, which a form that fills the text shares.
  if (/\S$/.test(text) && atEnd?.parent === undefined) return text;
  let form = atCursor;
  while (form?.parent?.parent !== undefined) form = form.parent;
  if (form?.parent === undefined) return undefined;
  return document.getText(client.protocol2CodeConverter.asRange(form.range));
}

// The commands that move, select and edit by form.

import * as vscode from "vscode";

import { indentRange } from "./indent";
import { rangeOf, select, selectionsOf } from "./ranges";
import type { Server } from "./server";
import { type Selection, cursorAt, difference } from "./syntax/edit";
import { MOTIONS, expandSelection } from "./syntax/motion";
import { OPERATIONS, type Operation, restructure } from "./syntax/structure";
import { type Form, parse } from "./syntax/tree";

type Action = (editor: vscode.TextEditor) => void | Promise<void>;

function moving(move: (root: Form, selection: Selection) => Selection): Action {
  return (editor) => {
    const root = parse(editor.document.getText());
    select(
      editor,
      selectionsOf(editor).map((it) => move(root, it)),
    );
  };
}

function editing(operation: Operation, server: Server): Action {
  return async (editor) => {
    const { document } = editor;
    const text = document.getText();
    const outcome = restructure(operation, text, selectionsOf(editor));
    if (outcome.text === text) return;
    const edit = difference(text, outcome.text);
    const isDone = await editor.edit(
      (builder) => {
        builder.replace(rangeOf(document, edit), edit.text);
      },
      { undoStopBefore: true, undoStopAfter: false },
    );
    if (!isDone || document.getText() !== outcome.text) return;
    select(editor, outcome.selections);
    const client = server.ifRunning();
    if (client === undefined) return;
    const ranges = outcome.disturbed.map((it) => rangeOf(document, it));
    for (const range of ranges.sort((a, b) => a.start.compareTo(b.start))) {
      await indentRange(client, editor, range);
    }
  };
}

/** By their names after "stklos.". */
export function structuralCommands(server: Server): Record<string, () => Promise<void>> {
  const actions: Record<string, Action> = { expandSelection: moving(expandSelection) };
  for (const [name, motion] of Object.entries(MOTIONS)) {
    actions[`${name}Form`] = moving((root, { active }) =>
      cursorAt(motion(root, active, false) ?? active),
    );
    actions[`${name}FormSelect`] = moving((root, { anchor, active }) => ({
      anchor,
      active: motion(root, active, true) ?? active,
    }));
  }
  for (const [name, operation] of Object.entries(OPERATIONS))
    actions[name] = editing(operation, server);
  // A key that repeats has to find the text as the last press has left it.
  let last = Promise.resolve();
  const inTurn = (action: Action) => (): Promise<void> => {
    const editor = vscode.window.activeTextEditor;
    last = last.catch(() => undefined).then(() => editor && action(editor));
    return last;
  };
  return Object.fromEntries(Object.entries(actions).map(([name, it]) => [name, inTurn(it)]));
}

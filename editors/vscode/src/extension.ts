// The extension's entry point, which joins the commands to the server, the REPL and the tasks.

import * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

import { topLevelForm } from "./forms";
import { indentNewLine } from "./indent";
import { INSTALL_PACKAGE, install } from "./install";
import { showingRefusal } from "./notices";
import { TaskProblems } from "./problems";
import { Repl } from "./repl";
import { Server } from "./server";
import { structuralCommands } from "./structural";
import { runFile, taskProvider } from "./tasks";
import { requireTrust } from "./toolchain";
import { Typing } from "./typing";
import { Views, isViewCommand } from "./views";

const SERVER_SETTINGS = ["stklos.server", "stklos.prependLoadPath", "stklos.appendLoadPath"];

let activeServer: Server | undefined;

/** Steps in between the editor and the server. */
function middleware(views: Views): Middleware {
  return {
    async executeCommand(command, args: object[], next): Promise<unknown> {
      if (command === INSTALL_PACKAGE) {
        const client = requireTrust() ? await activeServer?.running() : undefined;
        return client && install(client, args);
      }
      if (!isViewCommand(command)) return next(command, args);
      await views.show(command, await next(command, [{ ...args[0], show: false }]));
      return undefined;
    },
    provideDocumentFormattingEdits: (document, options, token, next) =>
      showingRefusal(next(document, options, token)),
    provideDocumentRangeFormattingEdits: (document, range, options, token, next) =>
      showingRefusal(next(document, range, options, token)),
    provideOnTypeFormattingEdits(document, position, key, options, token, next) {
      const [client, editor] = [activeServer?.ifRunning(), vscode.window.activeTextEditor];
      if (key !== "\n" || client === undefined || editor?.document !== document) {
        return next(document, position, key, options, token);
      }
      indentNewLine(client, editor, position.line);
      return [];
    },
    workspace: {
      // The server has the load path as flags, in which `~` and variables have been expanded.
      configuration: ({ items }) => items.map(() => ({})),
    },
  };
}

function inEditor(action: (editor: vscode.TextEditor) => unknown): () => unknown {
  return () => vscode.window.activeTextEditor && action(vscode.window.activeTextEditor);
}

function commands(server: Server, repl: Repl, views: Views): Record<string, () => unknown> {
  const sendForm = async (editor: vscode.TextEditor): Promise<void> => {
    const client = await server.running();
    if (client === undefined) return;
    const form = await topLevelForm(client, editor);
    if (form === undefined) void vscode.window.showInformationMessage("There is no form here.");
    else repl.send(form);
  };
  return {
    ...structuralCommands(server),
    runFile: inEditor((editor) => runFile(editor.document)),
    openRepl: () => void repl.open(true),
    sendForm: inEditor(sendForm),
    sendSelection: inEditor(async (editor) => {
      if (editor.selection.isEmpty) await sendForm(editor);
      else repl.send(editor.document.getText(editor.selection));
    }),
    viewExpansion: inEditor((it) => views.showAtCursor(server, "stklos.expandMacro", it)),
    viewFullExpansion: inEditor((it) => views.showAtCursor(server, "stklos.expandMacroFully", it)),
    viewBytecode: inEditor((it) => views.showAtCursor(server, "stklos.showBytecode", it)),
    restartServer: () => server.restart(),
    showLog: () => {
      server.log.show(true);
    },
  };
}

export function activate(context: vscode.ExtensionContext): void {
  const [views, repl] = [new Views(), new Repl()];
  const server = new Server(middleware(views));
  activeServer = server;
  context.subscriptions.push(
    views,
    repl,
    new Typing(),
    new TaskProblems(),
    ...Object.entries(commands(server, repl, views)).map(([name, action]) =>
      vscode.commands.registerCommand(`stklos.${name}`, action),
    ),
    vscode.tasks.registerTaskProvider("stklos", taskProvider),
    // Granting trust is such a change too, if the workspace has any of these settings.
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (SERVER_SETTINGS.some((it) => change.affectsConfiguration(it))) void server.restart();
    }),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await activeServer?.shutDown();
}

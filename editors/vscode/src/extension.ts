// The extension's entry point, which joins the commands to the server, the REPL and the tasks.

import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

import { debugging } from "./debugging";
import { indentNewLine } from "./indent";
import { INSTALL_PACKAGE, install } from "./install";
import { Live } from "./live/commands";
import { showingRefusal } from "./notices";
import { TaskProblems } from "./problems";
import { addToTerminals } from "./programs";
import { Server } from "./server";
import { structuralCommands } from "./structural";
import { runFile, taskProvider } from "./tasks";
import { testingView } from "./testing/view";
import { MANIFEST, requireTrust } from "./toolchain";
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
      configuration: ({ items }) =>
        items.map(() => ({
          typeHints: vscode.workspace.getConfiguration("stklos").get<boolean>("typeHints"),
        })),
    },
  };
}

function inEditor(action: (editor: vscode.TextEditor) => unknown): () => unknown {
  return () => vscode.window.activeTextEditor && action(vscode.window.activeTextEditor);
}

function commands(server: Server, live: Live, views: Views): Record<string, () => unknown> {
  const evaluating = Object.entries(live.editorCommands());
  return {
    ...structuralCommands(server),
    runFile: inEditor((editor) => runFile(editor.document)),
    ...live.commands(),
    ...Object.fromEntries(evaluating.map(([name, action]) => [name, inEditor(action)])),
    viewExpansion: inEditor((it) => views.showAtCursor(server, "stklos.expandMacro", it)),
    viewFullExpansion: inEditor((it) => views.showAtCursor(server, "stklos.expandMacroFully", it)),
    viewBytecode: inEditor((it) => views.showAtCursor(server, "stklos.showBytecode", it)),
    toggleTypeHints: () => {
      const settings = vscode.workspace.getConfiguration("stklos");
      const inWorkspace = settings.inspect("typeHints")?.workspaceValue !== undefined;
      return settings.update("typeHints", settings.get("typeHints") !== true, !inWorkspace);
    },
    showLog: () => {
      server.log.show(true);
    },
  };
}

function hasStklosCode(): boolean {
  const { textDocuments, workspaceFolders = [] } = vscode.workspace;
  return (
    textDocuments.some((it) => it.languageId === "stklos") ||
    workspaceFolders.some((it) => fs.existsSync(path.join(it.uri.fsPath, MANIFEST)))
  );
}

/**
 * This runs in every window, so that a terminal has `stklos-pkg new` before there is a project. The
 * server and whatever watches files wait until the window has a use for them.
 */
export function activate(context: vscode.ExtensionContext): void {
  const [views, live] = [new Views(), new Live()];
  const server = new Server(middleware(views));
  activeServer = server;
  let isAwake = false;
  const restart = (): Promise<void> => {
    if (!isAwake) context.subscriptions.push(new Typing(), new TaskProblems(), testingView());
    isAwake = true;
    addToTerminals(context.environmentVariableCollection);
    return server.restart();
  };
  const wake = (): void => {
    if (!isAwake) void restart();
  };
  const wakeIfNeeded = (): void => {
    if (!isAwake && hasStklosCode()) wake();
  };
  const actions = { ...commands(server, live, views), restartServer: restart };
  context.subscriptions.push(
    views,
    live,
    debugging(),
    ...Object.entries(actions).map(([name, action]) =>
      vscode.commands.registerCommand(`stklos.${name}`, action),
    ),
    vscode.tasks.registerTaskProvider("stklos", taskProvider(wake)),
    vscode.workspace.onDidOpenTextDocument(wakeIfNeeded),
    vscode.workspace.onDidChangeWorkspaceFolders(wakeIfNeeded),
    // Granting trust is such a change too, if the workspace has any of these settings.
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (!SERVER_SETTINGS.some((it) => change.affectsConfiguration(it))) return;
      if (isAwake) void restart();
      else addToTerminals(context.environmentVariableCollection);
    }),
  );
  addToTerminals(context.environmentVariableCollection);
  wakeIfNeeded();
}

export async function deactivate(): Promise<void> {
  await activeServer?.shutDown();
}

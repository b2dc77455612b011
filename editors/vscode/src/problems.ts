// Takes over the problems that tasks find. VS Code would list them beside the server's, and keep
// them until the next run.

import * as fs from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import * as vscode from "vscode";

/** As in the problem matchers of package.json. */
const [MATCHERS_OWNER, MATCHERS_SOURCE] = ["stklos-task", "stklos task"];
/** VS Code hands on a task's problems in batches, the last of them after the task has ended. */
const QUIET_MILLISECONDS = 300;

const isFromTask = (problem: vscode.Diagnostic): boolean => problem.source === MATCHERS_SOURCE;

/** Any question will do. Extensions run in another process, which goes on while the window is busy. */
const askWindow = (): Thenable<unknown> => vscode.commands.getCommands(true);

function isOurs({ definition, problemMatchers }: vscode.Task): boolean {
  return definition.type === "stklos" || problemMatchers.some((it) => /^\$?stklos/.test(it));
}

/** A run words a fault in its own way, and blames the call where the server blames a part of it. */
function repeats(problem: vscode.Diagnostic, servers: vscode.Diagnostic): boolean {
  const unbound = /^unbound variable: (.*)/.exec(problem.message)?.[1];
  if (unbound !== undefined && servers.message.startsWith(`\`${unbound}\` is not defined`))
    return true;
  return (
    problem.range.start.line === servers.range.start.line &&
    (servers.severity === vscode.DiagnosticSeverity.Error ||
      servers.message.startsWith(problem.message))
  );
}

export class TaskProblems implements vscode.Disposable {
  private readonly kept = vscode.languages.createDiagnosticCollection("stklos-run");
  /** The editor's API goes on listing the matchers' problems for a while after they are cleared. */
  private readonly seen = new WeakSet<vscode.Diagnostic>();
  /** The files that have been edited since the last task started. */
  private readonly edited = new Set<string>();
  private startedAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly watcher = vscode.workspace.createFileSystemWatcher("**/*", true);
  private readonly listeners = [
    vscode.tasks.onDidStartTask(({ execution }) => {
      if (!isOurs(execution.task)) return;
      this.startedAt = Date.now();
      this.edited.clear();
      this.kept.clear();
    }),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length === 0) return;
      this.edited.add(document.uri.toString());
      if (this.kept.has(document.uri)) this.kept.delete(document.uri);
    }),
    ...[
      vscode.tasks.onDidEndTask,
      vscode.languages.onDidChangeDiagnostics,
      this.watcher.onDidChange,
      this.watcher.onDidDelete,
    ].map((event) =>
      event(() => {
        clearTimeout(this.timer);
        this.timer = setTimeout(() => void this.reviewOnceDelivered(), QUIET_MILLISECONDS);
      }),
    ),
  ];

  private isUnchanged(uri: vscode.Uri): boolean {
    const file = fs.statSync(uri.fsPath, { throwIfNoEntry: false });
    return !this.edited.has(uri.toString()) && file !== undefined && file.mtimeMs <= this.startedAt;
  }

  private isNew(problem: vscode.Diagnostic): boolean {
    return isFromTask(problem) && !this.seen.has(problem);
  }

  /**
   * A review clears the matchers' problems, so it would lose a batch that is still to come. A window
   * that is busy sends that one late, so silence counts only between two answers from the window.
   */
  private async reviewOnceDelivered(): Promise<void> {
    const { timer } = this;
    if (vscode.languages.getDiagnostics().some(([, all]) => all.some((it) => this.isNew(it)))) {
      await askWindow();
      await pause(QUIET_MILLISECONDS);
      await askWindow();
    }
    // If something has happened meanwhile, a later timer does the review.
    if (this.timer === timer) this.review();
  }

  private review(): void {
    if (vscode.tasks.taskExecutions.some((it) => isOurs(it.task))) return;
    let hasAdopted = false;
    for (const [uri, all] of vscode.languages.getDiagnostics()) {
      const kept = this.kept.get(uri) ?? [];
      const found = all.filter((it) => this.isNew(it));
      if (kept.length + found.length === 0) continue;
      for (const problem of found) this.seen.add(problem);
      hasAdopted ||= found.length > 0;
      const servers = all.filter((it) => !isFromTask(it));
      // A batch has all of the file's problems so far.
      const current = this.isUnchanged(uri) ? (found.length > 0 ? found : kept) : [];
      const wanted = current.filter((it) => !servers.some((other) => repeats(it, other)));
      if (found.length > 0 || wanted.length < kept.length) this.kept.set(uri, wanted);
    }
    // A collection shares the problems of the matchers that have its name as their owner.
    if (hasAdopted) vscode.languages.createDiagnosticCollection(MATCHERS_OWNER).dispose();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    vscode.Disposable.from(this.kept, this.watcher, ...this.listeners).dispose();
  }
}

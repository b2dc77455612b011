// Takes over the problems that tasks find. VS Code would list them beside the server's, and keep
// them until the next run.

import * as fs from "node:fs";
import * as vscode from "vscode";

/** As in the problem matchers of package.json. */
const [MATCHERS_OWNER, MATCHERS_SOURCE] = ["stklos-task", "stklos task"];
/** VS Code hands on a task's problems in batches, the last of them after the task has ended. */
const QUIET_MILLISECONDS = 300;

const isFromTask = (problem: vscode.Diagnostic): boolean => problem.source === MATCHERS_SOURCE;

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
        this.timer = setTimeout(() => {
          this.review();
        }, QUIET_MILLISECONDS);
      }),
    ),
  ];

  private isUnchanged(uri: vscode.Uri): boolean {
    const file = fs.statSync(uri.fsPath, { throwIfNoEntry: false });
    return !this.edited.has(uri.toString()) && file !== undefined && file.mtimeMs <= this.startedAt;
  }

  private review(): void {
    if (vscode.tasks.taskExecutions.some((it) => isOurs(it.task))) return;
    let hasAdopted = false;
    for (const [uri, all] of vscode.languages.getDiagnostics()) {
      const kept = this.kept.get(uri) ?? [];
      const found = all.filter((it) => isFromTask(it) && !this.seen.has(it));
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
    vscode.Disposable.from(this.kept, this.watcher, ...this.listeners).dispose();
  }
}

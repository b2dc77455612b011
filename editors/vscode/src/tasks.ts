// Tasks, and running a file. Each is a process with arguments, and never a shell's command line.

import * as path from "node:path";
import * as vscode from "vscode";

import { findProjects } from "./projects";
import { findProgram, requireProgram } from "./programs";
import { folderOf, loadPathArguments, requireTrust } from "./toolchain";

interface Definition extends vscode.TaskDefinition {
  command: string;
  args?: string[];
  /** Relative to the workspace folder. */
  project?: string;
  /** What `run` runs in place of the project's program. */
  file?: string;
}

const GROUPS: Partial<Record<string, vscode.TaskGroup>> = {
  build: vscode.TaskGroup.Build,
  check: vscode.TaskGroup.Build,
  test: vscode.TaskGroup.Test,
};

/**
 * Programs print paths relative to their folder, which the matcher has to know or search for. Full
 * paths have a matcher of their own: one that asks the disk may still wait when a quick task ends.
 */
function matchersFor(cwd: string, folder: vscode.WorkspaceFolder | undefined): string[] {
  if (folder === undefined) return ["$stklos-absolute"];
  return [cwd === folder.uri.fsPath ? "$stklos" : "$stklos-nested", "$stklos-absolute"];
}

/** VS Code expands `${...}` in a task's arguments, and has no way to escape it. */
function holdsVariable(file: string): boolean {
  return /\$\{.*\}/s.test(file);
}

function fileTask(
  definition: Definition,
  file: vscode.Uri,
  folder: vscode.WorkspaceFolder | undefined,
): vscode.Task {
  const cwd = folderOf(file) ?? path.dirname(file.fsPath);
  const args = [...loadPathArguments(), "-f", file.fsPath, ...(definition.args ?? [])];
  const task = new vscode.Task(
    definition,
    folder ?? vscode.TaskScope.Workspace,
    `run ${path.basename(file.fsPath)}`,
    "stklos",
    new vscode.ProcessExecution(findProgram("stklos") ?? "stklos", args, { cwd }),
    matchersFor(cwd, folder),
  );
  // The program may ask for input.
  task.presentationOptions = { clear: true, focus: true };
  return task;
}

function taskOf(definition: Definition, folder: vscode.WorkspaceFolder): vscode.Task {
  const { command, args = [], project, file } = definition;
  if (command === "run" && file !== undefined) {
    return fileTask(definition, vscode.Uri.file(path.resolve(folder.uri.fsPath, file)), folder);
  }
  const program = command === "check" ? "stklos-lsp" : "stklos-pkg";
  const options = command === "check" ? loadPathArguments() : [];
  const cwd = path.resolve(folder.uri.fsPath, project ?? "");
  const execution = new vscode.ProcessExecution(
    findProgram(program) ?? program,
    [command, ...options, ...args],
    { cwd },
  );
  const name = project === undefined ? command : `${command} ${project}`;
  const matchers = matchersFor(cwd, folder);
  const task = new vscode.Task(definition, folder, name, "stklos", execution, matchers);
  task.group = GROUPS[command];
  task.detail = [program, command, ...args].join(" ");
  task.presentationOptions = { clear: true, focus: command === "run" };
  return task;
}

async function tasksOf(folder: vscode.WorkspaceFolder): Promise<vscode.Task[]> {
  const projects = (await findProjects(folder)).map((it) => path.relative(folder.uri.fsPath, it));
  const definitions: Definition[] = [{ type: "stklos", command: "check" }];
  for (const project of projects.filter((it) => !holdsVariable(it)).sort()) {
    for (const command of ["build", "test", "run"]) {
      definitions.push({ type: "stklos", command, ...(project ? { project } : {}) });
    }
  }
  return definitions.map((definition) => taskOf(definition, folder));
}

/** `onUse` is called before any task can start. */
export const taskProvider = (onUse: () => void): vscode.TaskProvider => ({
  async provideTasks() {
    onUse();
    if (!vscode.workspace.isTrusted) return [];
    return (await Promise.all((vscode.workspace.workspaceFolders ?? []).map(tasksOf))).flat();
  },
  resolveTask({ definition, scope }) {
    onUse();
    if (typeof scope !== "object" || typeof definition.command !== "string") return undefined;
    return taskOf(definition as Definition, scope);
  },
});

export async function runFile(document: vscode.TextDocument): Promise<void> {
  if (!requireTrust() || requireProgram("stklos") === undefined) return;
  const uri = document.isDirty ? await vscode.workspace.save(document.uri) : document.uri;
  if (uri?.scheme !== "file") return;
  if (holdsVariable(uri.fsPath)) {
    void vscode.window.showErrorMessage("VS Code cannot run a file with ${...} in its path.");
    return;
  }
  const definition = { type: "stklos", command: "run", file: uri.fsPath };
  await vscode.tasks.executeTask(
    fileTask(definition, uri, vscode.workspace.getWorkspaceFolder(uri)),
  );
}

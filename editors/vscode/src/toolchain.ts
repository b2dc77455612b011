// What all of the toolchain's programs are run with: a load path, a folder, and the user's trust.

import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";

export const MANIFEST = "stklos.toml";
/** Matches a path in a package that `stklos-pkg vendor` has copied. */
export const VENDORED = /[/\\]vendor[/\\][^/\\]+-[0-9a-f]{24}([/\\]|$)/;

/** The full path that a setting names. */
export function resolveSetting(setting: string): string {
  const base = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? os.homedir();
  const expanded = setting
    .replace(/^(~(?=$|[/\\])|\$\{userHome\})/, () => os.homedir())
    .replace("${workspaceFolder}", () => base);
  return path.resolve(base, expanded);
}

/** The `-I` and `-A` options that the settings ask for. */
export function loadPathArguments(): string[] {
  const settings = vscode.workspace.getConfiguration("stklos");
  const options = (flag: string, key: string): string[] =>
    settings.get<string[]>(key, []).flatMap((folder) => [flag, resolveSetting(folder)]);
  return [...options("-I", "prependLoadPath"), ...options("-A", "appendLoadPath")];
}

/** The folder to run a document's code in: its project, its workspace folder, or its own. */
export function folderOf(uri: vscode.Uri | undefined): string | undefined {
  if (uri?.scheme !== "file") return vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
  const own = path.dirname(uri.fsPath);
  for (let folder = own; folder !== path.dirname(folder); folder = path.dirname(folder)) {
    if (fs.existsSync(path.join(folder, MANIFEST)) && !VENDORED.test(folder)) return folder;
  }
  return vscode.workspace.getWorkspaceFolder(uri)?.uri.fsPath ?? own;
}

/** Whether the workspace's code may run. If not, says why. */
export function requireTrust(): boolean {
  if (!vscode.workspace.isTrusted) {
    void vscode.window.showWarningMessage("Trust this workspace to run or install STklos code.");
  }
  return vscode.workspace.isTrusted;
}

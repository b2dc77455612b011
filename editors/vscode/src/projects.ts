// The projects in the editor's folders, and the workspaces that they make up.

import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";

import { findProgram } from "./programs";
import { MANIFEST, VENDORED } from "./toolchain";

/** The folders that have a manifest of the user's own, outer ones first. */
export async function findProjects(within?: vscode.WorkspaceFolder): Promise<string[]> {
  const pattern = `**/${MANIFEST}`;
  const manifests = await vscode.workspace.findFiles(
    within ? new vscode.RelativePattern(within, pattern) : pattern,
    "**/{.stklos,node_modules,target}/**",
  );
  const own = manifests.filter((it) => !VENDORED.test(it.path));
  return own.map((it) => path.dirname(it.fsPath)).sort();
}

function mayBeInWorkspace(folder: string): boolean {
  const manifest = path.join(folder, MANIFEST);
  if (fs.existsSync(manifest) && fs.readFileSync(manifest).includes("workspace")) return true;
  return folder !== path.dirname(folder) && mayBeInWorkspace(path.dirname(folder));
}

/**
 * The root of the workspace that the project in `folder` belongs to, and then its other members.
 * A project on its own, or in a workspace whose manifests are faulty, gives only itself.
 */
export function workspaceOf(folder: string): [string, ...string[]] {
  const program = vscode.workspace.isTrusted ? findProgram("stklos-pkg") : undefined;
  try {
    if (program === undefined || !mayBeInWorkspace(folder)) return [folder];
    const options = { cwd: folder, encoding: "utf8", stdio: "pipe" } as const;
    const lines = execFileSync(program, ["members"], options).split("\n").slice(0, -1);
    const [root = folder, ...members] = lines.map((line) => path.resolve(folder, line));
    return [root, ...members];
  } catch {
    return [folder];
  }
}

// Debugging: starts `stklos --dap`, and fills in what a launch configuration leaves out.

import * as path from "node:path";
import * as vscode from "vscode";

import { pathVariable, requireProgram } from "./programs";
import { folderOf, loadPathArguments, requireTrust } from "./toolchain";

const TYPE = "stklos";
/** What may stand in a name. VS Code would otherwise evaluate `b` on hovering over `a-b`. */
const NAME = /[^\s()[\]"'`,;|]+/;

const configurations: vscode.DebugConfigurationProvider = {
  // With no launch.json, the configuration is empty.
  resolveDebugConfiguration(_folder, given: Partial<vscode.DebugConfiguration>) {
    const defaults = { type: TYPE, request: "launch", name: "Debug file", program: "${file}" };
    return requireTrust() ? { ...defaults, ...given } : undefined;
  },
  resolveDebugConfigurationWithSubstitutedVariables(folder, given) {
    if (requireProgram("stklos") === undefined) return undefined;
    const program: unknown = given.program;
    const isFullPath = typeof program === "string" && path.isAbsolute(program);
    return { cwd: isFullPath ? folderOf(vscode.Uri.file(program)) : folder?.uri.fsPath, ...given };
  },
};

const adapters: vscode.DebugAdapterDescriptorFactory = {
  createDebugAdapterDescriptor({ workspaceFolder }) {
    const stklos = requireProgram("stklos");
    if (stklos === undefined) return undefined;
    const options = { cwd: workspaceFolder?.uri.fsPath, env: pathVariable() };
    return new vscode.DebugAdapterExecutable(stklos, [...loadPathArguments(), "--dap"], options);
  },
};

const names: vscode.EvaluatableExpressionProvider = {
  provideEvaluatableExpression(document, position) {
    const range = document.getWordRangeAtPosition(position, NAME);
    return range && new vscode.EvaluatableExpression(range);
  },
};

export function debugging(): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.debug.registerDebugConfigurationProvider(TYPE, configurations),
    vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, adapters),
    vscode.languages.registerEvaluatableExpressionProvider("stklos", names),
  );
}

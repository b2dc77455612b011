// Finds the toolchain's programs: where the setting says, in the extension, or on PATH.

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";

import { resolveSetting } from "./toolchain";

const PROGRAMS = ["stklos", "stklos-lsp", "stklos-pkg"] as const;
export type Program = (typeof PROGRAMS)[number];

const INSTALL_COMMAND = "cargo install --locked --path .";
const SERVER_SETTING = "stklos.server.path";
/** Only the package for one platform has this folder. */
const BUNDLED = path.join(__dirname, "bin");

let bundledProgramsRun = false;

const withSuffix = (name: string): string =>
  process.platform === "win32" && path.extname(name) === "" ? `${name}.exe` : name;

function configuredServer(): string {
  return vscode.workspace.getConfiguration().get(SERVER_SETTING, "").trim();
}

function isExecutable(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

/** A relative entry is left out, since it would let a workspace supply a program. */
const pathFolders = (): string[] =>
  (process.env.PATH ?? "").split(path.delimiter).filter((it) => path.isAbsolute(it));

/** A marketplace picks a package by the processor, even where the C library is too old for it. */
function bundledFolders(): string[] {
  const server = path.join(BUNDLED, withSuffix("stklos-lsp"));
  bundledProgramsRun ||= fs.existsSync(server) && spawnSync(server, ["--version"]).status === 0;
  return bundledProgramsRun ? [BUNDLED] : [];
}

/** The extension's own programs match its version, so they come first unless the user has chosen. */
function searchedFolders(): string[] {
  const cargoHome = path.resolve(os.homedir(), process.env.CARGO_HOME ?? ".cargo");
  const installed = [...pathFolders(), path.join(cargoHome, "bin")];
  return configuredServer()
    ? [...installed, ...bundledFolders()]
    : [...bundledFolders(), ...installed];
}

const search = (name: string, folders: string[]): string | undefined =>
  folders.map((it) => path.join(it, withSuffix(name))).find(isExecutable);

/** Where the server should be. A setting without a folder is a name to search for. */
function serverFile(): string | undefined {
  const name = configuredServer() || "stklos-lsp";
  return path.basename(name) === name
    ? search(name, searchedFolders())
    : withSuffix(resolveSetting(name));
}

export function findProgram(program: Program): string | undefined {
  const server = serverFile();
  if (program === "stklos-lsp") return server && isExecutable(server) ? server : undefined;
  // The original STklos has programs of the same names, and no server beside them.
  const beside = server === undefined ? [] : [path.dirname(server)];
  return search(program, [...beside, ...searchedFolders()]);
}

/** As `findProgram`, but tells the user how to install a program that is missing. */
export function requireProgram(program: Program): string | undefined {
  const found = findProgram(program);
  if (found === undefined) void explainMissing(program);
  return found;
}

function causeOfMissing(program: Program): string {
  // The setting's value is left out, since a notification would make links of parts of it.
  if (program === "stklos-lsp" && configuredServer()) {
    return `The setting ${SERVER_SETTING} does not name a program.`;
  }
  const missing = `${program} was not found on PATH or in Cargo's bin folder`;
  return fs.existsSync(BUNDLED)
    ? `${missing}, and the extension's own copy does not run on this system.`
    : `${missing}.`;
}

async function explainMissing(program: Program): Promise<void> {
  const [copy, settings] = ["Copy Command", "Open Settings"];
  const choice = await vscode.window.showErrorMessage(
    `${causeOfMissing(program)} To install it, run "${INSTALL_COMMAND}" in a checkout of the ` +
      'STklos toolchain, then "STklos: Restart Server".',
    copy,
    settings,
  );
  if (choice === copy) await vscode.env.clipboard.writeText(INSTALL_COMMAND);
  if (choice === settings) {
    await vscode.commands.executeCommand("workbench.action.openSettings", SERVER_SETTING);
  }
}

/** The programs' folders that PATH lacks. They go at its end, to hide no command of the user's. */
function pathSuffix(): string {
  const folders = PROGRAMS.flatMap((it) => findProgram(it) ?? []).map((it) => path.dirname(it));
  const lacking = [...new Set(folders)].filter((it) => !pathFolders().includes(it));
  return lacking.map((it) => path.delimiter + it).join("");
}

/** The PATH for a process that runs the user's code, which may start the programs by name. */
export const pathVariable = (): { PATH: string } => ({
  PATH: (process.env.PATH ?? "") + pathSuffix(),
});

/** Has the terminals and the tasks that start from now on find the programs. */
export function addToTerminals(variables: vscode.EnvironmentVariableCollection): void {
  const suffix = pathSuffix();
  variables.description = "Puts the STklos programs on PATH";
  // A shell's start-up files may set PATH afresh, and shell integration runs after them.
  const options = { applyAtProcessCreation: true, applyAtShellIntegration: true };
  if (suffix) variables.append("PATH", suffix, options);
  else variables.delete("PATH");
}

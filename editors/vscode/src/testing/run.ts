// Running the tests that are asked for, and showing their results.

import * as path from "node:path";
import * as vscode from "vscode";

import { requireProgram } from "../programs";
import { requireTrust } from "../toolchain";
import { addCoverage } from "./coverage";
import { type FileResults, type Result, pkgTest } from "./pkg";
import { type TestTree, childrenOf, withDescendants } from "./tree";

const isFailure = ({ status }: Result): boolean =>
  status === "failed" || status === "unexpected-pass";

/** The largest parts of `item` that hold nothing excluded. */
function without(item: vscode.TestItem, excluded: readonly vscode.TestItem[]): vscode.TestItem[] {
  if (excluded.includes(item)) return [];
  if (!withDescendants(item).some((it) => excluded.includes(it))) return [item];
  return childrenOf(item.children).flatMap((child) => without(child, excluded));
}

/** A test that only a run has found has no place, and is run with its group. */
function filterFor(item: vscode.TestItem): string {
  const [file, start] = [item.uri?.fsPath ?? "", item.range?.start];
  if (start) return [file, start.line + 1, start.character + 1].join(":");
  return item.parent ? filterFor(item.parent) : file;
}

function messageOf(result: Result, project: string): vscode.TestMessage {
  const { message = "", expected, actual, file, line, column } = result;
  const shown =
    expected === undefined || actual === undefined || expected === actual
      ? new vscode.TestMessage(message)
      : vscode.TestMessage.diff(summaryOf(expected, actual), expected, actual);
  const position = new vscode.Position(line - 1, column - 1);
  shown.location = new vscode.Location(vscode.Uri.file(path.resolve(project, file)), position);
  return shown;
}

/** The editor shows a message's first line beside the test. */
function summaryOf(expected: string, actual: string): string {
  const summary = `expected ${expected}, got ${actual}`;
  return summary.includes("\n") ? "The result differs from what was expected" : summary;
}

function showFile(run: vscode.TestRun, tree: TestTree, project: string, ran: FileResults): void {
  const file = tree.controller.items.get(vscode.Uri.file(path.join(project, ran.file)).toString());
  if (file === undefined) return;
  const output = ran.stdout + ran.stderr;
  if (output) run.appendOutput(output.replace(/\r?\n|(?<!\n)$/g, "\r\n"), undefined, file);
  const byPlace = new Map(
    withDescendants(file)
      .map((it) => [filterFor(it), it] as const)
      .reverse(),
  );
  // A test in a loop has several results.
  const results = new Map<vscode.TestItem, Result[]>();
  for (const result of ran.tests) {
    const place = [path.resolve(project, result.file), result.line, result.column].join(":");
    const isFiles = result.name === ran.file && result.groups.length === 0;
    const item = isFiles ? file : (byPlace.get(place) ?? tree.addFound(file, result));
    const own = results.get(item) ?? [];
    own.push(result);
    results.set(item, own);
  }
  for (const [item, own] of results) {
    const milliseconds = 1000 * own.reduce((sum, result) => sum + result.seconds, 0);
    const messages = own.filter(isFailure).map((result) => messageOf(result, project));
    if (messages.length > 0) run.failed(item, messages, milliseconds);
    else if (own.every((result) => result.status === "skipped")) run.skipped(item);
    else run.passed(item, milliseconds);
  }
}

export async function runTests(
  tree: TestTree,
  request: vscode.TestRunRequest,
  token: vscode.CancellationToken,
): Promise<void> {
  const program = requireTrust() ? requireProgram("stklos-pkg") : undefined;
  if (program === undefined) return;
  const run = tree.controller.createTestRun(request);
  try {
    // The files have just been saved, which may have moved their tests.
    await tree.refresh();
    const asked = request.include ?? childrenOf(tree.controller.items);
    const items = asked.flatMap((item) => without(item, request.exclude ?? []));
    const covers = request.profile?.kind === vscode.TestRunProfileKind.Coverage;
    for (const project of new Set(items.map((item) => tree.projectOf(item)))) {
      if (project === undefined || token.isCancellationRequested) continue;
      const own = items.filter((item) => tree.projectOf(item) === project);
      for (const item of own.flatMap(withDescendants)) {
        if (item.children.size === 0) run.started(item);
      }
      const args = [...(covers ? ["--coverage"] : []), "--", ...own.map(filterFor)];
      const answer = await pkgTest<{ files: FileResults[] }>(program, project, args, token);
      if (answer.document) {
        for (const file of answer.document.files) showFile(run, tree, project, file);
        if (covers) await addCoverage(run, project);
      } else if (!run.token.isCancellationRequested) {
        for (const item of own) run.errored(item, new vscode.TestMessage(answer.complaint));
      }
    }
  } finally {
    run.end();
  }
}

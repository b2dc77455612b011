// The tree of the Testing view: files, their groups and their tests, found without running them.

import * as path from "node:path";
import * as vscode from "vscode";

import { findProjects, workspaceOf } from "../projects";
import { findProgram } from "../programs";
import { type Listed, type Listing, type Result, pkgTest } from "./pkg";

export const childrenOf = (items: vscode.TestItemCollection): vscode.TestItem[] =>
  [...items].map(([, item]) => item);

export const withDescendants = (item: vscode.TestItem): vscode.TestItem[] => [
  item,
  ...childrenOf(item.children).flatMap(withDescendants),
];

/** A label would show `$(name)` as an icon. */
const asLabel = (name: string): string => name.replaceAll("$(", "\\$(") || '""';

export class TestTree {
  /** The folder of each file's project, or of its workspace. */
  private readonly projects = new WeakMap<vscode.TestItem, string>();
  private latestRefresh = Promise.resolve();

  constructor(readonly controller: vscode.TestController) {}

  projectOf(item: vscode.TestItem): string | undefined {
    return item.parent ? this.projectOf(item.parent) : this.projects.get(item);
  }

  /** One at a time, so that an older listing cannot replace a newer one. */
  refresh(): Promise<void> {
    const list = (): Promise<void> => this.listProjects();
    return (this.latestRefresh = this.latestRefresh.then(list, list));
  }

  private async listProjects(): Promise<void> {
    const program = findProgram("stklos-pkg");
    if (program === undefined || !vscode.workspace.isTrusted) return;
    const files: vscode.TestItem[] = [];
    const listed = new Set<string>();
    for (const project of await findProjects()) {
      if (listed.has(project)) continue;
      // The root of a workspace lists and runs the tests of all its members.
      const [root, ...members] = workspaceOf(project);
      for (const member of root === project ? members : []) listed.add(member);
      const { document } = await pkgTest<Listing>(program, project, ["--list"]);
      for (const { file, tests } of document?.files ?? []) {
        const uri = vscode.Uri.file(path.join(project, file));
        const label = vscode.workspace.asRelativePath(uri);
        const item = this.itemIn(this.controller.items, uri.toString(), label, uri);
        this.projects.set(item, project);
        this.fill(item, tests);
        files.push(item);
      }
    }
    this.controller.items.replace(files);
  }

  /** An item that is there already is kept, and with it its result and its place in a run. */
  private itemIn(
    items: vscode.TestItemCollection,
    id: string,
    name: string,
    uri: vscode.Uri | undefined,
  ): vscode.TestItem {
    return items.get(id) ?? this.controller.createTestItem(id, asLabel(name), uri);
  }

  private fill(parent: vscode.TestItem, tests: Listed[]): void {
    const namesakes = new Map<string, number>();
    const items = tests.map(({ name, line, column, endLine, endColumn, tests: members }) => {
      const number = (namesakes.get(name) ?? 0) + 1;
      namesakes.set(name, number);
      const id = JSON.stringify([name, number]);
      const item = this.itemIn(parent.children, id, name, parent.uri);
      item.range = new vscode.Range(line - 1, column - 1, endLine - 1, endColumn - 1);
      this.fill(item, members ?? []);
      return item;
    });
    parent.children.replace(items);
  }

  /** Adds an item for a test that only a run could find, such as one of a helper's. */
  addFound(file: vscode.TestItem, { groups, name }: Result): vscode.TestItem {
    return [...groups, name].reduce((parent, part) => {
      const item = this.itemIn(parent.children, JSON.stringify([part, 1]), part, file.uri);
      parent.children.add(item);
      return item;
    }, file);
  }
}

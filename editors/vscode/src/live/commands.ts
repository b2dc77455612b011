// The commands that evaluate code, each in the REPL of its file's project.

import * as path from "node:path";
import * as vscode from "vscode";

import { withoutLinks } from "../notices";
import { rangeOf } from "../ranges";
import { definitionAt } from "../syntax/definition";
import { formsAt, listsAround, parse } from "../syntax/tree";
import { workspaceOf } from "../projects";
import { requireProgram } from "../programs";
import { VENDORED, folderOf, loadPathArguments, requireTrust } from "../toolchain";
import { Connection, type Observer, type Request } from "./connection";
import { Inspector } from "./inspector";
import { Repl } from "./repl";
import { Results } from "./results";

/** A file of the package store or of the standard library, which is no project of the user's. */
const DEPENDENCY = /\/(packages\/v\d+|stklos|stklos-lsp-\w{6})\/sources\//;
/** A place in an error message, or in a backtrace. */
const PLACE = /(?<=^\s*--> |^ {2}\S.* at )([^<].*):(\d+):(\d+)/;

interface PlaceLink extends vscode.TerminalLink {
  file: string;
  position: vscode.Position;
}

/** The program knows the module of the code from the text before it. */
function placed(document: vscode.TextDocument, range: vscode.Range): Request {
  const before = document.getText(new vscode.Range(0, 0, range.start.line, range.start.character));
  return { op: "eval", code: document.getText(range), file: document.fileName, before };
}

function topLevelForm({ document, selection }: vscode.TextEditor): vscode.Range | undefined {
  const form = definitionAt(document.getText(), document.offsetAt(selection.active));
  return form && rangeOf(document, form);
}

/** The form that touches the cursor, or else the list around it. */
function nearestForm({ document, selection }: vscode.TextEditor): vscode.Range | undefined {
  const [root, offset] = [parse(document.getText()), document.offsetAt(selection.active)];
  const cursor = { start: offset, end: offset };
  const [list] = listsAround(root, cursor);
  const form = formsAt(list ?? root, cursor).find((it) => it.start <= offset) ?? list;
  return form && rangeOf(document, form);
}

export class Live implements vscode.TerminalLinkProvider<PlaceLink>, vscode.Disposable {
  /** By their projects' folders. */
  private readonly repls = new Map<string | undefined, Repl>();
  private latest: Repl | undefined;
  private readonly results = new Results();
  private readonly inspector = new Inspector();
  private readonly links = vscode.window.registerTerminalLinkProvider(this);

  private folder(): string | undefined {
    const uri = vscode.window.activeTextEditor?.document.uri;
    const isOwn = uri?.scheme === "file" && ![DEPENDENCY, VENDORED].some((it) => it.test(uri.path));
    if (!isOwn && this.latest?.folder !== undefined) return this.latest.folder;
    const folder = folderOf(isOwn ? uri : undefined);
    // The members of a workspace share the REPL of its root, where all of them can be imported.
    return folder === undefined ? undefined : workspaceOf(folder)[0];
  }

  private replace(connect: (observer: Observer) => Promise<Connection>): Repl {
    const folder = this.folder();
    this.repls.get(folder)?.close();
    this.repls.get(folder)?.terminal.dispose();
    const repl = new Repl(folder, connect);
    this.repls.set(folder, repl);
    return repl;
  }

  /** The REPL of the active file's project, which is started if need be. */
  private open(takesFocus = false): Repl | undefined {
    if (!requireTrust()) return undefined;
    const folder = this.folder();
    let repl = this.repls.get(folder);
    if (repl === undefined || repl.hasEnded) {
      const program = requireProgram("stklos");
      if (program === undefined) return undefined;
      repl = this.replace((it) => Connection.start(program, loadPathArguments(), folder, it));
    }
    repl.terminal.show(!takesFocus);
    return (this.latest = repl);
  }

  private async connect(): Promise<void> {
    if (!requireTrust()) return;
    const prompt = "The socket or the port that was given to stklos --nrepl";
    const text = (await vscode.window.showInputBox({ prompt }))?.trim();
    if (!text) return;
    const address = /^\d+$/.test(text) ? Number(text) : path.resolve(this.folder() ?? "", text);
    this.latest = this.replace((it) => Connection.open(address, it));
    this.latest.terminal.show(true);
  }

  private async send(editor: vscode.TextEditor, range: vscode.Range | undefined): Promise<void> {
    if (range === undefined) {
      void vscode.window.showInformationMessage("There is no form here.");
      return;
    }
    const answer = this.open()?.evaluate(placed(editor.document, range));
    const { line, character } = range.end;
    if (answer)
      await this.results.show(editor, character === 0 && !range.isEmpty ? line - 1 : line, answer);
  }

  private async loadFile(editor: vscode.TextEditor): Promise<void> {
    const { document, selection } = editor;
    const request = { op: "load-file", file: document.getText(), "file-path": document.fileName };
    const answer = this.open()?.evaluate(request);
    if (answer) await this.results.show(editor, selection.active.line, answer);
  }

  private async inspect(label: string, request: Request): Promise<void> {
    const repl = this.open();
    if (repl === undefined) return;
    const { handle, ex } = await repl.evaluate({ ...request, inspect: 1 });
    if (handle !== undefined && ex === undefined) await this.inspector.show(repl, label, handle);
    else void vscode.window.showErrorMessage(withoutLinks(ex ?? "There is no value to inspect."));
  }

  private async inspectForm(editor: vscode.TextEditor): Promise<void> {
    const range = editor.selection.isEmpty ? nearestForm(editor) : editor.selection;
    if (range === undefined) void vscode.window.showInformationMessage("There is no form here.");
    else await this.inspect(editor.document.getText(range), placed(editor.document, range));
  }

  private async enterModule({ document, selection }: vscode.TextEditor): Promise<void> {
    const request = placed(document, new vscode.Range(selection.active, selection.active));
    const repl = this.open(true);
    const answer = await repl?.evaluate(request);
    if (answer?.ns !== undefined && answer.err === undefined) {
      await repl?.evaluate({ op: "eval", code: `,in ${answer.ns}` });
    }
  }

  commands(): Record<string, () => unknown> {
    return {
      openRepl: () => void this.open(true),
      connect: () => this.connect(),
      interrupt: () => this.repls.get(this.folder())?.ask({ op: "interrupt" }),
      inspectLastValue: () => this.inspect("@1", { op: "eval", code: "@1", ns: "stklos" }),
    };
  }

  editorCommands(): Record<string, (editor: vscode.TextEditor) => unknown> {
    return {
      sendForm: (editor) => this.send(editor, topLevelForm(editor)),
      sendSelection: (editor) =>
        this.send(editor, editor.selection.isEmpty ? topLevelForm(editor) : editor.selection),
      loadFile: (editor) => this.loadFile(editor),
      inspect: (editor) => this.inspectForm(editor),
      enterModule: (editor) => this.enterModule(editor),
    };
  }

  /** The terminal has no folder of its own, from which VS Code could find a file. */
  provideTerminalLinks({ terminal, line }: vscode.TerminalLinkContext): PlaceLink[] {
    const repl = [...this.repls.values()].find((it) => it.terminal === terminal);
    const found = repl && PLACE.exec(line);
    if (!found) return [];
    const file = path.resolve(repl.folder ?? "", found[1] ?? "");
    const position = new vscode.Position(
      Math.max(0, Number(found[2]) - 1),
      Math.max(0, Number(found[3]) - 1),
    );
    return [
      Object.assign(new vscode.TerminalLink(found.index, found[0].length), { file, position }),
    ];
  }

  async handleTerminalLink({ file, position }: PlaceLink): Promise<void> {
    const selection = new vscode.Range(position, position);
    await vscode.window.showTextDocument(vscode.Uri.file(file), { selection });
  }

  dispose(): void {
    for (const repl of this.repls.values()) {
      repl.close();
      repl.terminal.dispose();
    }
    vscode.Disposable.from(this.results, this.inspector, this.links).dispose();
  }
}

// Starts, restarts and stops the language server.

import * as vscode from "vscode";
import {
  LanguageClient,
  type Middleware,
  RevealOutputChannelOn,
  State,
} from "vscode-languageclient/node";

import { Status } from "./status";
import { requireProgram } from "./programs";
import { loadPathArguments } from "./toolchain";

export class Server {
  readonly log = vscode.window.createOutputChannel("STklos");
  private readonly status = new Status();
  private client: LanguageClient | undefined;
  /** Starts and stops wait for one another, so that there are never two servers. */
  private pending: Promise<void> = Promise.resolve();

  constructor(private readonly middleware: Middleware) {}

  restart(): Promise<void> {
    this.pending = this.pending.then(() => this.stop()).then(() => this.start());
    return this.pending;
  }

  ifRunning(): LanguageClient | undefined {
    return this.client?.isRunning() ? this.client : undefined;
  }

  /** The client, once it has started. If there is none, says so. */
  async running(): Promise<LanguageClient | undefined> {
    await this.pending;
    if (this.client?.isRunning()) return this.client;
    void vscode.window.showErrorMessage('This needs stklos-lsp. Try "STklos: Restart Server".');
    return undefined;
  }

  async shutDown(): Promise<void> {
    await this.pending;
    await this.stop();
    this.status.dispose();
    this.log.dispose();
  }

  private async start(): Promise<void> {
    const command = requireProgram("stklos-lsp");
    if (command === undefined) {
      this.status.show("missing");
      return;
    }
    this.log.appendLine(`Starting ${command}`);
    const client = new LanguageClient(
      "stklos",
      "STklos",
      { command, args: loadPathArguments() },
      {
        documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "stklos" })),
        outputChannel: this.log,
        // VS Code reports a command that fails, and the library would add a message of its own.
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        middleware: this.middleware,
      },
    );
    this.client = client;
    client.onDidChangeState(({ newState }) => {
      if (this.client !== client) return;
      if (newState === State.Running) this.status.show("running", command);
      else this.status.show(newState === State.Starting ? "starting" : "stopped", command);
    });
    // A start never settles if the server ends before it answers.
    const ended = new Promise<void>((resolve) => {
      client.onDidChangeState(({ newState }) => {
        if (newState === State.Stopped) resolve();
      });
    });
    await Promise.race([client.start(), ended]).catch((error: unknown) => {
      this.log.appendLine(`Could not start: ${String(error)}`);
      this.status.show("stopped", command);
    });
  }

  private async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    if (client?.needsStop() !== true) return;
    await client.dispose().catch((error: unknown) => {
      this.log.appendLine(`Could not stop cleanly: ${String(error)}`);
    });
  }
}

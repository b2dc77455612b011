// Runs the server's install command, with its progress in a notification that can cancel it.

import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import {
  ExecuteCommandRequest,
  type LanguageClient,
  WorkDoneProgress,
  WorkDoneProgressCancelNotification,
} from "vscode-languageclient/node";

import { withoutLinks } from "./notices";

export const INSTALL_PACKAGE = "stklos.installPackage";

/** Left to the client library, the progress would be in the status bar, with no Cancel in sight. */
export async function install(client: LanguageClient, args: object[]): Promise<unknown> {
  const token = randomUUID();
  let bar: vscode.Progress<{ message: string }> | undefined;
  const listener = client.onProgress(WorkDoneProgress.type, token, (step) => {
    if (step.kind === "report") bar?.report({ message: withoutLinks(step.message ?? "") });
    if (step.kind !== "begin") return;
    const options = {
      location: vscode.ProgressLocation.Notification,
      title: withoutLinks(step.title),
      cancellable: step.cancellable,
    };
    void vscode.window.withProgress(options, (progress, cancellation) => {
      bar = progress;
      cancellation.onCancellationRequested(() =>
        client.sendNotification(WorkDoneProgressCancelNotification.type, { token }),
      );
      return Promise.allSettled([answer]);
    });
  });
  const request = { command: INSTALL_PACKAGE, arguments: args, workDoneToken: token };
  const answer: Promise<unknown> = client.sendRequest(ExecuteCommandRequest.type, request);
  return answer.finally(() => {
    listener.dispose();
  });
}

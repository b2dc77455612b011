// Shows the server's words in notifications.

import * as vscode from "vscode";
import { ResponseError } from "vscode-languageclient/node";

/** A notification makes a link of `[text](target)`. */
export const withoutLinks = (text: string): string => text.replaceAll("](", "] (");

/** For the requests whose refusal VS Code only logs. */
export async function showingRefusal<T>(
  answer: vscode.ProviderResult<T>,
): Promise<T | null | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof ResponseError)) throw error;
    void vscode.window.showErrorMessage(withoutLinks(error.message));
    return undefined;
  }
}

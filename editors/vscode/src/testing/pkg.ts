// Runs `stklos-pkg test`, and reads the JSON that it prints. Lines and columns count from 1.

import { execFile } from "node:child_process";
import type * as vscode from "vscode";

import { pathVariable } from "../programs";

/** A test, or a group if it has `tests`. */
export interface Listed {
  name: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
  tests?: Listed[];
}

export interface Listing {
  files: { file: string; tests: Listed[] }[];
}

export interface Result {
  name: string;
  groups: string[];
  status: "passed" | "failed" | "skipped" | "expected-failure" | "unexpected-pass";
  file: string;
  line: number;
  column: number;
  seconds: number;
  message?: string;
  expected?: string;
  actual?: string;
}

export interface FileResults {
  file: string;
  stdout: string;
  stderr: string;
  tests: Result[];
}

export interface Answer<Document> {
  /** Missing if it could not get that far, as when the project does not compile. */
  document?: Document;
  complaint: string;
}

export function pkgTest<Document>(
  program: string,
  project: string,
  args: string[],
  token?: vscode.CancellationToken,
): Promise<Answer<Document>> {
  return new Promise((resolve) => {
    const words = ["test", "--quiet", "--format", "json", ...args];
    const options = {
      cwd: project,
      env: { ...process.env, ...pathVariable() },
      maxBuffer: Infinity,
    };
    const child = execFile(program, words, options, (error, stdout, stderr) => {
      cancellation?.dispose();
      const complaint = stderr || (error?.message ?? "");
      try {
        resolve({ document: JSON.parse(stdout) as Document, complaint });
      } catch {
        resolve({ complaint });
      }
    });
    const cancellation = token?.onCancellationRequested(() => child.kill());
  });
}

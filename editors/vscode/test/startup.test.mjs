// Finding the server, and workspace trust, in real VS Code. Each test needs the one before it.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { code, inProject, serverRuns, textMatches, useWorkbench } from "./session.mjs";
import { DATA } from "./workbench.mjs";

mkdirSync(inProject(".vscode"));
writeFileSync(
  inProject(".vscode/settings.json"),
  JSON.stringify({ "stklos.server.path": "/nowhere/stklos-lsp" }),
);
useWorkbench({ isSetUp: false });

test("a missing server is explained", async () => {
  await code.seeNotice(/stklos-lsp was not found.*cargo install/);
  await code.see(".statusbar-item", "STklos: no server");
  await code.screenshot("missing server");
});

test("programs of the extension that do not run give way to those in Cargo's folder", async () => {
  const extension = readdirSync(join(DATA, "extensions")).find((it) => it.startsWith("stklos"));
  const bundled = join(DATA, "extensions", extension, "dist/bin");
  mkdirSync(bundled);
  writeFileSync(join(bundled, "stklos-lsp"), "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  await code.command("STklos: Restart Server");
  await code.seeNotice(/the extension's own copy does not run/);
  mkdirSync(join(homedir(), ".cargo"));
  symlinkSync(process.env.STKLOS_BIN, join(homedir(), ".cargo/bin"));
  await code.command("STklos: Restart Server");
  await serverRuns();
  await code.command("Notifications: Clear All Notifications");
});

test("an untrusted workspace runs nothing", async () => {
  await code.see(".statusbar-item", "Restricted Mode");
  await code.goTo("(define sentence");
  await code.keyboard.press("Shift+Enter");
  // The keybinding is off with its command, so the key breaks the line as it would anywhere.
  await textMatches(/\n\n\n\(define sentence/);
  assert.equal(await code.page.locator(".xterm").count(), 0);
});

test("a workspace's choice of server counts once it is trusted", async () => {
  await code.command("Workspaces: Manage Workspace Trust");
  await (await code.see(".workspace-trust-editor .monaco-button", /^Trust/)).click();
  await code.seeNotice("The setting stklos.server.path does not name a program");
  const settings = { "stklos.server.path": join(process.env.STKLOS_BIN, "stklos-lsp") };
  writeFileSync(inProject(".vscode/settings.json"), JSON.stringify(settings));
  await code.command("View: Close All Editors");
  await code.page.locator(".tab").first().waitFor({ state: "detached" });
  await code.open("bin/demo.stk");
  await serverRuns();
  await code.command("Notifications: Clear All Notifications");
});

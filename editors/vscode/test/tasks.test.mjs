// Tasks and Run File, the problems that they find, and the terminal, in real VS Code.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { TERMINAL, code, inProject, serverRuns, textBecomes, useWorkbench } from "./session.mjs";
import { eventually } from "./workbench.mjs";

const AWKWARD_NAME = "it's $(touch oops); `x`.stk";

useWorkbench();

async function runTask(name) {
  const listTasks = () => code.pick("task stklos", /^\s*stklos(?!:)/);
  const row = ".quick-input-list .monaco-list-row";
  await (await code.openPopup(listTasks, row, `stklos: ${name}`)).click();
}

async function runFile(name, text) {
  writeFileSync(inProject(name), text);
  await code.open(name);
  await code.command("STklos: Run File");
}

/** VS Code refuses to start a task that is still running. */
const taskEnds = () => code.see(TERMINAL, "Terminal will be reused");

async function problemsBecome(...patterns) {
  await code.command("Problems: Focus on Problems View");
  await eventually(async () => {
    const rows = await code.page
      .locator(".markers-panel .marker-message-details-container")
      .allTextContents();
    assert.equal(rows.length, patterns.length, rows.join("\n"));
    patterns.forEach((pattern, index) => assert.match(rows[index], pattern));
  });
}

test("a file's name reaches stklos as an argument", async () => {
  writeFileSync(inProject(AWKWARD_NAME), "(display (* 6 707))\n");
  await code.open(AWKWARD_NAME);
  await textBecomes("(display (* 6 707))\n");
  await code.command("STklos: Run File");
  await code.see(TERMINAL, "4242");
  await taskEnds();
  assert.throws(() => readFileSync(inProject("oops")), { code: "ENOENT" });
  // It is now among the recent tasks, from where it has to run in the same way.
  writeFileSync(inProject(AWKWARD_NAME), "(display (* 6 808))\n");
  await code.pick("task oops", "oops");
  await code.see(TERMINAL, "4848");
  await taskEnds();
});

test("the test task runs", async () => {
  await runTask("test");
  await code.see(TERMINAL, "1 passed, 0 failed");
  await taskEnds();
});

test("a run takes the keys, and its error is listed until the file is edited", async () => {
  const program = `(display "Number? ")\n(flush-output-port)\n(define n (read))\n(display n)\n(car n)\n`;
  await runFile("ask.stk", program);
  await code.see(TERMINAL, "Number?");
  await code.see(".terminal-wrapper.active .xterm.focus");
  await code.keyboard.type("57\n");
  await code.see(TERMINAL, "57error");
  await taskEnds();
  await textBecomes(program);
  await problemsBecome(/^car: expected a pair, given 57.*Ln 5, Col 1/);
  await code.screenshot("run error");
  await code.goTo("(car n)");
  await code.keyboard.type(";");
  await problemsBecome();
  await code.command("File: Revert File");
});

// Each has a fault that the server finds too. One that only a run finds shows that they were read.
test("a task's error is listed once, and goes when it is mended", async () => {
  const [known, unknown] = [inProject("tests/known.stk"), inProject("tests/unknown.stk")];
  writeFileSync(known, "(display 1)\n(nowhere 1)\n");
  writeFileSync(unknown, '(error "only a run tells")\n');
  await runTask("test");
  await code.see(TERMINAL, "2 failed");
  await taskEnds();
  await problemsBecome(/`nowhere` is not defined/, /only a run tells.*stklos task/);
  await code.screenshot("listed once");
  writeFileSync(known, "(display 1)\n");
  rmSync(unknown);
  await problemsBecome();
  rmSync(known);
});

for (const [index, task] of ["build", "check"].entries()) {
  test(`the ${task} task's error is listed once`, async () => {
    const broken = inProject("lib/demo/broken.stk");
    const gap = "\n".repeat(index + 1);
    writeFileSync(
      broken,
      `(define-library (demo broken) (import (scheme base))${gap}(begin (if)))`,
    );
    await runTask(task);
    await code.see(TERMINAL, `broken.stk:${index + 2}:8`);
    await taskEnds();
    await problemsBecome(new RegExp(`^(?!.*stklos task).*Ln ${index + 2}, Col 8`));
    rmSync(broken);
    await problemsBecome();
  });
}

test("set-up: an installed server is used only if the setting asks for it", async () => {
  const [bin, mark] = [join(homedir(), ".cargo/bin"), join(homedir(), "installed server ran")];
  const script = `#!/bin/sh\ntouch "${mark}"\nexec "$STKLOS_BIN/stklos-lsp" "$@"\n`;
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, "stklos-lsp"), script, { mode: 0o755 });
  await code.command("STklos: Restart Server");
  await code.command("STklos: Show Server Log");
  await code.see(".panel .view-lines", /(Starting.*dist\/bin\/stklos-lsp.*){2}/s);
  assert.ok(!existsSync(mark));
  mkdirSync(inProject(".vscode"), { recursive: true });
  writeFileSync(inProject(".vscode/settings.json"), '{ "stklos.server.path": "stklos-lsp" }');
  await eventually(() => assert.ok(existsSync(mark)));
  await serverRuns();
});

test("set-up: a terminal finds the programs before there is a project", async () => {
  const folder = join(homedir(), "no project");
  mkdirSync(join(folder, "notes"), { recursive: true });
  await code.openFolder(folder);
  // A terminal that has taken keys before the extension starts keeps its old PATH.
  await eventually(async () => {
    await code.command("Terminal: Create New Terminal");
    await code.see(".terminal-wrapper.active .xterm.focus");
    await code.keyboard.type("stklos -e '(display (* 6 707))'\n");
    const terminal = await code.see(TERMINAL, /4242|not.found/, 10_000);
    assert.match(await terminal.textContent(), /4242/);
  });
  await code.keyboard.type("stklos-pkg new hello && stklos-pkg -C hello run\n");
  await code.see(TERMINAL, /Hello,.world/i);
  assert.equal(await code.page.locator(".activitybar .codicon-test-view-icon").count(), 0);
  await code.open("hello/bin/hello.stk", folder);
  await serverRuns();
  await code.see(".activitybar .codicon-test-view-icon");
});

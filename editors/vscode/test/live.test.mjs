// Working in a running program, in real VS Code.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { TERMINAL, code, inProject, useWorkbench } from "./session.mjs";
import { eventually } from "./workbench.mjs";

useWorkbench();

/** A result is the content of a style, and no text of the page. */
const resultBecomes = (pattern) =>
  eventually(async () => {
    const contents = await code.page
      .locator(".editor-instance .view-line span[class*='ced-']")
      .evaluateAll((all) =>
        all.map((it) => it.ownerDocument.defaultView.getComputedStyle(it, "::after").content),
      );
    assert.match(contents.join("").replaceAll("\u00a0", " "), pattern);
  });

async function typeInRepl(keys) {
  await code.command("STklos: Open REPL");
  await code.see(".terminal-wrapper.active .xterm.focus");
  await code.keyboard.type(keys);
}

test("live: a library's procedure changes under a loop that the REPL runs", async () => {
  // Tab finds the name only once the REPL has started, and has done the import.
  await eventually(async () => {
    await typeInRepl("\n(import (demo report)) (* 1111 3)\n");
    await code.see(TERMINAL, "3333", 20_000);
  });
  await code.keyboard.type("(let loop ()\n(print-r");
  await eventually(async () => {
    await code.keyboard.press("Tab");
    await code.see(TERMINAL, "......> (print-row", 10_000);
  });
  await code.keyboard.type(" '(a . 1)) (sleep 500) (loop))\n");
  await code.see(TERMINAL, /\(loop\)\)\s*a:\s1/);
  await code.open("lib/demo/report.stk");
  // Keys that were pressed in the terminal have brought up a hint.
  await code.command("Notifications: Clear All Notifications");
  await code.goTo(': ")');
  await code.keyboard.insertText(" counts");
  await code.keyboard.press("Shift+Enter");
  await resultBecomes(/⇒ print-row/);
  await code.see(TERMINAL, "a counts: 1");
  await code.screenshot("live result");
  await typeInRepl("");
  await code.keyboard.press("Control+C");
  await code.see(TERMINAL, ";; interrupted");
  await code.keyboard.type("(string-upcase (read-line))\n");
  await code.see(TERMINAL, "input>");
  await code.keyboard.type("(typed\n");
  await code.see(TERMINAL, '"(TYPED"');
  await code.open("lib/demo/report.stk");
  await code.command("File: Revert File");
});

test("live: an error is shown beside its form, and the inspector opens a record", async () => {
  writeFileSync(
    inProject("cells.stk"),
    `(define-record-type cell (make-cell row text) cell?
  (row cell-row)
  (text cell-text))

(define sheet
  (list (make-cell 1 "12.5")
        (make-cell 2 "n/a")
        (make-vector 250 0)))

(define (total cells)
  (+ 1 (string->number (cell-text (cadr cells)))))

(total sheet)
`,
  );
  await code.open("cells.stk");
  await code.goTo("sheet)");
  await code.command("STklos: Load File in REPL");
  await resultBecomes(/error: \+: expected a number, given #f/);
  await code.see(TERMINAL, "--> cells.stk:11:3");
  await code.command("STklos: Inspect Value");
  const row = (text) => code.see(".pane-body .monaco-list-row", text);
  await (await row(/^\s*1\s*#\[cell row: 2/)).click();
  await row(/^\s*text\s*"n\/a"/);
  await (await row(/^\s*2\s*#\(0 0/)).click();
  await row("[200 … 249]");
  await code.page.mouse.move(600, 380);
  await code.screenshot("live inspector");
});

test("live: code in the REPL can start the programs by name", async () => {
  await typeInRepl(`(system "stklos -e '(print (* 6 909))'")\n`);
  await code.see(TERMINAL, "5454");
});

test("live: a program that is already running becomes the REPL", async () => {
  const stklos = join(process.env.STKLOS_BIN, "stklos");
  const program = spawn(stklos, ["--nrepl", "running", "bin/demo.stk"], { cwd: inProject(".") });
  try {
    await once(program.stderr, "data");
    await code.command("STklos: Connect to Running Program");
    await code.see(".quick-input-message", "--nrepl");
    await code.keyboard.type("running\n");
    await code.goTo("sentence))");
    await code.keyboard.press("Control+Shift+ArrowRight");
    await code.keyboard.press("Shift+Enter");
    await resultBecomes(/⇒ \\"to be or not to be/);
  } finally {
    program.kill();
  }
  await code.see(TERMINAL, "The program has ended");
});

test("debug: F5 needs no launch.json, and stops at a breakpoint", async () => {
  writeFileSync(
    inProject("prices.stk"),
    `(define (with-tax net-price rate)
  (let ((tax (* net-price rate)))
    (display "adding tax")
    (+ net-price tax)))

(display (map (lambda (price) (list (with-tax price 1/5))) '(100)))
`,
  );
  await code.open("prices.stk");
  await code.goTo('(display "adding');
  await code.keyboard.press("F9");
  await code.see(".codicon-debug-breakpoint");
  await code.keyboard.press("F5");
  await code.see(".debug-variables .monaco-list-row", /tax\W+20/);
  await code.see(".debug-call-stack .monaco-list-row", /with-tax.*3:5/s);
  await code.keyboard.press("F10");
  await code.see(".debug-call-stack .monaco-list-row", /with-tax.*4:5/s);
  await code.see(".repl", "adding tax");
  await code.page.mouse.move(600, 380);
  await code.screenshot("debugging");
  await code.keyboard.press("F5");
  await code.see(".repl", "((120))");
});

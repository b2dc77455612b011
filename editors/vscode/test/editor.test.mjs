// The language features and the REPL, in real VS Code.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";

import {
  PROGRAM,
  TERMINAL,
  code,
  inProject,
  textBecomes,
  textMatches,
  useWorkbench,
} from "./session.mjs";
import { NOTICE, eventually } from "./workbench.mjs";

useWorkbench();

async function typeAtEnd(text) {
  await code.keyboard.press("Control+End");
  await code.keyboard.type(text);
}

const hoverShows = (text) =>
  code.openPopup(() => code.command("Show or Focus Hover"), ".monaco-hover", text);

/** Goes to the definition of the name that `use` starts with, which is in `file`. */
async function followDefinition(use, file) {
  await code.goTo(use);
  await code.keyboard.press("F12");
  await code.seeEditor(file);
}

test("a diagnostic appears and clears", async () => {
  await code.goTo("nce)))");
  await code.keyboard.press("Delete");
  await code.page.locator(".squiggly-error, .squiggly-warning").waitFor({ state: "attached" });
  await code.command("Problems: Focus on Problems View");
  await code.see(".markers-panel .marker-message-line", "sentece");
  await code.goTo("ce)))");
  await code.keyboard.type("n");
  await code.see(".markers-panel", "No problems have been detected");
});

test("a type error is listed, and hover gives the inferred type", async () => {
  await code.goTo("sentence)))");
  await code.keyboard.press("Control+Shift+ArrowRight");
  await code.keyboard.insertText("'(to be)");
  await code.command("Problems: Focus on Problems View");
  await code.see(".markers-panel .marker-message-line", "`word-counts` expects a string");
  await code.goTo("counts '(to");
  await hoverShows(/word-counts.*string/s);
  await code.screenshot("vscode");
});

test("hover shows a doc comment", async () => {
  await code.goTo("tally (string");
  await hoverShows(/\(tally items\).*Counts how often each of items occurs/s);
});

test("definition opens an installed package's file", async () => {
  await followDefinition("tally (string", "tally.stk");
  await code.see(".breadcrumbs-control", /\.config.*stklos.*packages/);
  await code.seeCursor(15, 14);
});

test("an installed package and the standard library are read-only", async () => {
  for (const [use, file] of [
    ["tally (string", "tally.stk"],
    ["reverse counts", "built-ins.stk"],
  ]) {
    await followDefinition(use, file);
    const type = () => code.keyboard.type("x");
    await code.openPopup(type, ".monaco-editor-overlaymessage", /read-?only/i);
    assert.equal(await code.page.locator(".tab.active.dirty").count(), 0);
  }
});

test("completion finishes a name", async () => {
  await code.command("Problems: Focus on Problems View");
  await code.open("bin/demo.stk");
  await typeAtEnd("(word-cou");
  // Keys that come while the request for "(" is open start no request of their own.
  await code.see(".markers-panel .marker-message-line", "`word-cou`");
  await code.keyboard.type("n");
  await code.seeSuggestion("word-counts");
  await code.screenshot("suggestions");
  await code.keyboard.press("Tab");
  await textBecomes(`${PROGRAM}(word-counts)`);
});

test("types show as hints, rank the suggestions, and lead to their definitions", async () => {
  const text = `(define-class <shape> () ())
(define-class <rectangle> (<shape>) ())
(define (initial text) (string-ref text 0))
(let ((zq-box (make <rectangle>)) (zq-name (string #\\a)))
  (list zq-box (initial zq)))\n`;
  await openInProject("typed", "", text);
  await code.goTo("zq)");
  await code.keyboard.press("Control+ArrowRight");
  await code.keyboard.press("Control+Space");
  await code.seeSuggestion("zq-name");
  await code.keyboard.press("Tab");
  await code.keyboard.press("Control+S");
  await code.goTo("zq-box (initial");
  await code.command("Go to Type Definition");
  await code.seeCursor(2, 15);
  assert.equal(await code.page.locator(".view-line", { hasText: /->\schar/ }).count(), 0);
  await code.command("STklos: Toggle Type Hints");
  await code.see(".view-line", /text:\sstring\).*->\schar/);
  await code.goTo("<shape>");
  await code.command("Peek Type Hierarchy");
  await code.see(".peekview-widget .monaco-list-row", "<rectangle>");
  await code.screenshot("types");
  await code.keyboard.press("Escape");
  await code.command("STklos: Toggle Type Hints");
});

test("a snippet is offered", async () => {
  await typeAtEnd("defproc");
  await code.seeSuggestion("defproc");
  await code.keyboard.press("Tab");
  await textBecomes(`${PROGRAM}(define (name argument)\n  )`);
});

test("rename changes each use", async () => {
  await code.goTo("counts text");
  const box = await code.openPopup(() => code.keyboard.press("F2"), ".rename-box input:focus");
  assert.equal(await box.inputValue(), "word-counts");
  await box.fill("text->counts");
  await code.keyboard.press("Enter");
  await textBecomes(PROGRAM.replaceAll("word-counts", "text->counts"));
});

test("formatting indents, with an imported macro's layout", async () => {
  await code.keyboard.press("Control+A");
  await code.keyboard.press("Shift+Tab");
  await textBecomes(PROGRAM.replace(/^ +/gm, ""));
  await code.command("Format Document");
  await textBecomes(PROGRAM);
});

test("a new line is indented while typing, and a comment toggles", async () => {
  await typeAtEnd('(list "a"');
  await code.keyboard.press("Enter");
  await textBecomes(`${PROGRAM}(list "a"\n      )`);
  await code.keyboard.press("Control+/");
  await textBecomes(`${PROGRAM}(list "a"\n      ;; )`);
});

test("a macro's expansion and a form's bytecode open beside the source", async () => {
  await code.goTo("with-heading");
  await code.command("STklos: Expand Macro Once");
  await textMatches(/\(let \(\(text "Word counts"\)\)/, 1);
  await code.screenshot("expansion");
  await code.goTo("tally (string");
  await code.command("STklos: Show Bytecode");
  await code.see(".tab.active", "Bytecode");
  await textMatches(/string-split/, 1);
  await code.command("View: Close Editors in Other Groups");
  await code.page.locator(".editor-group-container").nth(1).waitFor({ state: "detached" });
});

test("the REPL takes a top-level form and a selection", async () => {
  await code.goTo("or not to");
  await code.keyboard.press("Shift+Enter");
  await code.see(TERMINAL, "stklos>");
  await code.goTo("(define (word");
  await code.keyboard.press("Control+End");
  await code.keyboard.insertText("(* 111\t(string-length sentence))");
  await code.keyboard.press("Shift+Home");
  await code.keyboard.press("Shift+Enter");
  await code.see(TERMINAL, "1998");
});

/** Opens a program in a project of its own, whose manifest ends with `settings`. */
async function openInProject(name, settings, text) {
  mkdirSync(inProject(name));
  const manifest = `[package]\nname = "${name}"\nversion = "1.0.0"\n${settings}\n`;
  writeFileSync(inProject(`${name}/stklos.toml`), manifest);
  writeFileSync(inProject(`${name}/${name}.stk`), text);
  await code.open(`${name}/${name}.stk`);
}

const noNoticeIsLeft = () =>
  eventually(async () => assert.equal(await code.page.locator(`${NOTICE}:visible`).count(), 0));

async function onlyNoticeIs(pattern) {
  await code.seeNotice(pattern);
  await code.screenshot(`notice ${pattern.source}`);
  await code.command("Notifications: Show Notifications");
  await eventually(async () =>
    assert.equal(await code.page.locator(`.notifications-center ${NOTICE}`).count(), 1),
  );
  await code.command("Notifications: Clear All Notifications");
  await noNoticeIsLeft();
}

test("formatting says once why it did nothing", async () => {
  await openInProject("unclosed", "", "(display 1\n");
  await code.command("Format Document");
  await onlyNoticeIs(/was not formatted/);
  await openInProject("faulty", '[format]\nindent = { f = "sideways" }', "(display 1)\n");
  await code.command("Format Document");
  await onlyNoticeIs(/stklos\.toml/);
});

async function installByQuickFix(name, registry) {
  await openInProject(name, `registry = "${registry}"`, "(import (far away))\n");
  await code.page.locator(".squiggly-error").first().waitFor({ state: "attached" });
  await code.goTo("far away");
  const listFixes = () => code.keyboard.press("Control+.");
  await code.openPopup(listFixes, ".action-widget .monaco-list-row.focused", "Add the package");
  await code.keyboard.press("Enter");
}

test("an install that fails says so once", async () => {
  await installByQuickFix("failing", "../../registry");
  await onlyNoticeIs(/Cannot install/);
});

test("an install shows its progress, and can be cancelled", async (context) => {
  const registry = createServer(() => {}).listen(0, "127.0.0.1");
  context.after(() => registry.close().closeAllConnections());
  await once(registry, "listening");
  const connection = once(registry, "connection");
  await installByQuickFix("slow", `http://127.0.0.1:${registry.address().port}`);
  const [socket] = await connection;
  await code.see(NOTICE, "Installing (far away)");
  await code.screenshot("installing");
  await (await code.see(".notification-list-item .monaco-button", "Cancel")).click();
  await eventually(() => assert.ok(socket.destroyed));
  await noNoticeIsLeft();
});

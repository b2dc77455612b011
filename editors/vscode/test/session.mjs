// What the tests in real VS Code share: one workbench for each test file, on the sample project.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, afterEach, beforeEach } from "node:test";

import { Workbench, eventually } from "./workbench.mjs";

export const inProject = (name) => join(process.env.STKLOS_PROJECT, name);
export const PROGRAM = readFileSync(inProject("bin/demo.stk"), "utf8");
export const TERMINAL = ".terminal-wrapper.active .xterm-rows";
const UNIVERSAL_VSIX = join(import.meta.dirname, "../stklos.vsix");

export let code;

export const textBecomes = (expected, group) =>
  eventually(async () => assert.equal(await code.text(group), expected));
export const textMatches = (pattern, group) =>
  eventually(async () => assert.match(await code.text(group), pattern));
export const serverRuns = () => code.see(".statusbar-item:has(.codicon-check)", "STklos");

/**
 * Has each test start in bin/demo.stk, with no programs but those that the extension holds. Unless
 * `isSetUp`, there is no trust, and the extension is the universal one, which holds none.
 */
export function useWorkbench({ isSetUp = true } = {}) {
  // Not in `before`, which runs even if a filter leaves no test.
  beforeEach(async () => {
    if (code) return;
    const PATH = [dirname(process.execPath), "/usr/bin", "/bin"].join(":");
    const settings = { "security.workspace.trust.enabled": !isSetUp };
    const vsix = isSetUp ? process.env.STKLOS_TEST_VSIX : UNIVERSAL_VSIX;
    code = await Workbench.start(vsix, process.env.STKLOS_PROJECT, { PATH }, settings);
    await code.open("bin/demo.stk");
    // Until the grammar has loaded, the editor cannot tell a string or a comment from code.
    await code.see(".view-line span[class^=mtk]:not(.mtk1)", "Counts the words");
    // The lists of commands and tasks are made once for each query, so the extension comes first.
    await (isSetUp ? serverRuns() : code.see(".statusbar-item", "STklos: no server"));
    // VS Code enables the commands that need trust only once it has been idle.
    if (isSetUp) await code.see(".editor-actions .codicon-play:not(.disabled)");
  });

  afterEach(async ({ name }) => {
    await code.screenshot(name);
    await code.keyboard.press("Escape");
    await code.open("bin/demo.stk");
    await code.command("File: Revert File");
    await textBecomes(PROGRAM);
    await code.seeEditor("demo.stk");
  });

  after(() => code?.stop());
}

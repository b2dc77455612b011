// Typing and structural editing in real VS Code, with the default settings.
import assert from "node:assert/strict";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";

import { code, inProject, textBecomes, useWorkbench } from "./session.mjs";
import { eventually } from "./workbench.mjs";

const ROOT = join(import.meta.dirname, "../../..");
const TRAPS = "editors/tests/sample/traps.stk";
const EXAMPLES = process.env.STKLOS_TEST_LONG
  ? readdirSync(join(ROOT, "examples"), { recursive: true })
      .filter((it) => /\.(stk|sld|scm)$/.test(it))
      .map((it) => join("examples", it))
  : ["examples/wordfreq/lib/wordfreq/chart.sld"];

useWorkbench();

let files = 0;

/** Opens a new file that has `text`, and gives its path. */
async function openNew(text = "", name = "typed.stk") {
  const unique = `${++files}-${name}`;
  writeFileSync(inProject(unique), text);
  await code.open(unique);
  return inProject(unique);
}

async function clear() {
  await code.keyboard.press("Escape");
  await code.keyboard.press("Control+A");
  await code.keyboard.press("Delete");
  await textBecomes("");
}

/** The numbers of the lines that the formatter leaves as they are, such as those in a comment. */
function linesIndentedByHand(text) {
  const multiline = /#\\.|;.*|#\|[^]*?\|#|"(?:[^"\\]|\\[^])*"|#<<(.*)\n[^]*?^\1$/gm;
  const lineAt = (offset) => text.slice(0, offset).split("\n").length;
  return [...text.matchAll(multiline)].flatMap(({ 0: token, index }) =>
    [...token.matchAll(/\n/g)].map((it) => lineAt(index + it.index + 1)),
  );
}

/** Types as a person does, who leaves indenting to the editor and types every closer. */
async function typeWithPauses(text) {
  const byHand = linesIndentedByHand(text);
  for (const [index, line] of text.split("\n").entries()) {
    if (index > 0) await code.keyboard.press("Enter");
    if (byHand.includes(index + 1)) {
      await code.keyboard.press("Shift+Home");
      await code.keyboard.type(`${/^ */.exec(line)[0]}x`);
      await code.keyboard.press("Backspace");
    } else if (line !== "") await code.seeCursor(index + 1, line.search(/\S/) + 1);
    for (const word of line.trimStart().match(/\S+ *| +/g) ?? []) {
      await code.keyboard.type(word.trimEnd());
      // Long enough for the suggestions to come up.
      await pause(120);
      await code.keyboard.type(word.slice(word.trimEnd().length));
    }
  }
}

const fileBecomes = (path, expected) =>
  eventually(async () => {
    await code.keyboard.press("Control+S");
    assert.equal(readFileSync(path, "utf8"), expected);
  });

for (const file of [TRAPS, ...EXAMPLES]) {
  test(`typing ${file} with pauses gives the file`, async () => {
    const text = readFileSync(join(ROOT, file), "utf8");
    const path = await openNew("", basename(file));
    await typeWithPauses(text);
    await fileBecomes(path, text);
  });
}

test("typing as fast as keys can come gives the file", async () => {
  const text = readFileSync(join(ROOT, TRAPS), "utf8");
  const path = await openNew();
  await code.keyboard.type(text.replace(/^ +/gm, ""));
  await fileBecomes(path, text);
});

test("Enter breaks the line while suggestions show", async () => {
  await openNew();
  for (const [keys, text] of [
    ["(cond", "(cond\n )"],
    ["(list x string-app", "(list x string-app\n      )"],
  ]) {
    await code.keyboard.type(keys);
    await code.keyboard.press("Control+Space");
    await code.seeSuggestion();
    await code.keyboard.press("Enter");
    await textBecomes(text);
    await clear();
  }
  await code.keyboard.press("Control+S");
});

test("Tab goes to a snippet's next field", async () => {
  await openNew();
  await code.keyboard.type("defproc");
  await code.seeSuggestion("defproc");
  await code.keyboard.press("Tab");
  await textBecomes("(define (name argument)\n  )");
  for (const field of ["str", "lis"]) {
    await code.keyboard.type(field);
    await pause(700);
    await code.keyboard.press("Tab");
  }
  await code.keyboard.type("1)");
  await textBecomes("(define (str lis)\n  1)");
  await code.keyboard.press("Control+S");
});

test("only an opener gets a closer, and only a closer is typed over", async () => {
  await openNew();
  // ‸ is where the next key goes.
  for (const [keys, expected] of [
    ['(f ["a', '(f ["a‸"])'],
    ...[...'([{"|)];'].map((it) => [`(f #\\${it}`, `(f #\\${it}‸)`]),
    ["#| a |#", "#| a |#‸"],
    ["(f |a (", "(f |a (‸)"],
    ['(f "\\\\"', '(f "\\\\"‸)'],
    ["(f ; :)", "(f ; :)‸)"],
    ["(f #;(a)", "(f #;(a)‸)"],
    ["(f (g\n))", "(f (g\n    ))‸"],
  ]) {
    await code.keyboard.type(keys);
    await textBecomes(expected.replace("‸", ""));
    await code.keyboard.type("0");
    await textBecomes(expected.replace("‸", "0"));
    await clear();
  }
  await code.keyboard.press("Control+S");
});

test("a closer is inserted where the form needs it", async () => {
  await openNew("(list x)\n");
  await code.goTo("x)");
  await code.keyboard.type("(- ");
  await code.keyboard.press("ArrowRight");
  await code.keyboard.type(") 2)");
  await textBecomes("(list (- x) 2)\n");
  await code.keyboard.press("Control+S");
});

test("a structural edit is indented, and is undone in one step", async () => {
  const text = "(list (f a\n         b)\n      (g c\n         d))\n";
  await openNew(text);
  for (const [place, key, expected] of [
    ["f a", "Alt+K", "(list (f a\n         b\n         (g c\n            d)))\n"],
    ["f a", "Alt+J", "(list (f a)\n      b\n      (g c\n         d))\n"],
    ["f a", "Shift+Alt+J", "((list f a\n       b)\n (g c\n    d))\n"],
    ["f a", "Shift+Alt+K", "(list f (a\n         b)\n      (g c\n         d))\n"],
    ["(g c", "Alt+O", "(g c\n   d)\n"],
    ["g c", "Alt+X", "(list (f a\n         b)\n      g c\n      d)\n"],
    ["(g c", "Alt+I", "(list (f a\n         b)\n      ((g c\n          d)))\n"],
  ]) {
    await code.goTo(place);
    await code.keyboard.press(key);
    await textBecomes(expected);
    await code.keyboard.press("Control+Z");
    await textBecomes(text);
  }
});

test("structural keys repeat, with several cursors, in unfinished code", async () => {
  await openNew("(a) b\nc\n(a) d\ne\n(unfinished");
  await code.goTo("a) b");
  await code.keyboard.press("Control+Shift+L");
  await code.see(".statusbar-item", "2 selections");
  await code.keyboard.press("Alt+K");
  await code.keyboard.press("Alt+K");
  await textBecomes("(a b\n   c)\n(a d\n   e)\n(unfinished");
  await code.keyboard.press("Control+S");
});

test("keys move and select by form", async () => {
  await openNew('(a #\\) "(" \'(b c))\n');
  for (const [key, place] of [
    ["Alt+D", "Col 2"],
    ["Alt+N", "Col 3"],
    ["Alt+N", "Col 7"],
    ["Shift+Alt+N", "Col 11 (4 selected)"],
    ["Alt+D", "Col 14"],
    ["Alt+M", "Col 15 (1 selected)"],
    ["Alt+M", "Col 18 (6 selected)"],
    ["Alt+B", "Col 12"],
    ["Alt+U", "Col 1"],
  ]) {
    await code.keyboard.press(key);
    await code.see(".statusbar-item", new RegExp(`Ln 1, ${place.replace(/[()]/g, "\\$&")}\\s*$`));
  }
});

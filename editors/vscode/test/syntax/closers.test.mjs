import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Closers, typesOver } from "../../src/syntax/closers";
import { tokenize } from "../../src/syntax/lexer";
import { seeded, unmark } from "./marks.mjs";

test("a closer is typed over unless it is text, or its form lacks one", () => {
  const check = (expected) => (marked) => {
    const { text, selections } = unmark(marked);
    assert.equal(typesOver(text, selections[0].active), expected, marked);
  };
  [
    "(a\n b‸)",
    "[a‸]",
    '"a‸"',
    '"\\\\‸"',
    "(a‸) (b",
    "(a\n(b‸)",
    "#;(a‸)",
    "(a [b‸]",
    "(a [(b‸)]",
  ].forEach(check(true));
  [
    "(a (b‸)",
    "[a (b (c‸)]",
    "(a #\\‸)",
    "(a ; ‸)",
    '"(‸)"',
    "(|a‸)|)",
    '(a ‸"b")',
    '"a‸"b"',
  ].forEach(check(false));
});

/** What VS Code does with a key: it closes an opener before a gap, and types over any closer. */
function press(text, at, key) {
  const isAfterBackslash = text[at - 1] === "\\";
  if (')]"'.includes(key) && text[at] === key && !(key === '"' && isAfterBackslash)) {
    return { start: at, end: at + 1, text: key };
  }
  const last = tokenize(text.slice(0, at) + key).at(-1);
  const opens = last?.kind === "open" || (last?.kind === "string" && last.start === at);
  const isBeforeGap = /^[\s)\];]?$/.test(text.charAt(at));
  const closer = (opens && isBeforeGap && { "(": ")", "[": "]", '"': '"' }[key]) || "";
  return { start: at, end: at, text: key + closer };
}

test("a typed file comes out whole, however late the corrections are", () => {
  const file =
    readFileSync("../tests/sample/traps.stk", "utf8") + String.raw`([f "\\" #\]] "\\" "" #\) #\))`;
  for (const lateness of [1, 2, 3, 5, 10, 50, 10_000]) {
    const pick = seeded(lateness);
    const closers = new Closers("");
    for (const [at, key] of [...file].entries()) {
      closers.follow([press(closers.text, at, key)], true);
      if (pick(lateness) === 0) closers.follow(closers.corrections, false);
    }
    closers.follow(closers.corrections, false);
    assert.equal(closers.text, file);
    assert.deepEqual(closers.corrections, []);
  }
});

test("each cursor gets its correction", () => {
  const closers = new Closers("(#\\)\n(a)\n(#\\)");
  closers.follow(
    [3, 7, 12].map((start) => ({ start, end: start + 1, text: ")" })),
    true,
  );
  closers.follow(closers.corrections, false);
  assert.equal(closers.text, "(#\\))\n(a)\n(#\\))");
});

// The patterns with which a task's output is read.
import assert from "node:assert/strict";
import { test } from "node:test";

import manifest from "../../package.json";

test("each path is matched by one pattern, on any system", () => {
  for (const [expected, files] of [
    ["stklos", ["a.stk", "lib/a b.stk", "../a.stk", "lib\\a.stk"]],
    ["stklos-absolute", ["/w/a.stk", "C:\\w\\a.stk", "c:/w/a.stk", "\\\\host\\w\\a.stk"]],
  ]) {
    for (const file of files) {
      const matches = manifest.contributes.problemPatterns.flatMap(({ name, patterns }) => {
        const found = new RegExp(patterns[1].regexp).exec(` --> ${file}:3:14`);
        return found ? [[name, ...found.slice(1)]] : [];
      });
      assert.deepEqual(matches, [[expected, file, "3", "14"]]);
    }
  }
});

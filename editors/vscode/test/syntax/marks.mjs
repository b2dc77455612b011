// Texts with cursors written into them: ‸ is a cursor, and ‹ › are the ends of a selection.

export function unmark(marked) {
  const selections = [];
  let [text, anchor] = ["", undefined];
  for (const char of marked) {
    if (char === "‹") anchor = text.length;
    else if (char === "›") selections.push({ anchor, active: text.length });
    else if (char === "‸") selections.push({ anchor: text.length, active: text.length });
    else text += char;
  }
  return { text, selections };
}

export function mark({ text, selections }) {
  return selections.reduceRight((marked, { anchor, active }) => {
    const [start, end] = [Math.min(anchor, active), Math.max(anchor, active)];
    const inner = start === end ? "‸" : `‹${marked.slice(start, end)}›`;
    return marked.slice(0, start) + inner + marked.slice(end);
  }, text);
}

/** Gives a function that picks a whole number below its argument, the same ones on each run. */
export function seeded(seed) {
  return (limit) => (seed = (seed * 48271) % 2147483647) % limit;
}

// Moving and selecting by form.

import { type Selection, spanOf } from "./edit";
import { type Form, formsAt, isList, listsAround } from "./tree";

/** Gives the place to go to. `staysInside` keeps a selection from taking one bracket of a pair. */
type Motion = (root: Form, from: number, staysInside: boolean) => number | undefined;

function listAround(root: Form, offset: number): Form | undefined {
  return listsAround(root, { start: offset, end: offset })[0];
}

export const MOTIONS = {
  forward(root, from, staysInside) {
    const list = listAround(root, from);
    const next = (list ?? root).children.find((it) => it.end > from);
    return (next ?? (staysInside ? undefined : list))?.end;
  },
  backward(root, from, staysInside) {
    const list = listAround(root, from);
    const previous = (list ?? root).children.findLast((it) => it.start < from);
    return (previous ?? (staysInside ? undefined : list))?.start;
  },
  up: (root, from) => listAround(root, from)?.start,
  down(root, from) {
    const { children } = listAround(root, from) ?? root;
    return children.find((it) => isList(it) && it.token.end > from)?.token.end;
  },
} satisfies Record<string, Motion>;

/** Grows a selection to whole forms or, if it is that already, to the list around them. */
export function expandSelection(root: Form, selection: Selection): Selection {
  const span = spanOf(selection);
  const [list] = listsAround(root, span);
  const forms = formsAt(list ?? root, span);
  const [first, last] = [forms[0], forms.at(-1)];
  if (first && last && (first.start < span.start || span.end < last.end)) {
    return { anchor: first.start, active: last.end };
  }
  return list === undefined ? selection : { anchor: list.start, active: list.end };
}

// Structural edits, which move brackets and whole forms, and so keep a text balanced.

import { type Edit, type Selection, applyEdits, cursorAt, moveOffset, spanOf } from "./edit";
import type { Span } from "./lexer";
import { type Form, formsAt, listsAround, parse } from "./tree";

/** What an operation does for one cursor. */
interface Plan {
  edits: Edit[];
  /** Where the cursor goes in the new text, if it does not just follow the edits. */
  cursor?: number;
}

/** A list that has its closing bracket, and its siblings. */
interface Level {
  list: Form;
  close: number;
  siblings: Form[];
}

interface Place {
  text: string;
  span: Span;
  /** The closed lists around the span, the innermost first. */
  levels: Level[];
  /** The forms that the span means. */
  forms: Form[];
}

function placeOf(text: string, root: Form, selection: Selection): Place {
  const span = spanOf(selection);
  const lists = listsAround(root, span);
  const levels = lists.flatMap((list, index) => {
    const siblings = (lists[index + 1] ?? root).children;
    return list.close === undefined ? [] : [{ list, close: list.close, siblings }];
  });
  return { text, span, levels, forms: formsAt(lists[0] ?? root, span) };
}

const isLive = (form: Form): boolean => !form.isHidden;
const isBlank = (text: string, start: number, end: number): boolean =>
  text.slice(start, end).trim() === "";
const insert = (at: number, text: string): Edit => ({ start: at, end: at, text });

/** A here string ends only at a line that has nothing but its terminator. */
function lineEndAfter(text: string, form: Form | undefined): string {
  if (form?.token.kind !== "hereString") return "";
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** A space, if what comes before `offset` would otherwise run into a form that is put there. */
function spaceBefore(text: string, offset: number): string {
  return /(?:^|(?<!#\\)[\s([])$/.test(text.slice(Math.max(0, offset - 3), offset)) ? "" : " ";
}

function spaceAfter(text: string, offset: number): string {
  return /^[\s)\]]?$/.test(text.charAt(offset)) ? "" : " ";
}

/** Deletes from `start` to `end`, but keeps the forms on its two sides apart. */
function remove(text: string, start: number, end: number): Edit {
  return { start, end, text: spaceBefore(text, start) && spaceAfter(text, end) };
}

/** Deletes a list's prefixes and opening bracket, and the white space after them. */
function removeOpener(text: string, list: Form): Edit {
  const first = list.children[0]?.start ?? list.token.end;
  return remove(text, list.start, isBlank(text, list.token.end, first) ? first : list.token.end);
}

/** Deletes a list's closing bracket, and the white space before it. */
function removeCloser(text: string, { list, close }: Level): Edit {
  const last = list.children.at(-1);
  const isLoose = last && !lineEndAfter(text, last) && isBlank(text, last.end, close);
  return remove(text, isLoose ? last.end : close, list.end);
}

/** A form that the text ends in has no end to put a bracket at. */
function isWhole(form: Form): boolean {
  return form.token.kind === "open" ? form.close !== undefined : !form.token.isUnterminated;
}

function slurpForward({ text, levels }: Place): Plan | undefined {
  for (const { list, close, siblings } of levels) {
    const next = siblings.find((it) => it.start >= list.end && isLive(it));
    if (next === undefined) continue;
    if (!isWhole(next)) return undefined;
    const hasGap = list.children.at(-1)?.end !== close;
    const end = hasGap && isBlank(text, list.end, next.start) ? next.start : list.end;
    const closer = lineEndAfter(text, next) + text.charAt(close);
    return { edits: [remove(text, close, end), insert(next.end, closer)] };
  }
  return undefined;
}

function slurpBackward({ text, levels }: Place): Plan | undefined {
  for (const { list, close, siblings } of levels) {
    const previous = siblings.findLast((it) => it.end <= list.start && isLive(it));
    if (previous === undefined) continue;
    const opener = spaceBefore(text, previous.start) + text.slice(list.start, list.token.end);
    const isLoose =
      isBlank(text, list.token.end, close) &&
      isBlank(text, previous.end, list.start) &&
      !lineEndAfter(text, previous);
    const removal = isLoose ? remove(text, previous.end, close) : removeOpener(text, list);
    return { edits: [insert(previous.start, opener), removal] };
  }
  return undefined;
}

// A barf keeps the cursor in the list, so that the next command works on the same one.

function barfForward({ text, span, levels: [level] }: Place): Plan | undefined {
  const index = level?.list.children.findLastIndex(isLive) ?? -1;
  if (level === undefined || index < 0) return undefined;
  const kept = level.list.children[index - 1];
  const at = kept?.end ?? level.list.token.end;
  const closer = lineEndAfter(text, kept) + text.charAt(level.close) + spaceAfter(text, at);
  return {
    edits: [insert(at, closer), removeCloser(text, level)],
    cursor: span.end > at ? at : undefined,
  };
}

function barfBackward({ text, span, levels: [level] }: Place): Plan | undefined {
  const index = level?.list.children.findIndex(isLive) ?? -1;
  if (level === undefined || index < 0) return undefined;
  const { list, close } = level;
  const at = list.children[index + 1]?.start ?? close;
  const opener = spaceBefore(text, at) + text.slice(list.start, list.token.end);
  const edits = [removeOpener(text, list), insert(at, opener)];
  return { edits, cursor: span.start <= at ? moveOffset(at, edits) + opener.length : undefined };
}

/** The list's own prefixes stay: `,(f x)` becomes `,x`. */
function raise({ text, levels: [level], forms }: Place): Plan | undefined {
  const [first, last] = [forms[0], forms.at(-1)];
  if (level === undefined || first === undefined || last === undefined) return undefined;
  const { token, start, end } = level.list;
  const before = start === token.start ? spaceBefore(text, start) : "";
  const endsLine = /^[\r\n]?$/.test(text.charAt(end));
  const after = endsLine ? "" : lineEndAfter(text, last) || spaceAfter(text, end);
  return {
    edits: [
      { start: token.start, end: first.start, text: before },
      { start: last.end, end, text: after },
    ],
  };
}

function splice({ text, levels: [level] }: Place): Plan | undefined {
  if (level === undefined) return undefined;
  const { list, close } = level;
  if (isBlank(text, list.token.end, close)) return { edits: [remove(text, list.start, list.end)] };
  // What `#;` has commented out stays so.
  const hidden = list.isHidden ? list.children.filter(isLive) : [];
  const marks = hidden.map((it) => insert(it.start, `${spaceBefore(text, it.start)}#;`));
  return { edits: [removeOpener(text, list), ...marks, removeCloser(text, level)] };
}

function wrap({ text, forms }: Place): Plan | undefined {
  const [first, last] = [forms[0], forms.at(-1)];
  if (first === undefined || last === undefined || !isWhole(last)) return undefined;
  const opener = `${spaceBefore(text, first.start)}(`;
  return {
    edits: [insert(first.start, opener), insert(last.end, `${lineEndAfter(text, last)})`)],
    cursor: first.start + opener.length,
  };
}

export const OPERATIONS = {
  slurpForward,
  slurpBackward,
  barfForward,
  barfBackward,
  raise,
  splice,
  wrap,
};

export type Operation = (place: Place) => Plan | undefined;

export interface Outcome {
  text: string;
  selections: Selection[];
  /** The parts of the new text whose indentation may now be wrong. */
  disturbed: Span[];
}

/** The edited part, and the lines that line up with something that has moved sideways. */
function disturbedBy(text: string, start: number, end: number): Span {
  const root = parse(text);
  const [parent] = listsAround(root, { start, end });
  const isOnFirstLine = parent && !text.slice(parent.start, start).includes("\n");
  const reach = isOnFirstLine ? parent.end : end;
  const lineEnd = end + text.slice(end).search(/[\r\n]|$/);
  const next = listsAround(root, { start: lineEnd, end: lineEnd }).findLast(
    (it) => it.start >= start,
  );
  return { start, end: Math.max(reach, next?.end ?? end) };
}

/** Does `operation` for each cursor in turn, but once for cursors that ask for the same edits. */
export function restructure(operation: Operation, text: string, selections: Selection[]): Outcome {
  const root = parse(text);
  const requests = selections.map((it) =>
    JSON.stringify(operation(placeOf(text, root, it))?.edits),
  );
  let outcome: Outcome = { text, selections, disturbed: [] };
  for (const [index, request] of requests.entries()) {
    const selection = outcome.selections[index];
    if (selection === undefined || requests.indexOf(request) < index) continue;
    const plan = operation(placeOf(outcome.text, parse(outcome.text), selection));
    if (plan !== undefined) outcome = carryOut(plan, index, outcome);
  }
  return outcome;
}

function carryOut({ edits, cursor }: Plan, index: number, before: Outcome): Outcome {
  const text = applyEdits(before.text, edits);
  const move = (offset: number): number => moveOffset(offset, edits);
  const start = Math.min(...edits.map((it) => it.start));
  const end = Math.max(...edits.map((it) => it.end)) + text.length - before.text.length;
  return {
    text,
    selections: before.selections.map(({ anchor, active }, each) =>
      each === index && cursor !== undefined
        ? cursorAt(cursor)
        : { anchor: move(anchor), active: move(active) },
    ),
    disturbed: [
      ...before.disturbed.map((it) => ({ start: move(it.start), end: move(it.end) })),
      disturbedBy(text, start, end),
    ],
  };
}

// Edits and selections, in offsets into a text.

import type { Span } from "./lexer";

export interface Edit extends Span {
  text: string;
}

export interface Selection {
  anchor: number;
  active: number;
}

export function spanOf({ anchor, active }: Selection): Span {
  return { start: Math.min(anchor, active), end: Math.max(anchor, active) };
}

export function cursorAt(offset: number): Selection {
  return { anchor: offset, active: offset };
}

/** The edits are in order, and do not overlap. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  return edits.reduceRight(
    (it, edit) => it.slice(0, edit.start) + edit.text + it.slice(edit.end),
    text,
  );
}

/** Where `offset` is after the edits. It stays before what is inserted at it. */
export function moveOffset(offset: number, edits: readonly Edit[]): number {
  let moved = offset;
  for (const { start, end, text } of edits) {
    if (start < offset)
      moved += (end <= offset ? text.length : 0) - (Math.min(end, offset) - start);
  }
  return moved;
}

/** The shortest single edit that turns `before` into `after`, and splits no character or CRLF. */
export function difference(before: string, after: string): Edit {
  const splits = (text: string, at: number): boolean =>
    at > 0 && /^(?:\r\n|[\ud800-\udbff][^])$/.test(text.slice(at - 1, at + 1));
  const shorter = Math.min(before.length, after.length);
  let [start, kept] = [0, 0];
  while (start < shorter && before[start] === after[start]) start++;
  if (splits(before, start)) start--;
  while (kept < shorter - start && before.at(-1 - kept) === after.at(-1 - kept)) kept++;
  if (kept > 0 && splits(before, before.length - kept)) kept--;
  return { start, end: before.length - kept, text: after.slice(start, after.length - kept) };
}

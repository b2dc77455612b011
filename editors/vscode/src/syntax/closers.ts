// Decides whether a typed `)`, `]` or `"` should have replaced the one after the cursor.
//
// The editor handles every key itself, and always types over a closer. Where that was wrong, as in
// `#\)`, a correction to the right of the cursor mends it afterwards. More keys may come before the
// correction is made, so each key is judged against the text as it will be once corrected.

import { type Edit, applyEdits, moveOffset } from "./edit";
import { tokenize } from "./lexer";
import { listsAround, parse } from "./tree";

/** Whether the character at `offset` closes something, and no other closer is missing there. */
export function typesOver(text: string, offset: number): boolean {
  const tokens = tokenize(text);
  const token = tokens.find((it) => it.end === offset + 1);
  // With one quote too few, the last string runs to the end of the text.
  if (token?.kind === "string")
    return !tokens.some((it) => it.kind === "string" && it.isUnterminated);
  if (token?.kind !== "close") return false;
  const lists = listsAround(parse(text, tokens), { start: offset, end: offset });
  // An unclosed form higher up in the file seems to hold this one, so stop at the first column.
  const top = lists.find((it) => text[it.start - 1] === "\n") ?? lists.at(-1);
  if (top === undefined || top.close !== undefined) return true;
  // One more closer hands each later one to the next list out, which a `]` may not suit.
  const wanted = lists.map((it) => (text[it.token.end - 1] === "[" ? "]" : ")"));
  const closers = lists.flatMap((it) => (it.close === undefined ? [] : text.charAt(it.close)));
  const misfits = (found: string[]): number => found.filter((it, at) => it !== wanted[at]).length;
  return misfits([text.charAt(offset), ...closers]) > misfits(closers);
}

export class Closers {
  /** In order, and in offsets into `text`. */
  corrections: Edit[] = [];

  constructor(public text: string) {}

  /** Takes note of a change that is not a key, such as an undo. It cancels what is pending. */
  reset(text: string): void {
    this.text = text;
    this.corrections = [];
  }

  /** Takes note of the edits of one change, which are in order. */
  follow(edits: readonly Edit[], wasTyped: boolean): void {
    const text = applyEdits(this.text, edits);
    if (this.corrections.length > 0 && text === applyEdits(this.text, this.corrections)) {
      this.reset(text);
      return;
    }
    for (const edit of edits.toReversed()) {
      const met = this.corrections.find((it) => it.start === edit.start);
      const judged = wasTyped && this.isCloserKey(edit, met) ? this.judge(edit, met) : undefined;
      const others = this.corrections.filter((it) => !judged || it !== met);
      this.text = applyEdits(this.text, [edit]);
      const all = [...(judged ? [judged] : []), ...others.flatMap((it) => moved(it, edit))];
      this.corrections = joined(all).filter((it) => this.text.slice(it.start, it.end) !== it.text);
    }
  }

  private isCloserKey({ start, end, text: key }: Edit, met: Edit | undefined): boolean {
    if (!/^[)\]"]$/.test(key)) return false;
    if (end > start) return this.text.slice(start, end) === key;
    // The editor types over no quote that follows a backslash, not even the one that ends "\\".
    return met !== undefined || (key === '"' && this.text[start - 1] === "\\");
  }

  /** The correction that is due after the key, in offsets into the text that has the key. */
  private judge({ start, end, text: key }: Edit, met: Edit | undefined): Edit {
    // The correction grows to cover the next character, which is all that the key can replace.
    const covered = met?.end ?? start;
    const reach = Math.max(end, covered) + (end === start && this.text[covered] === key ? 1 : 0);
    const wanted = (met?.text ?? "") + this.text.slice(covered, reach);
    const corrected = applyEdits(this.text, this.corrections);
    const replaces =
      wanted.startsWith(key) && typesOver(corrected, moveOffset(start, this.corrections));
    return {
      start: start + 1,
      end: reach + 1 - (end - start),
      text: wanted.slice(replaces ? 1 : 0),
    };
  }
}

/** The correction after `edit`. What is typed at its start goes before it. */
function moved(correction: Edit, { start, end, text }: Edit): Edit[] {
  if (end > correction.start) return start >= correction.end ? [correction] : [];
  const shift = text.length - (end - start);
  return [{ ...correction, start: correction.start + shift, end: correction.end + shift }];
}

/** Sorts the corrections, and makes one of those that touch. */
function joined(corrections: Edit[]): Edit[] {
  const result: Edit[] = [];
  for (const next of corrections.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last?.end !== next.start) result.push({ ...next });
    else Object.assign(last, { end: next.end, text: last.text + next.text });
  }
  return result;
}

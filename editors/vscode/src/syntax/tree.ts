// Groups tokens into forms, and finds the forms at a place. Any text has a tree.

import { type Span, type Token, tokenize } from "./lexer";

/** A datum. Its span starts with its prefixes, such as a quote or `#;`. */
export interface Form extends Span {
  /** The atom or string, or the opening bracket of a list or vector. */
  token: Token;
  /** It is commented out with `#;`. */
  isHidden: boolean;
  children: Form[];
  /** Where a list's closing bracket is, if it has one. */
  close?: number;
}

export const isList = (form: Form): boolean => form.token.kind === "open";

/** A list that is being read. */
interface Frame {
  form: Form;
  /** Those that still wait for their datum. */
  prefixes: Token[];
}

function formOf(token: Token): Form {
  return { start: token.start, end: token.end, token, isHidden: false, children: [] };
}

function add({ form: parent, prefixes }: Frame, form: Form): void {
  while (!form.isHidden) {
    const prefix = prefixes.pop();
    if (prefix === undefined) break;
    form.start = prefix.start;
    form.isHidden = prefix.kind === "datumComment";
  }
  // In `' #;a b`, the hidden `a` lies within the form that the quote starts.
  if (prefixes.length === 0) parent.children.push(form);
}

/** Makes a form of the prefixes that no datum follows. */
function finish({ form, prefixes }: Frame, end: number): void {
  if (prefixes[0] !== undefined) form.children.push({ ...formOf(prefixes[0]), end });
}

/** The whole text, as a form without brackets whose children are the top-level forms. */
export function parse(text: string, tokens = tokenize(text)): Form {
  const root = formOf({ kind: "atom", start: 0, end: 0, isUnterminated: false });
  const outer: Frame[] = [];
  let frame: Frame = { form: root, prefixes: [] };
  let lastEnd = 0;
  const leave = (close?: Token): void => {
    const parent = outer.pop();
    if (parent === undefined) return;
    finish(frame, lastEnd);
    add(parent, Object.assign(frame.form, { close: close?.start, end: close?.end ?? text.length }));
    frame = parent;
  };
  for (const token of tokens) {
    if (token.kind === "comment") continue;
    if (token.kind === "prefix" || token.kind === "datumComment") frame.prefixes.push(token);
    else if (token.kind === "close") leave(token);
    else if (token.kind !== "open") add(frame, formOf(token));
    else {
      outer.push(frame);
      frame = { form: formOf(token), prefixes: [] };
    }
    lastEnd = token.end;
  }
  while (outer.length > 0) leave();
  finish(frame, lastEnd);
  root.end = text.length;
  return root;
}

/** Whether every bracket, string and comment is closed, and by the right character. */
export function isBalanced(text: string): boolean {
  const wanted: string[] = [];
  const fits = ({ kind, end, isUnterminated }: Token): boolean => {
    if (kind === "open") wanted.push(text[end - 1] === "[" ? "]" : ")");
    return kind === "close" ? wanted.pop() === text[end - 1] : !isUnterminated;
  };
  return tokenize(text).every(fits) && wanted.length === 0;
}

/** The lists that have `span` between their brackets, the innermost first. */
export function listsAround(root: Form, { start, end }: Span): Form[] {
  const holds = (form: Form): boolean =>
    isList(form) && form.token.end <= start && end <= (form.close ?? form.end);
  const lists: Form[] = [];
  for (let list = root.children.find(holds); list; list = list.children.find(holds)) {
    lists.push(list);
  }
  return lists.reverse();
}

/** The children that `span` overlaps. For a cursor, the one that it touches, or else the next. */
export function formsAt({ children }: Form, { start, end }: Span): Form[] {
  if (start < end) return children.filter((it) => it.start < end && start < it.end);
  const form =
    children.find((it) => it.start <= start && start < it.end) ??
    children.find((it) => start <= it.end);
  return form === undefined ? [] : [form];
}

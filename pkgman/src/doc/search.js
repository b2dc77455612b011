// Searches `searchIndex`, whose rows are [name, library, address, summary].
/* global searchIndex */
"use strict";

const FIRST_RESULTS = 100;
const input = document.querySelector("header input");
const results = document.querySelector(".results");
const main = document.querySelector("main");
/** How far the page was scrolled when the results took its place. */
let placeInPage = 0;

/** Lower is better, and -1 is no match. @param {string[]} row @param {string} query */
function rank([name, library, , summary], query) {
  const lower = name.toLowerCase();
  const text = `${lower} ${library} ${summary}`.toLowerCase();
  const hasAllWords = query.split(/\s+/).every((word) => text.includes(word));
  return [lower === query, lower.startsWith(query), lower.includes(query), hasAllWords].indexOf(true);
}

/** @param {string} tag @param {string} text */
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** @param {string[][]} rows @param {number} most */
function list(rows, most) {
  const listed = rows.slice(0, most);
  const terms = element("dl", "");
  for (const [name, library, href, summary] of listed) {
    const term = element("dt", "");
    term.append(Object.assign(element("a", name), { href }), element("small", library));
    terms.append(term, element("dd", summary));
  }
  const isCut = listed.length < rows.length;
  const count = rows.length === 1 ? "1 result" : `${rows.length} results`;
  results.replaceChildren(element("h1", isCut ? `${listed.length} of ${count}` : count), terms);
  if (!isCut) return;
  const button = results.appendChild(element("button", `Show all ${rows.length}`));
  button.addEventListener("click", () => {
    list(rows, Infinity);
    results.querySelectorAll("a")[most].focus();
  });
}

function search() {
  const query = input.value.trim().toLowerCase();
  if (query === "") return showPage();
  const matches = searchIndex
    .map((row) => ({ row, rank: rank(row, query) }))
    .filter((match) => match.rank >= 0)
    .sort((a, b) => a.rank - b.rank || a.row[0].length - b.row[0].length);
  if (results.hidden) placeInPage = scrollY;
  list(matches.map((match) => match.row), FIRST_RESULTS);
  results.hidden = false;
  main.hidden = true;
  scrollTo(0, 0);
}

function showPage() {
  if (results.hidden) return;
  results.hidden = true;
  main.hidden = false;
  scrollTo(0, placeInPage);
}

function clear() {
  input.value = "";
  showPage();
}

input.addEventListener("input", search);
input.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !results.hidden) results.querySelector("a")?.click();
});
document.addEventListener("click", (event) => {
  const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey;
  if (event.target.closest("a") && !opensElsewhere) clear();
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") clear();
  if (event.key === "/" && event.target !== input) {
    event.preventDefault();
    input.focus({ preventScroll: true });
  }
});
input.value = new URLSearchParams(location.search).get("search") ?? "";
search();

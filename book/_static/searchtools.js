// The search page. This file takes the place of Sphinx's own, and reads what _ext/search.py writes.

const SNIPPET_LENGTH = 240;
const MOST_RESULTS = 60;

/** Text as it is compared: the same length, in lower case, with plain letters and hyphens. */
function folded(text) {
  const plain = (character) => character.normalize("NFD")[0];
  return text.replace(/[^ -~]/g, plain).replace(/[–−]/g, "-").toLowerCase();
}

/** Each section that has a passage with all the words, by its first such passage. Headings rank first. */
function search(sections, words) {
  const hasAll = (text) => words.every((word) => folded(text).includes(word));
  const results = [];
  for (const section of sections) {
    const inHeading = hasAll(section.heading);
    const matches = section.passages.filter(([, text]) => hasAll(`${section.heading} ${text}`));
    const [anchor, text] = matches.find(([, text]) => hasAll(text)) ?? matches[0] ?? [];
    if (!text) continue;
    results.push({ section, text, anchor: inHeading ? section.anchor : anchor, inHeading });
  }
  return results.sort((a, b) => b.inHeading - a.inHeading);
}

/** The part of `text` around the first of the words, with that word marked. */
function snippet(text, words) {
  const paragraph = document.createElement("p");
  const word = words.find((candidate) => folded(text).includes(candidate)) ?? "";
  const at = folded(text).indexOf(word);
  const start = text.lastIndexOf(" ", at - SNIPPET_LENGTH / 2) + 1;
  const space = text.indexOf(" ", start + SNIPPET_LENGTH);
  const end = space < 0 ? text.length : space;
  const mark = document.createElement("mark");
  mark.textContent = text.slice(at, at + word.length);
  paragraph.append(start ? "… " : "", text.slice(start, at), word ? mark : "");
  paragraph.append(text.slice(at + word.length, end), space < 0 ? "" : " …");
  return paragraph;
}

function showResults(sections) {
  const query = new URLSearchParams(location.search).get("q")?.trim();
  if (!query) return;
  for (const box of document.querySelectorAll("input[name=q]")) box.value = query;
  const words = folded(query).split(/\s+/);
  const results = search(sections, words);

  const summary = document.createElement("p");
  summary.textContent = `Sections with “${query}”: ${results.length || "none"}.`;
  if (results.length > MOST_RESULTS) summary.append(` These are the first ${MOST_RESULTS}.`);
  const list = document.createElement("ol");
  for (const { section, text, anchor } of results.slice(0, MOST_RESULTS)) {
    const item = document.createElement("li");
    const link = document.createElement("a");
    link.href = `${section.page}#${anchor}`;
    link.textContent = [...new Set([section.title, section.heading])].join(" › ");
    item.append(link, snippet(text, words));
    list.append(item);
  }
  document.getElementById("search-results").replaceChildren(summary, list);
}

// searchindex.js calls this, before or after the page is ready.
const Search = {
  setIndex(sections) {
    if (document.readyState !== "loading") showResults(sections);
    else document.addEventListener("DOMContentLoaded", () => showResults(sections));
  },
};

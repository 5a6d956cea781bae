// Two aids for small screens: a cue on what scrolls sideways, and figures that enlarge on a tap.

const SCROLLERS = "div.math, pre, table, .dynlib-table, .pst-scrollable-table-container, .cell_output";

function markWhatScrolls(article) {
  const nodes = [...article.querySelectorAll(SCROLLERS)];
  const scrolls = (node) =>
    node.scrollWidth > node.clientWidth + 1 && getComputedStyle(node).overflowX === "auto";
  const found = new Set(nodes.filter(scrolls));
  for (const node of nodes) node.toggleAttribute("data-scrolls", found.has(node));
}

/** Show a picture at its full size, over the page. A tap or Escape closes it. */
function enlarge(image) {
  const dialog = document.createElement("dialog");
  const button = document.createElement("button");
  const copy = new Image();
  dialog.className = "enlarged";
  button.textContent = "Close";
  copy.src = image.src;
  copy.alt = image.alt;
  dialog.append(copy, button);
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

document.addEventListener("DOMContentLoaded", () => {
  const article = document.querySelector("article.bd-article");
  if (!article) return;
  // The article changes size when its formulas are typeset, a fold opens or the screen turns.
  new ResizeObserver(() => requestAnimationFrame(() => markWhatScrolls(article))).observe(article);
  for (const image of article.querySelectorAll("figure img")) {
    image.tabIndex = 0;
    image.addEventListener("click", () => enlarge(image));
    image.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // or the same key would press Close
      enlarge(image);
    });
  }
});

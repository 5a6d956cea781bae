// The small helpers that build the page and keep it responsive. Text is only ever set as text.

const SLICE_MS = 4;

/** A new element. An attribute such as `onclick` adds a listener. */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

/** Touching the page forces a new layout, so leave text alone if it is right. */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** A number to so many significant digits, with no trailing zeros and with a true minus sign. */
function format(value, digits = 4) {
  const text = String(Number(value.toPrecision(digits)));
  return text.replaceAll("-", "−").replace("Infinity", "∞");
}

function toDecimals(value, decimals) {
  return Number(value.toFixed(decimals));
}

/** `value` cut to the digits that a pointer can choose along an axis with this range. */
function rounded(value, [low, high]) {
  const decimals = 3 - Math.floor(Math.log10(high - low));
  return toDecimals(value, clamp(decimals, 0, 100)); // toFixed takes no others
}

/** The power of ten by which a number box steps, for values on this scale: 1 to 10 per cent of it. */
function stepFor(scale) {
  return `1e${Math.floor(Math.log10(scale / 10))}`;
}

/** Whether `values` still has the values in `held`. */
function stillHas(values, held) {
  return Object.entries(held).every(([name, value]) => values[name] === value);
}

/** The colours that suit the text colour of the page around `node`. */
function palette(node) {
  const ink = getComputedStyle(node).color;
  const rgb = ink.match(/[\d.]+/g).slice(0, 3).map(Number);
  const dark = mean(rgb) > 128; // a dark page has light ink
  return {
    ink,
    rgb,
    faint: "#88888880",
    orbit: dark ? "#56b4e9" : "#0072b2",
    accent: dark ? "#ff9950" : "#c85500",
    calm: dark ? "#2fc79b" : "#008561",
  };
}

/** Long work, done a slice at a time so that the page never blocks. It pauses where it yields. */
class Job {
  /** `report` is called when the job starts or stops. */
  constructor(report) {
    this.report = report;
    this.timer = null;
  }

  get busy() {
    return this.timer !== null;
  }

  start(work) {
    this.stop();
    this.timer = setTimeout(() => this.slice(work));
    this.report();
  }

  /** Do the work up to its first pause at once, and the rest in slices. */
  startNow(work) {
    if (work.next().done) this.stop();
    else this.start(work);
  }

  slice(work) {
    const until = performance.now() + SLICE_MS;
    while (performance.now() < until) {
      if (work.next().done) {
        this.stop();
        return;
      }
    }
    this.timer = setTimeout(() => this.slice(work));
  }

  stop() {
    clearTimeout(this.timer);
    this.timer = null;
    this.report();
  }
}

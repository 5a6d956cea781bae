// A canvas with axes, and the small helpers that build the page. Text is only ever set as text.

const SLICE_MS = 4;
const ESCAPE_TINT = [230, 120, 40];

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

const format = (value, digits = 4) =>
  String(Number(value.toPrecision(digits))).replaceAll("-", "−").replace("Infinity", "∞");

/** The colours that suit the text colour of the page around `node`. */
function palette(node) {
  const ink = getComputedStyle(node).color;
  const rgb = ink.match(/[\d.]+/g).slice(0, 3).map(Number);
  const dark = rgb[0] + rgb[1] + rgb[2] > 384;
  return {
    ink,
    rgb,
    faint: "#88888880",
    orbit: dark ? "#56b4e9" : "#0072b2",
    accent: dark ? "#ff9950" : "#c85500",
    calm: dark ? "#2fc79b" : "#008561",
  };
}

/** A padded range that holds `values`, less any far excursions. */
function rangeOf(values) {
  const sorted = new Float64Array(values.filter(Number.isFinite)).sort();
  if (!sorted.length) return [0, 1];
  const cut = Math.floor(0.01 * sorted.length);
  const [inner, outer] = [sorted[cut], sorted.at(-1 - cut)];
  const reach = 2 * (outer - inner) + Math.abs(outer);
  const low = Math.max(sorted[0], inner - reach);
  const high = Math.min(sorted.at(-1), outer + reach);
  const pad = Math.max(0.07 * (high - low), 0.01 * Math.abs(high)) || 0.1;
  return [low - pad, high + pad];
}

/** `points`, with a break wherever the second coordinate crosses the seam of a circle. */
const cutAtSeam = (points, length) =>
  points.flatMap((p, k) => (length && p && Math.abs(p[1] - points[k - 1]?.[1]) > length / 2 ? [null, p] : [p]));

/** `value` cut to the digits that a pointer can choose along an axis with this range. */
function rounded(value, [low, high]) {
  return Number(value.toFixed(Math.min(100, Math.max(0, 3 - Math.floor(Math.log10(high - low))))));
}

function ticks([low, high], wanted) {
  const rough = (high - low) / wanted;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((k) => k * decade >= 0.8 * rough) * decade;
  const first = Math.ceil(low / step);
  const count = Math.min(24, Math.floor(high / step) - first + 1) || 0;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

/** Long work, done a slice at a time so that the page never blocks. It pauses where it yields. */
class Job {
  constructor(report) {
    this.report = report;
  }

  start(work) {
    this.stop();
    const slice = () => {
      const until = performance.now() + SLICE_MS;
      while (performance.now() < until) {
        if (work.next().done) return this.stop();
      }
      this.timer = setTimeout(slice);
    };
    this.timer = setTimeout(slice);
    this.report();
  }

  stop() {
    clearTimeout(this.timer);
    this.timer = null;
    this.report();
  }
}

class Plot {
  constructor(name, description) {
    this.canvas = element("canvas", { role: "img", "aria-label": description });
    this.caption = element("div", { class: "dx-caption" });
    this.node = element("div", { class: `dx-panel dx-${name}` }, this.caption, this.canvas);
    this.context = this.canvas.getContext("2d");
    this.jobs = [];
    this.note = element("div", { class: "dx-note" }); // shown below the panels, so as not to move them
  }

  job() {
    this.jobs.push(new Job(() => this.canvas.setAttribute("aria-busy", this.jobs.some(({ timer }) => timer))));
    return this.jobs.at(-1);
  }

  /** Match the canvas to its box and to the screen's density. False while it is not shown. */
  fit() {
    const { clientWidth, clientHeight } = this.canvas;
    const box = { left: 56, top: 6, width: clientWidth - 68, height: clientHeight - 42 };
    if (box.width <= 0 || box.height <= 0) return false;
    this.ratio = window.devicePixelRatio || 1;
    const size = [clientWidth, clientHeight].map((side) => Math.round(side * this.ratio));
    if (this.canvas.width !== size[0] || this.canvas.height !== size[1]) {
      [this.canvas.width, this.canvas.height] = size;
    }
    this.box = box;
    this.colours = palette(this.canvas);
    return true;
  }

  /** Draw the axes, then call `content` with drawing clipped to them. */
  draw(xs, ys, xLabel, yLabel, content) {
    const { context: c, box } = this;
    Object.assign(this, { xs, ys });
    c.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    c.clearRect(0, 0, this.canvas.width / this.ratio + 1, this.canvas.height / this.ratio + 1);
    Object.assign(c, { font: "12px sans-serif", lineWidth: 1, textBaseline: "middle" });
    Object.assign(c, { fillStyle: this.colours.ink, strokeStyle: this.colours.faint });
    c.strokeRect(box.left, box.top, box.width, box.height);
    const bottom = box.top + box.height;
    c.textAlign = "right";
    for (const y of ticks(ys, box.height / 45)) {
      const text = Math.abs(y) >= 1e6 ? y.toExponential(1) : format(y, 10);
      c.fillRect(box.left - 4, this.y(y) - 0.5, 4, 1);
      c.fillText(text, box.left - 6, this.y(y), 37);
    }
    c.textAlign = "center";
    for (const x of ticks(xs, box.width / 70)) {
      c.fillRect(this.x(x) - 0.5, bottom, 1, 4);
      c.fillText(format(x, 10), this.x(x), bottom + 13, 60);
    }
    c.fillText(xLabel, box.left + box.width / 2, bottom + 28);
    c.save();
    c.rotate(-Math.PI / 2);
    c.fillText(yLabel, -box.top - box.height / 2, 7);
    c.restore();
    c.save();
    c.beginPath();
    c.rect(box.left, box.top, box.width, box.height);
    c.clip();
    content(this.colours);
    c.restore();
  }

  x(value) {
    return this.box.left + (this.box.width * (value - this.xs[0])) / (this.xs[1] - this.xs[0]);
  }

  y(value) {
    return this.box.top + (this.box.height * (this.ys[1] - value)) / (this.ys[1] - this.ys[0]);
  }

  /** The data coordinates under a pointer event, held within the axes. */
  pointAt(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    const within = ([low, high], t) => low + (high - low) * Math.min(1, Math.max(0, t));
    return [
      within(this.xs, (event.clientX - left - this.box.left) / this.box.width),
      within(this.ys, 1 - (event.clientY - top - this.box.top) / this.box.height),
    ];
  }

  /** A null among the points breaks the line. */
  line(points, colour, { width = 1, dash = [], fill = null } = {}) {
    const c = this.context;
    const bounded = (pixel) => Math.max(-1e4, Math.min(1e4, pixel));
    Object.assign(c, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
    c.setLineDash(dash);
    c.beginPath();
    points.forEach((p, k) => p && c[points[k - 1] ? "lineTo" : "moveTo"](bounded(this.x(p[0])), bounded(this.y(p[1]))));
    if (fill) {
      c.closePath();
      c.fillStyle = fill;
      c.fill();
    }
    c.stroke();
    c.setLineDash([]);
  }

  dots(points, colour, size) {
    const c = this.context;
    c.fillStyle = colour;
    for (const p of points) c.fillRect(this.x(p[0]) - size / 2, this.y(p[1]) - size / 2, size, size);
  }

  ring([x, y], colour, filled, radius = 4.5) {
    const c = this.context;
    Object.assign(c, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.6 });
    c.beginPath();
    c.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    if (filled) c.fill();
    c.stroke();
  }

  text(words, [x, y], colour, shift = 0, side = 0) {
    const c = this.context;
    const half = c.measureText(words).width / 2 + 3;
    const { left, width } = this.box;
    c.fillStyle = colour;
    c.fillText(words, Math.max(left + half, Math.min(left + width - half, this.x(x) + side * half)), this.y(y) + shift);
  }

  /** Let the arrow keys move a point by a fiftieth of each axis, and call `keys` for others. */
  onKeys(move, keys = {}) {
    const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "application");
    this.canvas.addEventListener("keydown", (event) => {
      const arrow = arrows[event.key];
      if (event.ctrlKey || event.metaKey || !(arrow || keys[event.key])) return;
      event.preventDefault();
      event.stopPropagation();
      if (arrow) move([this.xs, this.ys].map(([low, high], i) => (arrow[i] * (high - low)) / 50));
      else keys[event.key]();
    });
  }
}

// A canvas with axes. Points are in the data's coordinates, and sizes in CSS pixels.

const ESCAPE_TINT = [230, 120, 40];
const MARGIN = { left: 56, right: 12, top: 6, bottom: 36 };
const TICK = { length: 4, spacingAcross: 70, spacingUp: 45, most: 24 };
const FAR_OFF = 1e4; // pixels; a browser is slow to dash a longer line
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW_STEPS = 50; // across an axis

/** A padded range that holds `values`, less any far excursions. */
function rangeOf(values) {
  const sorted = new Float64Array(values.filter(Number.isFinite)).sort();
  if (!sorted.length) return [0, 1];
  // The bulk is all but the outermost hundredth at each end.
  const cut = Math.floor(0.01 * sorted.length);
  const bulkLow = sorted[cut];
  const bulkHigh = sorted.at(-1 - cut);
  const reach = 2 * (bulkHigh - bulkLow) + Math.abs(bulkHigh);
  const low = Math.max(sorted[0], bulkLow - reach);
  const high = Math.min(sorted.at(-1), bulkHigh + reach);
  const pad = Math.max(0.07 * (high - low), 0.01 * Math.abs(high)) || 0.1;
  return [low - pad, high + pad];
}

/** The value at `fraction` of the way through a range. */
function partWay([low, high], fraction) {
  return low + fraction * (high - low);
}

/** `points`, with a break wherever the second coordinate crosses the seam of a circle. */
function cutAtSeam(points, length) {
  if (!length) return points;
  return points.flatMap((point, k) => {
    const previous = points[k - 1];
    const crosses = point && previous && Math.abs(point[1] - previous[1]) > length / 2;
    return crosses ? [null, point] : [point];
  });
}

/** About `wanted` round values in a range. */
function ticks([low, high], wanted) {
  const rough = (high - low) / wanted;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((k) => k * decade >= 0.8 * rough) * decade;
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  if (Number.isNaN(count)) return [];
  return range(Math.min(TICK.most, count)).map((k) => (first + k) * step);
}

class Plot {
  constructor(app, name, description) {
    this.app = app;
    this.canvas = element("canvas", { role: "img", "aria-label": description });
    this.caption = element("div", { class: "dx-caption" });
    this.node = element("div", { class: `dx-panel dx-${name}` }, this.caption, this.canvas);
    this.note = element("div", { class: "dx-note" }); // shown below the panels, so as not to move them
    this.context = this.canvas.getContext("2d");
    this.jobs = [];
  }

  /** A new job, during which the canvas says that it is busy. */
  addJob() {
    const report = () => this.canvas.setAttribute("aria-busy", this.jobs.some(({ busy }) => busy));
    const job = new Job(report);
    this.jobs.push(job);
    return job;
  }

  /** Match the canvas to its box and to the screen's density. False while it is not shown. */
  fit() {
    const { canvas } = this;
    const { clientWidth, clientHeight } = canvas;
    const width = clientWidth - MARGIN.left - MARGIN.right;
    const height = clientHeight - MARGIN.top - MARGIN.bottom;
    if (width <= 0 || height <= 0) return false;
    this.box = { left: MARGIN.left, top: MARGIN.top, width, height };
    this.ratio = window.devicePixelRatio || 1;
    const pixelsAcross = Math.round(clientWidth * this.ratio);
    const pixelsUp = Math.round(clientHeight * this.ratio);
    if (canvas.width !== pixelsAcross || canvas.height !== pixelsUp) {
      canvas.width = pixelsAcross;
      canvas.height = pixelsUp;
    }
    this.colours = palette(canvas);
    return true;
  }

  /** Draw axes with the ranges xs and ys, then call `content` with drawing clipped to them. */
  draw(xs, ys, xLabel, yLabel, content) {
    const { context, canvas, box, ratio } = this;
    this.xs = xs;
    this.ys = ys;
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.clearRect(0, 0, canvas.width / ratio + 1, canvas.height / ratio + 1);
    context.font = "12px sans-serif";
    context.textBaseline = "middle";
    context.lineWidth = 1;
    context.fillStyle = this.colours.ink;
    context.strokeStyle = this.colours.faint;
    context.strokeRect(box.left, box.top, box.width, box.height);
    this.drawTicks();
    this.drawLabels(xLabel, yLabel);
    context.save();
    context.beginPath();
    context.rect(box.left, box.top, box.width, box.height);
    context.clip();
    content(this.colours);
    context.restore();
  }

  drawTicks() {
    const { context, box } = this;
    const bottom = box.top + box.height;
    context.textAlign = "right";
    for (const y of ticks(this.ys, box.height / TICK.spacingUp)) {
      const text = Math.abs(y) >= 1e6 ? y.toExponential(1) : format(y, 10);
      context.fillRect(box.left - TICK.length, this.y(y) - 0.5, TICK.length, 1);
      context.fillText(text, box.left - 6, this.y(y), 37);
    }
    context.textAlign = "center";
    for (const x of ticks(this.xs, box.width / TICK.spacingAcross)) {
      context.fillRect(this.x(x) - 0.5, bottom, 1, TICK.length);
      context.fillText(format(x, 10), this.x(x), bottom + 13, 60);
    }
  }

  drawLabels(xLabel, yLabel) {
    const { context, box } = this;
    context.fillText(xLabel, box.left + box.width / 2, box.top + box.height + 28);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(yLabel, -box.top - box.height / 2, 7);
    context.restore();
  }

  /** Where a value lies on the canvas, from its left. */
  x(value) {
    return this.box.left + (this.box.width * (value - this.xs[0])) / (this.xs[1] - this.xs[0]);
  }

  /** Where a value lies on the canvas, from its top. */
  y(value) {
    return this.box.top + (this.box.height * (this.ys[1] - value)) / (this.ys[1] - this.ys[0]);
  }

  /** The point under a pointer event, held within the axes. */
  pointAt(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    const across = (event.clientX - left - this.box.left) / this.box.width;
    const up = 1 - (event.clientY - top - this.box.top) / this.box.height;
    return [partWay(this.xs, clamp(across, 0, 1)), partWay(this.ys, clamp(up, 0, 1))];
  }

  /** A null among the points breaks the line. */
  line(points, colour, { width = 1, dash = [], fill = null } = {}) {
    const { context } = this;
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.lineJoin = "bevel";
    context.setLineDash(dash);
    context.beginPath();
    for (const [k, point] of points.entries()) {
      if (!point) continue;
      const x = clamp(this.x(point[0]), -FAR_OFF, FAR_OFF);
      const y = clamp(this.y(point[1]), -FAR_OFF, FAR_OFF);
      if (points[k - 1]) context.lineTo(x, y);
      else context.moveTo(x, y);
    }
    if (fill) {
      context.closePath();
      context.fillStyle = fill;
      context.fill();
    }
    context.stroke();
    context.setLineDash([]);
  }

  dots(points, colour, size) {
    const { context } = this;
    context.fillStyle = colour;
    for (const point of points) {
      context.fillRect(this.x(point[0]) - size / 2, this.y(point[1]) - size / 2, size, size);
    }
  }

  ring([x, y], colour, { filled = false, radius = 4.5 } = {}) {
    const { context } = this;
    context.strokeStyle = colour;
    context.fillStyle = colour;
    context.lineWidth = 1.6;
    context.beginPath();
    context.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    if (filled) context.fill();
    context.stroke();
  }

  /** Words within the axes, `down` pixels below a point. A `side` of ±1 puts them to its right or left. */
  text(words, [x, y], colour, down = 0, side = 0) {
    const { context, box } = this;
    const half = context.measureText(words).width / 2 + 3;
    const centre = clamp(this.x(x) + side * half, box.left + half, box.left + box.width - half);
    context.fillStyle = colour;
    context.fillText(words, centre, this.y(y) + down);
  }

  /** Whether a label above this height would be cut off. */
  isNearTop(y) {
    return this.y(y) < 30;
  }

  /** Call `move` with a small shift for each arrow key, and the function in `keys` for any other. */
  onKeys(move, keys = {}) {
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "application");
    this.canvas.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      const action = keys[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return; // those are the browser's
      if (!arrow && !action) return;
      event.preventDefault();
      event.stopPropagation();
      if (action) {
        action();
        return;
      }
      const shift = [this.xs, this.ys].map(([low, high], i) => (arrow[i] * (high - low)) / ARROW_STEPS);
      move(shift);
    });
  }
}

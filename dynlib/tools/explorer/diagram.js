// The orbit diagram. A rough one is drawn at once, and refined in slices that never block.

const ROUGH = { columns: 50, transient: 100, keep: 30, density: 1 / 2 };
const FINE = { transient: 2000, keep: 300, keepZoomed: 900, greatestDensity: 2 };
const RANGE_SAMPLE = 12; // values of each column, which choose the range of heights
const DRAG = { across: 8, up: 16 }; // pixels; a shorter drag zooms nothing in that direction
const DEEPEST_ZOOM = 1e-8; // of the slider's range
const ESCAPE_OPACITY = 24; // of 255
const MARK_NAMES = { "neimark-sacker": "NS", flip: "flip", fold: "fold", branch: "branch" };
const BRANCH_NOTE = "Green lines are fixed points, dashed where unstable.";
const ESCAPE_NOTE = "Where the diagram is tinted the start escapes, and orbits begin beside the fixed point.";
const SINGULAR_NOTE = "Where it is blank, the orbit comes too near a state at which the map is not defined.";

function inOrder(a, b) {
  return [Math.min(a, b), Math.max(a, b)];
}

function isWithin(value, [low, high]) {
  return value >= low && value <= high;
}

/** Give a pixel this colour, and add to its opacity. */
function shadePixel(image, row, column, rgb, opacity) {
  const at = 4 * (row * image.width + column);
  image.data[at] = rgb[0];
  image.data[at + 1] = rgb[1];
  image.data[at + 2] = rgb[2];
  image.data[at + 3] += opacity;
}

class Diagram extends Plot {
  constructor(app) {
    super(app, "diagram", "Orbit diagram. Arrow keys move the parameter; plus, minus and 0 zoom.");
    this.slider = app.spec.sliders[0];
    this.picture = element("canvas");
    this.refining = this.addJob();
    this.tracing = this.addJob();
    this.found = { lines: [], marks: [] };
    this.view = null; // the ranges xs and ys of a zoom; if ys is null, it fits the orbits
    this.drag = null;

    const zoomIn = () => this.zoom(0.5);
    const zoomOut = () => this.zoom(2);
    const showAll = () => this.show(null);
    const button = (text, name, onclick) => element("button", { type: "button", "aria-label": name, onclick }, text);
    this.caption.append(
      element("span", {}, "Orbit diagram: click to choose, drag to zoom."),
      button("+", "Zoom in", zoomIn),
      button("−", "Zoom out", zoomOut),
      button("All", "Show the whole diagram", showAll),
    );
    this.onKeys(([shift]) => this.choose(this.value + shift), { "+": zoomIn, "-": zoomOut, 0: showAll });
    this.canvas.addEventListener("pointerdown", (event) => this.beginDrag(event));
    this.canvas.addEventListener("pointermove", (event) => this.moveDrag(event));
    this.canvas.addEventListener("pointercancel", () => this.cancelDrag());
    this.canvas.addEventListener("pointerup", () => this.endDrag());
  }

  /** The present value of the parameter. */
  get value() {
    return this.app.values[this.slider.name];
  }

  beginDrag(event) {
    if (event.button !== 0) return;
    this.drag = { from: this.pointAt(event), to: null };
    this.canvas.setPointerCapture(event.pointerId);
  }

  moveDrag(event) {
    if (!this.drag) return;
    const to = this.pointAt(event);
    const pixels = Math.abs(this.x(to[0]) - this.x(this.drag.from[0]));
    this.drag.to = pixels > DRAG.across ? to : null;
    this.paint();
  }

  cancelDrag() {
    this.drag = null;
    this.paint();
  }

  /** A click chooses the parameter, and a drag zooms. */
  endDrag() {
    if (!this.drag) return;
    const { from, to } = this.drag;
    this.drag = null;
    if (!to) {
      this.choose(from[0]);
      return;
    }
    const xs = inOrder(from[0], to[0]);
    const ys = inOrder(from[1], to[1]);
    const isTall = this.y(ys[0]) - this.y(ys[1]) > DRAG.up;
    this.show({ xs, ys: isTall ? ys : null });
  }

  choose(value) {
    const { name, low, high } = this.slider;
    this.app.change({ [name]: clamp(rounded(value, this.xs), low, high) });
  }

  zoom(factor) {
    const { low, high } = this.slider;
    const centre = clamp(this.value, ...this.xs);
    const [left, right] = this.xs.map((x) => centre + factor * (x - centre));
    this.show({ xs: [Math.max(low, left), Math.min(high, right)], ys: null });
  }

  show(view) {
    const { low, high } = this.slider;
    if (view && view.xs[1] - view.xs[0] < DEEPEST_ZOOM * (high - low)) return;
    this.view = view;
    this.update();
  }

  update() {
    if (!this.fit()) return;
    const { values, start, shownIndex } = this.app;
    // A stretch of one variable's axis means nothing for another.
    if (this.view && shownIndex !== this.index) this.view.ys = null;
    this.index = shownIndex;

    // Neither the branches nor the picture depend on the diagram's own parameter.
    const others = { ...values, [this.slider.name]: 0 };
    this.wanted = JSON.stringify(others);
    if (this.wanted !== this.traced && !this.tracing.busy) this.tracing.start(this.trace());
    const inputs = JSON.stringify([others, start, shownIndex, this.view, this.box, this.ratio, this.colours.ink]);
    if (inputs !== this.inputs) {
      this.inputs = inputs;
      this.sketch();
      this.refining.start(this.refine());
    }
    this.paint();
  }

  /** Find the branches. A search is never cut short, so that the marks move during a drag. */
  *trace() {
    while (this.traced !== this.wanted) {
      const { wanted } = this;
      this.found = yield* new Continuation(this.app).run();
      this.traced = wanted;
      this.paint();
    }
  }

  /** The late values of the shown variable at `fraction` of the way across, as `kept`. */
  column(fraction, transient, keep) {
    const { values, start, focus, systemAt, space } = this.app;
    const system = systemAt({ ...values, [this.slider.name]: partWay(this.span, fraction) });
    const lateValues = (from) => {
      const walker = new Walker(system, from);
      walker.advance(transient);
      const kept = range(keep).map(() => walker.step()[this.index]);
      if (walker.singular) return []; // its fate is unknown, but is no escape
      return allFinite(walker.x) && allFinite(kept) ? kept : null;
    };
    const kept = lateValues(start);
    if (kept) return { kept, escaped: false };

    // The start escapes, but there may be an attractor that another start would find.
    const point = focus ? newton(system, space, focus.state) : null;
    if (!point) return { kept: [], escaped: true };
    const besidePoint = point.map((value) => 1.001 * value + 1e-6 * magnitude(start));
    return { kept: lateValues(besidePoint) ?? [], escaped: true };
  }

  sketch() {
    const { columns, transient, keep, density } = ROUGH;
    this.span = this.view?.xs ?? [this.slider.low, this.slider.high];
    const rough = range(columns).map((k) => this.column((k + 0.5) / columns, transient, keep));
    this.rasterise(rough, density);
  }

  *refine() {
    const density = Math.min(this.ratio, FINE.greatestDensity);
    const count = Math.round(this.box.width * density);
    const keep = this.view ? FINE.keepZoomed : FINE.keep;
    const columns = [];
    for (let k = 0; k < count; k++) {
      columns.push(this.column((k + 0.5) / count, FINE.transient, keep));
      yield;
    }
    this.rasterise(columns, density);
    this.paint();
  }

  /** Shade one pixel column for each of `columns`, darker where the orbit returns more often. */
  rasterise(columns, density) {
    const sample = columns.flatMap(({ kept }) => kept.slice(0, RANGE_SAMPLE));
    this.heights = this.view?.ys ?? rangeOf(sample);
    const [low, high] = this.heights;
    const height = Math.ceil(this.box.height * density);
    const image = new ImageData(columns.length, height);
    const opacity = 30 + 20 * density; // smaller pixels get fewer visits
    for (const [k, { kept, escaped }] of columns.entries()) {
      if (escaped) {
        for (let row = 0; row < height; row++) shadePixel(image, row, k, ESCAPE_TINT, ESCAPE_OPACITY);
      }
      for (const value of kept) {
        const row = Math.floor((height * (high - value)) / (high - low));
        if (row >= 0 && row < height) shadePixel(image, row, k, this.colours.rgb, opacity);
      }
    }
    this.picture.width = image.width;
    this.picture.height = image.height;
    this.picture.getContext("2d").putImageData(image, 0, 0);
    this.escapes = columns.some(({ escaped }) => escaped);
    this.hasBlanks = columns.some(({ kept, escaped }) => !escaped && !kept.length);
  }

  paint() {
    const { spec, label } = this.app;
    const isInView = ({ value, state }) => isWithin(value, this.span) && isWithin(state[this.index], this.heights);
    const marks = this.found.marks.filter(isInView);
    this.canvas.dataset.marks = marks.length;
    const notes = [BRANCH_NOTE];
    if (this.escapes) notes.push(ESCAPE_NOTE);
    if (this.hasBlanks) notes.push(SINGULAR_NOTE);
    setText(this.note, notes.join(" "));
    this.draw(this.span, this.heights, label(this.slider.name), label(spec.variables[this.index]), (colours) => {
      const { left, top, width, height } = this.box;
      for (const line of this.found.lines) {
        this.drawBranch(line, true, { width: 2.5 });
        this.drawBranch(line, false, { dash: [5, 4] });
      }
      this.context.drawImage(this.picture, left, top, width, height);
      for (const [k, mark] of marks.entries()) this.drawMark(mark, k);
      this.line(this.upright(this.value), colours.orbit, { width: 2 });
      if (this.drag?.to) this.drawDrag();
    });
  }

  /** The ends of a vertical line. */
  upright(value) {
    return this.heights.map((y) => [value, y]);
  }

  /** Draw the parts of a branch that are `stable`, or those that are not, each up to the next node. */
  drawBranch(line, stable, style) {
    const matches = (k) => line[k]?.stable === stable;
    const points = line.map(({ value, state }, k) => {
      const drawn = matches(k) || matches(k - 1);
      return drawn ? [value, state[this.index]] : null;
    });
    this.line(cutAtSeam(points, this.app.space.lengths[this.index]), this.colours.calm, style);
  }

  /** Names take turns among three rows, and keep to the side away from the parameter's line. */
  drawMark({ kind, value, state }, k) {
    const { accent } = this.colours;
    const down = 10 + 14 * (k % 3);
    const side = this.value > value ? -1 : 1;
    this.line(this.upright(value), accent, { dash: [2, 4] });
    this.ring([value, state[this.index]], accent);
    this.text(MARK_NAMES[kind], [value, this.heights[1]], accent, down, side);
  }

  drawDrag() {
    const { from, to } = this.drag;
    const corners = [from, [to[0], from[1]], to, [from[0], to[1]]];
    this.line(corners, this.colours.orbit, { fill: "#88888830" });
  }
}

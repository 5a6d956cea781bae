// The orbit diagram. A rough one is drawn at once, and refined in slices that never block.

const KEEP = 300;
const MARK_NAMES = { "neimark-sacker": "NS", flip: "flip", fold: "fold", branch: "branch" };

/** Whether `values` still has the values in `held`. */
const holds = (held, values) => Object.entries(held).every(([name, v]) => values[name] === v);

class Diagram extends Plot {
  constructor(app) {
    super("diagram", "Orbit diagram. Arrow keys move the parameter; plus, minus and 0 zoom.");
    this.app = app;
    this.slider = app.spec.sliders[0];
    this.picture = element("canvas");
    [this.refining, this.tracing] = [this.job(), this.job()];
    this.found = { lines: [], marks: [] };
    const button = (text, name, onclick) =>
      element("button", { type: "button", "aria-label": name, onclick }, text);
    const keys = { "+": () => this.zoom(0.5), "-": () => this.zoom(2), 0: () => this.show(null) };
    this.caption.append(
      element("span", {}, "Orbit diagram: click to choose, drag to zoom."),
      button("+", "Zoom in", keys["+"]),
      button("−", "Zoom out", keys["-"]),
      button("All", "Show the whole diagram", keys[0]),
    );
    this.onKeys(([dx]) => this.choose(app.values[this.slider.name] + dx), keys);
    this.listenToPointer();
  }

  listenToPointer() {
    const on = (type, listener) => this.canvas.addEventListener(type, listener);
    on("pointerdown", (event) => {
      if (event.button) return;
      this.drag = { from: this.pointAt(event), to: null };
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (!this.drag) return;
      const to = this.pointAt(event);
      this.drag.to = Math.abs(this.x(to[0]) - this.x(this.drag.from[0])) > 8 ? to : null;
      this.paint();
    });
    on("pointercancel", () => {
      this.drag = null;
      this.paint();
    });
    on("pointerup", () => {
      if (!this.drag) return;
      const { from, to } = this.drag;
      this.drag = null;
      if (!to) return this.choose(from[0]);
      const [xs, ys] = [0, 1].map((i) => [Math.min(from[i], to[i]), Math.max(from[i], to[i])]);
      this.show({ xs, ys: this.y(ys[0]) - this.y(ys[1]) > 16 ? ys : null });
    });
  }

  choose(value) {
    const { name, low, high } = this.slider;
    this.app.change({ [name]: Math.max(low, Math.min(high, rounded(value, this.xs))) });
  }

  zoom(factor) {
    const { name, low, high } = this.slider;
    const centre = Math.max(this.xs[0], Math.min(this.xs[1], this.app.values[name]));
    const [a, b] = this.xs.map((x) => centre + factor * (x - centre));
    this.show({ xs: [Math.max(low, a), Math.min(high, b)], ys: null });
  }

  show(view) {
    const { low, high } = this.slider;
    if (view && view.xs[1] - view.xs[0] < 1e-8 * (high - low)) return;
    this.view = view;
    this.update();
  }

  update() {
    if (!this.fit()) return;
    const { values, start, shownIndex } = this.app;
    const others = { ...values, [this.slider.name]: 0 };
    const key = JSON.stringify([others, start, shownIndex, this.view, this.box, this.ratio, this.colours.ink]);
    // A stretch of one variable's axis means nothing for another.
    if (this.view && shownIndex !== this.index) this.view.ys = null;
    this.index = shownIndex;
    this.wanted = JSON.stringify(others);
    if (this.wanted !== this.traced && !this.tracing.timer) this.tracing.start(this.trace());
    if (key !== this.key) {
      this.key = key;
      this.compute();
    }
    this.paint();
  }

  /** Find the branches. A search is never cut short, so that the marks move during a drag. */
  *trace() {
    while (this.traced !== this.wanted) {
      const wanted = this.wanted;
      this.found = yield* new Continuation(this.app).run();
      this.traced = wanted;
      this.paint();
    }
  }

  /** The late values of the shown variable at `fraction` of the way across. */
  column(fraction, transient, keep) {
    const { values, start, focus, systemAt, space } = this.app;
    const [low, high] = this.span;
    const system = systemAt({ ...values, [this.slider.name]: low + fraction * (high - low) });
    const settle = (from) => {
      const walker = new Walker(system, from);
      for (let k = 0; k < transient; k++) walker.step();
      const kept = range(keep).map(() => walker.step()[this.index]);
      return isFiniteState(walker.x) && isFiniteState(kept) ? kept : null;
    };
    const kept = settle(start);
    if (kept) return { kept, escaped: false };
    // The start escapes, but there may be an attractor that another start would find.
    const point = focus && newton(system, space, focus.state);
    return { kept: (point && settle(point.map((v) => 1.001 * v + 1e-6 * magnitude(start)))) ?? [], escaped: true };
  }

  compute() {
    this.span = this.view?.xs ?? [this.slider.low, this.slider.high];
    const rough = Array.from({ length: 50 }, (_, k) => this.column((k + 0.5) / 50, 100, 30));
    this.rasterise(rough, 1 / 2);
    this.refining.start(this.refine());
  }

  *refine() {
    const density = Math.min(this.ratio, 2);
    const [count, columns] = [Math.round(this.box.width * density), []];
    while (columns.length < count) {
      yield columns.push(this.column((columns.length + 0.5) / count, 2000, this.view ? 3 * KEEP : KEEP));
    }
    this.rasterise(columns, density);
    this.paint();
  }

  /** Shade one pixel column for each of `columns`, darker where the orbit returns more often. */
  rasterise(columns, density) {
    const sample = columns.flatMap(({ kept }) => kept.slice(0, 12));
    const [low, high] = (this.heights = this.view?.ys ?? rangeOf(sample));
    const [width, height] = [columns.length, Math.ceil(this.box.height * density)];
    const { data } = (this.image = new ImageData(width, height));
    const shade = (row, i, [red, green, blue], alpha) => {
      const at = 4 * (row * width + i);
      [data[at], data[at + 1], data[at + 2]] = [red, green, blue];
      data[at + 3] += alpha;
    };
    columns.forEach(({ kept, escaped }, i) => {
      for (let row = 0; escaped && row < height; row++) shade(row, i, ESCAPE_TINT, 24);
      for (const value of kept) {
        const row = Math.floor((height * (high - value)) / (high - low));
        if (row >= 0 && row < height) shade(row, i, this.colours.rgb, 30 + 20 * density);
      }
    });
    Object.assign(this.picture, { width, height });
    this.picture.getContext("2d").putImageData(this.image, 0, 0);
    this.escapes = columns.some(({ escaped }) => escaped);
  }

  /** Each branch is solid where its fixed points are stable, and dashed where they are not. */
  drawBranches(colours) {
    const length = this.app.space.lengths[this.index];
    for (const line of this.found.lines) {
      for (const stable of [true, false]) {
        const drawn = (k) => line[k]?.stable === stable;
        const points = line.map((p, k) => (drawn(k) || drawn(k - 1) ? [p.value, p.state[this.index]] : null));
        this.line(cutAtSeam(points, length), colours.calm, stable ? { width: 2.5 } : { dash: [5, 4] });
      }
    }
  }

  paint() {
    const { spec, values, label } = this.app;
    const upright = (x) => this.heights.map((y) => [x, y]);
    const note = "Green lines are fixed points, dashed where unstable.";
    setText(this.note, note + (this.escapes ? " Where the diagram is tinted the start escapes, and orbits begin beside the fixed point." : ""));
    const within = (v, [low, high]) => v >= low && v <= high;
    const points = this.found.marks.filter(
      ({ value, state }) => within(value, this.span) && within(state[this.index], this.heights),
    );
    this.canvas.dataset.marks = points.length;
    this.draw(this.span, this.heights, label(this.slider.name), label(spec.variables[this.index]), (colours) => {
      const { left, top, width, height } = this.box;
      this.drawBranches(colours);
      this.context.drawImage(this.picture, left, top, width, height);
      points.forEach(({ kind, value, state }, k) => {
        this.line(upright(value), colours.accent, { dash: [2, 4] });
        this.ring([value, state[this.index]], colours.accent, false);
        this.text(MARK_NAMES[kind], [value, this.heights[1]], colours.accent, 10 + 14 * (k % 3), values[this.slider.name] > value ? -1 : 1);
      });
      this.line(upright(values[this.slider.name]), colours.orbit, { width: 2 });
      if (this.drag?.to) {
        const [[a, b], [c, d]] = [this.drag.from, this.drag.to];
        this.line([[a, b], [c, b], [c, d], [a, d]], colours.orbit, { fill: "#88888830" });
      }
    });
  }
}

// The panels that are redrawn on every change: orbit, time series, multipliers and gains.

/** `value` cut to the digits that a pointer can choose along an axis with this range. */
function rounded(value, [low, high]) {
  return Number(value.toFixed(Math.min(100, Math.max(0, 3 - Math.floor(Math.log10(high - low))))));
}

/** A cobweb for one variable, and a phase portrait of the first two for more. */
class Portrait extends Plot {
  constructor(app) {
    const name = app.start.length === 1 ? "Cobweb" : "Phase portrait";
    super("portrait", `${name}. Arrow keys move the start.`);
    this.app = app;
    this.caption.textContent = `${name}: click to start.`;
    const place = (point) =>
      app.change({}, app.start.map((v, i) => (i < 2 ? rounded(point[i], [this.xs, this.ys][i]) : v)));
    this.canvas.addEventListener("click", (event) => place(this.pointAt(event)));
    this.onKeys((shift) => place(shift.map((d, i) => app.start[i] + d)));
  }

  update() {
    if (!this.fit()) return;
    const { shown, start, points, spec, label, orbit, system } = this.app;
    const [early, late] = orbit.escaped ? [shown, []] : [shown.slice(0, 300), shown.slice(-1000)];
    const range = (i) => {
      const [low, high] = rangeOf([...early, ...late].map((x) => x[i]));
      const kept = [start[i], ...(this.app.focus ? [this.app.focus.state[i]] : [])];
      const pad = 0.06 * (Math.max(high, ...kept) - Math.min(low, ...kept));
      return [Math.min(low, ...kept.map((v) => v - pad)), Math.max(high, ...kept.map((v) => v + pad))];
    };
    const [xs, names] = [range(0), spec.variables.map(label)];
    const planar = start.length > 1;
    const at = (x) => (planar ? x : [x[0], x[0]]);
    this.draw(xs, planar ? range(1) : xs, names[0], names[1] ?? `next ${names[0]}`, (colours) => {
      if (planar) {
        this.dots(early, colours.faint, 2);
        this.dots(orbit.period ? late.slice(-orbit.period) : late, colours.orbit, orbit.period ? 6 : 1.6);
      } else {
        const graph = Array.from({ length: 201 }, (_, k) => {
          const x = [xs[0] + (k * (xs[1] - xs[0])) / 200];
          return [x[0], (system.step(x), x[0])];
        });
        const web = (states) =>
          states.slice(1).flatMap(([x], k) => [[states[k][0], states[k][0]], [states[k][0], x]]);
        this.line(xs.map((x) => [x, x]), colours.faint);
        this.line(graph, colours.ink, { width: 1.5 });
        this.line(web(early.slice(0, 40)), colours.faint);
        this.line(web(late.slice(-2 - (orbit.period || 60))), colours.orbit);
      }
      for (const point of points) this.ring(at(point.state), colours.accent, point.radius < 1);
      this.ring(at(start), colours.calm, true, 2.5);
      this.text("start", at(start), colours.calm, this.y(at(start)[1]) < 30 ? 12 : -11);
    });
  }
}

class Series extends Plot {
  constructor(app) {
    super("series", "Time series of the first variable.");
    this.app = app;
    this.caption.textContent = "The first 150 steps.";
  }

  update() {
    if (!this.fit()) return;
    const { shown, spec, label } = this.app;
    const points = shown.slice(0, 151).map((x, k) => [k, x[0]]);
    const ys = rangeOf(points.map(([, y]) => y));
    this.draw([0, 150], ys, "step", label(spec.variables[0]), (colours) => {
      this.line(points, colours.orbit, { width: 0.7 });
      this.dots(points, colours.orbit, 2);
    });
  }
}

class Circle extends Plot {
  constructor(app) {
    super("circle", "The fixed point's multipliers and the unit circle.");
    this.app = app;
    this.caption.textContent = "Multipliers of the fixed point.";
  }

  update() {
    if (!this.fit()) return;
    const multipliers = this.app.focus?.multipliers ?? [];
    const reach = Math.max(1.25, 1.12 * (this.app.focus?.radius || 0));
    const { width, height } = this.box;
    const [xs, ys] = [width, height].map((side) =>
      [-1, 1].map((sign) => (sign * reach * side) / Math.min(width, height)),
    );
    this.draw(xs, ys, "Re λ", "Im λ", (colours) => {
      this.line(xs.map((x) => [x, 0]), colours.faint);
      this.line(ys.map((y) => [0, y]), colours.faint);
      this.ring([0, 0], colours.ink, false, this.x(1) - this.x(0));
      for (const z of multipliers) {
        const inside = Math.hypot(...z) < 1;
        this.ring(z, inside ? colours.calm : colours.accent, inside);
      }
    });
  }
}

/** The plane of two gains, with the triangle in which the target is stable. */
class Gains extends Plot {
  constructor(app) {
    super("gains", "The plane of the two gains. Arrow keys move them.");
    this.app = app;
    this.sliders = app.spec.sliders.slice(0, 2);
    const place = (point) => {
      const within = ({ low, high }, v) => rounded(Math.max(low, Math.min(high, v)), [low, high]);
      app.change(Object.fromEntries(this.sliders.map((s, i) => [s.name, within(s, point[i])])));
    };
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      place(this.pointAt(event));
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (this.canvas.hasPointerCapture(event.pointerId)) place(this.pointAt(event));
    });
    this.onKeys((shift) => place(this.sliders.map((s, i) => app.values[s.name] + shift[i])));
  }

  update() {
    if (!this.fit()) return;
    const { spec, values, label } = this.app;
    const names = this.sliders.map((s) => s.name);
    const gains = Object.fromEntries(names.map((name) => [name, values[name]]));
    const valid = holds({ ...spec.cases[0].values, ...gains }, values);
    const hint = valid
      ? "Drag the gains. Inside the triangle the target is locally stable."
      : "Drag the gains. The triangle belongs to other parameter values; Reset brings it back.";
    setText(this.caption, hint);
    this.canvas.dataset.marks = Number(valid);
    const ranges = this.sliders.map((s) => [s.low, s.high]);
    this.draw(...ranges, ...names.map(label), (colours) => {
      if (valid) this.line(spec.triangle.vertices, colours.calm, { width: 1.5, fill: "#009e7330" });
      this.ring([0, 0], colours.ink, false, 3);
      this.text("no control", [0, 0], colours.ink, this.y(0) < 30 ? 13 : -12);
      this.ring(names.map((name) => values[name]), colours.orbit, true, 6);
    });
  }
}

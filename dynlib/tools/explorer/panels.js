// The panels that are redrawn whole on every change: time series, multipliers and gains.

const REACH = 2; // multipliers beyond this are drawn at the edge, lest the unit circle shrink

class Series extends Plot {
  constructor(app) {
    super("series", "Time series of the shown variable.");
    this.app = app;
    this.caption.textContent = "The first 150 steps.";
  }

  update() {
    if (!this.fit()) return;
    const { shown, shownIndex, space, spec, label } = this.app;
    const points = shown.slice(0, 151).map((x, k) => [k, x[shownIndex]]);
    const ys = rangeOf(points.map(([, y]) => y));
    this.draw([0, 150], ys, "step", label(spec.variables[shownIndex]), (colours) => {
      this.line(cutAtSeam(points, space.lengths[shownIndex]), colours.orbit, { width: 0.7 });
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
    const reach = Math.max(1.25, 1.12 * Math.min(REACH, this.app.focus?.radius || 0));
    const { width, height } = this.box;
    const [xs, ys] = [width, height].map((side) =>
      [-1, 1].map((sign) => (sign * reach * side) / Math.min(width, height)),
    );
    this.draw(xs, ys, "Re λ", "Im λ", (colours) => {
      this.line(xs.map((x) => [x, 0]), colours.faint);
      this.line(ys.map((y) => [0, y]), colours.faint);
      this.ring([0, 0], colours.ink, false, this.x(1) - this.x(0));
      for (const z of multipliers) {
        const size = Math.hypot(...z);
        if (size > REACH) this.pointOutwards(z, size, colours.accent);
        else this.ring(z, size < 1 ? colours.calm : colours.accent, size < 1);
      }
    });
  }

  /** An arrowhead towards a multiplier that is out of reach, with its modulus. */
  pointOutwards([re, im], size, colour) {
    const at = (along, across) => [(along * re - across * im) / size, (along * im + across * re) / size];
    this.line([at(REACH + 0.15, 0), at(REACH - 0.15, 0.13), at(REACH - 0.15, -0.13)], colour, { fill: colour });
    this.text(im ? `|λ| = ${format(size, 3)}` : format(re, 3), at(REACH, 0), colour, im > 0 ? 16 : -14);
  }
}

/** The plane of two gains, with the triangle in which the target is stable. */
class Gains extends Plot {
  constructor(app) {
    super("gains", "The plane of the two gains. Arrow keys move them.");
    this.app = app;
    this.caption.textContent = "Drag the gains. Inside the triangle the target is locally stable.";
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
    setText(this.note, valid ? "" : "The triangle belongs to other parameter values; Reset brings it back.");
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

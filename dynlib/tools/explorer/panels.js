// The panels that are redrawn whole on every change: time series, multipliers and gains.

const SERIES_STEPS = 150;
const REACH = 2; // multipliers beyond this are drawn at the edge, lest the unit circle shrink
const ARROWHEAD = { halfLength: 0.15, halfWidth: 0.13 };

class Series extends Plot {
  constructor(app) {
    super(app, "series", "Time series of the shown variable.");
    this.caption.textContent = `The first ${SERIES_STEPS} steps.`;
  }

  update() {
    if (!this.fit()) return;
    const { shown, shownIndex, space, spec, label } = this.app;
    const values = shown.slice(0, SERIES_STEPS + 1).map((x) => x[shownIndex]);
    const points = values.map((value, step) => [step, value]);
    this.draw([0, SERIES_STEPS], rangeOf(values), "step", label(spec.variables[shownIndex]), (colours) => {
      this.line(cutAtSeam(points, space.lengths[shownIndex]), colours.orbit, { width: 0.7 });
      this.dots(points, colours.orbit, 2);
    });
  }
}

class Circle extends Plot {
  constructor(app) {
    super(app, "circle", "The fixed point's multipliers and the unit circle.");
    this.caption.textContent = "Multipliers of the fixed point.";
  }

  update() {
    if (!this.fit()) return;
    const { focus } = this.app;
    const { width, height } = this.box;
    // The shorter side holds the circle and the multipliers with a margin. Both have one scale.
    const largest = Math.min(REACH, focus?.radius || 0);
    const reach = Math.max(1.25, 1.12 * largest);
    const right = (reach * width) / Math.min(width, height);
    const top = (reach * height) / Math.min(width, height);
    this.draw([-right, right], [-top, top], "Re λ", "Im λ", (colours) => {
      this.line([[-right, 0], [right, 0]], colours.faint);
      this.line([[0, -top], [0, top]], colours.faint);
      this.ring([0, 0], colours.ink, { radius: this.x(1) - this.x(0) });
      for (const multiplier of focus?.multipliers ?? []) this.drawMultiplier(multiplier);
    });
  }

  drawMultiplier(multiplier) {
    const size = absoluteValue(multiplier);
    if (size > REACH) this.pointOutwards(multiplier, size);
    else if (size < 1) this.ring(multiplier, this.colours.calm, { filled: true });
    else this.ring(multiplier, this.colours.accent);
  }

  /** An arrowhead towards a multiplier that is out of reach, with its size. */
  pointOutwards([re, im], size) {
    const { accent } = this.colours;
    const { halfLength, halfWidth } = ARROWHEAD;
    const turned = (along, across) => [(along * re - across * im) / size, (along * im + across * re) / size];
    const tip = turned(REACH + halfLength, 0);
    const leftBarb = turned(REACH - halfLength, halfWidth);
    const rightBarb = turned(REACH - halfLength, -halfWidth);
    const words = im === 0 ? format(re, 3) : `|λ| = ${format(size, 3)}`;
    this.line([tip, leftBarb, rightBarb], accent, { fill: accent });
    this.text(words, turned(REACH, 0), accent, im > 0 ? 16 : -14);
  }
}

/** The plane of two gains, with the triangle in which the target is stable. */
class Gains extends Plot {
  constructor(app) {
    super(app, "gains", "The plane of the two gains. Arrow keys move them.");
    this.caption.textContent = "Drag the gains. Inside the triangle the target is locally stable.";
    this.sliders = app.spec.sliders.slice(0, 2);
    this.canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.canvas.setPointerCapture(event.pointerId);
      this.moveTo(this.pointAt(event));
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (this.canvas.hasPointerCapture(event.pointerId)) this.moveTo(this.pointAt(event));
    });
    this.onKeys((shift) => this.moveTo(this.gains.map((gain, k) => gain + shift[k])));
  }

  get gains() {
    return this.sliders.map(({ name }) => this.app.values[name]);
  }

  moveTo(point) {
    const gains = {};
    for (const [k, { name, low, high }] of this.sliders.entries()) {
      gains[name] = rounded(clamp(point[k], low, high), [low, high]);
    }
    this.app.change(gains);
  }

  /** The triangle was computed for the opening values of all parameters but the gains. */
  triangleApplies() {
    const others = { ...this.app.spec.cases[0].values };
    for (const { name } of this.sliders) delete others[name];
    return stillHas(this.app.values, others);
  }

  update() {
    if (!this.fit()) return;
    const { spec, label } = this.app;
    const applies = this.triangleApplies();
    setText(this.note, applies ? "" : "The triangle belongs to other parameter values; Reset brings it back.");
    this.canvas.dataset.marks = applies ? 1 : 0;
    const [xs, ys] = this.sliders.map(({ low, high }) => [low, high]);
    const [xLabel, yLabel] = this.sliders.map(({ name }) => label(name));
    this.draw(xs, ys, xLabel, yLabel, (colours) => {
      if (applies) this.line(spec.triangle.vertices, colours.calm, { width: 1.5, fill: "#009e7330" });
      this.ring([0, 0], colours.ink, { radius: 3 });
      this.text("no control", [0, 0], colours.ink, this.isNearTop(0) ? 13 : -12);
      this.ring(this.gains, colours.orbit, { filled: true, radius: 6 });
    });
  }
}

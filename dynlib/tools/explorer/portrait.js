// A cobweb for one variable and a phase portrait for more, tinted by basin on request.

const BASIN_TINTS = [
  [0, 158, 115],
  [60, 140, 230],
  [204, 90, 180],
  [225, 205, 30],
  [130, 90, 230],
  [0, 200, 215],
  [215, 50, 70],
];
const UNDECIDED_TINT = [128, 128, 128];
const TINT_OPACITY = 85; // of 255
const CELL_SIDES = [16, 8, 4, 2]; // in pixels, at each stage of refinement
const STRIP_WIDTHS = [16, 4, 1]; // the same, for one variable
const STATES_DRAWN = { early: 300, late: 1000, earlyWeb: 40, lateWeb: 60 };
const GRAPH_PIECES = 300;
const JUMP_HALVINGS = 30;

class Portrait extends Plot {
  constructor(app) {
    const name = app.start.length === 1 ? "Cobweb" : "Phase portrait";
    super(app, "portrait", `${name}. Arrow keys move the start.`);
    this.caption.textContent = `${name}: click to start.`;
    this.tinting = this.addJob();
    this.tint = null;
    this.frames = []; // for each variable, the range in which basins were last drawn
    this.canvas.addEventListener("click", (event) => this.moveStart(this.pointAt(event)));
    this.onKeys(([right, up]) => {
      const [x, y] = this.project(app.start);
      this.moveStart([x + right, y + up]);
    });
  }

  get isCobweb() {
    return this.app.start.length === 1;
  }

  /** The variables on the axes: the first, and the shown one or else the second. */
  get axes() {
    if (this.isCobweb) return [0];
    return [0, Math.max(this.app.shownIndex, 1)];
  }

  project(state) {
    return [state[0], state[this.axes.at(-1)]];
  }

  /** The start, moved to this point of the plane. */
  startAt(point) {
    const start = [...this.app.start];
    for (const [k, i] of this.axes.entries()) start[i] = point[k];
    return start;
  }

  moveStart([x, y]) {
    const point = [rounded(x, this.xs), rounded(y, this.ys)];
    this.app.change({}, this.startAt(point));
  }

  update() {
    if (!this.fit()) return;
    const { shown, orbit, model } = this.app;
    this.early = orbit.escaped ? shown : shown.slice(0, STATES_DRAWN.early);
    this.late = orbit.escaped ? [] : shown.slice(-STATES_DRAWN.late);
    this.ranges = this.axes.map((i) => this.rangeOf(i));
    if (model.get("basins")) this.updateBasins();
    else this.forgetBasins();
    this.paint();
  }

  updateBasins() {
    this.ranges = this.axes.map((i, k) => this.widened(i, this.ranges[k]));
    const restOfStart = this.startAt([0, 0]);
    const inputs = JSON.stringify([this.app.values, restOfStart, this.axes, this.ranges, this.box]);
    if (inputs === this.inputs) return;
    this.inputs = inputs;
    this.tinting.start(this.findBasins(inputs));
  }

  forgetBasins() {
    this.tinting.stop();
    this.inputs = null;
    this.tint = null;
    this.frames = [];
    this.note.replaceChildren();
  }

  /** The range of variable i: that of the orbit, and also the start and the fixed point. */
  rangeOf(i) {
    const { start, focus, space } = this.app;
    const values = [...this.early, ...this.late].map((x) => x[i]);
    const [low, high] = space.lengths[i] ? [0, space.lengths[i]] : rangeOf(values);
    const marked = focus ? [start[i], focus.state[i]] : [start[i]];
    const least = Math.min(...marked);
    const greatest = Math.max(...marked);
    const pad = 0.06 * (Math.max(high, greatest) - Math.min(low, least));
    return [Math.min(low, least - pad), Math.max(high, greatest + pad)];
  }

  /** Basins need room around the orbit, and a frame that stays put while the start moves in it. */
  widened(i, [low, high]) {
    const { spec, space, start } = this.app;
    if (space.lengths[i]) return [0, space.lengths[i]];
    const [floor, ceiling] = spec.chosen[i] ? spec.domain[i] : [-Infinity, Infinity];
    // A frame keeps within the domain, unless the start does not.
    const framed = (from, to) => [Math.min(start[i], Math.max(floor, from)), Math.max(start[i], Math.min(ceiling, to))];
    const width = ([from, to]) => to - from;
    const pad = Math.max(high - low, Math.abs(low), Math.abs(high));
    const needed = framed(low, high);
    const roomy = framed(low - pad, high + pad);
    const old = this.frames[i];
    const oldHoldsAll = old && old[0] <= needed[0] && old[1] >= needed[1];
    if (oldHoldsAll && width(old) < 4 * width(roomy)) return old;
    this.frames[i] = width(roomy) > 0 ? roomy : [low, high];
    return this.frames[i];
  }

  /** Tint the frame in ever smaller cells. Each stage is shown when it is whole. */
  *findBasins(inputs) {
    const { ranges, isCobweb } = this;
    const basins = new Basins(this.app);
    for (const side of isCobweb ? STRIP_WIDTHS : CELL_SIDES) {
      const columns = Math.ceil(this.box.width / side);
      const rows = isCobweb ? 1 : Math.ceil(this.box.height / side);
      const fates = [];
      for (let row = 0; row < rows; row++) {
        for (let column = 0; column < columns; column++) {
          const fractions = [(column + 0.5) / columns, 1 - (row + 0.5) / rows];
          const centre = ranges.map((ends, k) => partWay(ends, fractions[k]));
          const fate = yield* basins.fate(this.startAt(centre));
          fates.push(fate);
          yield;
        }
      }
      const tints = this.tintsOf(basins.attractors, fates);
      const picture = pictureOf(fates, tints, columns, rows);
      this.tint = { inputs, ranges, picture, fates };
      this.writeLegend(fates, tints);
      this.paint();
    }
  }

  /** Whether a fate is the point at which a control aims. */
  isTarget({ states }) {
    const { space, spec } = this.app;
    if (!spec.triangle || states?.length !== 1) return false;
    return space.distance(states[0], spec.triangle.point) < CAUGHT;
  }

  /** The colour of each fate, in the legend's order. A control's target always has the first. */
  tintsOf(attractors, fates) {
    const targets = attractors.filter((attractor) => this.isTarget(attractor));
    const others = attractors.filter((attractor) => !this.isTarget(attractor) && fates.includes(attractor));
    others.sort((a, b) => a.rank - b.rank);
    const free = this.app.spec.triangle ? BASIN_TINTS.slice(1) : BASIN_TINTS;
    const tints = new Map();
    for (const target of targets) tints.set(target, BASIN_TINTS[0]);
    for (const [k, attractor] of others.entries()) tints.set(attractor, free[k] ?? free.at(-1));
    tints.set(ESCAPED, ESCAPE_TINT);
    tints.set(UNDECIDED, UNDECIDED_TINT);
    return tints;
  }

  /** A fate's name in the legend. One that another shares is followed by where the attractor lies. */
  nameOf(fate, all) {
    if (this.isTarget(fate)) return "target";
    if (all.filter(({ name }) => name === fate.name).length === 1) return fate.name;
    const { spec, label } = this.app;
    const extents = this.axes.map((i) => {
      const values = fate.states.map((x) => x[i]);
      return `${label(spec.variables[i])} from ${format(least(values), 3)} to ${format(greatest(values), 3)}`;
    });
    return `${fate.name} (${extents.join(", ")})`;
  }

  writeLegend(fates, tints) {
    const entries = [];
    let unlisted = 0;
    for (const [fate, rgb] of tints) {
      const share = fates.filter((other) => other === fate).length / fates.length;
      if (share === 0) continue;
      const isAttractor = fate !== ESCAPED && fate !== UNDECIDED;
      if (isAttractor && entries.length >= BASIN_TINTS.length) {
        unlisted++;
        continue;
      }
      const name = this.nameOf(fate, [...tints.keys()]);
      const swatch = element("i", { style: `background: rgb(${rgb.join(" ")} / 45%)` });
      entries.push(element("span", {}, swatch, `${name} ${format(100 * share, 2)}%`));
    }
    if (unlisted) entries.push(`and ${unlisted} more in the last colour`);
    this.note.replaceChildren("Starts in view: ", ...entries);
  }

  paint() {
    const { points, spec, label } = this.app;
    const names = this.axes.map((i) => label(spec.variables[i]));
    const yLabel = this.isCobweb ? `next ${names[0]}` : names[1];
    this.draw(this.ranges[0], this.ranges.at(-1), names[0], yLabel, (colours) => {
      if (this.tint) this.drawTint();
      if (this.isCobweb) this.drawCobweb();
      else this.drawStates();
      for (const { state, radius } of points) this.ring(this.project(state), colours.accent, { filled: radius < 1 });
      this.drawStart();
    });
  }

  /** Basins that belong to earlier values are drawn faint, until the new ones are ready. */
  drawTint() {
    const { context, tint } = this;
    const xs = tint.ranges[0];
    const ys = this.isCobweb ? this.ys : tint.ranges[1];
    const left = this.x(xs[0]);
    const top = this.y(ys[1]);
    context.imageSmoothingEnabled = false;
    context.globalAlpha = tint.inputs === this.inputs ? 1 : 0.5;
    context.drawImage(tint.picture, left, top, this.x(xs[1]) - left, this.y(ys[0]) - top);
    context.globalAlpha = 1;
  }

  drawStates() {
    const { early, late, colours } = this;
    const { period } = this.app.orbit;
    const [across, up] = this.axes;
    const inPlane = (states) => states.map((x) => [x[across], x[up]]);
    this.dots(inPlane(early), colours.faint, 2);
    if (period) this.dots(inPlane(late.slice(-period)), colours.orbit, 6);
    else this.dots(inPlane(late), colours.orbit, 1.6);
  }

  drawCobweb() {
    const { early, late, colours } = this;
    const lateSteps = this.app.orbit.period || STATES_DRAWN.lateWeb;
    const diagonal = this.ranges[0].map((x) => [x, x]);
    this.line(diagonal, colours.faint);
    this.line(this.graph(), colours.ink, { width: 1.5 });
    this.line(cobwebOf(early.slice(0, STATES_DRAWN.earlyWeb)), colours.faint);
    this.line(cobwebOf(late.slice(-2 - lateSteps)), colours.orbit); // two more states close the loop
  }

  drawStart() {
    const point = this.project(this.app.start);
    const colour = this.tint ? this.colours.ink : this.colours.calm;
    this.ring(point, colour, { filled: true, radius: 2.5 });
    this.text("start", point, colour, this.isNearTop(point[1]) ? 12 : -11);
  }

  /** The graph of a map of one variable, broken at each jump and each pole. */
  graph() {
    const { system } = this.app;
    const [low, high] = this.ranges[0];
    const samples = range(GRAPH_PIECES + 1).map((k) => graphPoint(system, low + (k * (high - low)) / GRAPH_PIECES));
    const slightRise = (high - low) / 100;
    const points = [samples[0]];
    for (let k = 1; k < samples.length; k++) {
      const jump = jumpBetween(system, samples[k - 1], samples[k], slightRise);
      if (jump) points.push(jump.left, null, jump.right);
      points.push(samples[k]);
    }
    return points.map((point) => (point && allFinite(point) ? point : null));
  }
}

/** A canvas with one pixel for each of `fates`, row after row. */
function pictureOf(fates, tints, width, height) {
  const image = new ImageData(width, height);
  for (const [k, fate] of fates.entries()) image.data.set([...tints.get(fate), TINT_OPACITY], 4 * k);
  const picture = element("canvas", { width, height });
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

/** The corners of a cobweb: from the diagonal to the graph, and back to the diagonal. */
function cobwebOf(states) {
  const corners = [];
  for (let k = 1; k < states.length; k++) {
    const [before] = states[k - 1];
    const [after] = states[k];
    corners.push([before, before], [before, after]);
  }
  return corners;
}

function graphPoint(system, value) {
  const image = [value];
  system.step(image);
  return [value, image[0]];
}

/**
 * The two sides of a jump between two points of a graph, or null.
 * Halving a steep piece makes its rise slight in the end, but a jump keeps its height.
 */
function jumpBetween(system, from, to, slightRise) {
  const rise = (a, b) => Math.abs(a[1] - b[1]);
  let left = from;
  let right = to;
  for (let round = 0; rise(left, right) > slightRise; round++) {
    if (round === JUMP_HALVINGS) return { left, right };
    const middle = graphPoint(system, (left[0] + right[0]) / 2);
    if (rise(left, middle) > rise(middle, right)) right = middle;
    else left = middle;
  }
  return null;
}

// A cobweb for one variable and a phase portrait for more, tinted by basin on request.

const BASIN_TINTS = [[0, 158, 115], [60, 140, 230], [204, 90, 180], [225, 205, 30], [130, 90, 230], [0, 200, 215], [215, 50, 70]];
const CELLS = [16, 8, 4, 2]; // the side of a cell in pixels, at each stage of refinement

class Portrait extends Plot {
  constructor(app) {
    const name = app.start.length === 1 ? "Cobweb" : "Phase portrait";
    super("portrait", `${name}. Arrow keys move the start.`);
    this.app = app;
    this.caption.textContent = `${name}: click to start.`;
    this.tinting = this.job();
    const place = (point) => app.change({}, this.startAt(point.map((v, i) => rounded(v, [this.xs, this.ys][i]))));
    this.canvas.addEventListener("click", (event) => place(this.pointAt(event)));
    this.onKeys((shift) => place(this.project(app.start).map((v, i) => v + shift[i])));
  }

  /** The variables on the axes: the first, and the shown one or else the second. */
  get axes() {
    return this.app.start.length === 1 ? [0] : [0, this.app.shownIndex || 1];
  }

  project(state) {
    return [state[0], state[this.axes.at(-1)]];
  }

  /** The start, moved to this point of the plane. */
  startAt(point) {
    const { axes } = this;
    return this.app.start.map((v, i) => (axes.includes(i) ? point[axes.indexOf(i)] : v));
  }

  update() {
    if (!this.fit()) return;
    const { shown, orbit, model, values } = this.app;
    [this.early, this.late] = orbit.escaped ? [shown, []] : [shown.slice(0, 300), shown.slice(-1000)];
    const tinted = model.get("basins");
    const ranges = this.axes.map((i) => this.rangeOf(i));
    this.ranges = tinted ? this.axes.map((i, k) => this.widened(i, ranges[k])) : ranges;
    const key = tinted && JSON.stringify([values, this.startAt([0, 0]), this.axes, this.ranges, this.box]);
    if (!tinted) {
      this.tinting.stop();
      [this.tint, this.frames] = [null, []];
      this.note.replaceChildren();
    } else if (key !== this.key) this.tinting.start(this.findBasins(key));
    this.key = key;
    this.paint();
  }

  rangeOf(i) {
    const { start, focus, space } = this.app;
    const [low, high] = space.lengths[i] ? [0, space.lengths[i]] : rangeOf([...this.early, ...this.late].map((x) => x[i]));
    const kept = [start[i], ...(focus ? [focus.state[i]] : [])];
    const pad = 0.06 * (Math.max(high, ...kept) - Math.min(low, ...kept));
    return [Math.min(low, ...kept.map((v) => v - pad)), Math.max(high, ...kept.map((v) => v + pad))];
  }

  /** Basins need room around the orbit, and a frame that stays put while the start moves in it. */
  widened(i, [low, high]) {
    const { spec, space, start } = this.app;
    if (space.lengths[i]) return [0, space.lengths[i]];
    const [floor, ceiling] = spec.chosen[i] ? spec.domain[i] : [-Infinity, Infinity];
    const pad = Math.max(high - low, Math.abs(low), Math.abs(high));
    const clipped = (a, b) => [Math.min(start[i], Math.max(floor, a)), Math.max(start[i], Math.min(ceiling, b))];
    const [needed, fresh, old] = [clipped(low, high), clipped(low - pad, high + pad), (this.frames ??= [])[i]];
    if (old && old[0] <= needed[0] && old[1] >= needed[1] && old[1] - old[0] < 4 * (fresh[1] - fresh[0])) return old;
    return (this.frames[i] = fresh[1] > fresh[0] ? fresh : [low, high]);
  }

  /** Tint the frame in ever smaller cells. Each stage is shown when it is whole. */
  *findBasins(key) {
    const [basins, ranges] = [new Basins(this.app), this.ranges];
    const along = ([low, high], t) => low + t * (high - low);
    for (const side of ranges.length > 1 ? CELLS : [16, 4, 1]) {
      const [width, height] = [this.box.width, ranges.length > 1 ? this.box.height : 1].map((size) => Math.ceil(size / side));
      const fates = [];
      for (let k = 0; k < width * height; k++) {
        const fractions = [((k % width) + 0.5) / width, 1 - (Math.floor(k / width) + 0.5) / height];
        yield fates.push(yield* basins.fate(this.startAt(ranges.map((ends, i) => along(ends, fractions[i])))));
      }
      this.tint = { key, ranges, ...this.shade(fates, basins.attractors, width, height) };
      this.paint();
    }
  }

  /** The picture of `fates`, and its legend. A control's target always has the first colour. */
  shade(fates, attractors, width, height) {
    const { space, spec } = this.app;
    const isTarget = ({ states }) => spec.triangle && states.length === 1 && space.distance(states[0], spec.triangle.point) < CAUGHT;
    const others = attractors.filter((a) => !isTarget(a) && fates.includes(a)).sort((a, b) => a.centre - b.centre);
    const tints = new Map([
      ...attractors.filter(isTarget).map((target) => [target, BASIN_TINTS[0]]),
      ...others.map((a, k) => [a, BASIN_TINTS[k + Boolean(spec.triangle)] ?? BASIN_TINTS.at(-1)]),
      [ESCAPED, ESCAPE_TINT],
      [UNDECIDED, [128, 128, 128]],
    ]);
    const image = new ImageData(width, height);
    fates.forEach((fate, k) => image.data.set([...tints.get(fate), 85], 4 * k));
    const picture = element("canvas", { width, height });
    picture.getContext("2d").putImageData(image, 0, 0);
    const shares = [...tints.keys()].map((fate) => [fate, fates.filter((f) => f === fate).length / fates.length]).filter(([, share]) => share);
    const entry = ([fate, share]) => {
      const swatch = element("i", { style: `background: rgb(${tints.get(fate).join(" ")} / 45%)` });
      return element("span", {}, swatch, `${fate.states && isTarget(fate) ? "target" : fate.name} ${format(100 * share, 2)}%`);
    };
    const listed = shares.filter(([fate], k) => k < BASIN_TINTS.length || !fate.states);
    const more = listed.length < shares.length ? [`and ${shares.length - listed.length} more in the last colour`] : [];
    this.note.replaceChildren("Starts in view: ", ...listed.map(entry), ...more);
    return { picture, fates, shares };
  }

  paint() {
    const { start, points, spec, label, orbit } = this.app;
    const { early, late, ranges, tint, context } = this;
    const names = this.axes.map((i) => label(spec.variables[i]));
    this.draw(ranges[0], ranges.at(-1), names[0], names[1] ?? `next ${names[0]}`, (colours) => {
      if (tint) {
        const [xs, ys] = [tint.ranges[0], tint.ranges[1] ?? this.ys];
        Object.assign(context, { imageSmoothingEnabled: false, globalAlpha: tint.key === this.key ? 1 : 0.5 });
        context.drawImage(tint.picture, this.x(xs[0]), this.y(ys[1]), this.x(xs[1]) - this.x(xs[0]), this.y(ys[0]) - this.y(ys[1]));
        context.globalAlpha = 1;
      }
      if (ranges.length > 1) {
        const flat = (states) => states.map((x) => this.project(x));
        this.dots(flat(early), colours.faint, 2);
        this.dots(flat(orbit.period ? late.slice(-orbit.period) : late), colours.orbit, orbit.period ? 6 : 1.6);
      } else {
        const web = (states) => states.slice(1).flatMap(([x], k) => [[states[k][0], states[k][0]], [states[k][0], x]]);
        this.line(ranges[0].map((x) => [x, x]), colours.faint);
        this.line(this.graph(), colours.ink, { width: 1.5 });
        this.line(web(early.slice(0, 40)), colours.faint);
        this.line(web(late.slice(-2 - (orbit.period || 60))), colours.orbit);
      }
      for (const point of points) this.ring(this.project(point.state), colours.accent, point.radius < 1);
      const marker = tint ? colours.ink : colours.calm;
      this.ring(this.project(start), marker, true, 2.5);
      this.text("start", this.project(start), marker, this.y(this.project(start)[1]) < 30 ? 12 : -11);
    });
  }

  /** The graph of a map of one variable, broken at each jump and each pole. */
  graph() {
    const [[low, high]] = this.ranges;
    const at = (value) => {
      const x = [value];
      this.app.system.step(x);
      return [value, x[0]];
    };
    const rise = (a, b) => Math.abs(a[1] - b[1]);
    const points = range(301).map((k) => at(low + (k * (high - low)) / 300));
    const broken = points.flatMap((point, k) => {
      // Halving a steep piece makes it flat in the end, but a jump keeps its height.
      let [a, b] = [points[k - 1] ?? point, point];
      for (let round = 0; rise(a, b) > (high - low) / 100; round++) {
        if (round === 30) return [a, null, b, point];
        const middle = at((a[0] + b[0]) / 2);
        [a, b] = rise(a, middle) > rise(middle, b) ? [a, middle] : [middle, b];
      }
      return [point];
    });
    return broken.map((point) => (point && isFiniteState(point) ? point : null));
  }
}

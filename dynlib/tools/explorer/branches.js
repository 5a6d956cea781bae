// The branches of fixed points along the first slider, and their bifurcations, by pseudo-arclength
// continuation. A point u is a state followed by the parameter. Lengths are in units of `scale`.

const STEP = { longest: 0.02, fine: 1e-4, shortest: 1e-8 };
const SLICES = 7; // values of the parameter at which fixed points are sought, beside its ends
const ON_CIRCLE = 1e-6; // a multiplier that crosses comes this close; one that jumps does not
const SAME_POINT = 1e-5; // where two branches cross, each finds the point to about √ε

const isolated = ({ multipliers }) => multipliers.every(([re, im]) => Math.hypot(re - 1, im) > ON_CIRCLE);

class Continuation {
  constructor({ spec, systemAt, values }) {
    const { name, low, high } = spec.sliders[0];
    Object.assign(this, { low, high, n: spec.variables.length, start: spec.cases[0].start });
    this.systemAt = (value) => systemAt({ ...values, [name]: value });
    this.slices = [...range(SLICES).map((k) => low + ((high - low) * (k + 0.4142)) / SLICES), low, high];
    this.space = new Space(spec, ...this.slices.slice(0, 2).map(this.systemAt));
    this.paths = [];
    this.marks = [];
    this.seeds = [];
  }

  /** The lines to draw and the marks, with a pause after each small piece of work. */
  *run() {
    for (const [k, value] of this.slices.entries()) {
      const guesses = range(40).map((j) => guess(this.spaceAt(value), this.start, j && 40 * k + j));
      for (const point of fixedPoints(this.systemAt(value), this.spaceAt(value), guesses)) {
        if (isolated(point)) this.seeds.push([...point.state, value]);
      }
      yield;
    }
    // With the parameter free, Newton's method also lands on loops that lie between the slices.
    for (let k = 1; k <= 60; k++) {
      this.land([...guess(this.space, this.start, k), this.low + (this.high - this.low) * scatter(k, 11)]);
      yield;
    }
    while (this.seeds.length && this.paths.length < 200) {
      const seed = this.node(this.seeds.shift(), range(this.n + 1).map((i) => Number(i === this.n)));
      if (seed && !this.paths.some((path) => this.passes(path, seed.u))) {
        const back = this.node(seed.u, seed.tangent.map((t) => -t));
        const forth = yield* this.trace(seed);
        const rest = forth.closed ? [] : (yield* this.trace(back)).slice(1).reverse();
        this.paths.push([...rest, ...forth]);
      }
      yield;
    }
    const point = ({ u, stable }) => ({ value: u[this.n], state: this.stateAt(u), stable });
    const marks = this.marks.map(({ kind, u }) => ({ kind, value: u[this.n], state: this.stateAt(u) }));
    return { lines: this.paths.map((path) => path.map(point)), marks: marks.sort((a, b) => a.value - b.value) };
  }

  /** The space at one value of the parameter, on which the length of a circle may depend. */
  spaceAt(value, system = null) {
    if (!this.space.lengths.some(Boolean)) return this.space;
    const moduli = [];
    (system ?? this.systemAt(value)).moduli(this.start, moduli);
    const lengths = this.space.lengths.map((length, i) => length && moduli[i]);
    return Object.assign(Object.create(this.space), { lengths });
  }

  stateAt(u) {
    return this.spaceAt(u[this.n]).wrap(u.slice(0, -1));
  }

  scale(u) {
    return [...this.space.scale(u), this.high - this.low];
  }

  /** u − v in units of the scale at u. */
  gap(u, v) {
    const scale = this.scale(u);
    return this.spaceAt(u[this.n]).gap(u, v).map((d, i) => d / scale[i]);
  }

  holds(u) {
    const edge = 1e-7 * (this.high - this.low);
    return u[this.n] >= this.low - edge && u[this.n] <= this.high + edge && this.spaceAt(u[this.n]).holds(u);
  }

  /** f(x) − x and its derivative by u, both scaled, and the Jacobian of f. */
  equations(u) {
    const { n } = this;
    const [x, scale, system] = [u.slice(0, n), this.scale(u), this.systemAt(u[n])];
    const { image, matrix } = linearise(system.swept, x);
    const residual = this.spaceAt(u[n], system).gap(image, x).map((d, i) => d / scale[i]);
    const rows = matrix.map((row, i) => row.map((a, j) => ((a - (i === j)) * scale[j]) / scale[i]));
    return { residual, rows, scale, matrix };
  }

  /** Newton's method, at right angles to `direction`, or by the shortest way if there is none. */
  correct(u, direction, rounds = 8) {
    for (let k = 0; k < rounds && isFiniteState(u); k++) {
      const { residual, rows, scale } = this.equations(u);
      if (magnitude(residual) < 1e-15) return u;
      let step;
      if (direction) step = solve([...rows.map((row, i) => [...row, residual[i]]), [...direction, 0]]).x;
      else {
        const weights = solve(rows.map((row, i) => [...rows.map((other) => dot(row, other)), residual[i]])).x;
        step = u.map((_, j) => dot(weights, rows.map((row) => row[j])));
      }
      u = tidy(u.map((v, i) => v - step[i] * scale[i]), scale);
      if (magnitude(step) < 1e-10 && magnitude(residual) < 1e-7) return u;
    }
    return null;
  }

  /** Add the solution nearest to `from` to the seeds, if it is a regular point of a branch. */
  land(from) {
    const u = this.correct(from, null, 40);
    const node = u && this.node(u, range(this.n + 1).map((i) => scatter(1, i)));
    if (node && this.holds(u) && isolated(node)) this.seeds.push(u);
  }

  /** A solution, with its tangent on the side of `direction`, and the tests that are watched. */
  node(u, direction) {
    if (!u) return null;
    const { rows, matrix } = this.equations(u);
    const { x, sign } = solve([...rows.map((row) => [...row, 0]), [...direction, 1]]);
    const multipliers = eigenvalues(matrix.map((row) => row.slice(0, -1)));
    // Sorted, Re λ − 1, Re λ + 1 and |λ| − 1 vary continuously, and see no neutral saddle.
    const byReal = [...multipliers].sort((a, b) => a[0] - b[0]);
    const bySize = [...multipliers].sort((a, b) => Math.hypot(...a) - Math.hypot(...b));
    const tests = [...byReal.map(([re]) => re - 1), ...byReal.map(([re]) => re + 1), ...bySize.map((z) => Math.hypot(...z) - 1)];
    if (!isFiniteState(x) || !isFiniteState(tests)) return null;
    const [length, watched] = [Math.hypot(...x), [...byReal, ...byReal, ...bySize]];
    return { u, tangent: x.map((t) => t / length), orientation: sign, multipliers, tests, watched, stable: tests.at(-1) < 0 };
  }

  /** Follow a branch from `seed` until it leaves the box, closes, or meets a corner. */
  *trace(seed) {
    const path = [seed];
    let length = STEP.longest / 7.3;
    while (path.length < 5000 && length > STEP.shortest && this.holds(path.at(-1).u)) {
      yield;
      const a = path.at(-1);
      const ahead = this.scale(a.u).map((s, i) => a.u[i] + length * a.tangent[i] * s);
      const b = this.node(this.correct(ahead, a.tangent), a.tangent);
      const smooth = b && dot(a.tangent, b.tangent) > 0.99 && magnitude(this.gap(b.u, ahead)) < 0.2 * length;
      // Steps shrink as a test nears zero, so that two crossings do not hide in one step.
      const hasty = (w, k) => Math.abs(w - b.tests[k]) > 0.6 * Math.max(Math.abs(w), Math.abs(b.tests[k])) + STEP.fine;
      if (!smooth || (length > STEP.fine && a.tests.some(hasty))) {
        length /= 2.5;
        continue;
      }
      // A test that is zero but for rounding, as where a map preserves area, has no sign.
      a.tests.forEach((w, k) => w * b.tests[k] < 0 && Math.min(Math.abs(w), Math.abs(b.tests[k])) > 1e-12 && this.locate(a, b, k));
      path.push(b);
      if ((path.closed = path.length > 3 && this.passes([a, b], seed.u))) break;
      length = Math.min(1.3 * length, STEP.longest);
    }
    return path;
  }

  /** Whether `path` goes through the solution u. */
  passes(path, u) {
    return path.some(({ u: b }, k) => {
      const a = path[k - 1]?.u;
      if (!a || Math.abs(a[this.n] - u[this.n]) > 2 * STEP.longest * (this.high - this.low)) return false;
      const [chord, offset] = [this.gap(a, b), this.gap(a, u)];
      const t = dot(chord, offset) / dot(chord, chord);
      if (!(t > -0.1 && t < 1.1) || magnitude(offset) > 2 * magnitude(chord)) return false;
      const found = this.correct(a.map((v, i) => v + t * (b[i] - v)), chord);
      return found && magnitude(this.gap(found, u)) < 0.02 * magnitude(chord);
    });
  }

  /** Bisect to the zero of test k between two nodes, and mark it if it is a bifurcation. */
  locate(from, to, k) {
    let [a, b] = [from, to];
    for (let round = 0; round < 32; round++) {
      const middle = this.node(this.correct(a.u.map((v, i) => (v + b.u[i]) / 2), from.tangent), from.tangent);
      if (!middle) break;
      if (middle.tests[k] * from.tests[k] > 0) a = middle;
      else b = middle;
    }
    const { u, tests, watched } = Math.abs(a.tests[k]) < Math.abs(b.tests[k]) ? a : b;
    const [group, real] = [Math.floor(k / this.n), Math.abs(watched[k][1]) < 10 * ON_CIRCLE];
    if (Math.abs(tests[k]) > ON_CIRCLE || !this.holds(u) || real === (group === 2)) return;
    const turns = from.tangent[this.n] * to.tangent[this.n] < 0 && from.orientation === to.orientation;
    const kind = [turns ? "fold" : "branch", "flip", "neimark-sacker"][group];
    if (this.marks.some((mark) => mark.group === group && magnitude(this.gap(mark.u, u)) < SAME_POINT)) return;
    const beside = (reach, j) => this.scale(u).map((s, i) => u[i] + reach * s * (2 * scatter(j, i) - 1));
    if (kind === "branch") {
      // Where a step size passes through zero the map is the identity, and nothing bifurcates.
      if (magnitude(this.equations([...beside(0.02, 1).slice(0, -1), u[this.n]]).residual) < 1e-10) return;
      for (let j = 1; j <= 12; j++) this.land(beside(j % 2 ? 0.02 : 0.002, j));
    }
    this.marks.push({ kind, group, u });
  }
}

// The branches of fixed points along the first slider, and their bifurcations, by pseudo-arclength
// continuation. A point u is a state followed by the parameter. Lengths are in units of `scale`.

const STEP = { longest: 0.02, fine: 1e-4, shortest: 1e-8, growth: 1.3, cut: 2.5 };
const FIRST_STEP = STEP.longest / 7.3; // an odd length, so that no node falls on a round value
const SLICES = 7; // values of the parameter at which fixed points are sought, beside its ends
const SLICE_OFFSET = 0.4142; // of their spacing; round values are often special
const SLICE_GUESSES = 40;
const FREE_GUESSES = 60; // with the parameter free
const CROSSING_GUESSES = 12; // around a branch point, for the other branch
const MOST_PATHS = 200;
const MOST_NODES = 5000; // of a path
const CORRECTIONS = 8; // rounds of Newton's method after a step
const LANDING_CORRECTIONS = 40; // and from a guess
const BISECTIONS = 32;
const SOLVED = { exactly: 1e-15, step: 1e-10, residual: NEWTON_RESIDUAL };
const STRAIGHT = 0.99; // the least cosine between the tangents at the ends of a step
const DRIFT = 0.2; // of a step; the furthest that its correction may move
const HASTY = 0.6; // of its size; the most that a test may change in a step
const NO_SIGN = 1e-12; // a test that is zero but for rounding, as where a map preserves area
const IDENTITY = 1e-10; // a map with no greater residual away from a branch is the identity
const ON_CIRCLE = 1e-6; // a multiplier that crosses comes this close; one that jumps does not
const SAME_POINT = 1e-5; // where two branches cross, each finds the point to about √ε

/** Whether no multiplier is 1, so that just one branch goes through the point. */
function isRegular({ multipliers }) {
  return multipliers.every(([re, im]) => Math.hypot(re - 1, im) > ON_CIRCLE);
}

/**
 * The tests whose zeros are bifurcations, each with the multiplier that it watches. Once the
 * multipliers are sorted, Re λ − 1, Re λ + 1 and |λ| − 1 vary continuously, and see no neutral
 * saddle. The last test is that of the largest multiplier.
 */
function testsOf(multipliers) {
  const byRealPart = [...multipliers].sort((a, b) => a[0] - b[0]);
  const bySize = [...multipliers].sort((a, b) => absoluteValue(a) - absoluteValue(b));
  return [
    ...byRealPart.map((z) => ({ crossing: "one", multiplier: z, value: z[0] - 1 })),
    ...byRealPart.map((z) => ({ crossing: "flip", multiplier: z, value: z[0] + 1 })),
    ...bySize.map((z) => ({ crossing: "neimark-sacker", multiplier: z, value: absoluteValue(z) - 1 })),
  ];
}

/** Steps must shrink as a test nears zero, so that two crossings do not hide in one step. */
function isHasty(from, to) {
  return from.tests.some(({ value: before }, k) => {
    const after = to.tests[k].value;
    const size = Math.max(Math.abs(before), Math.abs(after));
    return Math.abs(before - after) > HASTY * size + STEP.fine;
  });
}

function changesSign(before, after) {
  return before * after < 0 && Math.min(Math.abs(before), Math.abs(after)) > NO_SIGN;
}

/** The solution of rows · step = residual that is at right angles to `direction`. */
function stepAcross(rows, residual, direction) {
  return solve([...augmented(rows, residual), [...direction, 0]]).x;
}

/** The shortest solution of rows · step = residual, which is a combination of the rows. */
function shortestStep(rows, residual) {
  const gram = rows.map((row) => rows.map((other) => dot(row, other)));
  const weights = solve(augmented(gram, residual)).x;
  const columns = rows[0].map((_, j) => rows.map((row) => row[j]));
  return columns.map((column) => dot(weights, column));
}

class Continuation {
  constructor({ spec, systemAt, values }) {
    const { name, low, high } = spec.sliders[0];
    const inner = range(SLICES).map((k) => low + ((high - low) * (k + SLICE_OFFSET)) / SLICES);
    this.low = low;
    this.high = high;
    this.n = spec.variables.length; // and so the parameter's place in a point
    this.start = spec.cases[0].start;
    this.systemAt = (value) => systemAt({ ...values, [name]: value });
    this.slices = [...inner, low, high];
    this.space = new Space(spec, this.systemAt(inner[0]), this.systemAt(inner[1]));
    this.seeds = [];
    this.paths = [];
    this.marks = [];
  }

  /** The lines to draw and the marks, with a pause after each small piece of work. */
  *run() {
    yield* this.sow();
    while (this.seeds.length && this.paths.length < MOST_PATHS) {
      yield* this.grow(this.seeds.shift());
      yield;
    }
    const placed = (u) => ({ value: u[this.n], state: this.stateAt(u) });
    const lines = this.paths.map((path) => path.map(({ u, stable }) => ({ ...placed(u), stable })));
    const marks = this.marks.map(({ kind, u }) => ({ kind, ...placed(u) }));
    marks.sort((a, b) => a.value - b.value);
    return { lines, marks };
  }

  /** Find points from which to follow branches. */
  *sow() {
    for (const [slice, value] of this.slices.entries()) {
      const space = this.spaceAt(value);
      // Guess number 0 is the origin, which every slice tries. The others are new in each.
      const numbers = range(SLICE_GUESSES).map((k) => (k === 0 ? 0 : SLICE_GUESSES * slice + k));
      const guesses = numbers.map((k) => guessNumber(k, space, this.start));
      for (const point of fixedPoints(this.systemAt(value), space, guesses)) {
        if (isRegular(point)) this.seeds.push([...point.state, value]);
      }
      yield;
    }
    // With the parameter free, Newton's method also lands on loops that lie between the slices.
    for (let k = 1; k <= FREE_GUESSES; k++) {
      const value = this.low + (this.high - this.low) * scatter(k, 11);
      this.land([...guessNumber(k, this.space, this.start), value]);
      yield;
    }
  }

  /** Follow the branch through u both ways, unless it is known. */
  *grow(u) {
    const alongParameter = range(this.n + 1).map((i) => identity(i, this.n));
    const seed = this.node(u, alongParameter);
    if (!seed || this.paths.some((path) => this.passes(path, u))) return;
    const forwards = yield* this.trace(seed);
    if (forwards.closed) {
      this.paths.push(forwards.path);
      return;
    }
    const reversed = seed.tangent.map((slope) => -slope);
    const backwards = yield* this.trace(this.node(u, reversed));
    this.paths.push([...backwards.path.slice(1).reverse(), ...forwards.path]);
  }

  /** The space at one value of the parameter, on which the length of a circle may depend. */
  spaceAt(value, system = null) {
    if (!this.space.lengths.some(Boolean)) return this.space;
    const moduli = [];
    (system ?? this.systemAt(value)).moduli(this.start, moduli);
    return this.space.withLengths(this.space.lengths.map((length, i) => (length ? moduli[i] : 0)));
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
    const gaps = this.spaceAt(u[this.n]).gap(u, v);
    return gaps.map((gap, i) => gap / scale[i]);
  }

  holds(u) {
    const value = u[this.n];
    const edge = EDGE * (this.high - this.low);
    return value >= this.low - edge && value <= this.high + edge && this.spaceAt(value).holds(u);
  }

  /** f(x) − x and its derivative by u, both scaled, and the derivative of f by u. */
  equations(u) {
    const x = u.slice(0, this.n);
    const value = u[this.n];
    const scale = this.scale(u);
    const system = this.systemAt(value);
    const { image, matrix } = linearise(system.swept, x);
    const gaps = this.spaceAt(value, system).gap(image, x);
    const residual = gaps.map((gap, i) => gap / scale[i]);
    const rows = matrix.map((row, i) => row.map((slope, j) => ((slope - identity(i, j)) * scale[j]) / scale[i]));
    return { residual, rows, scale, matrix };
  }

  /** Newton's method, at right angles to `direction`, or by the shortest way if that is null. */
  correct(guess, direction, rounds = CORRECTIONS) {
    let u = guess;
    for (let round = 0; round < rounds && allFinite(u); round++) {
      const { residual, rows, scale } = this.equations(u);
      if (magnitude(residual) < SOLVED.exactly) return u;
      const step = direction ? stepAcross(rows, residual, direction) : shortestStep(rows, residual);
      const moved = u.map((value, i) => value - step[i] * scale[i]);
      u = snapToAxes(moved, scale);
      if (magnitude(step) < SOLVED.step && magnitude(residual) < SOLVED.residual) return u;
    }
    return null;
  }

  /** Add the solution nearest to `guess` to the seeds, if it is a regular point of a branch. */
  land(guess) {
    const u = this.correct(guess, null, LANDING_CORRECTIONS);
    const anyDirection = range(this.n + 1).map((i) => scatter(1, i));
    const node = this.node(u, anyDirection);
    if (node && this.holds(u) && isRegular(node)) this.seeds.push(u);
  }

  /** The solution u, with its tangent on the side of `direction` and its tests, or null. */
  node(u, direction) {
    if (!u) return null;
    const { rows, matrix } = this.equations(u);
    const homogeneous = rows.map((row) => [...row, 0]);
    const { x: along, sign: orientation } = solve([...homogeneous, [...direction, 1]]);
    const multipliers = eigenvalues(matrix.map((row) => row.slice(0, -1)));
    const tests = testsOf(multipliers);
    if (!allFinite(along) || !tests.every(({ value }) => Number.isFinite(value))) return null;
    const length = Math.hypot(...along);
    const tangent = along.map((slope) => slope / length);
    return { u, tangent, orientation, multipliers, tests, stable: tests.at(-1).value < 0 };
  }

  /** The node one step of this length on from `from`, or null if the step is too long. */
  stepFrom(from, length) {
    const ahead = this.scale(from.u).map((scale, i) => from.u[i] + length * from.tangent[i] * scale);
    const to = this.node(this.correct(ahead, from.tangent), from.tangent);
    if (!to) return null;
    const straight = dot(from.tangent, to.tangent) > STRAIGHT;
    const near = magnitude(this.gap(to.u, ahead)) < DRIFT * length;
    const hasty = length > STEP.fine && isHasty(from, to);
    return straight && near && !hasty ? to : null;
  }

  /** Follow a branch from `seed` until it leaves the box, closes, or meets a corner. */
  *trace(seed) {
    const path = [seed];
    let length = FIRST_STEP;
    while (path.length < MOST_NODES && length > STEP.shortest && this.holds(path.at(-1).u)) {
      yield;
      const from = path.at(-1);
      const to = this.stepFrom(from, length);
      if (!to) {
        length /= STEP.cut;
        continue;
      }
      for (let k = 0; k < from.tests.length; k++) {
        if (changesSign(from.tests[k].value, to.tests[k].value)) this.mark(from, to, k);
      }
      path.push(to);
      if (path.length > 3 && this.passes([from, to], seed.u)) return { path, closed: true };
      length = Math.min(STEP.growth * length, STEP.longest);
    }
    return { path, closed: false };
  }

  /** Whether `path` goes through the solution u. */
  passes(path, u) {
    return path.some((node, k) => k > 0 && this.liesBetween(path[k - 1].u, node.u, u));
  }

  /** Whether the solution u lies on the piece of branch between a and b, which are one step apart. */
  liesBetween(a, b, u) {
    if (Math.abs(a[this.n] - u[this.n]) > 2 * STEP.longest * (this.high - this.low)) return false;
    const chord = this.gap(a, b);
    const offset = this.gap(a, u);
    const fraction = dot(chord, offset) / dot(chord, chord);
    const abreast = fraction > -0.1 && fraction < 1.1;
    if (!abreast || magnitude(offset) > 2 * magnitude(chord)) return false;
    // Another branch may run close by, so compare u with this branch's own point abreast of it.
    const onChord = a.map((value, i) => value + fraction * (b[i] - value));
    const onBranch = this.correct(onChord, chord);
    return onBranch !== null && magnitude(this.gap(onBranch, u)) < 0.02 * magnitude(chord);
  }

  /** The node nearest to the zero of test k, which lies between two nodes. */
  bisect(from, to, k) {
    let before = from;
    let after = to;
    for (let round = 0; round < BISECTIONS; round++) {
      const halfway = before.u.map((value, i) => (value + after.u[i]) / 2);
      const middle = this.node(this.correct(halfway, from.tangent), from.tangent);
      if (!middle) break;
      if (middle.tests[k].value * from.tests[k].value > 0) before = middle;
      else after = middle;
    }
    return Math.abs(before.tests[k].value) < Math.abs(after.tests[k].value) ? before : after;
  }

  /** Mark the zero of test k between two nodes, if it is a bifurcation and is new. */
  mark(from, to, k) {
    const { u, tests } = this.bisect(from, to, k);
    const { crossing, multiplier, value } = tests[k];
    if (Math.abs(value) > ON_CIRCLE || !this.holds(u) || this.isUndefinedAt(u)) return;
    const isReal = Math.abs(multiplier[1]) < 10 * ON_CIRCLE;
    const mustBeReal = crossing !== "neimark-sacker";
    if (isReal !== mustBeReal) return;
    const isSame = (mark) => mark.crossing === crossing && magnitude(this.gap(mark.u, u)) < SAME_POINT;
    if (this.marks.some(isSame)) return;

    let kind = crossing;
    if (crossing === "one") {
      // The parameter also turns back at a pitchfork, but there the orientation changes.
      const turnsBack = from.tangent[this.n] * to.tangent[this.n] < 0;
      kind = turnsBack && from.orientation === to.orientation ? "fold" : "branch";
    }
    if (kind === "branch") {
      if (this.isIdentityAt(u)) return;
      for (let j = 1; j <= CROSSING_GUESSES; j++) this.land(this.beside(u, j % 2 ? 0.02 : 0.002, j));
    }
    this.marks.push({ kind, crossing, u });
  }

  /** The j-th of some points that are scattered within `reach` of u. */
  beside(u, reach, j) {
    return this.scale(u).map((scale, i) => u[i] + reach * scale * (2 * scatter(j, i) - 1));
  }

  /** Whether u has run into zeros at which the map has no value, as a ratio-dependent branch can. */
  isUndefinedAt(u) {
    const scale = this.scale(u);
    const atZeros = u.map((value, i) => (i < this.n && Math.abs(value) < SAME_POINT * scale[i] ? 0 : value));
    return !allFinite(this.equations(atZeros).residual);
  }

  /** Where a step size passes through zero the map is the identity, and nothing bifurcates. */
  isIdentityAt(u) {
    const elsewhere = this.beside(u, STEP.longest, 1);
    elsewhere[this.n] = u[this.n];
    return magnitude(this.equations(elsewhere).residual) < IDENTITY;
  }
}

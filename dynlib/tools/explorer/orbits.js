// One orbit, and what it settles on. Each verdict needs evidence of its own.

const LONGEST_PERIOD = 1000;
const REPEATS = 1e-9; // states this close, against their scale, are one: far above rounding
const NEUTRAL = 1e-9; // a cycle whose multiplier has a smaller logarithm is neither stable nor not
const CRASH = 1e-6; // a variable that falls to this part of its peak is measured by its logarithm

/** An orbit in progress. A variable of the form x·g that underflows goes on in its logarithm. */
class Walker {
  constructor(system, start) {
    this.system = system;
    [this.x, this.before, this.factors] = [[...start], [...start], []];
    this.depth = start.map(() => 0); // log |x| while x is too small to hold, and otherwise 0
    this.sign = start.map(() => 1);
    this.lost = start.map(() => false); // whether it has underflowed with no such rescue
    this.sank = false;
  }

  step() {
    const { x, before, depth } = this;
    const count = underflows;
    for (let i = 0; i < x.length; i++) before[i] = x[i];
    this.system.step(x);
    const underflow = underflows > count;
    for (let i = 0; i < x.length; i++) {
      if (depth[i] || (Math.abs(x[i]) < TINY && before[i])) this.sink(i, underflow);
    }
    return x;
  }

  sink(i, underflow) {
    const { x, before, depth, sign, factors } = this;
    this.system.factors(before, factors);
    const [rest, exponent] = [factors[2 * i], factors[2 * i + 1]];
    const level = (depth[i] || Math.log(Math.abs(before[i]))) + exponent + Math.log(Math.abs(rest));
    if (Number.isFinite(level)) {
      sign[i] = (depth[i] ? sign[i] : Math.sign(before[i])) * Math.sign(rest);
      [x[i], depth[i]] = level < LOG_TINY ? [0, level] : [sign[i] * Math.exp(level), 0];
      this.sank = true;
    } else {
      // A zero is taken as exact only if nothing that went into it was very small.
      this.lost[i] ||= underflow || this.sank || x[i] !== 0 || before.some((v) => v && Math.abs(v) < 1e-40);
      [x[i], depth[i]] = [0 * x[i], 0];
    }
  }
}

/** The orbit of `start`, with its `kind` as `dl.attractor` names it, and a `reason` if undecided. */
function follow(system, space, start, steps = 6000) {
  const walker = new Walker(system, start);
  const states = [[...start]];
  for (let k = 0; k < steps; k++) {
    if (!isFiniteState(walker.step())) return { states, escaped: true, kind: "escaped" };
    states.push(walker.x.slice());
  }
  const late = states.slice(steps / 3);
  const halves = [late.slice(0, late.length / 2), late.slice(late.length / 2)].map(bounds);
  const slopes = slopesOf(system, crashing(system, space, ...halves));
  const verdict = repetition(space, late, slopes, walker) ?? wandering(space, late, slopes, walker, halves);
  const lost = walker.lost.some((gone, i) => gone && !space.lengths[i] && !halves[1][i].peak);
  if (lost && verdict.repelled) Object.assign(verdict, { kind: "undecided", reason: "extinct", period: 0 });
  return { states, escaped: false, period: 0, lost, sank: walker.sank, ...verdict };
}

/** For each variable, its least and greatest values, and its least and greatest sizes. */
function bounds(states) {
  return states[0].map((_, i) => {
    let [low, high, trough] = [Infinity, -Infinity, Infinity];
    for (const x of states) {
      low = Math.min(low, x[i]);
      high = Math.max(high, x[i]);
      trough = Math.min(trough, Math.abs(x[i]));
    }
    return { low, high, trough, peak: Math.max(-low, high), width: high - low };
  });
}

/** Which variables crash and come back. In their own units, a crash would swamp the exponent. */
function crashing(system, space, early, late) {
  return early.map((a, i) => {
    const [peaks, trough] = [[a.peak, late[i].peak], Math.min(a.trough, late[i].trough)];
    const returns = Math.min(...peaks) > 1e-3 * Math.max(...peaks) && trough < CRASH * a.peak;
    return returns && !space.lengths[i] && a.low >= 0 && late[i].low >= 0 && (system.factored[i] || trough > 0);
  });
}

/** A function that gives the Jacobian at a state, flat, with the `logged` variables in logarithms. */
function slopesOf(system, logged) {
  const n = logged.length;
  const [image, J, rates] = [range(n).map(() => 0.5), new Float64Array(n * n), new Float64Array(n * n)];
  const any = logged.includes(true);
  return (x) => {
    for (let i = 0; i < n; i++) image[i] = x[i];
    system.linear(image, J);
    if (!any) return J;
    system.rates(x, rates);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        const k = i * n + j;
        const unit = logged[j] ? x[j] : 1;
        if (logged[i] && system.factored[i]) J[k] = (i === j) + rates[k] * unit;
        else J[k] *= unit / (logged[i] ? image[i] : 1);
      }
    }
    return J;
  };
}

/** The verdict on an orbit of which a whole period repeats, or null. */
function repetition(space, states, slopes, walker) {
  const [last, end] = [states.at(-1), states.length - 1];
  const scale = space.scale(bounds(states.slice(-64)).map(({ peak }) => peak));
  const gapAt = (lag, k) => space.distance(states[end - k], states[end - k - lag], scale);
  let [period, nearest] = [1, 1e-4];
  for (; period <= LONGEST_PERIOD; period++) {
    let gap = 0;
    for (let k = 0; k < period && gap <= 1e-4; k++) gap = Math.max(gap, gapAt(period, k));
    if (gap <= REPEATS) break;
    nearest = Math.min(nearest, gap);
  }
  if (period > LONGEST_PERIOD) return null;

  const cycle = states.slice(-period);
  let [product, logarithm] = [last.map((_, i) => last.map((_, j) => Number(i === j))), 0];
  for (const x of cycle) {
    const J = rowsOf(slopes(x), x.length);
    const next = product.map((column) => J.map((row) => dot(row, column)));
    const norm = magnitude(next.map(magnitude)) || 1;
    [product, logarithm] = [next.map((column) => column.map((v) => v / norm)), logarithm + Math.log(norm)];
  }
  logarithm += Math.log(spectralRadius(eigenvalues(product)));
  const found = { kind: "undecided", period, exponent: logarithm / period };
  if (logarithm < -NEUTRAL) {
    // A slow spiral also returns closely, but no more closely than it still has to travel.
    const arrived = nearest > (1000 * (gapAt(period, 0) + 1e-15)) / -Math.expm1(logarithm);
    return arrived ? { ...found, kind: period > 1 ? "cycle" : "fixed point" } : null;
  }
  // Two tiny values are close, but they are the same only if they agree in relative terms.
  const same = (x, y) => space.gap(x, y).every((d, i) => Math.abs(d) <= 1e-6 * (space.lengths[i] || Math.abs(x[i])));
  const rests = !walker.depth.some(Boolean) && cycle.every((x, k) => same(x, states.at(k - 2 * period)));
  if (rests) return { ...found, reason: logarithm > NEUTRAL ? "parked" : "marginal", repelled: logarithm > NEUTRAL };
  return logarithm > NEUTRAL ? { kind: "undecided", reason: "lingers", exponent: NaN, repelled: true } : null;
}

/** The two largest exponents in the variables `among`: their means, noise, and latest values. */
function exponents(states, slopes, among) {
  const [n, m, blocks] = [states[0].length, among.length, 12];
  const tangents = range(Math.min(m, 2)).map((k) => among.map((_, i) => scatter(i + 1, k) + 0.1));
  const [image, length] = [among.map(() => 0.5), Math.floor(states.length / (blocks + 3))];
  const [first] = tangents;
  const sums = tangents.map(() => new Float64Array(blocks + 3));
  for (let step = 0; step < length * (blocks + 3); step++) {
    const J = slopes(states[step]);
    for (let k = 0; k < tangents.length; k++) {
      const v = tangents[k];
      let along = 0;
      let size = 0;
      for (let i = 0; i < m; i++) {
        image[i] = 0;
        for (let j = 0; j < m; j++) image[i] += J[among[i] * n + among[j]] * v[j];
        if (k) along += image[i] * first[i];
      }
      for (let i = 0; i < m; i++) size += (image[i] -= along * first[i]) * image[i];
      size = Math.sqrt(size);
      if (size) for (let i = 0; i < m; i++) v[i] = image[i] / size;
      sums[k][Math.floor(step / length)] += Math.log(size + TINY) / length;
    }
  }
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  return sums.map((all) => {
    const rates = all.slice(3); // the first blocks let the tangents turn to their directions
    const value = mean(rates);
    const error = Math.sqrt(mean(rates.map((r) => (r - value) ** 2)) / (blocks - 1));
    return { value, noise: 3 * error + 3 / (blocks * length), lately: mean(rates.slice(-blocks / 3)) };
  });
}

/** The verdict on an orbit with no period. */
function wandering(space, states, slopes, walker, [early, late]) {
  // On an invariant axis, a positive exponent may only say that the absent species could invade.
  const [absent, present] = [true, false].map((gone) => range(late.length).filter((i) => !late[i].peak === gone));
  const [top, second] = exponents(states, slopes, present);
  const [across] = absent.length ? exponents(states.slice(states.length / 2), slopes, absent) : [];
  const falls = (exponent) => !exponent || exponent.value < -exponent.noise;
  const found = { exponent: Math.max(top?.value ?? -Infinity, across?.value ?? -Infinity), repelled: !falls(across) };
  const undecided = (reason) => ({ ...found, kind: "undecided", reason });
  const spreads = (b, i) =>
    b.width > 20 * early[i].width + TINY || (b.trough >= early[i].peak && 2 * b.width > early[i].width);
  if (!top || (found.repelled && absent.some((i) => walker.depth[i]))) return undecided("lingers");
  if (late.some((b, i) => !space.lengths[i] && spreads(b, i))) return undecided("growing");
  if (Math.min(top.value, top.lately) > 1.5 * top.noise) return { ...found, kind: "chaos" };
  if (falls(top)) return undecided(found.repelled ? "axis" : "settling");
  if (!(Math.abs(top.value) < top.noise && top.noise < 0.01)) return undecided("unclear");
  if (found.repelled) return undecided("axis");
  return falls(second) && fillsACurve(space, states, late) ? { ...found, kind: "invariant curve" } : undecided("neutral");
}

/** Whether the orbit fills a curve, and all of it comes back close to itself after one lag. */
function fillsACurve(space, states, late) {
  const scale = late.map(({ width }, i) => Math.max(width, 1e-7 * space.units[i]));
  const widest = late.reduce((best, { width }, i) => (width / space.units[i] > late[best].width / space.units[best] ? i : best), 0);
  // Boxes a quarter the size: a curve needs four times as many, a cycle or a Cantor set fewer.
  const boxes = (count) => new Set(states.map((x) => Math.floor((count * (x[widest] - late[widest].low)) / scale[widest]))).size;
  if (boxes(256) < 3.2 * boxes(64)) return false;
  // A turning on a smooth curve returns uniformly, in every variable. On a strange nonchaotic
  // attractor, or on a spiral, some states are far from their returns at any long lag.
  for (let lag = Math.floor(states.length / 8); lag < states.length / 2; lag++) {
    let k = lag;
    while (k < states.length && space.distance(states[k], states[k - lag], scale) < 0.02) k++;
    if (k === states.length) return true;
  }
  return false;
}

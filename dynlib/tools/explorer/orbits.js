// One orbit, and what it settles on. Each verdict needs evidence of its own.
//
// A verdict has a `kind`, as `dl.attractor` names it, and a `reason` if that is "undecided". It is
// `repelled` if the orbit keeps to a cycle or an axis that its neighbours may leave. Chaos and
// curves are provisional, until `examine` has seen that they are attractors.

const ORBIT_STEPS = 6000; // of which the first third is a transient
const LONGEST_PERIOD = 1000;
const REPEATS = 1e-9; // states this close, against their scale, are one: far above rounding
const NEAR_MISS = 1e-4; // and states further apart than this do not even nearly repeat
const SCALE_STATES = 64; // the last so many states set that scale
const ARRIVED = 1000; // times its way still to go, by which a cycle must beat all shorter periods
const AT_REST = 1e-6; // relative; an orbit that repeats so well, however small it is, is not leaving
const NEUTRAL = 1e-9; // a cycle whose multiplier has a smaller logarithm is neither stable nor not
const COARSE_BOXES = 64;
const THINNEST = 1e-7; // of its unit; a variable's range counts as no smaller
const CLOSE_RETURN = 0.02; // of each variable's range

/** The orbit of `start`: its `states`, the verdict after so many `steps`, and the evidence, `run`. */
function follow(system, space, start, steps = ORBIT_STEPS) {
  const walker = new Walker(system, start);
  const states = [[...start]];
  const transient = steps / 3;
  let walkerAtSettling = null;
  for (let k = 0; k < steps; k++) {
    if (k === transient) walkerAtSettling = walker.copy();
    const x = walker.step();
    if (walker.singular) return { states, steps: walker.steps, escaped: true, kind: "undecided", reason: "singular" };
    if (!allFinite(x)) {
      return { states, steps: walker.steps, escaped: true, kind: "escaped", lost: walker.lost.includes(true) };
    }
    states.push(x.slice());
  }
  const settled = states.slice(transient);
  const earlyBounds = bounds(settled.slice(0, settled.length / 2));
  const lateBounds = bounds(settled.slice(settled.length / 2));
  const clocks = clocksOf(space, walker);
  const logged = crashing(system, space, earlyBounds, lateBounds);
  const jacobianAt = withoutRows(jacobianOf(system, logged), clocks);
  const run = { system, space, walkerAtSettling, walker, settled, earlyBounds, lateBounds, clocks, jacobianAt };

  let verdict = judgeCycle(run);
  if (!verdict) {
    Object.assign(run, measureExponents(run));
    verdict = judgeWandering(run);
  }
  const staysAtZero = (i) => !space.lengths[i] && lateBounds[i].peak === 0;
  const lost = walker.lost.some((underflowed, i) => underflowed && staysAtZero(i));
  // What follows such a loss is the doing of doubles, and so is its exponent.
  if (lost && verdict.repelled) verdict = { kind: "undecided", reason: "extinct", exponent: NaN };
  return { states, steps, run, escaped: false, period: 0, lost, sank: walker.sank, ...verdict };
}

/**
 * The variables that only keep time, such as the season of a forced map: they drive others, move,
 * and repeat. Their multipliers say nothing about stability, and are left out.
 */
function clocksOf(space, walker) {
  const drivers = range(walker.x.length).filter((i) => space.spec.drivers[i]);
  const ticking = movingAndRepeating(space, walker.copy(), drivers);
  // A clock repeats from a start nearby too, which an unstable cycle of Mod(3x, 1) does not.
  const reset = walker.copy();
  for (const i of drivers) reset.x[i] += RULES.clocks.CLOCK_OFFSET;
  return movingAndRepeating(space, reset, ticking);
}

/** Those of some variables that leave their next value, and come back to it. */
function movingAndRepeating(space, walker, variables) {
  if (!variables.length) return [];
  const [first, ...later] = statesAhead(walker, RULES.clocks.LONGEST_PERIOD + 1);
  const peaks = peaksOf(later);
  return variables.filter((i) => {
    const tolerance = RULES.periods.SAME_STATE * (peaks[i] + space.lengths[i]);
    const isBack = (x) => Math.abs(shortWay(x[i] - first[i], space.lengths[i])) <= tolerance;
    return later.some(isBack) && !later.every(isBack);
  });
}

/**
 * The shortest `period` of which a whole turn repeats, or null. `lastGap` is how far the last state
 * misses its return, and `nearestMiss` how well the best of the shorter periods did.
 */
function findPeriod(space, states) {
  const end = states.length - 1;
  const scale = space.scale(peaksOf(states.slice(-SCALE_STATES)));
  const gapAt = (lag, back) => space.distance(states[end - back], states[end - back - lag], scale);
  let nearestMiss = NEAR_MISS;
  for (let period = 1; period <= LONGEST_PERIOD; period++) {
    let gap = 0;
    for (let back = 0; back < period && gap <= NEAR_MISS; back++) gap = Math.max(gap, gapAt(period, back));
    if (gap <= REPEATS) return { period, nearestMiss, lastGap: gapAt(period, 0) };
    nearestMiss = Math.min(nearestMiss, gap);
  }
  return null;
}

/** The verdict on an orbit that repeats, or null. */
function judgeCycle(run) {
  const repetition = findPeriod(run.space, run.settled);
  if (!repetition) return null;
  const { period, nearestMiss, lastGap } = repetition;
  const growth = logMultiplier(run.settled.slice(-period), run.jacobianAt);
  const exponent = growth / period;

  if (growth < -NEUTRAL) {
    // A slow spiral also returns closely, but no more closely than it still has to travel.
    // That way is a geometric series, whose first term is known only to within rounding.
    const margin = (ARRIVED * (lastGap + 1e-15)) / -Math.expm1(growth);
    if (nearestMiss > margin) return { kind: period > 1 ? "cycle" : "fixed point", period, exponent };
    return null;
  }
  const repelled = growth > NEUTRAL;
  if (rests(run, period)) {
    return { kind: "undecided", reason: repelled ? "parked" : "marginal", period, exponent, repelled };
  }
  if (repelled) return { kind: "undecided", reason: "lingers", exponent: NaN, repelled };
  return null;
}

/** Two tiny values are close, but they are the same only if they agree in relative terms. */
function rests({ space, walker, settled }, period) {
  if (walker.depth.some(Boolean)) return false;
  const turnBefore = settled.slice(-2 * period, -period);
  return settled.slice(-period).every((x, k) => {
    const gaps = space.gap(x, turnBefore[k]);
    return gaps.every((gap, i) => Math.abs(gap) <= AT_REST * (space.lengths[i] || Math.abs(x[i])));
  });
}

/**
 * The `top` and `second` exponents of the variables that are `present`, and the largest `across`
 * those that are `absent`. On an invariant axis, that one says whether a species could invade.
 */
function measureExponents({ settled, lateBounds, clocks, jacobianAt }) {
  const variables = range(lateBounds.length).filter((i) => !clocks.includes(i));
  const absent = variables.filter((i) => lateBounds[i].peak === 0);
  const present = variables.filter((i) => lateBounds[i].peak !== 0);
  const [top, second] = exponents(settled, jacobianAt, present);
  const [across] = absent.length ? exponents(settled.slice(settled.length / 2), jacobianAt, absent) : [];
  return { present, absent, top, second, across };
}

/** The verdict on an orbit with no period. */
function judgeWandering(run) {
  const { walker, present, absent, top, second, across } = run;
  const exponent = Math.max(top?.value ?? -Infinity, across?.value ?? -Infinity);
  const repelled = !contracts(across);
  const decided = (kind) => ({ kind, exponent, repelled });
  const undecided = (reason) => ({ kind: "undecided", reason, exponent, repelled });

  const inACrash = repelled && absent.some((i) => walker.depth[i] !== 0);
  if (!top || inACrash) return undecided("lingers");
  if (present.some((i) => spreads(run, i))) return undecided("growing");
  if (expands(top)) return decided("chaos");
  if (contracts(top)) return undecided(repelled ? "axis" : "settling");
  const level = Math.abs(top.value) < top.noise && top.noise < RULES.inspection.LARGEST_NOISE;
  if (!level) return undecided("unclear");
  if (repelled) return undecided("axis");
  if (contracts(second) && fillsACurve(run)) return decided("invariant curve");
  return undecided("neutral");
}

/** Whether variable i has plainly widened or moved away, between the two halves of the orbit. */
function spreads({ space, earlyBounds, lateBounds }, i) {
  if (space.lengths[i]) return false;
  const early = earlyBounds[i];
  const late = lateBounds[i];
  const widens = late.width > RULES.recurrence.SPREAD_FACTOR * early.width + TINY;
  const recedes = late.trough >= early.peak && 2 * late.width > early.width;
  return widens || recedes;
}

/** Whether the orbit fills a curve, and all of it comes back close to itself after one lag. */
function fillsACurve({ space, settled, lateBounds, present }) {
  const scale = lateBounds.map(({ width }, i) => Math.max(width, THINNEST * space.units[i]));
  const widths = present.map((i) => lateBounds[i].width / space.units[i]);
  const widest = present[widths.indexOf(greatest(widths))];
  const { low } = lateBounds[widest];
  const boxesMet = (count) => {
    const boxes = settled.map((x) => Math.floor((count * (x[widest] - low)) / scale[widest]));
    return new Set(boxes).size;
  };
  // Boxes a quarter the size: a curve needs four times as many, a cycle or a Cantor set fewer.
  if (boxesMet(4 * COARSE_BOXES) < RULES.shapes.BOX_RATIO_OF_A_CURVE * boxesMet(COARSE_BOXES)) return false;

  // A turning on a smooth curve returns uniformly, in every variable. On a strange nonchaotic
  // attractor, or on a spiral, some states are far from their returns at any long lag.
  const returnsAfter = (lag) => {
    for (let k = lag; k < settled.length; k++) {
      if (space.distance(settled[k], settled[k - lag], scale) >= CLOSE_RETURN) return false;
    }
    return true;
  };
  for (let lag = Math.floor(settled.length / 8); lag < settled.length / 2; lag++) {
    if (returnsAfter(lag)) return true;
  }
  return false;
}

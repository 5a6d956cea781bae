// The test that the set an orbit fills is an attractor: it is bounded, recurs and attracts.
//
// A cycle's multipliers settle all three. An exponent settles none, so an orbit that looks like a
// curve or like chaos must also pass `examine`. This is the test of `attractors/criteria.py`, which
// explains the tolerances in RULES.

const WINDOW = 512; // states at each end of the settled orbit, which are compared
const RELEASES = 3; // times that an orbit is nudged off a set on which rounding holds it

/** Whether `examine` has still to confirm the verdict on an orbit. */
function isProvisional({ kind }) {
  return kind === "chaos" || kind === "invariant curve";
}

/**
 * The orbit from `follow`, with its final verdict. It began at `origin`. If rounding has put it on a
 * set that repels, the true orbit has left again, so the result is that of a `nudged` copy.
 */
function* examine(first, origin = first.states[0]) {
  let orbit = yield* withObjection(first);
  for (let k = 0; k < RELEASES && orbit.reason === "held" && wasCaptured(orbit.run, origin); k++) {
    yield;
    const { system, space, walker } = orbit.run;
    const moved = nudged(walker, walker.x.map(Math.abs), k);
    orbit = yield* withObjection(follow(system, space, moved.x, orbit.steps));
    orbit = { ...orbit, nudged: true };
  }
  return orbit;
}

/** The orbit, made undecided or escaped if it is seen to fill no attractor. */
function* withObjection(first) {
  if (first.escaped) return first;
  const orbit = yield* withLongerMeasurement(first);
  if (!isProvisional(orbit)) return orbit;
  const { run } = orbit;
  const objection = yield* objectionToRecurrence(run);
  if (objection) return { ...orbit, ...objection };
  const repels = orbit.kind === "chaos" && (yield* setRepels(run));
  if (repels) return { ...orbit, kind: "undecided", reason: "held" };
  return orbit;
}

// A curve's exponent is 0

/**
 * Along a smooth curve a tangent's length only wavers, however long it is followed. So where it has
 * grown or wavered much, it is followed for longer. If it keeps stretching, that may be weak chaos.
 */
function* withLongerMeasurement(orbit) {
  const { run, kind, reason } = orbit;
  const nearZero = kind === "invariant curve" || reason === "neutral" || reason === "unclear";
  if (!nearZero || orbit.repelled) return orbit;
  const { slightGrowth, encore } = RULES.curve;
  const wavering = run.top.error * run.top.steps;
  const growth = Math.abs(run.top.value) * run.top.steps;
  if (Math.max(growth, wavering) <= slightGrowth) return orbit;

  const walker = run.walker.copy();
  let doubted = orbit;
  for (const factor of [encore, encore * encore]) {
    const [top] = yield* exponentsAhead(walker, run.jacobianAt, run.present, factor * run.settled.length);
    const keepsStretching = Math.abs(top.value) * top.steps > wavering + slightGrowth;
    if (!keepsStretching) break;
    const measured = { ...orbit, exponent: top.value, steps: walker.steps };
    if (expands(top)) return { ...measured, kind: "chaos", reason: undefined };
    doubted = { ...measured, kind: "undecided", reason: reason ?? "unclear" };
  }
  return doubted;
}

// Bounded and recurrent

/** The verdict on an orbit that is not seen to be bounded and to recur, or null. */
function* objectionToRecurrence(run) {
  const { lengths, pieces, longestPiece } = RULES.look;
  const roving = { kind: "undecided", reason: "roving" };
  if (fellThrough(run.walkerAtSettling, run.walker)) return roving;
  if (yield* windowsAgree(run)) return null;
  // A slow oscillation needs a long look. The first look that passes ends the matter.
  for (const look of lengths) {
    const length = Math.min(Math.ceil((look * run.settled.length) / pieces), longestPiece);
    const walker = run.walker.copy();
    const extremes = yield* extremesAhead(walker, run.space.spec.populations, pieces, length);
    const newlyLost = range(walker.x.length).filter((i) => walker.lost[i] && !run.walker.lost[i]);
    // An escape that follows the loss of a variable may be the doing of doubles.
    if (!extremes) return newlyLost.length ? roving : { kind: "escaped", steps: walker.steps };
    if (fellThrough(run.walker, walker)) return roving;
    if (yield* wouldRecover(walker, newlyLost)) return roving;
    if (!setsRecords(run.space, extremes)) return null;
  }
  return roving;
}

/** Whether a population has crashed so far, between two walkers, that even its logarithm is lost. */
function fellThrough(before, after) {
  const { abyss } = RULES.look;
  return after.depth.some((depth, i) => depth < abyss && before.depth[i] > abyss);
}

/** Whether a trace might grow again, of those `lost` variables that have stayed at zero. */
function* wouldRecover(walker, lost) {
  const zeros = lost.filter((i) => walker.x[i] === 0);
  if (!zeros.length) return false;
  const jacobianAt = jacobianOf(walker.system, walker.x.map(() => false));
  const [across] = yield* exponentsAhead(walker.copy(), jacobianAt, zeros, 4 * WINDOW);
  return !contracts(across);
}

/** The levels of variable i. One that is never negative is treated as a population. */
function levelsOf(space, i, { logged, lows, highs }) {
  const positive = !logged && least(lows) >= 0;
  const levels = {
    isPopulation: logged,
    logged: logged || positive,
    lows: positive ? lows.map(logSize) : lows,
    highs: positive ? highs.map(logSize) : highs,
  };
  const top = greatest(levels.highs);
  const size = levels.logged ? 1 : Math.abs(top);
  levels.width = top - least(levels.lows);
  // Constants and angles can go nowhere.
  levels.idle = levels.width <= RULES.look.still * size || space.lengths[i] > 0;
  return levels;
}

/** Whether this fall shows a variable on its way to zero. A population cannot drift through zero. */
function isFatal({ logged, isPopulation }, fall) {
  const enough = isPopulation ? 0 : RULES.look.vanishing;
  return logged && fall > enough;
}

/** Whether every variable covers the same ground in a window at each end of the settled orbit. */
function* windowsAgree({ space, walkerAtSettling, walker }) {
  const { parts } = RULES.screen;
  const { populations } = space.spec;
  const early = yield* extremesAhead(walkerAtSettling.copy(), populations, parts, WINDOW / parts);
  const late = yield* extremesAhead(walker.copy(), populations, parts, WINDOW / parts);
  if (!late) return false;
  return early.every(({ logged, lows, highs }, i) => {
    const both = { logged, lows: [...lows, ...late[i].lows], highs: [...highs, ...late[i].highs] };
    const levels = levelsOf(space, i, both);
    return levels.idle || isSteady(levels) || fallsInBothWindows(levels);
  });
}

/** Whether neither end of a variable's range creeps, and its two windows overlap or match. */
function isSteady({ lows, highs, width }) {
  const { creeping, alike } = RULES.screen;
  const margin = RULES.look.finest * width;
  const countAbove = (peaks, others) => peaks.filter((peak) => peak > greatest(others) + margin).length;
  // The troughs are turned over, so that both ends of the range are treated as peaks.
  const troughs = lows.map((low) => -low);
  let mismatch = 0;
  for (const peaks of [highs, troughs]) {
    const [early, late] = split(peaks, 2);
    if (Math.max(countAbove(late, early), countAbove(early, late)) >= creeping) return false;
    mismatch = Math.max(mismatch, Math.abs(greatest(late) - greatest(early)));
  }
  const allShareALevel = greatest(lows) <= least(highs);
  return allShareALevel || mismatch < alike * width;
}

function fallsInBothWindows(levels) {
  const [earlyLows] = split(levels.lows, 2);
  const [earlyHighs, lateHighs] = split(levels.highs, 2);
  const falls = (highs) => highs.at(-1) < highs[0];
  return falls(earlyHighs) && falls(lateHighs) && isFatal(levels, least(earlyLows) - greatest(lateHighs));
}

/**
 * Whether a variable goes on to new extremes more often than chance allows. That is so if it grows,
 * drifts or diffuses, and if its crashes deepen. One that converges, or dies out, is excused.
 */
function setsRecords(space, extremes) {
  const variables = extremes.map((variable, i) => {
    const levels = levelsOf(space, i, variable);
    const watched = !levels.idle && !converges(levels) && !diesOut(levels);
    return { ...levels, watched, ordinary: Math.log(space.units[i]), isAngle: space.lengths[i] > 0 };
  });
  forgiveCrashes(variables);
  return variables.some(({ watched, lows, highs }) => {
    if (!watched) return false;
    // A recurrent orbit looks the same backwards. One that climbs from a crash for ever does not.
    const forwards = countRecords(lows, highs);
    const backwards = countRecords(lows.slice().reverse(), highs.slice().reverse());
    return Math.max(forwards, backwards) > RULES.look.mostRecords;
  });
}

function converges({ logged, lows, highs }) {
  const [lowBefore, lowAfter] = split(lows, 2).map(least);
  const [highBefore, highAfter] = split(highs, 2).map(greatest);
  const rangeAfter = highAfter - lowAfter;
  const stillWide = logged && rangeAfter > 1;
  return RULES.look.settled * rangeAfter < highBefore - lowBefore && !stillWide;
}

function diesOut(levels) {
  const peaks = split(levels.highs, 4).map(greatest);
  const fall = peaks[0] - peaks.at(-1);
  return isFalling(peaks) && 2 * fall > levels.width && isFatal(levels, fall);
}

/** How many pieces widen the range so far. Slight gains count once they have added up. */
function countRecords(lows, highs) {
  const rungOf = (width) => Math.floor(Math.log(width) / RULES.look.finest);
  let low = lows[0];
  let high = highs[0];
  let records = 0;
  for (let k = 1; k < lows.length; k++) {
    if (lows[k] >= low && highs[k] <= high) continue;
    const rungBefore = rungOf(high - low);
    low = Math.min(low, lows[k]);
    high = Math.max(high, highs[k]);
    if (rungOf(high - low) > rungBefore) records++;
  }
  return records;
}

/** One long crash sets many records. They are cut off if the orbit comes back from it. */
function forgiveCrashes(variables) {
  const { crash } = RULES.look;
  const crashers = variables.filter(({ logged, isAngle, watched, lows, highs, ordinary }) => {
    const longGone = !watched && greatest(highs) < ordinary - crash;
    return logged && !isAngle && !longGone && least(lows) < ordinary - crash;
  });
  const depths = crashers.map(({ lows, ordinary }) => lows.map((low) => ordinary - low));
  if (!crashers.length || !recoversTwice(depths)) return;
  for (const variable of crashers) {
    const cutOff = (level) => Math.max(level, variable.ordinary);
    variable.lows = variable.lows.map(cutOff);
    variable.highs = variable.highs.map(cutOff);
  }
}

/**
 * Whether after a crash all populations are back together, and so again after another.
 * `depths` holds how far each one's logarithm sinks in each piece.
 */
function recoversTwice(depths) {
  const { crash, recovered } = RULES.look;
  const deepest = depths.map(() => -Infinity);
  let hasRecovered = false;
  let hasRelapsed = false;
  for (let piece = 0; piece < depths[0].length; piece++) {
    const stillDown = []; // for each that has crashed, the part of its deepest crash that remains
    for (const [i, series] of depths.entries()) {
      deepest[i] = Math.max(deepest[i], series[piece]);
      if (deepest[i] > crash) stillDown.push(series[piece] / deepest[i]);
    }
    if (!stillDown.length) continue;
    const worst = greatest(stillDown);
    if (worst <= recovered && hasRelapsed) return true;
    if (worst <= recovered) hasRecovered = true;
    if (worst > 2 * recovered && hasRecovered) hasRelapsed = true;
  }
  return false;
}

// Attracting

/** Whether a chaotic orbit keeps to a set that its neighbours leave. */
function* setRepels(run) {
  const { second, across } = run;
  // If only one direction expands, it lies within the set.
  const mayExpand = (exponent) => exponent && exponent.value > -exponent.noise - RULES.trial.unfinished / exponent.steps;
  if (!mayExpand(second) && !mayExpand(across)) return false;
  if (yield* flatSetRepels(run)) return true;
  const expandsTwice = second && second.value > second.noise;
  if (!expandsTwice) return false;
  return yield* curvedSetRepels(run);
}

/** A copy of a walker, each variable moved from zero by a little of its size, and no two alike. */
function nudged(walker, sizes, seed) {
  const copy = walker.copy();
  for (const [i, value] of walker.x.entries()) {
    const outwards = value < 0 ? -1 : 1;
    const weight = 1 + scatter(seed + 1, i);
    copy.x[i] += outwards * RULES.trial.nudge * weight * sizes[i];
  }
  return copy;
}

/** Each variable's greatest size in a window, or its unit if it is zero throughout. */
function sizesIn(space, window) {
  return peaksOf(window).map((peak, i) => (peak > 0 ? peak : space.units[i]));
}

/** States of one phase, ending with the last, in units of `sizes`. */
function samplesOf(space, window, sizes) {
  const few = window.length / RULES.trial.stride <= 4 * sizes.length;
  const stride = few ? 1 : RULES.trial.stride;
  const samples = window.filter((_, k) => (window.length - 1 - k) % stride === 0);
  return samples.map((x) => space.embed(x, sizes));
}

/** The least line, plane or the like that holds the samples of a window. */
function hullOf(space, window, sizes = sizesIn(space, window)) {
  return new AffineHull(samplesOf(space, window, sizes), RULES.trial.noThickness);
}

function* windowAfter(walker, steps) {
  yield* advancing(walker, steps);
  return statesAhead(walker, RULES.trial.window);
}

/** Symmetry makes flat sets: on a diagonal, x and y suffer the same rounding, and never part. */
function* flatSetRepels({ space, walker, settled }) {
  const { longest, stride, left, copies } = RULES.trial;
  const late = settled.slice(-WINDOW);
  const sizes = sizesIn(space, late);
  const hull = hullOf(space, late, sizes);
  if (hull.flatDirections === 0) return false;
  const steps = stride * Math.floor(Math.min(4 * settled.length, longest) / stride);
  const staysFlat = (window) => samplesOf(space, window, sizes).every((x) => hull.distance(x) < left);
  for (let copy = 0; copy < copies; copy++) {
    const window = yield* windowAfter(nudged(walker, sizes, copy), steps);
    if (staysFlat(window)) return false;
  }
  // If the orbit itself leaves too, the window was flat by chance, and nothing holds it.
  return staysFlat(yield* windowAfter(walker.copy(), steps));
}

/** Whether a nudged copy ends far from all the states of the late window. */
function* curvedSetRepels({ space, walker, settled }) {
  const { curved, left, far } = RULES.trial;
  const late = settled.slice(-WINDOW);
  const sizes = sizesIn(space, late);
  const moved = yield* windowAfter(nudged(walker, sizes, 0), curved);
  const scale = bounds(late).map(({ width }, i) => width + left * sizes[i]);
  const placed = (window) => window.map((x) => space.embed(x, scale));
  const cloud = placed(late);
  const spacing = typicalDistance(placed(settled.slice(0, WINDOW)), cloud);
  const staysNear = typicalDistance(placed(moved), cloud) <= far * spacing;
  return !staysNear;
}

/** The median distance from some of `states` to the nearest state of the cloud. */
function typicalDistance(states, cloud) {
  const { probes } = RULES.trial;
  const distances = range(probes).map((k) => {
    const probe = states[Math.floor((k * (states.length - 1)) / (probes - 1))];
    return least(cloud.map((x) => magnitude(difference(x, probe))));
  });
  const sorted = new Float64Array(distances).sort();
  return sorted[Math.floor(probes / 2)];
}

/** Whether an orbit that is held on a flat set began off it. */
function wasCaptured({ system, space, walker }, origin) {
  const flatness = (from) => {
    const present = [...from.x];
    const window = [present, ...statesAhead(from, RULES.trial.window)];
    return hullOf(space, window).flatDirections;
  };
  return flatness(new Walker(system, origin)) < flatness(walker.copy());
}

// Whether an orbit is bounded and recurrent: the twin of `attractors/recurrence.py`.

/** The verdict on an orbit that is not seen to be bounded and to recur, or null. */
function* objectionToRecurrence(run) {
  const { RUN_FACTORS, RUN_SEGMENTS, LONGEST_SEGMENT } = RULES.recurrence;
  const notRecurrent = { kind: "undecided", reason: "notRecurrent" };
  if (becameUnresolved(run.walkerAtSettling, run.walker)) return notRecurrent;
  if (yield* windowsAgree(run)) return null;
  // A slow oscillation needs a long run. The first run that passes ends the matter.
  for (const factor of RUN_FACTORS) {
    const length = Math.min(Math.ceil((factor * run.settled.length) / RUN_SEGMENTS), LONGEST_SEGMENT);
    const walker = run.walker.copy();
    const extremes = yield* extremesAhead(walker, run.space.spec.populations, RUN_SEGMENTS, length);
    const newlyLost = range(walker.x.length).filter((i) => walker.lost[i] && !run.walker.lost[i]);
    if (walker.singular) return { kind: "undecided", reason: "singular", steps: walker.steps };
    // An escape that follows the loss of a variable may be the doing of doubles.
    if (!extremes) return newlyLost.length ? notRecurrent : { kind: "escaped", steps: walker.steps };
    if (becameUnresolved(run.walker, walker)) return notRecurrent;
    if (yield* canInvade(walker, newlyLost)) return notRecurrent;
    if (!setsTooManyRecords(run.space, extremes)) return null;
  }
  return notRecurrent;
}

/** Whether a population has crashed so far, between two walkers, that even its logarithm is lost. */
function becameUnresolved(before, after) {
  const { LOG_UNRESOLVED } = RULES.logarithms;
  return after.depth.some((depth, i) => depth < LOG_UNRESOLVED && before.depth[i] > LOG_UNRESOLVED);
}

/** Whether an inoculum might grow again, of those `lost` variables that have stayed at zero. */
function* canInvade(walker, lost) {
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
  levels.cannotDrift = levels.width <= RULES.recurrence.CONSTANT_WITHIN * size || space.lengths[i] > 0;
  return levels;
}

/** Whether this fall shows a variable on its way to zero. A population cannot drift through zero. */
function isDecay({ logged, isPopulation }, fall) {
  const enough = isPopulation ? 0 : RULES.recurrence.LOG_DECAY;
  return logged && fall > enough;
}

/** Whether every variable covers the same ground in a window at each end of the settled orbit. */
function* windowsAgree({ space, walkerAtSettling, walker }) {
  const { WINDOW_SEGMENTS } = RULES.recurrence;
  const { populations } = space.spec;
  const early = yield* extremesAhead(walkerAtSettling.copy(), populations, WINDOW_SEGMENTS, WINDOW / WINDOW_SEGMENTS);
  const late = yield* extremesAhead(walker.copy(), populations, WINDOW_SEGMENTS, WINDOW / WINDOW_SEGMENTS);
  if (!late) return false;
  return early.every(({ logged, lows, highs }, i) => {
    const both = { logged, lows: [...lows, ...late[i].lows], highs: [...highs, ...late[i].highs] };
    const levels = levelsOf(space, i, both);
    return levels.cannotDrift || isStationary(levels) || fallsInBothWindows(levels);
  });
}

/** Whether neither end of a variable's range drifts, and its two windows overlap or match. */
function isStationary({ lows, highs, width }) {
  const { SEGMENTS_THAT_SHOW_DRIFT, SAME_RANGE } = RULES.recurrence;
  const margin = RULES.recurrence.SMALLEST_RECORD * width;
  const countAbove = (peaks, others) => peaks.filter((peak) => peak > greatest(others) + margin).length;
  // The troughs are turned over, so that both ends of the range are treated as peaks.
  const troughs = lows.map((low) => -low);
  let mismatch = 0;
  for (const peaks of [highs, troughs]) {
    const [early, late] = split(peaks, 2);
    if (Math.max(countAbove(late, early), countAbove(early, late)) >= SEGMENTS_THAT_SHOW_DRIFT) return false;
    mismatch = Math.max(mismatch, Math.abs(greatest(late) - greatest(early)));
  }
  const allShareALevel = greatest(lows) <= least(highs);
  return allShareALevel || mismatch < SAME_RANGE * width;
}

function fallsInBothWindows(levels) {
  const [earlyLows] = split(levels.lows, 2);
  const [earlyHighs, lateHighs] = split(levels.highs, 2);
  const falls = (highs) => highs.at(-1) < highs[0];
  return falls(earlyHighs) && falls(lateHighs) && isDecay(levels, least(earlyLows) - greatest(lateHighs));
}

/**
 * Whether a variable goes on to new extremes more often than chance allows. That is so if it grows,
 * drifts or diffuses, and if its crashes deepen. One that converges, or dies out, is exempt.
 */
function setsTooManyRecords(space, extremes) {
  const variables = extremes.map((variable, i) => {
    const levels = levelsOf(space, i, variable);
    const watched = !levels.cannotDrift && !converges(levels) && !diesOut(levels);
    return { ...levels, watched, logUnit: Math.log(space.units[i]), isAngle: space.lengths[i] > 0 };
  });
  clipCrashes(variables);
  return variables.some(({ watched, lows, highs }) => {
    if (!watched) return false;
    // A recurrent orbit looks the same backwards. One that climbs from a crash for ever does not.
    const forwards = countRecords(lows, highs);
    const backwards = countRecords(lows.slice().reverse(), highs.slice().reverse());
    return Math.max(forwards, backwards) > RULES.recurrence.MOST_RECORDS;
  });
}

function converges({ logged, lows, highs }) {
  const [lowBefore, lowAfter] = split(lows, 2).map(least);
  const [highBefore, highAfter] = split(highs, 2).map(greatest);
  const rangeAfter = highAfter - lowAfter;
  const stillWide = logged && rangeAfter > 1;
  return RULES.recurrence.CONVERGENCE_FACTOR * rangeAfter < highBefore - lowBefore && !stillWide;
}

function diesOut(levels) {
  const peaks = split(levels.highs, 4).map(greatest);
  const fall = peaks[0] - peaks.at(-1);
  return isFalling(peaks) && 2 * fall > levels.width && isDecay(levels, fall);
}

/** How many segments widen the range so far. Slight gains count once they have added up. */
function countRecords(lows, highs) {
  const rounded = (width) => Math.floor(Math.log(width) / RULES.recurrence.SMALLEST_RECORD);
  let low = lows[0];
  let high = highs[0];
  let records = 0;
  for (let k = 1; k < lows.length; k++) {
    if (lows[k] >= low && highs[k] <= high) continue;
    const before = rounded(high - low);
    low = Math.min(low, lows[k]);
    high = Math.max(high, highs[k]);
    if (rounded(high - low) > before) records++;
  }
  return records;
}

/** One long crash sets many records. They are cut off if the orbit comes back from it. */
function clipCrashes(variables) {
  const { CRASH_DEPTH } = RULES.recurrence;
  const crashers = variables.filter(({ logged, isAngle, watched, lows, highs, logUnit }) => {
    const longGone = !watched && greatest(highs) < logUnit - CRASH_DEPTH;
    return logged && !isAngle && !longGone && least(lows) < logUnit - CRASH_DEPTH;
  });
  const depths = crashers.map(({ lows, logUnit }) => lows.map((low) => logUnit - low));
  if (!crashers.length || !recoversTwice(depths)) return;
  for (const variable of crashers) {
    const cutOff = (level) => Math.max(level, variable.logUnit);
    variable.lows = variable.lows.map(cutOff);
    variable.highs = variable.highs.map(cutOff);
  }
}

/**
 * Whether after a crash all populations are back together, and so again after another.
 * `depths` holds how far each one's logarithm sinks in each segment.
 */
function recoversTwice(depths) {
  const { CRASH_DEPTH, RECOVERED_DEPTH } = RULES.recurrence;
  const deepest = depths.map(() => -Infinity);
  let hasRecovered = false;
  let hasRelapsed = false;
  for (let segment = 0; segment < depths[0].length; segment++) {
    const stillDown = []; // for each that has crashed, the part of its deepest crash that remains
    for (const [i, series] of depths.entries()) {
      deepest[i] = Math.max(deepest[i], series[segment]);
      if (deepest[i] > CRASH_DEPTH) stillDown.push(series[segment] / deepest[i]);
    }
    if (!stillDown.length) continue;
    const worst = greatest(stillDown);
    if (worst <= RECOVERED_DEPTH && hasRelapsed) return true;
    if (worst <= RECOVERED_DEPTH) hasRecovered = true;
    if (worst > 2 * RECOVERED_DEPTH && hasRecovered) hasRelapsed = true;
  }
  return false;
}

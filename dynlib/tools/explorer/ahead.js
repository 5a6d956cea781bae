// Following an orbit further. Each routine here takes a walker and leaves it where it stops. It
// yields now and then, so that a `Job` can run it without blocking the page.
//
// A population's level is the logarithm of its size, since 1e-50 and 1e-300 are far apart for it.
// Any other variable's level is its value.

const STEPS_AT_ONCE = 8192;

/** log |value|, where zero counts as TINY. */
function logSize(value) {
  return Math.log(Math.max(Math.abs(value), TINY));
}

/** The level of a population that a walker holds. */
function levelOf(walker, i) {
  return walker.depth[i] !== 0 ? walker.depth[i] : logSize(walker.x[i]);
}

function* advancing(walker, steps) {
  for (let done = 0; done < steps; done += STEPS_AT_ONCE) {
    if (done > 0) yield;
    walker.advance(Math.min(STEPS_AT_ONCE, steps - done));
  }
}

/** The next `count` states. */
function statesAhead(walker, count) {
  return range(count).map(() => walker.step().slice());
}

/** The two largest exponents over the next `steps` steps, as `exponents` gives them. */
function* exponentsAhead(walker, jacobianAt, among, steps) {
  const measurement = new Measurement(walker.x.length, among, steps);
  for (let step = 0; step < measurement.steps; step++) {
    if (step % STEPS_AT_ONCE === 0) yield;
    measurement.add(jacobianAt(walker.step()));
  }
  walker.advance(steps - measurement.steps); // those that filled no whole segment
  return measurement.exponents();
}

/**
 * For each variable, its `lows` and `highs` in each of some segments of the orbit, and whether those
 * levels are `logged`. Null if the orbit escapes, and then the walker stops at that step.
 */
function* extremesAhead(walker, populations, segments, length) {
  const extremes = populations.map((logged) => ({
    logged,
    lows: new Float64Array(segments).fill(Infinity),
    highs: new Float64Array(segments).fill(-Infinity),
  }));
  let sincePause = 0;
  for (let segment = 0; segment < segments; segment++) {
    for (let left = length; left > 0; left -= STEPS_AT_ONCE) {
      if (sincePause >= STEPS_AT_ONCE) {
        sincePause = 0;
        yield;
      }
      const steps = Math.min(left, STEPS_AT_ONCE);
      if (!widenSegment(walker, extremes, segment, steps)) return null;
      sincePause += steps;
    }
  }
  const asLevel = (sizeOrDepth) => (sizeOrDepth < 0 ? sizeOrDepth : logSize(sizeOrDepth));
  for (const variable of extremes) {
    if (!variable.logged) continue;
    variable.lows = variable.lows.map(asLevel);
    variable.highs = variable.highs.map(asLevel);
  }
  return extremes;
}

/**
 * Take some steps, and widen a segment's extremes to hold them. False if the orbit escapes.
 * A population is entered by its size, or by its depth while it is tiny. A depth is negative, so
 * this orders them as their levels would, with no logarithm to take at each step.
 */
function widenSegment(walker, extremes, segment, steps) {
  for (let k = 0; k < steps; k++) {
    const x = walker.step();
    if (!allFinite(x)) return false;
    for (let i = 0; i < x.length; i++) {
      const { logged, lows, highs } = extremes[i];
      let value = x[i];
      if (logged) value = walker.depth[i] !== 0 ? walker.depth[i] : Math.abs(value);
      if (value < lows[segment]) lows[segment] = value;
      if (value > highs[segment]) highs[segment] = value;
    }
  }
  return true;
}

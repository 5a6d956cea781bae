// Whether the set that an orbit fills attracts: the twin of `attractors/attraction.py`.

/** Whether a chaotic orbit keeps to a set that its neighbours leave. */
function* setRepels(run) {
  const { second, across } = run;
  // If only one direction expands, it lies within the set.
  const { FULL_LOG_CONTRACTION } = RULES.inspection;
  const mayExpand = (exponent) => exponent && exponent.value > -exponent.noise - FULL_LOG_CONTRACTION / exponent.steps;
  if (!mayExpand(second) && !mayExpand(across)) return false;
  if (yield* subspaceRepels(run)) return true;
  const expandsTwice = second && second.value > second.noise;
  if (!expandsTwice) return false;
  return yield* manifoldRepels(run);
}

/** A copy of a walker, each variable moved from zero by a little of its size, and no two alike. */
function perturbed(walker, sizes, seed) {
  const copy = walker.copy();
  for (const [i, value] of walker.x.entries()) {
    const outwards = value < 0 ? -1 : 1;
    const weight = 1 + scatter(seed + 1, i);
    copy.x[i] += outwards * RULES.attraction.PERTURBATION * weight * sizes[i];
  }
  return copy;
}

/** Each variable's greatest size in a window, or its unit if it is zero throughout. */
function sizesIn(space, window) {
  return peaksOf(window).map((peak, i) => (peak > 0 ? peak : space.units[i]));
}

/** States of one phase, ending with the last, in units of `sizes`. */
function samplesOf(space, window, sizes) {
  const few = window.length / RULES.attraction.STRIDE <= 4 * sizes.length;
  const stride = few ? 1 : RULES.attraction.STRIDE;
  const samples = window.filter((_, k) => (window.length - 1 - k) % stride === 0);
  return samples.map((x) => space.embed(x, sizes));
}

/** The least line, plane or the like that holds the samples of a window. */
function hullOf(space, window, sizes = sizesIn(space, window)) {
  return new AffineHull(samplesOf(space, window, sizes), RULES.shapes.ZERO_SINGULAR_VALUE);
}

function* windowAfter(walker, steps) {
  yield* advancing(walker, steps);
  return statesAhead(walker, RULES.attraction.TRIAL_WINDOW);
}

/** Symmetry makes invariant subspaces: on a diagonal, x and y suffer the same rounding, and never part. */
function* subspaceRepels({ space, walker, settled }) {
  const { LONGEST_TRIAL, STRIDE, DEPARTURE, COPIES } = RULES.attraction;
  const late = settled.slice(-WINDOW);
  const sizes = sizesIn(space, late);
  const hull = hullOf(space, late, sizes);
  if (hull.flatDirections === 0) return false;
  const steps = STRIDE * Math.floor(Math.min(4 * settled.length, LONGEST_TRIAL) / STRIDE);
  const staysFlat = (window) => samplesOf(space, window, sizes).every((x) => hull.distance(x) < DEPARTURE);
  for (let copy = 0; copy < COPIES; copy++) {
    const window = yield* windowAfter(perturbed(walker, sizes, copy), steps);
    if (staysFlat(window)) return false;
  }
  // If the orbit itself leaves too, the window was flat by chance, and nothing holds it.
  return staysFlat(yield* windowAfter(walker.copy(), steps));
}

/** Whether a nudged copy ends far from all the states of the late window. */
function* manifoldRepels({ space, walker, settled }) {
  const { MANIFOLD_TRIAL, DEPARTURE, FAR_IN_SPACINGS } = RULES.attraction;
  const late = settled.slice(-WINDOW);
  const sizes = sizesIn(space, late);
  const moved = yield* windowAfter(perturbed(walker, sizes, 0), MANIFOLD_TRIAL);
  const scale = bounds(late).map(({ width }, i) => width + DEPARTURE * sizes[i]);
  const placed = (window) => window.map((x) => space.embed(x, scale));
  const cloud = placed(late);
  const spacing = medianDistance(placed(settled.slice(0, WINDOW)), cloud);
  const staysNear = medianDistance(placed(moved), cloud) <= FAR_IN_SPACINGS * spacing;
  return !staysNear;
}

/** The median distance from some of `states` to the nearest state of the cloud. */
function medianDistance(states, cloud) {
  const { DISTANCE_SAMPLES } = RULES.shapes;
  const distances = range(DISTANCE_SAMPLES).map((k) => {
    const probe = states[Math.floor((k * (states.length - 1)) / (DISTANCE_SAMPLES - 1))];
    return least(cloud.map((x) => magnitude(difference(x, probe))));
  });
  const sorted = new Float64Array(distances).sort();
  return sorted[Math.floor(DISTANCE_SAMPLES / 2)];
}

/** Whether an orbit that is in a subspace that repels began off it. */
function beganOffTheSubspace({ system, space, walker }, origin) {
  const codimension = (from) => {
    const present = [...from.x];
    const window = [present, ...statesAhead(from, RULES.attraction.TRIAL_WINDOW)];
    return hullOf(space, window).flatDirections;
  };
  return codimension(new Walker(system, origin)) < codimension(walker.copy());
}

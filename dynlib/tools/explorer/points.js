// Fixed points, by Newton's method. Tolerances are against the scale of each variable.

const NEWTON_ROUNDS = 30;
const NEWTON_STEP = 1e-11; // it has converged when its step and its residual are this small
const NEWTON_RESIDUAL = 1e-7;
const ONE_ROOT = 1e-6; // roots this close are the same
const ROUNDING_RESIDUE = 1e-14;

/** The image of `state`, and the matrix of derivatives that `routine` gives there. */
function linearise(routine, state) {
  const image = [...state];
  const derivatives = [];
  routine(image, derivatives);
  return { image, matrix: split(derivatives, state.length) };
}

/** Rounding must not lift a point off an invariant axis. */
function snapToAxes(x, scale) {
  return x.map((value, i) => (Math.abs(value) < ROUNDING_RESIDUE * scale[i] ? 0 : value));
}

/** The fixed point that Newton's method reaches from `guess`, or null. */
function newton(system, space, guess) {
  let x = guess;
  for (let round = 0; round < NEWTON_ROUNDS && allFinite(x); round++) {
    const { image, matrix } = linearise(system.linear, x);
    const residual = space.gap(image, x);
    const scale = space.scale(x);
    const lessIdentity = matrix.map((row, i) => row.map((slope, j) => slope - identity(i, j)));
    const step = solve(augmented(lessIdentity, residual)).x;
    const moved = x.map((value, i) => value - step[i]);
    x = snapToAxes(moved, scale);
    const within = (errors, tolerance) => errors.every((error, i) => Math.abs(error) <= tolerance * scale[i]);
    if (within(step, NEWTON_STEP) && within(residual, NEWTON_RESIDUAL)) return space.wrap(x);
  }
  return null;
}

/** The k-th of many guesses. They take turns among four kinds. */
function guessNumber(k, space, start) {
  const kind = ["near the start", "anywhere", "small", "on axes"][k % 4];
  return space.spec.domain.map(([low, high], i) => {
    const fraction = scatter(k, i);
    const chance = scatter(k, i + 5);
    if (space.lengths[i]) return fraction * space.lengths[i];
    if (kind === "near the start") return 2 * fraction * start[i];
    if (kind === "small") {
      const end = chance < 0.3 ? low : high;
      return end * 1e-3 ** fraction; // spread evenly over three decades
    }
    if (kind === "on axes" && chance < 0.4) return 0;
    return low + fraction * (high - low);
  });
}

/** The fixed points in the domain that Newton's method reaches from `guesses`. */
function fixedPoints(system, space, guesses) {
  const found = [];
  for (const guess of guesses) {
    const state = newton(system, space, guess);
    if (!state || !space.holds(state)) continue;
    if (found.some((point) => space.distance(point.state, state) <= ONE_ROOT)) continue;
    const { image, matrix } = linearise(system.linear, state);
    if (!allFinite(image)) continue; // Newton's method can end where the map is not defined
    const multipliers = eigenvalues(matrix);
    found.push({ state, multipliers, radius: spectralRadius(multipliers) });
  }
  return found;
}

// Linear equations, eigenvalues, and fixed points by Newton's method.

const dot = (x, y) => x.reduce((sum, v, i) => sum + v * y[i], 0);

/** Solve rows · x = the last column by Gauss–Jordan elimination. `sign` is the determinant's. */
function solve(rows) {
  const n = rows.length;
  let sign = 1;
  for (let k = 0; k < n; k++) {
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(rows[i][k]) > Math.abs(rows[k][k])) [rows[i], rows[k], sign] = [rows[k], rows[i], -sign];
    }
    sign *= Math.sign(rows[k][k]);
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : rows[i][k] / rows[k][k];
      for (let j = k; j <= n; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  return { x: rows.map((row, k) => row[n] / row[k]), sign };
}

/** Eigenvalues as [re, im], by the QR algorithm with double shifts. */
function eigenvalues(A) {
  const n = A.length;
  if (n === 1) return [[A[0][0], 0]];
  if (n === 2) {
    const [[a, b], [c, d]] = A;
    const [mean, square] = [(a + d) / 2, ((a - d) / 2) ** 2 + b * c];
    const root = Math.sqrt(Math.abs(square));
    return [1, -1].map((sign) => (square < 0 ? [mean, sign * root] : [mean + sign * root, 0]));
  }
  const H = A.map((row) => [...row]);
  // A rotation of the coordinates i − 1 and i that turns the column (a, b) into (r, 0).
  const rotate = (i, a, b) => {
    if (!b) return a;
    const r = Math.hypot(a, b);
    const turn = (u, v) => [(a / r) * u + (b / r) * v, (a / r) * v - (b / r) * u];
    for (let j = 0; j < n; j++) [H[i - 1][j], H[i][j]] = turn(H[i - 1][j], H[i][j]);
    for (const row of H) [row[i - 1], row[i]] = turn(row[i - 1], row[i]);
    return r;
  };
  const block = (from, to) => H.slice(from, to).map((row) => row.slice(from, to));
  const norm = magnitude(H.map(magnitude));
  for (let round = 1; round < 300 && norm < Infinity; round++) {
    for (let j = 0; j < n - 2; j++) {
      for (let i = n - 1; i > j + 1; i--) {
        rotate(i, H[i - 1][j], H[i][j]);
        H[i][j] = 0;
      }
    }
    const k = H.findIndex((row, i) => i > 0 && Math.abs(row[i - 1]) <= 1e-16 * round * norm);
    if (k > 0) return [...eigenvalues(block(0, k)), ...eigenvalues(block(k))];
    const [[a, b], [c, d]] = block(n - 2);
    const nudge = round % 10 ? 0 : 0.75 * Math.abs(c) + Math.abs(H[n - 2][n - 3]); // ends a stall
    const [first, second] = [H[0][0] - a - nudge, H[0][0] - d - nudge];
    const x = first * second - b * c + H[0][1] * H[1][0];
    rotate(1, x, rotate(2, H[1][0] * (second + H[1][1] - a - nudge), H[1][0] * H[2][1]));
  }
  return A.map(() => [NaN, 0]);
}

const rowsOf = (flat, n) => range(n).map((i) => flat.slice((i * flat.length) / n, ((i + 1) * flat.length) / n));

function linearise(routine, state) {
  const [image, slopes] = [[...state], []];
  routine(image, slopes);
  return { image, matrix: rowsOf(slopes, state.length) };
}

/** Rounding must not lift a point off an invariant axis. */
const tidy = (x, scale) => x.map((v, i) => (Math.abs(v) < 1e-14 * scale[i] ? 0 : v));

function newton(system, space, guess) {
  let x = guess;
  for (let k = 0; k < 30 && isFiniteState(x); k++) {
    const { image, matrix } = linearise(system.linear, x);
    const [residual, scale] = [space.gap(image, x), space.scale(x)];
    const step = solve(matrix.map((row, i) => [...row.map((a, j) => a - (i === j)), residual[i]])).x;
    const settled = scale.every((s, i) => Math.abs(step[i]) <= 1e-11 * s && Math.abs(residual[i]) <= 1e-7 * s);
    x = tidy(x.map((v, i) => v - step[i]), scale);
    if (settled) return space.wrap(x);
  }
  return null;
}

/** The k-th of many guesses: across the domain, at the scale of `start`, between, or on an axis. */
function guess(space, start, k) {
  return space.spec.domain.map(([low, high], i) => {
    const t = scatter(k, i);
    if (space.lengths[i]) return t * space.lengths[i];
    if (k % 4 === 3 && scatter(k, i + 5) < 0.4) return 0;
    if (k % 4 === 2) return (scatter(k, i + 5) < 0.3 ? low : high) * 1e-3 ** t;
    return k % 4 ? low + t * (high - low) : 2 * t * start[i];
  });
}

/** The fixed points in the domain that Newton's method reaches from `guesses`. */
function fixedPoints(system, space, guesses) {
  const found = [];
  for (const from of guesses) {
    const state = newton(system, space, from);
    if (state && space.holds(state) && !found.some((p) => space.distance(p.state, state) <= 1e-6)) {
      const multipliers = eigenvalues(linearise(system.linear, state).matrix);
      found.push({ state, multipliers, radius: spectralRadius(multipliers) });
    }
  }
  return found;
}

const spectralRadius = (multipliers) => magnitude(multipliers.map((z) => Math.hypot(...z)));

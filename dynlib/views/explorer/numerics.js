// Orbits, fixed points and multipliers of the map that Python describes in `spec.code`.

const LANCZOS = [
  676.5203681218851, -1259.1392167224028, 771.32342877765313, -176.61502916214059,
  12.507343278686905, -0.13857109526572012, 9.9843695780195716e-6, 1.5056327351493116e-7,
];

/** Γ(x) by Lanczos's approximation with g = 7, good to about 1e-15. */
function gamma(x) {
  if (x <= 0 && Number.isInteger(x)) return NaN;
  if (x < 0.5) return Math.PI / (Math.sin(Math.PI * x) * gamma(1 - x));
  const series = LANCZOS.reduce((sum, c, k) => sum + c / (x + k), 0.99999999999980993);
  const half = (x + 6.5) ** ((x - 0.5) / 2);
  return Math.sqrt(2 * Math.PI) * half * Math.exp(-x - 6.5) * half * series;
}

const LIBRARY = {
  ...Object.fromEntries(
    "exp expm1 log log1p sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh"
      .split(" ")
      .map((name) => [name, Math[name]]),
  ),
  gamma,
  power: Math.pow,
  absolute: Math.abs,
  maximum: Math.max,
  whole: Math.floor,
  modulo: (a, b) => a - b * Math.floor(a / b),
  branch: (g, a, b) => (g > 0 ? a : g <= 0 ? b : NaN),
};

/** A function from parameter values to { step(x), linear(x, J) }. Both overwrite x with f(x). */
function compile(spec) {
  const source = `const { ${Object.keys(LIBRARY)} } = library; return (p) => { ${spec.code} };`;
  const at = new Function("library", source)(LIBRARY);
  return (values) => at(spec.parameters.map((name) => values[name]));
}

function isFiniteState(x) {
  for (let i = 0; i < x.length; i++) if (!Number.isFinite(x[i])) return false;
  return true;
}

const distance = (x, y) => Math.max(...x.map((v, i) => Math.abs(v - y[i])));
const magnitude = (x) => Math.max(...x.map(Math.abs));

/** The orbit of `start`, with its largest exponent over the later half, and how it ends. */
function follow(system, start, steps = 6000) {
  const n = start.length;
  const x = [...start];
  const J = new Float64Array(n * n);
  const states = [[...x]];
  const generic = () => x.map((_, i) => 1 / (1.3 + i));
  let tangent = generic();
  const image = generic();
  let growth = 0;
  let underflow = false;
  for (let k = 1; k <= steps; k++) {
    system.linear(x, J);
    if (!isFiniteState(x)) return { states, escaped: true };
    for (let i = 0; i < n; i++) {
      const before = Math.abs(states[k - 1][i]);
      if (Math.abs(x[i]) < 2.3e-308 && before > 0) {
        underflow ||= x[i] !== 0 || before < 1e-40;
        x[i] = 0;
      }
    }
    states.push(x.slice());
    if (k === steps / 3) tangent = generic(); // in case it has been flattened onto an axis
    let size = 0;
    for (let i = 0; i < n; i++) {
      image[i] = 0;
      for (let j = 0; j < n; j++) image[i] += J[i * n + j] * tangent[j];
      size += Math.abs(image[i]);
    }
    for (let i = 0; i < n; i++) tangent[i] = image[i] / (size || 1);
    if (k > steps / 2) growth += Math.log(size);
  }
  const exponent = growth / (steps / 2);
  return { states, escaped: false, underflow, exponent, period: periodOf(states) };
}

/** The least lag at which the orbit repeats, or 0. A slow spiral never returns this sharply. */
function periodOf(states) {
  const last = states.at(-1);
  const size = magnitude(last) + magnitude(states[0]);
  let nearest = Infinity;
  for (let lag = 1; lag <= 256; lag++) {
    const gap = distance(last, states.at(-1 - lag));
    if (gap <= 1e-9 * size) return nearest > 1e-4 * size ? lag : 0;
    nearest = Math.min(nearest, gap);
  }
  return 0;
}

/** Solve rows · x = the last column, by Gauss–Jordan elimination. */
function solve(rows) {
  const n = rows.length;
  for (let k = 0; k < n; k++) {
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(rows[i][k]) > Math.abs(rows[k][k])) [rows[i], rows[k]] = [rows[k], rows[i]];
    }
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : rows[i][k] / rows[k][k];
      for (let j = k; j <= n; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  return rows.map((row, k) => row[n] / row[k]);
}

function linearise(system, state) {
  const n = state.length;
  const image = [...state];
  const J = new Array(n * n);
  system.linear(image, J);
  return { image, matrix: state.map((_, i) => J.slice(i * n, (i + 1) * n)) };
}

function newton(system, guess) {
  let x = guess;
  for (let k = 0; k < 30 && isFiniteState(x); k++) {
    const { image, matrix } = linearise(system, x);
    const rows = matrix.map((row, i) => [...row.map((a, j) => a - (i === j)), image[i] - x[i]]);
    const step = solve(rows);
    const size = magnitude(x) + 1e-3 * magnitude(guess);
    const settled = magnitude(step) <= 1e-11 * size && distance(image, x) <= 1e-7 * size;
    x = x.map((v, i) => (Math.abs(v - step[i]) < 1e-13 * size ? 0 : v - step[i]));
    if (settled) return x;
  }
  return null;
}

/** The fixed points in the domain that Newton's method reaches from `hints` and a few others. */
function fixedPoints(system, domain, hints) {
  const spread = Array.from({ length: 24 }, (_, k) =>
    domain.map(([low, high], i) => {
      const fraction = (k * Math.sqrt(2 + 3 * i)) % 1;
      return k % 2 ? low + fraction * (high - low) : 2 * fraction * hints[0][i];
    }),
  );
  const found = [];
  for (const guess of [...hints, ...spread]) {
    const state = newton(system, guess);
    const inside = state?.every((v, i) => v >= domain[i][0] - 1e-9 && v <= domain[i][1] + 1e-9);
    if (inside && !found.some((p) => distance(p.state, state) <= 1e-6 * magnitude(state))) {
      const multipliers = eigenvalues(linearise(system, state).matrix);
      const radius = Math.max(...multipliers.map((z) => Math.hypot(...z)));
      found.push({ state, multipliers, radius });
    }
  }
  return found;
}

/** Eigenvalues as [re, im]: the Faddeev–LeVerrier polynomial, solved by Durand–Kerner. */
function eigenvalues(A) {
  const n = A.length;
  const coefficients = [1];
  let M = A.map((row) => row.map(() => 0));
  for (let k = 1; k <= n; k++) {
    const shifted = M.map((row, i) => row.map((m, j) => m + (i === j) * coefficients[k - 1]));
    M = A.map((row) => row.map((_, j) => row.reduce((sum, a, l) => sum + a * shifted[l][j], 0)));
    coefficients.push(-M.reduce((sum, row, i) => sum + row[i], 0) / k);
  }
  const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
  const roots = A.map((_, k) => [Math.cos(0.4 + 2.4 * k), Math.sin(0.4 + 2.4 * k)]);
  for (let round = 0, moved = 1; round < 200 && moved > 1e-13; round++) {
    moved = 0;
    roots.forEach((z, k) => {
      let value = [0, 0];
      for (const c of coefficients) {
        value = times(value, z);
        value[0] += c;
      }
      const others = roots.filter((_, j) => j !== k);
      const [re, im] = others.reduce((p, w) => times(p, [z[0] - w[0], z[1] - w[1]]), [1, 0]);
      const step = times(value, [re, -im]).map((part) => part / (re * re + im * im || 1));
      roots[k] = [z[0] - step[0], z[1] - step[1]];
      moved = Math.max(moved, Math.hypot(...step));
    });
  }
  return roots.map(([re, im]) => [re, Math.abs(im) < 1e-7 ? 0 : im]);
}

// The map that Python describes in `spec.code`, the functions that it calls, and its angles.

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

/** ψ = Γ′/Γ, by recurrence up to 20 and then by its asymptotic series. */
function digamma(x) {
  if (x < 0) return digamma(1 - x) - Math.PI / Math.tan(Math.PI * x);
  if (x < 20) return digamma(x + 1) - 1 / x;
  const t = 1 / (x * x);
  return Math.log(x) - 0.5 / x - t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t / 240)));
}

/** The remainder, which rounding never carries to the modulus itself. */
function modulo(a, b) {
  const r = a - b * Math.floor(a / b);
  return r * Math.sign(b) < 0 || Math.abs(r) >= Math.abs(b) ? 0 : r;
}

const TINY = 1e-300; // a value below this is about to lose its digits
const LOG_TINY = Math.log(TINY);
let underflows = 0; // of exp and power, by which a zero that is exact is told from one that is not

const LIBRARY = {
  ...Object.fromEntries(
    "expm1 log log1p sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh"
      .split(" ")
      .map((name) => [name, Math[name]]),
  ),
  exp(x) {
    if (x < LOG_TINY) underflows++;
    return Math.exp(x);
  },
  gamma,
  polygamma: (order, x) => (order === 0 ? digamma(x) : NaN),
  power(x, y) {
    const value = x ** y;
    if (x && Math.abs(value) < TINY) underflows++;
    return value;
  },
  absolute: Math.abs,
  maximum: Math.max,
  whole: Math.floor,
  modulo,
  branch: (g, a, b) => (g > 0 ? a : g <= 0 ? b : NaN),
};

/** A function from parameter values to the map's routines, which `script.py` lists. */
function compile(spec) {
  const source = `const { ${Object.keys(LIBRARY)} } = library; return (p) => { ${spec.code} };`;
  const at = new Function("library", source)(LIBRARY);
  return (values) => at(spec.parameters.map((name) => values[name]));
}

function isFiniteState(x) {
  for (let i = 0; i < x.length; i++) if (!Number.isFinite(x[i])) return false;
  return true;
}

const magnitude = (x) => x.reduce((most, v) => Math.max(most, Math.abs(v)), 0);

/** The fractional part of k times an irrational number, another for each i: an even scatter. */
const scatter = (k, i) => (k * Math.cbrt(2 + 7 * i)) % 1;

/** The space of states: which variables are angles, what counts as small, and the domain. */
class Space {
  /** An angle must be one in each of `systems`, and has its length in the first. */
  constructor(spec, ...systems) {
    this.spec = spec;
    const all = systems.map((system) => Space.circles(system, spec.units));
    this.lengths = all[0].map((length, i) => (all.every((other) => other[i]) ? length : 0));
    this.units = spec.units.map((unit, i) => this.lengths[i] || unit);
  }

  /** For each variable, the modulus of its formula if the map has that period in it, or 0. */
  static circles(system, units) {
    const moduli = [];
    system.moduli(units, moduli);
    const periodic = (i, k) => {
      const x = units.map((unit, j) => (moduli[j] || 2 * unit) * scatter(k, j));
      const turned = x.map((v, j) => (j === i ? v + moduli[i] : v));
      [x, turned].forEach((state) => system.step(state));
      return !x.some((v, j) => Math.abs(around(turned[j] - v, moduli[j])) > 1e-9 * (Math.abs(v) + moduli[j]));
    };
    return moduli.map((length, i) => (length > 0 && range(12).every((k) => periodic(i, k + 1)) ? length : 0));
  }

  /** x − y, the short way round in each angle. */
  gap(x, y) {
    return x.map((v, i) => around(v - y[i], this.lengths[i]));
  }

  wrap(x) {
    return x.map((v, i) => (this.lengths[i] ? modulo(v, this.lengths[i]) : v));
  }

  /** For each variable, the size against which an error near x is measured. */
  scale(x) {
    return this.units.map((unit, i) => this.lengths[i] || unit + Math.abs(x[i]));
  }

  distance(x, y, scale = this.scale(x)) {
    let most = 0;
    for (let i = 0; i < scale.length; i++) {
      most = Math.max(most, Math.abs(around(x[i] - y[i], this.lengths[i])) / scale[i]);
    }
    return most;
  }

  /** Whether x is in the domain, edges included. A side that the user did not choose is far off. */
  holds(x) {
    return this.spec.domain.every(([low, high], i) => {
      if (!this.spec.chosen[i]) return Math.abs(x[i]) < 1e7 * high;
      const edge = 1e-7 * this.units[i];
      const along = this.lengths[i] ? modulo(x[i] - low + edge, this.lengths[i]) : x[i] - low + edge;
      return along >= 0 && along <= high - low + 2 * edge;
    });
  }
}

const around = (difference, length) => (length ? difference - length * Math.round(difference / length) : difference);
const range = (count) => Array.from({ length: count }, (_, k) => k);

// The map that Python describes in `spec.code`, and the functions that it calls.

const LANCZOS_FIRST = 0.99999999999980993;
const LANCZOS = [
  676.5203681218851, -1259.1392167224028, 771.32342877765313, -176.61502916214059,
  12.507343278686905, -0.13857109526572012, 9.9843695780195716e-6, 1.5056327351493116e-7,
];
const FROM_MATH = "expm1 log log1p sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh";

// How often exp and power have underflowed. By this a zero that is exact is told from one that is not.
let underflows = 0;

/** Γ(x) by Lanczos's approximation with g = 7, good to about 1e-15. */
function gamma(x) {
  if (x <= 0 && Number.isInteger(x)) return NaN;
  if (x < 0.5) return Math.PI / (Math.sin(Math.PI * x) * gamma(1 - x)); // Euler's reflection
  const series = LANCZOS.reduce((total, weight, k) => total + weight / (x + k), LANCZOS_FIRST);
  // The whole power would overflow before Γ does, so it goes in as two square roots.
  const rootOfPower = (x + 6.5) ** ((x - 0.5) / 2);
  return Math.sqrt(2 * Math.PI) * rootOfPower * Math.exp(-x - 6.5) * rootOfPower * series;
}

/** ψ = Γ′/Γ, by recurrence up to 20 and then by its asymptotic series. */
function digamma(x) {
  if (x < 0) return digamma(1 - x) - Math.PI / Math.tan(Math.PI * x);
  if (x < 20) return digamma(x + 1) - 1 / x;
  const t = 1 / (x * x);
  return Math.log(x) - 0.5 / x - t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t / 240)));
}

const LIBRARY = {
  ...Object.fromEntries(FROM_MATH.split(" ").map((name) => [name, Math[name]])),
  absolute: Math.abs,
  maximum: Math.max,
  whole: Math.floor,
  gamma,
  modulo,
  exp(x) {
    if (x < LOG_TINY) underflows++;
    return Math.exp(x);
  },
  power(base, exponent) {
    const value = base ** exponent;
    if (base !== 0 && Math.abs(value) < TINY) underflows++;
    return value;
  },
  polygamma(order, x) {
    return order === 0 ? digamma(x) : NaN;
  },
  branch(guard, ifPositive, otherwise) {
    if (guard > 0) return ifPositive;
    if (guard <= 0) return otherwise;
    return NaN;
  },
};

/** A function from parameter values to a system: the map's routines, which `script.py` lists. */
function compile(spec) {
  const names = Object.keys(LIBRARY).join(", ");
  const source = `const { ${names} } = library; return (p) => { ${spec.code} };`;
  const fromList = new Function("library", source)(LIBRARY);
  return (values) => fromList(spec.parameters.map((name) => values[name]));
}

// The readout's sentences: one on the orbit, and one on the fixed point.

const DOUBLE_ROOT = 1e-7; // rounding splits a double multiplier by so much

// What is said of an orbit with no verdict and no period, by its reason.
const DOUBTS = {
  lingers: "Undecided: the orbit lingers near an unstable state, and may yet leave.",
  extinct: "Undecided: a variable underflowed to zero, but would grow again.",
  axis: "Undecided: the orbit lies on an invariant axis that may repel.",
  growing: "No period yet: the orbit is still spreading.",
  settling: "No period yet: the orbit is still settling.",
  neutral: "No period shows, nor evidence of a smooth curve.",
  unclear: "No period shows, and the exponent is too unsteady to tell.",
};

function describeOrbit(orbit) {
  if (orbit.kind === "escaped") return `The orbit escapes at step ${orbit.states.length}.`;
  const sentences = [describeVerdict(orbit), `Largest exponent: ${describeExponent(orbit.exponent)}.`];
  if (orbit.lost && orbit.reason !== "extinct") sentences.push("A variable underflowed.");
  else if (orbit.sank) sentences.push("Values below 1e−300 go on in logarithms.");
  return sentences.join(" ");
}

function describeVerdict({ kind, reason, period, states }) {
  const cycle = period > 1 ? `cycle of period ${period}` : "fixed point (period 1)";
  if (reason === "parked") return `The orbit rests on an unstable ${cycle}.`;
  if (reason === "marginal") return `The orbit rests on a neutral ${cycle}.`;
  if (reason) return DOUBTS[reason];
  if (kind === "chaos") return `The orbit shows chaos over ${states.length - 1} steps.`;
  if (kind === "invariant curve") return "The orbit fills an invariant curve.";
  return `The orbit settles on a ${cycle}.`;
}

function describeExponent(exponent) {
  if (Number.isNaN(exponent)) return "undefined";
  if (exponent < LOG_TINY / 2) return "−∞"; // a tangent of length 0 is counted as TINY
  return format(toDecimals(exponent, 3));
}

function describePoint(point) {
  if (!point) return "No fixed point was found in the domain.";
  const { state, multipliers, radius } = point;
  const place = state.map((value) => format(value)).join(", ");
  const listed = describeMultipliers(multipliers);
  const largest = format(toDecimals(radius, 6));
  return `Fixed point (${place}) is ${describeStability(radius)}: λ = ${listed}; largest |λ| = ${largest}.`;
}

function describeStability(radius) {
  if (Math.abs(radius - 1) < DOUBLE_ROOT) return "marginal";
  return radius < 1 ? "stable" : "unstable";
}

/** A complex pair is written once, with ±. */
function describeMultipliers(multipliers) {
  const texts = [];
  for (const [re, im] of multipliers) {
    const realPart = format(toDecimals(re, 6));
    if (Math.abs(im) < DOUBLE_ROOT) texts.push(realPart);
    else if (im > 0) texts.push(`${realPart} ± ${format(im)}i`);
  }
  return texts.join(", ");
}

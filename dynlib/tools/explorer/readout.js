// The readout's sentences: one on the orbit, and one on the fixed point.

const DOUBLE_ROOT = 1e-7; // rounding splits a double multiplier by so much
const SLOW_RATE = 5e-3; // a deviation that changes by less than this a step outlasts the orbit
const NEAR_POINT = 0.1; // against its scale; an orbit within this is ruled by the point's multipliers
const NUDGED = "Rounding held the orbit on a set that repels, so it was nudged off.";

// What is said of an orbit with no verdict and no period, by its reason.
const UNDECIDED_TEXTS = {
  lingers: "Undecided: the orbit lingers near an unstable state, and may yet leave.",
  extinct: "Undecided: a variable underflowed to zero, but would grow again.",
  axis: "Undecided: the orbit lies on an invariant axis that may repel.",
  repellingSet: "Undecided: the orbit lies on an invariant set that repels, such as an axis or a diagonal.",
  notRecurrent: "Undecided: the orbit keeps reaching new extremes, and is not seen to recur.",
  deepening: "Undecided: the populations crash in turn, each time more deeply and for longer.",
  overshoot: "Undecided: each swing is larger than the last, until a population crashes below 1e−300.",
  pending: "No period shows. The orbit is being followed further…",
  growing: "No period yet: the orbit is still spreading.",
  settling: "No period yet: the orbit is still settling.",
  neutral: "No period shows, nor evidence of a smooth curve.",
  unclear: "No period shows, and the exponent is too unsteady to tell.",
};

/** `names` are those of the variables, and `point` is the fixed point that is reported, if any. */
function describeOrbit(orbit, names, point = null) {
  if (orbit.kind === "escaped") return describeEscape(orbit);
  if (orbit.reason === "singular") return describeSingularity(orbit);
  const sentences = [describeThreshold(orbit, point) ?? describeVerdict(orbit)];
  const residents = describeResidents(orbit, names);
  if (residents) sentences.push(residents);
  sentences.push(`Largest exponent: ${describeExponent(orbit.exponent)}.`);
  if (orbit.nudged) sentences.push(NUDGED);
  if (isUnderflowExplained(orbit)) return sentences.join(" ");
  if (orbit.lost) sentences.push("A variable underflowed.");
  else if (orbit.sank) sentences.push("Values below 1e−300 go on in logarithms.");
  return sentences.join(" ");
}

function describeSingularity({ steps }) {
  const where = "a population is below 1e−40, near a state where the formulas are not defined";
  return `Undecided: at step ${steps} ${where}. dl.attractor can follow it further.`;
}

function describeEscape({ steps, nudged, lost }) {
  if (nudged) return `${NUDGED} It then escapes.`;
  if (lost) return `The orbit escapes at step ${steps}, after a variable underflowed to zero.`;
  return `The orbit escapes at step ${steps}.`;
}

/** Whether the rest of the readout accounts for every variable that is too small to hold. */
function isUnderflowExplained({ run, reason, gone = [] }) {
  if (["extinct", "deepening", "overshoot"].includes(reason)) return true;
  const { lost, depth } = run.walker;
  const tiny = range(lost.length).filter((i) => lost[i] || depth[i] !== 0);
  return tiny.length > 0 && tiny.every((i) => gone.includes(i));
}

/** A sentence such as "P is gone, and S goes below zero.", or none. */
function describeResidents({ gone = [], negative = [] }, names) {
  const listed = (variables) => {
    const others = variables.map((i) => names[i]);
    const last = others.pop();
    return others.length ? `${others.join(", ")} and ${last}` : last;
  };
  const clauses = [];
  if (gone.length) clauses.push(`${listed(gone)} ${gone.length > 1 ? "are" : "is"} gone`);
  if (negative.length) clauses.push(`${listed(negative)} ${negative.length > 1 ? "go" : "goes"} below zero`);
  return clauses.length ? `${clauses.join(", and ")}.` : "";
}

/** Why an orbit has no verdict, if that is because it lies beside a point that is barely stable or unstable. */
function describeThreshold({ kind, period, reason, run }, point) {
  if (!point || kind !== "undecided" || period || reason === "pending") return null;
  const rate = point.radius - 1;
  const isNear = run.space.distance(run.settled.at(-1), point.state) < NEAR_POINT;
  if (!isNear || Math.abs(rate) > SLOW_RATE) return null;
  if (Math.abs(rate) < DOUBLE_ROOT) return "No period yet: the fixed point is at a threshold, where orbits barely move in or out.";
  const change = `${rate < 0 ? "shrinks" : "grows"} by only ${format(100 * Math.abs(rate), 2)}% a step`;
  return `No period yet: the fixed point is beside a threshold, and a small deviation ${change}.`;
}

function describeVerdict({ kind, reason, period, steps }) {
  const cycle = period > 1 ? `cycle of period ${period}` : "fixed point (period 1)";
  if (reason === "parked") return `The orbit rests on an unstable ${cycle}.`;
  if (reason === "marginal") return `The orbit rests on a neutral ${cycle}.`;
  if (reason) return UNDECIDED_TEXTS[reason];
  if (kind === "chaos") return `The orbit shows chaos over ${steps} steps.`;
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
  if (Number.isNaN(radius)) return `Fixed point (${place}) has no multipliers: a derivative is not finite there.`;
  const listed = describeMultipliers(multipliers);
  const largest = formatModulus(radius);
  return `Fixed point (${place}) is ${describeStability(radius)}: λ = ${listed}; largest |λ| = ${largest}.`;
}

/** A modulus, with digits enough to show on which side of 1 it lies. */
function formatModulus(modulus) {
  const margin = Math.abs(modulus - 1);
  if (margin < DOUBLE_ROOT || margin > 0.01) return format(toDecimals(modulus, 6));
  return format(modulus, 2 - Math.floor(Math.log10(margin)));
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
    if (Math.abs(im) < DOUBLE_ROOT) texts.push((realPart.startsWith("−") ? "−" : "") + formatModulus(Math.abs(re)));
    else if (im > 0) texts.push(`${realPart} ± ${format(im)}i`);
  }
  return texts.join(", ");
}

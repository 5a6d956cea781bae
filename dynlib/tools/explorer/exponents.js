// How fast neighbouring orbits part: the multiplier of a cycle, and Lyapunov exponents.

const DEEP_FALL = 1e-6; // a variable that falls to this part of its peak is measured by its logarithm
const LIKE_PEAKS = 1e-3; // provided that its peaks are within this ratio, so that it does come back
const SEGMENTS = 12; // of a measurement, whose scatter gives the error
const ALIGNMENT_SEGMENTS = 3; // before those, in which the tangents turn to their directions
const SIGMAS = 3; // an exponent is noise within so many errors, plus as many times 1/steps

/**
 * Which variables crash and come back, given their bounds in two halves of an orbit.
 * In their own units, a crash would swamp the exponent.
 */
function crashing(system, space, earlyBounds, lateBounds) {
  return earlyBounds.map((early, i) => {
    const late = lateBounds[i];
    const trough = Math.min(early.trough, late.trough);
    const crashes = trough < DEEP_FALL * early.peak;
    const returns = Math.min(early.peak, late.peak) > LIKE_PEAKS * Math.max(early.peak, late.peak);
    const neverNegative = early.low >= 0 && late.low >= 0;
    const hasLogarithm = neverNegative && (system.factored[i] || trough > 0);
    return crashes && returns && hasLogarithm && !space.lengths[i];
  });
}

/**
 * A function that gives the Jacobian at a state, flat, with the `logged` variables in logarithms.
 * Each call overwrites the last one's result.
 */
function jacobianOf(system, logged) {
  const n = logged.length;
  const image = logged.map(() => NaN);
  const jacobian = new Float64Array(n * n);
  const rates = new Float64Array(n * n);
  const anyLogged = logged.includes(true);
  return (x) => {
    copyInto(image, x);
    system.linear(image, jacobian);
    if (!allFinite(jacobian)) dropSlopesOfAbsent(system, x, jacobian);
    if (!anyLogged) return jacobian;
    // By the chain rule, a logged input multiplies its column by x, and a logged output divides
    // its row by x′. For x′ = x·g·exp(h) the quotient is known, and holds even where x′ underflows.
    system.rates(x, rates);
    for (let i = 0; i < n; i++) {
      const rowDivisor = logged[i] ? image[i] : 1;
      for (let j = 0; j < n; j++) {
        const entry = i * n + j;
        const columnFactor = logged[j] ? x[j] : 1;
        if (logged[i] && system.factored[i]) {
          jacobian[entry] = identity(i, j) + rates[entry] * columnFactor;
        } else {
          jacobian[entry] *= columnFactor / rowDivisor;
        }
      }
    }
    return jacobian;
  };
}

/**
 * A root such as √y has an infinite slope at y = 0. If y is a factor of its own formula, the Jacobian
 * is triangular there, and the others' slopes by y change no multiplier.
 */
function dropSlopesOfAbsent(system, x, jacobian) {
  const n = x.length;
  for (const j of range(n).filter((k) => x[k] === 0 && system.factored[k])) {
    for (const i of range(n).filter((k) => k !== j)) jacobian[i * n + j] = 0;
  }
}

/** `jacobianAt`, with zeros in the rows of some variables. */
function withoutRows(jacobianAt, rows) {
  if (!rows.length) return jacobianAt;
  return (x) => {
    const jacobian = jacobianAt(x);
    for (const i of rows) jacobian.fill(0, i * x.length, (i + 1) * x.length);
    return jacobian;
  };
}

/** The logarithm of the size of a cycle's largest multiplier. */
function logMultiplier(cycle, jacobianAt) {
  const n = cycle[0].length;
  // The product of the Jacobians is kept at size 1, lest it overflow.
  let columns = range(n).map((i) => range(n).map((j) => identity(i, j)));
  let logScale = 0;
  for (const x of cycle) {
    const rows = split(jacobianAt(x), n);
    const images = columns.map((column) => rows.map((row) => dot(row, column)));
    const norm = magnitude(images.map(magnitude)) || 1;
    columns = images.map((column) => column.map((value) => value / norm));
    logScale += Math.log(norm);
  }
  return logScale + Math.log(spectralRadius(eigenvalues(columns)));
}

/** Two tangent vectors of length 1 and at right angles, in the variables `among` of n. */
class Tangents {
  constructor(n, among) {
    const count = Math.min(among.length, 2);
    this.n = n;
    this.among = among;
    this.vectors = range(count).map((k) => among.map((_, i) => scatter(i + 1, k) + 0.1));
    this.image = among.map(() => NaN);
  }

  /** Carry vector k one step on, and give the logarithm of its growth. The first must go first. */
  carry(k, jacobian) {
    const { n, among, image } = this;
    const vector = this.vectors[k];
    const first = this.vectors[0];
    let alongFirst = 0;
    for (let i = 0; i < among.length; i++) {
      image[i] = 0;
      for (let j = 0; j < among.length; j++) image[i] += jacobian[among[i] * n + among[j]] * vector[j];
      if (k > 0) alongFirst += image[i] * first[i];
    }
    let squares = 0;
    for (let i = 0; i < among.length; i++) {
      image[i] -= alongFirst * first[i];
      squares += image[i] * image[i];
    }
    const size = Math.sqrt(squares);
    if (size > 0) {
      for (let i = 0; i < among.length; i++) vector[i] = image[i] / size;
    }
    return Math.log(size + TINY);
  }
}

/** A measurement of the two largest exponents in the variables `among`, over about `steps` steps. */
class Measurement {
  constructor(n, among, steps) {
    const segments = ALIGNMENT_SEGMENTS + SEGMENTS;
    this.tangents = new Tangents(n, among);
    this.segmentLength = Math.floor(steps / segments);
    this.steps = this.segmentLength * segments; // so many Jacobians must be added
    this.added = 0;
    this.rates = this.tangents.vectors.map(() => new Float64Array(segments));
  }

  add(jacobian) {
    const { tangents, rates, segmentLength } = this;
    const segment = Math.floor(this.added / segmentLength);
    for (let k = 0; k < rates.length; k++) rates[k][segment] += tangents.carry(k, jacobian) / segmentLength;
    this.added++;
  }

  /**
   * Each has a `value` over so many `steps`, its standard `error`, the `noise` within which it cannot
   * be told from 0, and its value `lately`, in the last third.
   */
  exponents() {
    const steps = SEGMENTS * this.segmentLength;
    return this.rates.map((all) => {
      const rates = all.slice(ALIGNMENT_SEGMENTS);
      const value = mean(rates);
      const variance = mean(rates.map((rate) => (rate - value) ** 2));
      const error = Math.sqrt(variance / (SEGMENTS - 1));
      const noise = SIGMAS * error + SIGMAS / steps;
      const lately = mean(rates.slice(-SEGMENTS / 3));
      return { value, steps, error, noise, lately };
    });
  }
}

/** The two largest exponents along `states`, in the variables `among`. */
function exponents(states, jacobianAt, among) {
  const measurement = new Measurement(states[0].length, among, states.length);
  for (let step = 0; step < measurement.steps; step++) measurement.add(jacobianAt(states[step]));
  return measurement.exponents();
}

/** Whether an exponent is clearly positive, and has been so lately too. */
function expands({ value, lately, noise }) {
  return Math.min(value, lately) > RULES.inspection.CHAOS_OVER_NOISE * noise;
}

/** Whether an exponent is clearly negative. One that the map lacks counts as −∞. */
function contracts(exponent) {
  return !exponent || exponent.value < -exponent.noise;
}

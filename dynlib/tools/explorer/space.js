// The space of states: which variables are angles, what counts as small, and the domain.

const PERIOD_TRIALS = 12; // states at which the map must have a period, for an angle to be one
const PERIOD_TOLERANCE = 1e-9;
const EDGE = 1e-7; // relative; a point this far beyond an edge is on it
const BEYOND_DEFAULT = 1e7; // times the default domain, which the user did not choose

/** Whether a turn of variable i by its modulus leaves the image of the k-th trial state alone. */
function survivesATurn(system, units, moduli, i, k) {
  const x = units.map((unit, j) => (moduli[j] || 2 * unit) * scatter(k, j));
  const turned = [...x];
  turned[i] += moduli[i];
  system.step(x);
  system.step(turned);
  const differs = (value, j) => {
    const gap = Math.abs(shortWay(turned[j] - value, moduli[j]));
    return gap > PERIOD_TOLERANCE * (Math.abs(value) + moduli[j]);
  };
  return !x.some(differs);
}

/** For each variable, the modulus of its formula if the map has that period in it, or 0. */
function circlesOf(system, units) {
  const moduli = [];
  system.moduli(units, moduli);
  const isPeriodic = (i) => range(PERIOD_TRIALS).every((k) => survivesATurn(system, units, moduli, i, k + 1));
  return moduli.map((length, i) => (length > 0 && isPeriodic(i) ? length : 0));
}

class Space {
  /** An angle must be one in each of `systems`, and has its length in the first. */
  constructor(spec, ...systems) {
    const circles = systems.map((system) => circlesOf(system, spec.units));
    const alwaysAnAngle = (i) => circles.every((lengths) => lengths[i] > 0);
    this.spec = spec;
    this.lengths = circles[0].map((length, i) => (alwaysAnAngle(i) ? length : 0));
    this.units = spec.units.map((unit, i) => this.lengths[i] || unit);
  }

  /** The same space, but for the lengths of its circles. */
  withLengths(lengths) {
    const space = Object.create(this);
    space.lengths = lengths;
    return space;
  }

  /** x − y, the short way round in each angle. */
  gap(x, y) {
    return x.map((value, i) => shortWay(value - y[i], this.lengths[i]));
  }

  wrap(x) {
    return x.map((value, i) => (this.lengths[i] ? modulo(value, this.lengths[i]) : value));
  }

  /** x in units of `sizes`, with each angle as a point of a circle, so that it has no seam. */
  embed(x, sizes) {
    return x.flatMap((value, i) => {
      if (!this.lengths[i]) return [value / sizes[i]];
      const radians = (2 * Math.PI * value) / this.lengths[i];
      return [Math.cos(radians) / (2 * Math.PI), Math.sin(radians) / (2 * Math.PI)];
    });
  }

  /** For each variable, the size against which an error near x is measured. */
  scale(x) {
    return this.units.map((unit, i) => this.lengths[i] || unit + Math.abs(x[i]));
  }

  /** The largest gap in any variable, against its scale. */
  distance(x, y, scale = this.scale(x)) {
    let most = 0;
    for (let i = 0; i < scale.length; i++) {
      const gap = Math.abs(shortWay(x[i] - y[i], this.lengths[i]));
      most = Math.max(most, gap / scale[i]);
    }
    return most;
  }

  /** Whether x is in the domain, edges included. A side that the user did not choose is far off. */
  holds(x) {
    return this.spec.domain.every(([low, high], i) => {
      if (!this.spec.chosen[i]) return Math.abs(x[i]) < BEYOND_DEFAULT * high;
      const edge = EDGE * this.units[i];
      let along = x[i] - low + edge;
      if (this.lengths[i]) along = modulo(along, this.lengths[i]);
      return along >= 0 && along <= high - low + 2 * edge;
    });
  }
}

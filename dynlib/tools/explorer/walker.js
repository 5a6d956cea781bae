// An orbit in progress, and the bounds of its states.

const VERY_SMALL = 1e-40; // a product or power of such a value may underflow unnoticed

/** An orbit in progress. A variable of the form x·g that underflows goes on in its logarithm. */
class Walker {
  constructor(system, start) {
    this.system = system;
    this.x = [...start];
    this.before = [...start];
    this.factors = [];
    this.depth = start.map(() => 0); // log |x| while x is too small to hold, and otherwise 0
    this.sign = start.map(() => 1); // the sign of x meanwhile
    this.lost = start.map(() => false); // whether it has underflowed with no such rescue
    this.sank = false; // whether any variable has gone on in its logarithm
    this.singular = false; // whether it was stopped near a state where the map is not defined
    this.steps = 0;
  }

  copy() {
    const copy = new Walker(this.system, this.x);
    copy.depth = [...this.depth];
    copy.sign = [...this.sign];
    copy.lost = [...this.lost];
    copy.sank = this.sank;
    copy.singular = this.singular;
    copy.steps = this.steps;
    return copy;
  }

  /** Take one step. The state that it gives is overwritten by the next. */
  step() {
    const { x, before, depth } = this;
    const underflowsBefore = underflows;
    copyInto(before, x);
    this.system.step(x);
    this.steps++;
    const underflowed = underflows > underflowsBefore;
    for (let i = 0; i < x.length; i++) {
      const sinks = Math.abs(x[i]) < TINY && before[i] !== 0;
      if (sinks || depth[i] !== 0) this.stepInLogarithm(i, underflowed);
    }
    if (this.system.singular && this.nearsSingularity()) {
      this.singular = true;
      x.fill(NaN);
    }
    return x;
  }

  /**
   * Whether a variable has just become very small, and the map is not defined where all such are
   * zero. Doubles lose a ratio like y/(x + y) there. This is `near_singularity` of `singular.py`.
   */
  nearsSingularity() {
    const { x, before, system } = this;
    const isRare = (value) => Math.abs(value) < VERY_SMALL;
    if (!x.some((value, i) => isRare(value) && !isRare(before[i]))) return false;
    const isDefined = (amount) => {
      const image = x.map((value) => (isRare(value) ? amount : value));
      system.step(image);
      return allFinite(image);
    };
    return isDefined(VERY_SMALL) && !isDefined(0);
  }

  advance(steps) {
    for (let k = 0; k < steps; k++) this.step();
  }

  /** Take the last step of variable i again, as log |x′| = log |x| + h + log |g|. */
  stepInLogarithm(i, underflowed) {
    const { x, before, depth, sign, factors } = this;
    this.system.factors(before, factors);
    const g = factors[2 * i];
    const h = factors[2 * i + 1];
    const wasTiny = depth[i] !== 0;
    const levelBefore = wasTiny ? depth[i] : Math.log(Math.abs(before[i]));
    const level = levelBefore + h + Math.log(Math.abs(g));
    if (!Number.isFinite(level)) {
      this.dropToZero(i, underflowed);
      return;
    }
    const signBefore = wasTiny ? sign[i] : Math.sign(before[i]);
    sign[i] = signBefore * Math.sign(g);
    this.sank = true;
    if (level < LOG_TINY) {
      x[i] = 0;
      depth[i] = level;
    } else {
      x[i] = sign[i] * Math.exp(level);
      depth[i] = 0;
    }
  }

  /** A zero is taken as exact only if nothing that went into it was very small. */
  dropToZero(i, underflowed) {
    const { x, before } = this;
    const inexact = underflowed || this.sank || x[i] !== 0;
    if (inexact || before.some(isVerySmall)) this.lost[i] = true;
    x[i] *= 0; // which keeps its sign
    this.depth[i] = 0;
  }
}

function isVerySmall(value) {
  return value !== 0 && Math.abs(value) < VERY_SMALL;
}

/** For each variable, its `low` and `high` values, and its least and greatest sizes. */
function bounds(states) {
  return states[0].map((_, i) => {
    let low = Infinity;
    let high = -Infinity;
    let trough = Infinity;
    for (let k = 0; k < states.length; k++) {
      const value = states[k][i];
      low = Math.min(low, value);
      high = Math.max(high, value);
      trough = Math.min(trough, Math.abs(value));
    }
    return { low, high, trough, peak: Math.max(-low, high), width: high - low };
  });
}

/** Each variable's greatest size among `states`. */
function peaksOf(states) {
  return bounds(states).map(({ peak }) => peak);
}

// Which attractor each start reaches. The attractors are found along the way.
//
// Each is kept as a trap, which has a `name`, some `states`, and a test of whether it `catches` a
// segment of an orbit.

const SEGMENT = 48; // an orbit is caught when it stays with an attractor for this many steps
const CAUGHT = 1e-4; // how near to a cycle it must stay, against the cycle's scale
const PATIENCE = 6000; // steps, after which an orbit not yet caught is examined on its own
const FREE_FAILURES = 8; // an examination is slow, so after so many in a row have failed
const RARE_RETRY = 64; // it is tried on one start in so many
const SEQUEL = 1000; // states that test the cells which those before them have visited
const SEQUEL_STRAYS = 20; // of which so many may fall outside
const SEGMENT_STRAYS = 2;
const MOST_CELLS = 512; // along each variable
const FEWEST_CELLS = 4;
const SHOWN_AS_ZERO = 1e-7; // against its scale, in the name of a point
const ESCAPED = { name: "escapes" };
const UNDECIDED = { name: "undecided" };

/** A number by which attractors are put in order, so that each keeps its colour as a slider moves. */
function rankOf(states) {
  return -mean(states.map(sum));
}

/** A stable cycle, which catches an orbit that keeps in step with it. */
class CycleTrap {
  constructor(space, cycle) {
    this.space = space;
    this.states = cycle;
    this.scale = space.scale(peaksOf(cycle));
    this.rank = rankOf(cycle);
    const cleaned = cycle[0].map((value, i) => (Math.abs(value) < SHOWN_AS_ZERO * this.scale[i] ? 0 : value));
    const place = cleaned.map((value) => format(value, 3)).join(", ");
    this.name = cycle.length > 1 ? `${cycle.length}-cycle` : `point (${place})`;
  }

  catches(segment) {
    const { space, states, scale } = this;
    const near = (x, k) => space.distance(x, states[k % states.length], scale) < CAUGHT;
    for (let phase = 0; phase < states.length; phase++) {
      if (segment.every((x, k) => near(x, phase + k))) return true;
    }
    return false;
  }

  /** An orbit that has no period is never on a cycle. */
  absorbs() {
    return false;
  }
}

/** A curve or chaos, as the cells that an orbit visits: the finest that also hold its sequel. */
class CellTrap {
  constructor(space, name, states) {
    const extent = bounds(states);
    const seen = states.slice(0, -SEQUEL);
    this.name = name;
    this.states = states.slice(-SEQUEL);
    this.rank = rankOf(states);
    for (let count = MOST_CELLS; count >= FEWEST_CELLS; count /= 2) {
      this.sides = extent.map(({ width }, i) => Math.max(width / count, CAUGHT * space.units[i]));
      this.cells = new Set(seen.map((x) => this.cellOf(x)));
      if (this.catches(this.states, SEQUEL_STRAYS)) break;
    }
  }

  /** The cell's whole coordinates, hashed into 32 bits. */
  cellOf(x) {
    let hash = 0;
    for (let i = 0; i < x.length; i++) hash = (Math.imul(hash, 1000003) + Math.round(x[i] / this.sides[i])) | 0;
    return hash;
  }

  catches(segment, allowed = SEGMENT_STRAYS) {
    let strays = 0;
    for (const x of segment) {
      if (this.cells.has(this.cellOf(x))) continue;
      if (strays >= allowed) return false;
      strays++;
    }
    return true;
  }

  /** Attractors are disjoint. An orbit with a quarter in these cells is on this one, and fills its gaps. */
  absorbs(states) {
    if (!this.catches(states, 0.75 * states.length)) return false;
    for (const x of states) this.cells.add(this.cellOf(x));
    return true;
  }
}

class Basins {
  constructor({ system, space, points }) {
    const sinks = points.filter(({ radius }) => radius < 1 - NEUTRAL);
    this.system = system;
    this.space = space;
    this.attractors = sinks.map(({ state }) => new CycleTrap(space, [state]));
    this.segment = range(SEGMENT).map(() => [...space.units]); // room for states, used again and again
    this.failures = 0;
  }

  /** The attractor that catches the orbit of `start`, or ESCAPED or UNDECIDED. */
  *fate(start) {
    const { segment, attractors, system, space } = this;
    const walker = new Walker(system, start);
    for (let steps = 0; steps < PATIENCE; steps += SEGMENT) {
      for (const state of segment) {
        const x = walker.step();
        if (!allFinite(x)) return walker.singular ? UNDECIDED : ESCAPED;
        copyInto(state, x);
      }
      const known = attractors.find((attractor) => attractor.catches(segment));
      if (known) return known;
    }
    const keepsFailing = this.failures > FREE_FAILURES;
    this.failures++;
    if (keepsFailing && this.failures % RARE_RETRY !== 0) return UNDECIDED;
    yield;
    const orbit = yield* examine(follow(system, space, walker.x, 2 * PATIENCE), start);
    if (orbit.kind === "escaped") return ESCAPED;
    if (orbit.kind === "undecided") return UNDECIDED;
    yield;
    this.failures = 0;
    return orbit.period ? this.cycleOf(orbit) : this.cellsOf(orbit);
  }

  /** The trap for an orbit that repeats. It is added if it is new. */
  cycleOf({ states, period }) {
    const segment = states.slice(-SEGMENT);
    const known = this.attractors.find((attractor) => attractor.catches(segment));
    if (known) return known;
    const trap = new CycleTrap(this.space, states.slice(-period));
    this.attractors.unshift(trap); // it goes first, since it may lie among the cells of another
    return trap;
  }

  /** The trap for a curve or for chaos. It is added if it is new. */
  cellsOf({ states, kind }) {
    const late = states.slice(PATIENCE / 2);
    const known = this.attractors.find((attractor) => attractor.absorbs(late));
    if (known) return known;
    const trap = new CellTrap(this.space, kind, late);
    this.attractors.push(trap);
    return trap;
  }
}

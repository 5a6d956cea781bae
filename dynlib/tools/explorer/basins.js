// Which attractor each start reaches. The attractors are found along the way.

const BLOCK = 48; // an orbit is caught when it stays with an attractor for this many steps
const CAUGHT = 1e-4; // how near to a cycle it must stay, against the cycle's scale
const PATIENCE = 6000; // steps, after which an orbit not yet caught is examined on its own
const [ESCAPED, UNDECIDED] = [{ name: "escapes" }, { name: "undecided" }];

/** A number by which attractors are put in order, so that each keeps its colour as a slider moves. */
const centreOf = (states) => states.reduce((sum, x) => sum - x.reduce((a, b) => a + b), 0) / states.length;

/** A stable cycle, which catches an orbit that keeps in step with it. */
function cycleTrap(space, cycle) {
  const scale = space.scale(bounds(cycle).map(({ peak }) => peak));
  const near = (x, k) => space.distance(x, cycle[k % cycle.length], scale) < CAUGHT;
  const where = cycle[0].map((v, i) => format(Math.abs(v) < 1e-7 * scale[i] ? 0 : v, 3)).join(", ");
  return {
    name: cycle.length > 1 ? `${cycle.length}-cycle` : `point (${where})`,
    states: cycle,
    centre: centreOf(cycle),
    catches: (block) => cycle.some((_, phase) => near(block[0], phase) && block.every((x, k) => near(x, phase + k))),
  };
}

/** A curve or chaos, as the cells that an orbit visits: the finest that also hold its sequel. */
function cellTrap(space, name, states) {
  const extent = bounds(states);
  const [seen, sequel] = [states.slice(0, -1000), states.slice(-1000)];
  for (let count = 512; ; count /= 2) {
    const sides = extent.map(({ width }, i) => Math.max(width / count, CAUGHT * space.units[i]));
    const cell = (x) => x.reduce((hash, v, i) => (Math.imul(hash, 1000003) + Math.round(v / sides[i])) | 0, 0);
    const cells = new Set(seen.map(cell));
    const catches = (block, spare = 2) => block.every((x) => cells.has(cell(x)) || spare-- > 0);
    // Attractors are disjoint. An orbit with much in these cells is on this one, and fills its gaps.
    const absorbs = (orbit) => {
      const same = catches(orbit, 0.75 * orbit.length);
      if (same) for (const x of orbit) cells.add(cell(x));
      return same;
    };
    if (catches(sequel, 20) || count <= 4) return { name, states: sequel, centre: centreOf(states), catches, absorbs };
  }
}

class Basins {
  constructor({ system, space, points }) {
    Object.assign(this, { system, space, failures: 0 });
    this.attractors = points.filter(({ radius }) => radius < 1 - NEUTRAL).map(({ state }) => cycleTrap(space, [state]));
    this.block = range(BLOCK).map(() => [...space.units]);
  }

  /** The attractor that catches the orbit of `start`, or ESCAPED or UNDECIDED. */
  *fate(start) {
    const { block, attractors, system, space } = this;
    const walker = new Walker(system, start);
    for (let steps = 0; steps < PATIENCE; steps += BLOCK) {
      for (const state of block) {
        const x = walker.step();
        if (!isFiniteState(x)) return ESCAPED;
        for (let i = 0; i < x.length; i++) state[i] = x[i];
      }
      const known = attractors.find((attractor) => attractor.catches(block));
      if (known) return known;
    }
    // An examination is slow, so it is tried ever more rarely where it keeps failing.
    if (this.failures++ > 8 && this.failures % 64) return UNDECIDED;
    yield;
    const { kind, period, states } = follow(system, space, walker.x, 2 * PATIENCE);
    if (kind === "escaped") return ESCAPED;
    if (kind === "undecided") return UNDECIDED;
    yield;
    this.failures = 0;
    const late = states.slice(period ? -BLOCK : PATIENCE / 2);
    const known = attractors.find((attractor) => (period ? attractor.catches(late) : attractor.absorbs?.(late)));
    if (known) return known;
    const found = period ? cycleTrap(space, states.slice(-period)) : cellTrap(space, kind, late);
    attractors[period ? "unshift" : "push"](found); // a cycle may lie among the cells of another
    return found;
  }
}

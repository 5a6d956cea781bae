// What becomes of the populations: which are gone from an attractor, which go below zero, and
// whether they crash in turn. The rules are those of `attractors/residents.py` and `swings.py`.

const QUARTERS = 4;
const FEWEST_SWINGS = 3; // from fewer, no growth shows
const RESTLESS = ["extinct", "lingers", "growing", "roving", "settling", "neutral", "unclear"];

/** The orbit that `examine` gave, with what the readout can say of its populations. */
function* withPopulations(orbit) {
  if (orbit.kind === "escaped") return orbit;
  if (orbit.kind !== "undecided") return { ...orbit, ...(yield* residents(orbit)) };
  if (!RESTLESS.includes(orbit.reason)) return orbit;
  if (yield* crashesDeepen(orbit)) return { ...orbit, reason: "deepening" };
  if (overshoots(orbit)) return { ...orbit, reason: "overshoot", exponent: NaN };
  return orbit;
}

/**
 * The species that are `gone` from an attractor, and those that go `negative` on it.
 * Being small is not enough to be gone, since a rare species may persist and a crashed one return.
 */
function* residents({ run, period }) {
  const { space, walker, settled } = run;
  const { populations } = space.spec;
  const { rare, waning, residue } = RULES.residents;
  const species = range(walker.x.length).filter((i) => space.spec.species[i] && !space.lengths[i]);
  if (!species.length) return {};
  const early = bounds(settled.slice(0, WINDOW));
  const late = bounds(settled.slice(period ? -period : -WINDOW));
  const largest = greatest(late.map(({ peak }) => peak));
  // Rounding leaves a little of a zero, unless the variable is a factor of its own formula.
  const nothing = (i) => (populations[i] ? 0 : residue * Math.min(largest, space.units[i]));
  const isAbsent = (i) => late[i].peak <= nothing(i) && walker.depth[i] === 0;
  const isRare = (i) => late[i].peak < rare * space.units[i];
  const wanes = (i) => !period && late[i].peak < Math.max(early[i].trough, early[i].peak / waning);

  const doubtful = species.filter((i) => !isAbsent(i) && (isRare(i) || wanes(i)));
  const dying = yield* dyingOut(run, period, doubtful);
  const gone = species.filter((i) => isAbsent(i) || dying.includes(i));
  const present = species.filter((i) => !gone.includes(i));
  const lows = period ? late.map(({ low }) => low) : yield* lowestValues(run, present);
  const negative = present.filter((i) => lows[i] < -nothing(i));
  return { gone, negative };
}

/** Each variable's least value. One of `present` that comes near zero may dip below now and then. */
function* lowestValues({ space, walker, settled, lateBounds }, present) {
  const lows = lateBounds.map(({ low }) => low);
  const comesNear = (i) => lows[i] >= 0 && lows[i] < RULES.residents.nearZero * lateBounds[i].width;
  if (!present.some((i) => comesNear(i) && !space.spec.populations[i])) return lows;
  yield;
  const asValues = lows.map(() => false);
  const ahead = yield* extremesAhead(walker.copy(), asValues, QUARTERS, settled.length);
  if (!ahead) return lows;
  return lows.map((low, i) => Math.min(low, least(ahead[i].lows)));
}

/** Those of the `doubtful` variables that tend to zero. Each look is four times the last. */
function* dyingOut({ space, walker, settled }, period, doubtful) {
  const { rare, goneFromACycle, goneFromChaos, noFall, shortestQuarter, longestQuarter } = RULES.residents;
  const fatalDepth = period ? goneFromACycle : goneFromChaos;
  const shortest = period || settled.length / QUARTERS;
  const gone = [];
  let open = doubtful;
  for (let quarter = shortestQuarter; quarter <= longestQuarter && open.length; quarter *= 4) {
    if (quarter < shortest) continue;
    const extremes = yield* extremesAhead(walker.copy(), space.spec.populations, QUARTERS, quarter);
    if (!extremes) break;
    const trends = extremes.map(trendOf);
    const relative = (i) => trends[i].last - Math.log(space.units[i]);
    const isCommon = (i) => period > 0 || relative(i) > Math.log(rare);
    // A predator also declines while its prey is in a crash, and that is not for ever.
    const noneCrashes = trends.every(({ declines, vanished }, i) => isCommon(i) || declines || vanished);
    const isFarDown = (i) => (noneCrashes && relative(i) < fatalDepth) || quarter === longestQuarter;
    const dies = (i) => trends[i].vanished || (trends[i].declines && isFarDown(i));
    const stays = (i) => (isCommon(i) && trends[i].fall <= noFall) || trends[i].rises;
    gone.push(...open.filter(dies));
    open = open.filter((i) => !dies(i) && !stays(i));
  }
  return gone;
}

/** How the logarithm of a variable's greatest size changes over the quarters of a look. */
function trendOf({ logged, lows, highs }) {
  const peaks = logged ? highs : highs.map((high, k) => logSize(Math.max(high, -lows[k])));
  const [before, after] = split(peaks, 2).map(greatest);
  const fall = before - after;
  const last = peaks.at(-1);
  return {
    fall,
    last,
    declines: isFalling(peaks) && fall > RULES.residents.clearFall,
    rises: isRising(peaks),
    vanished: last === LOG_TINY || last < RULES.look.abyss,
  };
}

/**
 * Whether populations crash in turn, each time more deeply. Near a heteroclinic cycle each stay at a
 * saddle is a fixed multiple of the one before, so the depth grows in step with the time.
 */
function* crashesDeepen({ run, states }) {
  const { spans, samples, deeper, crash } = RULES.swings;
  const { system, space, earlyBounds, lateBounds } = run;
  const populations = range(states[0].length).filter((i) => space.spec.populations[i]);
  const fallsFar = (i) => lateBounds[i].trough < Math.exp(-crash) * earlyBounds[i].peak || run.walker.depth[i] !== 0;
  if (populations.length < 2 || !populations.some(fallsFar)) return false;

  // Each span of the orbit ends four times as late as the one before.
  const steps = RULES.look.lengths.at(-1) * run.settled.length;
  const count = spans * samples;
  const walker = new Walker(system, states[0]);
  const series = populations.map(() => []);
  for (let k = 0; k < count; k++) {
    yield;
    const time = Math.floor(steps * 4 ** (spans * (k / (count - 1) - 1)));
    yield* advancing(walker, time - walker.steps);
    for (const [j, i] of populations.entries()) series[j].push(levelOf(walker, i));
  }
  // A species that dies out falls too, so only those count that have climbed back at least once.
  const depths = series.map((levels) => levels.map((level) => greatest(levels) - level));
  const returning = depths.filter(climbsBack);
  if (returning.length < 2) return false;
  const deepest = range(count).map((k) => greatest(returning.map((depth) => depth[k])));
  const bySpan = split(deepest, spans).slice(1); // the first span is a transient
  return bySpan.slice(1).every((span, k) => {
    const before = bySpan[k];
    return greatest(span) > deeper * greatest(before) && least(span) > least(before);
  });
}

/** Whether a population peaks higher in every swing, until it or another is too small to hold. */
function overshoots({ run, states }) {
  const { walker, space } = run;
  if (!walker.sank && !walker.lost.includes(true)) return false;
  const populations = range(walker.x.length).filter((i) => space.spec.populations[i] && states[0][i] !== 0);
  const crash = states.findIndex((x) => populations.some((i) => x[i] === 0));
  if (crash < 0) return false;
  return populations.some((i) => {
    const sizes = states.slice(0, crash + 1).map((x) => Math.abs(x[i]));
    const peaks = sizes.filter((size, k) => size > sizes[k - 1] && size > sizes[k + 1]);
    return peaks.length >= FEWEST_SWINGS && isRising(peaks);
  });
}

/** Whether a population, at these depths in turn, crashes and then climbs half the way back. */
function climbsBack(depths) {
  let deepest = 0;
  for (const depth of depths) {
    deepest = Math.max(deepest, depth);
    if (deepest > RULES.swings.crash && depth < deepest / 2) return true;
  }
  return false;
}

// What becomes of the populations: which are gone from an attractor, which go below zero, and
// whether they crash in turn. The rules are those of `attractors/residents.py` and `heteroclinic.py`.

const QUARTERS = 4;
const FEWEST_SWINGS = 3; // from fewer, no growth shows
const EXPLAINED_BY_CRASHES = ["extinct", "lingers", "growing", "notRecurrent", "settling", "neutral", "unclear"];

/** The orbit that `examine` gave, with what the readout can say of its populations. */
function* withPopulations(orbit) {
  if (orbit.kind === "escaped") return orbit;
  if (orbit.kind !== "undecided") return { ...orbit, ...(yield* residents(orbit)) };
  if (!EXPLAINED_BY_CRASHES.includes(orbit.reason)) return orbit;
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
  const { RARE_BELOW, ROUNDED_ZERO } = RULES.residents;
  const { DECLINE_FACTOR } = RULES.inspection;
  const species = range(walker.x.length).filter((i) => space.spec.species[i] && !space.lengths[i]);
  if (!species.length) return {};
  const early = bounds(settled.slice(0, WINDOW));
  const late = bounds(settled.slice(period ? -period : -WINDOW));
  const largest = greatest(late.map(({ peak }) => peak));
  // Rounding leaves a little of a zero, unless the variable is a factor of its own formula.
  const nothing = (i) => (populations[i] ? 0 : ROUNDED_ZERO * Math.min(largest, space.units[i]));
  const isAbsent = (i) => late[i].peak <= nothing(i) && walker.depth[i] === 0;
  const isRare = (i) => late[i].peak < RARE_BELOW * space.units[i];
  const declined = (i) => !period && late[i].peak < Math.max(early[i].trough, early[i].peak / DECLINE_FACTOR);

  const inQuestion = species.filter((i) => !isAbsent(i) && (isRare(i) || declined(i)));
  const dying = yield* dyingOut(run, period, inQuestion);
  const gone = species.filter((i) => isAbsent(i) || dying.includes(i));
  const present = species.filter((i) => !gone.includes(i));
  const lows = period ? late.map(({ low }) => low) : yield* lowestValues(run, present);
  const negative = present.filter((i) => lows[i] < -nothing(i));
  return { gone, negative };
}

/** Each variable's least value. One of `present` that comes near zero may dip below now and then. */
function* lowestValues({ space, walker, settled, lateBounds }, present) {
  const lows = lateBounds.map(({ low }) => low);
  const comesNear = (i) => lows[i] >= 0 && lows[i] < RULES.residents.NEAR_ZERO * lateBounds[i].width;
  if (!present.some((i) => comesNear(i) && !space.spec.populations[i])) return lows;
  yield;
  const asValues = lows.map(() => false);
  const ahead = yield* extremesAhead(walker.copy(), asValues, QUARTERS, settled.length);
  if (!ahead) return lows;
  return lows.map((low, i) => Math.min(low, least(ahead[i].lows)));
}

/** Those of the `inQuestion` variables that tend to zero. Each run is four times the last. */
function* dyingOut({ space, walker, settled }, period, inQuestion) {
  const { RARE_BELOW, LOG_GONE_ON_A_CYCLE, LOG_GONE_IN_CHAOS, NO_LOG_DECLINE } = RULES.residents;
  const { SHORTEST_QUARTER, LONGEST_QUARTER } = RULES.residents;
  const logGone = period ? LOG_GONE_ON_A_CYCLE : LOG_GONE_IN_CHAOS;
  const shortest = period || settled.length / QUARTERS;
  const gone = [];
  let open = inQuestion;
  for (let quarter = SHORTEST_QUARTER; quarter <= LONGEST_QUARTER && open.length; quarter *= 4) {
    if (quarter < shortest) continue;
    const extremes = yield* extremesAhead(walker.copy(), space.spec.populations, QUARTERS, quarter);
    if (!extremes) break;
    const trends = extremes.map(trendOf);
    const relative = (i) => trends[i].last - Math.log(space.units[i]);
    const isCommon = (i) => period > 0 || relative(i) > Math.log(RARE_BELOW);
    // A predator also declines while its prey is in a crash, and that is not for ever.
    const noneCrashes = trends.every(({ declines, vanished }, i) => isCommon(i) || declines || vanished);
    const isFarDown = (i) => (noneCrashes && relative(i) < logGone) || quarter === LONGEST_QUARTER;
    const dies = (i) => trends[i].vanished || (trends[i].declines && isFarDown(i));
    const stays = (i) => (isCommon(i) && trends[i].fall <= NO_LOG_DECLINE) || trends[i].rises;
    gone.push(...open.filter(dies));
    open = open.filter((i) => !dies(i) && !stays(i));
  }
  return gone;
}

/** How the logarithm of a variable's greatest size changes over the quarters of a run. */
function trendOf({ logged, lows, highs }) {
  const peaks = logged ? highs : highs.map((high, k) => logSize(Math.max(high, -lows[k])));
  const [before, after] = split(peaks, 2).map(greatest);
  const fall = before - after;
  const last = peaks.at(-1);
  return {
    fall,
    last,
    declines: isFalling(peaks) && fall > RULES.residents.CLEAR_LOG_DECLINE,
    rises: isRising(peaks),
    vanished: last === LOG_TINY || last < RULES.logarithms.LOG_UNRESOLVED,
  };
}

/**
 * Whether populations crash in turn, each time more deeply. Near a heteroclinic cycle each stay at a
 * saddle is a fixed multiple of the one before, so the depth grows in step with the time.
 */
function* crashesDeepen({ run, states }) {
  const { SPANS, SAMPLES_PER_SPAN, DEEPENING_FACTOR, LEAST_CRASH } = RULES.heteroclinic;
  const { system, space, earlyBounds, lateBounds } = run;
  const populations = range(states[0].length).filter((i) => space.spec.populations[i]);
  const fallsFar = (i) => lateBounds[i].trough < Math.exp(-LEAST_CRASH) * earlyBounds[i].peak || run.walker.depth[i] !== 0;
  if (populations.length < 2 || !populations.some(fallsFar)) return false;

  // Each span of the orbit ends four times as late as the one before.
  const steps = RULES.recurrence.RUN_FACTORS.at(-1) * run.settled.length;
  const count = SPANS * SAMPLES_PER_SPAN;
  const walker = new Walker(system, states[0]);
  const series = populations.map(() => []);
  for (let k = 0; k < count; k++) {
    yield;
    const time = Math.floor(steps * 4 ** (SPANS * (k / (count - 1) - 1)));
    yield* advancing(walker, time - walker.steps);
    for (const [j, i] of populations.entries()) series[j].push(levelOf(walker, i));
  }
  // A species that dies out falls too, so only those count that have climbed back at least once.
  const depths = series.map((levels) => levels.map((level) => greatest(levels) - level));
  const returning = depths.filter(climbsBack);
  if (returning.length < 2) return false;
  const deepest = range(count).map((k) => greatest(returning.map((depth) => depth[k])));
  const bySpan = split(deepest, SPANS).slice(1); // the first span is a transient
  return bySpan.slice(1).every((span, k) => {
    const before = bySpan[k];
    return greatest(span) > DEEPENING_FACTOR * greatest(before) && least(span) > least(before);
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
    if (deepest > RULES.heteroclinic.LEAST_CRASH && depth < deepest / 2) return true;
  }
  return false;
}

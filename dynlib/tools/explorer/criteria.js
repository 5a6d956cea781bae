// The test that the set an orbit fills is an attractor: it is bounded, recurs and attracts.
//
// A cycle's multipliers settle all three. An exponent settles none, so an orbit that looks like a
// curve or like chaos must also pass `examine`. It is the twin of `attractors/inspection.py`.

const WINDOW = 512; // states at each end of the settled orbit, which are compared
const MOST_PERTURBATIONS = 3; // times that an orbit is nudged off a set on which rounding holds it

/** Whether `examine` has still to confirm the verdict on an orbit. */
function isProvisional({ kind }) {
  return kind === "chaos" || kind === "invariant curve";
}

/**
 * The orbit from `follow`, with its final verdict. It began at `origin`. If rounding has put it on a
 * set that repels, the true orbit has left again, so the result is that of a `nudged` copy.
 */
function* examine(first, origin = first.states[0]) {
  let orbit = yield* withObjection(first);
  for (let k = 0; k < MOST_PERTURBATIONS && orbit.reason === "repellingSet" && beganOffTheSubspace(orbit.run, origin); k++) {
    yield;
    const { system, space, walker } = orbit.run;
    const moved = perturbed(walker, walker.x.map(Math.abs), k);
    orbit = yield* withObjection(follow(system, space, moved.x, orbit.steps));
    orbit = { ...orbit, nudged: true };
  }
  return orbit;
}

/** The orbit, made undecided or escaped if it is seen to fill no attractor. */
function* withObjection(first) {
  if (first.escaped) return first;
  const orbit = yield* withLongerMeasurement(first);
  if (!isProvisional(orbit)) return orbit;
  const { run } = orbit;
  const objection = yield* objectionToRecurrence(run);
  if (objection) return { ...orbit, ...objection };
  const repels = orbit.kind === "chaos" && (yield* setRepels(run));
  if (repels) return { ...orbit, kind: "undecided", reason: "repellingSet" };
  return orbit;
}

// A curve's exponent is 0

/**
 * Along a smooth curve a tangent's length stays bounded, however long it is followed. So where it
 * has grown or fluctuated much, it is followed for longer. If it keeps growing, that may be weak chaos.
 */
function* withLongerMeasurement(orbit) {
  const { run, kind, reason } = orbit;
  const nearZero = kind === "invariant curve" || reason === "neutral" || reason === "unclear";
  if (!nearZero || orbit.repelled) return orbit;
  const { BOUNDED_LOG_GROWTH, REMEASURE_FACTOR } = RULES.inspection;
  const fluctuation = run.top.error * run.top.steps;
  const growth = Math.abs(run.top.value) * run.top.steps;
  if (Math.max(growth, fluctuation) <= BOUNDED_LOG_GROWTH) return orbit;

  const walker = run.walker.copy();
  let undecided = orbit;
  for (const factor of [REMEASURE_FACTOR, REMEASURE_FACTOR * REMEASURE_FACTOR]) {
    const [top] = yield* exponentsAhead(walker, run.jacobianAt, run.present, factor * run.settled.length);
    const keepsStretching = Math.abs(top.value) * top.steps > fluctuation + BOUNDED_LOG_GROWTH;
    if (!keepsStretching) break;
    const measured = { ...orbit, exponent: top.value, steps: walker.steps };
    if (expands(top)) return { ...measured, kind: "chaos", reason: undefined };
    undecided = { ...measured, kind: "undecided", reason: reason ?? "unclear" };
  }
  return undecided;
}

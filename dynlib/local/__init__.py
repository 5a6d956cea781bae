"""Local analysis: fixed points, cycles, branches and normal forms.

`periodicity` holds the equations f^period(x) = x, and all else here solves or follows them.

- The search is Newton's method from many starts. `starts` chooses them, `newton` solves, `tally`
  tells the roots apart, `roots` runs the rounds, and `points` classifies by the multipliers.
- `continuation` is pseudo-arclength continuation, and `paths` locates the zeros of test functions
  along its result. `events` makes bifurcations of those, `normal_forms` analyses them, and
  `branches` puts these together.
- `scales` rescales both where the domain is far wider than the map's own features.
"""

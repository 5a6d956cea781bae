"""Local analysis: fixed points, cycles, branches and normal forms.

`periodicity` holds the equations f^period(x) = x, and all else here solves or follows them.

- The search: `seeds` chooses starts, `newton` solves from them, `tally` tells the roots apart,
  `roots` runs the rounds, and `points` classifies what they found.
- Continuation: `continuation` follows a path, `paths` locates zeros along it, `events` names the
  bifurcations, `normal_forms` analyses them, and `branches` puts these together.
- `scales` guards both against a domain that is far wider than the map's own features.
"""

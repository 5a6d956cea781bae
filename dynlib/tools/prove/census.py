"""Checking code: all the cycles of one period in a box, and the kind of each.

The unknowns are the cycle's points, end to end, and the equations are f(xₖ) = xₖ₊₁. Boxes are cut
in two, and only parts that cannot hold a solution are thrown away. What is left shrinks to specks,
and around each speck Krawczyk's test must find exactly one solution.
"""

from collections import deque
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from flint import acb, arb, arb_mat, fmpq

from .balls import Box, Function, Unproved, linearised, require
from .lemmas import apart, centre, column, disjoint, eigenvalues, krawczyk, within

Ends = list[tuple[arb, arb]]  # a box by its exact ends, which unlike balls never swell

# These steer the search, and no choice of them can make a proof wrong. Sizes are the domain's.
_SPECK = 2.0**-80  # a box is cut no finer
_CUBE = 2.0**-70  # a speck is widened by this, so that no solution lies on its edge
_SHRUNK = 0.7  # a box that a step has narrowed this much is tried again uncut
_LATER = 8  # later points narrow with the first, so they are cut this much less readily
_FRACTION = 10**18  # the largest denominator that a coordinate is suspected of having

SPENT = "The budget is spent. Raise it, or narrow the domain."
_DEGENERATE = "Krawczyk's test fails: there may be a multiplier of 1, or too wide a domain."


class Found(NamedTuple):
    states: list[Box]
    multipliers: list[acb]
    kind: str


class Census:
    """Afterwards, each cycle in the domain is in `found`, or has a point in a box of `open`."""

    def __init__(self, f: Function, period: int, domain: list[tuple[fmpq, fmpq]], budget: int):
        self.f, self.n, self.domain = f, len(domain), domain * period
        self.widths = [float(arb(min(high - low, fmpq(10**300)))) for low, high in self.domain]
        self.found: list[Found] = []
        self.open: list[tuple[Box, str]] = []
        self.cubes: list[Box] = []  # each holds one solution, and it has been dealt with
        self.solutions: list[Box] = []
        waiting = deque([([(arb(a).lower(), arb(b).upper()) for a, b in self.domain], SPENT)])
        while waiting and (budget := budget - 1) >= 0:
            self.examine(waiting.popleft()[0], waiting)
        self.open += [(_balls(ends), reason) for ends, reason in waiting]

    def states(self, box: Box) -> list[Box]:
        return [box[k : k + self.n] for k in range(0, len(box), self.n)]

    def residual(self, box: Box) -> list[Any]:
        images = [y for state in self.states(box) for y in self.f(state)]
        return [y - x for y, x in zip(images, [*box[self.n :], *box[: self.n]], strict=True)]

    def slope(self, jacobians: list[arb_mat]) -> list[list[Any]]:
        n, size = self.n, len(self.domain)
        rows: list[list[Any]] = [[0] * size for _ in range(size)]
        for i, row in enumerate(row for jacobian in jacobians for row in jacobian.tolist()):
            rows[i][i - i % n : i - i % n + n] = row
            rows[i][(i + n) % size] -= 1
        return rows

    def jacobians(self, box: Box) -> list[arb_mat]:
        return [linearised(self.f, state)[1] for state in self.states(box)]

    def narrow(self, ends: Ends) -> bool:
        """Shrink `ends` in place, losing no solution. False means that it holds none."""
        n, box, values, jacobians = self.n, [], [], []
        for k in range(0, len(ends), n):
            # A cycle is sought only from a point at which its first variable is least.
            if ends[k][1] < ends[0][0]:
                return False
            here, after = _balls(ends[k : k + n]), (k + n) % len(ends)
            image, jacobian = linearised(self.f, here)
            if not _meet(ends, after, image):
                return False
            values += self.f(centre(here))
            mean_value = column(values[k:]) + jacobian * (column(here) - column(centre(here)))
            if not _meet(ends, after, mean_value.entries()):
                return False
            box += here
            jacobians.append(jacobian)
        value = [y - x.mid() for y, x in zip(values, box[n:] + box[:n], strict=True)]
        return _meet(ends, 0, krawczyk(box, value, arb_mat(self.slope(jacobians))))

    def sizes(self, ends: Ends) -> list[float]:
        return [float(b - a) / width for (a, b), width in zip(ends, self.widths, strict=True)]

    def examine(self, ends: Ends, waiting: deque[tuple[Ends, str]]) -> None:
        before, reason = max(self.sizes(ends)), SPENT
        try:
            if not self.narrow(ends):
                return
        except Unproved as failure:
            reason = str(failure)
        size = max(sizes := self.sizes(ends))
        if size < _SPECK:
            try:
                self.settle(_balls(ends))
            except Unproved as failure:
                self.open.append((_balls(ends), str(failure)))
        elif size < _SHRUNK * before:
            waiting.appendleft((ends, reason))
        else:
            i = max(range(len(ends)), key=lambda i: sizes[i] / (1 if i < self.n else _LATER))
            cut = ((ends[i][0] + ends[i][1]) / 2).mid()
            for half in ((ends[i][0], cut), (cut, ends[i][1])):
                waiting.append(([*ends[:i], half, *ends[i + 1 :]], reason))

    def settle(self, speck: Box) -> None:
        """Find the one solution near a speck, and list it if it is a new cycle in the domain."""
        cube = [x + arb(0, _CUBE * width) for x, width in zip(speck, self.widths, strict=True)]
        root = self.contract(cube)
        require(within(root, cube), _DEGENERATE)
        root = self.contract(root)
        turns = [[*root[k:], *root[:k]] for k in range(0, len(root), self.n)]
        if any(within(turn, cube) for turn in turns[1:]):
            return  # a turn of the solution is the solution, so its period is shorter
        if any(within(turn, old) for turn in turns for old in self.cubes):
            return
        distinct = all(disjoint(turn, old) for turn in turns for old in self.solutions)
        minimal = all(disjoint(turn, root) for turn in turns[1:])
        require(distinct and minimal, "Two solutions are too close to tell apart.")
        exact = self.pinned(root, cube)
        pairs = list(zip(exact, self.domain, strict=True))
        if any(x < low or x > high for x, (low, high) in pairs):
            return
        inside = all(x >= low and x <= high for x, (low, high) in pairs)
        require(inside, "A solution is too near the edge to call in or out. Move the edge.")
        self.cubes.append(cube)
        self.solutions.append(root)
        multipliers = eigenvalues(reduce(lambda a, b: b * a, self.jacobians(root)))
        self.found.append(Found(self.states(exact), multipliers, kind_of(multipliers)))

    def contract(self, box: Box) -> list[arb]:
        slope = arb_mat(self.slope(self.jacobians(box)))
        return krawczyk(box, self.residual(centre(box)), slope)

    def pinned(self, root: Box, cube: Box) -> Box:
        """`root`, with the coordinates that are proved to be fractions given as such.

        No ball can show that a solution is on an edge. So suppose that some coordinates are
        exact. If as many equations then vanish exactly, and the rest have a solution in the cube
        in the other coordinates, that is the cube's one solution.
        """
        edges = {i: e for i, x in enumerate(root) for e in self.domain[i] if not apart(x, e)}
        simple = {i: e for i, x in enumerate(root) if not apart(x, e := _fraction_near(x))}
        for pins in (simple | edges, edges):
            box = [pins.get(i, x) for i, x in enumerate(cube)]
            free = [i for i in range(len(box)) if i not in pins]
            left = [i for i, r in enumerate(self.residual(box)) if not r == 0]  # noqa: SIM201
            if len(left) != len(free) or not within([*pins.values()], [cube[i] for i in pins]):
                continue
            value = self.residual([pins.get(i, x.mid()) for i, x in enumerate(cube)])
            rows, rest = self.slope(self.jacobians(cube)), [cube[i] for i in free]
            slope = arb_mat([[rows[i][j] for j in free] for i in left]) if free else None
            if slope is None or within(krawczyk(rest, [value[i] for i in left], slope), rest):
                return [pins.get(i, x) for i, x in enumerate(root)]
        return root


def kind_of(multipliers: list[acb]) -> str:
    sides = {"sink" if abs(z) < 1 else "source" if abs(z) > 1 else "" for z in multipliers}
    return "undecided" if "" in sides else sides.pop() if len(sides) == 1 else "saddle"


def _balls(ends: Ends) -> list[arb]:
    return [low.union(high) for low, high in ends]


def _meet(ends: Ends, start: int, box: Box) -> bool:
    """Cut the coordinates from `start` on down to `box`. False means that nothing is left."""
    for i, x in enumerate(box, start):
        ends[i] = low, high = max(ends[i][0], x.lower()), min(ends[i][1], x.upper())
        if low > high:
            return False
    return True


def _fraction_near(x: arb) -> fmpq:
    near = Fraction(x.mid().str(50, radius=False, more=True)) if abs(x) > 1e-50 else Fraction(0)
    return fmpq(*near.limit_denominator(_FRACTION).as_integer_ratio())

"""Checking code: all the cycles of one period in a box, and the kind of each.

The unknowns are the cycle's points, end to end, and the equations are f(xₖ) = xₖ₊₁. Boxes are cut
in two, and only parts that cannot hold a solution are thrown away. What is left shrinks to specks,
and around each speck Krawczyk's test must find exactly one solution.
"""

from collections import deque
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from flint import acb, arb, arb_mat, fmpq

from .balls import Box, Function, Unproved, linearised, require
from .lemmas import apart, centre, column, disjoint, eigenvalues, krawczyk, within

Ends = list[tuple[arb, arb]]  # a box by its exact ends, which unlike balls never swell
Pins = dict[int, fmpq]  # an exact value for some of the coordinates

# These steer the search, and no choice of them can make a proof wrong. Sizes are the domain's.
_SPECK = 2.0**-80  # a box is cut no finer
_CUBE = 2.0**-70  # a speck is widened by this, so that no solution lies on its edge
_SHRUNK = 0.7  # a box that a step has narrowed this much is tried again uncut
_LATER = 8  # later points narrow with the first, so they are cut this much less readily
_FRACTION = 10**18  # the largest denominator that a coordinate is suspected of having
_FRACTION_DIGITS = 50  # of the coordinate, from which that fraction is guessed
_WIDEST = 10**300  # a wider domain counts as this wide, so that its width is a double

_PROBES = 1000  # evaluations that may go to telling a singularity from boxes that are too wide

_DEGENERATE = "Krawczyk's test fails: there may be a multiplier of 1, or too wide a domain."


class EnclosedCycle(NamedTuple):
    """One cycle, in balls and exact fractions."""

    states: list[Box]
    multipliers: list[acb]
    kind: str


class Census:
    """Afterwards, each cycle in the domain is in `found`, or has a point in a box of `open`."""

    def __init__(self, f: Function, period: int, domain: list[tuple[fmpq, fmpq]], budget: int):
        self.f = f
        self.n = len(domain)
        self.domain = domain * period
        self.widths = [float(arb(min(high - low, fmpq(_WIDEST)))) for low, high in self.domain]
        self.found: list[EnclosedCycle] = []
        self.open: list[tuple[Box, str]] = []  # each with the reason why
        self.cubes: list[Box] = []  # each holds one solution, and it has been dealt with
        self.solutions: list[Box] = []
        whole = [(arb(low).lower(), arb(high).upper()) for low, high in self.domain]
        waiting = deque([whole])
        for _ in range(budget):
            if not waiting:
                return
            self.examine(waiting.popleft(), waiting)
        reason = self.singularity(list(waiting)) or (
            f"The search ended at its budget of {budget:,} boxes. Narrow the domain, or call "
            "`dl.prove.cycles` with a larger `budget`."
        )
        self.open += [(_balls(ends), reason) for ends in waiting]

    def singularity(self, boxes: list[Ends]) -> str:
        """Why the map cannot be evaluated somewhere in the boxes, or "" if no such place is found.

        A wide box proves nothing by failing: on one around 0, the ball of 0.1 + y² holds 0. So
        failures are bisected, depth first, and only that of a speck counts.
        """
        for _ in range(_PROBES):
            if not boxes:
                break
            ends = boxes.pop()
            try:
                self.jacobians(_balls(ends))
            except Unproved as failure:
                sizes = self.sizes(ends)
                if max(sizes) < _SPECK:
                    return str(failure)
                boxes += self.halves(ends, sizes)
        return ""

    def states(self, box: Box) -> list[Box]:
        """The unknowns, parted into the cycle's points."""
        return [box[k : k + self.n] for k in range(0, len(box), self.n)]

    def residual(self, box: Box) -> list[Any]:
        """f(xₖ) − xₖ₊₁, for each k."""
        images = [y for state in self.states(box) for y in self.f(state)]
        return [y - x for y, x in zip(images, _turned(box, self.n), strict=True)]

    def jacobians(self, box: Box) -> list[arb_mat]:
        """The map's Jacobian at each point."""
        return [linearised(self.f, state)[1] for state in self.states(box)]

    def slope(self, jacobians: list[arb_mat]) -> list[list[Any]]:
        """The residual's Jacobian: these blocks on the diagonal, and −1 for each next point."""
        n = self.n
        size = len(self.domain)
        rows: list[list[Any]] = []
        for k, jacobian in enumerate(jacobians):
            for i, entries in enumerate(jacobian.tolist()):
                row: list[Any] = [0] * size
                row[k * n : (k + 1) * n] = entries
                row[((k + 1) * n + i) % size] -= 1
                rows.append(row)
        return rows

    def narrow(self, ends: Ends) -> bool:
        """Shrink `ends` in place, losing no solution. False means that it holds none.

        Each point lies in the image of the one before, which is enclosed twice: directly, and by
        the mean value theorem. Then all must lie in Krawczyk's box.
        """
        n = self.n
        box: list[arb] = []
        images_of_centres: list[Any] = []
        jacobians = []
        for k in range(0, len(ends), n):
            # A cycle is sought only from a point at which its first variable is least.
            if ends[k][1] < ends[0][0]:
                return False
            here = _balls(ends[k : k + n])
            after = (k + n) % len(ends)
            image, jacobian = linearised(self.f, here)
            if not _meet(ends, after, image):
                return False
            middle = centre(here)
            image_of_centre = self.f(middle)
            mean_value = column(image_of_centre) + jacobian * (column(here) - column(middle))
            if not _meet(ends, after, mean_value.entries()):
                return False
            box += here
            images_of_centres += image_of_centre
            jacobians.append(jacobian)
        value = [y - x.mid() for y, x in zip(images_of_centres, _turned(box, n), strict=True)]
        return _meet(ends, 0, krawczyk(box, value, arb_mat(self.slope(jacobians))))

    def sizes(self, ends: Ends) -> list[float]:
        """Each side of a box, as a share of the domain's."""
        sides = zip(ends, self.widths, strict=True)
        return [float(high - low) / width for (low, high), width in sides]

    def examine(self, ends: Ends, waiting: deque[Ends]) -> None:
        """Narrow a box. Then drop it, settle it, or put it back among the waiting, cut or uncut."""
        before = max(self.sizes(ends))
        with suppress(Unproved):  # its halves may be narrow enough to evaluate
            if not self.narrow(ends):
                return
        sizes = self.sizes(ends)
        if max(sizes) < _SPECK:
            try:
                self.settle(_balls(ends))
            except Unproved as failure:
                self.open.append((_balls(ends), str(failure)))
        elif max(sizes) < _SHRUNK * before:
            waiting.appendleft(ends)
        else:
            waiting.extend(self.halves(ends, sizes))

    def halves(self, ends: Ends, sizes: list[float]) -> list[Ends]:
        """A box cut across its longest side."""
        weighted = sizes[: self.n] + [size / _LATER for size in sizes[self.n :]]
        i = weighted.index(max(weighted))
        low, high = ends[i]
        cut = ((low + high) / 2).mid()
        return [[*ends[:i], side, *ends[i + 1 :]] for side in ((low, cut), (cut, high))]

    def settle(self, speck: Box) -> None:
        """Find the one solution near a speck, and list it if it is a new cycle in the domain."""
        cube = [x + arb(0, _CUBE * width) for x, width in zip(speck, self.widths, strict=True)]
        root = self.contract(cube)
        require(within(root, cube), _DEGENERATE)
        root = self.contract(root)
        if not self.is_new(root, cube):
            return
        exact = self.pinned(root, cube)
        if not self.is_in_domain(exact):
            return
        self.cubes.append(cube)
        self.solutions.append(root)
        monodromy = reduce(lambda product, jacobian: jacobian * product, self.jacobians(root))
        multipliers = eigenvalues(monodromy)
        self.found.append(EnclosedCycle(self.states(exact), multipliers, kind_of(multipliers)))

    def contract(self, box: Box) -> list[arb]:
        slope = arb_mat(self.slope(self.jacobians(box)))
        return krawczyk(box, self.residual(centre(box)), slope)

    def is_new(self, root: Box, cube: Box) -> bool:
        """Whether the cube's one solution has this minimal period, and is not listed yet."""
        turns = [_turned(root, k) for k in range(0, len(root), self.n)]
        if any(within(turn, cube) for turn in turns[1:]):
            return False  # a turn of the solution is the solution, so its period is shorter
        if any(within(turn, old) for turn in turns for old in self.cubes):
            return False
        distinct = all(disjoint(turn, old) for turn in turns for old in self.solutions)
        minimal = all(disjoint(turn, root) for turn in turns[1:])
        require(distinct and minimal, "Two solutions are too close to tell apart.")
        return True

    def is_in_domain(self, solution: Box) -> bool:
        pairs = list(zip(solution, self.domain, strict=True))
        if any(x < low or x > high for x, (low, high) in pairs):
            return False
        inside = all(x >= low and x <= high for x, (low, high) in pairs)
        require(inside, "A solution is too near the edge to call in or out. Move the edge.")
        return True

    def pinned(self, root: Box, cube: Box) -> Box:
        """`root`, with the coordinates that are proved to be fractions given as such.

        No ball can show that a solution is on an edge. So suppose that some coordinates are
        exact. If as many equations then vanish exactly, and the rest have a solution in the cube
        in the other coordinates, that is the cube's one solution.
        """
        on_edges: Pins = {}
        simple: Pins = {}
        for i, x in enumerate(root):
            for edge in self.domain[i]:
                if not apart(x, edge):
                    on_edges[i] = edge
            fraction = _fraction_near(x)
            if not apart(x, fraction):
                simple[i] = fraction
        for pins in (simple | on_edges, on_edges):
            if self.has_solution(pins, cube):
                return _with_pins(root, pins)
        return root

    def has_solution(self, pins: Pins, cube: Box) -> bool:
        """Whether the cube is proved to hold a solution with these exact coordinates."""
        free = [i for i in range(len(cube)) if i not in pins]
        # A ball equals 0 only if it is exactly 0.
        vanishes = [gap == 0 for gap in self.residual(_with_pins(cube, pins))]
        unsolved = [i for i in range(len(cube)) if not vanishes[i]]
        if len(unsolved) != len(free):
            return False
        if not within(list(pins.values()), [cube[i] for i in pins]):
            return False
        value = self.residual(_with_pins(centre(cube), pins))
        rows = self.slope(self.jacobians(cube))
        if not free:
            return True
        rest = [cube[i] for i in free]
        slope = arb_mat([[rows[i][j] for j in free] for i in unsolved])
        return within(krawczyk(rest, [value[i] for i in unsolved], slope), rest)


def kind_of(multipliers: list[acb]) -> str:
    inside = sum(abs(z) < 1 for z in multipliers)
    outside = sum(abs(z) > 1 for z in multipliers)
    if inside + outside < len(multipliers):
        return "undecided"
    if outside == 0:
        return "sink"
    return "source" if inside == 0 else "saddle"


def _turned(box: Box, places: int) -> list[Any]:
    """The same cycle, begun so many coordinates later."""
    return [*box[places:], *box[:places]]


def _with_pins(box: Box, pins: Pins) -> list[Any]:
    return [pins.get(i, x) for i, x in enumerate(box)]


def _balls(ends: Ends) -> list[arb]:
    return [low.union(high) for low, high in ends]


def _meet(ends: Ends, start: int, box: Box) -> bool:
    """Cut the coordinates from `start` on down to `box`. False means that nothing is left."""
    for i, x in enumerate(box, start):
        low = max(ends[i][0], x.lower())
        high = min(ends[i][1], x.upper())
        ends[i] = (low, high)
        if low > high:
            return False
    return True


def _fraction_near(x: arb) -> fmpq:
    """The simple fraction that x might be."""
    if not abs(x) > 10.0**-_FRACTION_DIGITS:
        return fmpq(0)
    digits = x.mid().str(_FRACTION_DIGITS, radius=False, more=True)
    near = Fraction(digits).limit_denominator(_FRACTION)
    return fmpq(near.numerator, near.denominator)

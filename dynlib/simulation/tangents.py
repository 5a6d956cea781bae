"""One step of Benettin's QR method, as every kernel with tangents takes it.

Each tangent vector is multiplied by the Jacobian, and made perpendicular to those before it by
modified Gram–Schmidt. It is then divided by a power of two, which is exact and needs no logarithm.
The sum of those powers gives its growth.

Benettin, Galgani, Giorgilli and Strelcyn (1980), Meccanica 15, 9–30.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from .compiler.choices import flush, greater
from .compiler.layout import EXPONENT_BIAS, FRACTION_BITS, NOT_ZERO, Layout, Rows

_EXPONENT_MASK = 0x7FF << FRACTION_BITS
_CANCELLED = 2e-15  # less than this part of a term, left after subtracting it, is rounding

Matrix = Mapping[tuple[int, int], Any]  # the entries that are not identically zero


def advance_tangents(block: Rows, jacobian: Matrix, layout: Layout) -> None:
    """Advance the tangents of all the orbits in `block`. A vector is known by its first row."""
    n = layout.dimension
    first = layout.tangent(0).start
    spacing = n + 1
    if layout.vectors:
        _store_normalised(block, first, _multiply(block, jacobian, first, n))
    if layout.vectors > 1:
        # These loops stay loops in the machine code, which so grows only with the dimension.
        for this in block.range(first + spacing, first + layout.vectors * spacing, spacing):
            for i, component in enumerate(_multiply(block, jacobian, this, n)):
                block[this + i] = component
            for earlier in block.range(first, this, spacing):
                _orthogonalise(block, this, earlier, n)
            _store_normalised(block, this, _vector(block, this, n))
    if layout.volume:
        row = layout.tangent(layout.vectors).start
        volume = block[row] * _determinant(jacobian, list(range(n)))
        _store_normalised(block, row, [volume])


def _orthogonalise(block: Rows, this: Any, earlier: Any, n: int) -> None:
    """Make the vector at row `this` perpendicular to that at row `earlier`."""
    vector = _vector(block, this, n)
    other = _vector(block, earlier, n)
    along = _dot(vector, other) / (_dot(other, other) + NOT_ZERO)
    for i in range(n):
        projection = along * other[i]
        # What is left of a cancelled component would mask a strong contraction.
        block[this + i] = flush(vector[i] - projection, _CANCELLED * abs(projection))


def _store_normalised(block: Rows, first: Any, vector: Sequence[Any]) -> None:
    """Store `vector` divided by a power of two, so that its largest component is in [1, 2).

    The row after it is an integer, which gains `EXPONENT_BIAS` + log₂ of what was divided out.
    """
    # With its sign and fraction cleared, a double is the power of two next below its size.
    powers = [component.view(np.int64) & _EXPONENT_MASK for component in vector]
    largest = reduce(greater, powers)
    # The biased exponents of 2ᵏ and 2⁻ᵏ add up to twice the bias.
    inverse = (((2 * EXPONENT_BIAS) << FRACTION_BITS) - largest).view(float)
    for i, component in enumerate(vector):
        block[first + i] = component * inverse
    tally_row = first + len(vector)
    tally = block[tally_row].view(np.int64) + (largest >> FRACTION_BITS)
    block[tally_row] = tally.view(float)


def _total(terms: Sequence[Any]) -> Any:
    """`sum`, without the addition to zero that it begins with."""
    if not terms:
        return 0.0
    return reduce(add, terms)


def _dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return _total([p * q for p, q in zip(a, b, strict=True)])


def _vector(block: Rows, first: Any, n: int) -> list[Any]:
    """The n components that begin at row `first`."""
    return [block[first + i] for i in range(n)]


def _multiply(block: Rows, matrix: Matrix, first: Any, n: int) -> list[Any]:
    """The product of `matrix` and the vector whose components begin at row `first`."""
    vector = _vector(block, first, n)
    product = []
    for i in range(n):
        terms = [matrix[i, k] * vector[k] for k in range(n) if (i, k) in matrix]
        product.append(block.spread(_total(terms)))
    return product


def _determinant(matrix: Matrix, columns: list[int], row: int = 0) -> Any:
    """The minor of these `columns`, from `row` down, by expansion along its top row."""
    if not columns:
        return 1.0
    terms = []
    for place, column in enumerate(columns):
        if (row, column) not in matrix:
            continue
        entry = -matrix[row, column] if place % 2 else matrix[row, column]
        others = [k for k in columns if k != column]
        terms.append(entry * _determinant(matrix, others, row + 1))
    return _total(terms)

"""The homological equation f(H(w)) = H(G(w)).

H takes the critical coordinates w to the centre manifold, and G is the normal form. Their linear
parts are Q, whose columns are the critical vectors, and L, with AQ = QL for the Jacobian A. Once
the lower degrees agree, the terms H_k and G_k of degree k must satisfy

    A·H_k(w) − H_k(Lw) + R_k(w) = Q·G_k(w),

where R_k is what the lower degrees leave over. This is linear in H_k and G_k. The method is that of
Kuznetsov and Meijer (2005), who solve it by hand for each kind of point.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import linalg
from ...local.tolerances import CRITICAL
from ...maps.checks import Array
from ...maps.map import Map
from .series import Powers, Ring

Term = tuple[int, Powers]  # of G: the number of its equation, and its monomial


class NoNormalForm(ValueError):
    """The point does not have the normal form that was sought. The message says why."""


class LinearPart(NamedTuple):
    """The critical vectors as the columns of Q, and their adjoints as the rows of P.

    With A the Jacobian, AQ = QL, PA = LP and PQ = I.
    """

    A: Array
    L: Array
    Q: Array
    P: Array


@dataclass(frozen=True)
class Solution:
    """H, G and R, as series in `ring`. Each row is one coordinate."""

    ring: Ring
    linear: LinearPart
    H: Array
    G: Array
    R: Array

    def coefficient(self, term: Term) -> complex:
        equation, powers = term
        return complex(self.G[equation, self.ring.index[powers]])


def solve(
    m: Map, state: Array, period: int, linear: LinearPart, kept: Collection[Term]
) -> Solution:
    """The normal form of f^period at `state` whose only nonlinear terms are those `kept`."""
    count = len(linear.L)
    ring = Ring(count, max(sum(powers) for _, powers in kept))
    stays = np.zeros((count, len(ring.monomials)), bool)
    for equation, powers in kept:
        stays[equation, ring.index[powers]] = True

    H = ring.affine(state, linear.Q)
    G = ring.affine(np.zeros(count), linear.L)
    R = np.zeros_like(H)
    for degree in range(2, ring.degree + 1):
        new = ring.degrees == degree
        after_G = ring.substitution(G)
        R[:, new] = (ring.image(m, H, period) - H @ after_G)[:, new]
        if not np.isfinite(R).all():
            raise NoNormalForm("The map is not smooth enough here to have a normal form.")

        # H_k(Lw) = H_k·S. The equation splits into a part along Q and a part across it.
        S = after_G[np.ix_(new, new)]
        along, G[:, new] = _remove_terms(linear, S, R[:, new], stays[:, new])
        H[:, new] = linear.Q @ along + _bend_manifold(linear, S, R[:, new])
    return Solution(ring, linear, H, G, R)


def _remove_terms(linear: LinearPart, S: Array, R: Array, stays: Array) -> tuple[Array, Array]:
    """h and g with Lh − hS − g = −PR, where g is zero but for the terms that stay.

    The operator on h is singular, and g supplies what it cannot reach. Least squares then takes
    the shortest h, which has no part that would change nothing.
    """
    on_g = -np.eye(stays.size)[:, stays.ravel()]
    matrix = np.hstack([_sylvester(linear.L, S), on_g])
    if linalg.svd(matrix, compute_uv=False)[-1] < CRITICAL:
        raise NoNormalForm(
            "The multipliers are in a further resonance, which adds terms to the normal form."
        )
    unknowns = linalg.least_squares(matrix, -(linear.P @ R).ravel())
    h = unknowns[: stays.size].reshape(stays.shape)
    g = np.zeros_like(h)
    g[stays] = unknowns[stays.size :]
    return h, g


def _bend_manifold(linear: LinearPart, S: Array, R: Array) -> Array:
    """The part of H_k across the critical vectors. No multiplier there is on the unit circle."""
    A, L, Q, P = linear
    deflated = A - Q @ L @ P  # A, with zero in place of each critical multiplier
    across = R - Q @ P @ R
    return linalg.solve(_sylvester(deflated, S), -across.ravel()).reshape(R.shape)


def _sylvester(left: Array, right: Array) -> Array:
    """The matrix of X ↦ left·X − X·right, with X laid out row by row."""
    return np.kron(left, np.eye(len(right))) - np.kron(np.eye(len(left)), right.T)


def adjoints(A: Array, L: Array, Q: Array) -> Array:
    """The P with PA = LP and PQ = I."""
    identity = np.eye(len(L))
    matrix = np.vstack([_sylvester(L, A), np.kron(identity, Q.T)])
    right = np.append(np.zeros(Q.size), identity)
    return linalg.least_squares(matrix, right).reshape(Q.T.shape)

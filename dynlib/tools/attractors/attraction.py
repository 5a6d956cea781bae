"""Whether the set that an orbit fills attracts: a test of transverse stability, by perturbation.

An orbit can stay on an invariant set that repels. On a diagonal, for instance, x and y suffer the
same rounding, and never part. Windows have the shape (points, n, length).
"""

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import Logarithmic, absent, populations
from .shapes import embedded, median_distance, normal_directions

PERTURBATION = 1e-10  # relative; off the invariant set, and well above rounding
DEPARTURE = 1e-5  # relative; a perturbation that has grown to this was repelled
COPIES = 3  # perturbed orbits, which must all leave; one may burst from a set that attracts
LONGEST_TRIAL = 2**15  # steps that they are given
MANIFOLD_TRIAL = 2048  # steps that are enough where the second exponent is clearly positive
FAR_IN_SPACINGS = 10  # times the distance between an orbit's own states
TRIAL_WINDOW = 504  # states that are recorded at the end of a trial; a multiple of `STRIDE`
STRIDE = 12  # an orbit that visits 2, 3, 4 or 6 subspaces in turn is in one at every 12th step


def subspace_repels(batch: Batch, late: Array, steps: int) -> Array:
    """For each orbit, whether it keeps to an affine subspace that its neighbours leave."""
    size = _sizes(batch, late)
    samples = _samples(batch, late, size)
    normals = normal_directions(samples)
    repels = np.zeros(len(batch), bool)
    rows = np.flatnonzero(normals.any(axis=(1, 2)) | absent(batch).any(axis=1))
    if not rows.size:
        return repels
    batch = batch[rows]
    trial = min(4 * steps, LONGEST_TRIAL) // STRIDE * STRIDE

    def outcome(orbits: Batch) -> tuple[Array, Array]:
        """Whether each orbit ends off the subspace, and whether an absent species has grown."""
        window = _window_after(orbits, trial)
        offsets = _samples(batch, window, size[rows]) - samples[rows, :1]
        distance = np.abs(offsets @ normals[rows]).max(axis=(1, 2))
        # In logarithms, an absent species' variable tells how an inoculum of it would fare.
        grown = window[..., -1] - batch.states > np.log(DEPARTURE / PERTURBATION)
        return ~(distance < DEPARTURE), (absent(batch) & grown).any(axis=1)

    leaves_unperturbed, _ = outcome(batch)  # then the window lay in a subspace only by chance
    repels[rows] = True
    for copy in range(COPIES):
        leaves, invades = outcome(perturbed(batch, size[rows], copy))
        repels[rows] &= (leaves & ~leaves_unperturbed) | invades
    return repels


def manifold_repels(batch: Batch, early: Array, late: Array) -> Array:
    """For each orbit, whether a perturbed copy ends far from all the states of its late window."""
    size = _sizes(batch, late)
    copy = _window_after(perturbed(batch, size), MANIFOLD_TRIAL)
    scale = np.where(batch.moduli > 0, batch.moduli, np.ptp(late, axis=2) + DEPARTURE * size)
    scale[absent(batch)] = np.inf

    def scaled(window: Array) -> Array:
        return embedded(window.swapaxes(1, 2) / scale[:, None], np.sign(batch.moduli))

    cloud = scaled(late)
    spacing = median_distance(scaled(early), cloud)
    return np.asarray(~(median_distance(scaled(copy), cloud) <= FAR_IN_SPACINGS * spacing))


@np.errstate(all="ignore")
def began_off_the_subspace(starts: Batch, now: Batch) -> Array:
    """For orbits in a subspace that repels, whether only rounding has put them there."""

    def codimension(batch: Batch) -> Array:
        """That of the least subspace which holds the orbit, its present state included."""
        window = np.concatenate([batch.states[..., None], _window_after(batch, 0)], axis=2)
        window = np.nan_to_num(window)
        normals = normal_directions(_samples(batch, window, _sizes(batch, window)))
        return np.asarray(normals.any(axis=1).sum(axis=1))

    return np.asarray(codimension(starts) < codimension(now))


def perturbed(batch: Batch, size: Array, seed: int = 0) -> Batch:
    """The orbits, each variable moved from zero by a little of its `size`, and no two alike."""
    weights = np.random.default_rng(seed).uniform(1, 2, batch.states.shape[1])
    if isinstance(batch.calculus, Logarithmic):
        size = np.where(populations(batch.calculus), 1.0, size)
    outwards = np.where(batch.states < 0, -1.0, 1.0)
    return batch.at(batch.states + outwards * PERTURBATION * weights * size)


def _sizes(batch: Batch, window: Array) -> Array:
    """Each variable's greatest size in the window, or its unit if it is zero throughout."""
    greatest = np.abs(window).max(axis=2)
    return np.where(greatest > 0, greatest, batch.units)


def _samples(batch: Batch, window: Array, size: Array) -> Array:
    """Every `STRIDE`th state, divided by `size`, in the shape (points, samples, coordinates)."""
    too_few = window.shape[2] // STRIDE <= 4 * window.shape[1]
    states = window[..., :: -1 if too_few else -STRIDE].swapaxes(1, 2)
    scale = np.where(batch.moduli > 0, batch.moduli, size)
    return embedded(states / scale[:, None], np.sign(batch.moduli))


def _window_after(batch: Batch, steps: int) -> Array:
    ensemble = Ensemble(batch)
    ensemble.advance(steps)
    return ensemble.window(TRIAL_WINDOW)

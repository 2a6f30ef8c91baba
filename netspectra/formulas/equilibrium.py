"""The root of a vector field that lies nearest a given point."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray

# Points indexed (state, point) to values (point, equation) and Jacobians (point, equation, state).
VectorField = Callable[[RealArray], tuple[RealArray, RealArray]]

# Newton's method can leap past the nearest root, so it also starts this far along each axis,
# in multiples of the state's size.
START_DISTANCES = 2.0 ** np.arange(-5, 4)
# A triple root, approached by a third of the way a step, is reached to rounding error.
MAX_ITERATIONS = 90
# A point is a root when moving it by this share of its size would explain what is left.
ROOT_TOLERANCE = 1e-11
# A start is given up once its step has been cut to this share without any gain.
LEAST_STEP = 1e-4
# A multiple root is only found to about the cube root of rounding error.
ROUNDING_REACH = 1e-4


def nearest_root(field: VectorField, guess: RealArray) -> RealArray | None:
    """Damped Newton iterations from around `guess`; None if none of them ends at a root.

    Least-squares steps serve units with a whole line of equilibria, such as integrators.
    """
    at_guess = field(guess[:, None])[0][0]
    if not at_guess.any():
        return guess
    size = np.where(guess != 0, abs(guess), 1.0)
    axes = np.vstack([np.diag(size), -np.diag(size)])
    starts = np.vstack([guess, *(guess + distance * axes for distance in START_DISTANCES)])

    def are_roots(points: RealArray) -> NDArray[np.bool_]:
        values, jacobians = field(points.T)
        reach = np.einsum("pes,ps->pe", abs(jacobians), np.maximum(abs(points), size))
        small = (abs(values) <= ROOT_TOLERANCE * reach).all(axis=1)
        return np.asarray(small & _finite(values, jacobians))

    with np.errstate(all="ignore"):
        ends, jacobians = _descend(field, starts)
        # An exponential that has underflowed is flat and zero, but has no root there.
        flattened = (~jacobians.any(axis=2) & (at_guess != 0)).any(axis=1)
        roots = ends[are_roots(ends) & ~flattened]
        if not len(roots):
            return None
        root = _rounded(field, roots[np.linalg.norm(roots - guess, axis=1).argmin()], size)
        return root if are_roots(root[None])[0] else None


def _descend(field: VectorField, points: RealArray) -> tuple[RealArray, RealArray]:
    """Where each start ends, and the Jacobian there."""
    values, jacobians = field(points.T)
    share = _finite(values, jacobians).astype(float)
    for _ in range(MAX_ITERATIONS):
        active = np.flatnonzero((share > LEAST_STEP) & values.any(axis=1))
        if not active.size:
            break
        rows = abs(jacobians[active]).max(axis=2)
        rows[rows == 0] = 1
        inverses = np.linalg.pinv(jacobians[active] / rows[..., None])
        steps = np.einsum("pse,pe->ps", inverses, values[active] / rows)
        trials = points[active] - share[active, None] * steps
        new_values, new_jacobians = field(trials.T)
        before, after = (abs(each / rows).sum(axis=1) for each in (values[active], new_values))
        gained = (after < before) & _finite(new_values, new_jacobians)
        moved = active[gained]
        points[moved], values[moved] = trials[gained], new_values[gained]
        jacobians[moved] = new_jacobians[gained]
        share[active] = np.where(gained, np.minimum(2 * share[active], 1), share[active] / 4)
    return points, jacobians


def _finite(values: RealArray, jacobians: RealArray) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(values).all(axis=1) & np.isfinite(jacobians).all(axis=(1, 2)))


def _rounded(field: VectorField, root: RealArray, size: RealArray) -> RealArray:
    """Prefer 0 to 1e-17 and 1 to 0.99999999, wherever the rounder number is as good a root."""
    places = np.arange(13)[:, None] - np.log10(size).astype(int)
    rounder = np.vectorize(lambda value, count: round(float(value), int(count)) + 0.0)(root, places)
    rounder = np.where(abs(rounder - root) <= ROUNDING_REACH * size, rounder, root)
    for states in (True, *np.eye(len(root), dtype=bool)):  # all at once, then one by one
        candidates = np.vstack([np.where(states, rounder, root), root])
        misfit = abs(field(candidates.T)[0]).sum(axis=1)
        root = candidates[(misfit <= misfit[-1]).argmax()]
    return root

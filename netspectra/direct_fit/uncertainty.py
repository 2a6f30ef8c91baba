"""How far each fitted value can be trusted, and whether it is one true eigenvalue.

The linearised error of a fit assumes that the model holds every mode. A network usually has more
than the data shows, and then a fitted value stands in for a group of them, like a quadrature
node, with an error bar that is far too small. So the error is taken in the worst of several
larger models, each with one more eigenvalue where the fit could hide it. A true eigenvalue does
not notice. A stand-in's error grows to the size of the gaps around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri, stdtrit

from netspectra.arrays import RealArray
from netspectra.direct_fit.candidates import neighbours
from netspectra.direct_fit.components import sensitivity_signals, significance
from netspectra.direct_fit.locus import with_conjugates
from netspectra.direct_fit.noise import NoiseModel
from netspectra.direct_fit.projection import Fit, project

# A value counts as one eigenvalue only if its neighbours are this many error radii away.
ISOLATION = 3.0
# The chance of taking noise for a mode that is then called sure, at any one frequency.
BEYOND_DOUBT = 1e-8
# Rounding in whatever made the data moves a value itself by this share, and leaves no residual.
FINEST = 1e-11
# Fewer series than this say too little about their own scatter.
LEAST_SERIES = 4


@dataclass(frozen=True, eq=False)
class Trust:
    """By fitted value."""

    radii: RealArray  # 95%
    present: NDArray[np.bool_]  # surely not noise
    single: NDArray[np.bool_]  # present, and not a stand-in


def inflations(fit: Fit, noise: NoiseModel) -> RealArray:
    """By value, the noise variance that its error depends on, over the mean variance."""
    if noise.white:
        return np.ones(len(fit.values))
    owners = fit.modes.owner
    return np.array(
        [noise.inflation(sensitivity_signals(fit, owners == k)) for k in range(len(fit.values))]
    )


def enlargements(fit: Fit) -> list[Fit]:
    """The fit with one more eigenvalue, at each place where it could hide one."""
    larger = (project(fit.blocks, fit.locus, np.append(fit.values, v)) for v in neighbours(fit))
    return [candidate for candidate in larger if candidate.spare > 0]


def assess(fit: Fit, larger_fits: Sequence[Fit], inflation: RealArray, shaken_for: float) -> Trust:
    if not fit.order:
        return Trust(np.zeros(0), np.zeros(0, bool), np.zeros(0, bool))
    count, apart = len(fit.values), gaps(fit)

    def radii_of(variances: RealArray) -> RealArray:
        total = variances[:count].copy()
        total[fit.values.imag != 0] += variances[count:]
        return np.asarray(stdtrit(max(fit.spare, 1), 0.975) * np.sqrt(total * inflation))

    plain = radii_of(_variances(fit, np.arange(fit.order), scatter=True))
    plain = worst = np.maximum(plain, _least_radii(fit, shaken_for))
    kept = np.append(np.arange(count), np.arange(count, fit.order) + 1)
    for larger in larger_fits:
        worst = np.maximum(worst, radii_of(_variances(larger, kept, scatter=False)))
    # Whatever hides, some eigenvalue lies between a stand-in and its neighbour.
    radii = np.minimum(worst, np.maximum(plain, apart)) + FINEST * abs(fit.values).max()
    sure = np.zeros(count, bool)
    for k in range(count):
        score, freedom = significance(fit, fit.modes.owner == k)
        sure[k] = score / inflation[k] > chdtri(freedom, BEYOND_DOUBT)
    return Trust(radii, sure, sure & ~fit.at_limits & (ISOLATION * worst < apart))


def _least_radii(fit: Fit, shaken_for: float) -> RealArray:
    """Cramér and Rao's bound on a randomly forced mode: its rate has a variance of decay / time.

    A line narrower than the spectra resolve leaves too small a residual to show that error.
    """
    modes = fit.modes
    decay = abs(modes.rates.real) + 2 / shaken_for
    pulls = abs(modes.slopes[:, : len(fit.values)]) ** 2
    information = (np.where(modes.paired, 1, 0.5) / np.maximum(decay, 1e-100)) @ pulls
    return np.asarray(ndtri(0.975) / np.sqrt(np.maximum(information, 1e-200) * shaken_for))


def gaps(fit: Fit) -> RealArray:
    """From each value to the nearest other one, or to zero."""
    others = np.append(with_conjugates(fit.values), [] if fit.locus.free else [0])
    distances = abs(fit.values[:, None] - others)
    np.fill_diagonal(distances, np.inf)
    return np.asarray(distances.min(axis=1, initial=np.inf))


def _variances(fit: Fit, parameters: NDArray[np.intp], *, scatter: bool) -> RealArray:
    """Of some parameters, with the rest held. With `scatter`, at least what the series show."""
    parts = fit.linearise(fit.modes.slopes[:, parameters])
    jacobian = np.concatenate([part.reshape(-1, len(parameters)) for part, _ in parts])
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    root = right / np.maximum(singular, 1e-15)[:, None] / sizes
    variances = np.sum(root**2, axis=0)
    scores = np.concatenate([np.einsum("srp,sr->sp", part, rest) for part, rest in parts])
    if scatter and len(scores) >= LEAST_SERIES:
        shifts = scores @ root.T @ root  # how far each series alone pulls the answer
        variances = np.maximum(variances, np.sum(shifts**2, axis=0))
    return np.asarray(variances)

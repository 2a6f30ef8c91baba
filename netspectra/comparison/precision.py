"""Standard errors for tests. An identification's radii are meant to cover, not to be exact."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from netspectra.arrays import RealArray
from netspectra.direct_fit.projection import Fit

# Series that disagree about a value with a p-value below this have an error of their own.
DISAGREEMENT = 0.02


@dataclass(frozen=True)
class Precision:
    """By fitted value. The variance of a complex one is the sum over both parts."""

    variances: RealArray
    freedom: RealArray  # behind each variance


def precision(fit: Fit, inflation: float) -> Precision:
    """The linearised errors, or the jackknife's where the series disagree by more than noise.

    Nonlinear units and unresolved neighbours move a value differently in each experiment.
    """
    parts = fit.linearise()
    jacobian, _ = fit.stacked()
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    root = right / np.maximum(singular, 1e-15)[:, None] / sizes
    # How far a unit of noise in each row moves each parameter.
    influences = [(part @ root.T @ root, rest) for part, rest in parts]
    shares = np.concatenate([np.sum(part**2, axis=1) for part, _ in influences]) + 1e-300
    pulls = np.concatenate([np.einsum("srp,sr->sp", part, rest) for part, rest in influences])
    variances = inflation * np.sum(root**2, axis=0)
    freedom = np.full(fit.parameters, max(fit.spare, 1.0))
    if len(pulls) > 1:
        cochran = np.sum(pulls**2 / shares, axis=0) / inflation
        weights = shares / shares.sum(axis=0)
        jackknife = np.sum(pulls**2 / np.maximum(1 - weights, 1e-3), axis=0)
        disagree = chdtrc(len(pulls) - 1, cochran) < DISAGREEMENT
        variances[disagree] = np.maximum(variances, jackknife)[disagree]
        effective = 1 / np.sum(weights**2, axis=0)
        freedom[disagree] = np.clip(effective, 1, len(pulls) - 1)[disagree]
    count, pairs = len(fit.values), fit.values.imag != 0
    variances[:count][pairs] += variances[count:]
    return Precision(variances[:count], freedom[:count])

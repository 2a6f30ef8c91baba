"""The part of a fit that belongs to some of its modes: how large it is, and how sure."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from netspectra.arrays import RealArray
from netspectra.direct_fit.projection import Fit

Selection = NDArray[np.bool_]  # over a fit's modes


def energy(fit: Fit, chosen: Selection) -> float:
    """The sum of squares of the chosen modes' signal, apart from any offset."""
    total = 0.0
    for block, solution in zip(fit.blocks, fit.solutions, strict=True):
        fixed, columns = len(block.background), _columns(fit, chosen, block.copies)
        signal = solution.factor[fixed:, fixed + columns] @ solution.coefficients[fixed + columns]
        total += float(np.vdot(signal, signal))
    return total


def significance(fit: Fit, chosen: Selection) -> tuple[float, int]:
    """Wald's chi-square against the chosen modes being absent, and its degrees of freedom."""
    total, count = 0.0, 0
    for block, solution in zip(fit.blocks, fit.solutions, strict=True):
        columns = len(block.background) + _columns(fit, chosen, block.copies)
        picked = np.eye(len(solution.factor))[:, columns]
        spread = np.linalg.qr(solve_triangular(solution.factor, picked, trans="T"), mode="r")
        scores = solve_triangular(spread, solution.coefficients[columns], trans="T")
        total += float(np.sum((scores / fit.noise[block.groups]) ** 2))
        count += scores.size
    return total, count


def sensitivity_signals(fit: Fit, chosen: Selection) -> list[RealArray]:
    """Per block, how the fitted signal changes as the chosen modes move with their eigenvalue."""
    pull = fit.modes.slopes[chosen, : len(fit.values)].sum(axis=1)
    changes = []
    for index, block in enumerate(fit.blocks):
        weights = fit.amplitudes(index)[:, chosen] * pull[:, None]
        pieces = [
            np.einsum("cms,cmr->sr", weights, slopes).real
            for _, _, slopes in block.signals(fit.modes.rates[chosen])
        ]
        changes.append(np.hstack(pieces))
    return changes


def _columns(fit: Fit, chosen: Selection, copies: int) -> NDArray[np.intp]:
    return np.flatnonzero(np.tile(chosen[fit.modes.column_mode], copies))

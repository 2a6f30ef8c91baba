"""The part of a fit that belongs to some of its modes: how large it is, and how sure."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtrtrs

from netspectra.arrays import RealArray
from netspectra.direct_fit.projection import Fit

Selection = NDArray[np.bool_]  # over a fit's modes


def energy(fit: Fit, chosen: Selection, *, about_mean: bool = True) -> float:
    """The sum of squares of the chosen modes' signal."""
    total = 0.0
    for block, solution in zip(fit.blocks, fit.solutions, strict=True):
        fixed = len(block.background)
        columns = fixed + _columns(fit, chosen, block.copies)
        signal = solution.factor[fixed * about_mean :, columns] @ solution.coefficients[columns]
        total += float(np.vdot(signal, signal))
    return total


def initial_sizes(fit: Fit) -> RealArray:
    """Each mode's amplitude at the start of the experiments, over all series."""
    amplitudes = (fit.amplitudes(block) for block in range(len(fit.blocks)))
    return np.asarray(np.sqrt(sum(np.sum(abs(a) ** 2, axis=(0, 2)) for a in amplitudes)))


def significance(fit: Fit, chosen: Selection) -> tuple[float, int]:
    """Wald's chi-square against the chosen modes being absent, and its degrees of freedom.

    The other amplitudes and all eigenvalues may move to make up for their absence.
    """
    scores, remedies = [], []
    for k, (block, solution) in enumerate(zip(fit.blocks, fit.solutions, strict=True)):
        columns = len(block.background) + _columns(fit, chosen, block.copies)
        picked = np.eye(len(solution.factor))[:, columns]
        unique, spread = np.linalg.qr(dtrtrs(solution.factor, picked, trans=1)[0])
        whitened = dtrtrs(spread, solution.coefficients[columns], trans=1)[0]
        scores.append((whitened / fit.noise[block.groups]).T.ravel())
        remedy = unique.T @ solution.overlaps @ fit.moves(k, fit.modes.slopes)
        remedies.append(remedy.reshape(whitened.size, fit.parameters))
    score = np.concatenate(scores)
    if not fit.parameters:
        return float(score @ score), len(score)
    padded = np.append(score, np.zeros(len(fit.information_root)))
    basis = np.linalg.qr(np.vstack([*remedies, fit.information_root]))[0]
    left = padded - basis @ (padded @ basis)
    return float(left @ left), len(score)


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

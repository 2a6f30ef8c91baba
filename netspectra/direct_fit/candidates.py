"""Rank possible further eigenvalues by how much of a fit's residual each would explain."""

import numpy as np

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.projection import Fit, all_columns


def neighbours(fit: Fit) -> ComplexArray:
    """Places where the fit could hide an eigenvalue: between its values, and beyond the last."""
    known = np.append(0, fit.values[np.argsort(abs(fit.values), kind="stable")])
    places = []
    for index, value in enumerate(known[1:], start=1):
        nearest = known[abs(known[:index] - value).argmin()]
        places.append((value + nearest) / 2)
        if index == len(fit.values):
            places.append(value + (value - nearest) / 2)
    between = np.array(places, complex)
    return fit.locus.confine(between.real + 1j * abs(between.imag))


def companions(fit: Fit) -> ComplexArray:
    """Values a fraction of a line width from each fitted one, which may really be two."""
    modes = fit.modes
    reach = abs(modes.slopes[:, : len(fit.values)]) / fit.locus.width(modes.rates)[:, None]
    steps = 0.2 / np.maximum(reach.max(axis=0, initial=0), 1e-100)
    steps = np.minimum(steps, 0.2 * abs(fit.values))
    return fit.locus.confine(np.concatenate([fit.values - steps, fit.values + steps]))


def explained(fit: Fit, candidates: ComplexArray) -> RealArray:
    """The chi-square that each candidate would gain; all must be real, or all complex."""
    modes = fit.locus.modes(candidates, own=False)
    by_candidate = np.argsort(modes.owner[modes.column_mode], kind="stable")
    gains = np.zeros(len(candidates))
    for block, residual, basis in zip(fit.blocks, fit.residuals, fit.bases, strict=True):
        rows = residual.shape[1]
        columns = all_columns(block, modes)
        sizes = np.einsum("ij,ij->i", columns, columns)
        columns -= (columns @ basis.T) @ basis
        columns /= np.sqrt(np.einsum("ij,ij->i", columns, columns) + 1e-28 * sizes + 1e-200)[
            :, None
        ]
        columns = columns.reshape(block.copies, -1, rows)[:, by_candidate]
        columns = columns.swapaxes(0, 1).reshape(len(candidates), -1, rows)
        gram = columns @ columns.swapaxes(1, 2) + 1e-12 * np.eye(columns.shape[1])
        overlap = columns @ (residual.T / fit.noise[block.groups])
        gains += np.einsum("kcs,kcs->k", overlap, np.linalg.solve(gram, overlap))
    return gains

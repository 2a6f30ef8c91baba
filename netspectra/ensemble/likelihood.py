"""The Gaussian likelihood of thousands of candidate graphs, in the few directions with signal."""

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Bank, Indices
from netspectra.ensemble.candidates import Candidates
from netspectra.ensemble.nuisance import WHITE, BlockModel, Nuisance, whitener
from netspectra.ensemble.response import TERMS, Basis, Response

# No bank of this size has a match for more directions than these.
MAX_DIRECTIONS = 15
# A direction counts while its signal is this share of the noise's deviation.
VISIBLE = 0.1
# Each direction is blurred by this share of its variance, so that near misses still count.
BLUR = 0.01
# More runs than this count as this many, or the first few directions would rule out every entry.
MAX_RUNS = 16
# A nonlinear unit's misfit is only roughly Gaussian, so this many times as much again is ignored.
DOUBT = 3.0


def directions(model: BlockModel, nuisance: Nuisance) -> tuple[RealArray, RealArray]:
    """Rows that take a run to where it has signal and unit noise, and the signal's variances."""
    noise = model.disturbances(nuisance.levels)[0] + nuisance.offset_variance
    whiten = whitener(noise + _doubt(model, nuisance))
    signal = whiten @ model.signal(nuisance).reshape(len(noise), -1)
    axes, strengths, _ = np.linalg.svd(signal, full_matrices=False)
    kept = min(MAX_DIRECTIONS, int((strengths > VISIBLE).sum()) + 1)
    return axes[:, :kept].T @ whiten, strengths[:kept] ** 2


def projected(model: BlockModel, nuisance: Nuisance) -> tuple[RealArray, RealArray]:
    """Those rows once blurred, and the scatter matrix of the runs along them."""
    rows, variances = directions(model, nuisance)
    rows = rows / np.sqrt(1 + BLUR * variances)[:, None]
    scores = rows @ model.centred(nuisance.offset)
    # Noise that only the model has would favour graphs with too little fine detail.
    imagined = np.diag(model.blur) + _doubt(model, nuisance)
    added = rows @ imagined @ rows.T + np.diag(1 - 1 / (1 + BLUR * variances))
    return rows, scores @ scores.T + len(model.gains) * (added + 1e-9 * np.eye(len(rows)))


def log_likelihoods(
    candidates: Candidates,
    bank: Bank,
    response: Response,
    basis: Basis,
    models: list[BlockModel],
    nuisance: Nuisance,
) -> RealArray:
    """Column j is for the strongest j + 1 directions. Each candidate takes its best amplitude."""
    vectors = candidates.vectors(bank)
    scales, starts = np.unique(candidates.scales, return_index=True)
    sensed = (nuisance.sensed @ basis.rows)[None]
    seen = Basis(sensed, basis.columns @ nuisance.initial, basis.filter)
    log_determinants, squares = np.zeros((2, MAX_DIRECTIONS, len(vectors)))
    counts = np.zeros(MAX_DIRECTIONS)
    for model in models:
        rows, scatter = projected(model, nuisance)
        size, runs = len(rows), len(model.gains)
        tables = response.coefficients(scales, model.block.time, seen)[:, :, :, 0].mT
        tables = (tables.reshape(-1, rows.shape[1]) @ rows.T).reshape(len(scales), TERMS, -1)
        log_determinant, square = _gaussian_terms(vectors, starts, tables, scatter)
        log_determinants[:size] += runs * log_determinant
        squares[:size] += square
        counts[:size] += runs
    used = counts > 0
    log_determinants, squares = log_determinants[used].cumsum(0), squares[used].cumsum(0)
    fits = -(log_determinants.T + counts[used].cumsum() * np.log(squares.T)) / 2
    return np.asarray(fits * min(1, MAX_RUNS / counts[0]))


def _doubt(model: BlockModel, nuisance: Nuisance) -> RealArray:
    """The covariance of a misfit imagined on the data, beside the one that was fitted."""
    if not nuisance.nonlinear:
        return np.zeros_like(model.fixed)
    only_white = np.where(np.arange(len(nuisance.levels)) == WHITE, nuisance.levels, -np.inf)
    return DOUBT * (model.disturbances(nuisance.levels)[0] - model.disturbances(only_white)[0])


def _gaussian_terms(
    vectors: RealArray, starts: Indices, tables: RealArray, scatter: RealArray
) -> tuple[RealArray, RealArray]:
    """Each direction's part of log det C and of tr(scatter / C), for every C = I + signal."""
    size = len(scatter)
    covariances = np.empty((len(vectors), size, size))
    for table, start, end in zip(tables, starts, [*starts[1:], len(vectors)], strict=True):
        signal = (vectors[start:end].reshape(-1, TERMS) @ table).reshape(end - start, -1, size)
        np.matmul(signal.mT.copy(), signal, out=covariances[start:end])
    diagonal = np.einsum("eii->ei", covariances)
    diagonal *= 1 + 1e-13
    diagonal += 1
    # numpy has no batched triangular solver; with the candidates last, a loop over rows is quick.
    factor = np.ascontiguousarray(np.linalg.cholesky(covariances).transpose(1, 2, 0))
    root, white = np.linalg.cholesky(scatter), np.zeros_like(factor)
    squares = np.empty(factor.shape[1:])
    for row in range(size):
        new = white[row, : row + 1]
        np.einsum("ke,kje->je", factor[row, :row], white[:row, : row + 1], out=new)
        new[:] = (root[row, : row + 1, None] - new) / factor[row, row]
        squares[row] = np.einsum("je,je->e", new, new)
    return 2 * np.log(np.einsum("iie->ie", factor)), squares

"""Refine what a sensor reads, and how the units start, on all the detail in its runs.

A mean graph can take only coarse detail: finer detail would bend these two to make up for it.
Here each of a sample of graphs has its own likelihood, and their sum is maximised.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import DEPTH, Bank
from netspectra.ensemble.candidates import Candidates
from netspectra.ensemble.likelihood import MAX_RUNS, projected
from netspectra.ensemble.nuisance import INITIAL_SPREAD, BlockModel, Nuisance
from netspectra.ensemble.response import TERMS, Basis, Response

# The likelihood's power. At full strength one graph of a small sample would decide.
POWER = 0.5
# The climb stops after about this many evaluations, or where no slope is steeper than this.
MAX_EVALUATIONS, FLAT = 14, 1.0


@dataclass(frozen=True, eq=False)
class _Seen:
    """One block in the directions that have signal."""

    motions: RealArray  # (sensed state, initial state, graph, Arnoldi step, direction)
    scatter: RealArray
    runs: int


def refined(
    sample: Candidates,
    bank: Bank,
    response: Response,
    basis: Basis,
    models: list[BlockModel],
    nuisance: Nuisance,
) -> Nuisance:
    """The nuisance with its `sensed` and `initial` moved uphill."""
    states = len(nuisance.sensed)
    vectors = sample.vectors(bank)
    scales, which = np.unique(sample.scales, return_inverse=True)
    started = Basis(basis.rows, basis.columns @ nuisance.initial, basis.filter)
    blocks = []
    for model in models:
        rows, scatter = projected(model, nuisance)
        tables = response.coefficients(scales, model.block.time, started)
        tables = np.tensordot(tables, rows, (2, 1)).reshape(len(scales), TERMS, -1)
        motions = (vectors @ tables[which]).reshape(len(vectors), DEPTH, states, states, -1)
        blocks.append(_Seen(motions.transpose(2, 3, 0, 1, 4).copy(), scatter, len(model.gains)))
    log_weights = sample.log_prior - sample.log_chance
    power = POWER * min(1, MAX_RUNS / sum(block.runs for block in blocks))
    sizes: dict[bytes, float] = {}  # the best variance at each point tried

    def cost(point: RealArray) -> tuple[float, RealArray]:
        sensed, stretch = point[:states], point[states:].reshape(states, states)
        fits, size, by_sensed, by_stretch = _fits(blocks, sensed, stretch)
        total = logsumexp(power * fits + log_weights)
        weights = np.exp(power * fits + log_weights - total)
        sizes[point.tobytes()] = weights @ size
        left, lengths, right = np.linalg.svd(nuisance.initial @ stretch)
        logs = 2 * (np.log(lengths) - np.log(lengths).mean())
        pull = nuisance.initial.T @ (left * (2 * logs / lengths)) @ right / INITIAL_SPREAD**2
        slope = np.append(weights @ by_sensed, np.tensordot(weights, by_stretch, 1) - pull)
        return logs @ logs / (2 * INITIAL_SPREAD**2) - total / power, -slope

    start = np.append(nuisance.sensed, np.eye(states))
    found = minimize(
        cost, start, jac=True, method="L-BFGS-B", options={"maxfun": MAX_EVALUATIONS, "gtol": FLAT}
    )
    sensed, stretch = found.x[:states], found.x[states:].reshape(states, states)
    length = np.linalg.norm(sensed)
    axes, lengths, _ = np.linalg.svd(nuisance.initial @ stretch)
    initial = axes * lengths * length * np.sqrt(sizes[found.x.tobytes()])
    return replace(nuisance, sensed=sensed / length, initial=initial)


def _fits(
    blocks: list[_Seen], sensed: RealArray, stretch: RealArray
) -> tuple[RealArray, RealArray, RealArray, RealArray]:
    """By graph: the log-likelihood at its best variance, that variance, and the two gradients."""
    parts, count = [], 0
    log_determinant, squares = np.zeros((2, blocks[0].motions.shape[2]))
    for block in blocks:
        size = len(block.scatter)
        read = np.tensordot(sensed, block.motions, 1)
        signal = np.tensordot(stretch.T, read, 1).swapaxes(0, 1).reshape(len(squares), -1, size)
        covariance = signal.mT.copy() @ signal + np.eye(size)
        inverse = np.linalg.inv(covariance)
        ratio = inverse @ block.scatter
        log_determinant += block.runs * np.linalg.slogdet(covariance)[1]
        squares += np.einsum("gii->g", ratio)
        count += block.runs * size
        parts.append((signal, inverse, ratio))
    variances, moved = squares / count, np.zeros((len(squares), len(sensed) ** 2, len(sensed)))
    for block, (signal, inverse, ratio) in zip(blocks, parts, strict=True):
        excess = ratio / variances[:, None, None] - block.runs * np.eye(len(block.scatter))
        by_signal = (signal @ (excess @ inverse)).reshape(len(squares), len(sensed), -1)
        motions = block.motions.reshape(len(sensed) ** 2, len(squares), -1).swapaxes(0, 1)
        moved += motions @ by_signal.mT
    moved = moved.reshape(len(squares), *3 * [len(sensed)])
    fits = -(log_determinant + count * np.log(squares)) / 2
    by_sensed = np.einsum("gsij,ij->gs", moved, stretch)
    return fits, variances, by_sensed, np.einsum("gsij,s->gij", moved, sensed)

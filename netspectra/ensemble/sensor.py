"""Weigh the bank's graphs by one sensor's runs.

Each round fits the sensor's nuisance parameters to the mean of the graphs now thought likely,
draws new candidates like them, and weighs those by their exact Gaussian likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import polygamma

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import DEPTH, Bank, Indices
from netspectra.ensemble.coarse import FirstLook
from netspectra.ensemble.nuisance import (
    CUBES,
    SCATTER,
    SQUARES,
    WHITE,
    BlockModel,
    Nuisance,
    fit_nuisance,
    whitener,
)
from netspectra.ensemble.response import TERMS, Response, waves
from netspectra.ensemble.samples import Block
from netspectra.ensemble.search import Candidates, Prior, tempered

FLOOR = 1e-5
ROUNDS = (0.15, 0.15, 0.2, 0.5)
SEARCH_CARRIERS = 40
REPRESENTATIVES = 12
SOURCES = 20
SHALLOW = (2e-2, 1e-2, 1e-2, 1e-2)
STARTS = (0, 1)
POWERS = (0.5, 0.7, 0.7, 1)
BLEND = 0.01
TRUNCATION = 1.0
LAST_STEP = DEPTH - 1
MAX_DIRECTIONS = 28
SCATTER_EVIDENCE = 1e9
VISIBLE = 0.1


@dataclass(frozen=True, eq=False)
class Weighing:
    candidates: Candidates
    fits: RealArray
    nuisance: Nuisance
    models: list[BlockModel]


class Sensor:
    def __init__(
        self, response: Response, bank: Bank, blocks: list[Block], look: FirstLook
    ) -> None:
        self.response, self.bank, self.blocks, self.look = response, bank, blocks, look
        self.rows, self.columns = response.balanced_basis(2.0**look.octave, blocks[0].time)
        self.gains = [np.ones(block.values.shape[1]) for block in blocks]

    def weigh(self, prior: Prior, budget: int, *, unlike: bool, nonlinear: bool) -> Weighing:
        rng = np.random.default_rng(0)
        candidates = prior.around(self.look.octave, round(budget * ROUNDS[0]), rng)
        weights = np.full(len(candidates.entries), 1 / len(candidates.entries))
        nuisance = None
        for index, share in enumerate(ROUNDS):
            motions = self._motions(candidates, weights)
            if nuisance is None:
                nuisance = self._first_guess(motions, unlike, nonlinear)
            models = self._models(motions, nuisance)
            shallow = [
                replace(
                    m, fixed=m.fixed + SHALLOW[index] ** 2 * m.shape.max() * np.eye(len(m.shape))
                )
                for m in models
            ]
            levels = nuisance.levels
            if index in STARTS:
                nuisance = self._best_start(shallow, nuisance)
            nuisance = fit_nuisance(shallow, nuisance, 8)
            models = self._models(motions, nuisance)
            nuisance = fit_nuisance(models, replace(nuisance, levels=levels), 8, levels_only=True)
            if index == 2 and not unlike:
                loose = fit_nuisance(models, self._with_scatter(nuisance), 8, levels_only=True)
                if loose.fit > nuisance.fit + SCATTER_EVIDENCE:
                    nuisance = loose
            self._level_runs(models, nuisance)
            models = [replace(m, gains=g) for m, g in zip(models, self.gains)]
            if index:
                candidates = prior.like(candidates, weights, round(budget * share), rng)
            fits = self._likelihoods(candidates, models, nuisance)
            weights = tempered(candidates, fits, SEARCH_CARRIERS, POWERS[index])
        assert nuisance is not None
        return Weighing(candidates, fits, nuisance, models)

    def _motions(self, candidates: Candidates, weights: RealArray) -> list[RealArray]:
        """By block: (time, sensed state, graph, Arnoldi step, initial state)."""
        order = np.argsort(candidates.traits(self.bank)[:, 0], kind="stable")
        quantiles = (np.arange(REPRESENTATIVES) + 0.5) / REPRESENTATIVES
        picked = order[np.searchsorted(np.cumsum(weights[order]), quantiles)]
        vectors = self.bank.chebyshev_vectors(candidates.entries[picked], TERMS)
        # One more row: the last Chebyshev terms, which measure the error of the series.
        tail = np.zeros((len(picked), 2, TERMS))
        tail[:, [0, 1], [-2, -1]] = np.linalg.norm(vectors[:, :, -2:], axis=1)
        vectors = np.concatenate([vectors, tail], axis=1)
        motions = []
        for block in self.blocks:
            table = self.response.coefficients(
                candidates.scales[picked], block.time, self.rows, self.columns
            )
            moved = vectors @ table.reshape(len(picked), TERMS, -1)
            motions.append(moved.reshape(*vectors.shape[:2], *table.shape[2:]))
        return motions

    def _models(self, motions: list[RealArray], nuisance: Nuisance) -> list[BlockModel]:
        models = []
        for block, gains, motion in zip(self.blocks, self.gains, motions, strict=True):
            energy = ((nuisance.sensed @ motion @ nuisance.initial) ** 2).sum(axis=-1)
            total = energy[:, :DEPTH].sum(axis=1) + 1e-300
            lost = np.maximum.accumulate(energy[:, LAST_STEP:].sum(axis=1) / total, axis=1)
            envelope = np.median(total, axis=0)
            errors = TRUNCATION * np.median(lost, axis=0) * envelope + FLOOR**2 * envelope.max()
            # A graph that the unit would make explode must not swamp the mean.
            excess = (total / (envelope + errors)).max(axis=1)
            damped = np.sqrt(np.minimum(1, 30 / excess) / len(motion))
            sources = (motion[:, :DEPTH] * damped[:, None, None, None, None]).reshape(
                len(motion) * DEPTH, -1
            )
            flat = sources.reshape(len(sources), len(envelope), -1) / np.sqrt(errors)[:, None]
            flat = flat.reshape(len(sources), -1)
            leading = np.linalg.eigh(flat @ flat.T)[1][:, -SOURCES:]
            mean = (leading.T @ sources).reshape(SOURCES, *motion.shape[2:]).transpose(2, 1, 0, 3)
            signal = (np.tensordot(mean, nuisance.sensed, (0, 0)) @ nuisance.initial).reshape(
                len(envelope), -1
            )
            hidden = waves(self.response.hidden_rates, block.time)
            fixed = np.diag(errors) + envelope[0] * (hidden @ hidden.conj().T).real
            models.append(
                BlockModel(block, gains, np.ascontiguousarray(mean), signal @ signal.T, fixed)
            )
        return models

    def _first_guess(self, motions: list[RealArray], unlike: bool, nonlinear: bool) -> Nuisance:
        sensed = self.response.output @ self.columns
        sensed /= np.linalg.norm(sensed)
        power = np.median(((sensed @ motions[0][:, :DEPTH]) ** 2).sum(axis=(1, 3)), axis=0).mean()
        size = np.sqrt(self.blocks[0].values.var() / power)
        levels = np.full(4, -np.inf)
        levels[WHITE] = np.log(self.look.noise)
        if nonlinear:
            levels[[SQUARES, CUBES]] = np.log(1e-3)
        guess = Nuisance(sensed, size * np.eye(len(sensed)), levels)
        return self._with_scatter(guess) if unlike else guess

    def _with_scatter(self, nuisance: Nuisance) -> Nuisance:
        levels = nuisance.levels.copy()
        levels[SCATTER] = 2 * np.log(0.3 / self.blocks[0].time[-1])
        return replace(nuisance, levels=levels)

    def _best_start(self, models: list[BlockModel], nuisance: Nuisance) -> Nuisance:
        """The likelihood has a peak for each sign of a mode's share in the sensed state."""
        states = len(nuisance.sensed)
        starts = [nuisance]
        for state in range(1, min(states, 4)):
            mirrored = np.where(np.arange(states) == state, -1, 1) * nuisance.sensed
            starts.append(replace(nuisance, sensed=mirrored))
        if states > 1:
            round_ = np.eye(states) * np.linalg.norm(nuisance.initial) / np.sqrt(states)
            starts += [
                replace(nuisance, sensed=axis, initial=round_) for axis in np.eye(states)[:2]
            ]
        return max((fit_nuisance(models, start, 5) for start in starts), key=lambda end: end.fit)

    def _directions(self, model: BlockModel, nuisance: Nuisance) -> tuple[RealArray, RealArray]:
        """Rows that take a run to where it has signal and unit noise, and the signal's variances."""
        noise = model.disturbances(nuisance.levels)[0] + nuisance.offset_variance
        whiten = whitener(noise)
        signal = whiten @ model.signal(nuisance).reshape(len(noise), -1)
        axes, strengths, _ = np.linalg.svd(signal, full_matrices=False)
        kept = min(MAX_DIRECTIONS, int((strengths > VISIBLE).sum()) + 1)
        return axes[:, :kept].T @ whiten, strengths[:kept] ** 2

    def _level_runs(self, models: list[BlockModel], nuisance: Nuisance) -> None:
        """Divide out the runs' strengths, as far as they differ by more than chance."""
        logs, chance = [], []
        for model in models:
            rows, variances = self._directions(model, nuisance)
            strong = max(1, int((variances > 10).sum()))
            scores = (rows @ (model.block.values - nuisance.offset))[:strong]
            logs.append(np.log((scores**2 / (1 + variances[:strong, None])).mean(axis=0) + 1e-12))
            chance.append(polygamma(1, strong / 2))
        every = np.concatenate(logs)
        trust = max(0, 1 - 3 * np.mean(chance) / (every.var() + 1e-12))
        self.gains = [np.exp(np.sqrt(trust) * (log - every.mean()) / 2) for log in logs]

    def _likelihoods(
        self, candidates: Candidates, models: list[BlockModel], nuisance: Nuisance
    ) -> RealArray:
        """Log-likelihoods, each at its best amplitude."""
        distinct, which = np.unique(candidates.entries, return_inverse=True)
        vectors = self.bank.chebyshev_vectors(distinct, TERMS)[which]
        scales, starts = np.unique(candidates.scales, return_index=True)
        sensed, initial = nuisance.sensed @ self.rows, self.columns @ nuisance.initial
        log_determinants, squares = np.zeros((2, len(vectors), MAX_DIRECTIONS))
        counts = np.zeros(MAX_DIRECTIONS)
        for model in models:
            rows, variances = self._directions(model, nuisance)
            rows = rows / np.sqrt(1 + BLEND * variances)[:, None]
            tables = self.response.coefficients(scales, model.block.time, sensed[None], initial)
            tables = tables[:, :, :, 0].mT.reshape(-1, rows.shape[1]) @ rows.T
            scores = rows @ model.centred(nuisance.offset)
            log_determinant, square = _gaussian_terms(
                vectors, starts, tables.reshape(len(scales), TERMS, -1), scores
            )
            log_determinants[:, : len(rows)] += scores.shape[1] * log_determinant
            squares[:, : len(rows)] += square
            counts[: len(rows)] += scores.shape[1]
        used = counts > 0
        log_determinants, squares = log_determinants[:, used].cumsum(1), squares[:, used].cumsum(1)
        return np.asarray(-(log_determinants + counts[used].cumsum() * np.log(squares)) / 2)


def _gaussian_terms(
    vectors: RealArray, starts: Indices, tables: RealArray, scores: RealArray
) -> tuple[RealArray, RealArray]:
    """log det C and the scores' squared length under C = I + signal, for each candidate."""
    size = len(scores)
    scores = np.linalg.qr(scores.T, mode="r").T
    joint = np.zeros((len(vectors), size + scores.shape[1], size + scores.shape[1]))
    for table, start, end in zip(tables, starts, [*starts[1:], len(vectors)], strict=True):
        signal = (vectors[start:end].reshape(-1, TERMS) @ table).reshape(end - start, -1, size)
        joint[start:end, :size, :size] = signal.mT.copy() @ signal
    diagonal = np.einsum("eii->ei", joint)
    diagonal *= 1 + 1e-13
    diagonal[:, :size] += 1
    # Below its own, the Cholesky factor of this larger matrix holds the whitened scores; numpy
    # has no batched triangular solver.
    diagonal[:, size:] = 2 * (scores**2).sum() + 1
    joint[:, size:, :size] = scores.T
    factor = np.linalg.cholesky(joint)
    white = factor[:, size:, :size]
    log_determinant = 2 * np.log(np.einsum("eii->ei", factor)[:, :size])
    return log_determinant, np.einsum("eij,eij->ej", white, white)

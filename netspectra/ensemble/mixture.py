"""The mean covariance of the graphs now thought likely, to which a sensor's nuisance is fitted."""

from functools import partial

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import DEPTH, Bank, Trait
from netspectra.ensemble.candidates import Candidates, at_quantiles
from netspectra.ensemble.detuning import Detuning
from netspectra.ensemble.nuisance import BlockModel, Motions, Nuisance
from netspectra.ensemble.response import TERMS, waves
from netspectra.ensemble.samples import Block

# Graphs that stand for a weighted sample, and the principal components kept of their motions.
REPRESENTATIVES, SOURCES = 12, 16
# Detail below this share of the signal still to come is ignored, or rounding errors would steer the
# search. That follows the decay until it is down to the second share of its peak.
FLOOR, DEEPEST = 1e-5, 1e-5
# A graph that the unit would make explode counts as this many times the typical one at most.
MAX_EXCESS = 30.0
# The step of a difference quotient by the detuning, in its deviations.
NUDGE = 0.01


class Mixture:
    """The motions of a few graphs, evenly spaced in the first moment of a weighted sample."""

    def __init__(
        self,
        detuning: Detuning,
        blocks: list[Block],
        bank: Bank,
        sample: tuple[Candidates, RealArray],
        amounts: RealArray,
    ) -> None:
        candidates, weights = sample
        response, traits = detuning.response, candidates.traits(bank)
        degree = float(np.exp(weights @ traits[:, Trait.LOCAL]))
        self.amounts, self.basis = amounts, detuning.basis(amounts, degree)
        nudged = [detuning.basis(amounts + step, degree) for step in NUDGE * np.eye(len(amounts))]
        order = np.argsort(traits[:, Trait.FIRST_MOMENT], kind="stable")
        picked = order[at_quantiles(weights[order], REPRESENTATIVES)]
        vectors = candidates[picked].vectors(bank)
        # Two more rows hold the last Chebyshev terms, which measure the error of the series.
        tail = np.zeros((len(picked), 2, TERMS))
        tail[:, [0, 1], [-2, -1]] = np.linalg.norm(vectors[:, :, -2:], axis=1)
        vectors = np.concatenate([vectors, tail], axis=1)
        self._blocks, self._hidden_rates = blocks, response.hidden_rates
        # By block: (as it is or nudged, graph, Arnoldi step, time, sensed state, initial state).
        self._motions = []
        for block in blocks:
            table_of = partial(response.coefficients, candidates.scales[picked], block.time)
            tables = np.array([table_of(basis) for basis in (self.basis, *nudged)])
            moved = vectors @ tables.reshape(*tables.shape[:3], -1)
            self._motions.append(moved.reshape(*moved.shape[:3], *tables.shape[3:]))

    def power(self, sensed: RealArray) -> float:
        """The signal's mean variance, if every initial state had variance one."""
        energy = ((sensed @ self._motions[0][0, :, :DEPTH]) ** 2).sum(axis=(1, 3))
        return float(np.median(energy, axis=0).mean())

    def models(self, nuisance: Nuisance, gains: list[RealArray]) -> list[BlockModel]:
        return [
            self._model(*parts, nuisance)
            for parts in zip(self._blocks, gains, self._motions, strict=True)
        ]

    def _model(
        self, block: Block, gains: RealArray, motion: RealArray, nuisance: Nuisance
    ) -> BlockModel:
        motion, slopes = motion[0], (motion[1:] - motion[0]) / NUDGE
        graphs, steps, samples, states, _ = motion.shape
        seen = motion.reshape(-1, states**2) @ np.kron(nuisance.sensed[:, None], nuisance.initial)
        energy = np.einsum("ij,ij->i", seen, seen).reshape(graphs, steps, samples)
        total = energy[:, :DEPTH].sum(axis=1) + 1e-300
        envelope = np.median(total, axis=0)
        # What reaches the last Arnoldi step is about what the entry misses beyond it.
        lost = np.maximum.accumulate(energy[:, DEPTH - 1 :].sum(axis=1) / total, axis=1)
        truncation = np.median(lost, axis=0) * envelope
        to_come = np.maximum.accumulate(envelope[::-1])[::-1]
        # The model of a nonlinear unit's harmonics does not hold so far down a decay.
        least = to_come[0] * (1 if nuisance.nonlinear else DEEPEST**2)
        floor = FLOOR**2 * np.maximum(to_come, least)
        excess = (total / (envelope + truncation + floor)).max(axis=1)
        shares = np.minimum(1, MAX_EXCESS / excess) / graphs
        sources = motion[:, :DEPTH].reshape(graphs, -1) * np.sqrt(shares)[:, None]
        sources = sources.reshape(graphs * DEPTH, -1)
        relative = sources / np.repeat(np.sqrt(truncation + floor), states**2)
        leading = np.linalg.eigh(relative @ relative.T)[1][:, -SOURCES:]
        mean = (leading.T @ sources).reshape(SOURCES, samples, states, states).transpose(2, 1, 0, 3)
        signal = np.tensordot(mean, nuisance.sensed, (0, 0)) @ nuisance.initial
        signal = signal.reshape(samples, -1)
        hidden = waves(self._hidden_rates, block.time)
        fixed = np.diag(truncation) + envelope[0] * (hidden @ hidden.conj().T).real
        slopes = slopes[:, :, :DEPTH] * np.sqrt(shares).reshape(-1, 1, 1, 1, 1)
        slopes = leading.T @ slopes.reshape(len(slopes), *sources.shape)
        slopes = slopes.reshape(-1, SOURCES, samples, states, states).transpose(0, 3, 2, 1, 4)
        motions = Motions(np.ascontiguousarray(mean), self.amounts, np.ascontiguousarray(slopes))
        return BlockModel(block, gains, motions, signal @ signal.T, fixed, floor)

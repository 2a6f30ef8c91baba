"""Adaptive importance sampling over the bank's entries and their scales."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Bank, Indices, Trait
from netspectra.ensemble.response import SCALE_STEP
from netspectra.network import Network

# The bank's sizes count as the stated one within this deviation of the logarithm.
NODES_TOLERANCE = 0.3
# The same for the mean weight, and for the weights' deviation over their mean.
WEIGHT_TOLERANCE, SPREAD_TOLERANCE = 0.1, 0.15
# Degrees of freedom of the proposal, and how much wider than the last sample it is.
PROPOSAL_TAIL, PROPOSAL_WIDENING = 15.0, 1.2
# No trait is proposed more narrowly than this, lest a few entries capture the search.
PROPOSAL_FLOOR = 0.03
TRIMMED = 5


@dataclass(frozen=True, eq=False)
class Candidates:
    """Graphs at scales. Each had the given chance of being drawn."""

    entries: Indices
    scales: Indices
    log_prior: RealArray
    log_chance: RealArray

    def traits(self, bank: Bank) -> RealArray:
        traits = bank.traits[self.entries]
        traits[:, : Trait.NODES] += SCALE_STEP * self.scales[:, None]
        return traits


@dataclass(frozen=True, eq=False)
class Prior:
    """The bank's entries that agree with the request. Every scale is equally likely in log."""

    bank: Bank
    entries: Indices
    log_weights: RealArray
    log_edge_weight: float | None
    scale_range: tuple[int, int]

    @classmethod
    def given(cls, bank: Bank, network: Network, unit: float, scale_range: tuple[int, int]) -> Self:
        log_weights = np.zeros(len(bank.traits))
        if network.directed is not None:
            log_weights[bank.directed != network.directed] = -np.inf
        if network.nodes is not None:
            sizes = bank.traits[:, Trait.NODES]
            apart = sizes - np.clip(np.log(float(network.nodes)), sizes.min(), sizes.max())
            log_weights -= (apart / NODES_TOLERANCE) ** 2 / 2
        log_edge_weight = None
        if edges := network.edge_weights:
            apart = bank.traits[:, Trait.WEIGHT_SPREAD] - min(edges.std / edges.mean, 1.2)
            log_weights += _heavy_tailed(apart / SPREAD_TOLERANCE)
            log_edge_weight = float(np.log(edges.mean) - np.log(unit))
        entries = np.flatnonzero(log_weights > log_weights.max() - 6)
        return cls(bank, entries, log_weights[entries], log_edge_weight, scale_range)

    def around(self, octave: float, count: int, rng: Generator) -> Candidates:
        """Draw graphs of every kind, with the sensor's degree within a few times 2^octave."""
        centres = octave * np.log(2) - self.bank.traits[self.entries, Trait.LOCAL]
        widths, log_chances = np.full(len(centres), 0.6), self.log_weights
        if self.log_edge_weight is not None:
            # Most draws go where the stated weight puts them; a few, in case it is wrong.
            stated = self.log_edge_weight - self.bank.traits[self.entries, Trait.MEAN_WEIGHT]
            trusting = rng.random(len(centres)) < 0.8
            log_chances = log_chances + trusting * _heavy_tailed((stated - centres) / widths)
            centres = np.where(trusting, stated, centres)
            widths[trusting] = 1.5 * WEIGHT_TOLERANCE
        return self._draw(log_chances, centres, widths, count, rng)

    def like(self, last: Candidates, weights: RealArray, count: int, rng: Generator) -> Candidates:
        """Draw from a Student distribution fitted to the traits of a weighted sample."""
        log_chances, centres, widths = np.zeros((3, len(self.entries)))
        sampled, every = last.traits(self.bank), self.bank.traits[self.entries]
        guides = np.r_[Trait.RADIUS : Trait.NODES + 1, Trait.FIRST_MOMENT, Trait.CONNECTIVITY]
        if self.log_edge_weight is None:
            guides = guides[guides != Trait.MEAN_WEIGHT]
        # Directed and undirected graphs that look alike to the sensor differ in their traits.
        for directed in (False, True):
            kind = self.bank.directed[self.entries] == directed
            if not kind.any():
                continue
            own = self.bank.directed[last.entries] == directed
            shares = weights * np.where(own, 1, 0.02 * weights[own].sum() + 1e-12)
            log_density, centres[kind], widths[kind] = _student(
                sampled[:, guides], shares / shares.sum(), every[kind][:, guides], guides
            )
            log_density += self.log_weights[kind]
            share = 0.05 + weights[own].sum()
            log_chances[kind] = np.log(share * softmax(log_density) + 1e-300)
        return self._draw(log_chances, centres, widths, count, rng)

    def _draw(
        self,
        log_chances: RealArray,
        centres: RealArray,
        widths: RealArray,
        count: int,
        rng: Generator,
    ) -> Candidates:
        """Each entry at an evenly spaced comb of scales, thinned where its teeth are unlikely."""
        expected = count * softmax(log_chances)
        # Independent draws keep a rounding error in one chance from changing all the others.
        luck, phase = rng.random((2, len(expected)))
        chosen = np.flatnonzero(luck < expected)
        teeth = np.ceil(expected[chosen]).astype(int)
        owner = np.repeat(chosen, teeth)
        tooth = np.arange(len(owner)) - np.repeat(np.cumsum(teeth) - teeth, teeth)
        quantile = ((tooth + phase[owner]) / np.repeat(teeth, teeth)).clip(1e-3, 1 - 1e-3)
        width = np.maximum(widths[owner], SCALE_STEP) * 0.6  # a logistic law of that deviation
        scales = np.rint((centres[owner] + width * np.log(quantile / (1 - quantile))) / SCALE_STEP)
        chance = np.minimum(expected[owner], 1) * np.repeat(teeth, teeth)
        chance *= quantile * (1 - quantile) * SCALE_STEP / width
        scales = scales.clip(*self.scale_range).astype(np.intp)
        _, first = np.unique(scales * len(expected) + owner, return_index=True)
        owner, scales = owner[first], scales[first]
        log_prior = self.log_weights[owner]
        if self.log_edge_weight is not None:
            mean = self.bank.traits[self.entries[owner], Trait.MEAN_WEIGHT] + scales * SCALE_STEP
            log_prior += _heavy_tailed((mean - self.log_edge_weight) / WEIGHT_TOLERANCE)
        return Candidates(self.entries[owner], scales, log_prior, np.log(chance[first].clip(max=1)))


def tempered(
    candidates: Candidates, fits: RealArray, carriers: float, power: float = 1
) -> RealArray:
    """Weights from as many of the data's directions as leave enough candidates to share them.

    Column j of `fits` is the log-likelihood of the strongest j + 1 directions. Clean data could
    tell any two graphs apart, and would put all the weight on one that is merely least wrong.
    """
    entries = np.unique(candidates.entries, return_inverse=True)[1]

    def shared(log_weights: RealArray) -> bool:
        by_entry = np.bincount(entries, np.exp(log_weights - log_weights.max()))
        return bool(by_entry.sum() ** 2 >= carriers * (by_entry @ by_entry))

    path = candidates.log_prior + power * np.vstack([np.zeros(len(fits)), fits.T])
    last = next((j for j in range(len(path) - 1, 0, -1) if shared(path[j])), 0)
    log_weights = path[last]
    if last < len(path) - 1:
        stride = path[last + 1] - path[last]
        for _ in range(8):
            stride /= 2
            if shared(log_weights + stride):
                log_weights = log_weights + stride
    weights = softmax(log_weights - candidates.log_chance)
    # A lucky draw from the proposal's tail must not outweigh all the rest.
    weights = np.minimum(weights, np.sort(weights)[-min(len(weights), TRIMMED)])
    return np.asarray(weights / weights.sum())


def _heavy_tailed(deviations: RealArray) -> RealArray:
    """Student's log density: the data can overrule a statement that no graph agrees with."""
    return -2.5 * np.log1p(deviations**2 / 4)


def _student(
    sample: RealArray, weights: RealArray, traits: RealArray, columns: Indices
) -> tuple[RealArray, RealArray, RealArray]:
    """Each row's log density over all scales, its best log scale, and the deviation of that."""
    mean = weights @ sample
    covariance = (sample - mean).T * weights @ (sample - mean)
    covariance = PROPOSAL_WIDENING**2 * covariance + PROPOSAL_FLOOR**2 * np.eye(len(mean))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    along = whiten @ (columns < Trait.NODES)
    apart = (traits - mean) @ whiten.T
    centres = -(apart @ along) / (along @ along)
    distances = np.einsum("ij,ij->i", apart, apart) - centres**2 * (along @ along)
    log_density = -(PROPOSAL_TAIL + len(mean) - 1) / 2 * np.log1p(distances / PROPOSAL_TAIL)
    stretch = (PROPOSAL_TAIL + distances) / (PROPOSAL_TAIL + len(mean) - 1)
    return log_density, centres, np.sqrt(stretch / (along @ along))

"""Adaptive importance sampling over the bank's entries and their scales."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import softmax

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Bank, Indices, Trait
from netspectra.ensemble.prior import WEIGHT_TOLERANCE, Prior, heavy_tailed
from netspectra.ensemble.response import SCALE_STEP

# Deviation of the logarithm of the sensor's degree from the first look at it.
FIRST_WIDTH = 0.6
# A search among leaves draws by this power of the mean degree over the sensor's, up to this ratio.
LEAF_FAVOUR, WEAKEST_LEAF = 2.0, 100.0
# Degrees of freedom of the proposal, and how much wider than the last sample it is.
PROPOSAL_TAIL, PROPOSAL_WIDENING = 15.0, 1.2
# No trait is proposed more narrowly than this, lest a few entries capture the search.
PROPOSAL_FLOOR = 0.03
# Each scale costs a table of the unit's motions, so a broad search uses only some.
SCALES_PER_DEVIATION = 4
# No candidate weighs more than the one of this rank.
TRIMMED = 5
# The traits that the proposal follows.
_GUIDES = np.r_[Trait.RADIUS : Trait.NODES + 1, Trait.FIRST_MOMENT, Trait.CONNECTIVITY]


@dataclass(frozen=True, eq=False)
class Candidates:
    """Graphs at scales, sorted by scale. Each had the given chance of being drawn."""

    entries: Indices
    scales: Indices
    log_prior: RealArray
    log_chance: RealArray

    def traits(self, bank: Bank) -> RealArray:
        traits = bank.traits[self.entries]
        traits[:, : Trait.NODES] += SCALE_STEP * self.scales[:, None]
        return traits


class Draw(NamedTuple):
    """About how many candidates to draw, between which scales."""

    size: float
    scales: tuple[int, int]
    rng: Generator


class Search:
    """Draws candidates from a prior."""

    def __init__(self, prior: Prior) -> None:
        self.bank, self.prior = prior.bank, prior
        self._guides = _GUIDES
        if prior.log_edge_weight is None:
            self._guides = _GUIDES[_GUIDES != Trait.MEAN_WEIGHT]
        self._table = np.ascontiguousarray(self.bank.traits[np.ix_(prior.entries, self._guides)].T)
        self._degrees = self.bank.traits[prior.entries, Trait.LOCAL]
        split = int(np.searchsorted(prior.entries, len(self.bank.symmetric)))
        self._kinds = {False: slice(0, split), True: slice(split, len(prior.entries))}

    def around(self, octave: float, draw: Draw, *, leaves: bool) -> Candidates:
        """Draw graphs with the sensor's degree within a few times 2^octave.

        With `leaves`, mostly those in which that is far below the mean degree.
        """
        prior, centres = self.prior, octave * np.log(2) - self._degrees
        widths, log_chances = np.full(len(centres), FIRST_WIDTH), prior.log_weights
        if leaves:
            below = self.bank.traits[prior.entries, Trait.FIRST_MOMENT] - self._degrees
            log_chances = log_chances + LEAF_FAVOUR * below.clip(max=np.log(WEAKEST_LEAF))
        if prior.log_edge_weight is not None:
            # Most draws go where the stated weight puts them; a few, in case it is wrong.
            stated = prior.log_edge_weight - self.bank.traits[prior.entries, Trait.MEAN_WEIGHT]
            trusting = draw.rng.random(len(centres)) < 0.8
            log_chances = log_chances + trusting * heavy_tailed((stated - centres) / widths)
            centres = np.where(trusting, stated, centres)
            widths[trusting] = 1.5 * WEIGHT_TOLERANCE
        return self._draw(softmax(log_chances), centres, widths, draw)

    def like(self, last: Candidates, weights: RealArray, draw: Draw) -> Candidates:
        """Draw from a Student distribution fitted to the traits of a weighted sample."""
        chances, centres, widths = np.zeros((3, len(self._degrees)))
        sampled = last.traits(self.bank)[:, self._guides]
        # Directed and undirected graphs that look alike to the sensor differ in their traits.
        for directed, kind in self._kinds.items():
            if kind.start == kind.stop:
                continue
            own = (last.entries >= len(self.bank.symmetric)) == directed
            shares = weights * np.where(own, 1, 0.02 * weights[own].sum() + 1e-12)
            log_density, centres[kind], widths[kind] = _student(
                sampled, shares / shares.sum(), self._table[:, kind], self._guides < Trait.NODES
            )
            log_density += self.prior.log_weights[kind] / 2
            chances[kind] = (0.05 + weights[own].sum()) * softmax(log_density)
        return self._draw(chances / chances.sum(), centres, widths, draw)

    def _draw(
        self, chances: RealArray, centres: RealArray, widths: RealArray, draw: Draw
    ) -> Candidates:
        """Each entry at an evenly spaced comb of scales, thinned where its teeth are unlikely."""
        expected = draw.size * chances
        # Independent draws keep a rounding error in one chance from changing all the others.
        luck = draw.rng.random(len(expected))
        chosen = np.flatnonzero(luck < expected)
        teeth = np.ceil(expected[chosen]).astype(int)
        owner = np.repeat(chosen, teeth)
        tooth = np.arange(len(owner)) - np.repeat(np.cumsum(teeth) - teeth, teeth)
        phase = luck[owner] / np.minimum(expected[owner], 1)
        quantile = ((tooth + phase) / np.repeat(teeth, teeth)).clip(1e-3, 1 - 1e-3)
        stride = max(1, int(np.median(widths[owner]) / SCALES_PER_DEVIATION / SCALE_STEP))
        step = stride * SCALE_STEP
        width = np.maximum(widths[owner], step) * 0.6  # a logistic law of that deviation
        scales = np.rint((centres[owner] + width * np.log(quantile / (1 - quantile))) / step)
        scales = (stride * scales).clip(*draw.scales).astype(np.intp)
        chance = np.minimum(expected[owner], 1) * np.repeat(teeth, teeth)
        chance *= quantile * (1 - quantile) * step / width
        _, first = np.unique(scales * len(expected) + owner, return_index=True)
        owner, scales = owner[first], scales[first]
        return Candidates(
            self.prior.entries[owner],
            scales,
            self.prior.log_density(owner, scales),
            np.log(chance[first].clip(max=1)),
        )


def tempered(candidates: Candidates, fits: RealArray, carriers: float) -> RealArray:
    """Weights from as many of the data's directions as leave enough entries to share them.

    Column j of `fits` is the log-likelihood of the strongest j + 1 directions. Clean data could
    tell any two graphs apart, and would put all the weight on one that is merely least wrong.
    """
    entries = np.unique(candidates.entries, return_inverse=True)[1]

    def shared(log_weights: RealArray) -> bool:
        by_entry = np.bincount(entries, np.exp(log_weights - log_weights.max()))
        return bool(by_entry.sum() ** 2 >= carriers * (by_entry @ by_entry))

    path = candidates.log_prior + np.vstack([np.zeros(len(fits)), fits.T])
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


def _student(
    sample: RealArray, weights: RealArray, table: RealArray, scaled: NDArray[np.bool_]
) -> tuple[RealArray, RealArray, RealArray]:
    """Each column's log density over all scales, its best log scale, and the deviation of that."""
    mean = weights @ sample
    covariance = (sample - mean).T * weights @ (sample - mean)
    covariance = PROPOSAL_WIDENING**2 * covariance + PROPOSAL_FLOOR**2 * np.eye(len(mean))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    along = whiten @ scaled
    apart = whiten @ table
    apart -= (whiten @ mean)[:, None]
    centres = -(along @ apart) / (along @ along)
    distances = np.einsum("ij,ij->j", apart, apart) - centres**2 * (along @ along)
    freedom = PROPOSAL_TAIL + len(mean) - 1
    log_density = -freedom / 2 * np.log(PROPOSAL_TAIL + distances)
    return log_density, centres, np.sqrt((PROPOSAL_TAIL + distances) / (freedom * along @ along))

"""Adaptive importance sampling over the bank's entries and their scales."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import logit, softmax

from netspectra.arrays import RealArray
from netspectra.ensemble import spurs
from netspectra.ensemble.bank import Trait
from netspectra.ensemble.candidates import Candidates, capped
from netspectra.ensemble.prior import WEIGHT_TOLERANCE, Prior, heavy_tailed
from netspectra.ensemble.response import SCALE_STEP

# Deviation of the logarithm of the sensor's degree from the first look at it.
FIRST_WIDTH = 0.6
# A search among leaves draws by this power of the mean degree over the sensor's, up to this ratio.
LEAF_FAVOUR, WEAKEST_LEAF = 2.0, 100.0
# Degrees of freedom of the proposal, and how much wider than the last sample it is.
PROPOSAL_TAIL, PROPOSAL_WIDENING = 15.0, 1.6
# No trait is proposed more narrowly than this, lest a few entries capture the search.
PROPOSAL_FLOOR = 0.03
# Each scale costs a table of the unit's motions, so a broad search uses only some.
SCALES_PER_DEVIATION = 4
# Among leaves, the share of the first draw that goes to each length of spur.
FIRST_SHARES = (0.2, 0.45, 0.35)
# The node that a spur hangs on is first sought this far above the first look, in log degree,
# with this deviation. Its links are sought this far below the graph's mean weight, and so on.
HOST_ABOVE, HOST_WIDTH, LINK_BELOW, LINK_WIDTH = 1.0, 1.2, 0.7, 1.4
# A proposal for the links is rounded to this, or each round would magnify the last one's errors.
LINK_STEP = 0.03
# Later, each length is drawn by the root of its weight plus this: the right one may show last.
OPEN_MIND = 0.3
# The scale of a logistic law over its deviation, rounded up.
LOGISTIC = 0.6
# The fewest candidates that a proposal is fitted to.
LEAST_SAMPLE = 12
# The traits that the proposal follows.
_GUIDES = np.r_[Trait.RADIUS : Trait.NODES + 1, Trait.FIRST_MOMENT, Trait.CONNECTIVITY]


class Draw(NamedTuple):
    """About how many candidates to draw, between which scales."""

    size: float
    scales: tuple[int, int]
    rng: Generator

    def part(self, share: float) -> "Draw":
        return self._replace(size=share * self.size)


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

        With `leaves`, mostly those in which that is far below the mean degree, or on a spur.
        """
        degree = octave * np.log(2)
        if not leaves:
            return self._near(degree, FIRST_WIDTH, draw)
        parts = [self._near(degree, FIRST_WIDTH, draw.part(FIRST_SHARES[0]), LEAF_FAVOUR)]
        for length, share in enumerate(FIRST_SHARES[1:], 1):
            hosts = self._near(degree + HOST_ABOVE, HOST_WIDTH, draw.part(share))
            usual = hosts.host_traits(self.bank)[:, [Trait.MEAN_WEIGHT]] - LINK_BELOW
            parts.append(self._hang(hosts, usual, np.full(length, LINK_WIDTH), draw.rng))
        return Candidates.joined(parts)

    def like(self, last: Candidates, weights: RealArray, draw: Draw) -> Candidates:
        """Draw candidates like those of a weighted sample."""
        lengths = spurs.lengths(last.spurs)
        shares = (np.bincount(lengths, weights) ** 0.5 + OPEN_MIND) * (np.bincount(lengths) > 0)
        parts = []
        for length in np.flatnonzero(shares):
            members = np.flatnonzero(lengths == length)
            sample, own = last[members], capped(weights[members] + 1e-300, LEAST_SAMPLE)
            hosts = self._resembling(sample, own, draw.part(shares[length] / shares.sum()))
            links = sample.spurs[:, :length]
            mean = own @ links
            widths = PROPOSAL_WIDENING * np.sqrt(own @ (links - mean) ** 2) + PROPOSAL_FLOOR
            parts.append(self._hang(hosts, mean, widths, draw.rng))
        return Candidates.joined(parts)

    def _hang(
        self, hosts: Candidates, centres: RealArray, widths: RealArray, rng: Generator
    ) -> Candidates:
        """Give each a spur with logistic log weights; the prior takes the ratio of densities."""
        luck = [hosts.luck(self.bank, rng) for _ in widths]
        quantiles = np.reshape(luck, (len(widths), len(hosts))).T.clip(1e-3, 1 - 1e-3)
        centres, widths = (LINK_STEP * np.rint(part / LINK_STEP) for part in (centres, widths))
        links = hosts.spurs.copy()
        links[:, : len(widths)] = centres + LOGISTIC * widths * logit(quantiles)
        traits, directed = hosts.host_traits(self.bank), self.bank.is_directed(hosts.entries)
        ratio = spurs.log_density(links, traits, directed)
        ratio -= np.log(quantiles * (1 - quantiles) / (LOGISTIC * widths)).sum(axis=1)
        hung = replace(hosts, spurs=links, log_prior=hosts.log_prior + ratio)
        return hung[np.flatnonzero(np.isfinite(ratio))]

    def _near(self, log_degree: float, width: float, draw: Draw, favour: float = 0) -> Candidates:
        """Entries whose node has about that degree; `favour` is for those far below the mean."""
        prior, centres = self.prior, log_degree - self._degrees
        widths, log_chances = np.full(len(centres), width), prior.log_weights
        if favour:
            below = self.bank.traits[prior.entries, Trait.FIRST_MOMENT] - self._degrees
            log_chances = log_chances + favour * below.clip(max=np.log(WEAKEST_LEAF))
        if prior.log_edge_weight is not None:
            # Most draws go where the stated weight puts them; a few, in case it is wrong.
            stated = prior.log_edge_weight - self.bank.traits[prior.entries, Trait.MEAN_WEIGHT]
            trusting = draw.rng.random(len(centres)) < 0.8
            log_chances = log_chances + trusting * heavy_tailed((stated - centres) / widths)
            centres = np.where(trusting, stated, centres)
            widths[trusting] = 1.5 * WEIGHT_TOLERANCE
        return self._draw(softmax(log_chances), centres, widths, draw)

    def _resembling(self, last: Candidates, weights: RealArray, draw: Draw) -> Candidates:
        """Draw from a Student distribution fitted to the traits of a weighted sample."""
        chances, centres, widths = np.zeros((3, len(self._degrees)))
        sampled = last.host_traits(self.bank)[:, self._guides]
        # Directed and undirected graphs that look alike to the sensor differ in their traits.
        for directed, kind in self._kinds.items():
            if kind.start == kind.stop:
                continue
            own = self.bank.is_directed(last.entries) == directed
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
        width = np.maximum(widths[owner], step) * LOGISTIC
        scales = np.rint((centres[owner] + width * logit(quantile)) / step)
        scales = (stride * scales).clip(*draw.scales).astype(np.intp)
        chance = np.minimum(expected[owner], 1) * np.repeat(teeth, teeth)
        chance *= quantile * (1 - quantile) * step / width
        _, first = np.unique(scales * len(expected) + owner, return_index=True)
        owner, scales = owner[first], scales[first]
        return Candidates(
            self.prior.entries[owner],
            scales,
            np.full((len(owner), spurs.LONGEST), np.nan),
            self.prior.log_density(owner, scales),
            np.log(chance[first].clip(max=1)),
        )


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

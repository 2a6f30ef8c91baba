"""A sample of graphs at scales, and its weights given their likelihoods."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from netspectra.arrays import RealArray
from netspectra.ensemble import spurs
from netspectra.ensemble.bank import Bank, Indices, Trait, chebyshev_vectors
from netspectra.ensemble.response import SCALE_STEP, TERMS

# No candidate weighs more than the one of this rank.
TRIMMED = 5


@dataclass(frozen=True, eq=False)
class Candidates:
    """Bank entries at scales, sorted by scale. Each had the given chance of being drawn."""

    entries: Indices
    scales: Indices
    spurs: RealArray  # between the sensor and the entry's node; mostly none
    log_prior: RealArray
    log_chance: RealArray

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        whole = cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))
        return whole[np.argsort(whole.scales, kind="stable")]

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, which: Indices) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def host_traits(self, bank: Bank) -> RealArray:
        """Of the entries at their scales, without the spurs."""
        traits = bank.traits[self.entries]
        traits[:, : Trait.NODES] += SCALE_STEP * self.scales[:, None]
        return traits

    def traits(self, bank: Bank) -> RealArray:
        traits, directed = self.host_traits(bank), bank.is_directed(self.entries)
        for links in np.exp(self.spurs.T):
            on = np.isfinite(links)
            traits[on] = spurs.traits_with(traits[on], links[on], directed[on])
        return traits

    def vectors(self, bank: Bank) -> RealArray:
        """As from `chebyshev_vectors`. Without a spur, an entry has the same at every scale."""
        keys = np.where(spurs.lengths(self.spurs), -1 - np.arange(len(self)), self.entries)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        own = self[first]
        matrices, directed = bank.hessenberg(own.entries), bank.is_directed(own.entries)
        for links in np.exp(own.spurs.T - SCALE_STEP * own.scales):
            on = np.isfinite(links)
            matrices[on] = spurs.hung(matrices[on], links[on], directed[on])
        return chebyshev_vectors(matrices, TERMS)[which]

    def luck(self, bank: Bank, rng: Generator) -> RealArray:
        """A uniform number for each, which does not depend on what else the sample holds.

        Rounding error can add or drop a candidate, and that must not change all the others.
        """
        by_entry, (by_scale, by_length) = rng.random(len(bank.traits)), 0.25 + rng.random(2) / 2
        steps = by_scale * self.scales + by_length * spurs.lengths(self.spurs)
        return np.asarray((by_entry[self.entries] + steps) % 1)

    def thinned(self, chances: RealArray, bank: Bank, rng: Generator) -> Self:
        """Keep each with its chance, if that is below one."""
        chances = np.minimum(1, chances)
        kept = np.flatnonzero(self.luck(bank, rng) < chances)
        return replace(self[kept], log_chance=self.log_chance[kept] + np.log(chances[kept]))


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
    # A lucky draw from the proposal's tail must not outweigh all the rest.
    return capped(softmax(log_weights - candidates.log_chance), TRIMMED)


def at_quantiles(weights: RealArray, count: int) -> Indices:
    """Places at this many evenly spaced quantiles of normalised weights."""
    return np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count)


def capped(weights: RealArray, rank: int) -> RealArray:
    """Normalised weights, none of them greater than the one of this rank."""
    weights = np.minimum(weights, np.sort(weights)[-min(len(weights), rank)])
    return np.asarray(weights / weights.sum())

"""From weighed candidates to values and intervals, for one sensor and for several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.arrays import RealArray
from netspectra.ensemble.bank import Trait
from netspectra.ensemble.prior import Prior
from netspectra.ensemble.search import Candidates, tempered

# Entries that must share the final weight.
CARRIERS = 10
# The smaller share: it can stop before the detail that tells a hub from an even graph.
COARSE_SHARE = 1 / 3
# The value is the mean of what is left when this share of the weight is cut from each end.
TRIM = 0.35
# Deviations in each half of a 95% interval. So few carriers understate the spread.
HALF_WIDTH = 2.2
# By trait, the deviation of the logarithm that no prior this coarse gets below.
LEAST_DEVIATION = np.array([0.03, 0.03, 0.05, 0.04])
# The part of a sensor's variance that others share, as they all see the same few kinds of node.
LEAST_SHARED = 0.15
# Before the sensors are compared, this part is taken to be shared, with the weight of two sensors.
USUAL_SHARED, USUAL_WEIGHT = 0.6, 2.0


@dataclass(frozen=True, eq=False)
class Belief:
    """Logarithms of M1, the root of M2, the connectivity and the radius, with their deviations."""

    centre: RealArray
    below: RealArray
    above: RealArray

    @property
    def variance(self) -> RealArray:
        return (self.below**2 + self.above**2) / 2

    def intervals(self) -> RealArray:
        """Rows of value, low and high."""
        below, above = HALF_WIDTH * np.hypot([self.below, self.above], LEAST_DEVIATION)
        return np.exp(np.transpose([self.centre, self.centre - below, self.centre + above]))


def belief(candidates: Candidates, fits: RealArray, prior: Prior) -> Belief:
    """A blend of two ways to temper: the coarse detail in full, and all the detail softened."""
    traits = candidates.traits(prior.bank)
    # The stated weight is held to its letter last, if enough entries are left for that.
    fits = np.column_stack([fits, fits[:, -1] + prior.sharpening(traits[:, Trait.MEAN_WEIGHT])])
    weights = COARSE_SHARE * tempered(candidates, fits, CARRIERS)
    weights += (1 - COARSE_SHARE) * tempered(candidates, fits[:, -1:], CARRIERS)
    traits = traits[:, : Trait.RADIUS + 1]
    centre = np.array([_middle(trait, weights) for trait in traits.T])
    below, above = (
        np.sqrt(2 * weights @ side(traits - centre, 0) ** 2) for side in (np.minimum, np.maximum)
    )
    return Belief(centre, below, above)


def pooled(beliefs: Sequence[Belief]) -> Belief:
    """Only the part of the error in which the sensors differ averages out."""
    if len(beliefs) == 1:
        return beliefs[0]
    centres = np.array([each.centre for each in beliefs])
    variances = np.array([each.variance for each in beliefs]) + LEAST_DEVIATION**2
    weights = variances**-0.5 / (variances**-0.5).sum(axis=0)
    centre, typical = (weights * centres).sum(axis=0), (weights * variances).sum(axis=0)
    count = 1 / (weights**2).sum(axis=0)
    squares = count * (weights * (centres - centre) ** 2).sum(axis=0)
    own = (squares + USUAL_WEIGHT * (1 - USUAL_SHARED) * typical) / (count - 1 + USUAL_WEIGHT)
    narrowing = np.sqrt(np.maximum(1 - own / typical, LEAST_SHARED) + own / typical / count)
    below = np.sqrt((weights * [each.below**2 for each in beliefs]).sum(axis=0))
    above = np.sqrt((weights * [each.above**2 for each in beliefs]).sum(axis=0))
    return Belief(centre, narrowing * below, narrowing * above)


def _middle(values: RealArray, weights: RealArray) -> float:
    """A weighted median that does not jump from one carrier to the next."""
    order = values.argsort()
    shares = np.diff(np.append(0, weights[order].cumsum()).clip(TRIM, 1 - TRIM))
    return float(shares @ values[order] / shares.sum())

"""From weighed candidates to values and intervals, for one sensor and for several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspectra.arrays import RealArray
from netspectra.degrees import Z_95
from netspectra.ensemble.bank import Trait
from netspectra.ensemble.candidates import Candidates, tempered
from netspectra.ensemble.prior import Prior, log_connections, log_unevenness

MOMENTS = [Trait.FIRST_MOMENT, Trait.ROOT_SECOND_MOMENT]
# Entries that must share the final weight.
CARRIERS = 7
# The smaller share: it can stop before the detail that tells a hub from an even graph.
COARSE_SHARE = 0.2
# The value is the mean of what is left when this share of the weight is cut from each end.
TRIM = 0.35
# The nuisance is fitted and then taken as known. A single run's deviations grow by this share.
NUISANCE_ERROR = 0.4
# By trait, the deviation of the logarithm that no prior this coarse gets below.
LEAST_DEVIATION = np.array([0.05, 0.05, 0.05, 0.04])
# Factors on each trait's deviation downwards and upwards. Real networks have weak links and hubs
# out of every sensor's sight more often than the prior's graphs.
UNSEEN = np.array([[1, 1, 1.7, 1], [1, 1, 1, 2.3]])
# A node has one link, in effect, if the norm of its weights is this share of their sum.
ONE_LINK = 0.85
# The prior tends to take such a node's neighbour for a hub. This is the further deviation upwards.
LEAF_DOUBT = 0.4
# A sensor hears only what lies upstream, which in a sparse and uneven directed graph can be unlike
# the rest. Sparse is below about this many connections, and uneven above this log(M2 / M1²).
SPARSE, UNEVEN = 14.0, 0.35
# The further deviation there: its slope by the square of that logarithm, and its greatest value.
UNHEARD_SLOPE, MOST_UNHEARD = 4.0, 0.8
# The part of a sensor's variance that the others share, as the same prior misleads them all.
SHARED = 0.3
# Variance of degrees over their squared mean, as assumed with the weight of one more sensor.
USUAL_UNEVENNESS = 0.5
# Deviation of an error that the degrees measured at all sensors share.
DEGREE_BIAS = 0.05
# The correlation between the errors of the two estimates of M1, and the part of their
# disagreement that counts as further variance.
CORRELATION, DISAGREEMENT = 0.5, 0.4


@dataclass(frozen=True, eq=False)
class Belief:
    """Logarithms of M1, the root of M2, the connectivity and the radius, with their deviations."""

    centre: RealArray
    deviations: RealArray  # downwards and upwards
    degree: float  # of the sensor's own node
    unheard: float  # a further deviation, for the parts of the graph that are out of hearing
    leaf: float = 0.0  # the chance that this node has one link
    rival: float = 1.0  # the network could be this many times stronger, behind a weak link

    def intervals(self) -> RealArray:
        """Rows of value, low and high."""
        below, above = Z_95 * np.hypot(UNSEEN * self.deviations, self.unheard)
        scaling = np.arange(len(above)) != Trait.CONNECTIVITY  # the weak link bounds that one
        above = np.maximum(above, scaling * np.log(self.rival))
        return np.exp(np.transpose([self.centre, self.centre - below, self.centre + above]))


def belief(candidates: Candidates, fits: RealArray, prior: Prior, runs: int) -> Belief:
    """A blend of two ways to temper: the coarse detail in full, and all the detail softened."""
    log_prior = candidates.log_prior + prior.withheld(candidates.entries)
    candidates, traits = replace(candidates, log_prior=log_prior), candidates.traits(prior.bank)
    # The stated weight is held to its letter last, if enough entries are left for that.
    fits = np.column_stack([fits, fits[:, -1] + prior.sharpening(traits[:, Trait.MEAN_WEIGHT])])
    weights = COARSE_SHARE * tempered(candidates, fits, CARRIERS)
    weights += (1 - COARSE_SHARE) * tempered(candidates, fits[:, -1:], CARRIERS)
    degree = float(weights @ np.exp(traits[:, Trait.LOCAL]))
    leaf = float(weights @ (traits[:, Trait.LINK_NORM] - traits[:, Trait.LOCAL] > np.log(ONE_LINK)))
    unheard = _unheard(traits, weights * prior.bank.is_directed(candidates.entries))
    traits = traits[:, : Trait.RADIUS + 1]
    centre = np.array([_middle(trait, weights) for trait in traits.T])
    apart = traits - centre
    sides = np.array([2 * weights @ side(apart, 0) ** 2 for side in (np.minimum, np.maximum)])
    # A moment is seldom in a long lower tail, unless much of the graph is out of hearing.
    if not unheard:
        sides[0, MOMENTS] = np.minimum(sides[0], sides.mean(axis=0))[MOMENTS]
    deviations = np.sqrt(sides + LEAST_DEVIATION**2) * (1 + NUISANCE_ERROR / runs)
    deviations[1] = np.hypot(deviations[1], LEAF_DOUBT * leaf)
    return Belief(centre, deviations, degree, unheard, leaf)


def pooled(beliefs: Sequence[Belief]) -> Belief:
    """Only the part of the error in which the sensors differ averages out."""
    if len(beliefs) == 1:
        return beliefs[0]
    centres = np.array([each.centre for each in beliefs])
    squares = np.array([each.deviations for each in beliefs]) ** 2
    weights = 1 / squares.mean(axis=1)
    weights /= weights.sum(axis=0)
    centre, sides = (weights * centres).sum(axis=0), (weights[:, None] * squares).sum(axis=0)
    count, typical = 1 / (weights**2).sum(axis=0), sides.mean(axis=0)
    scatter = (weights * (centres - centre) ** 2).sum(axis=0) * count / (count - 1 + 1e-9)
    variance = SHARED * typical + np.maximum((1 - SHARED) * typical, scatter) / count
    degrees = np.array([each.degree for each in beliefs])
    first = Trait.FIRST_MOMENT
    shift, variance[first] = _with_degrees(centre[first], variance[first], degrees)
    centre[MOMENTS] += shift
    narrowing = np.where(UNSEEN > 1, 1, variance / typical)  # what none sees does not average out
    unheard = np.linalg.norm([each.unheard for each in beliefs]) / len(beliefs)
    rival = min(each.rival for each in beliefs) ** (1 / len(beliefs))  # all would need weak links
    deviations = np.sqrt(narrowing * sides)
    return Belief(centre, deviations, float(degrees.mean()), float(unheard), rival=rival)


def _unheard(traits: RealArray, weights: RealArray) -> float:
    """`weights` are zero for the undirected candidates."""
    sparse = 1 / (1 + (np.exp(log_connections(traits)) / SPARSE) ** 4)
    excess = weights @ (sparse * log_unevenness(traits) ** 2) - UNEVEN**2
    return float(np.clip(UNHEARD_SLOPE * excess, 0, MOST_UNHEARD))


def _with_degrees(centre: float, variance: float, degrees: RealArray) -> tuple[float, float]:
    """The shift of log M1, and its new variance, given the degrees of the sensors' own nodes.

    Their mean is a second estimate of M1, and one that needs no prior.
    """
    unevenness = (((degrees / degrees.mean() - 1) ** 2).sum() + USUAL_UNEVENNESS) / len(degrees)
    own = unevenness / len(degrees) + DEGREE_BIAS**2
    gain, apart = variance / (variance + own), float(np.log(degrees.mean()) - centre)
    joint = 2 * CORRELATION * np.sqrt(variance * own) + DISAGREEMENT * apart**2
    return gain * apart, (1 - gain) ** 2 * variance + gain**2 * own + gain * (1 - gain) * joint


def _middle(values: RealArray, weights: RealArray) -> float:
    """A weighted median that does not jump from one carrier to the next."""
    order = values.argsort()
    shares = np.diff(np.append(0, weights[order].cumsum()).clip(TRIM, 1 - TRIM))
    return float(shares @ values[order] / shares.sum())

"""Whether a sensor's runs could have come from the prior at all."""

import numpy as np
from scipy.special import digamma, polygamma

from netspectra.ensemble.likelihood import directions
from netspectra.ensemble.nuisance import WHITE
from netspectra.ensemble.sensor import Weighing

# The graphs miss the signal if they leave this share of it, and this many times its noise.
MISSED_SHARE, MISSED_OVER_NOISE = 0.2, 3.0
# Independence is judged in at most this many directions, with this much signal over noise.
JUDGED_DIRECTIONS, JUDGED_VARIANCE = 6, 30.0
# Deviations by which the runs may be more alike than chance. A mean graph is not the true one.
MOST_ALIKE = 12.0
# An odd graph also makes runs alike, but leaves more than this many times the noise's variance
# in half of the directions.
EMPTY = 5.0


def misses_signal(weighing: Weighing, noise: float) -> bool:
    """`noise` is the sensor's own deviation, on the scale of the weighed runs."""
    left = np.exp(weighing.nuisance.levels[WHITE] / 2)
    signal = weighing.models[0].centred(weighing.nuisance.offset).std()
    return bool(left > max(MISSED_SHARE * signal, MISSED_OVER_NOISE * noise))


def runs_alike(weighing: Weighing) -> bool:
    """Whether the runs are far more alike than independent draws would be.

    Runs repeated from one initial state, or with only one node displaced, span fewer directions
    than they should. This is Mauchly's test of sphericity on their whitened scores.
    """
    model, nuisance = weighing.models[0], weighing.nuisance
    rows, variances = directions(model, nuisance)
    judged = min(JUDGED_DIRECTIONS, int((variances > JUDGED_VARIANCE).sum()))
    scores = (rows @ model.centred(nuisance.offset))[:judged]
    fewer, more = sorted(scores.shape)
    if fewer < 2:
        return False
    energies = np.linalg.svd(scores / np.sqrt(variances[:judged, None]), compute_uv=False) ** 2
    evenness = np.log(energies / energies.sum() + 1e-30).sum()
    halves, whole = (more - np.arange(fewer)) / 2, fewer * more / 2
    mean = digamma(halves).sum() - fewer * digamma(whole)
    variance = polygamma(1, halves).sum() - fewer**2 * polygamma(1, whole)
    hollow = np.linalg.svd(scores, compute_uv=False)[fewer // 2] ** 2 < EMPTY * more
    return bool(hollow and mean - evenness > MOST_ALIKE * np.sqrt(variance))

"""Whether a recording surely lacks an eigenvalue that another shows.

A mode can hide in the noise, or in the modes fitted around it. What is left of exp(mu t) once
other exponentials are projected out is a Blaschke product, so the chi-square that the mode would
have had in the other recording follows from the rates alone. Random starts may also excite it
less there: the ratio of its energies in two recordings has an F distribution.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtr

from netspectra.comparison.signature import Sighting, Signature

# The fit's search for further modes is not exhaustive, and noise is not quite white.
MARGIN = 3.0
# Inputs and ambient noise repeat a mode's energy about as well as this many random amplitudes.
STEADY_FREEDOM = 6
# Starts are never so well randomised that more draws than this should count.
MOST_FREEDOM = 20


def chance_of_hiding(sighting: Sighting, shown: Signature, lacking: Sequence[Signature]) -> float:
    """The chance that a mode, which is as strong as `shown` has it, goes unseen in `lacking`."""
    left = _log_left(sighting.rate, shown, skip_itself=True)
    ratios = [
        np.log(MARGIN * other.threshold / sighting.strength * shown.clarity / other.clarity)
        + 2 * (left - _log_left(sighting.rate, other, skip_itself=False))
        for other in lacking
    ]
    freedom = sum(_freedom(sighting, other) for other in lacking)
    ratio = np.exp(min(float(np.median(ratios)), 50))
    return float(fdtr(min(freedom, MOST_FREEDOM), _freedom(sighting, shown), ratio))


def _freedom(sighting: Sighting, signature: Signature) -> int:
    amplitudes = signature.experiments * (2 if sighting.rate.imag else 1)
    return min(amplitudes, MOST_FREEDOM) or STEADY_FREEDOM


def _log_left(rate: complex, signature: Signature, *, skip_itself: bool) -> float:
    """The logarithm of the share of a mode's amplitude that the fitted modes cannot imitate."""
    if abs(rate.imag) * signature.step > np.pi:  # it would fold to another frequency
        return -1e3
    rates = np.array([0, *signature.rates], complex)  # an offset is a mode at zero
    rates = np.append(rates, rates[rates.imag != 0].conj())
    if skip_itself:
        rates = np.delete(rates, abs(rates - rate).argmin())
    # The end of the record acts like a little more damping.
    every = np.append(rates, rate)
    damped = np.minimum(every.real, 0) - 1 / signature.duration + 1j * every.imag
    *others, own = np.exp(damped * signature.step)
    factors = abs(own - np.array(others)) / abs(1 - own * np.conj(others))
    return float(np.sum(np.log(factors + 1e-300)))

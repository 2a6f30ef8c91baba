"""What is ordinary for a network: each eigenvalue's mean and scatter over some recordings.

This is a random-effects model. A recording's value has its own standard error, and on top of
that a scatter common to all, such as the temperature causes (Paule and Mandel, 1982).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from netspectra.comparison.signature import Sighting, Signature

# Ordinary scatter may move an eigenvalue by a line width, or else by this share.
ORDINARY_DRIFT = 0.1


@dataclass(frozen=True)
class Measurement:
    value: complex
    error: float
    freedom: float


@dataclass(frozen=True)
class Norm:
    """A quantity over the baseline."""

    mean: complex
    error: float  # of the mean
    drift: float  # the scatter that no recording's own error explains
    typical_error: float
    freedom: float
    learnt: bool  # from several recordings

    @classmethod
    def of(cls, measurements: Sequence[Measurement]) -> "Norm":
        first = measurements[0]
        if len(measurements) == 1:
            return cls(first.value, first.error, 0.0, first.error, first.freedom, learnt=False)
        values = np.array([each.value for each in measurements])
        errors = np.array([each.error for each in measurements])

        def excess(drift: float) -> float:
            weights = 1 / (errors**2 + drift**2)
            squares = abs(values - np.average(values, weights=weights)) ** 2
            return float(weights @ squares) - (len(values) - 1)

        most = 2 * float(abs(values - values[0]).max())
        drift = brentq(excess, 0, most, xtol=1e-9 * most) if excess(0) > 0 else 0.0
        weights = 1 / (errors**2 + drift**2)
        mean, error = np.average(values, weights=weights), weights.sum() ** -0.5
        typical = float(np.median(errors))
        return cls(complex(mean), float(error), drift, typical, len(values) - 1, learnt=True)

    def difference(self, new: Measurement | None = None) -> "Difference":
        """From the mean to a new recording's value, or to that of an ordinary one."""
        new = new or Measurement(self.mean, self.typical_error, self.freedom)
        error = float(np.sqrt(self.error**2 + self.drift**2 + new.error**2))
        # A few recordings cannot rule out a drift, so their number limits the freedom.
        freedom = self.freedom
        if not self.learnt:  # Welch and Satterthwaite
            shares = (self.error / error) ** 2, (new.error / error) ** 2
            freedom = 1 / (shares[0] ** 2 / self.freedom + shares[1] ** 2 / new.freedom)
        return Difference(abs(new.value - self.mean), error, freedom)


@dataclass(frozen=True)
class Difference:
    size: float
    error: float
    freedom: float

    @property
    def p_value(self) -> float:
        return float(2 * stdtr(self.freedom, -self.size / self.error))

    def tolerance(self, false_alarm_rate: float) -> float:
        return float(-stdtrit(self.freedom, false_alarm_rate / 2) * self.error)

    def detectable(self, false_alarm_rate: float) -> float:
        """The size that passes the tolerance 9 times in 10."""
        return self.tolerance(false_alarm_rate) + self.tolerance(0.2)


@dataclass(frozen=True)
class Track:
    """One true eigenvalue, with the recordings of the baseline that show it."""

    norm: Norm
    sighting: Sighting  # a typical one
    signature: Signature  # where that is from


def measured(sighting: Sighting, signature: Signature) -> Measurement:
    error = sighting.error if signature.complete else sighting.cautious_error
    return Measurement(sighting.value, error, sighting.freedom)


def nearest(value: complex, signature: Signature) -> Sighting | None:
    return min(signature.sightings, key=lambda each: abs(each.value - value), default=None)


def within_drift(sighting: Sighting, other: Sighting | None) -> bool:
    reach = max(sighting.width, ORDINARY_DRIFT * abs(sighting.value))
    return other is not None and abs(other.value - sighting.value) < reach


def tracks(baseline: Sequence[Signature]) -> list[Track]:
    """The eigenvalues that most of the recordings resolve, by real part."""
    found, taken = [], set[tuple[int, complex]]()
    seeds = [(seed, home) for home in baseline for seed in home.sightings if seed.single]
    for seed, home in sorted(seeds, key=lambda pair: pair[0].cautious_error):
        members = {
            (k, match.value): (match, other)
            for k, other in enumerate(baseline)
            if (match := nearest(seed.value, other))
            and match.single
            and (k, match.value) not in taken
            and within_drift(seed, match)
            and nearest(match.value, home) is seed
        }
        if 2 * len(members) > len(baseline):
            taken |= members.keys()
            norm = Norm.of([measured(*member) for member in members.values()])
            by_strength = sorted(members.values(), key=lambda member: member[0].strength)
            found.append(Track(norm, *by_strength[len(members) // 2]))
    return sorted(found, key=lambda track: track.norm.mean.real)

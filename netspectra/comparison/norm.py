"""What is ordinary for one quantity: its mean and scatter over some recordings.

This is a random-effects model. A recording's value has its own standard error, and on top of
that a scatter common to all, such as the temperature causes (Paule and Mandel, 1982).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit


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

    @property
    def bound(self) -> float:
        """The true size is below this, at 95%."""
        return self.size + self.tolerance(0.1)

    def detectable(self, false_alarm_rate: float) -> float:
        """The size that passes the tolerance 9 times in 10."""
        return self.tolerance(false_alarm_rate) + self.tolerance(0.2)

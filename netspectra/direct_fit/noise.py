"""How far real noise is from the white, steady and independent noise that least squares assumes.

Drift, filtered sensors, rounding and the model's own error all concentrate the residual at some
frequencies or times, or repeat it across channels. Tests and error bars use the noise level that
holds along the signal in question, not the average.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from netspectra.arrays import RealArray
from netspectra.direct_fit.projection import Fit

# A local noise level averages this many values over all series, and this many of each at least.
LOCAL_VALUES = 30
LOCAL_ROWS = 8
# A departure from the ideal counts once it exceeds this many of its own standard deviations.
NOT_CHANCE = 4.0
# Enough for a drift and a sensor's filter, too few to imitate a network.
AR_ORDER = 3


@dataclass(frozen=True, eq=False)
class Colour:
    """One block's noise, relative to its mean; None where it is as least squares assumes."""

    by_frequency: RealArray | None
    by_time: RealArray | None
    correlation: RealArray | None


class NoiseModel:
    """The colour of a fit's residual."""

    def __init__(self, fit: Fit) -> None:
        self._weights = [1 / fit.noise[block.groups, None] for block in fit.blocks]
        self._colours = [
            _colour(residual * weights, basis)
            for residual, weights, basis in zip(
                fit.residuals, self._weights, fit.bases, strict=True
            )
        ]
        self.white = all(part is None for c in self._colours for part in vars(c).values())

    def inflation(self, signals: Sequence[RealArray]) -> float:
        """The noise variance along signals (one array per block), over the mean variance."""
        if self.white:
            return 1.0
        total = weighted = 0.0
        for signal, weights, colour in zip(signals, self._weights, self._colours, strict=True):
            scaled = signal * weights
            energy, factor = float(np.vdot(scaled, scaled)), 1.0
            if not energy:
                continue
            if colour.by_frequency is not None:
                factor *= np.sum(dct(scaled, norm="ortho") ** 2 @ colour.by_frequency) / energy
            if colour.by_time is not None:
                factor *= np.sum(scaled**2 @ colour.by_time) / energy
            if colour.correlation is not None:
                factor *= max(1.0, np.vdot(colour.correlation @ scaled, scaled) / energy)
            total, weighted = total + energy, weighted + energy * factor
        return max(1.0, weighted / total) if total else 1.0

    def gain(self, fit: Fit, other: Fit) -> float:
        """The gain of one fit over another, against the noise where the two differ."""
        gain = fit.gain_over(other)
        if self.white:
            return gain
        difference = [a - b for a, b in zip(fit.residuals, other.residuals, strict=True)]
        # The log-likelihood grows slower than the gain in squares, which is what noise scales.
        rows = max(fit.freedom.sum(), 1)
        squares = np.expm1(min(abs(gain) / rows, 200)) / self.inflation(difference)
        return float(np.sign(gain) * rows * np.log1p(squares))


def predictability(fit: Fit) -> float:
    """The likelihood gained by taking the residual as smooth noise (autoregressive, by BIC).

    Enough spare eigenvalues can follow any such noise, and leave a residual that looks white.
    This gives a fit without them the credit that it would have under the right noise model.
    """
    if not fit.blocks[0].in_time:
        return 0.0
    pairs = zip(fit.blocks, fit.residuals, strict=True)
    scaled = [residual / fit.noise[block.groups, None] for block, residual in pairs]
    covariance = np.array(
        [
            sum(np.vdot(r[:, lag:], r[:, : max(r.shape[1] - lag, 0)]) for r in scaled)
            for lag in range(AR_ORDER + 1)
        ]
    )
    if not covariance[1] > 0:
        return 0.0
    count, best, variance, predictor = max(fit.freedom.sum(), 2), 0.0, 1.0, np.ones(1)
    for order in range(1, AR_ORDER + 1):  # Levinson's recursion
        reflection = -(predictor @ covariance[order:0:-1]) / (variance * covariance[0])
        predictor = np.append(predictor, 0)
        predictor = predictor + reflection * predictor[::-1]
        variance *= max(1 - reflection**2, 1e-12)
        best = max(best, -count * np.log(variance) - order * np.log(count))
    return best


def _colour(residual: RealArray, basis: RealArray) -> Colour:
    return Colour(
        _local_level(dct(residual, norm="ortho"), dct(basis, norm="ortho")),
        _local_level(residual, basis),
        _correlation(residual, residual.shape[1] - len(basis)),
    )


def _local_level(residual: RealArray, basis: RealArray) -> RealArray | None:
    """The noise variance around each row, allowing for the share that the fit has absorbed."""
    left = np.maximum(1 - np.sum(basis**2, axis=0), 1e-9)
    mass = np.append(0, np.cumsum(left))
    energy = np.append(0, np.cumsum(np.mean(residual**2, axis=0)))
    width = max(LOCAL_ROWS, LOCAL_VALUES / len(residual))
    if mass[-1] < 2 * width or not energy[-1]:
        return None
    levels, uneven = np.ones(len(left)), False
    # Narrow windows find lines and bursts; wide ones find a gentle colour that those cannot prove.
    while width < mass[-1] / 1.5:
        starts = np.clip(mass[1:] - (left + width) / 2, 0, mass[-1] - width)
        inside = np.interp(starts + width, mass, energy) - np.interp(starts, mass, energy)
        local = inside / width / (energy[-1] / mass[-1])
        # The cube root of a chi-square is close to normal (Wilson and Hilferty).
        raised = np.cbrt(local) - 1 > NOT_CHANCE * np.sqrt(2 / (9 * width * len(residual)))
        levels, uneven = np.maximum(levels, np.where(raised, local, 1)), uneven or raised.any()
        width *= 3
    return levels if uneven else None


def _correlation(residual: RealArray, freedom: int) -> RealArray | None:
    if len(residual) < 2 or freedom < 2 * NOT_CHANCE**2:
        return None
    unit = residual / np.maximum(np.linalg.norm(residual, axis=1, keepdims=True), 1e-150)
    correlation = unit @ unit.T
    correlation[abs(correlation) < NOT_CHANCE / np.sqrt(freedom)] = 0
    return correlation if np.count_nonzero(correlation) > len(residual) else None

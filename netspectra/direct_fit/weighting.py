"""Trust a nonlinear unit's free decay more as it dies down.

What the linearisation leaves out is about the square of the signal, so it fades faster than the
signal does. Each sample is weighted as if that were noise, on top of the sensor's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from netspectra.arrays import ComplexArray, RealArray
from netspectra.direct_fit.blocks import Chunk, Response, exponentials
from netspectra.direct_fit.projection import NOISE_FLOOR
from netspectra.direct_fit.sampling import evenly

# Harmonics start at about this share of a signal. It only sets where they sink into the noise.
HARMONIC_SHARE = 0.1
# Weights that differ by less than this factor change too little to pay for a second fit.
LEAST_CONTRAST = 3.0
# The few modes that outlast half a record are predicted from this many samples; noise is not.
PREDICTORS = 8
# With more modes than this, their sums would take the place of the network's modes.
MOST_OWN_MODES = 3


@dataclass(frozen=True, eq=False)
class Weighting:
    times: RealArray  # in steps
    weights: RealArray  # one where only the sensor's noise is left
    tones: ComplexArray  # harmonics whose rates are known, and which the fit may take out

    def at(self, times: RealArray) -> RealArray:
        return np.asarray(np.exp(np.interp(times, self.times, np.log(self.weights))))


@dataclass(frozen=True, eq=False)
class Weighted:
    """The block of a response whose rows count unequally."""

    response: Response
    weighting: Weighting
    in_time, as_measured = True, False

    @cached_property
    def weights(self) -> RealArray:
        return self.weighting.at(self.response.times)

    @property
    def groups(self) -> NDArray[np.intp]:
        return self.response.groups

    @property
    def copies(self) -> int:
        return self.response.copies

    @cached_property
    def values(self) -> RealArray:
        return self.response.values * self.weights

    @cached_property
    def background(self) -> RealArray:
        rates = self.weighting.tones
        tones = exponentials(rates, self.response.times)
        rows = np.vstack([self.response.background, tones.real, tones.imag[rates.imag != 0]])
        return rows * self.weights

    def signals(self, rates: ComplexArray) -> Iterator[Chunk]:
        for rows, signals, slopes in self.response.signals(rates):
            yield rows, signals * self.weights[rows], slopes * self.weights[rows]


def against_harmonics(
    blocks: Sequence[Response], merged: int, own: ComplexArray
) -> Weighting | None:
    """None if the signal falls too little to matter. A row stands for `merged` steps."""
    block = max(blocks, key=lambda block: block.values.size)
    even = evenly(block.times / merged, block.values)
    if even.shape[1] < 4 * PREDICTORS:
        return None
    # Differences are free of offsets, and what is left of their energy falls with the signal.
    power = np.mean(np.diff(even) ** 2, axis=0)
    envelope = np.sqrt(np.cumsum(power[::-1])[::-1] / power.sum())
    size = abs(even - even[:, -1:]).max(axis=1).mean()
    noise = max(_noise(even[:, even.shape[1] // 2 :]) / size, NOISE_FLOOR)
    weights = noise / np.hypot(noise, HARMONIC_SHARE * envelope**2)
    # A signal that is still going at the end has as much ahead of it as the envelope misses.
    lasting = np.sqrt(power[-len(power) // 8 :].mean() / power[: len(power) // 8].mean())
    weights = np.minimum(weights, noise / np.hypot(noise, HARMONIC_SHARE * lasting**2))
    if weights[-1] < LEAST_CONTRAST * weights[0]:
        return None
    times = block.times[0] + merged * np.arange(len(weights))
    return Weighting(times, weights / weights[-1], _own_tones(own, times[-1]))


def _own_tones(own: ComplexArray, span: float) -> ComplexArray:
    """The sums of two of the unit's own rates, which every network of it has."""
    known = [0j, *own]
    for first, second in combinations_with_replacement(own, 2):
        tone = complex((first + second).real, abs((first + second).imag))
        if min(abs(tone - rate) for rate in known) * span > 1 and len(own) <= MOST_OWN_MODES:
            known.append(tone)
    return np.array(known[1 + len(own) :], complex)


def _noise(even: RealArray) -> float:
    windows = sliding_window_view(even - even[:, -1:], PREDICTORS, axis=1).reshape(-1, PREDICTORS)
    spare = max(len(windows) - PREDICTORS, 1)
    return float(np.linalg.svd(windows, compute_uv=False)[-1] / np.sqrt(spare))

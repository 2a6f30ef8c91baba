"""Time axes in sample steps, and even, coarser copies of series."""

import numpy as np
from scipy.fft import dct

from netspectra.arrays import RealArray
from netspectra.recording import Recording

# Energy below this share of a signal's is left to the fit on the full record.
NEGLIGIBLE_ENERGY = 1e-5
# An even copy of a record that is mostly gaps stops at this multiple of its samples.
SPARSEST = 8


def typical_step(recording: Recording) -> float:
    """The median time step, sharpened by the longest record where steps repeat."""
    steps = np.concatenate([np.diff(run.time) for run in recording.experiments])
    median = float(np.quantile(steps, 0.5, method="lower"))
    longest = max(recording.experiments, key=lambda run: len(run.time)).time
    whole = np.round(np.diff(longest) / median)
    if abs(np.diff(longest) / median - whole).max() < 0.01 and whole.any():
        return float((longest[-1] - longest[0]) / whole.sum())
    return median


def in_steps(time: RealArray, step: float, *, discrete: bool) -> RealArray:
    """Steps since the first sample. Whole numbers, if only the floats' rounding says otherwise."""
    if discrete:
        return np.append(0, np.cumsum(np.maximum(np.round(np.diff(time) / step), 1)))
    steps = (time - time[0]) / step
    rounding = 4 * np.spacing(abs(time).max()) / step + 1e-12 * steps[-1]
    whole = np.round(steps)
    return np.asarray(whole if abs(steps - whole).max() <= rounding else steps)


def evenly(times: RealArray, values: RealArray) -> RealArray:
    """Interpolate series, indexed (series, sample), to whole steps."""
    length = int(min(times[-1] - times[0], SPARSEST * len(times))) + 1
    if length == len(times) and (np.diff(times) == 1).all():
        return values
    grid = times[0] + np.arange(length)
    return np.array([np.interp(grid, times, row) for row in values]).reshape(-1, length)


def binned(values: RealArray, size: int) -> RealArray:
    """Means of `size` samples. A mode stays the same mode, and white noise stays white."""
    count = values.shape[1] // size
    return np.asarray(values[:, : count * size].reshape(len(values), count, size).mean(axis=2))


def oversampling(even: RealArray) -> int:
    """How many samples can be merged while the fastest motion keeps four to a period."""
    power = np.sum(dct(even, norm="ortho")[:, 1:] ** 2, axis=0)
    return max(1, len(power) // (2 * _extent(power)))


def active_length(even: RealArray) -> int:
    """Samples until the signal has sunk into the noise, with as many again to show its end."""
    settled = np.median(even[:, -max(1, even.shape[1] // 4) :], axis=1, keepdims=True)
    return min(even.shape[1], 2 * _extent(np.sum((even - settled) ** 2, axis=0)))


def _extent(power: RealArray) -> int:
    """The length of the head that holds all the power above the flat level of the tail."""
    tail = power[-max(1, len(power) // 4) :]
    if power.mean() < 1.5 * tail.mean():
        return max(1, len(power))
    beyond = np.cumsum((power - tail.mean())[::-1])[::-1]
    scatter = 8 * tail.std() * np.sqrt(len(power))
    return 1 + int(np.argmax(beyond < max(scatter, NEGLIGIBLE_ENERGY * power.sum())))


def roughness(values: RealArray) -> float:
    """A key to sort series by that ignores their scale and offset."""
    spread = np.ptp(values)
    return float(np.sum((np.diff(values) / spread) ** 2)) if spread else 0.0

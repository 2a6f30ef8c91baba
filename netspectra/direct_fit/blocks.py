"""Series that share a time axis, and the signal that each mode leaves on that axis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import ztbtrs

from netspectra.arrays import ComplexArray, RealArray

# Long records are worked through in pieces of this many rows, which bounds memory.
CHUNK_ROWS = 4096
# exp(-300) is nothing beside any sample, and smaller numbers would be slow subnormals.
UNDERFLOW = -300.0

# Rows, then each mode's signal and its derivative by the rate, indexed (copy, mode, row).
Chunk = tuple[slice, ComplexArray, ComplexArray]


class Block(Protocol):
    """Data that is linear in the amplitudes of the modes."""

    @property
    def values(self) -> RealArray:
        """Indexed (series, row)."""

    @property
    def groups(self) -> NDArray[np.intp]:
        """For each series, the number of its noise level."""

    @property
    def background(self) -> RealArray:
        """Signals that need no mode, such as an offset; indexed (signal, row)."""

    @property
    def copies(self) -> int:
        """How many signals, each with its own amplitude, one mode gives."""

    @property
    def in_time(self) -> bool:
        """Whether rows follow each other in time, so that their noise may be smooth."""

    @property
    def as_measured(self) -> bool:
        """Whether every sample counts alike, so that a small residual is small everywhere."""

    def signals(self, rates: ComplexArray) -> Iterator[Chunk]: ...


@dataclass(frozen=True, eq=False)
class Forcing:
    """Inputs held between `times`; `observed` marks the times at which the block has a row."""

    times: RealArray
    inputs: RealArray  # (input, time)
    observed: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Response:
    """Samples of free decays, and of the response to known inputs if there are any."""

    times: RealArray  # in steps from the experiment's start
    values: RealArray
    groups: NDArray[np.intp]
    series: tuple[tuple[int, str], ...]  # experiment and channel
    scales: RealArray  # the size of a value of one, in the channel's units
    forcing: Forcing | None = None
    drift: int = 0  # a constant input makes this many integrators give t^drift
    in_time = as_measured = True

    @property
    def copies(self) -> int:
        return 1 + (len(self.forcing.inputs) if self.forcing else 0)

    @cached_property
    def background(self) -> RealArray:
        rows = [np.ones(len(self.times))]
        if self.drift:
            rows.append((self.times / self.times[-1]) ** self.drift)
        if self.forcing:  # a sensor may feel the input at once, as an accelerometer does
            rows.extend(self.forcing.inputs[:, self.forcing.observed])
        return np.array(rows)

    def signals(self, rates: ComplexArray) -> Iterator[Chunk]:
        if self.forcing is None:
            for start in range(0, len(self.times), CHUNK_ROWS):
                times = self.times[start : start + CHUNK_ROWS]
                free = exponentials(rates, times)[None]
                yield slice(start, start + len(times)), free, free * times
            return
        row = 0
        for times, forced, slopes in _forced_responses(rates, self.forcing):
            free = exponentials(rates, times)[None]
            rows = slice(row, row := row + len(times))
            yield rows, np.concatenate([free, forced]), np.concatenate([free * times, slopes])


def exponentials(rates: ComplexArray, times: RealArray) -> ComplexArray:
    exponents = rates[:, None] * times
    np.clip(exponents.real, UNDERFLOW, -UNDERFLOW / 3, out=exponents.real)
    return np.exp(exponents, out=exponents)


def _forced_responses(
    rates: ComplexArray, forcing: Forcing
) -> Iterator[tuple[RealArray, ComplexArray, ComplexArray]]:
    """Run x' = rate x + u from rest for every mode and input, with its derivative by the rate."""
    shape = (len(forcing.inputs), len(rates))
    state, slope = np.zeros(shape, complex), np.zeros(shape, complex)
    for start in range(0, len(forcing.times), CHUNK_ROWS):
        # One time more than the piece holds, to carry the state into the next piece.
        times = forcing.times[start : start + CHUNK_ROWS + 1]
        held = forcing.inputs[:, None, start : start + len(times) - 1]
        steps, which = np.unique(np.diff(times), return_inverse=True)
        decay = exponentials(rates, steps)[:, which]
        gain = _hold_gain(rates, steps)[:, which]
        gain_slope = (_hold_gain(rates + 1e-5, steps) - _hold_gain(rates - 1e-5, steps)) / 2e-5
        states = _recurrence(decay, gain * held, state)
        push = steps[which] * decay * states[..., :-1] + gain_slope[:, which] * held
        slopes = _recurrence(decay, push, slope)
        state, slope = states[..., -1], slopes[..., -1]
        seen = np.flatnonzero(forcing.observed[start : start + CHUNK_ROWS])
        if seen.size:
            yield times[seen], states[..., seen], slopes[..., seen]


def _hold_gain(rates: ComplexArray, steps: RealArray) -> ComplexArray:
    """The effect of an input held for `steps`, relative to one held for a single step."""
    safe = np.where(abs(rates) < 1e-30, 1e-30, rates)[:, None]
    exponents = safe * steps
    np.minimum(exponents.real, -UNDERFLOW / 3, out=exponents.real)
    return np.asarray(np.expm1(exponents) / np.expm1(safe))


def _recurrence(decay: ComplexArray, push: ComplexArray, first: ComplexArray) -> ComplexArray:
    """x[k+1] = decay[k] x[k] + push[k], as one bidiagonal system for all modes."""
    drive = np.concatenate([first[..., None], push], axis=-1)
    band = np.zeros((*drive.shape[1:], 2), complex)
    band[:, :-1, 1] = -decay
    solution, _ = ztbtrs(band.reshape(-1, 2).T, drive.reshape(len(drive), -1).T, "L", diag="U")
    return np.asarray(solution.T.reshape(drive.shape))

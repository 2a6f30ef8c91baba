"""Time series from a network's sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from netspectra.arrays import RealArray, finite_array, real_array
from netspectra.errors import FieldPath, InvalidInput

# Squares and sums of values up to this size still fit in a float.
MAX_MAGNITUDE = 1e100


@dataclass(frozen=True, eq=False, init=False)
class Experiment:
    """One run of the network, on a strictly increasing time axis. NaN is a missing sample.

    Give `time`, or `dt` for evenly spaced samples from time zero. `inputs` are known forcings,
    each held until the next sample.
    """

    time: RealArray
    channels: Mapping[str, RealArray]
    inputs: Mapping[str, RealArray]

    def __init__(
        self,
        channels: Mapping[str, ArrayLike],
        *,
        time: ArrayLike | None = None,
        dt: float | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if not channels:
            raise InvalidInput.at(("channels",), "is empty. Give at least one sensor's samples.")
        sensed = {name: _series(values, ("channels", name)) for name, values in channels.items()}
        forced = {
            name: _series(values, ("inputs", name)) for name, values in (inputs or {}).items()
        }
        axis = _time_axis(time, dt, len(next(iter(sensed.values()))))
        for group, members in (("channels", sensed), ("inputs", forced)):
            for name, values in members.items():
                if len(values) != len(axis):
                    reference = "the first channel" if time is None else "time"
                    raise InvalidInput.at(
                        (group, name),
                        f"has {len(values)} samples, but {reference} has {len(axis)}. "
                        "Mark a missing sample with null.",
                    )
        vars(self).update(time=axis, channels=sensed, inputs=forced)


@dataclass(frozen=True, eq=False, init=False)
class Recording:
    """Experiments on one network. A channel's name stands for the same sensor in each."""

    experiments: tuple[Experiment, ...]

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        if not experiments:
            raise InvalidInput.at(("experiments",), "is empty. Give at least one experiment.")
        vars(self).update(experiments=tuple(experiments))

    @classmethod
    def from_array(
        cls, signals: ArrayLike, *, dt: float | None = None, time: ArrayLike | None = None
    ) -> Self:
        """Read signals indexed (sample), (channel, sample) or (experiment, channel, sample)."""
        array = real_array(signals, ("signals",))
        if not 1 <= array.ndim <= 3:
            raise InvalidInput.at(
                ("signals",), f"has {array.ndim} axes. Index it (experiment, channel, sample)."
            )
        array = array[(None,) * (3 - array.ndim)]
        if array.shape[1] > array.shape[2] > 0:
            raise InvalidInput.at(
                ("signals",),
                f"has {array.shape[1]} channels of {array.shape[2]} samples. Samples go along "
                "the last axis: transpose the array, or build a Recording if this is meant.",
            )
        runs = [{f"s{k}": values for k, values in enumerate(run)} for run in array]
        return cls([Experiment(channels, dt=dt, time=time) for channels in runs])

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for run in self.experiments for name in run.channels))

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for run in self.experiments for name in run.inputs))

    def window(self, start: float | None = None, end: float | None = None) -> Self:
        """Keep the samples with start <= time <= end, and the experiments that have any."""
        kept = []
        for run in self.experiments:
            first = 0 if start is None else np.searchsorted(run.time, start)
            last = len(run.time) if end is None else np.searchsorted(run.time, end, side="right")
            if first < last:
                channels = {name: values[first:last] for name, values in run.channels.items()}
                inputs = {name: values[first:last] for name, values in run.inputs.items()}
                kept.append(Experiment(channels, time=run.time[first:last], inputs=inputs))
        if not kept:
            earliest = min(run.time[0] for run in self.experiments)
            latest = max(run.time[-1] for run in self.experiments)
            raise InvalidInput.at(
                ("window",),
                f"holds no sample. Choose a start and a later end between {earliest:.12g} and "
                f"{latest:.12g}, the span of the data's time axis.",
            )
        return type(self)(kept)


def _series(values: ArrayLike, field: FieldPath) -> RealArray:
    array = real_array(values, field)
    if array.ndim != 1 or not array.size:
        raise InvalidInput.at(field, "must be a flat list with at least one sample.")
    if (abs(array) > MAX_MAGNITUDE).any():
        raise InvalidInput.at(
            field,
            f"holds infinity or a value beyond {MAX_MAGNITUDE:g}. Mark a missing sample with null.",
        )
    return array


def _time_axis(time: ArrayLike | None, dt: float | None, samples: int) -> RealArray:
    if time is None:
        if dt is None:
            raise InvalidInput.at(
                ("dt",), "is missing. Give the time between samples, or the time of each sample."
            )
        if not 1 / MAX_MAGNITUDE < dt < MAX_MAGNITUDE:
            raise InvalidInput.at(
                ("dt",),
                f"is {dt:g}, but must be a positive time step, between {1 / MAX_MAGNITUDE:g} and "
                f"{MAX_MAGNITUDE:g}.",
            )
        return real_array(np.arange(samples) * dt, ("dt",))
    axis = _series(finite_array(time, ("time",)), ("time",))
    if (stalls := np.flatnonzero(np.diff(axis) < 1 / MAX_MAGNITUDE)).size:
        k = int(stalls[0]) + 1
        raise InvalidInput.at(
            ("time", k),
            f"is {axis[k]:.12g}, after {axis[k - 1]:.12g}. Times must increase: sort the samples "
            "and drop repeats.",
        )
    return axis

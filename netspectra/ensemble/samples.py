"""One sensor's runs, cut down to a few dozen samples each and grouped by their sample times."""

import heapq
from dataclasses import dataclass

import numpy as np

from netspectra.arrays import RealArray
from netspectra.recording import Recording

# Samples kept of a run: several times the number of functions that a bank entry holds.
MAX_SAMPLES = 64
MIN_SAMPLES = 6
# Times that agree to this share of a step are the same; Unix time stamps round at 2e-7 s.
SAME_TIME = 1e-5
# A cubic through fewer samples than this averages away little noise.
MIN_SMOOTHED = 8
# A run this much weaker than the median one would only add its noise to the others.
WEAK_RUN = 1 / 20
# A run is cut to this share of its samples if it can then join others.
LEAST_KEPT = 0.6
# Channels whose first steps correlate more than this are one sensor.
COPY = 0.98

Run = tuple[RealArray, RealArray]  # times in steps from the experiment's start, and values


@dataclass(frozen=True, eq=False)
class Block:
    """Runs sampled alike. `values` is indexed (sample, run).

    `variance` is each sample's share of the sensor's noise variance: below one where it is a
    local average.
    """

    time: RealArray
    values: RealArray
    variance: RealArray


@dataclass(frozen=True, eq=False)
class Sensor:
    """A channel's usable runs, shifted and divided by `span` to be of order one."""

    name: str
    runs: list[Run]
    span: float
    smooth: bool  # whether neighbouring samples may be averaged

    def blocks(self, horizon: float, most: int) -> list[Block]:
        """The `most` largest groups of runs, thinned to samples no later than `horizon`."""
        groups: list[tuple[RealArray, list[RealArray]]] = []
        for time, values in sorted(self.runs, key=lambda run: len(run[0])):
            end = max(MIN_SAMPLES, int(np.searchsorted(time, horizon + SAME_TIME)))
            for shared, members in groups:
                size = len(shared)
                if size >= LEAST_KEPT * end and _same(shared, time[:size]):
                    members.append(values[:size])
                    break
            else:
                groups.append((time[:end], [values[:end]]))
        # The last key only makes the choice independent of the order of experiments.
        groups.sort(key=lambda group: (-len(group[1]), -len(group[0]), -np.ptp(group[1])))
        return [_thinned(time, np.transpose(runs), self.smooth) for time, runs in groups[:most]]


def typical_step(recording: Recording) -> float:
    steps = np.concatenate([np.diff(run.time) for run in recording.experiments])
    return float(np.median(steps)) if steps.size else 1.0


def sensors_of(recording: Recording, step: float, most: int, *, discrete: bool) -> list[Sensor]:
    """Up to `most` usable channels, chosen by neither their names nor their nodes' degrees."""
    sensors = (_sensor(recording, name, step, discrete) for name in recording.channel_names)
    kept: list[Sensor] = []
    for sensor in heapq.nlargest(most, filter(None, sensors), key=_merit):
        if not any(_copies(sensor, other) for other in kept):
            kept.append(sensor)
    return kept


def _sensor(recording: Recording, name: str, step: float, discrete: bool) -> Sensor | None:
    runs = []
    for experiment in recording.experiments:
        if name not in experiment.channels:
            continue
        values = experiment.channels[name]
        time = (experiment.time - experiment.time[0]) / step
        present = np.isfinite(values)
        if present.sum() >= MIN_SAMPLES and np.ptp(values[present]) > 0:
            runs.append((np.rint(time[present]) if discrete else time[present], values[present]))
    if not runs:
        return None
    spans = np.array([np.ptp(values) for _, values in runs])
    level, span = np.median([values[-1] for _, values in runs]), float(np.median(spans))
    runs = [
        (time, (values - level) / span)
        for (time, values), own in zip(runs, spans, strict=True)
        if own >= WEAK_RUN * span
    ]
    return Sensor(name, runs, span, smooth=not discrete)


def _copies(sensor: Sensor, other: Sensor) -> bool:
    """Whether two channels read the same thing. Different nodes differ most as they start."""
    first, second = (
        np.ravel([np.diff(values[:MIN_SAMPLES]) for _, values in each.runs])
        for each in (sensor, other)
    )
    if len(first) != len(second) or len(sensor.runs) < 3:  # so few runs can agree by chance
        return False
    return bool(abs(first @ second) > COPY * np.linalg.norm(first) * np.linalg.norm(second))


def _merit(sensor: Sensor) -> tuple[int, float]:
    """More runs first; then by far digits of the first samples, which is as good as by lot."""
    return len(sensor.runs), 1e3 * sum(abs(values[0]) for _, values in sensor.runs) % 1


def _same(time: RealArray, other: RealArray) -> bool:
    return len(time) == len(other) and bool(abs(time - other).max() < SAME_TIME)


def _thinned(time: RealArray, values: RealArray, smooth: bool) -> Block:
    """Keep every early sample and ever fewer late ones, where only slow motions are left."""
    edges = _cell_edges(len(time))
    centres = (edges[:-1] + edges[1:] - 1) // 2
    kept, variance = values[centres], np.ones(len(centres))
    for cell in np.flatnonzero(smooth & (np.diff(edges) >= MIN_SMOOTHED)):
        inside = slice(edges[cell], edges[cell + 1])
        if average := _local_cubic(time[inside] - time[centres[cell]], values[inside]):
            kept[cell], variance[cell] = average
    return Block(time[centres], kept, variance)


def _cell_edges(samples: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    edges = list(range(min(samples, MAX_SAMPLES // 4) + 1))
    while edges[-1] < samples:
        growth = (samples / edges[-1]) ** (1 / (MAX_SAMPLES + 1 - len(edges)))
        edges.append(max(edges[-1] + 1, round(edges[-1] * growth)))
    return np.array(edges, dtype=np.intp)


def _local_cubic(time: RealArray, values: RealArray) -> tuple[RealArray, float] | None:
    """A cubic's value at time zero and its variance, if it leaves nothing but white noise."""
    powers = np.vander(time / np.ptp(time), 4, increasing=True)
    inverse = np.linalg.inv(powers.T @ powers)
    coefficients = inverse @ (powers.T @ values)
    left = values - powers @ coefficients
    # Durbin and Watson's ratio is 2 for white noise, with this standard deviation.
    if (np.diff(left, axis=0) ** 2).sum() <= (2 - 4 / np.sqrt(left.size)) * (left**2).sum():
        return None
    return coefficients[0], float(inverse[0, 0])

"""Leave out samples that only stand still: before a release, repeated by a logger, or stuck."""

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray
from netspectra.direct_fit.screening import with_missing
from netspectra.recording import Experiment, Recording

# Fewer still samples than this can be the turning point of a slow motion.
LEAST_STILL = 12
# The more there are beyond this, the smoother their noise may be.
SURELY_STILL = 30
# A sample has left the level of the start by this many of its standard deviations.
DEPARTURE = 5.0
# While it is still, a channel scatters by less than this share of its range.
QUIET = 0.07
# A fit needs at least this many samples after the release.
LEAST_LEFT = 30
# Rounding also repeats readings, but then most changes are within this many of the smallest.
COARSE = 4
# A stuck reading is held for this many samples, after a step of this share of the range.
LEAST_STUCK, LEAST_ARRIVAL = 3, 2e-3
# The chance that rounding alone passes for a stuck reading in a series.
FALSELY_STUCK = 1e-3
# A sensor saturates at two ends. Readings that halt at more levels are only coarse.
MOST_LEVELS = 2


def from_release(recording: Recording) -> tuple[Recording, int]:
    """Without each experiment's still beginning; also the number of samples dropped."""
    return _only(
        recording,
        [
            np.arange(len(run.time)) >= min(map(_still_samples, run.channels.values()))
            for run in recording.experiments
        ],
    )


def without_repeats(recording: Recording) -> tuple[Recording, int]:
    """Each reading once, where a logger ran faster than its sensors; also the number dropped."""
    return _only(recording, [_fresh_rows(run) for run in recording.experiments])


def without_stuck(recording: Recording, *, driven: bool) -> tuple[Recording, int]:
    """Mark as missing what is saturated, frozen or padded; also the number of such samples."""
    missing = {}
    for number, run in enumerate(recording.experiments):
        for name, values in run.channels.items():
            rows = np.flatnonzero(np.isfinite(values))
            stuck = rows[_stuck(values[rows], may_rest=driven)]
            if stuck.size and len(rows) - stuck.size >= LEAST_STILL:
                missing[number, name] = stuck
    return with_missing(recording, missing)


def _stuck(values: RealArray, *, may_rest: bool) -> NDArray[np.bool_]:
    """Equal readings that begin in full motion. With `may_rest`, those at the start are true."""
    steps = abs(np.diff(values))
    starts = np.flatnonzero(np.append(True, steps > 0))
    lengths = np.diff(starts, append=len(values))
    held = lengths >= LEAST_STUCK
    if len(starts) < 2 or not held.any():
        return np.zeros(len(values), bool)
    padded = np.pad(steps, 2)
    arrival = np.maximum(padded[starts], padded[starts + 1])
    arrival[0] = 0 if may_rest else steps[lengths[0] - 1 : lengths[0] + 1].max()
    resolution = _resolution(values, steps)[starts]
    held &= arrival > np.maximum(COARSE * resolution, LEAST_ARRIVAL * float(np.ptp(values)))
    chance = len(values) * (resolution / np.maximum(arrival, resolution)) ** (lengths - 1)
    held &= chance < FALSELY_STUCK
    levels = np.unique(values[starts[held]])
    if len(levels) > MOST_LEVELS:
        return np.zeros(len(values), bool)
    limits = np.intersect1d(levels, [values.min(), values.max()])  # a brief touch is clipped too
    return np.repeat(held, lengths) | np.isin(values, limits)


def _resolution(values: RealArray, steps: RealArray) -> RealArray:
    """The least step at each reading's size: one written with few digits is coarser when large."""
    decades = np.floor(np.log10(np.maximum(abs(values), 1e-6 * abs(values).max())))
    lower, resolution = np.minimum(decades[:-1], decades[1:]), np.zeros(len(values))
    for decade in np.unique(decades):
        seen = steps[(steps > 0) & (lower >= decade)]
        if len(seen) >= LEAST_STILL or not resolution.any():
            resolution[decades >= decade] = seen.min()
    return resolution


def _only(recording: Recording, rows: list[NDArray[np.bool_]]) -> tuple[Recording, int]:
    dropped = sum(int(np.count_nonzero(~kept)) for kept in rows)
    if not dropped:
        return recording, 0
    runs = [
        Experiment(
            {name: values[kept] for name, values in run.channels.items()},
            time=run.time[kept],
            inputs={name: values[kept] for name, values in run.inputs.items()},
        )
        for run, kept in zip(recording.experiments, rows, strict=True)
    ]
    return Recording(runs), dropped


def _fresh_rows(run: Experiment) -> NDArray[np.bool_]:
    fresh = np.arange(len(run.time)) == 0
    for values in run.channels.values():
        changes = abs(np.diff(values[np.isfinite(values)]))
        moved = changes > 0
        held = moved.sum() >= LEAST_LEFT and np.mean(moved[1:] & moved[:-1]) < 0.5 * moved.mean()
        if not held or np.median(changes[moved]) <= COARSE * changes[moved].min():
            return np.ones(len(fresh), bool)
        fresh[1:] |= np.diff(values) != 0
    return np.asarray(fresh)


def _still_samples(channel: RealArray) -> int:
    rows = np.flatnonzero(np.isfinite(channel))
    if len(rows) < LEAST_STILL + LEAST_LEFT:
        return 0
    values = channel[rows] - channel[rows[0]]
    count = np.arange(1, len(values) + 1)
    level = np.cumsum(values) / count
    scatter = np.sqrt(np.maximum(np.cumsum(values**2) / count - level**2, 0))
    span = np.ptp(values)
    # The motion has begun once a sample is out by more than any quiet scatter allows.
    moving = int(np.argmax(abs(values[1:] - level[:-1]) > DEPARTURE * QUIET * span)) + 1
    half = moving // 2
    if half < LEAST_STILL // 2:
        return 0
    away = abs(values[: moving + 1] - level[half - 1]) > DEPARTURE * scatter[half - 1]
    start = len(away) - int(np.argmin(away[::-1]))
    still = values[: start - 1]
    # Noise is as rough from sample to sample as it is large; a slow turn is not.
    slack = np.clip(start / SURELY_STILL, 0.6, 4)
    noisy = start > LEAST_STILL and np.std(still) <= slack * np.std(np.diff(still, 2))
    if not noisy or np.std(still) > QUIET * span or len(rows) - start < LEAST_LEFT:
        return 0
    return int(rows[start])

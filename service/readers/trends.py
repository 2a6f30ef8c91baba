"""Tell clocks and counters from sensors by how their values move."""

import numpy as np

from netspectra.arrays import RealArray

# Judging a long column by its start is as sure, and much faster.
_JUDGED = 20_000


def _known(values: RealArray) -> RealArray:
    start = values[:_JUDGED]
    return start[np.isfinite(start)]


def forward_steps(values: RealArray) -> RealArray:
    """The steps between values, signed so that most are positive."""
    steps = np.diff(_known(values))
    return -steps if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) else steps


def usual_step(values: RealArray) -> float:
    """The median step between distinct values, or 0 if there are none."""
    steps = forward_steps(values)
    if np.count_nonzero(steps < 0) > len(steps) / 4:
        steps = np.diff(np.sort(_known(values)))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def advances(values: RealArray) -> bool:
    """Whether values go one way, but for a few restarts."""
    steps = forward_steps(values)
    return bool(np.count_nonzero(steps > 0) > 5 * np.count_nonzero(steps < 0))


def ticks(values: RealArray) -> bool:
    """Whether values advance at a steady rate, which a sensor that settles does not."""
    steps = forward_steps(values)
    if len(steps) < 2 or not advances(values):
        return False
    if np.count_nonzero(steps > 0) <= len(steps) / 2:
        # A coarse clock holds each value for as many rows as the last.
        holds = np.diff(np.flatnonzero(steps))
        if len(holds) < 4 or np.mean(abs(holds - np.median(holds)) <= 1) < 0.9:
            return False
        steps = steps[steps != 0]
    # Restarts and pauses say nothing about the rate.
    steps = steps[(steps >= 0) & (steps < 5 * np.median(steps[steps > 0]))]
    if len(steps) < 6:
        return bool(steps.max() < 1.3 * steps.min())
    rates = [third.mean() for third in np.array_split(steps, 3)]
    scatter = np.diff(steps).std() / np.sqrt(2 * len(steps) / 3)
    return bool(np.ptp(rates) < 0.03 * steps.mean() + 5 * scatter)


def is_even(values: RealArray) -> bool:
    """Whether values tick, and mostly by the same step."""
    steps, usual = forward_steps(values), usual_step(values)
    return ticks(values) and bool(np.mean(abs(steps[steps != 0] - usual) < 0.4 * usual) > 0.8)


def is_whole(values: RealArray) -> bool:
    known = _known(values)
    return known.size > 0 and not (known[:20] % 1).any() and not (known % 1).any()


def counts(values: RealArray) -> bool:
    """Whether values are row numbers: whole, and nearly always one more than the last."""
    if not is_whole(values):
        return False
    steps = forward_steps(values)
    onward = np.count_nonzero(steps >= 0)
    return len(steps) > 1 and advances(values) and bool((steps == 1).sum() >= 0.9 * onward)


def is_ramp(values: RealArray, time: RealArray) -> bool:
    """Whether values are a straight line in time, as a second clock is and no sensor."""
    values, time = values[:_JUDGED], time[:_JUDGED]
    start = np.diff(values[:20])
    if start.size and (start > 0).any() and (start < 0).any() and (np.diff(time[:20]) > 0).all():
        return False
    known = np.isfinite(values) & np.isfinite(time)
    values, time = values[known], time[known]
    if len(values) < 10 or not np.ptp(values) or not np.ptp(time):
        return False
    first, last = time.argmin(), time.argmax()
    line = values[first] + (values[last] - values[first]) * (time - time[first]) / np.ptp(time)
    return bool(abs(values - line).max() <= 1e-6 * np.ptp(values))

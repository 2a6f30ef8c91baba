"""Find where a free decay begins, in a record that was started before the release."""

import numpy as np

from netspectra.arrays import RealArray
from netspectra.recording import Experiment, Recording

# Fewer still samples than this can be the turning point of a slow motion.
LEAST_STILL = 8
# A sample has left the level of the start by this many of its standard deviations.
DEPARTURE = 5.0
# While it is still, a channel scatters by less than this share of its range.
QUIET = 0.03
# A fit needs at least this many samples after the release.
LEAST_LEFT = 30


def from_release(recording: Recording) -> tuple[Recording, int]:
    """Without each experiment's still beginning; also the number of samples dropped."""
    starts = [min(map(_still_samples, run.channels.values())) for run in recording.experiments]
    if not any(starts):
        return recording, 0
    runs = [
        Experiment(
            {name: values[start:] for name, values in run.channels.items()},
            time=run.time[start:],
            inputs={name: values[start:] for name, values in run.inputs.items()},
        )
        for run, start in zip(recording.experiments, starts, strict=True)
    ]
    return Recording(runs), sum(starts)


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
    # Noise changes as much from one sample to the next as over many; a slow motion does not.
    noisy = start > LEAST_STILL and np.std(still) <= 2 * np.std(np.diff(still))
    if not noisy or np.std(still) > QUIET * span or len(rows) - start < LEAST_LEFT:
        return 0
    return int(rows[start])

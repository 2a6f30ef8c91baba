"""A recording as DMD needs it: series of one length, evenly spaced, with nothing missing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from netspectra.recording import Experiment, Recording
from netspectra.unit import Unit

# Times this close to an even grid, in steps, were rounded when written down.
JITTER = 0.02
# A spline across more steps than this invents the signal.
MAX_GAP = 5.5
# Variation below this share of a series' size is rounding error.
FLAT = 1e-13
# A nonlinear unit's harmonics are strongest in these first samples, and pass for large eigenvalues.
SETTLING = 4


@dataclass(frozen=True, eq=False)
class Series:
    """The samples that one channel has in one experiment, from `start` to `end`."""

    experiment: int
    channel: str
    time: RealArray
    values: RealArray
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Series cut to `length` samples, `dt` apart. `dropped` counts those that were shorter."""

    series: tuple[Series, ...]
    dt: float
    length: int
    dropped: int = 0

    @classmethod
    def of(cls, recording: Recording, discrete: bool) -> "Snapshots":
        """Choose the common length that keeps the most samples. Constant series are left out."""
        live = [each for k, run in enumerate(recording.experiments) for each in _live(k, run)]
        if not live:
            return cls((), 1.0, 0)
        dt = _step(max(live, key=lambda each: len(each.time)).time)
        for each in live:
            _check_gaps(each, dt, discrete)
        lengths = np.array([np.floor((s.end - s.start) / dt + JITTER) + 1 for s in live])
        descending = np.sort(lengths)[::-1]
        length = descending[(descending * np.arange(1, len(live) + 1)).argmax()]
        kept = tuple(each for each, size in zip(live, lengths, strict=True) if size >= length)
        return cls(kept, dt, max(int(length), 0), len(live) - len(kept))

    def settling(self, unit: Unit) -> int:
        """The number of first samples to leave out: none for a linear unit, a tenth at most."""
        return 0 if unit.equilibrium is None else min(SETTLING, self.length // 10)

    @cached_property
    def interpolated(self) -> bool:
        return any(self._on_grid(each) is None for each in self.series)

    @property
    def share_used(self) -> float:
        """The part of the kept series' duration that the common length covers."""
        return float(
            np.mean([(self.length - 1) * self.dt / (s.end - s.start) for s in self.series])
        )

    @cached_property
    def scales(self) -> RealArray:
        """For each series, the range of its channel over all experiments."""
        ranges: dict[str, float] = {}
        for each in self.series:
            ranges[each.channel] = max(ranges.get(each.channel, 0), np.ptp(each.values))
        # Dividing by a power of two adds no rounding error.
        return np.exp2(np.round(np.log2([ranges[each.channel] for each in self.series])))

    @cached_property
    def matrix(self) -> RealArray:
        """A row for each series, over its scale so that no channel's units decide the rank."""
        matrix = np.empty((len(self.series), self.length))
        for row, each in enumerate(self.series):
            values = self._on_grid(each)
            if values is None:
                spline = CubicSpline((each.time - each.start) / self.dt, each.values)
                values = spline(np.arange(self.length))
            matrix[row] = values / self.scales[row]
        return matrix

    def _on_grid(self, series: Series) -> RealArray | None:
        first = int(np.searchsorted(series.time, series.start))
        steps = (series.time[first : first + self.length] - series.start) / self.dt
        if len(steps) < self.length or abs(steps - np.arange(self.length)).max() > JITTER:
            return None
        return series.values[first : first + self.length]


def _live(index: int, run: Experiment) -> list[Series]:
    """The channels that vary, over the span that they share."""
    found = {}
    for name, values in run.channels.items():
        present = np.isfinite(values)
        time, values = (run.time, values) if present.all() else (run.time[present], values[present])
        if len(values) > 1 and np.ptp(values) > FLAT * abs(values).max():
            found[name] = (time, values)
    if not found:
        return []
    start = max(time[0] for time, _ in found.values())
    end = min(time[-1] for time, _ in found.values())
    return [Series(index, name, *samples, start, end) for name, samples in found.items()]


def _step(time: RealArray) -> float:
    """The mean of the usual steps, which is exact where times were rounded or rows were lost."""
    steps = np.diff(time)
    usual = np.quantile(steps, 0.5, method="lower")
    return float(steps[abs(steps - usual) < usual / 2].mean())


def _check_gaps(series: Series, dt: float, discrete: bool) -> None:
    steps = np.diff(series.time) / dt
    k = int(abs(steps - 1).argmax() if discrete else steps.argmax())
    if abs(steps[k] - 1) > 2 * JITTER if discrete else steps[k] > MAX_GAP:
        bridges = "needs every step of a discrete unit" if discrete else "bridges 5 at most"
        raise InvalidInput.at(
            ("experiments", series.experiment, "channels", series.channel),
            f'jumps {steps[k]:.3g} time steps after {series.time[k]:.12g}, and "dmd" {bridges}. '
            'Choose a window without the gap, or use method "auto".',
        )

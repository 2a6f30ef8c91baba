"""What can be told about a recording before, or without, a model of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft
from scipy.special import chdtri, ndtri
from scipy.stats import rankdata

from netspectra.arrays import RealArray
from netspectra.direct_fit.responses import varying_inputs
from netspectra.recording import Experiment, Recording
from netspectra.results import FittedTrace

# The chance that each test takes a channel of pure noise for a live one.
FALSE_LIFE = 1e-5
# No more of a series than this is needed to see whether it lives.
LIFE_SAMPLES = 20_000
LIFE_LAGS = 8
# Deviations of this many sigma are not noise.
SPIKE = 7.0
# Beyond this share they are not glitches either, but a signal that the model lacks.
MOST_SPIKES = 0.03
# An input with this share of its power in two spectral lines probes two frequencies only.
LINE_POWER = 0.99
# Bins to each side that a line fills under a Hann window.
LOBE = 2
# No wave of a few cycles changes by this share of its range in one sample.
JUMP = 0.3


@dataclass(frozen=True)
class Screened:
    recording: Recording | None  # None if nothing lives
    experiments: tuple[int, ...]  # the number that each kept experiment had
    set_aside: dict[str, str]


def screen(recording: Recording) -> Screened:
    """Set aside channels that are empty, constant or noise, and series stuck at one value."""
    set_aside = {}
    for name in recording.channel_names:
        runs = [run for run in recording.experiments if name in run.channels]
        moving = [run for run in runs if _moves(run.channels[name])]
        if not moving:
            empty = not any(np.isfinite(run.channels[name]).any() for run in runs)
            set_aside[name] = "has no samples" if empty else "is constant"
        elif not _lives(moving, name):
            set_aside[name] = "holds only noise or isolated spikes"
    kept = {}
    for number, run in enumerate(recording.experiments):
        live = {n: v for n, v in run.channels.items() if n not in set_aside and _moves(v)}
        if live:
            kept[number] = Experiment(live, time=run.time, inputs=run.inputs)
    return Screened(Recording(list(kept.values())) if kept else None, tuple(kept), set_aside)


def is_driven(recording: Recording) -> bool:
    return any(len(varying_inputs(run)) for run in recording.experiments)


def poorly_excited(recording: Recording) -> bool:
    """Whether there are inputs, and all of them together hold no more than two sinusoids."""
    lines: list[float] = []
    for run in recording.experiments:
        for signal in varying_inputs(run):
            power = abs(rfft(signal * np.hanning(len(signal)))) ** 2
            total, duration = power.sum(), run.time[-1] - run.time[0]
            if power.argmax() < LOBE + 1 and abs(np.diff(signal)).max() > JUMP:
                return False  # a step, which the window makes look like a slow wave
            for _ in range(2 if len(power) > 50 else 1):
                if power.sum() > (1 - LINE_POWER) * total:
                    peak = int(power.argmax())
                    power[max(0, peak - LOBE) : peak + LOBE + 1] = 0
                    if all(abs(line * duration - peak) > LOBE for line in lines):
                        lines.append(peak / duration)
            if power.sum() > (1 - LINE_POWER) * total or len(lines) > 2:
                return False
    return bool(lines)


def swells(recording: Recording) -> bool:
    """Whether signals move more at their end than at their start."""
    ratios = []
    for values in _finite_series(recording):
        third = max(2, len(values) // 3)
        ratios.append(np.std(values[-third:]) > 1.5 * np.std(values[:third]))
    return bool(np.mean(ratios) >= 0.5)


def without_spikes(recording: Recording, traces: Sequence[FittedTrace]) -> tuple[Recording, int]:
    """Mark as missing the samples that stand alone, far from the fit and from their neighbours."""
    rows = {}
    for trace in traces:
        spikes = _spikes(trace.measured - trace.fitted, trace.measured)
        if 0 < spikes.size <= max(1, MOST_SPIKES * len(trace.measured)):
            time = recording.experiments[trace.experiment].time
            rows[trace.experiment, trace.channel] = np.searchsorted(time, trace.time[spikes])
    return with_missing(recording, rows)


def with_missing(
    recording: Recording, rows: Mapping[tuple[int, str], NDArray[np.intp]]
) -> tuple[Recording, int]:
    """Mark these rows, by experiment and channel, as missing; also their number."""
    if not rows:
        return recording, 0
    channels = [dict(run.channels) for run in recording.experiments]
    for (number, name), missing in rows.items():
        channels[number][name] = values = channels[number][name].copy()
        values[missing] = np.nan
    runs = zip(channels, recording.experiments, strict=True)
    marked = Recording([Experiment(c, time=run.time, inputs=run.inputs) for c, run in runs])
    return marked, sum(map(len, rows.values()))


def _spikes(residual: RealArray, measured: RealArray) -> NDArray[np.intp]:
    usual = np.quantile(abs(residual - np.median(residual)), 0.9) / ndtri(0.95)
    # A glitch also matters beside the signal; the rounding of clean data does not.
    least = max(SPIKE * usual, 0.02 * float(np.ptp(np.quantile(measured, [0.02, 0.98]))))
    suspects = np.flatnonzero(abs(residual - np.median(residual)) > least)
    around = np.clip(suspects[:, None] + np.arange(-6, 7), 0, len(residual) - 1)
    local = np.median(abs(residual[around]), axis=1) / ndtri(0.75)
    return np.asarray(suspects[abs(residual[suspects]) > SPIKE / 2 * local])


def _finite_series(recording: Recording) -> Iterable[RealArray]:
    return (v[np.isfinite(v)] for run in recording.experiments for v in run.channels.values())


def _moves(values: RealArray) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.ptp(known) > 4 * np.spacing(abs(known).max()))


def _lives(runs: Sequence[Experiment], name: str) -> bool:
    """Whether a channel differs from independent noise. Ranks keep spikes from deciding."""
    correlations, fading = [], []
    for run in runs:
        seen = np.isfinite(run.channels[name])
        values = run.channels[name][seen]
        # A decay can be over in a few samples; a slow, faint one shows only in long averages.
        if _starts_high(values) or _has_line(values, len(runs)):
            return True
        seen, values = seen & (np.cumsum(seen) <= LIFE_SAMPLES), values[:LIFE_SAMPLES]
        # A reading that is nearly always the same has a few spikes, and nothing to correlate.
        if np.mean(values == np.median(values)) > 0.9:
            continue
        rows = np.flatnonzero(seen)
        ranks = np.zeros(rows[-1] + 1)  # a missing sample keeps its place, and so the lags
        ranks[rows] = _normal_scores(values)
        for source in (ranks, *varying_inputs(run)[:, : len(ranks)]):
            for lag in range(1, min(LIFE_LAGS, 1 + len(ranks) // 4)):
                products = ranks[lag:] * (source[:-lag] - source.mean() * (source is not ranks))
                if products.any():
                    correlations.append(products.sum() / np.linalg.norm(products))
        sizes = _normal_scores(abs(values - np.median(values)))
        fading.append(-sizes @ _normal_scores(rows.astype(float)) / np.sqrt(len(rows)))
    correlated = np.sum(np.square(correlations)) > chdtri(max(len(correlations), 1), FALSE_LIFE)
    return bool(correlated or sum(fading) > -ndtri(FALSE_LIFE) * np.sqrt(len(fading)))


def _normal_scores(values: RealArray) -> RealArray:
    scores = ndtri((rankdata(values) - 0.5) / len(values))
    return np.asarray(scores - scores.mean())


def _starts_high(values: RealArray) -> bool:
    tail = values[len(values) // 2 :]
    high = abs(values[:4] - np.median(tail)) > SPIKE * np.std(tail)
    return bool(high.sum() >= 3)


def _has_line(values: RealArray, tries: int) -> bool:
    power = abs(rfft(values - values.mean())[1:]) ** 2
    # Fisher's test: the chance that the largest ordinate of white noise has this share.
    chance = len(power) * (1 - power.max() / power.sum()) ** (len(power) - 1)
    return bool(chance * tries < FALSE_LIFE)

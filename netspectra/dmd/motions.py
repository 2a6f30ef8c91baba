"""DMD's modes as motions in time: their rates, their shapes, and the traces that they fit."""

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import ComplexArray
from netspectra.dmd.decomposition import Decomposition
from netspectra.dmd.snapshots import Snapshots
from netspectra.dmd.spectrum import Spectrum
from netspectra.results import FittedTrace, Mode, ModeSetAside

# Samples of each series on which the fit is judged, and traces kept for a plot.
MAX_POINTS, MAX_TRACES = 2000, 12
EPSILON = np.finfo(float).eps


def listed_modes(
    snapshots: Snapshots, found: Decomposition, spectrum: Spectrum
) -> tuple[tuple[Mode, ...], tuple[ModeSetAside, ...]]:
    """The modes that were used, slowest first, and those set aside. A pair is listed once."""
    eigenvalue_of = {
        k: value
        for group, value in zip(spectrum.groups, spectrum.averages.tolist(), strict=True)
        for k in group
    }
    used, set_aside = [], []
    for k in np.flatnonzero(found.multipliers.imag >= 0).tolist():
        multiplier = found.multipliers[k]
        rate = complex(np.log(multiplier) / snapshots.dt) if multiplier else None
        if k in spectrum.set_aside:
            set_aside.append(ModeSetAside(rate, spectrum.set_aside[k]))
        elif rate is not None:
            shape = _shape(snapshots, found.shapes[:, k])
            used.append(Mode(rate, eigenvalue_of.get(k, 0j), shape))
    return tuple(sorted(used, key=lambda mode: abs(mode.rate))), tuple(set_aside)


def fitted_traces(
    snapshots: Snapshots, found: Decomposition
) -> tuple[tuple[FittedTrace, ...], float]:
    """The first series beside their least-squares sums of modes, and the residual of them all."""
    spread = np.linspace(0, snapshots.length - 1, MAX_POINTS // 2).astype(int)
    steps = np.union1d(spread, np.arange(min(snapshots.length, MAX_POINTS // 2)))
    columns = _mode_columns(found.multipliers, steps)
    measured = snapshots.matrix[:, steps]
    fitted = (columns @ np.linalg.lstsq(columns, measured.T)[0]).real.T
    signal = np.linalg.norm(measured - measured.mean(axis=1, keepdims=True))
    traces = tuple(
        FittedTrace(
            series.experiment,
            series.channel,
            series.start + snapshots.dt * steps,
            measured[row] * snapshots.scales[row],
            fitted[row] * snapshots.scales[row],
        )
        for row, series in enumerate(snapshots.series[:MAX_TRACES])
    )
    return traces, float(np.linalg.norm(measured - fitted) / (signal or 1))


def _mode_columns(multipliers: ComplexArray, steps: NDArray[np.int_]) -> ComplexArray:
    """A constant, and nu^step - 1 for each mode, which tends to a ramp as nu tends to 1."""
    logs = np.log(np.where(multipliers == 0, EPSILON, multipliers))
    logs[logs == 0] = EPSILON
    # A growing mode is counted back from the end, so that its powers cannot overflow.
    columns = np.expm1(logs * (steps[:, None] - np.where(logs.real > 0, steps[-1], 0)))
    return np.column_stack([np.ones(len(steps)), columns / abs(columns).max(axis=0)])


def _shape(snapshots: Snapshots, by_series: ComplexArray) -> dict[str, complex]:
    """A mode's amplitude by channel, in the experiment that excites it most."""
    amplitudes = by_series * snapshots.scales
    strongest = int(abs(amplitudes).argmax())
    experiment = snapshots.series[strongest].experiment
    return {
        series.channel: complex(amplitude / (amplitudes[strongest] or 1))
        for series, amplitude in zip(snapshots.series, amplitudes, strict=True)
        if series.experiment == experiment
    }

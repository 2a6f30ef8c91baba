"""Choose the samples of a long series that a drawing needs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from netspectra.arrays import RealArray
from netspectra.results import FittedTrace

# Samples kept for the signal, for its residual, and for a close-up. A plot can show no more.
SIGNAL_POINTS, RESIDUAL_POINTS, OPENING_POINTS = 500, 250, 250
# Eight swings, each of which is then still a curve.
OPENING_TURNS = 16


def outline(values: RealArray, most: int, time: RealArray | None = None) -> NDArray[np.intp]:
    """Where the ends lie, and the extremes of each stretch. Every n-th sample would alias.

    Stretches hold equally many samples or, given the `time`, last equally long.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= most:
        return known
    place = np.arange(len(known)) if time is None else time[known]
    cuts = np.searchsorted(place, np.linspace(place[0], place[-1], most // 2)[1:-1])
    kept = [known[0], known[-1]]
    for rows in filter(len, np.split(known, cuts)):
        kept += [rows[values[rows].argmin()], rows[values[rows].argmax()]]
    return np.unique(kept)


def turns(values: RealArray) -> NDArray[np.intp]:
    """Where the peaks and troughs lie."""
    return np.flatnonzero(np.diff(values[1:] > values[:-1])) + 1


def opening(trace: FittedTrace) -> slice:
    """The first few swings of the fit."""
    later = turns(trace.fitted)[OPENING_TURNS:]
    return slice(later[0] if later.size else None)


def thinned(trace: FittedTrace) -> FittedTrace:
    """Keeps the extremes of the signal and of the residual. A second call changes nothing."""
    if len(trace.time) <= SIGNAL_POINTS + RESIDUAL_POINTS + OPENING_POINTS:
        return trace
    outlines = (
        outline(trace.measured, SIGNAL_POINTS),
        outline(trace.measured - trace.fitted, RESIDUAL_POINTS),
        outline(trace.measured[opening(trace)], OPENING_POINTS),
    )
    return excerpt(trace, np.unique(np.concatenate(outlines)))


def excerpt(trace: FittedTrace, rows: slice | NDArray[np.intp]) -> FittedTrace:
    return replace(
        trace, time=trace.time[rows], measured=trace.measured[rows], fitted=trace.fitted[rows]
    )

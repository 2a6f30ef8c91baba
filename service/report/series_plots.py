"""Plots against time."""

from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from netspectra.arrays import RealArray
from netspectra.results import FittedTrace
from service.report.canvas import BLUE, GREY, INK, SILVER, figure, legend, to_svg
from worker.thinning import RESIDUAL_POINTS, SIGNAL_POINTS, outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNAL = "Signal (sensor unit)"
# Up to this many samples are drawn as dots; more would merge.
MOST_DOTS = 120
# A time axis that starts this many spans from zero, as a date does, would need very long labels.
FAR_ORIGIN = 100
# A line is broken at a step above this share of the span. Thinning alone leaves under 2%.
GAP = 0.03


def fit_plot(trace: FittedTrace, *, ambient: bool) -> Markup:
    """A thinned series against the model, above the residual. If `ambient`, a covariance."""
    time, across = trace.time, "Lag (s)" if ambient else "Time (s)"
    if abs(time[0]) > FAR_ORIGIN * (time[-1] - time[0]):
        time, across = time - time[0], f"Time after {time[0]:.12g} (s)"
    residual, marks = trace.measured - trace.fitted, "o"
    # Evenly in time, or the densely kept opening would look noisier than the rest.
    even = outline(residual, RESIDUAL_POINTS, time) if len(time) > SIGNAL_POINTS else slice(None)
    signals, residuals = [time, trace.measured, trace.fitted], [time[even], residual[even]]
    if len(time) > MOST_DOTS:
        signals, residuals, marks = _broken_at_gaps(*signals), _broken_at_gaps(*residuals), "-"
    time, measured, fitted = signals
    with figure(270) as drawn:
        upper = drawn.add_subplot(4, 1, (1, 3))
        lower = drawn.add_subplot(4, 1, 4, sharex=upper)
        drawn.subplots_adjust(hspace=0.4)
        upper.plot(time, measured, marks, color=SILVER, lw=2.8, ms=4.5, label="Measured")
        upper.plot(time, fitted, color=BLUE, lw=0.9, label="Fit")
        upper.set_ylabel("Covariance (sensor unit²)" if ambient else SIGNAL)
        upper.tick_params(labelbottom=False)
        upper.locator_params(nbins=6)
        legend(upper)
        lower.axhline(0, color=GREY, lw=0.6)
        lower.plot(*residuals, marks, color=INK, lw=0.5, ms=1.8)
        lower.set(xlabel=across, ylabel="Residual")
        _centre_on_zero(lower)
        for axes in (upper, lower):
            axes.margins(x=0.01)
            axes.yaxis.set_label_coords(-0.15, 0.5)
        return to_svg(drawn, "The measured series and the fit, with the residual below")


def signal_plot(dt: float, values: RealArray, quantity: str) -> Markup:
    kept = outline(values, SIGNAL_POINTS)
    with figure(200, top=16) as drawn:
        axes = drawn.add_subplot()
        marks = ".-" if len(kept) <= MOST_DOTS else "-"
        axes.plot(dt * kept, values[kept], marks, color=BLUE, lw=0.9, ms=4)
        axes.set(xlabel="Time (s)", ylabel=quantity)
        axes.locator_params(nbins=6)
        axes.margins(x=0.01)
        return to_svg(drawn, f"{quantity} against time")


def _broken_at_gaps(time: RealArray, *series: RealArray) -> list[RealArray]:
    """A line across a gap would pass for data. Steps that only grow, as on a log scale, stay."""
    steps = np.diff(time)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    gaps = np.flatnonzero((steps > GAP * steps.sum()) & (steps > 2 * beside)) + 1
    return [np.insert(values, gaps, np.nan) for values in (time, *series)]


def _centre_on_zero(axes: "Axes") -> None:
    """Three ticks, each with its own exponent: there is no room for one above the axes."""
    reach = max(map(abs, axes.get_ylim()))
    power = int(np.floor(np.log10(reach)))
    digit = int(reach / 10.0**power) or 1
    tick = digit * 10.0**power
    label = f"{tick:g}" if abs(power) <= 3 else f"{digit}e{power}".replace("-", "−")
    axes.set_yticks([-tick, 0, tick], [f"−{label}", "0", label])
    axes.set_ylim(-reach, reach)

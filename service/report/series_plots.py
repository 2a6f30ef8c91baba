"""Plots against time."""

from markupsafe import Markup

from netspectra.arrays import RealArray
from netspectra.results import FittedTrace
from service.report.canvas import BLUE, GREY, INK, figure, legend, to_svg
from worker.packing import pack_traces, unpack_traces

# Up to this many samples are drawn as dots; more would merge.
MOST_DOTS = 120
# A time axis that starts this many spans from zero, as a date does, would need very long labels.
FAR_ORIGIN = 100


def fit_plot(trace: FittedTrace, *, ambient: bool) -> Markup:
    """A series against the model, above the residual. If `ambient`, a covariance function."""
    trace = _thinned(trace)
    time, across = trace.time, "Lag (s)" if ambient else "Time (s)"
    if abs(time[0]) > FAR_ORIGIN * (time[-1] - time[0]):
        time, across = time - time[0], f"Time after {time[0]:.12g} (s)"
    sparse = len(time) <= MOST_DOTS
    with figure(270) as drawn:
        upper = drawn.add_subplot(4, 1, (1, 3))
        lower = drawn.add_subplot(4, 1, 4, sharex=upper)
        drawn.subplots_adjust(hspace=0.4)
        marks = "o" if sparse else "-"
        upper.plot(time, trace.measured, marks, color="#aeb7c2", lw=2.4, ms=4, label="Measured")
        upper.plot(time, trace.fitted, color=BLUE, lw=0.9, label="Fit")
        upper.set_ylabel("Covariance (sensor unit²)" if ambient else "Signal (sensor unit)")
        upper.tick_params(labelbottom=False)
        upper.locator_params(nbins=6)
        upper.margins(x=0.01)
        legend(upper)
        lower.axhline(0, color=GREY, lw=0.6)
        lower.plot(time, trace.measured - trace.fitted, marks, color=INK, lw=0.5, ms=1.8)
        reach = max(map(abs, lower.get_ylim()))
        lower.set(xlabel=across, ylabel="Residual", ylim=(-reach, reach))
        lower.locator_params(axis="y", nbins=2, steps=[1, 2, 3, 4, 5, 6, 8, 10], min_n_ticks=3)
        lower.margins(x=0.01)
        for axes in (upper, lower):
            axes.yaxis.set_label_coords(-0.15, 0.5)
        return to_svg(drawn, "The measured series and the fit, with the residual below")


def signal_plot(time: RealArray, values: RealArray) -> Markup:
    trace = _thinned(FittedTrace(0, "", time, values, values))
    with figure(200, top=16) as drawn:
        axes = drawn.add_subplot()
        marks = ".-" if len(time) <= MOST_DOTS else "-"
        axes.plot(trace.time, trace.measured, marks, color=BLUE, lw=0.9, ms=4)
        axes.set(xlabel="Time (s)", ylabel="Signal (sensor unit)")
        axes.locator_params(nbins=6)
        axes.margins(x=0.01)
        return to_svg(drawn, "A sensor's samples against time")


def _thinned(trace: FittedTrace) -> FittedTrace:
    """As the store keeps it, so that a report is the same with a server and without."""
    return unpack_traces(pack_traces([trace]))[0]

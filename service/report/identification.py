"""The report of an identification."""

from collections.abc import Sequence
from math import hypot, tau

from markupsafe import Markup

from api_schemas.identification import Complex, Degrees, Estimate, IdentificationResult, Mode
from api_schemas.jobs import JobSummary
from api_schemas.spec import Spec
from netspectra.results import FittedTrace
from service.report import answer
from service.report.document import render
from service.report.series_plots import fit_plot
from service.report.spectrum_plots import interval_plot, plane_plot, stabilisation_plot
from worker import thinning

# Three rows of plots: one printed page.
MOST_TRACES = 6
MOST_CLOSE_UPS = 2
# With more peaks and troughs than this, the swings of a plot run together.
CROWDED_TURNS = 80
MOST_SHAPE_SENSORS = 3


def identification_report(
    spec: Spec,
    result: IdentificationResult,
    traces: Sequence[FittedTrace],
    job: JobSummary | None = None,
) -> str:
    """One HTML document that needs no other file. Long traces are thinned."""
    diagnostics = result.diagnostics
    traces = [trace for trace in traces if len(trace.time)]
    orders = [each for each in diagnostics.stabilisation if each.eigenvalues]
    spectrum = result.eigenvalues
    extremes = result.algebraic_connectivity, result.spectral_radius
    counts = result.unweighted
    return render(
        "identification",
        job=job,
        spec=spec,
        result=result,
        headline=answer.headline(result),
        explanation=answer.explanation(result),
        fits=_fits(traces, ambient=spec.excitation == "ambient"),
        series_shown=len(traces) > MOST_TRACES and MOST_TRACES,
        plane=spectrum and plane_plot(spectrum, diagnostics.hulls),
        stabilisation=spectrum and orders and stabilisation_plot(orders, spectrum),
        intervals=_intervals(result.degrees, "Edge weight", *extremes),
        count_intervals=counts and _intervals(counts.degrees, "Number of connections"),
        modes=[(mode, _strongest(mode)) for mode in result.modes],
        tau=tau,
    )


def _fits(traces: Sequence[FittedTrace], *, ambient: bool) -> list[tuple[str, str, Markup]]:
    """Each plot after its sensor's name and the rest of its title."""
    several = len(traces) > MOST_TRACES or any(trace.experiment for trace in traces)
    wholes, close_ups = [], []
    for trace in map(thinning.thinned, traces[:MOST_TRACES]):
        run = f", experiment {trace.experiment + 1}" if several else ""
        wholes.append((run, trace))
        if len(thinning.turns(trace.fitted)) > CROWDED_TURNS:
            close_ups.append((f"{run}: close-up", thinning.excerpt(trace, thinning.opening(trace))))
    return [
        (trace.channel, rest, fit_plot(trace, ambient=ambient))
        for rest, trace in wholes + close_ups[:MOST_CLOSE_UPS]
    ]


def _strongest(mode: Mode) -> list[tuple[str, Complex]]:
    """The sensors that feel a mode most, in the recording's order."""
    ranked = sorted(mode.shape, key=lambda name: -hypot(mode.shape[name].re, mode.shape[name].im))
    return [entry for entry in mode.shape.items() if entry[0] in ranked[:MOST_SHAPE_SENSORS]]


def _intervals(
    degrees: Degrees,
    unit: str,
    connectivity: Estimate | None = None,
    radius: Estimate | None = None,
) -> Markup | None:
    rows = {
        "Algebraic connectivity": connectivity,
        "Least degree, at least": degrees.min_at_least,
        "Mean degree": degrees.mean,
        "Greatest degree, at most": degrees.max_at_most,
        "Spectral radius": radius,
    }
    known = {name: value for name, value in rows.items() if value}
    return interval_plot(known, unit) if len(known) > 1 else None

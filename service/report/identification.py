"""The report of an identification."""

from collections.abc import Sequence

from markupsafe import Markup

from api_schemas.identification import Degrees, Estimate, IdentificationResult
from api_schemas.jobs import JobSummary
from api_schemas.spec import Spec
from netspectra.results import FittedTrace
from service.report import answer
from service.report.document import render
from service.report.series_plots import fit_plot
from service.report.spectrum_plots import interval_plot, plane_plot, stabilisation_plot

# Three rows of plots: one printed page.
MOST_TRACES = 6


def identification_report(
    spec: Spec,
    result: IdentificationResult,
    traces: Sequence[FittedTrace],
    job: JobSummary | None = None,
) -> str:
    """One HTML document that needs no other file. Long traces are thinned."""
    diagnostics, ambient = result.diagnostics, spec.excitation == "ambient"
    traces = [trace for trace in traces if len(trace.time)]
    shown = traces[:MOST_TRACES]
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
        fits=[(trace, fit_plot(trace, ambient=ambient)) for trace in shown],
        more_fits=len(traces) > len(shown),
        plane=spectrum and plane_plot(spectrum, diagnostics.hulls),
        stabilisation=spectrum and orders and stabilisation_plot(orders, spectrum),
        intervals=_intervals(result.degrees, "Edge weight", *extremes),
        count_intervals=counts and _intervals(counts.degrees, "Number of connections"),
    )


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

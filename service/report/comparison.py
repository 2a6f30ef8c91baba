"""The report of a comparison: two spectra, and how far each eigenvalue has moved."""

from api_schemas.comparisons import ComparisonResult
from api_schemas.identification import Estimate
from api_schemas.jobs import JobSummary
from service.report import rounding
from service.report.document import SUMMARIES, render
from service.report.spectrum_plots import interval_plot, overlay_plot

# As many rows as stand beside the plane. The table has the rest.
MOST_SHIFTS = 10


def comparison_report(job: JobSummary, result: ComparisonResult) -> str:
    spectra = {"First": result.first.eigenvalues, "Second": result.second.eigenvalues}
    shifts = _shifts(result)
    return render(
        "comparison",
        job=job,
        result=result,
        overlay=any(spectra.values()) and overlay_plot(spectra),
        shifts=shifts and interval_plot(shifts, "Shift in |λ| from first to second (%)"),
    )


def _shifts(result: ComparisonResult) -> dict[str, Estimate]:
    """In percent. One of 1% can be certain, and yet too small to see in the plane."""
    named = [
        (f"λ = {rounding.pair(each.first, 4)}", each) for each in result.findings if each.first
    ]
    summaries = [(title, getattr(result, field)) for field, title in SUMMARIES.items()]
    shifts = {}
    for name, finding in named[:MOST_SHIFTS] + summaries:
        if finding and finding.shift is not None and finding.shift_error is not None:
            shift, error = 100 * finding.shift, 100 * finding.shift_error
            shifts[name] = Estimate(value=shift, low=shift - error, high=shift + error)
    return shifts

"""The report of a simulation: its recording, and the true answer."""

import numpy as np

from api_schemas.identification import Eigenvalue
from api_schemas.jobs import JobSummary
from api_schemas.simulations import SimulationResult
from service.report.document import render
from service.report.identification import MOST_TRACES
from service.report.series_plots import SIGNAL, signal_plot
from service.report.spectrum_plots import plane_plot


def simulation_report(job: JobSummary, result: SimulationResult) -> str:
    request = result.request
    assert request.dt  # the simulator samples evenly
    series = [
        (name, f", experiment {number}" if request.experiments[1:] else "", values, quantity)
        for number, run in enumerate(request.experiments, start=1)
        for group, quantity in ((run.channels, SIGNAL), (run.inputs, "Input (unit of u)"))
        for name, values in group.items()
    ]
    signals = [
        (name, rest, signal_plot(request.dt, np.array(values, float), quantity))
        for name, rest, values, quantity in series[:MOST_TRACES]
    ]
    spectrum = [
        Eigenvalue(re=each.re, im=each.im, error=None, resolved=None)
        for each in result.truth.eigenvalues
    ]
    return render(
        "simulation",
        job=job,
        request=request,
        truth=result.truth,
        signals=signals,
        series_shown=len(series) > MOST_TRACES and MOST_TRACES,
        plane=plane_plot(spectrum, []),
    )

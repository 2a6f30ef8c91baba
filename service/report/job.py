"""The report of a job that has ended, whatever its kind and outcome."""

from collections.abc import Mapping
from typing import assert_never

import numpy as np

from api_schemas.comparisons import ComparisonResult
from api_schemas.identification import Eigenvalue, IdentificationResult
from api_schemas.jobs import Job
from api_schemas.simulations import SimulationResult
from service.report.document import render
from service.report.identification import MOST_TRACES, identification_report
from service.report.series_plots import signal_plot
from service.report.spectrum_plots import overlay_plot, plane_plot
from worker.identification import StoredRequest
from worker.packing import unpack_traces
from worker.store import decode

# What an identification's report needs from the store, besides the result.
IDENTIFICATION_PARTS = ("request", "traces")


def job_report(job: Job, parts: Mapping[str, bytes]) -> str:
    match result := job.result:
        case None:
            return render("unfinished", job=job)
        case IdentificationResult():
            spec = decode(StoredRequest, parts["request"]).spec
            return identification_report(spec, result, unpack_traces(parts["traces"]), job)
        case ComparisonResult():
            spectra = {"First": result.first.eigenvalues, "Second": result.second.eigenvalues}
            overlay = any(spectra.values()) and overlay_plot(spectra)
            return render("comparison", job=job, result=result, overlay=overlay)
        case SimulationResult():
            return _simulation_report(job, result)
        case _:
            assert_never(result)


def _simulation_report(job: Job, result: SimulationResult) -> str:
    request = result.request
    series = [
        (number, name, values, run.time)
        for number, run in enumerate(request.experiments, start=1)
        for name, values in run.channels.items()
    ]
    signals = []
    for number, name, values, time in series[:MOST_TRACES]:
        axis = np.array(time, float) if time else np.arange(len(values)) * (request.dt or 1.0)
        signals.append((f"{name}, experiment {number}", signal_plot(axis, np.array(values, float))))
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
        more_signals=len(series) > len(signals),
        plane=plane_plot(spectrum, []),
    )

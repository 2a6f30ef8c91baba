"""The report of a job that has ended, whatever its kind and outcome."""

from collections.abc import Mapping
from typing import assert_never

from api_schemas.comparisons import ComparisonResult
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import Job
from api_schemas.simulations import SimulationResult
from service.report.comparison import comparison_report
from service.report.document import render
from service.report.identification import identification_report
from service.report.simulation import simulation_report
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
            return comparison_report(job, result)
        case SimulationResult():
            return simulation_report(job, result)
        case _:
            assert_never(result)

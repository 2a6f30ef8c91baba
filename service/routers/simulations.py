"""Start a simulation."""

from fastapi import APIRouter

from api_schemas.jobs import Job
from api_schemas.simulations import SimulationRequest
from service.openapi import request_body
from service.submission import CREATES_JOB, Draft, SubmissionDep
from service.upload import Upload
from worker.simulation import to_parts

router = APIRouter(prefix="/v1/simulations", tags=["simulations"])


@router.post("", openapi_extra=request_body(SimulationRequest), **CREATES_JOB)
async def create_simulation(submission: SubmissionDep) -> Job:
    """Simulate an experiment on a known network.

    The result holds a `request` that is ready for POST /v1/identifications, and the `truth`.
    """
    return await submission.run(_prepare)


def _prepare(upload: Upload) -> Draft:
    request = upload.parse(SimulationRequest)
    return Draft("simulation", to_parts(request), request.labels, request.webhook)

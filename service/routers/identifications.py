"""Start an identification."""

from fastapi import APIRouter

from api_schemas.jobs import Job
from api_schemas.spec import IdentificationRequest, Spec
from netspectra import InvalidInput
from service import recordings
from service.openapi import request_body
from service.submission import CREATES_JOB, Draft, SubmissionDep
from service.upload import Upload
from worker.identification import to_parts

router = APIRouter(prefix="/v1/identifications", tags=["identifications"])


@router.post("", openapi_extra=request_body(IdentificationRequest, Spec), **CREATES_JOB)
async def create_identification(submission: SubmissionDep) -> Job:
    """Estimate a network's Laplacian spectrum and degrees from a recording.

    Send JSON, or a form with `spec` (the request without `experiments`) and one or more `files`.
    """
    return await submission.run(_prepare)


def _prepare(upload: Upload) -> Draft:
    if upload.multipart:
        spec = upload.parse(Spec)
        if not upload.files:
            raise InvalidInput.at(("files",), "is missing. With curl: -F files=@data.csv")
        recording, reading = recordings.from_files(spec, upload.files)
    else:
        request = upload.parse(IdentificationRequest)
        spec = request.spec
        recording, reading = recordings.from_experiments(spec, request.experiments), None
    return Draft("identification", to_parts(spec, recording, reading), spec.labels, spec.webhook)

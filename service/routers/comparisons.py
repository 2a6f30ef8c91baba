"""Start a comparison of two identifications."""

from anyio import to_thread
from fastapi import APIRouter, HTTPException

from api_schemas.comparisons import ComparisonRequest
from api_schemas.jobs import Job
from netspectra import InvalidInput
from netspectra.comparison.questions import check_terms, same_unit
from service.openapi import request_body
from service.problems import RETRY_AFTER, documented
from service.submission import CREATES_JOB, Draft, SubmissionDep
from service.upload import Upload
from worker import comparison, records, translation
from worker.store import Store

router = APIRouter(prefix="/v1/comparisons", tags=["comparisons"], responses=documented(404))


@router.post("", openapi_extra=request_body(ComparisonRequest), **CREATES_JOB)
async def create_comparison(submission: SubmissionDep) -> Job:
    """Ask whether a network changed between two recordings, or two sensors feel one network."""
    if job_id := await submission.repeated():
        return await submission.answer(job_id)
    request = await submission.upload.read(submission.context, _parse)
    draft = await to_thread.run_sync(_prepare, submission.context.store, request)
    return await submission.submit(draft)


def _parse(upload: Upload) -> ComparisonRequest:
    if upload.multipart:
        raise InvalidInput("A comparison takes JSON with the ids of two identifications, no form.")
    request = upload.parse(ComparisonRequest)
    check_terms(request.question, request.false_alarm_rate, request.min_change)
    return request


def _prepare(store: Store, request: ComparisonRequest) -> Draft:
    first, before = _side(store, "first", request.first)
    second, after = _side(store, "second", request.second)
    if not same_unit(*(translation.to_unit(side.spec.dynamics) for side in (first, second))):
        raise InvalidInput.at(
            ("second",),
            "was identified with other dynamics than first, so a difference in the eigenvalues "
            "would say nothing about the network. Identify both recordings with the same unit.",
        )
    stored = comparison.StoredComparison(request=request, first=first, second=second)
    parts = comparison.to_parts(stored, before, after)
    return Draft("comparison", parts, request.labels, request.webhook)


def _side(store: Store, field: str, job_id: str) -> tuple[comparison.StoredSide, bytes]:
    gone = HTTPException(
        404, f"{field}: There is no such job. It may have expired: identify the recording again."
    )
    job = records.read_record(store, job_id)
    if job is None:
        raise gone
    if job.kind not in ("identification", "reading"):
        raise InvalidInput.at((field,), f"is a {job.kind}. Give the id of an identification.")
    if not job.ended:
        message = f"{field}: The job is still {job.status}. Wait for it with Prefer: wait."
        raise HTTPException(409, message, RETRY_AFTER)
    if job.status != "succeeded":
        raise HTTPException(409, f"{field}: The job's status is {job.status}. Submit it again.")
    if side := comparison.copy_side(store, job_id):
        return side
    raise gone

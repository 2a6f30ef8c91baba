"""Send readings to a monitor, and read its history."""

from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, HTTPException, Path, Query

from api_schemas.monitors import (
    MonitorReading,
    MonitorSpec,
    ReadingPage,
    ReadingRequest,
    ReadingSpec,
)
from api_schemas.spec import Spec
from netspectra import InvalidInput
from service import recordings
from service.context import ContextDep
from service.openapi import request_body
from service.problems import documented
from service.routers.monitors import NameDep, addressed, existing, no_such_monitor
from service.submission import Draft, Submission, SubmissionDep
from service.upload import Upload
from service.waiting import WaitDep
from worker import logs, monitors, records
from worker.identification import to_parts
from worker.records import JobRecord, Owner
from worker.store import Store, Transaction

router = APIRouter(prefix="/v1/monitors/{name}/readings", tags=["monitors"])

# The store sorts readings by a double, which is exact far beyond this.
MAX_NUMBER = 10**15


@router.post(
    "",
    status_code=202,
    response_description="The reading, which is safely stored. `Location` says where to read it.",
    responses={
        200: {"model": MonitorReading, "description": "The reading, judged within `Prefer: wait`."},
        **documented(400, 404, 409, 413, 429),
    },
    openapi_extra=request_body(ReadingRequest, ReadingSpec),
)
async def create_reading(name: NameDep, submission: SubmissionDep) -> MonitorReading:
    """Judge one recording against the baseline, or learn from it.

    Send JSON, or a form with one or more `files` and, if need be, a `spec`.
    """
    submission, monitor = await addressed(submission, name)
    context, known = submission.context, None
    job_id = await submission.repeated()
    if job_id is None:
        draft = await submission.upload.read(context, _prepare, monitor.spec)
        job_id, known = await _store(submission, monitor, draft)
    logs.job_id.set(job_id)
    reading = known or await to_thread.run_sync(_of_job, context.store, name, job_id)
    if submission.wait_seconds:
        read = partial(monitors.reading, context.store, name, reading.number)
        reading = (
            await context.endings.wait(job_id, read, submission.wait_seconds, reading) or reading
        )
    submission.response.status_code = 200 if reading.ended and submission.wait_seconds else 202
    submission.response.headers["Location"] = f"/v1/monitors/{name}/readings/{reading.number}"
    return reading


@router.get("", responses=documented(404))
def list_readings(
    name: NameDep,
    context: ContextDep,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,15}$")] = None,
) -> ReadingPage:
    """The history, newest first, with the readings that still wait."""
    newest = min(existing(context.store, name).readings, int(cursor or MAX_NUMBER))
    found = monitors.readings(context.store, name, newest, limit + 1)
    return ReadingPage(
        items=found[:limit], next_cursor=str(found[limit].number) if found[limit:] else None
    )


@router.get("/{number}", responses=documented(404))
async def read_reading(
    name: NameDep,
    number: Annotated[int, Path(ge=1, le=MAX_NUMBER)],
    context: ContextDep,
    wait_seconds: WaitDep,
) -> MonitorReading:
    """One reading, with its state once it is judged."""
    read = partial(monitors.reading, context.store, name, number)
    reading = await to_thread.run_sync(read)
    if reading and not reading.ended and wait_seconds:
        reading = await context.endings.wait(reading.id, read, wait_seconds, reading)
    if reading is None:
        raise HTTPException(404, "There is no such reading, or the history no longer holds it.")
    return reading


def _prepare(upload: Upload, watched: MonitorSpec) -> Draft:
    if not upload.multipart:
        request = upload.parse(ReadingRequest)
        spec = _spec(watched, request).model_copy(update={"table": None})
        recording, reading = recordings.from_experiments(spec, request.experiments), None
    elif upload.files:
        spec = _spec(watched, upload.parse(ReadingSpec) if upload.document else ReadingSpec())
        recording, reading = recordings.from_files(spec, upload.files)
    else:
        raise InvalidInput.at(("files",), "is missing. With curl: -F files=@data.csv")
    return Draft("reading", to_parts(spec, recording, reading), spec.labels)


def _spec(watched: MonitorSpec, own: ReadingSpec) -> Spec:
    """The monitor's labels and webhook are about the monitor, and do not pass to its jobs."""
    fields = {name: getattr(watched, name) for name in Spec.model_fields} | {"webhook": None}
    given = {name: getattr(own, name) for name in ReadingSpec.model_fields}
    return Spec(**fields | {name: value for name, value in given.items() if value is not None})


async def _store(
    submission: Submission, monitor: monitors.MonitorRecord, draft: Draft
) -> tuple[str, MonitorReading | None]:
    """The job's id, and the reading as stored unless a concurrent repeat came first."""
    job = submission.record(draft)

    def create(transaction: Transaction) -> str:
        if transaction.load(JobRecord, records.job_key(job.id)):
            return job.id  # an earlier commit went through, and only its reply was lost
        if (number := monitors.accept(transaction, monitor, job)) is None:
            raise no_such_monitor()
        job.owner = Owner(kind=monitors.OWNER_KIND, name=monitor.name, position=number)
        submission.enqueue(transaction, [(job, draft.parts)])
        return job.id

    job_id = await submission.commit(create)
    mine = job.owner if job_id == job.id else None
    return job_id, monitors.as_accepted(job, mine.position) if mine else None


def _of_job(store: Store, name: str, job_id: str) -> MonitorReading:
    job = records.read_record(store, job_id)
    if job and job.owner and (reading := monitors.reading(store, name, job.owner.position)):
        return reading
    raise HTTPException(
        409, "The reading of this Idempotency-Key was counted, but has since left the history."
    )

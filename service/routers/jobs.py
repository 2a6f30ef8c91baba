"""List, read, cancel and delete jobs of any kind."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query

from api_schemas.jobs import Job, JobKind, JobPage, JobStatus
from service.context import ContextDep
from service.problems import documented
from service.waiting import WaitDep
from worker import lifecycle, logs, records

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


def no_such_job() -> HTTPException:
    return HTTPException(404, "There is no such job. It may have expired or been deleted.")


async def _job_id(job_id: Annotated[str, Path(alias="id")]) -> str:
    if not (job_id.isascii() and job_id.isalnum() and len(job_id) <= 64):
        raise no_such_job()
    logs.job_id.set(job_id)
    return job_id


JobIdDep = Annotated[str, Depends(_job_id)]


@router.get("")
def list_jobs(
    context: ContextDep,
    status: JobStatus | None = None,
    kind: JobKind | None = None,
    label: Annotated[
        list[str] | None, Query(description="`name=value` or `name`. All must match.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern="^[0-9a-f]{32}$")] = None,
) -> JobPage:
    """Newest first, without results. A filtered page may be short: follow `next_cursor`."""

    def wanted(job: records.JobRecord) -> bool:
        labels = {*job.labels, *(f"{name}={value}" for name, value in job.labels.items())}
        return (
            status in (None, job.status) and kind in (None, job.kind) and labels >= set(label or ())
        )

    page, next_cursor = records.list_records(context.store, wanted, limit, cursor)
    return JobPage(items=[job.summary() for job in page], next_cursor=next_cursor)


@router.get("/{id}", responses=documented(404))
async def read_job(job_id: JobIdDep, context: ContextDep, wait_seconds: WaitDep) -> Job:
    """The job, with its result once it has succeeded."""
    read = partial(records.read_job, context.store, job_id)
    if job := await context.endings.wait(job_id, read, wait_seconds):
        return job
    raise no_such_job()


@router.post("/{id}/cancel", responses=documented(404, 409))
def cancel_job(job_id: JobIdDep, context: ContextDep) -> Job:
    """Take the job off the queue, or stop its computation."""
    record = lifecycle.cancel(context.store, job_id)
    if record is None:
        raise no_such_job()
    if record.status != "canceled":
        raise HTTPException(409, f"The job has already {record.status}.")
    return record.with_result(None)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(job_id: JobIdDep, context: ContextDep) -> None:
    """Cancel the job if need be, and erase it with its data."""
    if not lifecycle.delete(context.store, job_id):
        raise no_such_job()

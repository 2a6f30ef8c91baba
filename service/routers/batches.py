"""Start, read, export, cancel and delete batches."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, HTTPException, Path, Query, Response

from api_schemas.batches import Batch, BatchOutcome, BatchRequest, BatchSummary
from api_schemas.jobs import JobError, JobStatus
from api_schemas.spec import Spec
from api_schemas.summary import summary_lines
from service import batch_items
from service.context import ContextDep
from service.openapi import request_body
from service.problems import documented
from service.submission import Submission, SubmissionDep
from service.waiting import WaitDep
from worker import batches, lifecycle
from worker.records import JobRecord, Owner, job_key, new_id
from worker.store import Store, Transaction, now

router = APIRouter(prefix="/v1/batches", tags=["batches"])

PAGE = 50
# Jobs canceled in one transaction. More would seldom commit before a worker starts one of them.
CANCELED_AT_ONCE = 25


def no_such_batch() -> HTTPException:
    return HTTPException(404, "There is no such batch. It may have expired or been deleted.")


BatchIdDep = Annotated[str, Path(alias="id")]


@router.post(
    "",
    status_code=202,
    response_description="The batch, which is safely stored. `Location` says where to read it.",
    responses={
        200: {"model": Batch, "description": "The batch, which ended within `Prefer: wait`."},
        **documented(400, 409, 413, 429),
    },
    openapi_extra=request_body(BatchRequest, Spec),
)
async def create_batch(submission: SubmissionDep) -> Batch:
    """Identify many recordings under one spec. They run when no single job is waiting.

    Send JSON, or a form with `spec` and `files`, in which each file is one item.
    """
    context, known = submission.context, None
    batch_id = await submission.repeated()
    if batch_id is None:
        hosts = context.settings.webhook_hosts
        draft = await submission.upload.read(context, batch_items.prepare, hosts)
        batch_id, known = await _store(submission, draft)
    read = partial(batches.read, context.store, batch_id, 0, PAGE)
    batch = await context.endings.wait(batch_id, read, submission.wait_seconds, known) or known
    if batch is None:
        raise HTTPException(409, "The batch of this Idempotency-Key has just gone. Try again.")
    submission.response.status_code = 200 if batch.ended and submission.wait_seconds else 202
    submission.response.headers["Location"] = f"/v1/batches/{batch_id}"
    return batch


@router.get("/{id}", responses=documented(404))
async def read_batch(
    batch_id: BatchIdDep,
    context: ContextDep,
    wait_seconds: WaitDep,
    status: JobStatus | None = None,
    limit: Annotated[int, Query(ge=0, le=200, description="0 gives the counts alone.")] = PAGE,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,9}$")] = None,
) -> Batch:
    """Progress, and a page of the items with their results."""
    read = partial(batches.read, context.store, batch_id, int(cursor or 0), limit, status)
    if batch := await context.endings.wait(batch_id, read, wait_seconds):
        return batch
    raise no_such_batch()


@router.get(
    "/{id}/summary.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **documented(404)},
)
def export_batch(batch_id: BatchIdDep, context: ContextDep) -> Response:
    """One row for each item, as it stands now."""

    def outcomes() -> Iterator[BatchOutcome]:
        cursor: str | None = "0"
        while cursor is not None:
            page = batches.read(context.store, batch_id, int(cursor), PAGE)
            if page is None:
                raise no_such_batch()
            yield from page.items
            cursor = page.next_cursor

    # Not streamed: a failure midway would leave a short table that looks whole.
    table = "".join(summary_lines(outcomes()))
    disposition = f'attachment; filename="batch-{batch_id}.csv"'
    return Response(table, headers={"Content-Disposition": disposition}, media_type="text/csv")


@router.post("/{id}/cancel", responses=documented(404, 409))
def cancel_batch(batch_id: BatchIdDep, context: ContextDep) -> BatchSummary:
    """Stop the items that have not ended. The others keep their outcomes."""
    batch = _stop(context.store, batch_id)
    if batch.status != "canceled":
        raise HTTPException(409, "The batch has already finished.")
    return batch.summary()


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_batch(batch_id: BatchIdDep, context: ContextDep) -> None:
    """Cancel the batch if need be, and erase it with its jobs and their data."""
    store = context.store
    batch = _stop(store, batch_id)
    keys = [job_key(item.job_id) for item in batches.stored_items(store, batch) if item.job_id]
    for first in range(0, len(keys), batches.STRIDE):
        jobs = store.load_many(JobRecord, keys[first : first + batches.STRIDE])
        lifecycle.erase(store, [job for job in jobs if job])  # the others have expired
    store.redis.delete(batches.batch_key(batch_id), batches.items_key(batch_id), *batch.linked_keys)


async def _store(submission: Submission, draft: batch_items.BatchDraft) -> tuple[str, Batch | None]:
    """The batch's id, and the batch as stored unless a concurrent repeat came first."""
    settings, batch_id = submission.context.settings, new_id()
    if len(draft.items) > settings.max_queued_bulk:  # a 429 would be retried for ever
        raise HTTPException(
            413, f"The queue holds {settings.max_queued_bulk} items. Send smaller batches."
        )
    items, jobs = [], []

    def lay_out() -> None:
        for position, (name, outcome) in enumerate(draft.items):
            item = batches.ItemRecord(position=position, name=name, status="queued")
            if isinstance(outcome, JobError):
                item.status, item.error = "failed", outcome
            else:
                owner = Owner(kind=batches.OWNER_KIND, name=batch_id, position=position)
                job = submission.record(outcome, owner, bulk=True)
                item.job_id = job.id
                jobs.append((job, outcome.parts))
            items.append(item)

    await to_thread.run_sync(lay_out)
    batch = batches.BatchRecord(
        id=batch_id,
        status="running",
        created_at=now(),
        labels=dict(draft.labels),
        counts=batches.count(items),
        retention_seconds=settings.retention_seconds,
        webhook=draft.webhook,
        linked_keys=[submission.receipt_key] if submission.receipt_key else [],
    )

    def create(transaction: Transaction) -> str:
        if jobs:
            submission.enqueue(transaction, jobs)
        else:
            transaction.store.require_room()
        batches.add(transaction, batch, items)
        return batch_id

    created = await submission.commit(create, linked=bool(jobs))
    known = batches.with_page(batch, items[:PAGE], PAGE if items[PAGE:] else None)
    return created, known if created == batch_id else None


def _stop(store: Store, batch_id: str) -> batches.BatchRecord:
    """End the batch first, then its jobs. After a break between the two, a repeat goes on."""
    batch = store.transact(partial(batches.close, batch_id=batch_id))
    if batch is None:
        raise no_such_batch()
    items = batches.stored_items(store, batch)
    unfinished = [item.job_id for item in items if item.job_id and item.status == "queued"]

    def cancel(job_ids: list[str], transaction: Transaction) -> None:
        for job_id in job_ids:
            lifecycle.end(transaction, job_id, "canceled")

    for first in range(0, len(unfinished), CANCELED_AT_ONCE):
        store.transact(partial(cancel, unfinished[first : first + CANCELED_AT_ONCE]))
    return batch

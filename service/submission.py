"""What every POST that creates something shares: idempotency, bounds, and the answer."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Header, HTTPException, Request, Response

from api_schemas.jobs import Job, JobKind
from service.context import Context, ContextDep
from service.problems import documented
from service.upload import Upload, UploadDep
from service.waiting import WaitDep
from worker import lifecycle, logs, webhooks
from worker.records import JobRecord, Owner, Terms, job_key, new_id, read_job
from worker.store import Record, Transaction, key, now

# Arguments for the decorator of a route that answers through `Submission.answer`.
CREATES_JOB: dict[str, Any] = {
    "status_code": 202,
    "response_description": "The job, which is safely stored. `Location` says where to read it.",
    "responses": {
        200: {"model": Job, "description": "The job, which ended within `Prefer: wait`."},
        **documented(400, 409, 413, 429),
    },
}


@dataclass(frozen=True)
class Draft:
    """A checked request, ready to become a job."""

    kind: JobKind
    parts: Mapping[str, bytes]
    labels: Mapping[str, str] = field(default_factory=dict)
    webhook: str | None = None


class Receipt(Record):
    """What the first request with an idempotency key created."""

    fingerprint: str
    created: str


@dataclass(frozen=True)
class Submission:
    context: Context
    upload: Upload
    response: Response
    wait_seconds: float
    receipt_key: str | None
    fingerprint: str

    async def run(self, prepare: Callable[[Upload], Draft]) -> Job:
        """The whole of a route that starts one job. See `Upload.read` about `prepare`."""
        if job_id := await self.repeated():
            return await self.answer(job_id)
        return await self.submit(await self.upload.read(self.context, prepare))

    async def submit(self, draft: Draft) -> Job:
        record = self.record(draft)

        def create(transaction: Transaction) -> str:
            self.enqueue(transaction, [(record, draft.parts)])
            return record.id

        return await self.answer(await self.commit(create), record)

    async def repeated(self) -> str | None:
        """The id of what an earlier request with this key created. It saves parsing again."""
        if self.receipt_key is None:
            return None
        receipt = await to_thread.run_sync(self.context.store.load, Receipt, self.receipt_key)
        return self._redeem(receipt) if receipt else None

    def record(self, draft: Draft, owner: Owner | None = None, *, bulk: bool = False) -> JobRecord:
        settings = self.context.settings
        if draft.webhook is not None:
            webhooks.check_url(draft.webhook, settings.webhook_hosts)
        return JobRecord(
            id=new_id(),
            kind=draft.kind,
            status="queued",
            created_at=now(),
            labels=dict(draft.labels),
            webhook=draft.webhook,
            owner=owner,
            bulk=bulk,
            terms=Terms(
                seconds=settings.job_seconds,
                megabytes=settings.job_memory_mb,
                tries=settings.job_tries,
                retention_seconds=settings.retention_seconds,
            ),
            linked_keys=[self.receipt_key] if self.receipt_key and not bulk else [],
        )

    def enqueue(
        self, transaction: Transaction, jobs: Sequence[tuple[JobRecord, Mapping[str, bytes]]]
    ) -> None:
        """Add jobs that are all single or all bulk, if the queue and the store have room."""
        settings, bulk = self.context.settings, jobs[0][0].bulk
        size = sum(len(part) for _, parts in jobs for part in parts.values())
        transaction.store.require_room(size)
        bound = settings.max_queued_bulk if bulk else settings.max_queued
        lifecycle.require_places(transaction, len(jobs), bound, bulk=bulk)
        lifecycle.add(transaction, *jobs)

    async def commit(self, create: Callable[[Transaction], str], *, linked: bool = False) -> str:
        """Apply `create`, which returns the new id, at most once for an idempotency key.

        `linked`: what is created gives the receipt its expiry when it ends, as a job does.
        """

        def create_once(transaction: Transaction) -> str:
            if self.receipt_key is None:
                return create(transaction)
            if receipt := transaction.load(Receipt, self.receipt_key):
                return self._redeem(receipt)
            created = create(transaction)
            retention = timedelta(seconds=self.context.settings.retention_seconds)
            lasts = linked or job_key(created) in transaction.saved
            expires_at = None if lasts else now() + retention
            receipt = Receipt(fingerprint=self.fingerprint, created=created)
            transaction.save(self.receipt_key, receipt, expires_at)
            return created

        return await to_thread.run_sync(self.context.store.transact, create_once)

    async def answer(self, job_id: str, record: JobRecord | None = None) -> Job:
        """Wait as long as the caller prefers. With `record`, a store that fails now is no error."""
        logs.job_id.set(job_id)
        job = record.with_result(None) if record and record.id == job_id else None
        if job is None or self.wait_seconds:
            read = partial(read_job, self.context.store, job_id)
            job = await self.context.endings.wait(job_id, read, self.wait_seconds, job) or job
        if job is None:
            raise HTTPException(409, "The job of this Idempotency-Key has just gone. Try again.")
        self.response.status_code = 200 if job.ended and self.wait_seconds else 202
        self.response.headers["Location"] = f"/v1/jobs/{job_id}"
        return job

    def _redeem(self, receipt: Receipt) -> str:
        if receipt.fingerprint != self.fingerprint:
            raise HTTPException(
                422, "This Idempotency-Key was first sent with another body. Use a new key."
            )
        return receipt.created


async def _submission(
    request: Request,
    response: Response,
    context: ContextDep,
    upload: UploadDep,
    wait_seconds: WaitDep,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            description="A repeat with the same key and body returns what the first call created.",
        ),
    ] = None,
) -> Submission:
    if not idempotency_key:
        return Submission(context, upload, response, wait_seconds, None, "")
    digest = hashlib.sha256(repr((request.scope["path"], idempotency_key)).encode()).hexdigest()
    fingerprint = await to_thread.run_sync(upload.fingerprint)
    return Submission(context, upload, response, wait_seconds, key("receipt", digest), fingerprint)


SubmissionDep = Annotated[Submission, Depends(_submission)]

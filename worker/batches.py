"""What the store holds for a batch: a record with its counts, and a hash of its items.

An item's result is copied into the hash, because its job expires sooner than the batch does.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import islice
from typing import Literal

from api_schemas.batches import Batch, BatchCounts, BatchOutcome, BatchSummary
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import JobStatus
from worker import queues, webhooks
from worker.records import JobRecord, job_key
from worker.store import ENDINGS_CHANNEL, Record, Store, Transaction, decode, key, now

OWNER_KIND = "batch"
# Items read from the store in one command.
STRIDE = 200


class BatchRecord(Record, BatchSummary):
    """Its counts take every unfinished item for queued; `read` tells the running ones apart."""

    retention_seconds: int
    webhook: str | None = None
    linked_keys: list[str] = []  # they expire and are deleted with the batch

    def summary(self) -> BatchSummary:
        return BatchSummary(**{name: getattr(self, name) for name in BatchSummary.model_fields})


class ItemRecord(Record, BatchOutcome):
    """It stays "queued" until its job ends. The result lies in a field beside it."""


def batch_key(batch_id: str) -> str:
    return key("batch", batch_id)


def items_key(batch_id: str) -> str:
    return key("batch-items", batch_id)


def count(items: Sequence[BatchOutcome]) -> BatchCounts:
    return BatchCounts(total=len(items), **Counter(str(item.status) for item in items))


def add(transaction: Transaction, batch: BatchRecord, items: Sequence[ItemRecord]) -> None:
    if transaction.load(BatchRecord, batch_key(batch.id)):
        return  # an earlier commit went through, and only its reply was lost
    fields = {str(item.position): item.model_dump_json() for item in items}
    transaction.writes.hset(items_key(batch.id), mapping=fields)
    _save(transaction, batch.model_copy())


def note_ending(transaction: Transaction, job: JobRecord, parts: Mapping[str, bytes]) -> None:
    """Enter the outcome of an item's job, in the transaction that ends the job."""
    assert job.owner is not None
    batch = transaction.load(BatchRecord, batch_key(job.owner.name))
    if batch is None or batch.ended:
        return
    name, position = items_key(batch.id), str(job.owner.position)
    stored = transaction.store.redis.hget(name, position)
    if stored is None:
        return  # deleted since the line above, which also undoes this transaction
    item = decode(ItemRecord, stored)
    item.status, item.error = job.status, job.error
    transaction.writes.hset(name, position, item.model_dump_json())
    if "result" in parts:
        transaction.writes.hset(name, mapping={f"result {position}": parts["result"]})
    batch.counts.queued -= 1
    setattr(batch.counts, job.status, getattr(batch.counts, job.status) + 1)
    _save(transaction, batch)


def close(transaction: Transaction, batch_id: str) -> BatchRecord | None:
    """Cancel a batch that has not ended. Its jobs are the caller's to stop."""
    batch = transaction.load(BatchRecord, batch_key(batch_id))
    if batch and not batch.ended:
        batch.counts.canceled += batch.counts.queued
        batch.counts.queued = 0
        _save(transaction, batch, "canceled")
    return batch


def read(
    store: Store, batch_id: str, start: int, limit: int, status: JobStatus | None = None
) -> Batch | None:
    """The batch, with up to `limit` of its items from position `start` on."""
    batch = store.load(BatchRecord, batch_key(batch_id))
    if batch is None:
        return None
    running = set() if batch.ended else _running(store, batch_id)
    batch.counts.running = min(len(running), batch.counts.queued)
    batch.counts.queued -= batch.counts.running

    def wanted() -> Iterator[ItemRecord]:
        for item in stored_items(store, batch, start):
            if item.status == "queued" and batch.ended:
                item.status = "canceled"
            elif item.status == "queued" and item.job_id in running:
                item.status = "running"
            if status in (None, item.status):
                yield item

    found = list(islice(wanted(), limit + 1))
    page = found[:limit]
    fields = [f"result {item.position}" for item in page if item.status == "succeeded"]
    results = iter(store.redis.hmget(items_key(batch_id), fields) if fields else ())
    for item in page:
        if item.status == "succeeded":
            if (result := next(results)) is None:
                return None  # it expired between the reads
            item.result = decode(IdentificationResult, result)
    return with_page(batch, page, found[limit].position if found[limit:] else None)


def with_page(batch: BatchRecord, page: Sequence[ItemRecord], following: int | None) -> Batch:
    return Batch(
        **dict(batch.summary()),
        items=[BatchOutcome(**dict(item)) for item in page],
        next_cursor=None if following is None else str(following),
    )


def stored_items(store: Store, batch: BatchRecord, start: int = 0) -> Iterator[ItemRecord]:
    total = batch.counts.total
    for first in range(start, total, STRIDE):
        positions = list(range(first, min(first + STRIDE, total)))
        for stored in store.redis.hmget(items_key(batch.id), positions):
            if stored is not None:
                yield decode(ItemRecord, stored)


def _running(store: Store, batch_id: str) -> set[str]:
    started = queues.job_queue(store, bulk=True).started_job_registry.get_job_ids(cleanup=False)
    return {
        job.id
        for job in store.load_many(JobRecord, [job_key(each) for each in started])
        if job and job.status == "running" and job.owner and job.owner.name == batch_id
    }


def _save(
    transaction: Transaction,
    batch: BatchRecord,
    ending: Literal["finished", "canceled"] = "finished",
) -> None:
    """Save a batch, and end it if no item is left."""
    if not batch.counts.queued:
        batch.status, batch.finished_at = ending, now()
        batch.expires_at = batch.finished_at + timedelta(seconds=batch.retention_seconds)
        for name in (items_key(batch.id), *batch.linked_keys):
            transaction.writes.pexpireat(name, batch.expires_at)
        if batch.webhook:
            webhooks.announce(transaction, batch.webhook, f"batch.{ending}", batch.summary())
        transaction.writes.publish(ENDINGS_CHANNEL, batch.id)
    transaction.save(batch_key(batch.id), batch, batch.expires_at)

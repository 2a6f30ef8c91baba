"""Every change of a job's state, each within a transaction.

queued ⇄ running → succeeded, failed or canceled. Only the first ending counts, so a job that
ran twice still has one outcome.
"""

import logging
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import chain

from redis import RedisError

from api_schemas.jobs import JobError, JobStatus
from netspectra.errors import NetspectraError
from worker import queues, statistics, webhooks
from worker.records import EXPIRY_INDEX, JOB_INDEX, JobRecord, job_key, parts_key, read_record
from worker.store import ENDINGS_CHANNEL, Store, Transaction, key, now
from worker.tasks import ON_END

log = logging.getLogger(__name__)

# Submissions take turns only this near the bound; further off, no race among them can pass it.
CONTESTED_PLACES = 100


class QueueFull(NetspectraError):
    """Too many jobs are waiting."""


def require_places(transaction: Transaction, count: int, bound: int, *, bulk: bool) -> None:
    queue = queues.job_queue(transaction.store, bulk=bulk)
    waiting = queue.count
    if bulk or waiting + count + CONTESTED_PLACES > bound:
        # Not the queue's own key: workers change it faster than a large batch can be written.
        turn = key("turn", queue.name)
        waiting = transaction.watch(turn).llen(queue.key)
        transaction.writes.set(turn, "").delete(turn)
    if waiting + count > bound:
        raise QueueFull(
            f"{waiting} jobs are waiting, and the queue holds {bound}. Try again later."
        )


def add(transaction: Transaction, *jobs: tuple[JobRecord, Mapping[str, bytes]]) -> None:
    """Store and enqueue jobs that are all single or all bulk, each with its parts."""
    first = jobs[0][0]
    if transaction.watch(job_key(first.id)).exists(job_key(first.id)):
        return  # an earlier commit went through, and only its reply was lost
    queue, writes = queues.job_queue(transaction.store, bulk=first.bulk), transaction.writes
    for record, parts in jobs:
        transaction.save(job_key(record.id), record)
        writes.hset(parts_key(record.id), mapping=parts)
        writes.zadd(JOB_INDEX, {record.id: 0})
        queues.push(queue, writes, record.id)


def start(transaction: Transaction, job_id: str) -> JobRecord | None:
    """Count a try and mark the job as running. None: there is nothing left to run."""
    record = _unfinished(transaction, job_id)
    if record:
        record.status, record.started_at, record.tries = "running", now(), record.tries + 1
        transaction.save(job_key(job_id), record)
    return record


def interrupt(transaction: Transaction, job_id: str, *, blameless: bool = False) -> None:
    """Put a job whose run broke off at the head of its queue, or fail it if it is out of tries."""
    record = _unfinished(transaction, job_id)
    queue = queues.job_queue(transaction.store, bulk=bool(record and record.bulk))
    queues.withdraw(queue, transaction.writes, job_id)
    if record is None:
        return
    if blameless and record.status == "running":
        record.tries -= 1
    if record.tries >= record.terms.tries:
        message = (
            f"The process running this job died on each of {record.tries} tries. A shorter "
            "window or fewer channels may help; the operator's log has the details."
        )
        end(transaction, job_id, "failed", error=JobError(code="crashed", message=message))
        return
    record.status, record.started_at = "queued", None
    transaction.save(job_key(job_id), record)
    queues.push(queue, transaction.writes, job_id, at_front=True)


def end(
    transaction: Transaction,
    job_id: str,
    status: JobStatus,
    *,
    parts: Mapping[str, bytes] | None = None,
    error: JobError | None = None,
) -> JobRecord | None:
    """Give a job its outcome, unless it has one. Returns its record either way."""
    record = transaction.load(JobRecord, job_key(job_id))
    if record is None or record.ended:
        return record
    writes = transaction.writes
    if record.status == "queued":
        queues.withdraw(queues.job_queue(transaction.store, bulk=record.bulk), writes, job_id)
    record.status, record.error, record.finished_at = status, error, now()
    record.expires_at = record.finished_at + timedelta(seconds=record.terms.retention_seconds)
    transaction.save(job_key(job_id), record, record.expires_at)
    if parts:
        writes.hset(parts_key(job_id), mapping=parts)
    for name in (parts_key(job_id), *record.linked_keys):
        writes.pexpireat(name, record.expires_at)
    writes.zadd(EXPIRY_INDEX, {job_id: record.expires_at.timestamp()})
    statistics.count(writes, record)
    if record.webhook:
        webhooks.announce(transaction, record.webhook, f"job.{status}", record.summary())
    _tell_owner(transaction, record, parts or {})
    writes.publish(ENDINGS_CHANNEL, job_id)
    return record


def cancel(store: Store, job_id: str) -> JobRecord | None:
    """A worker that runs the job notices at its next heartbeat, and kills the computation."""
    return store.transact(lambda transaction: end(transaction, job_id, "canceled"))


def delete(store: Store, job_id: str) -> bool:
    record = read_record(store, job_id)
    if record is None:
        return False
    if not record.ended:
        cancel(store, job_id)
    erase(store, [record])
    return True


def erase(store: Store, ended: Sequence[JobRecord]) -> None:
    """Outside a transaction, which a full store may refuse. `forget_expired` mends a break here."""
    if ended:
        keys = ((job_key(job.id), parts_key(job.id), *job.linked_keys) for job in ended)
        store.redis.delete(*chain.from_iterable(keys))
        _unlist(store, [job.id for job in ended])


def forget_expired(store: Store) -> None:
    """Drop the index entries of jobs whose keys the store has expired."""
    seconds, _ = store.redis.time()
    while expired := store.redis.zrangebyscore(EXPIRY_INDEX, 0, seconds, start=0, num=1000):
        _unlist(store, expired)


def _tell_owner(transaction: Transaction, record: JobRecord, parts: Mapping[str, bytes]) -> None:
    """An owner that raises can spoil a success, but must not keep the job from ending."""
    if record.owner is None:
        return
    commands = transaction.writes.command_stack
    before = len(commands)
    try:
        ON_END[record.owner.kind](transaction, record, parts)
    except Exception as error:
        if isinstance(error, RedisError) or record.status == "succeeded":
            raise
        del commands[before:]
        log.exception("The %s of job %s did not take in its end", record.owner.kind, record.id)


def _unlist(store: Store, job_ids: list[str]) -> None:
    store.redis.zrem(JOB_INDEX, *job_ids)
    store.redis.zrem(EXPIRY_INDEX, *job_ids)


def _unfinished(transaction: Transaction, job_id: str) -> JobRecord | None:
    record = transaction.load(JobRecord, job_key(job_id))
    return None if record is None or record.ended else record

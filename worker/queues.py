"""The RQ queues. They carry ids only; the records are the truth about a job."""

from redis.client import Pipeline
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker_registration import get_keys

from worker.store import Store

SINGLE = "netspectra-single"
BULK = "netspectra-bulk"
WEBHOOKS = "netspectra-webhooks"


def open_queue(store: Store, name: str) -> Queue:
    return Queue(name, connection=store.redis, serializer=JSONSerializer)


def job_queue(store: Store, *, bulk: bool) -> Queue:
    return open_queue(store, BULK if bulk else SINGLE)


def push(queue: Queue, writes: Pipeline, job_id: str, *, at_front: bool = False) -> None:
    # `execute` keeps the time limit itself, so that waiting for the store does not count.
    queue.enqueue_call(
        "worker.execution.execute",
        args=(job_id,),
        job_id=job_id,
        timeout=-1,
        result_ttl=0,
        at_front=at_front,
        pipeline=writes,
    )


def withdraw(queue: Queue, writes: Pipeline, job_id: str) -> None:
    writes.lrem(queue.key, 1, job_id)
    writes.delete(Job.key_for(job_id))


def count_workers(store: Store) -> int:
    """Workers whose heartbeat has not lapsed."""
    registered = get_keys(queue=open_queue(store, SINGLE))
    return int(store.redis.exists(*registered)) if registered else 0

"""One run of a job, in a process that its worker forked."""

import logging
import resource
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from redis import RedisError
from rq import get_current_job

from api_schemas.jobs import JobError
from api_schemas.problems import json_pointer
from netspectra import InvalidInput
from worker import lifecycle, logs
from worker.records import JobRecord, Terms, parts_key
from worker.store import Store
from worker.tasks import TASKS, Parts

log = logging.getLogger(__name__)
T = TypeVar("T")

LESS_WORK = "Use a shorter window or fewer channels, or ask the operator to raise"
INTERNAL = JobError(
    code="internal",
    message="The computation failed through a fault in netspectra. Give the operator this job's "
    "id; the log has the details. Another method or window may avoid it.",
)


def execute(job_id: str) -> None:
    """The function that RQ calls for every job."""
    logs.job_id.set(job_id)
    current = get_current_job()
    assert current is not None
    store = Store(current.connection)
    record = store.transact(partial(lifecycle.start, job_id=job_id))
    if record is None:
        return
    log.info("Started %s, try %d", record.kind, record.tries)
    given = _patiently(lambda: store.redis.hgetall(parts_key(job_id)))
    outcome = _run(record, {name.decode(): part for name, part in given.items()})
    try:
        ended = _end(store, job_id, outcome)
    except Exception:
        log.exception("The outcome could not be stored")
        ended = _end(store, job_id, INTERNAL)
    log.info("Ended: %s", ended.status if ended else "deleted")


def time_limit_error(terms: Terms) -> JobError:
    message = f"The job was stopped after {terms.seconds} s. {LESS_WORK} NETSPECTRA_JOB_SECONDS."
    return JobError(code="time_limit", message=message)


def _run(record: JobRecord, parts: Parts) -> Parts | JobError:
    try:
        with _time_limit(record.terms.seconds), _memory_limit(record.terms.megabytes):
            return TASKS[record.kind](parts)
    except InvalidInput as error:
        pointer = json_pointer(error.field) or None
        return JobError(code="invalid_input", message=str(error), pointer=pointer)
    except MemoryError:
        message = (
            f"The job needed more than {record.terms.megabytes} MB of memory. {LESS_WORK} "
            "NETSPECTRA_JOB_MEMORY_MB."
        )
        return JobError(code="memory_limit", message=message)
    except Exception:
        log.exception("The task raised")
        return INTERNAL


def _end(store: Store, job_id: str, outcome: Parts | JobError) -> JobRecord | None:
    if isinstance(outcome, JobError):
        ending = partial(lifecycle.end, job_id=job_id, status="failed", error=outcome)
    else:
        ending = partial(lifecycle.end, job_id=job_id, status="succeeded", parts=outcome)
    return _patiently(lambda: store.transact(ending))


@contextmanager
def _time_limit(seconds: int) -> Iterator[None]:
    """Let the alarm kill the process: a Python handler would not run until LAPACK returned."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)


@contextmanager
def _memory_limit(megabytes: int) -> Iterator[None]:
    """Refuse allocations beyond `megabytes` more than the process has now. Linux only."""
    usage = Path("/proc/self/statm")
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if usage.exists():
        limit = int(usage.read_text().split()[0]) * resource.getpagesize() + megabytes * 10**6
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_AS, (limit, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


def _patiently(call: Callable[[], T]) -> T:
    """Outlast a store that is away or full, so that finished work is not thrown away."""
    while True:
        try:
            return call()
        except RedisError as error:
            log.warning("Waiting for the store: %s", error)
            time.sleep(1)

"""What the store holds for a job, and how to read it. `lifecycle` makes every change."""

import secrets
import time
from collections.abc import Callable

from pydantic import BaseModel, TypeAdapter

from api_schemas.jobs import Job, JobResult, JobSummary
from worker.store import Record, Store, key

# Job ids sort by age, so this sorted set needs no scores.
JOB_INDEX = key("jobs")
# Ended jobs by the time at which their keys expire; it tells which index entries to drop.
EXPIRY_INDEX = key("expiries")
# A listing looks at no more jobs than this for one page, however few pass its filter.
MAX_SCANNED = 10_000

_RESULT: TypeAdapter[JobResult] = TypeAdapter(JobResult)


class Terms(BaseModel):
    """The operator's limits. They travel with the job, so a worker needs no settings."""

    seconds: int
    megabytes: int
    tries: int
    retention_seconds: int


class Owner(BaseModel):
    """What a job is a part of, such as a batch. It is told when the job ends."""

    kind: str
    name: str
    position: int = 0


class JobRecord(Record, JobSummary):
    """A job's state. Its bulky parts (request, recording, result) lie in a hash beside it."""

    terms: Terms
    bulk: bool = False  # runs only when no single job waits
    owner: Owner | None = None
    webhook: str | None = None
    tries: int = 0
    linked_keys: list[str] = []  # they expire and are deleted with the job

    def summary(self) -> JobSummary:
        return JobSummary(**{name: getattr(self, name) for name in JobSummary.model_fields})

    def with_result(self, result: bytes | None) -> Job:
        parsed = None if result is None else _RESULT.validate_json(result)
        return Job(**dict(self.summary()), result=parsed)


def new_id() -> str:
    """32 hex digits that sort by time of creation and cannot be guessed."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def job_key(job_id: str) -> str:
    return key("job", job_id)


def parts_key(job_id: str) -> str:
    return key("parts", job_id)


def read_record(store: Store, job_id: str) -> JobRecord | None:
    return store.load(JobRecord, job_key(job_id))


def read_part(store: Store, job_id: str, name: str) -> bytes | None:
    part: bytes | None = store.redis.hget(parts_key(job_id), name)
    return part


def read_job(store: Store, job_id: str) -> Job | None:
    record = read_record(store, job_id)
    if record is None or record.status != "succeeded":
        return record.with_result(None) if record else None
    result = read_part(store, job_id, "result")
    return record.with_result(result) if result else None  # else it expired between the reads


def list_records(
    store: Store, wanted: Callable[[JobRecord], bool], limit: int, cursor: str | None
) -> tuple[list[JobRecord], str | None]:
    """Up to `limit` jobs older than `cursor`, newest first, and the cursor for the next page."""
    page: list[JobRecord] = []
    step = max(limit + 1, 100)
    for _ in range(0, MAX_SCANNED, step):
        newest = f"({cursor}" if cursor else "+"
        ids = [
            each.decode() for each in store.redis.zrevrangebylex(JOB_INDEX, newest, "-", 0, step)
        ]
        for record in store.load_many(JobRecord, [job_key(each) for each in ids]):
            if record and wanted(record):
                if len(page) == limit:
                    return page, page[-1].id
                page.append(record)
        if len(ids) < step:
            return page, None
        cursor = ids[-1]
    return page, cursor

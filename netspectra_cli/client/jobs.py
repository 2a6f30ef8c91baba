"""Jobs of any kind: `client.jobs`."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from api_schemas.jobs import Job, JobKind, JobPage, JobStatus, JobSummary
from netspectra_cli.client.connection import Connection, segment
from netspectra_cli.client.errors import JobFailed

JobOrId = JobSummary | str
T = TypeVar("T")


def job_id(job: JobOrId) -> str:
    return job if isinstance(job, str) else job.id


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, job: JobOrId) -> Job:
        return self._connection.read(Job, "GET", _path(job))

    def wait(self, job: JobOrId, *, timeout: float | None = None) -> Job:
        """The job once it has ended, whatever its outcome."""
        return self._connection.wait(Job, _path(job), timeout)

    def result(self, job: JobOrId, model: type[T], *, timeout: float | None = None) -> T:
        """Wait for a result of the class `model`. Raises JobFailed if there is none."""
        ended = self.wait(job, timeout=timeout)
        if ended.result is None:
            raise JobFailed(ended)
        if not isinstance(ended.result, model):
            raise TypeError(f"The job is of kind {ended.kind}, and gives no {model.__name__}.")
        return ended.result

    def list(
        self,
        *,
        status: JobStatus | None = None,
        kind: JobKind | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Iterator[JobSummary]:
        """Newest first."""
        label = [f"{name}={value}" for name, value in (labels or {}).items()]
        return self._connection.pages(JobPage, "/v1/jobs", status=status, kind=kind, label=label)

    def report(self, job: JobOrId) -> str:
        """A self-contained HTML page, for a job that has ended."""
        return self._connection.send("GET", f"{_path(job)}/report").text

    def cancel(self, job: JobOrId) -> Job:
        return self._connection.read(Job, "POST", f"{_path(job)}/cancel")

    def delete(self, job: JobOrId) -> None:
        self._connection.send("DELETE", _path(job))


def _path(job: JobOrId) -> str:
    return f"/v1/jobs/{segment(job_id(job))}"

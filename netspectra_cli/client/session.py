"""The client itself, with the calls that start work."""

from typing import Self

import httpx

from api_schemas.comparisons import ComparisonResult, Question
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import Job
from api_schemas.previews import Preview
from api_schemas.simulations import SimulationResult
from netspectra_cli.client.batches import Batches
from netspectra_cli.client.bodies import Body, Data, Document, to_files, with_data
from netspectra_cli.client.connection import Connection
from netspectra_cli.client.jobs import JobOrId, Jobs, job_id
from netspectra_cli.client.monitors import Monitors


class Client:
    """A netspectra service. Threads may share one.

    A request that meets a full queue, a store that is away or a broken connection is tried
    again for `retry_seconds`. A `timeout` bounds the wait for a job; by default there is none.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        token: str | None = None,
        retry_seconds: float = 300,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._connection = Connection(url, token, retry_seconds, transport)
        self.jobs = Jobs(self._connection)
        self.batches = Batches(self._connection)
        self.monitors = Monitors(self._connection)

    def identify(
        self,
        data: Data,
        spec: Document,
        *,
        timeout: float | None = None,
        idempotency_key: str | None = None,
    ) -> IdentificationResult:
        """Identify a recording, given as paths or arrays, and wait for the result."""
        job = self.submit(data, spec, idempotency_key=idempotency_key)
        return self.jobs.result(job, IdentificationResult, timeout=timeout)

    def submit(self, data: Data, spec: Document, *, idempotency_key: str | None = None) -> Job:
        """Start an identification, and return its job at once."""
        return self._start("identifications", with_data(data, spec), idempotency_key)

    def preview(self, files: Data, spec: Document | None = None) -> Preview:
        """How files would be read. Nothing is stored."""
        if not (named := to_files(files)):
            raise TypeError("A preview takes one or more paths.")
        return self._connection.read(Preview, "POST", "/v1/previews", Body(spec or {}, named))

    def simulate(self, request: Document, *, timeout: float | None = None) -> SimulationResult:
        """Run a SimulationRequest, for a ready request and the true answer to it."""
        job = self._start("simulations", Body(request))
        return self.jobs.result(job, SimulationResult, timeout=timeout)

    def compare(
        self,
        first: JobOrId,
        second: JobOrId,
        question: Question = "changed",
        *,
        false_alarm_rate: float | None = None,
        min_change: float | None = None,
        timeout: float | None = None,
    ) -> ComparisonResult:
        """Wait for two identifications and compare them. None leaves a term to the service."""
        for each in (first, second):
            self.jobs.result(each, IdentificationResult, timeout=timeout)
        terms = {"false_alarm_rate": false_alarm_rate, "min_change": min_change}
        request = {"question": question, "first": job_id(first), "second": job_id(second)} | {
            name: value for name, value in terms.items() if value is not None
        }
        job = self._start("comparisons", Body(request))
        return self.jobs.result(job, ComparisonResult, timeout=timeout)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, resource: str, body: Body, key: str | None = None) -> Job:
        return self._connection.read(Job, "POST", f"/v1/{resource}", body, key=key)

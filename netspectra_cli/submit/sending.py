"""The work of `submit`: a few jobs at a time, each file to its outcome."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from pydantic import ValidationError

from api_schemas.batches import SHARED_FIELDS, BatchOutcome
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import JobError
from api_schemas.spec import Spec
from api_schemas.summary import summary_lines
from netspectra_cli.client import Client, ClientError, JobFailed, Refused
from netspectra_cli.documents import to_json
from netspectra_cli.submit.result_folder import ResultFolder

# Refusals that another file may well be spared.
ABOUT_THE_FILE = (400, 413, 422, 500)


class Run:
    """One `submit`. It starts from the results that earlier runs have left in the folder."""

    def __init__(
        self, client: Client, spec: Spec, inputs: Mapping[str, Path], folder: ResultFolder
    ) -> None:
        self._client, self._spec, self._inputs, self._folder = client, spec, inputs, folder
        self._fingerprints: dict[str, str] = {}
        self.outcomes = [self._as_found(position, name) for position, name in enumerate(inputs)]

    def send(self, parallel: int) -> Iterator[BatchOutcome]:
        """The outcomes of the files that are still to do, as they come."""
        waiting = [each for each in self.outcomes if each.status == "queued"]
        for outcome in _in_threads(self._identify, waiting, parallel):
            self.outcomes[outcome.position] = outcome
            yield outcome

    def write_summary(self) -> None:
        files = {each.name: self._folder.output(each.name) for each in self.outcomes if each.result}
        self._folder.write_summary(summary_lines(self.outcomes, files))

    def _as_found(self, position: int, name: str) -> BatchOutcome:
        outcome = BatchOutcome(position=position, name=name, status="queued")
        try:
            self._fingerprints[name] = _fingerprint(self._spec, self._inputs[name])
        except OSError as error:
            return _unreadable(outcome, error)
        if earlier := self._folder.earlier(name, self._fingerprints[name]):
            with suppress(ValidationError):
                outcome.result = IdentificationResult.model_validate_json(earlier[1])
                outcome.status, outcome.job_id = "succeeded", earlier[0]
        return outcome

    def _identify(self, waiting: BatchOutcome) -> BatchOutcome:
        outcome, name = waiting.model_copy(), waiting.name
        key = self._folder.begin(name, self._fingerprints[name])
        try:
            job = self._client.submit(self._inputs[name], self._spec, idempotency_key=key)
            outcome.job_id = job.id
            outcome.result = self._client.jobs.result(job, IdentificationResult)
        except OSError as error:
            return _unreadable(outcome, error)
        except (JobFailed, Refused) as error:
            if isinstance(error, Refused):
                _raise_if_shared(error, accepted=outcome.job_id is not None)
            own = error.job.error if isinstance(error, JobFailed) else None
            message = str(error).removeprefix(f"{self._inputs[name].name}: ")
            outcome.status = "failed"
            outcome.error = own or JobError(code="invalid_input", message=message)
            self._folder.discard(name)
        else:
            self._folder.keep(name, job.id, to_json(outcome.result))
            outcome.status = "succeeded"
        return outcome


def _fingerprint(spec: Spec, path: Path) -> str:
    if not path.is_file():  # opening a pipe would wait for ever
        raise OSError(0, "it is no ordinary file, or a link to nothing")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(spec.model_dump_json(exclude_unset=True).encode())
    return digest.hexdigest()


def _unreadable(outcome: BatchOutcome, error: OSError) -> BatchOutcome:
    outcome.status = "failed"
    outcome.error = JobError(code="invalid_input", message=f"It cannot be read: {error.strerror}.")
    return outcome


def _raise_if_shared(error: Refused, *, accepted: bool) -> None:
    """End the run at a refusal that every other file would meet too."""
    status, fields = error.problem.status, error.problem.errors
    if status == 401:
        raise ClientError("The service needs a valid token. Set NETSPECTRA_TOKEN.")
    if status == 404 and accepted:
        return  # somebody deleted this one job
    if status in (404, 405):
        raise ClientError("There is no netspectra API at this URL. Check --url.")
    if status not in ABOUT_THE_FILE or any(f.pointer.startswith(SHARED_FIELDS) for f in fields):
        raise error


def _in_threads(
    work: Callable[[BatchOutcome], BatchOutcome], items: Sequence[BatchOutcome], threads: int
) -> Iterator[BatchOutcome]:
    """As they end. An executor's threads would hold up Ctrl-C until their jobs had ended."""
    waiting, ended = deque(items), SimpleQueue[BatchOutcome | Exception]()

    def serve() -> None:
        while True:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            try:
                ended.put(work(item))
            except Exception as error:
                waiting.clear()
                ended.put(error)

    for _ in range(threads):
        threading.Thread(target=serve, daemon=True).start()
    try:
        for _ in items:
            if isinstance(outcome := ended.get(), Exception):
                raise outcome
            yield outcome
    finally:
        waiting.clear()

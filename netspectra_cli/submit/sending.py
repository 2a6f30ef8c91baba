"""The work of `submit`: a few jobs at a time, each file to its outcome."""

import hashlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from pydantic import ValidationError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from api_schemas.batches import BatchOutcome
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import JobError
from api_schemas.spec import Spec
from api_schemas.summary import summary_lines
from netspectra_cli import terminal
from netspectra_cli.client import Client, ClientError, JobFailed, Refused
from netspectra_cli.documents import to_json
from netspectra_cli.submit.result_folder import ResultFolder

# Refusals that are about what was sent, unless they point at a field that no file has a say in.
ABOUT_THE_FILE = (400, 413, 422)
ABOUT_THE_SPEC = ("/dynamics", "/network", "/webhook", "/labels")


def send(
    client: Client, spec: Spec, inputs: Mapping[str, Path], folder: ResultFolder, parallel: int
) -> bool:
    """Whether every file succeeded. The summary is written even if the run breaks off."""
    outcomes = [BatchOutcome(position=k, name=n, status="queued") for k, n in enumerate(inputs)]
    reused: list[str] = []

    def settle(waiting: BatchOutcome) -> BatchOutcome:
        outcome = waiting.model_copy()
        try:
            if _identify(client, spec, inputs[outcome.name], folder, outcome):
                reused.append(outcome.name)
        except (JobFailed, Refused, _Unreadable) as error:
            outcome.status, outcome.error = "failed", _blame_file(error)
            folder.discard(outcome.name)  # so that another run tries anew
        return outcome

    console = Console(stderr=True)
    columns = ("Identifying", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    try:
        with bar:
            for outcome in bar.track(_in_threads(settle, outcomes, parallel), len(outcomes)):
                outcomes[outcome.position] = outcome
                if outcome.error:
                    message = outcome.error.message.removeprefix(f"{inputs[outcome.name].name}: ")
                    console.out(terminal.plain(f"{outcome.name}: {message}"), highlight=False)
    except KeyboardInterrupt:
        terminal.error("Interrupted. Run the same command again to go on from here.")
        raise
    finally:
        folder.write_summary(summary_lines(outcomes))
    failed = sum(outcome.status == "failed" for outcome in outcomes)
    warned = sum(bool(outcome.result and outcome.result.warnings) for outcome in outcomes)
    notes = {"from an earlier run": len(reused), "with warnings": warned}
    remarks = ", ".join(f"{number} {note}" for note, number in notes.items() if number)
    terminal.line(
        f"{len(outcomes) - failed} of {len(outcomes)} succeeded{f' ({remarks})' * bool(remarks)}"
        f"{f', {failed} failed' * bool(failed)}. See {folder.summary}."
    )
    return not failed


class _Unreadable(Exception):
    """An input that cannot be opened. Other faults of the disk end the run."""


def _identify(
    client: Client, spec: Spec, path: Path, folder: ResultFolder, outcome: BatchOutcome
) -> bool:
    """Fill in `outcome`. Returns whether an earlier run had left the result."""
    entry = folder.begin(outcome.name, _fingerprint(spec, path))
    with suppress(ValidationError):
        outcome.result = IdentificationResult.model_validate_json(folder.read(entry) or b"")
        outcome.status, outcome.job_id = "succeeded", entry.job_id
        return True
    outcome.job_id = client.submit(path, spec, idempotency_key=entry.key).id
    outcome.result = client.jobs.result(outcome.job_id, IdentificationResult)
    folder.keep(entry, outcome.job_id, to_json(outcome.result))
    outcome.status = "succeeded"
    return False


def _fingerprint(spec: Spec, path: Path) -> str:
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            raise _Unreadable("It is no ordinary file, or a link to nothing.")
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise _Unreadable(f"It cannot be read: {error.strerror}.") from error
    digest.update(spec.model_dump_json(exclude_unset=True).encode())
    return digest.hexdigest()


def _blame_file(error: Exception) -> JobError:
    """The file's own error. Raises one that every other file would meet too."""
    if isinstance(error, JobFailed) and error.job.error:
        return error.job.error
    if isinstance(error, Refused):
        problem = error.problem
        if problem.status == 401:
            raise ClientError("The service needs a valid token. Set NETSPECTRA_TOKEN.")
        shared = any(each.pointer.startswith(ABOUT_THE_SPEC) for each in problem.errors)
        if shared or problem.status not in ABOUT_THE_FILE:
            raise error
    return JobError(code="invalid_input", message=str(error))


def _in_threads(
    work: Callable[[BatchOutcome], BatchOutcome], items: Sequence[BatchOutcome], threads: int
) -> Iterator[BatchOutcome]:
    """As they end. An executor's threads would hold up Ctrl-C until their jobs had ended."""
    waiting, ended = SimpleQueue[BatchOutcome](), SimpleQueue[BatchOutcome | Exception]()

    def serve() -> None:
        try:
            while True:
                ended.put(work(waiting.get_nowait()))
        except Empty:
            return
        except Exception as error:
            ended.put(error)

    for item in items:
        waiting.put(item)
    for _ in range(threads):
        threading.Thread(target=serve, daemon=True).start()
    for _ in range(len(items)):
        if isinstance(outcome := ended.get(), Exception):
            raise outcome
        yield outcome

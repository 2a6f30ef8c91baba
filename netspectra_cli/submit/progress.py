"""What the user of `submit` sees: a bar, each failure as it comes, and a tally."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from api_schemas.batches import BatchOutcome
from netspectra_cli import terminal
from netspectra_cli.submit.sending import Run

# A wait for a busy service is mentioned this often, however many requests are held up.
REMINDER_SECONDS = 60


def follow(run: Run, parallel: int, summary: Path) -> bool:
    """Whether every file succeeded. The summary is written even if the run breaks off."""
    found = list(run.outcomes)
    console = Console(stderr=True, highlight=False)
    columns = ("Identifying", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    ended = [each for each in found if each.status != "queued"]
    task = bar.add_task("", total=len(found), completed=len(ended))
    for outcome in ended:
        _tell_failure(console, outcome)
    try:
        with bar, _telling_waits(console):
            for outcome in run.send(parallel):
                bar.advance(task)
                _tell_failure(console, outcome)
    except KeyboardInterrupt:
        terminal.error("Interrupted. Run the same command again to go on from here.")
        raise
    finally:
        # A run that got nowhere, as with a mistyped URL, leaves the last summary alone.
        if run.outcomes != found or ended == found:
            run.write_summary()
    terminal.line(f"{_tally(run.outcomes, found)} See {summary}.")
    return all(each.result for each in run.outcomes)


def _tell_failure(console: Console, outcome: BatchOutcome) -> None:
    if outcome.error:
        console.out(terminal.plain(f"{outcome.name}: {outcome.error.message}"))


@contextmanager
def _telling_waits(console: Console) -> Iterator[None]:
    class Reminder(logging.Handler):
        due = -inf

        def emit(self, record: logging.LogRecord) -> None:
            if time.monotonic() >= self.due:
                self.due = time.monotonic() + REMINDER_SECONDS
                console.out(terminal.plain(record.getMessage()), style="dim")

    log, handler = logging.getLogger("netspectra_cli.client"), Reminder()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def _tally(outcomes: list[BatchOutcome], found: list[BatchOutcome]) -> str:
    results = [each.result for each in outcomes if each.result]
    notes = {
        "from an earlier run": sum(bool(each.result) for each in found),
        "with warnings": sum(bool(each.warnings) for each in results),
    }
    text = f"{len(results)} of {len(outcomes)} succeeded"
    if remarks := ", ".join(f"{number} {note}" for note, number in notes.items() if number):
        text += f" ({remarks})"
    failed = len(outcomes) - len(results)
    return f"{text}, {failed} failed." if failed else f"{text}."

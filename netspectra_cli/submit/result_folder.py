"""The output of `submit`: a result for each input, a summary, and a ledger to resume from."""

import json
import os
import re
import threading
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from netspectra_cli.errors import CommandError

LEDGER, SUMMARY = ".netspectra-submit.jsonl", "summary.csv"
# A file system allows 255 bytes, and a number and two suffixes may follow.
MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class Entry:
    """What is known of one input. The ledger's last line about it holds."""

    source: str  # the path to it from the folder, which tells Monday's run.csv from Tuesday's
    output: str
    fingerprint: str = ""  # of the spec and the file's content
    key: str = ""  # the idempotency key; noted before the upload, so that a repeat finds the job
    job_id: str | None = None  # noted once the result is on disk
    format: int = 1


def written_files(folder: Path) -> set[Path]:
    """What earlier runs have put into a folder."""
    if not (folder / LEDGER).exists():
        return set()
    names = [SUMMARY, *(entry.output for entry in _read_ledger(folder))]
    return {(folder / name).resolve() for name in names}


class ResultFolder:
    """It overwrites only files that the ledger names. Threads may share one."""

    def __init__(self, path: Path, inputs: Mapping[str, Path]) -> None:
        self.path, self.summary = path, path / SUMMARY
        self._lock = threading.Lock()
        if path.exists() and not path.is_dir():
            raise CommandError(f"{path} is a file. --out takes a folder.")
        if self.summary.exists() and not (path / LEDGER).exists():
            raise CommandError(f"{self.summary} would be overwritten. Choose another --out.")
        path.mkdir(parents=True, exist_ok=True)
        with (path / LEDGER).open("a", encoding="ascii") as ledger:
            ledger.write("\n")  # ends a line that a crash cut short
        self._entries = _entries(path, inputs)

    def output(self, name: str) -> str:
        return self._entries[name].output

    def earlier(self, name: str, fingerprint: str) -> tuple[str, bytes] | None:
        """The job's id and the result, if a run has finished this very input."""
        entry = self._entries[name]
        file = self.path / entry.output
        if entry.fingerprint == fingerprint and entry.job_id and file.is_file():
            return entry.job_id, file.read_bytes()
        return None

    def begin(self, name: str, fingerprint: str) -> str:
        """The idempotency key: an earlier run's, unless the input or the spec has changed."""
        if self._entries[name].fingerprint != fingerprint:
            self._note(name, fingerprint=fingerprint, key=uuid.uuid4().hex, job_id=None)
        return self._entries[name].key

    def keep(self, name: str, job_id: str, result: str) -> None:
        _write_whole(self.path / self.output(name), [result, "\n"])
        self._note(name, job_id=job_id)

    def discard(self, name: str) -> None:
        """Forget a failed job, so that another run tries anew, and remove an outdated result."""
        (self.path / self.output(name)).unlink(missing_ok=True)
        self._note(name, fingerprint="", key="", job_id=None)

    def write_summary(self, lines: Iterable[str]) -> None:
        _write_whole(self.summary, lines)

    def _note(self, name: str, **changes: Any) -> None:
        with self._lock, (self.path / LEDGER).open("a", encoding="ascii") as ledger:
            self._entries[name] = replace(self._entries[name], **changes)
            ledger.write(json.dumps(asdict(self._entries[name])) + "\n")


def _entries(folder: Path, inputs: Mapping[str, Path]) -> dict[str, Entry]:
    """By name. a.csv gives a.json, or a.csv.json where that is in doubt."""
    known = {entry.source: entry for entry in _read_ledger(folder)}
    # Some file systems ignore case.
    taken = {entry.output.casefold() for entry in known.values()}
    stems = Counter(_stem(name).casefold() for name in inputs)
    entries = {}
    for name, path in inputs.items():
        source = os.path.relpath(path, os.path.abspath(folder))  # noqa: PTH100
        if source in known:
            entries[name] = known[source]
            continue
        output = next(
            file
            for file in _outputs(name, short=stems[_stem(name).casefold()] == 1)
            if file.casefold() not in taken and not (folder / file).exists()
        )
        taken.add(output.casefold())
        entries[name] = Entry(source, output)
    return entries


def _outputs(name: str, *, short: bool) -> Iterator[str]:
    if short:
        yield f"{_stem(name)}.json"
    yield f"{_harmless(name)}.json"
    for number in count(2):
        yield f"{_harmless(name)}-{number}.json"


def _read_ledger(folder: Path) -> Iterator[Entry]:
    for line in (folder / LEDGER).read_bytes().splitlines():
        with suppress(ValueError, TypeError):
            entry = Entry(**json.loads(line))
            if (folder / entry.output).resolve().is_relative_to(folder.resolve()):
                yield entry


def _stem(name: str) -> str:
    return _harmless(str(PurePosixPath(name).with_suffix("")))


def _harmless(name: str) -> str:
    """Without control codes, what Windows forbids, or a start that passes for a flag."""
    visible = "".join(c if c.isprintable() else "_" for c in name)
    parts = (re.sub(r'^[-.]|[<>:"\\|?*]', "_", part) for part in visible.split("/"))
    return "/".join(part.encode()[:MAX_NAME_BYTES].decode(errors="ignore") for part in parts)


def _write_whole(path: Path, pieces: Iterable[str]) -> None:
    """An interruption leaves the old file or the new one, and never half of either."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)
    draft.replace(path)

"""The output of `submit`: a result for each input, a summary, and a ledger to resume from."""

import json
import re
import threading
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import chain, count
from pathlib import Path, PurePosixPath

from netspectra_cli.errors import CommandError

LEDGER, SUMMARY = ".netspectra-submit.jsonl", "summary.csv"
# A file system allows 255 bytes, and a number and two suffixes may follow.
MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class Entry:
    """What is known of one input. The ledger's last line about it holds."""

    name: str
    output: str
    fingerprint: str = ""  # of the spec and the file's content
    key: str = ""  # the idempotency key; noted before the upload, so that a repeat finds the job
    job_id: str | None = None  # noted once the result is on disk
    format: int = 1


def written_files(folder: Path) -> set[Path]:
    if not (folder / LEDGER).exists():
        return set()
    names = [SUMMARY, *(entry.output for entry in _read_ledger(folder))]
    return {(folder / name).resolve() for name in names}


class ResultFolder:
    """It overwrites only files that the ledger names. Threads may share one."""

    def __init__(self, path: Path, inputs: Collection[str]) -> None:
        self.path, self.summary = path, path / SUMMARY
        self._lock = threading.Lock()
        if self.summary.exists() and not (path / LEDGER).exists():
            raise CommandError(f"{self.summary} would be overwritten. Choose another --out.")
        path.mkdir(parents=True, exist_ok=True)
        with (path / LEDGER).open("a", encoding="ascii") as ledger:
            ledger.write("\n")  # ends a line that a crash cut short
        self._entries = {entry.name: entry for entry in _read_ledger(path)}
        self._name_outputs(inputs)

    def begin(self, name: str, fingerprint: str) -> Entry:
        """The input's entry as it was left, or a new one if the input or the spec has changed."""
        entry = self._entries[name]
        if entry.fingerprint != fingerprint:
            self.discard(name)
            entry = replace(entry, fingerprint=fingerprint, key=uuid.uuid4().hex, job_id=None)
            self._note(entry)
        return entry

    def read(self, entry: Entry) -> bytes | None:
        file = self.path / entry.output
        return file.read_bytes() if entry.job_id and file.is_file() else None

    def keep(self, entry: Entry, job_id: str, result: str) -> None:
        _write_whole(self.path / entry.output, [result, "\n"])
        self._note(replace(entry, job_id=job_id))

    def discard(self, name: str) -> None:
        """Forget an input's job, and remove a result that is no longer its own."""
        entry = self._entries[name]
        if entry.fingerprint:
            (self.path / entry.output).unlink(missing_ok=True)
            self._note(Entry(name, entry.output))

    def write_summary(self, lines: Iterable[str]) -> None:
        _write_whole(self.summary, lines)

    def _note(self, entry: Entry) -> None:
        with self._lock, (self.path / LEDGER).open("a", encoding="ascii") as ledger:
            ledger.write(json.dumps(asdict(entry)) + "\n")
            self._entries[entry.name] = entry

    def _name_outputs(self, inputs: Collection[str]) -> None:
        """a.csv gives a.json, or a.csv.json where that is in doubt. Some systems ignore case."""
        taken = {entry.output.casefold() for entry in self._entries.values()}
        stems = Counter(_stem(name).casefold() for name in inputs)
        for name in (each for each in inputs if each not in self._entries):
            short = [_stem(name)] if stems[_stem(name).casefold()] == 1 else []
            choices = chain(short, [_harmless(name)], (f"{_harmless(name)}-{n}" for n in count(2)))
            output = next(
                file
                for file in map("{}.json".format, choices)
                if file.casefold() not in taken and not (self.path / file).exists()
            )
            taken.add(output.casefold())
            self._entries[name] = Entry(name, output)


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

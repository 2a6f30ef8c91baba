"""From uploaded files to a recording."""

import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from api_schemas.reading import FileReading, Reading, ReadingWarning, Table
from netspectra.errors import InvalidInput
from netspectra.recording import MAX_MAGNITUDE, Experiment, Recording
from service.readers import headings, limits
from service.readers.experiments import read_experiments
from service.readers.formats import read_frames
from service.readers.frame import Frame, Notes, Source
from service.readers.refusals import NoRecording, listing, printable, quote

# A hundred files with one quirk should not bury the other warnings.
_WARNINGS_OF_A_KIND = 5
# A sheet of settings or results has few rows, and far fewer than the recording beside it.
_SIDE_TABLE_ROWS, _SIDE_TABLE_SHARE = 10, 0.25


def read_recording(
    files: Sequence[tuple[str, BinaryIO]], table: Table | None, dt: float | None
) -> tuple[Recording, Reading]:
    """Read named, seekable files by their content. This blocks.

    Times are in seconds, on the axis that docs/formats.md describes. Raises InvalidInput, whose
    `field` is the file or the setting at fault, or its subclass TooLarge past a limit.
    """
    if not files:
        raise InvalidInput.at(("files",), "is empty. Attach at least one file.")
    if dt is not None and not (math.isfinite(dt) and 1 / MAX_MAGNITUDE < dt < MAX_MAGNITUDE):
        raise InvalidInput.at(("dt",), f"is {dt:g}, but must be a positive, finite time step.")
    limits.within(
        sum(stream.seek(0, io.SEEK_END) for _, stream in files), limits.MAX_BYTES, "bytes"
    )
    budget = limits.Budget()
    budget.open(len(files))
    experiments: list[Experiment] = []
    readings: list[FileReading] = []
    warnings: list[ReadingWarning] = []
    for index, (name, stream) in enumerate(files):
        stream.seek(0)
        source = Source(
            printable(name[-200:]) or f"file {index}", table or Table(), budget, Notes()
        )
        # Users' numbers may overflow in any test of them, and then simply fail it.
        with _blamed_on(index, source.name), np.errstate(all="ignore"):
            for runs, reading, notes in _read_file(stream, source, dt):
                experiments += runs
                readings.append(reading)
                warnings += _naming(reading.name, notes)
        readings[-1].dropped += source.notes.dropped
        warnings += _naming(source.name, source.notes)
    experiments = _with_one_spelling(experiments, readings)
    warnings += _differences(readings)
    return Recording(experiments), Reading(files=readings, warnings=_abridged(warnings))


@contextmanager
def _blamed_on(index: int, name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        kind = limits.TooLarge if isinstance(error, limits.TooLarge) else InvalidInput
        message = str(error) if str(error).startswith(f"{name}/") else f"{name}: {error}"
        field = ("files", index) if error.field in ((), ("files",)) else error.field
        raise kind(message, field) from error


def _read_file(
    stream: BinaryIO, source: Source, dt: float | None
) -> list[tuple[list[Experiment], FileReading, Notes]]:
    """Read each table of a file. Among several, those that are no recording are skipped."""
    frames = read_frames(stream, source)
    longest = max(frame.rows for frame in frames)
    read, refusals = [], []
    for frame in frames:
        if frame.rows < min(_SIDE_TABLE_ROWS, _SIDE_TABLE_SHARE * longest):
            source.notes.drop(quote(frame.name), f"it has only {frame.rows} rows", "part_skipped")
            continue
        try:
            with source.naming(frame.name):
                read.append(
                    (*read_experiments(frame, source.table, dt, source.budget), frame.notes)
                )
        except NoRecording as refusal:
            # Without its largest table, what is left of a file would mislead.
            largest = frame.rows == longest and not _has_twin(frame, frames)
            if largest or (refusal.field == ("dt",) and _is_peer(frame, frames)):
                raise
            refusals.append(refusal)
            source.notes.drop(quote(frame.name), refusal.cause, "part_skipped")
    if not read:
        raise refusals[0]
    return read


def _has_twin(frame: Frame, frames: Sequence[Frame]) -> bool:
    return any(other is not frame and other.rows == frame.rows for other in frames)


def _is_peer(frame: Frame, frames: Sequence[Frame]) -> bool:
    """Whether a table shares a name with another, and so is a faulty run rather than notes."""
    names = {column.header for column in frame.columns if column.numbers is not None} - {""}
    return any(c.header in names for other in frames if other is not frame for c in other.columns)


def _naming(name: str, notes: Notes) -> list[ReadingWarning]:
    return [ReadingWarning(code=w.code, message=f"{name}: {w.message}") for w in notes.warnings]


def _with_one_spelling(
    experiments: list[Experiment], readings: Sequence[FileReading]
) -> list[Experiment]:
    """Make "T1" in one file and "t1" in the next the same sensor."""
    spellings: dict[str, str] = {}
    for reading in readings:
        names = reading.channels + reading.inputs
        if len(set(map(headings.fold, names))) < len(names):
            return experiments  # case tells this file's sensors apart
        for name in names:
            spellings.setdefault(headings.fold(name), name)

    def spelled(name: str) -> str:
        return spellings[headings.fold(name)]

    if all(spelled(name) == name for r in readings for name in r.channels + r.inputs):
        return experiments
    for reading in readings:
        reading.channels = list(map(spelled, reading.channels))
        reading.inputs = list(map(spelled, reading.inputs))
    return [
        Experiment(
            {spelled(name): values for name, values in run.channels.items()},
            time=run.time,
            inputs={spelled(name): values for name, values in run.inputs.items()},
        )
        for run in experiments
    ]


def _differences(readings: Sequence[FileReading]) -> list[ReadingWarning]:
    first = readings[0]
    for other in readings[1:]:
        if odd := set(first.channels) ^ set(other.channels):
            message = (
                f"{first.name} and {other.name} were read as separate experiments, but only one "
                f"has {listing(sorted(odd))}. Put the sensors of one run in one table."
            )
            return [ReadingWarning(code="channels_differ", message=message)]
    return []


def _abridged(warnings: Sequence[ReadingWarning]) -> list[ReadingWarning]:
    distinct = list({warning.message: warning for warning in warnings}.values())
    totals = Counter(warning.code for warning in distinct)
    seen: Counter[str] = Counter()
    kept = []
    for warning in distinct:
        seen[warning.code] += 1
        more = totals[warning.code] - _WARNINGS_OF_A_KIND
        if seen[warning.code] == _WARNINGS_OF_A_KIND and more:
            warning.message += f" There are {more} more warnings of this kind."
        if seen[warning.code] <= _WARNINGS_OF_A_KIND:
            kept.append(warning)
    return kept

"""Columns that number the rows, and the time of tables that have no other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspectra.errors import InvalidInput
from service.readers import headings, trends
from service.readers.frame import Column, Frame, Indices
from service.readers.headings import Likelihood
from service.readers.refusals import NoRecording, listing, quote
from service.readers.time_units import Timeline

# Blocks of rows between blank lines stand as experiments if they are usually this long.
_BLOCK_ROWS = 10


def is_index(column: Column) -> bool:
    values = column.numbers
    if values is None or not trends.is_whole(values):
        return False
    likelihood = headings.names_index(column.header)
    if likelihood is Likelihood.SURE or trends.counts(values):
        return True
    if column.position == 0 and not column.header:
        # What is left of a pandas index after rows were filtered or sorted.
        steps = trends.forward_steps(values)
        distinct = len(np.unique(values[: len(steps) + 1])) > len(steps)
        return distinct and (column.is_unheaded or 2 * int(np.sum(steps == 1)) > len(steps))
    return likelihood is Likelihood.PERHAPS and trends.advances(values)


def counter_as_time(columns: Sequence[Column]) -> Column | None:
    """A nameless first column that counts, but as row numbers do not: 0, 10, 20 or 0.0, 1.0."""
    first = columns[0] if columns else None
    if not first or first.header or not is_index(first) or not trends.is_even(first.values):
        return None
    strides = first.is_unheaded and trends.usual_step(first.values) > 1
    return first if strides or first.has_decimals else None


def spaced(frame: Frame, columns: Sequence[Column], dt: float | None) -> Timeline:
    """Rows that are `dt` apart, or as far as the file states."""
    counter = next((c for c in columns if c.numbers is not None and trends.counts(c.numbers)), None)
    if dt and frame.dt and abs(dt / frame.dt - 1) > 0.01 and columns:
        raise InvalidInput(
            f"dt is {dt:g} s, but the file states a step of {frame.dt:g} s. Leave out dt, or set "
            "table.no_time to go by it.",
            ("dt",),
        )
    if dt is None and frame.dt:
        frame.notes.warn("time_guessed", f"The step of {frame.dt:g} s was taken from the file.")
        dt = frame.dt
    if dt is None:
        raise NoRecording(
            f"No time column was found among {listing(c.name for c in frame.columns)}. Give dt, "
            f"the time between rows, or name the column in table.time.{_hint(columns, counter)}",
            ("dt",),
        )
    timeline = Timeline(np.arange(frame.rows, dtype=np.float64) * dt, (), "dt")
    if not counter and len(starts := _block_starts(frame)) > 1:
        rows = np.arange(frame.rows) - np.repeat(starts, np.diff(starts, append=frame.rows))
        return replace(timeline, seconds=rows.astype(np.float64) * dt)
    if counter and (np.diff(counter.values) != 1).any():
        # The counter shows where rows were lost, reversed or started afresh.
        counts = counter.values - np.nanmin(counter.values)
        timeline = replace(timeline, seconds=counts * dt, columns=(counter,))
        timeline.notes.warn(
            "time_guessed",
            f"{quote(counter.name)} does not always count up by one, so the rows were placed by "
            "it, dt a count. Set table.no_time to space them evenly instead.",
        )
    return timeline


def _hint(columns: Sequence[Column], counter: Column | None) -> str:
    if named := [c for c in columns if headings.names_time(c.header) is Likelihood.SURE]:
        return f" {quote(named[0].name)} holds neither numbers that change nor known dates."
    return f" If {quote(counter.name)} counts seconds, set table.time to it." if counter else ""


def _block_starts(frame: Frame) -> Indices:
    """Nothing says how much time passed at a repeated header, a remark or a blank line."""
    starts = np.array([0, *frame.restarts], np.intp)
    if frame.lines is not None:
        steps = np.diff(frame.lines)
        breaks = np.flatnonzero(steps > steps.min()) + 1
        if np.median(np.diff(breaks, prepend=0, append=frame.rows)) >= _BLOCK_ROWS:
            starts = np.append(starts, breaks)
    return np.unique(starts)

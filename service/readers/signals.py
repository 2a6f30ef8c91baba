"""Make a column a signal: numeric, clear of marks that are no readings, and uniquely named."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import headings
from service.readers.frame import Column, Frame
from service.readers.grid import FEW_FLAWS, FLAWED_SHARE
from service.readers.numerals import is_text, mask, sample_of
from service.readers.refusals import ask, counted, quote

# Instruments write 9.9e37 for an overload, and netCDF 9.97e36 for no value.
OVERLOAD = 9e36
# What loggers write for no reading; -127 comes from an unplugged DS18B20 thermometer.
_NO_READING = (-99999, -9999, -999.99, -999.9, -999, -127, 9999, 99999)
_ON, _OFF = ["true", "on", "yes", "high"], ["false", "off", "no", "low"]


def as_signal(column: Column, setting: str) -> Column:
    """A column that the user chose. A switch's "on" and "off" become 1 and 0."""
    if column.numbers is None and column.cells is not None and is_text(column.cells):
        states = pc.ascii_lower(column.cells)
        on, off = (mask(pc.is_in(states, pa.array(words))) for words in (_ON, _OFF))
        if np.count_nonzero(on | off) == len(states) - states.null_count:
            column.numbers = np.where(on | off, on, np.nan)
    if column.numbers is None or np.isnan(column.numbers).all():
        found = (
            sample_of(column.cells) if column.cells is not None and is_text(column.cells) else []
        )
        raise ask(
            setting,
            f"table.{setting} names {quote(column.name)}, which holds "
            f"{'text such as ' + quote(found[-1]) if found else 'no readings'}. Name a column of "
            "numbers, or list its marks for no reading in table.missing.",
        )
    return column


def clean(frame: Frame, column: Column, table: Table) -> None:
    """Turn what is no reading into a missing sample, or refuse if too much is unreadable."""
    values = column.trusted_values()
    name = quote(column.name)
    if garbled := len(column.garbled):
        found = f"{counted(garbled, 'cell')} of column {name}"
        example = f"{quote(column.garbled_example)} on {frame.place(column.garbled[0])}"
        # A word is a mark for no reading. Many cells with digits are numbers that were not read.
        numeral = (
            any(map(str.isdigit, column.garbled_example)) and "#" not in column.garbled_example
        )
        if numeral and garbled > max(FEW_FLAWS, FLAWED_SHARE * frame.rows):
            raise ask(
                "missing",
                f"{found} are not numbers, such as {example}. Correct them, list them in "
                "table.missing, or leave the column out of table.channels.",
            )
        frame.notes.warn("cells_unreadable", f"Read as missing: {found}, such as {example}.")
    if marks := [mark for mark in table.missing or () if not isinstance(mark, str)]:
        values = np.where(np.isin(values, marks), np.nan, values)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if max(-low, high) > OVERLOAD:
        values = _blanked(frame, column, values, abs(values) > OVERLOAD)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for mark in {low, high} & set(_NO_READING):
        rest = values[(values != mark) & ~np.isnan(values)]
        if len(np.unique(rest[:1000])) > 2 and abs(rest - mark).min() > 2 * np.ptp(rest):
            values = _blanked(frame, column, values, values == mark)
    column.numbers = values


def _blanked(frame: Frame, column: Column, values: RealArray, marks: np.ndarray) -> RealArray:
    row = marks.argmax()
    frame.notes.warn(
        "cells_unreadable",
        f"Read as missing: {counted(int(marks.sum()), 'value')} of column {quote(column.name)}, "
        f"such as {values[row]:g} on {frame.place(row)}, which marks an overload or no reading.",
    )
    return np.where(marks, np.nan, values)


def distinct_names(columns: Sequence[Column]) -> list[str]:
    uses = Counter(headings.fold(column.name) for column in columns)
    return [
        column.name if uses[headings.fold(column.name)] == 1 or _unique(column, columns) else
        f"{column.name} (column {column.position if column.position >= 0 else place})"
        for place, column in enumerate(columns)
    ]  # fmt: skip


def _unique(column: Column, columns: Sequence[Column]) -> bool:
    return sum(other.name == column.name for other in columns) == 1

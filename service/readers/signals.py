"""Decide which columns are sensors and inputs, and clear them of marks that are no readings."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import headings, trends
from service.readers.date_parts import date_parts
from service.readers.frame import Column, Frame
from service.readers.grid import FEW_FLAWS, FLAWED_SHARE
from service.readers.numerals import is_text, mask, sample_of
from service.readers.refusals import ask, counted, quote
from service.readers.stamps import holds_stamps
from service.readers.time_column import is_index, is_named_clock
from service.readers.time_units import as_date_text

# Instruments write 9.9e37 for an overload, and netCDF 9.97e36 for no value.
OVERLOAD = 9e36
# What loggers write for no reading; -127 comes from an unplugged DS18B20 thermometer.
_NO_READING = (-99999, -9999, -999.99, -999.9, -999, -127, 9999, 99999)
_ON, _OFF = ["true", "on", "yes", "high"], ["false", "off", "no", "low"]


def default_channels(frame: Frame, free: Sequence[Column], time: RealArray) -> list[Column]:
    """The columns that may be sensors. The others are noted as dropped."""
    parts = date_parts(frame.columns)
    dated = len(parts) > 1 or any(map(holds_stamps, frame.columns))
    calendar = [c for c in parts.values() if dated or len(c.header) > 2]
    channels = []
    for column in free:
        what, values = f"column {quote(column.name)}", column.numbers
        filled = 0 if values is None else np.count_nonzero(~np.isnan(values))
        if values is None:
            _drop_text(frame, column)
        elif not filled:
            if column.header:
                frame.notes.drop(what, "it is empty", "column_dropped")
        elif column in calendar or as_date_text(column):
            frame.notes.drop(what, "it is part of a date")
        elif is_index(column):
            frame.notes.drop(what, "it numbers the rows")
        elif _is_second_clock(column):
            frame.notes.drop(what, "it is another clock")
        elif filled < frame.rows and filled < (3 if column.header else frame.rows / 10):
            frame.notes.drop(what, f"it has only {counted(filled, 'value')}", "column_dropped")
        elif trends.is_ramp(values, time) and not headings.names_input(column.header):
            frame.notes.drop(what, "it is a straight line in time, like a clock", "column_dropped")
        else:
            channels.append(column)
    return channels


def _is_second_clock(column: Column) -> bool:
    assert column.numbers is not None
    if not column.header:
        return trends.ticks(column.numbers) and bool(np.nanmin(column.numbers) > 6e8)
    if headings.names_time(column.header) is headings.Likelihood.SURE:
        return True
    if headings.words(column.header) in (["dt"], ["delta", "t"], ["time", "step"], ["timestep"]):
        return column.header == column.header.lower()  # dT is a difference in temperature
    hot = column.header.startswith("T") and not headings.time_unit_in(column.header)
    return is_named_clock(column) and not (hot and len(headings.bare(column.header)) < 3)


def _drop_text(frame: Frame, column: Column) -> None:
    what = f"column {quote(column.name)}"
    if holds_stamps(column):
        frame.notes.drop(what, "it holds dates or times of day")
        return
    sample = sample_of(column.cells)
    numerals = [cell for cell in sample if cell.lstrip("+-(<>")[:1].isdigit()]
    if len(set(numerals)) > 5:
        reason = f"too many of its cells are not numbers, as in {quote(sample[len(sample) // 2])}"
        frame.notes.drop(what, reason, "column_dropped")
    else:
        frame.notes.drop(what, "it holds text")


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
    values = column.usable_numbers()
    assert values is not None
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


def warn_of_inputs(frame: Frame, channels: Sequence[Column]) -> None:
    """A name cannot tell a forcing from a data logger's "Input 1", so only point it out."""
    suspects = [
        column.name
        for column in channels
        if headings.names_input(column.header)
        and column.numbers is not None
        and (column.header in ("u", "force") or np.mean(np.diff(column.numbers) == 0) > 0.8)
    ]
    if suspects and len(suspects) < len(channels):
        frame.notes.warn(
            "possible_input",
            f"{', '.join(map(quote, suspects[:5]))} may be forcing the network, but was read as a "
            "sensor. List forcings in table.inputs, or the sensors in table.channels.",
        )


def distinct_names(columns: Sequence[Column]) -> list[str]:
    uses = Counter(headings.fold(column.name) for column in columns)
    return [
        column.name if uses[headings.fold(column.name)] == 1 or _unique(column, columns) else
        f"{column.name} (column {column.position if column.position >= 0 else place})"
        for place, column in enumerate(columns)
    ]  # fmt: skip


def _unique(column: Column, columns: Sequence[Column]) -> bool:
    return sum(other.name == column.name for other in columns) == 1

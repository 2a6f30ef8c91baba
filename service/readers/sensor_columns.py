"""Tell sensors from a table's other columns, where the user has not named them."""

from collections.abc import Sequence

import numpy as np

from netspectra.arrays import RealArray
from service.readers import headings, trends
from service.readers.counters import is_index
from service.readers.date_parts import date_parts
from service.readers.frame import Column, Frame
from service.readers.numerals import sample_of
from service.readers.ordering import Stretch
from service.readers.refusals import counted, quote
from service.readers.stamps import holds_stamps
from service.readers.time_column import is_named_clock
from service.readers.time_units import as_date_text

# Oscilloscopes and people put settings beside the first rows of samples.
_SETTINGS_ROWS = 30


def default_channels(frame: Frame, free: Sequence[Column], time: RealArray) -> list[Column]:
    """The columns that may be sensors. The others are noted as dropped."""
    parts = date_parts(frame.columns)
    dated = len(parts) > 1 or any(map(holds_stamps, frame.columns))
    calendar = [c for c in parts.values() if dated or len(c.header) > 2]
    channels = []
    for column in free:
        what, values = f"column {quote(column.name)}", column.numbers
        filled = 0 if values is None else frame.rows - np.count_nonzero(np.isnan(values))
        if values is None:
            _drop_text(frame, column)
        elif not filled:
            if column.header:
                frame.notes.drop(what, "it is empty", "column_dropped")
        elif column in calendar or as_date_text(column):
            frame.notes.drop(what, "it is part of a date")
        elif is_index(column):
            frame.notes.drop(what, "it numbers the rows")
        elif headings.names_identifier(column.header) and trends.is_whole(values):
            frame.notes.drop(what, "it is an identifier")
        elif _is_second_clock(column):
            frame.notes.drop(what, "it is another clock")
        elif filled < frame.rows and filled < (3 if column.header else frame.rows / 10):
            frame.notes.drop(what, f"it has only {counted(filled, 'value')}", "column_dropped")
        elif not column.header and np.isnan(values[min(_SETTINGS_ROWS, frame.rows // 2) :]).all():
            frame.notes.drop(what, "it has values only at the top, like settings", "column_dropped")
        elif trends.is_ramp(values, time) and not headings.names_input(column.header):
            frame.notes.drop(what, "it is a straight line in time, like a clock", "column_dropped")
        else:
            channels.append(column)
    return channels


def _is_second_clock(column: Column) -> bool:
    if not column.header:
        return trends.ticks(column.values) and bool(np.nanmin(column.values) > 6e8)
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


def without_run_labels(
    frame: Frame, channels: list[Column], stretches: Sequence[Stretch]
) -> list[Column]:
    """Drop a column that is constant in each experiment but not overall: it numbers them."""
    if len(stretches) < 2:
        return channels
    kept = []
    for column in channels:
        values = column.values
        steady = all((values[part.rows] == values[part.rows[0]]).all() for part in stretches)
        if steady and len({values[part.rows[0]] for part in stretches}) > 1:
            frame.notes.drop(f"column {quote(column.name)}", "it is constant in each experiment")
        else:
            kept.append(column)
    return kept or channels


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
        read_as = "was read as a sensor" if len(suspects) == 1 else "were read as sensors"
        frame.notes.warn(
            "possible_input",
            f"{', '.join(map(quote, suspects[:5]))} may be forcing the network, but {read_as}. "
            "List forcings in table.inputs, or the sensors in table.channels.",
        )

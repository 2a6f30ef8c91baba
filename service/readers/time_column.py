"""Decide which column is time. A name counts only if the values bear it out."""

import re
from collections.abc import Sequence

import numpy as np

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from service.readers import headings, trends
from service.readers.counters import counter_as_time, is_index, spaced
from service.readers.date_parts import date_parts, from_parts
from service.readers.frame import Column, Frame
from service.readers.headings import Likelihood
from service.readers.refusals import ask, listing, quote
from service.readers.stamps import Stamps, holds_stamps, read_stamps, with_half_of_day
from service.readers.time_units import Timeline, as_date_text, from_numbers, from_stamps


def find_time(frame: Frame, free: Sequence[Column], table: Table, dt: float | None) -> Timeline:
    """Choose among the `free` columns, to which the user has given no other role."""
    if table.no_time and table.time is not None:
        raise ask("no_time", "table.no_time contradicts table.time. Give one of them.")
    if table.no_time:
        return spaced(frame, [], dt)
    if table.time is not None:
        keys = table.time if isinstance(table.time, list) else [table.time]
        return _given(frame, [headings.find(frame.columns, key, "time") for key in keys], table, dt)
    named = _named_clocks(free)
    try:
        calendar = _calendar(free, table)
    except InvalidInput:
        if not named:
            raise
        calendar = None  # an unclear date does not matter beside elapsed time
    if calendar:
        return _finer(frame, calendar, named[0] if named else _ticking(free), table, dt)
    if named:
        _check_one_time_base(named, free)
        values = named[0].values
        if dt and not 0.7 < dt < 1.4 and trends.counts(values) and _is_unitless(named[0], table):
            frame.notes.warn(
                "time_guessed",
                f"Column {quote(named[0].name)} counts 1 a row, so it was read as steps of dt.",
            )
            return Timeline(values * dt, (named[0],), "dt")
        return from_numbers(named[0], frame, table, dt)
    return _unnamed(frame, free, table, dt) or spaced(frame, free, dt)


def _is_unitless(column: Column, table: Table) -> bool:
    stated = table.time_unit or column.unit or headings.time_unit_in(column.header)
    return not stated and bool(np.nanmin(column.values) < 1e6)


def is_named_clock(column: Column) -> bool:
    if column.numbers is None:
        return False
    likelihood = headings.names_time(column.header)
    if headings.as_time_unit(column.unit):
        likelihood = max(likelihood, Likelihood.PERHAPS)
    if likelihood is Likelihood.NO or not trends.usual_step(column.numbers):
        return False
    if headings.names_index(column.header) and trends.counts(column.numbers):
        return False
    if likelihood is Likelihood.SURE:
        return True
    # A small "t" is time, but a "T" that rises may well be a temperature.
    if likelihood is Likelihood.LIKELY or headings.bare(column.header) == column.header == "t":
        return trends.advances(column.numbers) or (column.header == "t" and column.position == 0)
    if not column.header[-1:].isdigit() and headings.time_unit_in(column.header):
        return trends.advances(column.numbers)
    warm = re.search(r"°|deg|\b[ck]\b|^T\w*\d", column.header + " " + column.unit.lower())
    return not warm and trends.ticks(column.numbers)


def _named_clocks(columns: Sequence[Column]) -> list[Column]:
    """Numeric columns named as time, the best first."""
    parts = date_parts(columns)
    taken = list(parts.values()) if len(parts) > 1 else []
    if "s" in parts and np.nanmax(parts["s"].values) > 61 and not parts.keys() & {"ns", "us", "ms"}:
        taken = [column for column in taken if column is not parts["s"]]
    clocks = [c for c in columns if c not in taken and is_named_clock(c) and not as_date_text(c)]
    if len(clocks) < 2:
        return clocks

    def merit(column: Column) -> tuple[bool, bool, int, bool]:
        values = column.values
        size = np.nanmax(abs(values))
        likely = headings.names_time(column.header) > Likelihood.PERHAPS or column.header == "t"
        return trends.advances(values), likely, _resolution(values), bool(size < 1e8)

    return sorted(clocks, key=merit, reverse=True)


def _resolution(values: RealArray) -> int:
    """The share of rows with a new time, in rounded fifths so that a few repeats are a tie."""
    return round(5 * np.count_nonzero(abs(np.diff(values)) > 0) / max(len(values) - 1, 1))


def _check_one_time_base(clocks: Sequence[Column], columns: Sequence[Column]) -> None:
    """Some programs save a time column before each sensor, and these may differ."""
    chosen = clocks[0]
    for other in clocks[1:]:
        if headings.words(other.header) != headings.words(chosen.header):
            continue
        if headings.time_unit_in(other.header) != headings.time_unit_in(chosen.header):
            continue
        apart = abs(other.values - chosen.values) > 0.01 * trends.usual_step(chosen.values)
        if apart.any() or (np.isnan(chosen.values) & ~np.isnan(other.values)).any():
            raise ask(
                "time",
                f"The columns at positions {chosen.position} and {other.position} of "
                f"{listing(column.name for column in columns)} hold different times. Set "
                "table.time to one, and table.channels to the sensors that go with it.",
            )


def _calendar(columns: Sequence[Column], table: Table) -> Timeline | None:
    """The time that dates, clocks and their parts give together, if it ever changes."""
    texts = [as_date_text(c) or c for c in columns if not c.header or headings.names_time(c.header)]
    texts = [c for c in texts if holds_stamps(c)]
    texts += [c for c in columns if c not in texts and holds_stamps(c)]
    texts = [with_half_of_day(column, columns) for column in texts]
    parts = date_parts(columns)
    read = [read_stamps(column, table, len(texts) > 1 or "h" in parts) for column in texts[:8]]
    days = [stamps for stamps in read if stamps.has_day and not stamps.has_clock]
    clocks = [stamps for stamps in read if not stamps.has_day]
    options: list[Stamps | None] = [s for s in read if s.has_day and s.has_clock]
    if days and clocks:
        options.append(days[0].plus(clocks[0]))
    options += [*clocks, *days, None]
    joined = [stamps for option in options if (stamps := from_parts(parts, option))]
    timelines = [from_stamps(stamps, table) for stamps in joined]
    moving = [timeline for timeline in timelines if _moves(timeline.seconds)]
    if len(moving) > 1:
        moving.sort(key=lambda timeline: _resolution(timeline.seconds), reverse=True)
    return moving[0] if moving else None


def _moves(seconds: RealArray) -> bool:
    return bool(np.fmax.reduce(seconds) > np.fmin.reduce(seconds))


def _ticking(columns: Sequence[Column]) -> Column | None:
    """A headless column of elapsed time."""
    unnamed = (c for c in columns if not c.header and c.numbers is not None)
    return next(
        (c for c in unnamed if trends.is_even(c.values) and not trends.counts(c.values)), None
    )


def _finer(
    frame: Frame, calendar: Timeline, column: Column | None, table: Table, dt: float | None
) -> Timeline:
    """Choose between dates and a numeric time. The latter wins a tie: windows refer to it."""
    if column is None or column in calendar.columns:
        return calendar
    values = column.values
    if _resolution(values) < _resolution(calendar.seconds):
        return calendar
    elapsed, counted = np.diff(calendar.seconds), np.diff(values)
    usual = (counted * np.sign(np.nansum(np.sign(counted))) >= 0) & ~np.isnan(elapsed)
    usual &= abs(counted) < 10 * trends.usual_step(values)
    span = abs(counted[usual].sum())
    rate = abs(elapsed[usual].sum()) / span if span else 0.0
    coarse = np.count_nonzero(elapsed[usual]) < 4
    try:
        timeline = from_numbers(column, frame, table, dt, None if coarse else rate)
    except InvalidInput:
        if coarse:
            raise
        return calendar
    agrees = 0.7 < rate / headings.SECONDS_IN[timeline.unit] < 1.4
    return timeline if agrees or (coarse and column.header) else calendar


def _given(frame: Frame, columns: list[Column], table: Table, dt: float | None) -> Timeline:
    first = columns[0]
    numeric = len(columns) == 1 and first.numbers is not None and not as_date_text(first)
    if numeric and _moves(first.values):
        return from_numbers(first, frame, table, dt)
    # A date alone, or a clock alone, stands for the pair.
    if len(columns) == 1 and holds_stamps(first):
        pair = [
            c for c in frame.columns if abs(c.position - first.position) < 2 and holds_stamps(c)
        ]
        together = _calendar(pair, table) if len(pair) > 1 else None
        if together and first.position in [c.position for c in together.columns]:
            return together
    if timeline := _calendar(columns, table):
        return timeline
    raise ask(
        "time",
        f"table.time names {listing(column.name for column in columns)}, where no changing "
        "numbers or dates were found. Name another, or write dates as in 2024-01-31 12:00:00.",
    )


def _may_be_quantised(column: Column, dt: float | None) -> bool:
    """A sensor that drifts in whole counts repeats its values, just as a coarse clock does."""
    steps = trends.forward_steps(column.values)
    if np.count_nonzero(steps == 0) <= len(steps) / 10 or np.nanmin(column.values) > 6e8:
        return False
    return column.position > 0 or bool(dt and abs(steps.mean() / dt - 1) > 0.1)


def _unnamed(
    frame: Frame, columns: Sequence[Column], table: Table, dt: float | None
) -> Timeline | None:
    numeric = [c for c in columns if c.numbers is not None and _moves(c.numbers)]
    # Row numbers do not reach the size of Unix times.
    numeric = [c for c in numeric if not is_index(c) or np.nanmin(c.values) > 6e8]
    if dt is None and not table.time_unit and (lone := counter_as_time(columns)):
        numeric.insert(0, lone)
    for place, column in enumerate(numeric):
        even = trends.is_even(column.values)
        if _may_be_quantised(column, dt):
            continue
        if not (even or (place == 0 and trends.ticks(column.values))):
            continue
        if (
            dt
            and column.header
            and not trends.is_ramp(column.values, np.arange(frame.rows, dtype=float))
        ):
            step = trends.usual_step(column.values)
            if abs(step / dt - 1) > 0.01:
                continue  # a sensor that drifts
        timeline = from_numbers(column, frame, table, dt)
        steps = trends.forward_steps(timeline.seconds)
        usual = trends.usual_step(timeline.seconds)
        if dt and not 0.7 < usual / dt < 1.4 and np.mean(abs(steps - usual) < 1e-3 * usual) < 0.9:
            continue
        if column.header or column.position or not even or is_index(column):
            timeline.notes.warn(
                "time_guessed",
                f"No column is named as time, so {quote(column.name)} was taken: it advances "
                "steadily. If that is wrong, set table.time, or table.no_time and dt.",
            )
        return timeline
    return None

"""Put a time column in seconds, from whatever unit or calendar it counts in."""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from api_schemas.reading import Table, TimeUnit
from netspectra.arrays import RealArray
from service.readers import headings, trends
from service.readers.frame import Column, Frame, Notes
from service.readers.headings import SECONDS_IN
from service.readers.refusals import ask, quote
from service.readers.stamps import DAY, HOUR, Stamps, in_zone

# Unix times from 1989 to 2103. LabVIEW's, which count from 1904, also fall in here.
_EPOCH_SECONDS = (6e8, 4.2e9)
_EPOCH_UNITS: tuple[TimeUnit, ...] = ("s", "ms", "us", "ns")
# Day numbers of recent dates, and that of 1970: spreadsheets, MATLAB, Julian days.
_DAY_COUNTS = (
    ((32_000, 60_000), 25_569),
    ((725_000, 755_000), 719_529),
    ((2_440_000, 2_480_000), 2_440_587.5),
)
_LOGGER_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 300, 600)
_NOT_A_UNIT = re.compile(
    r"utc|gmt|local|elapsed|rel|abs|unix|epoch|posix|run|[ap]m\b|[a-z]+/[a-z]{3}"
)
_UNIT_ABOVE = re.compile(r"\b(?:times?|zeit|t)\b[^\n\d]{0,20}?(?:\bin |[(\[]|units?\W+)(\w+)", re.I)


@dataclass(frozen=True)
class Timeline:
    """Seconds for each row of a frame; NaN where a row has no time."""

    seconds: RealArray
    columns: tuple[Column, ...]
    kind: Literal["dt", "elapsed", "epoch", "date", "clock"]
    unit: TimeUnit = "s"
    origin: str | None = None
    # What to tell the user if this is the one that is used.
    notes: Notes = field(default_factory=Notes)


def from_stamps(stamps: Stamps, table: Table) -> Timeline:
    """Dates count from the earliest one, and a clock from the midnight before it starts."""
    known = ~np.isnan(stamps.whole)
    if not stamps.has_day or not known.any():
        seconds = stamps.whole + stamps.fraction
        seconds[known] = _past_midnight(seconds[known], stamps.period)
        return Timeline(seconds, stamps.columns, "clock")
    if table.time_zone and not stamps.zoned:
        stamps = in_zone(stamps, table.time_zone)
    start = np.fmin.reduce(stamps.whole)
    offset = np.fmin.reduce(stamps.fraction[stamps.whole == start])
    seconds = stamps.whole - start
    seconds += stamps.fraction - offset
    origin = _iso(start + offset, stamps.zoned)
    return Timeline(seconds, stamps.columns, "date", origin=origin if stamps.sure else None)


def _iso(unix: float, zoned: bool = True) -> str | None:
    try:
        instant = datetime.fromtimestamp(unix, UTC)
    except (OverflowError, ValueError, OSError):
        return None
    return (instant if zoned else instant.replace(tzinfo=None)).isoformat()


def _past_midnight(seconds: RealArray, period: int) -> RealArray:
    if len(seconds) < 2 or seconds.max() > period + 1:
        return seconds
    steps = np.diff(seconds)
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    step = trends.usual_step(seconds)
    if np.count_nonzero(direction * steps < 0) > max(1, len(steps) / 4) and step < HOUR:
        return seconds
    # A clock that is reset also falls to zero, but not from just before midnight.
    slack = max(period / 24, 3 * step)
    turns = np.where(direction * steps + period < slack, period, 0)
    turns -= np.where(period - direction * steps < 3 * step, period, 0)  # a late row
    if period == DAY and seconds.min() >= HOUR and seconds.max() < 13 * HOUR:
        turns += np.where(direction * steps + DAY / 2 < slack, DAY // 2, 0)  # a 12-hour clock
    added = direction * np.cumsum(np.append(0, turns))
    return np.asarray(seconds + (added - added.min()))


def as_date_text(column: Column) -> Column | None:
    """A copy as text, if a numeric column holds dates such as 20240131 or 20240131120000."""
    values = column.numbers
    if values is None or not trends.is_whole(values) or np.isnan(values).all():
        return None
    for scale in (1, 1e4, 1e6):
        days = values[~np.isnan(values)] // scale
        if days.min() < 1970_0101 or days.max() > 2100_0101:
            continue
        months, dates = days // 100 % 100, days % 100
        named = scale > 1 or set(headings.words(column.header)) & {"date", "datum", "yyyymmdd"}
        if named and ((months >= 1) & (months <= 12) & (dates >= 1) & (dates <= 31)).all():
            digits = pa.array(values * (100 if scale == 1e4 else 1), from_pandas=True)
            text = pc.cast(pc.cast(digits, pa.int64(), safe=False), pa.string())
            text = pc.replace_substring_regex(text, r"^(\d{8})(\d\d)(\d\d)", r"\1 \2:\3:")
            text = pc.replace_substring_regex(text, r"^(\d{4})(\d\d)", r"\1-\2-")
            return replace(column, numbers=None, cells=pa.chunked_array([text]))
    return None


def from_numbers(
    column: Column, frame: Frame, table: Table, dt: float | None, rate: float | None = None
) -> Timeline:
    """`rate` is the seconds in one of the column's units, as the dates beside it show."""
    values = column.trusted_values()
    size = float(np.nanmedian(values[:1000])) if not np.isnan(values[:1000]).all() else 0.0
    step = trends.usual_step(values)
    unit = table.time_unit or headings.as_time_unit(column.unit)
    unit = unit or headings.time_unit_in(column.header)
    epoch = next((u for u in _EPOCH_UNITS if _is_epoch(size * SECONDS_IN[u])), None)
    notes = Notes()
    if unit is None and (clock := _as_packed_clock(values, column, step)) is not None:
        notes.warn("time_guessed", f"Column {quote(column.name)} was read as a clock, hhmmss.")
        return Timeline(_past_midnight(clock, DAY), (column,), "clock", notes=notes)
    for (low, high), unix_day in _DAY_COUNTS:
        if low < size < high and (unit == "d" or (not unit and _counts_days(column, step, dt))):
            # Fifteen digits of a day number resolve a fraction of a millisecond.
            seconds = np.round((values - unix_day) * DAY, 3)
            whole = np.floor(seconds)
            stamps = Stamps((column,), whole, np.round(seconds - whole, 3), True, True)
            return replace(from_stamps(stamps, table), unit="d")
    if unit is None:
        shown = rate or (dt / step if dt and step else None)
        unit = _unit_of(shown) or epoch or _unstated_unit(column, frame, size, step, notes)
    if unit != "s":
        factor = SECONDS_IN[unit]
        values = values * factor if factor > 1 else values / round(1 / factor)
        notes.warn(
            "time_converted",
            f"Time in {quote(column.name)} was converted from {unit} to seconds. The dynamics, "
            "dt and window are in seconds too.",
        )
    if unit == epoch:
        return Timeline(values, (column,), "epoch", unit, _iso(0), notes)
    return Timeline(values, (column,), "elapsed", unit, notes=notes)


def _is_epoch(seconds: float) -> bool:
    return _EPOCH_SECONDS[0] < seconds < _EPOCH_SECONDS[1]


def _unit_of(seconds: float | None) -> TimeUnit | None:
    fits = (unit for unit, size in SECONDS_IN.items() if seconds and 0.7 < seconds / size < 1.4)
    return next(fits, None)


def _as_packed_clock(values: RealArray, column: Column, step: float) -> RealArray | None:
    """GPS receivers write 12:30:59 as 123059, and the next second as 123100."""
    for part in (values[:50_000], values):  # most columns fail early, which is faster
        minutes, seconds = np.divmod(part, 100)
        if not ((part >= 0) & (part < 24_00_00) & (seconds < 60) & (minutes % 100 < 60)).all():
            return None
    clock = minutes // 100 * HOUR + minutes % 100 * 60 + seconds
    turns = abs(np.diff(_past_midnight(clock, DAY)))[np.diff(minutes) != 0]
    smooth = turns.size > 0 and step < 30 and 0 < np.median(turns) < 2 * step
    return clock if smooth or "hhmmss" in headings.fold(column.header + column.unit) else None


def _is_round(number: float) -> bool:
    return number > 0 and abs(float(f"{number:.2g}") / number - 1) < 1e-3


def _counts_days(column: Column, step: float, dt: float | None) -> bool:
    """Whether 45322.5 is a spreadsheet's date, or seconds since midnight."""
    if dt and step and (unit := _unit_of(dt / step)):
        return unit == "d"
    if any(word.startswith("dat") for word in headings.words(column.header)):
        return True
    if not step or step >= 0.05 or (_is_round(step) and step > 9e-4):
        return False
    if _is_round(step * DAY) and not _is_round(step):
        return True
    raise ask(
        "time_unit",
        f"Column {quote(column.name)} may count days, as spreadsheets do, or seconds. Set "
        'table.time_unit to "d" or "s".',
    )


def _unstated_unit(
    column: Column, frame: Frame, size: float, step: float, notes: Notes
) -> TimeUnit:
    """Seconds, unless the file gives a reason to doubt that."""
    remarks = [
        text for text in (*headings.bracketed(column.header), column.unit) if text.strip("- ")
    ]
    above = [word for word in _UNIT_ABOVE.findall(frame.preamble[:20_000]) if len(word) > 1]
    doubts = [
        f"is marked {quote(text)}" for text in remarks if not _NOT_A_UNIT.search(text.lower())
    ]
    doubts += [
        f"has no unit, but the text above it speaks of {quote(word)}"
        for word in above
        if headings.as_time_unit(word) not in (None, "s")
    ]
    if headings.scales_time_unit(column.header):
        doubts.append("is named with a unit that is not known")
    if abs(size) > _EPOCH_SECONDS[1]:
        doubts.append(f"holds values near {size:.3g}, which fit no Unix time")
    if doubts:
        raise ask(
            "time_unit",
            f"The time column {quote(column.name)} {doubts[0]}. Set table.time_unit to one of "
            f"{', '.join(SECONDS_IN)}, or set table.no_time and give dt.",
        )
    if step >= 5 and trends.is_whole(column.values):
        notes.warn(
            "time_guessed",
            f"Column {quote(column.name)} states no unit and was read in seconds, {step:g} s a "
            "step. If it counts milliseconds, set table.time_unit.",
        )
    if 0 < size < 1 and not _is_round(step) and round(step * DAY, 2) in _LOGGER_STEPS:
        raise ask(
            "time_unit",
            f"Column {quote(column.name)} may be a time of day as a spreadsheet holds it, in "
            f'fractions of a day, {step * DAY:.3g} s a step. Set table.time_unit to "d" or "s".',
        )
    return "s"

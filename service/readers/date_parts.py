"""Dates and times that are spread over columns such as year, month and hour."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.readers import headings
from service.readers.frame import Column
from service.readers.stamps import DAY, HOUR, Stamps

_CALENDAR = ("year", "month", "d", "h", "min", "s")
_ASIDES = ("header", "stamp", "utc", "local")
_PART_NAMES = {
    **dict.fromkeys(("year", "yr", "yyyy", "yy", "jahr", "année", "año"), "year"),
    **dict.fromkeys(("month", "mon", "mo", "monat", "mois", "mes"), "month"),
    **dict.fromkeys(("doy", "day of year", "dayofyear"), "doy"),
    **dict.fromkeys(("weekday", "day of week", "dayofweek", "dow", "week"), "week"),
    "dd": "d",
    "jour": "d",
    "hh": "h",
    "mm": "mm",
    "mi": "min",
    "mn": "min",
    "ss": "s",
}
_PART_RANGES = {
    "year": (0, 2200), "month": (1, 12), "d": (0, 366), "doy": (0, 366), "week": (0, 53),
    "h": (0, 24), "min": (0, 59), "s": (0, 5e9), "ms": (0, 999), "us": (0, 1e6),
    "ns": (0, 1e9),
}  # fmt: skip


def date_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """Columns such as year, month and hour, by name or as a headless run of them."""
    numeric = [column for column in columns if column.numbers is not None]
    parts: dict[str, Column] = {}
    for column in numeric:
        spelled = " ".join(word for word in headings.words(column.header) if word not in _ASIDES)
        part = _PART_NAMES.get(spelled) or headings.TIME_UNITS.get(spelled)
        if part == "mm":
            part = "min" if "h" in parts else "month"
        if part and not re.search(r"\d", column.header) and _fits(column, part):
            parts.setdefault(part, column)
    if not {"h", "min"} <= parts.keys():
        # Without each other, "h", "S" and "min" are more likely sensors.
        parts = {
            part: column
            for part, column in parts.items()
            if len(column.header) > 1 and headings.fold(column.header) not in ("min", "mm")
        }
    for start, first in enumerate(numeric):
        if (
            not parts
            and not first.header
            and _fits(first, "year")
            and np.nanmin(first.values) > 1969
        ):
            for part, column in zip(_CALENDAR, numeric[start:], strict=False):
                if not _fits(column, part):
                    break
                parts[part] = column
            parts = parts if "h" in parts else {}
    return parts


def _fits(column: Column, part: str) -> bool:
    low, high = _PART_RANGES[part]
    for numbers in (column.values[:20], column.values):
        values = numbers[~np.isnan(numbers)]
        if ((values < low) | (values > high) | ((values % 1 != 0) & (part != "s"))).any():
            return False
    return values.size > 0


def from_parts(parts: dict[str, Column], base: Stamps | None) -> Stamps | None:
    """Add to `base`, a date or a clock, the parts that it lacks."""
    if "year" in parts and not (base and base.has_day) and (day := _calendar_day(parts)):
        base = base.plus(day) if base else day
    has_day, has_clock = bool(base and base.has_day), bool(base and base.has_clock)
    fine = ["ms", "us", "ns"] if not (base and base.fraction.any()) else []
    wanted = fine if has_clock else ["h", "min", "s", *fine]
    if not has_day and ("h" in parts or has_clock):
        wanted = ["d", *wanted]
    used = [part for part in wanted if part in parts]
    if "s" in used and (parts["s"].values % 1 > 0).any():
        used = [part for part in used if part not in fine]
    if "s" in used and (base or "min" in used) and np.nanmax(parts["s"].values) > 61:
        used.remove("s")  # elapsed seconds, not a part
    if base is None and len(used) < 2:
        return None
    for part in used:
        seconds = parts[part].values * headings.SECONDS_IN[headings.TIME_UNITS[part]]
        whole = np.floor(seconds)
        piece = Stamps((parts[part],), whole, seconds - whole, False, True)
        base = base.plus(piece) if base else piece
    return replace(base, period=HOUR) if base and used[:1] == ["min"] and not has_day else base


def _calendar_day(parts: dict[str, Column]) -> Stamps | None:
    day = parts.get("d") if "month" in parts else parts.get("doy") or parts.get("d")
    if day is None:
        return None
    year, month = parts["year"].values, parts["month"].values if "month" in parts else 1
    months = (np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1
    firsts = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[D]").astype(float)
    days = np.where(np.isnan(months), np.nan, firsts) + day.values - 1
    columns = (parts["year"], *([parts["month"]] if "month" in parts else []), day)
    return Stamps(columns, days * DAY, np.zeros_like(days), True, False)

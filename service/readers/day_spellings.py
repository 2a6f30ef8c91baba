"""Read the day in a date, in the orders and languages that computers write it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from api_schemas.reading import DateOrder
from netspectra.arrays import RealArray
from service.readers.headings import fold
from service.readers.refusals import ask, quote

UNIX_DAY = date(1970, 1, 1).toordinal()
# How each month's name starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar(?!tes)|mär|mrz|maa|mrt", "apr|avr|abr",
    "may|mai|mag|mei", "jun|juin|giu", "jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out",
    "nov", "dec|dez|déc|dic",
)  # fmt: skip
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
# For dates without a year. The time axis is relative, so only 29 February depends on it.
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000


def read_days(
    texts: Sequence[str], order: DateOrder | None, dense: bool, column: str
) -> tuple[RealArray, bool]:
    """Days since 1970 for distinct texts, NaN where there is none, and whether they are sure.

    Unsure days still have the right differences. `dense` is for several samples a day.
    """
    fields = [_fields(text) for text in texts]
    leap = any(numbers == ["29"] and month == 2 for numbers, month in fields)
    year = _LEAP_YEAR if leap else _COMMON_YEAR
    readings = {
        option: np.array([_day(numbers, month, option, year) for numbers, month in fields])
        for option in _ORDERS
    }
    legible = {option: np.count_nonzero(~np.isnan(days)) for option, days in readings.items()}
    options = [option for option in _ORDERS if legible[option] == max(legible.values())]
    if order and order not in options:
        odd = np.flatnonzero(np.isnan(readings[order]) & ~np.isnan(readings[options[0]]))[0]
        raise ask(
            "date_order",
            f"table.date_order is {order}, but column {quote(column)} holds {quote(texts[odd])}. "
            f"Set it to {options[0]}, or leave it out.",
        )
    if order or not legible[options[0]]:
        return readings[order or options[0]], True
    if "dmy" in options and any(re.match(r"\d\d?\. ?\d\d?\.", text) for text in texts):
        options = ["dmy"]  # no country writes the month first between dots
    if dense:
        # Samples minutes apart go on to the next day, not to the next month.
        options = [option for option in options if _consecutive(readings[option])] or options
    days = readings[options[0]]
    others = [readings[option] for option in options[1:]]
    if all(np.nanmax(other - days) == np.nanmin(other - days) for other in others):
        dated = all(len(numbers) + bool(month) != 2 for numbers, month in fields)
        return days, dated and all(np.array_equal(days, other, equal_nan=True) for other in others)
    raise ask(
        "date_order",
        f"In column {quote(column)}, dates such as {quote(texts[-1])} can be read in more than "
        f"one order. Set table.date_order to {' or '.join(options)}.",
    )


def _fields(text: str) -> tuple[list[str], int | None]:
    """The numbers in a date, and its month if that is a word."""
    text = fold(text)
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return list(compact.groups()), None
    months = [
        number
        for word in re.findall(r"[^\W\d_]{3,}", text)[:4]
        for number, start in enumerate(_MONTHS, 1)
        if re.match(start, word)
    ]
    # The last, since a French or Spanish Tuesday looks like March.
    return re.findall(r"[0-9]{1,6}", text), months[-1] if months else None


def _day(numbers: Sequence[str], month: int | None, order: DateOrder, year: int) -> float:
    letters: str = order
    if numbers and len(numbers[0]) == 4:
        letters = "ymd"
    elif month:
        letters = "dmy"
    if month:
        letters = letters.replace("m", "")
    if len(numbers) == len(letters) - 1:
        letters = letters.replace("y", "")
    if len(numbers) != len(letters) or not numbers:
        return np.nan
    part = dict(zip(letters, map(int, numbers), strict=True))
    year = part.get("y", year)
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    with suppress(ValueError):
        return date(year, month or part["m"], part["d"]).toordinal() - UNIX_DAY
    return np.nan


def _consecutive(days: RealArray) -> bool:
    return bool((np.diff(np.unique(days[~np.isnan(days)])) == 1).all())

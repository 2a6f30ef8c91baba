"""Read dates and times of day from a column of text or timestamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import headings
from service.readers.cells import is_stamp
from service.readers.day_spellings import read_days
from service.readers.frame import Column
from service.readers.numerals import floats, is_text, mask, sample_of
from service.readers.refusals import ask, listing, quote

DAY, HOUR = 86400, 3600
_PARTS = (
    r"^\[?(?P<day>|.*?[^\d:])(?P<h>\d{1,4}):(?P<m>\d\d?)(?::(?P<s>\d\d?))?(?:[.,:](?P<f>\d{1,12}))?"
    r" ?(?P<half>[AaPp]\.? ?[Mm]\b\.?)? ?(?P<rest>.*?)\]?$"
)
# Stamps that are fit for file names: 20240131T120000, 2024-01-31_12-00-00.
_WITHOUT_COLONS = (
    r"^(\d{4}[-.]?\d\d[-.]?\d\d|\d\d[./-]\d\d[./-]\d{4})[ T_-]?(\d\d)[-.]?(\d\d)[-.]?(\d\d)"
)
_HALVES = (("午前|上午|오전", "AM"), ("午後|下午|오후", "PM"))
# Needed only when a file changes between two names, so IST and the like do no harm.
_ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Some 270 years of days: more distinct texts than this are not dates.
_MOST_DAYS = 100_000


@dataclass(frozen=True)
class Stamps:
    """Whole seconds and their fractions, kept apart so that dates lose no digits."""

    columns: tuple[Column, ...]
    whole: RealArray
    fraction: RealArray
    has_day: bool
    has_clock: bool
    # Whether the zone is stated, and whether the day is known beyond doubt.
    zoned: bool = False
    sure: bool = True
    # A clock without a day starts again after this many seconds.
    period: int = DAY

    def plus(self, other: "Stamps") -> "Stamps":
        return Stamps(
            self.columns + other.columns,
            self.whole + other.whole,
            self.fraction + other.fraction,
            self.has_day or other.has_day,
            self.has_clock or other.has_clock,
            self.zoned or other.zoned,
            self.sure and other.sure,
        )


def holds_stamps(column: Column) -> bool:
    if column.numbers is not None or column.cells is None:
        return False
    if not is_text(column.cells):
        return True
    sample = sample_of(column.cells)
    return 2 * sum(map(is_stamp, sample)) > len(sample)


def with_half_of_day(column: Column, columns: Sequence[Column]) -> Column:
    """Join a clock to the AM or PM that blanks have cut off into the next column."""
    after = next((other.cells for other in columns if other.position == column.position + 1), None)
    if after is None or not (is_text(column.cells) and is_text(after)):
        return column
    if not {cell.upper() for cell in sample_of(after)} <= {"AM", "PM"}:
        return column
    return replace(
        column, cells=pc.binary_join_element_wise(column.cells, after.fill_null(""), " ")
    )


def read_stamps(column: Column, table: Table, beside_clock: bool = False) -> Stamps:
    cells = column.cells
    assert cells is not None
    if is_text(cells):
        for zone in (None, "UTC"):
            try:
                pc.cast(cells[:50], pa.timestamp("ns", zone))
                cells = pc.cast(cells, pa.timestamp("ns", zone))
                break
            except pa.ArrowInvalid:
                continue
        else:
            return _from_text(column, cells, table, beside_clock)
    ticks, rate = pc.cast(cells, pa.int64()), _TICKS_A_SECOND[cells.type.unit]
    rest = np.concatenate([chunk.fill_null(0).to_numpy() for chunk in ticks.chunks])
    seconds = rest // rate
    rest -= seconds * rate
    whole = seconds.astype(np.float64)
    if ticks.null_count:
        whole[mask(ticks.is_null())] = np.nan
    has_clock = bool(rest.any() or (seconds % DAY).any())
    return Stamps((column,), whole, rest / rate, True, has_clock, zoned=bool(cells.type.tz))


def _from_text(column: Column, cells: pa.ChunkedArray, table: Table, beside_clock: bool) -> Stamps:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        for words, letters in _HALVES:
            cells = pc.replace_substring_regex(cells, rf"(?:{words}) ?(.*)", rf"\1 {letters}")
        cells = pc.utf8_normalize(cells, "NFKC")
    if not any(":" in cell for cell in sample_of(cells)):
        cells = pc.replace_substring_regex(cells, _WITHOUT_COLONS, r"\1 \2:\3:\4")
        # 12.30.05 is a clock only if some middle field is neither a day nor a month.
        if any(re.fullmatch(r"\d\d?[.-](00|3[2-9]|[45]\d)[.-]\d\d", c) for c in sample_of(cells)):
            cells = pc.replace_substring_regex(cells, "[.-]", ":")
    elif any(re.search(r"/\d{4}:", cell) for cell in sample_of(cells)):  # as web servers log
        cells = pc.replace_substring_regex(cells, r"(/\d{4}):", r"\1 ")
    parts = pc.extract_regex(cells, _PARTS)
    timed = mask(parts.is_valid())
    day, half, rest = (pc.struct_field(parts, name) for name in ("day", "half", "rest"))
    hours, minutes, seconds = (_number(pc.struct_field(parts, name)) for name in "hms")
    digits = _padded(pc.struct_field(parts, "f"))
    fraction = floats(pc.binary_join_element_wise("0.", digits.fill_null(""), ""))

    labels, codes = _distinct(pc.coalesce(day, ""))
    elapsed = (
        all(re.fullmatch(r"(-?\d+ days?,? *)?[-+]?", label) for label in labels) and timed.any()
    )
    letter = pc.ascii_lower(pc.utf8_slice_codeunits(half, 0, 1))
    morning, evening = mask(pc.equal(letter, "a")), mask(pc.equal(letter, "p"))
    hours = np.where(morning | evening, hours % 12 + 12 * evening, hours)
    clock = hours * HOUR + minutes * 60 + np.nan_to_num(seconds)
    clock = np.where((minutes > 59) | (seconds > 60), np.nan, clock)
    offsets, zoned = _offsets(rest, column)
    if elapsed:
        period = DAY
        two_fields = np.isnan(seconds).all() and not (morning | evening).any()
        if two_fields and _counts_minutes(
            column, table, pc.any(pc.not_equal(digits, "")).as_py(), beside_clock
        ):
            clock, period = clock / 60, HOUR
        days = np.array([float(label.split()[0]) if "d" in label else 0 for label in labels])
        signs = np.array([-1 if label == "-" else 1 for label in labels])[codes]
        whole = days[codes] * DAY + signs * clock - offsets
        return Stamps((column,), whole, signs * fraction, False, True, zoned, period=period)

    # ctime puts the year last, and spreadsheets leave out a clock that reads midnight.
    years = pc.replace_substring_regex(rest, r"^(?:.* )?(\d{4})$|^.*$", r"\1")
    texts = pc.coalesce(pc.binary_join_element_wise(day, years, " "), cells, "")
    labels, codes = _distinct(pc.utf8_trim(texts, " T_,@-:[]"))
    if len(labels) > _MOST_DAYS:
        labels = [""] * len(labels)
    dense = (timed.any() or beside_clock) and len(codes) > 3 * len(labels)
    days, sure = read_days(labels, table.date_order, bool(dense), column.name)
    whole = days[codes] * DAY + np.where(timed, np.where(hours > 24, np.nan, clock), 0) - offsets
    has_clock = bool(np.nan_to_num(clock).any() or fraction.any())
    return Stamps((column,), whole, fraction, True, has_clock, zoned, sure)


def _padded(digits: pa.ChunkedArray) -> pa.ChunkedArray:
    """A sketch that prints milliseconds as a number writes 0.07 s as ".70" and 0.7 s as ".700"."""
    sample = set(sample_of(digits))
    unpadded = (
        {2, 3} <= set(map(len, sample)) <= {1, 2, 3}
        and not any(re.match(r"0\d", cell) for cell in sample)
        and any(re.fullmatch(r"\d\d0", cell) for cell in sample)
    )
    return pc.utf8_lpad(digits, 3, "0") if unpadded else digits


def _number(digits: pa.ChunkedArray) -> RealArray:
    return floats(pc.if_else(pc.equal(digits, ""), None, digits))


def _distinct(texts: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    encoded = texts.combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _counts_minutes(column: Column, table: Table, has_fractions: bool, beside_day: bool) -> bool:
    """Whether 12:30 is minutes and seconds, rather than hours and minutes."""
    heading = headings.fold(column.name + column.unit)
    if has_fractions or table.time_unit == "s" or re.search(r"m(in)?:s", heading):
        return True
    if beside_day or table.time_unit in ("min", "h") or re.search(r"h:m", heading):
        return False
    raise ask(
        "time_unit",
        f"In column {quote(column.name)}, a time such as {quote(sample_of(column.cells)[-1])} may "
        'end in seconds or in minutes. Set table.time_unit to "s" or "min".',
    )


def _offsets(rest: pa.ChunkedArray, column: Column) -> tuple[RealArray, bool]:
    """Seconds ahead of UTC by what follows each clock, and whether any zone was stated."""
    labels, codes = _distinct(pc.coalesce(rest, ""))
    offsets, names = np.zeros(len(labels)), set()
    for k, label in enumerate(labels[:_MOST_DAYS]):
        name = re.match(r"[A-Z]*", label.upper())
        if shift := re.search(r"([-+])([0-9]{2}|[0-9]):?([0-9]{2})?", label):
            offsets[k] = int(shift[1] + "1") * (int(shift[2]) * HOUR + int(shift[3] or 0) * 60)
        elif name and name[0]:
            names.add(name[0])
            offsets[k] = _ZONE_HOURS.get(name[0], 0) * HOUR
    if len(names) > 1 and not names <= _ZONE_HOURS.keys():
        raise ask(
            "time",
            f"Column {quote(column.name)} changes between the zones {listing(sorted(names))}, "
            "which are not all known. Export it in UTC, or set table.time to another column.",
        )
    return offsets[codes], bool(offsets.any() or names or any("+" in label for label in labels))


def in_zone(stamps: Stamps, zone: str) -> Stamps:
    """Convert local times to UTC. In the hour that comes twice, the rows' order decides."""
    known = ~np.isnan(stamps.whole)
    local = pa.array(stamps.whole[known].astype(np.int64), pa.timestamp("s"))
    try:
        early, late = (
            pc.assume_timezone(local, zone, ambiguous=choice, nonexistent="latest")
            .cast(pa.int64())
            .to_numpy()
            for choice in ("earliest", "latest")
        )
    except (pa.ArrowException, ValueError) as error:
        raise ask(
            "time_zone",
            f"table.time_zone is {quote(zone)}, which is no known zone. Give a name such as "
            "Europe/Paris or America/Chicago.",
        ) from error
    direction = 1 if early[-1] >= early[0] else -1
    utc = (early if direction > 0 else late).copy()
    twice = np.flatnonzero(early != late)
    for rows in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
        steps = direction * np.diff(early[rows] + stamps.fraction[known][rows])
        if steps.size and (steps.min() < 0 or steps.size == 1 > steps[0] + 0.5):
            second = rows[steps.argmin() + 1 :]
            utc[second] = (late if direction > 0 else early)[second]
    whole = stamps.whole.copy()
    whole[known] = utc
    return replace(stamps, whole=whole, zoned=True)

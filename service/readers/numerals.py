"""Turn columns of text into numbers, whatever their decimal mark, grouping or unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import headings
from service.readers.cells import DIGITS, MISSING, UNIT, is_stamp
from service.readers.frame import Column, Mask
from service.readers.refusals import ask, listing, quote

_QUANTITY = rf"^(?P<number>[-+]?{DIGITS}) ?(?P<unit>{UNIT})?$"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_PREFIXES = {"p": 1e-12, "n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0}
_PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "T": 1e12}
_PREFIXES |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
# With more endings than this, cells such as "3a" are labels and not quantities.
_MOST_UNITS = 6
_SAMPLED_CELLS = 200


def read_numbers(columns: Sequence[Column], table: Table, delimiter: str | None) -> str:
    """Fill in `numbers` wherever a column's cells are mostly numbers. Return the decimal mark."""
    marks = [headings.fold(mark) for mark in table.missing or () if isinstance(mark, str)]
    missing = pa.array(sorted(MISSING | set(marks)))
    texts = [_Text(column, missing, bool(marks)) for column in columns if is_text(column.cells)]
    numeric = [text for text in texts if text.is_numeric]
    commas = any(text.has_commas for text in numeric)
    shown: set[str | None] = {"."}
    if commas or table.decimal:
        shown = {text.proven_mark for text in numeric} - {None}
    used = "."
    for text in numeric:
        mark = _decimal_mark(text, shown, table, delimiter) if commas or table.decimal else "."
        used = "," if mark == "," and text.has_commas else used
        text.convert(mark)
    for column, following in pairwise(columns):
        if headings.fold(following.header) in ("", "unit", "units") and is_text(following.cells):
            _apply_units(column, following)
    return used


def _apply_units(column: Column, units: Column) -> None:
    """A column of units, such as a multimeter's mV and V, scales the one before it."""
    if column.numbers is None or units.numbers is not None or units.cells is None:
        return
    distinct = pc.unique(units.cells.drop_null())
    if not 0 < len(distinct) <= _MOST_UNITS:
        return
    spellings = {unicodedata.normalize("NFKC", unit): unit for unit in distinct.to_pylist()}
    if len(spellings) == 1 and headings.is_unit(unit := next(iter(spellings))):
        column.unit = column.unit or unit
    elif all(map(headings.is_unit, spellings)) and (common := _common_unit(list(spellings))):
        scale = np.ones_like(column.numbers)
        for unit, factor in common[1].items():
            scale[mask(pc.equal(units.cells, spellings[unit]))] = factor
        column.numbers, column.unit, units.cells = (
            column.numbers * scale,
            common[0],
            pa.chunked_array([pa.repeat(common[0], len(scale))]),
        )


def is_text(cells: pa.ChunkedArray | None) -> bool:
    return cells is not None and pa.types.is_string(cells.type)


def mask(flags: pa.ChunkedArray) -> Mask:
    return np.asarray(pc.fill_null(flags, False).to_numpy(), dtype=bool)


def floats(cells: pa.ChunkedArray) -> RealArray:
    """Raises ArrowInvalid unless every cell is null or a plain number."""
    return np.asarray(pc.cast(cells, pa.float64(), safe=False).to_numpy(), dtype=np.float64)


def sample_of(cells: pa.ChunkedArray) -> list[str]:
    """Filled cells from all over a column."""
    filled = cells.drop_null() if cells.null_count else cells
    rows = range(0, len(filled), len(filled) // _SAMPLED_CELLS + 1)
    return [filled[row].as_py().strip() for row in rows]


def _try_floats(cells: pa.ChunkedArray) -> RealArray | None:
    try:
        floats(cells[:_SAMPLED_CELLS])  # a cast that fails is slow, so fail on a few
        return floats(cells)
    except pa.ArrowInvalid:
        return None


def _any(cells: pa.ChunkedArray, pattern: str, unless: str | None = None) -> bool:
    for part in (cells[:_SAMPLED_CELLS], cells):
        found = pc.match_substring_regex(part, pattern)
        if unless:
            found = pc.and_not(found, pc.match_substring_regex(part, unless))
        if pc.any(found).as_py():
            return True
    return False


def _grouped(separator: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+"


class _Text:
    """A column of text on its way to numbers. Each step is tried only if the last one failed."""

    def __init__(self, column: Column, missing: pa.Array, has_marks: bool) -> None:
        self.column = column
        self.digits: pa.ChunkedArray = column.cells
        self.units: pa.ChunkedArray | None = None
        self.plain = None if has_marks else _try_floats(column.cells)
        self.is_numeric, self.has_commas = True, False
        if self.plain is not None:
            return
        cells = pc.utf8_trim_whitespace(column.cells)
        absent = pc.is_in(pc.ascii_lower(cells), missing)
        column.cells = self.digits = pc.if_else(absent, None, cells)
        self.plain = _try_floats(self.digits)
        if self.plain is not None:
            return
        sample = sample_of(self.digits)
        stamps = sum(is_stamp(cell) and not re.search(_grouped(".") + "$", cell) for cell in sample)
        hopeful = sum(bool(re.match(r"[-+($€£\N{MINUS SIGN} ]*[.,]?\d", cell)) for cell in sample)
        if stamps > len(sample) / 2 or not hopeful:
            self.is_numeric = False
            return
        if _try_floats(pc.replace_substring(self.digits, ",", ".")) is None:
            self._split_quantities()
        self.has_commas = bool(pc.any(pc.match_substring(self.digits, ",")).as_py())

    def _split_quantities(self) -> None:
        cells = self.digits
        if not pc.all(pc.string_is_ascii(cells)).as_py():
            cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "\N{MINUS SIGN}", "-")
        if _any(cells, r"^[(\-+] |[$€£]|^\(|-$"):
            cells = pc.replace_substring_regex(cells, r"^([-+(]?) ?[$€£]? ?", r"\1")
            # Accountants' negatives: (1.5) and 1.5-
            cells = pc.replace_substring_regex(cells, r"^\((\d.*)\)$|^([\d.,]+)-$", r"-\1\2")
        parts = pc.extract_regex(cells, _QUANTITY)
        self.digits, self.units = pc.struct_field(parts, "number"), pc.struct_field(parts, "unit")
        if _any(self.digits, "[ '\N{RIGHT SINGLE QUOTATION MARK}dD]"):
            spaces = "[ '\N{RIGHT SINGLE QUOTATION MARK}]"
            self.digits = pc.replace_substring_regex(self.digits, spaces, "")
            self.digits = pc.replace_substring_regex(self.digits, "[dD]", "e")

    @cached_property
    def proven_mark(self) -> str | None:
        """The decimal mark, if a cell such as 0,5 or 1,234.5 leaves no doubt."""
        point = _any(self.digits, r"\.\d*([eE].*)?$", unless=_grouped(".") + "$")
        comma = self.has_commas and _any(self.digits, r",\d*([eE].*)?$", _grouped(",") + "$")
        if point and comma:
            points, commas = (pc.sum(pc.match_substring(self.digits, m)).as_py() for m in ".,")
            return "." if points >= commas else ","
        if point or comma:
            return "." if point else ","
        if _any(self.digits, r",\d{3},"):
            return "."
        return "," if _any(self.digits, r"\.\d{3}\.") else None

    def example(self, mark: str) -> str | None:
        marked = self.digits.filter(pc.match_substring(self.digits, mark))
        return str(marked[0]) if len(marked) else None

    def convert(self, mark: str) -> None:
        column = self.column
        column.has_decimals = all(mark in (cell or mark) for cell in self.digits[:3].to_pylist())
        if self.plain is not None and mark == ".":
            column.numbers, column.cells = self.plain, None
            return
        numbers = self._parse(mark)
        if self.units is not None:
            numbers = self._in_one_unit(numbers)
        cells = column.cells
        assert cells is not None
        if 2 * np.count_nonzero(~np.isnan(numbers)) < len(cells) - cells.null_count:
            column.objection = None
            return
        suspects = np.flatnonzero(np.isnan(numbers) & mask(cells.is_valid()))
        column.garbled = suspects[~mask(pc.equal(pc.ascii_lower(cells.take(suspects)), "nan"))]
        column.garbled_example = str(cells[column.garbled[0]]) if column.garbled.size else ""
        column.numbers, column.cells = numbers, None if not column.garbled.size else cells

    def _parse(self, mark: str) -> RealArray:
        digits, group = self.digits, "," if mark == "." else "."
        if pc.any(grouped := pc.match_substring(digits, group)).as_py():
            proper = pc.match_substring_regex(digits, _grouped(group) + rf"([{mark}]\d*)?$")
            digits = pc.if_else(pc.and_not(grouped, proper), None, digits)
            digits = pc.replace_substring(digits, group, "")
        if mark == ",":
            digits = pc.replace_substring(digits, ",", ".")
        numbers = _try_floats(digits)
        if numbers is None:
            numbers = floats(pc.if_else(pc.match_substring_regex(digits, _PLAIN), digits, None))
        return numbers

    def _in_one_unit(self, numbers: RealArray) -> RealArray:
        """Dashboards rescale each cell, as in 980 mV and 1.02 V."""
        tally = pc.value_counts(pc.drop_null(pc.filter(self.units, numbers != 0))).to_pylist()
        counts = {entry["values"]: entry["counts"] for entry in tally}
        if len(counts) > _MOST_UNITS:
            return np.full_like(numbers, np.nan)
        usual = max(counts, key=counts.__getitem__, default="")
        # One "21.5 K" among bare numbers is a slip, not 21,500.
        slip = usual == "" and sum(counts.values()) - counts.get("", 0) == 1
        unit, factors = (None if slip else _common_unit(list(counts))) or (usual, {usual: 1.0})
        if counts and sum(counts[name] for name in factors) < 0.9 * sum(counts.values()):
            self.column.objection = ask(
                "channels",
                f"Column {quote(self.column.name)} mixes the units {listing(counts)}. Export it "
                "in one unit, or leave it out of table.channels.",
            )
        scale = np.where(numbers == 0, 1.0, np.nan)
        for name, factor in factors.items():
            scale[mask(pc.equal(self.units, name))] = factor
        self.column.unit = unit or self.column.unit
        return numbers * scale


def _common_unit(units: Sequence[str]) -> tuple[str, dict[str, float]] | None:
    if len(units) < 2:
        return None
    times = {unit: headings.as_time_unit(unit) for unit in units}
    if all(times.values()):
        return "s", {unit: headings.SECONDS_IN[time] for unit, time in times.items() if time}
    shortest = min(units, key=len)
    for base in (shortest, shortest[1:], shortest[2:]):
        prefixes = {unit: unit.removesuffix(base) for unit in units if unit.endswith(base)}
        if len(prefixes) == len(units) and set(prefixes.values()) <= _PREFIXES.keys():
            return base, {unit: _PREFIXES[prefix] for unit, prefix in prefixes.items()}
    return None


def _decimal_mark(text: _Text, shown: set[str | None], table: Table, delimiter: str | None) -> str:
    """The column's own evidence decides; then the user, and then the other columns."""
    if text.proven_mark or table.decimal:
        return text.proven_mark or table.decimal or "."
    own = "," if text.has_commas else "."
    example = text.example(own)
    if example is None or own in shown or (delimiter == ";" and not shown):
        return own
    # 987 beside 1,023 speaks for grouping, if the other columns do too.
    if shown and _any(text.digits, r"^[-+]?\d{3}$"):
        return "." if own == "," else ","
    if own == "." and not shown:
        return own
    text.column.objection = ask(
        "decimal",
        f"In column {quote(text.column.name)}, the mark in {quote(example)} may set off decimals "
        'or thousands. Set table.decimal to the decimal mark, "." or ",".',
    )
    return own

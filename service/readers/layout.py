"""Find the header and the first row of data among the top rows of a table."""

import math
import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise

import numpy as np

from api_schemas.reading import Table
from service.readers import headings
from service.readers.cells import COMMENT_MARKS, Kind, is_comment, is_stamp, kind_of, plain_number
from service.readers.delimiters import BLANKS, CANDIDATES, split
from service.readers.headings import Likelihood
from service.readers.refusals import NoRecording, ask, printable, quote

Row = Sequence[str]
TOP_ROWS, _TOP_CELLS = 1000, 20_000
# Names, units and a logger's remarks on each column take at most this many rows.
_HEADER_ROWS = 5
_LONGEST_NAME = 200
# No sample lies this many times the range of the next few away from them, in every column.
_OUTLIER_SPANS = 10


@dataclass(frozen=True)
class Layout:
    """`start` is the first row of data, and the `titles` rows at the top are of no use."""

    start: int
    titles: int
    names: list[str]
    units: list[str]
    # Rows of data have this many cells. A header may have more.
    width: int


def _top_of(rows: Sequence[Row]) -> Sequence[Row]:
    """Enough rows to hold any titles, the header and a fair sample of data."""
    cells = list(accumulate(map(len, rows[:TOP_ROWS])))
    return rows[: max(30, bisect(cells, _TOP_CELLS))]


def find_layout(
    rows: Sequence[Row], table: Table, lines: Sequence[str] = (), delimiter: str = ""
) -> Layout:
    """Judge the top `rows`. For text, `lines` are the same rows before they were split."""
    top = _Top(_top_of(rows))
    start = top.first_data_row()
    if table.header is not None:
        first = top.filled[0]
        if table.header and (table.skip_lines is not None or start == first):
            start = max(start, first + 1)
    elif top.numbers_its_columns(start) or top.has_labels_like_values(start):
        start += 1

    above = [k for k in top.filled if k < start and table.header is not False][-_HEADER_ROWS:]
    fitted = {k: top.fit(rows[k], lines[k] if lines else "", delimiter, start) for k in above}
    headers = {k: cells for k, cells in fitted.items() if cells and top.may_be_header(k, cells)}
    if not headers and table.header and above:
        cells = [cell.strip() for cell in rows[above[-1]]]
        headers = {above[-1]: (cells + [""] * top.width)[: top.width]}
    if not headers:
        if above and delimiter == "," and 2 * len(rows[above[-1]]) == top.width > 2:
            _refuse_split_decimals(rows[start])
        return Layout(start, start, [""] * top.width, [""] * top.width, top.width)
    main = max(headers, key=lambda k: (*top.merit(headers[k]), k))
    names, units = _names_and_units(headers, main)
    return Layout(start, main, names, units, top.width)


class _Top:
    """The top rows, and the pattern of values that most of them share."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.filled = [k for k, row in enumerate(rows) if re.search(r"\w|#", "".join(row))]
        self.kinds = {k: list(map(kind_of, rows[k])) for k in self.filled}
        valued = [
            kinds
            for k, kinds in self.kinds.items()
            if Kind.VALUE in kinds and not is_comment(rows[k][0])
        ]
        widths: Counter[int] = Counter()
        for kinds in valued:
            widths[len(kinds)] += kinds.count(Kind.VALUE)
        self.width = max(widths, key=widths.__getitem__, default=0)
        usual = [kinds for kinds in valued if len(kinds) == self.width]
        tallies = [Counter(column) for column in zip(*usual, strict=True)]
        self.value_columns = [
            position
            for position, tally in enumerate(tallies)
            if tally[Kind.VALUE] > tally[Kind.TEXT] and tally[Kind.VALUE] > len(usual) / 20
        ]
        if not self.value_columns:
            raise NoRecording(
                "There are no rows of numbers near the top. Send a table with one row a sample, "
                "or set table.delimiter or table.skip_lines."
            )

    def _count(self, k: int, kind: Kind) -> int:
        kinds = self.kinds[k]
        return sum(kinds[c] is kind for c in self.value_columns if c < len(kinds))

    def _is_data(self, k: int) -> bool:
        return (
            len(self.rows[k]) > self.value_columns[-1]
            and self._count(k, Kind.VALUE) > 0
            and self._count(k, Kind.TEXT) == 0
        )

    def _is_names(self, k: int) -> bool:
        cells = [self.rows[k][c] for c in self.value_columns if c < len(self.rows[k])]
        return self._count(k, Kind.TEXT) == len(self.value_columns) == len(set(cells))

    def first_data_row(self) -> int:
        rows = [k for k in self.filled if not is_comment(self.rows[k][0])]
        data = (n for n, k in enumerate(rows) if self._is_data(k))
        if (earliest := next(data, None)) is None:
            raise NoRecording(
                "No row near the top is all numbers. Set table.delimiter, or check the file."
            )
        # A line or two of settings may look like data, but then the header follows.
        candidates = chain([earliest], data)
        first = next(
            (n for n in candidates if not any(map(self._is_names, rows[n + 1 : n + 3]))), earliest
        )
        while first and self._is_flawed_data(rows[first - 1], rows[: first - 1]):
            first -= 1
        start = rows[first]
        # Rows that are all "NaN" are samples too, and `dt` counts them.
        while start and self._is_all_missing(start - 1):
            start -= 1
        return start

    def _is_all_missing(self, k: int) -> bool:
        row = self.rows[k]
        if len(row) != self.width or any(kind_of(cell) is not Kind.MISSING for cell in row):
            return False
        return k in self.kinds

    def _is_flawed_data(self, k: int, earlier: Sequence[int]) -> bool:
        """Tell "0,ERR,1.5" from a header such as "time,1,2"."""
        row, values = self.rows[k], self._count(k, Kind.VALUE)
        # Rows like this one may lie between it and the names.
        while earlier and self._count(earlier[-1], Kind.VALUE) >= values > 1:
            earlier = earlier[:-1]
        under_names = any(map(self._is_names, earlier[-_HEADER_ROWS:]))
        if not values or any(headings.names_time(cell) for cell in row if not cell[:1].isdigit()):
            return False
        if len(row) <= self.value_columns[-1]:
            return under_names and not self._count(k, Kind.TEXT)
        leads = self.kinds[k][self.value_columns[0]] is Kind.VALUE
        if under_names:
            return leads or (bool(earlier) and self._is_names(earlier[-1]) and values > 1)
        return leads and values > self._count(k, Kind.TEXT)

    def _leading(self, position: int, start: int) -> list[float]:
        rows = [self.rows[k] for k in self.filled if k >= start][:6]
        numbers = [plain_number(row[position]) for row in rows if position < len(row)]
        return [math.nan if number is None else number for number in numbers]

    def numbers_its_columns(self, k: int) -> bool:
        """Whether row k is "0,1,2" or ",0,1,2", as pandas heads columns without names."""
        cells = [cell.strip() for cell in self.rows[k]]
        indexed = cells[0] == ""
        if any(self._is_names(earlier) for earlier in self.filled if earlier < k):
            return False
        counts = (list(map(str, range(n, n + len(cells) - indexed))) for n in (0, 1))
        if cells[indexed:] not in counts or cells == ["1"]:
            return False
        leading = self._leading(0, k)
        if indexed or len(leading) < 3:
            return indexed
        if math.isclose(leading[1] - leading[0], leading[2] - leading[1], rel_tol=0.5):
            return False  # the first column runs on evenly from this row
        return any(re.search(r"[.,]", cell) for cell in self.rows[k + 1])

    def has_labels_like_values(self, k: int) -> bool:
        """Whether row k is like "10cm,20cm", or like "101,102" far from the readings below it."""
        if any(self._is_names(earlier) for earlier in self.filled if earlier < k):
            return False
        cells, *rest = ([cell for cell in row if cell.strip()] for row in self.rows[k : k + 9])
        own, below = list(map(plain_number, cells)), [list(map(plain_number, r)) for r in rest]
        if len(below) < 2 or any(len(row) != len(own) or None in row for row in below):
            return False
        if not all(cell.strip().isdigit() for cell in cells):
            return set(own) == {None} and self._count(k, Kind.VALUE) == len(own) > 1
        first, readings = np.array(own, float), np.array(below, float)
        apart = abs(first - readings[0]) > _OUTLIER_SPANS * np.ptp(readings, axis=0)
        return len(own) > 1 and bool(apart.all() and (np.diff(first) > 0).all())

    def fit(self, row: Row, line: str, delimiter: str, start: int) -> list[str] | None:
        """Set a row's cells over the columns of data, if there is a way."""
        line = line.strip(" ")
        marks = "".join(COMMENT_MARKS).replace(delimiter, "")
        attempts = [list(row)]
        if line and is_comment(line) and line[0] != delimiter:
            line = re.sub(r"^(columns?|fields)\s*:\s*", "", line.lstrip(marks + " "), flags=re.I)
            # "#" alone heads a column of row numbers.
            attempts.insert(row[0].strip() == "#" and delimiter != BLANKS, split(line, delimiter))
        if delimiter == BLANKS:
            attempts += [split(line[1:-1], BLANKS)] if re.fullmatch(r'\(".*"\)', line) else []
            attempts += [re.split(r"\s*\t\s*|\s{2,}", line), re.split(r"\s+(?![(\[/\s])", line)]
            attempts.append(re.split(r"(?<=[)\]])\s+", line))
        attempts += [split(line, other) for other in CANDIDATES if line and other != delimiter]
        attempts = [[cell.strip()[:_LONGEST_NAME] for cell in cells] for cells in attempts]
        own = attempts[0]
        if delimiter != BLANKS and len(own) >= self.width:
            filled = [cell for cell in own if cell]
            return filled if len(own) > len(filled) == self.width else own
        for cells in attempts:
            # A header may have another delimiter than its data, but so may a title.
            foreign = len(own) == 1 and any(map(headings.names_time, cells))
            if len(cells) == self.width and (cells is own or delimiter == BLANKS or foreign):
                return cells
        if start >= len(self.rows):
            return None
        options = attempts if delimiter == BLANKS else [own]
        return next(filter(None, (self._fit_short(cells, start) for cells in options)), None)

    def _fit_short(self, cells: list[str], start: int) -> list[str] | None:
        lacking = self.width - len(cells)
        if lacking <= 0 or len(cells) < min(2, len(self.value_columns)):
            return None
        row = self.rows[start]
        if len(cells) > self.value_columns[-1]:
            return cells + [""] * lacking
        for position, pair in enumerate(pairwise(row)):
            if lacking == 1 and all(map(is_stamp, pair)):  # one name over a date and a time
                return [*cells[: position + 1], "", *cells[position + 1 :]]
        if len(cells) == len(self.value_columns):  # units stand between the values
            placed = dict(zip(self.value_columns, cells, strict=True))
            return [placed.get(position, "") for position in range(self.width)]
        timed = headings.names_time(cells[0]) >= Likelihood.PERHAPS
        counts = all(b - a == 1 for a, b in pairwise(self._leading(0, start)))
        # A stamp or a value with a unit is NaN here, and may be the time too.
        steps = [b - a for a, b in pairwise(self._leading(1, start))]
        clocks = not any(step <= 0 for step in steps) or 0 > min(steps) > 1.5 * max(steps)
        if lacking == 1 and counts and (clocks or not timed):  # R leaves row names unheaded
            return ["", *cells]
        return cells + [""] * lacking if timed and 2 * len(cells) != self.width else None

    def may_be_header(self, k: int, cells: Sequence[str]) -> bool:
        """A title fills one cell, where a header fills most."""
        named = sum(bool(cells[position]) for position in self.value_columns)
        lone_time = any(headings.names_time(cell) is Likelihood.SURE for cell in cells)
        if named == 1 < len(self.value_columns):
            return not cells[0] or lone_time or headings.as_time_unit(cells[0]) is not None
        return named > 0 and not (len(self.value_columns) == 1 and self._count(k, Kind.VALUE))

    def merit(self, cells: Sequence[str]) -> tuple[bool, int, bool, int]:
        """How much a row looks like the names, rather than units, groups or settings."""
        over_values = [cells[position] for position in self.value_columns]
        filled = [cell for cell in over_values if cell]
        units = all(map(headings.is_unit, filled)) or cells[0] in ("s", "ms", "(s)", "[s]")
        named = [cell for cell in filled if kind_of(cell) is not Kind.VALUE or cell.isdigit()]
        timed = any(headings.names_time(c) and not headings.is_unit(c) for c in filled)
        fullness = 2 * len(named) // len(over_values)
        return not units, min(fullness, 1) + (len(filled) == len(named)), timed, len(set(named))


def _names_and_units(headers: dict[int, list[str]], main: int) -> tuple[list[str], list[str]]:
    names = list(headers[main])
    size = len(names)
    others = {k: (cells + [""] * size)[:size] for k, cells in headers.items() if k != main}
    below = [cells for k, cells in others.items() if k > main]
    nearby = [*below, *([others[main - 1]] if main - 1 in others else [])]
    units = [
        next((row[position] for row in nearby if headings.is_unit(row[position])), "")
        or next((row[position] for row in below if headings.bracketed(row[position])), "")
        for position in range(size)
    ]
    for cells in nearby:
        filled = list(filter(None, names))
        repeated = {name for name, count in Counter(filled).items() if count > 1}
        group = ""
        for position, cell in enumerate(cells):
            group = cell or group
            if not names[position] and not headings.is_unit(cell):
                names[position] = cell
            elif names[position] in repeated and not headings.is_unit(group):
                names[position] = f"{group} {names[position]}"
    return [printable(name).strip() for name in names], [printable(unit) for unit in units]


def _refuse_split_decimals(row: Row) -> None:
    if all(re.fullmatch(r"\s*-?\d+\s*", cell) for cell in row):
        raise ask(
            "header",
            f"A row such as {quote(','.join(row))} has twice as many cells as the header, so "
            "commas seem to mark both decimals and columns. Export with semicolons, or set "
            "table.header to false if these are whole numbers.",
        )

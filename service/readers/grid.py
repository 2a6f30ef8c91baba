"""From rows of text cells, as files and sheets hold them, to a frame."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.readers import limits
from service.readers.cells import Kind, is_comment, kind_of
from service.readers.delimiters import BLANKS
from service.readers.frame import Column, Frame, Indices, Mask, Notes, Source
from service.readers.gathering import Gathering
from service.readers.layout import Layout, Row
from service.readers.numerals import is_text, mask, read_numbers
from service.readers.refusals import NoRecording, ask, counted, quote, unreadable

# Past this share, flaws are not slips but a sign that the table is misunderstood.
FLAWED_SHARE = 0.05
FEW_FLAWS = 3
_SUMMARY = re.compile(r"(grand )?totals?|sum(me)?|mean|average|avg|min|max|std|median|count", re.I)


class Grid:
    """Gathers the rows of data under a layout."""

    def __init__(self, source: Source, layout: Layout, notes: Notes, delimiter: str | None) -> None:
        self.source, self.layout, self.notes, self.delimiter = source, layout, notes, delimiter
        self.size = len(layout.names)
        limits.check_shape(0, self.size)
        self.columns = [
            Gathering(Column(position, name, unit))
            for position, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True))
        ]
        self._lines: list[Indices] = []
        self._rows = 0
        self._comments = 0
        self._short: list[int] = []
        self._misfits: list[int] = []

    def add_columns(self, columns: Sequence[pa.ChunkedArray], lines: Indices) -> None:
        self._rows += len(lines)
        limits.check_shape(self._rows, self.size)
        self.source.budget.hold(len(lines) * self.size)
        self._lines.append(lines)
        for column, cells in zip_longest(self.columns, columns):
            for chunk in [pa.nulls(len(lines), pa.string())] if cells is None else cells.chunks:
                column.add(chunk)

    def add_rows(self, rows: Sequence[Row], lines: Sequence[int]) -> None:
        """Take rows of any length."""
        limits.within(len(rows) * self.size, limits.MAX_VALUES, "values")
        kept, numbers = [], []
        for row, line in zip(rows, lines, strict=True):
            if row and is_comment(row[0]):
                self._comments += 1
            elif len(row) > 1 or (row and (row[0].strip() or self.size == 1)):
                kept.append(row if len(row) == self.size else self._fitted(row, line))
                numbers.append(line)
        columns = [
            pa.chunked_array([pa.array([cell or None for cell in cells], pa.string())])
            for cells in zip(*kept, strict=True)
        ]
        self.add_columns(columns, np.array(numbers, np.intp))

    def _fitted(self, row: Row, line: int) -> Row:
        short = len(row) < self.layout.width
        surplus = any(kind_of(cell) is Kind.VALUE for cell in row[self.size : self.size + 1])
        if kind_of(row[0]) is not Kind.TEXT or self.layout.width < 2 * len(row):
            # Between blanks, nothing shows which cell is the absent one.
            if surplus or (short and self.delimiter == BLANKS):
                self._misfits.append(line)
                return [""] * self.size
            if short:
                self._short.append(line)
        return [*row[: self.size], *[""] * (self.size - len(row))]

    def frame(self, kind: str, preamble: Sequence[str]) -> Frame:
        layout, lines = self.layout, np.concatenate([np.empty(0, np.intp), *self._lines])
        if len(lines) < 2:
            raise NoRecording("There are fewer than two rows of data. Send a whole recording.")
        columns = [column.finish() for column in self.columns]
        frame = Frame(self.source.name, kind, columns, len(lines), self.notes, lines)
        frame.preamble = "\n".join(preamble[: layout.titles])
        if titles := [title for title in preamble[: layout.titles] if re.search(r"\w", title)]:
            reason = f"titles or comments, from {quote(titles[0])}"
            self.notes.drop(f"{counted(len(titles), 'line')} above the table", reason)
        if self._comments:
            self.notes.drop(f"{counted(self._comments, 'line')} in the table", "comments")
        frame.decimal = read_numbers(columns, self.source.table, self.delimiter)
        _keep_rows(frame, self._rows_of_data(frame, lines))
        self._report_ragged_rows(frame)
        return frame

    def _rows_of_data(self, frame: Frame, lines: Indices) -> Mask:
        """Leave out footers, and lines of text among the data."""
        values, words = np.zeros(frame.rows, np.int16), np.zeros(frame.rows, np.int16)
        for column in frame.columns:
            if column.numbers is not None:
                values += ~np.isnan(column.numbers)
                words[column.garbled] += 1
        numeric = [column for column in frame.columns if column.numbers is not None]
        headers = np.zeros(frame.rows, bool)
        for column in numeric:
            if column.header and column.cells is not None:
                headers |= mask(pc.equal(column.cells, column.header))
        _refuse_other_order(numeric, np.flatnonzero((values == 0) & (words > 1))[:100], lines)
        # "ERR,ERR" stands for a sample, unlike a remark or a repeated header.
        filled = sum(not np.isnan(c.numbers).all() for c in numeric if c.numbers is not None)
        keep: Mask = ((values > 0) | (words == 0) | (words == filled)) & ~(headers & (words > 0))
        ragged = {*self._short[-50:], *self._misfits[-50:]}
        # Rows that often stop early are a habit of the writer, not a cut.
        cut = ragged if len(self._short) + len(self._misfits) <= 50 else set()
        end = frame.rows
        while end and (
            not values[end - 1] or lines[end - 1] in cut or _is_summary(frame, end - 1, words)
        ):
            end -= 1
        if end < 2:
            raise NoRecording("There are fewer than two rows of numbers. Send a whole recording.")
        keep[end:] = False
        if footer := np.count_nonzero(values[end:] + words[end:]):
            what = f"{counted(footer, 'line')} after line {lines[end - 1]}"
            self.notes.drop(what, "a footer, or a last line that was cut short")
        repeats = np.flatnonzero(headers & ~keep)
        if repeats.size:
            frame.restarts = np.cumsum(keep)[repeats].tolist()
            self.notes.drop(counted(len(frame.restarts), "line"), "the header, repeated")
        if (texts := np.flatnonzero(~(keep | headers)[:end])).size:
            what = f"{counted(len(texts), 'line')} in the table, from line {lines[texts[0]]}"
            self.notes.drop(what, "text with no number in it", "rows_dropped")
        return keep

    def _report_ragged_rows(self, frame: Frame) -> None:
        assert frame.lines is not None
        misfits, short = (_among(lines, frame.lines) for lines in (self._misfits, self._short))
        usual = counted(self.layout.width, "cell")
        if len(misfits) > max(FEW_FLAWS, FLAWED_SHARE * frame.rows):
            raise ask(
                "delimiter",
                f"Most rows have {usual}, but {len(misfits):,} do not, the first on line "
                f"{misfits[0]}. Set table.delimiter, or write NaN for each missing sample.",
            )
        if misfits.size:
            what = f"the values on {counted(len(misfits), 'line')}, from line {misfits[0]}"
            self.notes.drop(what, f"other rows have {usual}", "rows_dropped")
        if short.size:
            self.notes.warn(
                "cells_unreadable",
                f"{counted(len(short), 'line')}, from line {short[0]}, had fewer than {usual}. "
                "The last ones were read as missing.",
            )


def _among(lines: Sequence[int], kept: Indices) -> Indices:
    return np.compress(np.isin(lines, kept), lines) if lines else kept[:0]


def _is_summary(frame: Frame, row: int, words: np.ndarray) -> bool:
    """Whether a row at the end is like "Total,12.5,3"."""
    first = next((c for c in frame.columns if c.cells is not None and c.cells[row].is_valid), None)
    if first is None or first.cells is None or not is_text(first.cells):
        return False
    label = str(first.cells[row]).strip(": ")
    leading = next(column for column in frame.columns if column.numbers is not None)
    if first.numbers is not None:
        return bool(words[row]) and first is leading and bool(np.isnan(first.numbers[row]))
    return bool(_SUMMARY.fullmatch(label)) and label != str(first.cells[0])


def _refuse_other_order(columns: Sequence[Column], rows: Indices, lines: Indices) -> None:
    """Tables that were joined may repeat the header with their columns in another order."""
    names = {column.header for column in columns}
    for row in rows:
        cells = {c.header: str(c.cells[row]) for c in columns if c.cells is not None}
        if sum(cell != name and cell in names for name, cell in cells.items()) > 1:
            raise unreadable(
                f"Line {lines[row]} repeats the header with its columns in another order. Send "
                "each table as a file of its own."
            )


def _keep_rows(frame: Frame, keep: Mask) -> None:
    if keep.all():
        return
    assert frame.lines is not None
    frame.rows, frame.lines = int(keep.sum()), frame.lines[keep]
    for column in frame.columns:
        if column.numbers is not None:
            garbled = column.garbled[keep[column.garbled]]
            if garbled.size and column.cells is not None:
                column.garbled_example = str(column.cells[garbled[0]])
            column.garbled = np.cumsum(keep)[garbled] - 1 if garbled.size else garbled
            column.numbers = column.numbers[keep]
        if column.cells is not None:
            column.cells = column.cells.filter(keep)

"""Excel workbooks (xlsx). Each sheet is read by the rules for text tables."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from service.readers import headings, limits
from service.readers.decoding import BLOCK_BYTES
from service.readers.frame import Frame, Notes, Source
from service.readers.orientation import frame_from_rows
from service.readers.refusals import NoRecording, ask, damage_refused, listing, quote
from service.readers.text import read_text

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# Where a cell with content is. One that is only formatted closes at once.
_CELL = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'](?:[^>]*[^/>])?>""")
_SEPARATED = re.compile(r"\d[,;\t] ?-?\d")
_LONGEST_TAG = 1000


def sheet_readers(
    stream: BinaryIO, archive: zipfile.ZipFile, source: Source
) -> list[tuple[str, Callable[[Source], list[Frame]]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_refused("xlsx"):
        for name in archive.namelist():
            _check_extent(archive, name)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if source.table.sheets:
        wanted = list(dict.fromkeys(_find_sheet(names, key) for key in source.table.sheets))
    else:
        wanted = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for name in names:
        if name not in wanted:
            reason = "not in table.sheets" if source.table.sheets else "it is hidden"
            source.notes.drop(f"sheet {quote(name)}", reason)
    return [(name, partial(_read_sheet, book, name)) for name in wanted]


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Calamine allocates a sheet's whole rectangle, so one far cell could exhaust memory."""
    rows = columns = cells = 0
    with archive.open(name) as part:
        tail = b""
        while block := part.read(BLOCK_BYTES):
            cells += block.count(b"</c>")
            if places := _CELL.findall(tail + block):
                letters, numbers = map(set, zip(*places, strict=True))
                columns = max(columns, *map(_column_number, letters))
                rows = max(rows, *map(int, numbers))
            limits.within(max(cells, rows * columns), limits.MAX_VALUES, "cells in one sheet")
            tail = block[-_LONGEST_TAG:]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


def _find_sheet(names: list[str], key: str | int) -> str:
    for position, name in enumerate(names):
        if key == position or (isinstance(key, str) and headings.fold(key) == headings.fold(name)):
            return name
    raise ask(
        "sheets",
        f"table.sheets names {quote(key)}, but the sheets are {listing(names)}. Choose among them.",
    )


def _read_sheet(book: "CalamineWorkbook", name: str, source: Source) -> list[Frame]:
    with damage_refused("xlsx"):
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None:
            raise NoRecording("The sheet is empty.")
        limits.within(
            source.budget.values + sheet.height * sheet.width, limits.MAX_VALUES, "values"
        )
        rows = [list(map(_as_text, row)) for row in sheet.iter_rows()]
    if all(len(row) == 1 for row in rows) and any(_SEPARATED.search(row[0]) for row in rows[-3:]):
        # A CSV file that the spreadsheet opened with the wrong separator.
        text = "".join(f"{cell}\n" for (cell,) in rows)
        return [replace(read_text(io.BytesIO(text.encode()), source), format="xlsx")]
    return [frame_from_rows(rows, source, "xlsx", Notes())]


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return str(cell)

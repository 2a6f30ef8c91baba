"""Delimited text. Regular blocks are split by Arrow, and the others line by line."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from service.readers import limits
from service.readers.decoding import Text
from service.readers.delimiters import BLANKS, NONE, find_delimiter, split
from service.readers.frame import Frame, Notes, Source
from service.readers.grid import TOP_ROWS, Grid, frame_from_rows, runs_along_rows, top_of
from service.readers.layout import find_layout
from service.readers.refusals import NoRecording
from service.readers.serial_logs import find_serial_log

# A block with an odd line is halved down to this size, so that the rest stays fast.
_SLOW_BYTES = 2**16
# A quoted cell may hold line ends, but a quote that stays open this long is a stray one.
_QUOTED_LINES = 20
_LF, _SPACE = 10, 32


def read_text(stream: BinaryIO, source: Source) -> Frame:
    table, notes = source.table, Notes()
    text = Text(stream, table.encoding, notes)
    skipped = table.skip_lines or 0
    blocks = _without_first_lines(text.blocks(), skipped)
    first = next(blocks, b"")
    if not first.strip():
        raise NoRecording("The file is empty. Send a table with one row a sample.")
    if log := find_serial_log(_top_lines(first), table):
        first, blocks = log.rewrite(first), map(log.rewrite, blocks)
    top = _top_lines(first)
    delimiter = "\t" if log and log.names else find_delimiter(top, table)
    limits.within(max(line.count(delimiter) for line in top), limits.MAX_SAMPLES, "cells on a line")
    records = list(_records(top, delimiter))
    rows = [split(line, delimiter) for _, line in records]

    if runs_along_rows(rows, table):
        rows = [[]] * skipped
        for block in chain([first], blocks):
            rows += [split(line, delimiter) for line in block.decode().split("\n")[:-1]]
            limits.within(sum(map(len, rows)), limits.MAX_VALUES, "values")
        frame = frame_from_rows(rows, source, "text", notes, delimiter)
    else:
        lines = [line for _, line in records]
        layout = find_layout(top_of(rows), table, lines, delimiter)
        if log and len(log.names) == len(layout.names):
            layout = replace(layout, names=list(log.names))
        grid = Grid(source, layout, notes, delimiter)
        above = records[layout.start][0] if layout.start < len(records) else len(top)
        line = 1 + skipped + above
        # In a single column, an empty cell is an empty line, unless lines are double-spaced.
        gappy = layout.width == 1 and top[above:].count("") < len(top[above:]) / 3
        for block in _without_first_lines(chain([first], blocks), above):
            if gappy:
                block = re.sub(rb"(?m)^\n", b"nan\n", block)
            line += _add_block(grid, block, delimiter, line)
        frame = grid.frame("text", lines)
    frame.encoding, frame.delimiter = text.encoding, None if delimiter == NONE else delimiter
    return frame


def _top_lines(block: bytes) -> list[str]:
    return [line.decode() for line in block.split(b"\n", TOP_ROWS)[:-1]]


def _without_first_lines(blocks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        *lines, rest = block.split(b"\n", count)
        count -= len(lines)
        if rest:
            yield rest


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Join the lines that a quoted cell spans. Yield each record's first line and its text."""
    start = 0
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2:
            reader = csv.reader(
                lines[start : start + _QUOTED_LINES], delimiter=delimiter, strict=True
            )
            try:
                next(reader)
                end = start + reader.line_num
            except csv.Error:
                pass
        yield start, " ".join(lines[start:end])
        start = end


def _add_block(grid: Grid, block: bytes, delimiter: str, first_line: int) -> int:
    """Add whole lines to the grid, and return how many they were."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == _LF)
    columns = _split_regular(block, delimiter, grid.layout.width)
    lines = np.arange(len(ends))
    if columns is not None and len(columns[0]) != len(lines):
        lines = lines[np.diff(ends, prepend=-1) > 1]
    if columns is not None and len(columns[0]) == len(lines):
        grid.add_columns(columns, first_line + lines)
        return len(ends)
    middle = int(ends[len(ends) // 2 - 1]) + 1
    if len(block) > _SLOW_BYTES and len(ends) > 1 and not block.count(b'"', 0, middle) % 2:
        count = _add_block(grid, block[:middle], delimiter, first_line)
        return count + _add_block(grid, block[middle:], delimiter, first_line + count)
    records = [r for r in _records(block.decode().split("\n")[:-1], delimiter) if r[1].strip(" ")]
    rows = [split(line, delimiter) for _, line in records]
    grid.add_rows(rows, [first_line + offset for offset, _ in records])
    return len(ends)


def _split_regular(block: bytes, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """Split a block whose lines all have `width` cells, or return None."""
    if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
        return None
    if delimiter == BLANKS:
        block = _single_spaced(block)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(block) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=["", "NA"],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow keeps the quotes of a cell that starts with a space.
    return None if b'"' in block and f'{delimiter} "'.encode() in block else list(table.columns)


def _single_spaced(block: bytes) -> bytes:
    """Keep one space between cells, and none at either end of a line."""
    text = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    surplus = (text[:-1] == _SPACE) & ((text[1:] == _SPACE) | (text[1:] == _LF))
    if surplus.any():
        text = text[np.append(~surplus, True)]
    leading = (text == _SPACE) & np.append(True, text[:-1] == _LF)
    return (text[~leading] if leading.any() else text).tobytes()

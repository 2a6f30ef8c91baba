"""Read delimited text as a frame."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import BinaryIO

from service.readers import instruments, limits
from service.readers.blocks import add_block, records
from service.readers.decoding import Text
from service.readers.delimiters import NONE, find_delimiter, split
from service.readers.frame import Frame, Notes, Source
from service.readers.grid import Grid
from service.readers.layout import TOP_ROWS, Layout, find_layout
from service.readers.orientation import frame_from_rows, runs_along_rows
from service.readers.printouts import find_printout
from service.readers.refusals import NoRecording

# Each printout that is found peels one layer, as brackets within a stamped line.
_PRINTOUT_LAYERS = 3


def read_text(stream: BinaryIO, source: Source) -> Frame:
    table, notes = source.table, Notes()
    text = Text(stream, table.encoding, notes)
    skipped = table.skip_lines or 0
    blocks = _without_first_lines(text.blocks(), skipped)
    first = next(blocks, b"")
    if not first.strip():
        raise NoRecording("The file is empty. Send a table with one row a sample.")
    top = _top_lines(first)
    step = instruments.stated_step(top)
    names: list[str] = []
    if instruments.is_labview(top):
        first, blocks = instruments.labview_table(first), map(instruments.labview_table, blocks)
        notes.drop("the LabVIEW header", "it holds settings")
        top = _top_lines(first)
    for _ in range(_PRINTOUT_LAYERS):
        if names or not (printout := find_printout(top, table)):
            break
        first, blocks = printout.rewrite(first), map(printout.rewrite, blocks)
        top, names = _top_lines(first), list(printout.names)
    blocks = chain([first], blocks)
    delimiter = "\t" if names else find_delimiter(top, table)
    limits.within(max(line.count(delimiter) for line in top), limits.MAX_SAMPLES, "cells on a line")
    starts, lines = zip(*records(top, delimiter), strict=True)
    rows = [split(line, delimiter) for line in lines]

    if runs_along_rows(rows, table):
        rows = [[]] * skipped + _all_rows(blocks, delimiter)
        frame = frame_from_rows(rows, source, "text", notes, delimiter)
    else:
        layout = find_layout(rows, table, lines, delimiter)
        if len(names) == len(layout.names):
            layout = replace(layout, names=names)
        above = starts[layout.start] if layout.start < len(starts) else len(top)
        blocks = _without_first_lines(blocks, above)
        if _has_empty_cells_as_lines(layout, top[above:]):
            blocks = (re.sub(rb"(?m)^\n", b"nan\n", block) for block in blocks)
        grid = Grid(source, layout, notes, delimiter)
        _fill(grid, blocks, delimiter, 1 + skipped + above)
        frame = grid.frame("text", lines)
    frame.encoding, frame.delimiter = text.encoding, None if delimiter == NONE else delimiter
    frame.dt = step
    return frame


def _fill(grid: Grid, blocks: Iterator[bytes], delimiter: str, line: int) -> None:
    table = grid.source.table
    plain = table.decimal != "," and not any(isinstance(m, str) for m in table.missing or ())
    for count, block in enumerate(blocks):
        if count == 0 and b"," in block:
            plain &= delimiter == "," and not _quotes_a_comma(block)
        if count == 1 and plain:
            for column in grid.columns:
                column.settle_type()
        line += add_block(grid, block, delimiter, line)


def _quotes_a_comma(block: bytes) -> bool:
    return b'"' in block and bool(re.search(rb'"[-+]?[\d.]+,\d', block))


def _all_rows(blocks: Iterator[bytes], delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    for block in blocks:
        rows += [split(line, delimiter) for line in block.decode().split("\n")[:-1]]
        limits.within(sum(map(len, rows)), limits.MAX_VALUES, "values")
    return rows


def _has_empty_cells_as_lines(layout: Layout, lines: list[str]) -> bool:
    """In a single column, an empty cell is an empty line, unless lines are double-spaced."""
    return layout.width == 1 and lines.count("") < len(lines) / 3


def _top_lines(block: bytes) -> list[str]:
    return [line.decode() for line in block.split(b"\n", TOP_ROWS)[:-1]]


def _without_first_lines(blocks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        *lines, rest = block.split(b"\n", count) if count else [block]
        count -= len(lines)
        if rest:
            yield rest

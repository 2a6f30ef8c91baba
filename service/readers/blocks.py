"""Split blocks of lines into cells: regular ones by Arrow, and the others line by line."""

import csv
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv

from service.readers.delimiters import BLANKS, split
from service.readers.grid import Grid

# A block with an odd line is halved down to this size, so that the rest stays fast.
_SLOW_BYTES = 2**16
# A quoted cell may hold line ends, but a quote that stays open this long is a stray one.
_QUOTED_LINES = 20
# For each column. Arrow is fastest on pieces that stay in the processor's cache.
_PIECE_BYTES = 2**13
_LF, _SPACE = 10, 32


def records(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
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


def add_block(grid: Grid, block: bytes, delimiter: str, first_line: int) -> int:
    """Add whole lines to the grid, and return how many they were."""
    is_end = np.frombuffer(block, np.uint8) == _LF
    count = int(np.count_nonzero(is_end))
    types = [column.type for column in grid.columns[: grid.layout.width]]
    columns = _split_regular(block, delimiter, types)
    if not columns and set(types) != {pa.string()}:
        columns = _split_regular(block, delimiter, [pa.string()] * len(types))
    lines = np.arange(first_line, first_line + count)
    if columns and len(columns[0]) != count:  # Arrow skips empty lines
        lines = lines[np.diff(np.flatnonzero(is_end), prepend=-1) > 1]
    if columns and len(columns[0]) == len(lines):
        grid.add_columns(columns, lines)
        return count
    ends = np.flatnonzero(is_end)
    middle = int(ends[count // 2 - 1]) + 1
    if len(block) > _SLOW_BYTES and count > 1 and not block.count(b'"', 0, middle) % 2:
        half = add_block(grid, block[:middle], delimiter, first_line)
        return half + add_block(grid, block[middle:], delimiter, first_line + half)
    filled = [r for r in records(block.decode().split("\n")[:-1], delimiter) if r[1].strip(" ")]
    rows = [split(line, delimiter) for _, line in filled]
    grid.add_rows(rows, [first_line + offset for offset, _ in filled])
    return count


def _split_regular(
    block: bytes, delimiter: str, types: Sequence[pa.DataType]
) -> list[pa.ChunkedArray] | None:
    """Split a block whose lines all have one cell of each type, or return None."""
    if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
        return None
    if delimiter == BLANKS:
        block = _single_spaced(block)
    piece = len(block) + 1 if b'"' in block else _PIECE_BYTES * max(len(types), 128)
    names = list(map(str, range(len(types))))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=piece),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)),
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

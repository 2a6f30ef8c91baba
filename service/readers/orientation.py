"""Tables that are held whole, and may have their samples along the rows."""

from collections.abc import Sequence
from itertools import pairwise, zip_longest

from api_schemas.reading import Table
from service.readers import headings, limits
from service.readers.cells import Kind, is_stamp, kind_of, plain_number
from service.readers.frame import Frame, Notes, Source
from service.readers.grid import Grid
from service.readers.layout import TOP_ROWS, Row, find_layout
from service.readers.refusals import ask, counted

# No recording has this few samples.
_FEW_ROWS = 8


def frame_from_rows(
    rows: Sequence[Row], source: Source, kind: str, notes: Notes, delimiter: str | None = None
) -> Frame:
    """Read a table that is in memory as a whole, and may have its samples along the rows."""
    first_line = 1 + (source.table.skip_lines or 0)
    rows = rows[first_line - 1 :]
    if runs_along_rows(rows, source.table):
        longest = max(map(len, rows), default=0)
        series = [row for row in rows if _is_series(row, longest)]
        limits.check_shape(longest, len(series))
        rows, first_line = list(zip_longest(*series, fillvalue="")), 1
        notes.warn("rows_reordered", "Each row was read as a channel, each column as a sample.")
    layout = find_layout(rows, source.table)
    grid = Grid(source, layout, notes, delimiter)
    grid.add_rows(rows[layout.start :], range(first_line + layout.start, first_line + len(rows)))
    return grid.frame(kind, [" ".join(_filled(row)) for row in rows[: layout.start]])


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _is_series(row: Row, longest: int) -> bool:
    return 2 * (len(row) - row.count("")) > longest


def runs_along_rows(rows: Sequence[Row], table: Table) -> bool:
    """Whether each row is a channel. Only a table that is wider than long can be in doubt."""
    if table.axes:
        return table.axes[0] == "channel"
    longest = max(map(len, rows[:TOP_ROWS]), default=0)
    series = [row for row in rows[: longest + TOP_ROWS] if _is_series(row, longest)]
    if not series or longest <= max(len(series), _FEW_ROWS):
        return False
    if any(kind_of(cell) is Kind.TEXT for cell in series[0][1:8]):
        return False  # a header
    down = [row[0] for row in series if kind_of(row[0]) is not Kind.TEXT]
    if not down:
        return True  # each row starts with its name
    across = _rises(series[0][1:]) and not headings.names_time(series[0][0])
    if _rises(down) and len(down) > 4:
        return False
    # pandas numbers the columns of any array, whichever way it lies.
    numbered = _filled(series[0])[:3] == ["0", "1", "2"]
    if across and series[0][0].strip() and not numbered:
        return True
    if len(series) <= _FEW_ROWS and longest >= 3 * _FEW_ROWS:
        return True
    raise ask(
        "axes",
        f"The table has {counted(len(series), 'row')} of {longest:,} values, so samples may run "
        'along either. Set table.axes to ["channel", "sample"] if each row is a sensor, or to '
        '["sample", "channel"] if each row is an instant.',
    )


def _rises(cells: Sequence[str]) -> bool:
    cells = _filled(cells)[:50]
    numbers = [number for number in map(plain_number, cells) if number is not None]
    if len(numbers) < len(cells):
        return all(map(is_stamp, cells))
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return bool(steps) and 0 < max(steps) < 2 * min(steps)

"""The one shape that every format is read into: named columns of equal length."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from api_schemas.reading import Dropped, ReadingCode, ReadingWarning, Table
from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from service.readers.limits import Budget
from service.readers.refusals import printable

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass
class Notes:
    """What was left out of one table, and what its user must notice."""

    dropped: list[Dropped] = field(default_factory=list)
    warnings: list[ReadingWarning] = field(default_factory=list)

    def warn(self, code: ReadingCode, message: str) -> None:
        self.warnings.append(ReadingWarning(code=code, message=message))

    def drop(self, what: str, reason: str, code: ReadingCode | None = None) -> None:
        """Record a loss. With a code, it is one that the user would not expect."""
        self.dropped.append(Dropped(what=what, reason=reason))
        if code:
            self.warn(code, f"Left out {what}: {reason}.")


@dataclass(eq=False)
class Column:
    """A column has `numbers` if it is numeric, and else `cells`: Arrow text or timestamps."""

    position: int
    header: str = ""
    unit: str = ""
    numbers: RealArray | None = None
    cells: pa.ChunkedArray | None = None
    aliases: tuple[str, ...] = ()
    # The name of the matrix that it is part of, which stands for all of its columns.
    array: str = ""
    # A first column without a name beside others with one, as pandas writes its index.
    is_unheaded: bool = False
    # Rows of a numeric column that hold other text, and the first such text.
    garbled: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    garbled_example: str = ""
    # Whether it was written as "1.0" rather than "1", which row numbers seldom are.
    has_decimals: bool = False
    # Why the numbers cannot be trusted. Raised only if the column is used.
    objection: InvalidInput | None = None

    @property
    def name(self) -> str:
        return self.header or f"column {self.position}"

    @property
    def values(self) -> RealArray:
        """The numbers of a column that is known to be numeric."""
        assert self.numbers is not None
        return self.numbers

    def trusted_values(self) -> RealArray:
        if self.objection:
            raise self.objection
        return self.values


@dataclass
class Frame:
    """One table, before any column has a role."""

    name: str
    format: str
    columns: list[Column]
    rows: int
    notes: Notes = field(default_factory=Notes)
    # The file's own number for each row, where it has lines.
    lines: Indices | None = None
    # Text above the header, which may state the unit of time.
    preamble: str = ""
    # Rows that follow a repeat of the header.
    restarts: list[int] = field(default_factory=list)
    # A sampling step that the file itself states.
    dt: float | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None

    def place(self, row: int | np.integer) -> str:
        return f"sample {row}" if self.lines is None else f"line {self.lines[row]}"


@dataclass
class Source:
    """What a format's reader needs besides the bytes."""

    name: str
    table: Table
    budget: Budget
    # Shared by all parts of one uploaded file.
    notes: Notes

    def part(self, name: str) -> "Source":
        return Source(f"{self.name}/{printable(name[-200:])}", self.table, self.budget, self.notes)

    @contextmanager
    def naming(self, part: str) -> Iterator[None]:
        """Start an error's message with the part that it is about, unless it has a name."""
        try:
            yield
        except InvalidInput as error:
            if part != self.name and not str(error).startswith(part):
                error.args = (f"{part}: {error}",)
            raise

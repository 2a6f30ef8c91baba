"""A column that grows block by block: as text, or parsed for as long as every cell is plain."""

from array import array
from contextlib import suppress

import numpy as np
import pyarrow as pa

from service.readers.frame import Column

_TEXT, _FLOAT = pa.string(), pa.float64()
_PLAIN_TYPES = (_FLOAT, pa.timestamp("ns"), pa.timestamp("ns", "UTC"))


class Gathering:
    def __init__(self, column: Column) -> None:
        self._column = column
        self.type = _TEXT
        self._chunks: list[pa.Array] = []
        # Grows in place, so that a large table is never held twice.
        self._numbers = array("d")

    def add(self, cells: pa.Array) -> None:
        try:
            cells = cells if cells.type == self.type else cells.cast(self.type)
        except pa.ArrowInvalid:
            self._return_to_text()
        if self.type == _FLOAT:
            self._numbers.frombytes(cells.to_numpy(zero_copy_only=False).view(np.uint8).data)
        else:
            self._chunks.append(cells)

    def settle_type(self) -> None:
        """Parse the text so far, if Arrow can. Only where the decimal mark is surely a point."""
        text = pa.chunked_array(self._chunks, _TEXT)
        for kind in _PLAIN_TYPES if text.null_count < len(text) else ():
            with suppress(pa.ArrowInvalid):
                text[:50].cast(kind)  # a cast that fails is slow, so fail on a few
                parsed = text.cast(kind)
                self._column.has_decimals = "." in (text[0].as_py() or "")
                self.type, self._chunks = kind, []
                for chunk in parsed.chunks:
                    self.add(chunk)
                return

    def _return_to_text(self) -> None:
        if self.type == _FLOAT:
            self._chunks = [pa.array(np.frombuffer(self._numbers), from_pandas=True)]
        self._chunks = [chunk.cast(_TEXT) for chunk in self._chunks]
        self.type, self._numbers = _TEXT, array("d")

    def finish(self) -> Column:
        if self.type == _FLOAT:
            self._column.numbers = np.frombuffer(self._numbers)
        else:
            self._column.cells, self._chunks = pa.chunked_array(self._chunks, self.type), []
        return self._column

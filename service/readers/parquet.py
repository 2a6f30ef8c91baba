"""Parquet files."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from service.readers import limits
from service.readers.frame import Column, Frame, Source
from service.readers.numerals import floats, read_numbers
from service.readers.refusals import damage_refused, printable, quote


def read_parquet(stream: BinaryIO, source: Source) -> Frame:
    import pyarrow.parquet

    with damage_refused("Parquet"):
        metadata = pyarrow.parquet.read_metadata(stream)
        limits.check_shape(metadata.num_rows, metadata.num_columns)
        source.budget.hold(metadata.num_rows * metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        source.budget.unpack(sum(group.total_byte_size for group in groups))
        schema = metadata.schema.to_arrow_schema()
        flat = [field.name for field in schema if _is_readable(field.type)]
        # As dictionaries, so that one long text repeated in every row is measured first.
        file = pyarrow.parquet.ParquetFile(stream, metadata=metadata, read_dictionary=flat)
        table = file.read(flat, use_threads=False)
        table.validate(full=True)
        columns = [
            _column(schema.get_all_field_indices(name)[0], name, cells, source)
            for name, cells in zip(table.column_names, table.columns, strict=True)
        ]
    frame = Frame(source.name, "parquet", columns, table.num_rows)
    for field in schema:
        if field.name not in flat:
            frame.notes.drop(f"column {quote(field.name)}", "it holds lists or bytes")
    read_numbers(columns, source.table, None)
    return frame


def _is_readable(kind: pa.DataType) -> bool:
    types = pa.types
    binary = (
        types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind)
    )
    return not (types.is_nested(kind) or binary or isinstance(kind, pa.BaseExtensionType))


def _column(position: int, name: str, cells: pa.ChunkedArray, source: Source) -> Column:
    # An index that pandas saved without a name: row numbers if it is whole, and else maybe time.
    unnamed = "index" if pa.types.is_integer(cells.type) else ""
    column = Column(position, unnamed if name.startswith("__index_") else printable(name[:200]))
    if pa.types.is_dictionary(cells.type):
        for chunk in cells.chunks:
            lengths = pc.binary_length(pc.cast(chunk.dictionary, pa.string()))
            source.budget.unpack(pc.sum(lengths.take(chunk.indices)).as_py() or 0)
        cells = pc.cast(cells, cells.type.value_type)
    kind = cells.type
    if pa.types.is_timestamp(kind):
        column.cells = cells
    elif pa.types.is_duration(kind):
        column.numbers = floats(pc.cast(cells, pa.int64())) / (
            np.timedelta64(1, "s") / np.timedelta64(1, kind.unit)
        )
        column.unit = "s"
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        column.numbers = floats(cells)
    else:
        column.cells = pc.cast(cells, pa.string())
    return column

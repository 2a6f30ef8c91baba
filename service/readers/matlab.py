"""MATLAB files of versions 5 to 7."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from service.readers.axes import Variable
from service.readers.decoding import BLOCK_BYTES
from service.readers.frame import Frame, Source
from service.readers.refusals import damage_refused
from service.readers.variables import charge, frames_of, is_wanted

OBJECT_REASON = "it is a MATLAB object such as a table; save it with table2array or writetable"
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


def read_mat(stream: BinaryIO, source: Source) -> list[Frame]:
    from scipy.io import loadmat, whosmat

    with damage_refused("mat"):
        _measure_mat(stream, source)
        stream.seek(0)
        content = loadmat(stream, simplify_cells=True)
        stream.seek(0)
        for name, shape, _ in whosmat(stream):
            # loadmat removes axes of length one, which table.axes may name.
            if len(shape) == 3 and isinstance(content.get(name), np.ndarray):
                content[name] = content[name].reshape(shape)
        found = [
            variable
            for name, value in content.items()
            if not name.startswith("__")
            for variable in _flattened(name, value, source)
        ]
    variables = [variable for variable in found if is_wanted(variable.path, source)]
    for variable in variables:
        charge(source, variable.array.shape, variable.array.dtype)
    return frames_of(variables, source, "mat", [variable.path for variable in found])


def _measure_mat(stream: BinaryIO, source: Source) -> None:
    """Count the bytes of the compressed variables, which scipy would unpack without bound."""
    order = "<" if stream.read(_MAT_HEADER_BYTES).endswith(b"IM") else ">"
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        source.budget.open()
        packed, inflater = stream.read(size), zlib.decompressobj()
        while kind == _MAT_COMPRESSED and (block := inflater.decompress(packed, BLOCK_BYTES)):
            source.budget.unpack(len(block))
            packed = inflater.unconsumed_tail


def _flattened(path: str, value: object, source: Source) -> Iterator[Variable]:
    """The arrays in a MATLAB value, named like paths through its structs and cells."""
    source.budget.open()
    if type(value).__name__ == "MatlabOpaque":
        source.notes.drop("a variable", OBJECT_REASON, "part_skipped")
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from _flattened(f"{path}/{name}", member, source)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = value if isinstance(value, list) else list(value.flat)
        if all(isinstance(cell, str) for cell in cells):
            yield Variable(path, np.array([cell[:200] for cell in cells]))
        else:
            for place, cell in enumerate(cells, 1):
                inside = "" if isinstance(cell, dict) else f"/{path.rpartition('/')[2]}"
                yield from _flattened(f"{path}/{place}{inside}", cell, source)
    elif isinstance(value, np.ndarray | float | int | str):
        yield Variable(path, np.asarray(value))

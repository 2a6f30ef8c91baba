"""Load the named arrays of npy, npz, mat and HDF5 files, checking sizes first."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from service.readers.decoding import BLOCK_BYTES
from service.readers.frame import Frame, Source
from service.readers.refusals import damage_refused, quote, unreadable
from service.readers.variables import Variable, frames_of, is_wanted

_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


def read_npy(stream: BinaryIO, source: Source) -> list[Frame]:
    with damage_refused("npy"):
        array = _load_npy(stream, source)
    if array is None:
        raise unreadable(
            "The array holds Python objects, which could run code and are never loaded. Save "
            "plain numbers, with allow_pickle=False."
        )
    return frames_of([Variable("", array)], source, "npy")


def read_npz(archive: zipfile.ZipFile, source: Source) -> list[Frame]:
    variables = []
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    for name in names:
        if is_wanted(name, source):
            with damage_refused("npz"), archive.open(f"{name}.npy") as member:
                array = _load_npy(member, source)
            if array is None:
                reason = "it holds pickled Python objects, which are never loaded"
                source.notes.drop(f"array {quote(name)}", reason, "part_skipped")
            else:
                variables.append(Variable(name, array))
    return frames_of(variables, source, "npz", names)


def _load_npy(stream: IO[bytes], source: Source) -> np.ndarray | None:
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return None
    _charge(source, shape, dtype)
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))


def _charge(source: Source, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Count an array before it is read. A wide item counts as several values."""
    width = max(len(dtype.names or ()), math.ceil(dtype.itemsize / 8), 1)
    source.budget.hold(math.prod(max(abs(length), 1) for length in shape) * width)


def read_mat(stream: BinaryIO, source: Source) -> list[Frame]:
    from scipy.io import loadmat

    with damage_refused("mat"):
        _measure_mat(stream, source)
        stream.seek(0)
        content = loadmat(stream, simplify_cells=True)
        found = [
            variable
            for name, value in content.items()
            if not name.startswith("__")
            for variable in _flattened(name, value, source)
        ]
    variables = [variable for variable in found if is_wanted(variable.path, source)]
    for variable in variables:
        _charge(source, variable.array.shape, variable.array.dtype)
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
        reason = "it is a MATLAB object such as a table; save it with table2array or writetable"
        source.notes.drop("a variable", reason, "part_skipped")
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
    elif isinstance(value, np.ndarray | float | int):
        yield Variable(path, np.asarray(value))


def read_hdf5(stream: BinaryIO, source: Source, *, from_matlab: bool) -> list[Frame]:
    import h5py

    kind = "mat" if from_matlab else "hdf5"
    paths: list[str] = []
    variables: list[Variable] = []

    def visit(path: str, item: object) -> None:
        source.budget.open()
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):
            paths.append(path)
            if is_wanted(path, source):
                variables.extend(_datasets(path, item, source, from_matlab))

    # visititems follows no link, so nothing outside the upload is opened.
    with damage_refused(kind), h5py.File(stream, "r") as file:
        file.visititems(visit)
    return frames_of(variables, source, kind, paths)


def _datasets(path: str, dataset: Any, source: Source, from_matlab: bool) -> Iterator[Variable]:
    import h5py

    if dataset.external or dataset.is_virtual:
        raise unreadable(f"Dataset {quote(path)} is stored in other files. Save it in this one.")
    if dataset.shape is None:
        return
    _charge(source, dataset.shape, dataset.dtype)
    if dataset.chunks:
        source.budget.unpack(math.prod(dataset.chunks) * dataset.dtype.itemsize)
    matlab_class = _attribute(dataset, "MATLAB_class")
    if matlab_class == "cell":
        for place, reference in enumerate(dataset[()].flat, 1):
            source.budget.open()
            member = dataset.file[reference]
            if isinstance(member, h5py.Dataset) and _attribute(member, "MATLAB_class") != "cell":
                inside = f"{path}/{place}/{path.rpartition('/')[2]}"
                yield from _datasets(inside, member, source, from_matlab)
    elif "MATLAB_object_decode" in dataset.attrs:
        reason = "it is a MATLAB object such as a table; save it with table2array or writetable"
        source.notes.drop(f"variable {quote(path)}", reason, "part_skipped")
    elif h5py.check_string_dtype(dataset.dtype):
        yield Variable(path, np.asarray(dataset.asstr(errors="replace")[()]).astype("U100"))
    elif matlab_class != "char" and not dataset.dtype.hasobject:
        array = np.asarray(dataset[()])
        if array.dtype.kind in "fiu" and dataset.attrs.keys() & {"_FillValue", "scale_factor"}:
            array = np.where(array == dataset.attrs.get("_FillValue", np.nan), np.nan, array)
            array = array * dataset.attrs.get("scale_factor", 1) + dataset.attrs.get(
                "add_offset", 0
            )
        unit = _attribute(dataset, "units") or _attribute(dataset, "unit")
        # MATLAB stores its axes in reverse.
        yield Variable(path, array.T if from_matlab else array, unit)


def _attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name, "")
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value))[:100]

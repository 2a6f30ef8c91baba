"""HDF5 files, which include MATLAB's version 7.3."""

import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from service.readers.axes import Variable
from service.readers.decoding import BLOCK_BYTES
from service.readers.frame import Frame, Source
from service.readers.matlab import OBJECT_REASON
from service.readers.refusals import damage_refused, quote, unreadable
from service.readers.variables import SETTING_NAMES, charge, frames_of, is_wanted

_UNIT_KEYS = ("units", "unit", "Units", "Unit")
_LABEL_KEYS = ("columns", "column_names", "channel_names", "channels", "names", "labels")


def read_hdf5(stream: BinaryIO, source: Source, *, from_matlab: bool) -> list[Frame]:
    import h5py

    kind = "mat" if from_matlab else "hdf5"
    paths: list[str] = []
    variables: list[Variable] = []

    def visit(path: str, item: Any) -> None:
        source.budget.open()
        variables.extend(_settings(item))
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):
            paths.append(path)
            if is_wanted(path, source):
                variables.extend(_datasets(path, item, source, from_matlab))

    # visititems follows no link, so nothing outside the upload is opened.
    with damage_refused(kind), h5py.File(stream, "r") as file:
        variables += _settings(file)
        file.visititems(visit)
    return frames_of(variables, source, kind, paths)


def _datasets(path: str, dataset: Any, source: Source, from_matlab: bool) -> Iterator[Variable]:
    import h5py

    if dataset.external or dataset.is_virtual:
        raise unreadable(f"Dataset {quote(path)} is stored in other files. Save it in this one.")
    if dataset.shape is None:
        return
    charge(source, dataset.shape, dataset.dtype)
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
        source.notes.drop(f"variable {quote(path)}", OBJECT_REASON, "part_skipped")
    elif h5py.check_string_dtype(dataset.dtype):
        yield Variable(path, np.asarray(dataset.asstr(errors="replace")[()]).astype("U100"))
    elif matlab_class != "char" and not dataset.dtype.hasobject:
        array = np.asarray(dataset[()])
        if array.dtype.kind in "fiu" and dataset.attrs.keys() & {"_FillValue", "scale_factor"}:
            array = np.where(array == dataset.attrs.get("_FillValue", np.nan), np.nan, array)
            array = array * dataset.attrs.get("scale_factor", 1) + dataset.attrs.get(
                "add_offset", 0
            )
        unit = next(filter(None, (_attribute(dataset, key) for key in _UNIT_KEYS)), "")
        # MATLAB stores its axes in reverse.
        yield Variable(path, array.T if from_matlab else array, unit, labels=_labels(dataset))


def _settings(item: Any) -> list[Variable]:
    """Attributes such as `dt`, as if they were arrays."""
    keys = [key for key in item.attrs if key.lower() in SETTING_NAMES]
    values = {key: np.asarray(item.attrs[key]) for key in keys}
    return [
        Variable(key, value if value.dtype.kind in "fiu" else np.array(_attribute(item, key)))
        for key, value in values.items()
        if value.size == 1
    ]


def _labels(dataset: Any) -> tuple[str, ...]:
    """The names of a matrix's columns: an attribute, or the list that pandas stores beside it."""
    names = next((dataset.attrs[key] for key in _LABEL_KEYS if key in dataset.attrs), ())
    if block := re.fullmatch(r"(.*/block\d+)_values", dataset.name):
        link = dataset.file.get(f"{block[1]}_items", getlink=True)
        items = dataset.file[f"{block[1]}_items"] if type(link).__name__ == "HardLink" else None
        if (
            items is not None
            and items.nbytes < BLOCK_BYTES
            and not (items.external or items.is_virtual)
        ):
            names = items[()]
    return tuple(map(_text, np.ravel(names)))


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _attribute(item: Any, name: str) -> str:
    return _text(item.attrs.get(name, ""))[:100]

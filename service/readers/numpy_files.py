"""NumPy's npy and npz files, without pickles."""

import zipfile
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from service.readers.axes import Variable
from service.readers.frame import Frame, Source
from service.readers.refusals import damage_refused, quote, unreadable
from service.readers.variables import charge, frames_of, is_wanted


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
    charge(source, shape, dtype)
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))

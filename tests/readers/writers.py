"""Files in the binary formats, as bytes."""

import io
import json
import tarfile
import zipfile

import h5py
import numpy as np
import openpyxl
import scipy.io


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def npy(array):
    return saved(lambda file: np.save(file, array))


def npz(**arrays):
    return saved(lambda file: np.savez_compressed(file, **arrays))


def mat5(**variables):
    return saved(lambda file: scipy.io.savemat(file, variables, do_compression=True))


def hdf5(datasets=(), edit=lambda file: None, **options):
    def write(buffer):
        with h5py.File(buffer, "w", **options) as file:
            file.update(datasets)
            edit(file)

    return saved(write)


def mat73(**variables):
    """As MATLAB writes it: HDF5 behind a header, with every array 2-D and transposed."""

    def write(file):
        for name, value in variables.items():
            if isinstance(value, list):
                cells = [file.create_dataset(f"#refs#/{k}", data=x.T) for k, x in enumerate(value)]
                file.create_dataset(name, data=[[cell.ref] for cell in cells], dtype=h5py.ref_dtype)
            elif isinstance(value, str):
                file[name] = np.array([[ord(letter)] for letter in value], np.uint16)
            else:
                file[name] = np.atleast_2d(value).T
            kind = {list: "cell", str: "char"}.get(type(value), "double")
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)

    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"
    return header + hdf5(edit=write, userblock_size=512)[128:]


def xlsx(sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    edit(book)
    return saved(book.save)


def zipped(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def tarred(members):
    def write(buffer):
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            for name, content in members.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))

    return saved(write)


def range_query(series):
    """`series` maps an instance's name to its (time, value) pairs."""
    result = [
        {
            "metric": {"__name__": "level", "job": "rig", "instance": name},
            "values": [[1_700_000_000 + time, str(value)] for time, value in pairs],
        }
        for name, pairs in series.items()
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})

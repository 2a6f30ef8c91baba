"""Past a limit, a reader refuses before it has the whole in memory."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from numpy.lib import format as npy_format

from service.readers import TooLarge, decoding, limits, read_recording
from tests.readers.samples import CLEAN, lines, refusal
from tests.readers.writers import hdf5, mat5, npz, saved, xlsx, zipped

MEGABYTE_OF_ZEROS = np.zeros(2**17)


def test_arrays_are_refused_by_their_stated_shape():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    for content in (
        saved(lambda file: npy_format.write_array_header_1_0(file, header)),
        hdf5(edit=lambda file: file.create_dataset("y", (10**6, 10**6), "f8", chunks=(9, 9))),
    ):
        assert isinstance(refusal(content), TooLarge)


def test_one_far_cell_does_not_make_a_workbook_fill_the_memory():
    def stray(book):
        book["data"]["XFD1048576"] = 1

    assert isinstance(refusal(xlsx({"data": [["t", "a"], [0, 1]]}, stray)), TooLarge)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"0,1\n" * 2**18),
        zipped({"a": b"0,1\n" * 2**18}),
        zipped({str(k): gzip.compress(b"x\n" * 2**16) for k in range(8)}),
        npz(y=MEGABYTE_OF_ZEROS),
        mat5(y=MEGABYTE_OF_ZEROS),
        pd.DataFrame({"note": ["x" * 1000] * 1000}).to_parquet(),
    ],
    ids=["gzip", "zip", "nested", "npz", "mat", "parquet"],
)
def test_unpacked_bytes(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**19)
    error = refusal(content, dt=1)
    assert isinstance(error, TooLarge)
    assert "524,288 bytes once unpacked" in str(error)


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("MAX_BYTES", 1000),
        ("MAX_VALUES", 200),
        ("MAX_SAMPLES", 39),
        ("MAX_COLUMNS", 2),
        ("MAX_EXPERIMENTS", 1),
    ],
)
def test_each_limit_counts_and_is_named(limit, value, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    error = refusal(CLEAN, CLEAN)
    assert isinstance(error, TooLarge)
    assert f"more than {value:,}" in str(error)


def test_a_long_table_is_refused_before_its_end(monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 3000)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 4096)
    stream = io.BytesIO((CLEAN + lines("{t},{a},{b}") * 500).encode())
    with pytest.raises(TooLarge):
        read_recording([("long", stream)], None, None)
    assert stream.tell() < len(stream.getvalue()) / 10


def test_archives_nest_only_so_deep():
    content = CLEAN.encode()
    for _ in range(4):
        content = gzip.compress(content)
    assert "levels" in str(refusal(content))

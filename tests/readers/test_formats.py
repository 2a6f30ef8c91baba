"""Workbooks, arrays, Parquet, archives and Prometheus. No file here has an extension."""

import bz2
import gzip
import lzma
import pickle
import subprocess
import sys
from datetime import timedelta

import h5py
import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import CLEAN, START, STEP, TIME, A, B, assert_holds, codes, read, refusal
from tests.readers.writers import (
    hdf5,
    mat5,
    mat73,
    npy,
    npz,
    range_query,
    tarred,
    xlsx,
    zipped,
)

Y = np.array([A, B])
TABLE = np.c_[TIME, A, B]
DATES = [START + timedelta(seconds=t) for t in TIME]
FRAME = pd.DataFrame({"time": TIME, "a": A, "b": B})


def sheet(times, header=("time", "a", "b")):
    return [header, *zip(times, A, B, strict=True)]


def in_milliseconds(file):
    file["time"].attrs["units"] = "milliseconds since 2024-01-01"


ONE_RUN = {
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
    "gzipped npy": gzip.compress(npy(TABLE)),
    "zip with clutter": zipped(
        {"a/": "", "a/x.csv": CLEAN, "__MACOSX/a/._x.csv": b"\0\5", "README": "Run 3, bench 2"}
    ),
    "xlsx": xlsx({"data": sheet(TIME)}),
    "xlsx dates": xlsx({"data": sheet(DATES)}),
    "xlsx clock": xlsx({"data": sheet([date.time() for date in DATES])}),
    "xlsx durations": xlsx({"data": sheet([date - START for date in DATES])}),
    "xlsx offset": xlsx({"x": [["Rig 2"], [], *([None, *row] for row in sheet(TIME)), ["Sum", 1]]}),
    "xlsx with notes": xlsx(
        {"notes": [["mass", 1.5], ["length", 0.4]], "empty": [], "data": sheet(TIME)}
    ),
    "xlsx along rows": xlsx({"data": zip(*sheet(TIME), strict=True)}),
    "npy table": npy(TABLE),
    "npy rows": npy(TABLE.T),
    "npy big-endian Fortran": npy(np.asfortranarray(TABLE.astype(">f8"))),
    "npy records": npy(FRAME.to_records(index=False)),
    "npz vectors": npz(a=A, t=TIME, b=B),
    "npz matrix and settings": npz(t=TIME, y=Y, A=np.eye(2), seed=3, note="x"),
    "npz with its step": npz(y=Y.T, dt=STEP),
    "npz with its rate": npz(y=Y, fs=1 / STEP),
    "npz dates": npz(when=np.array(DATES, "M8[ms]"), y=Y),
    "npz durations": npz(time=(TIME * 1000).astype("m8[ms]"), y=Y),
    "mat": mat5(t=TIME[:, None], y=Y.T, title="beat"),
    "mat struct": mat5(out={"time": TIME, "signals": {"values": Y.T, "label": "y"}}),
    "mat 7.3": mat73(tout=TIME, y=Y, title="a title of forty letters" + "." * 16),
    "hdf5": hdf5({"time": TIME, "sensors/a": A, "sensors/b": B}),
    "hdf5 units": hdf5({"time": TIME * 1000, "y": Y}, in_milliseconds),
    "hdf5 step": hdf5({"y": Y}, lambda file: file.attrs.update(dt=STEP)),
    "hdf5 column names": hdf5(
        {"y": TABLE * [1000, 1, 1]}, lambda file: file["y"].attrs.update(columns=["t_ms", "a", "b"])
    ),
    "hdf5 from pandas": hdf5(
        {
            "df/axis1": np.arange(40),
            "df/block0_items": np.array([b"a", b"b"]),
            "df/block0_values": Y.T,
            "df/block1_items": np.array([b"t_ms"]),
            "df/block1_values": 1000 * TIME[:, None],
        }
    ),
    "npz with its unit": npz(t=TIME * 1000, y=Y, time_unit="ms"),
    "xlsx with rows in one cell": xlsx({"data": [[row] for row in CLEAN.split()]}),
    "hdf5 records": hdf5({"log/table": FRAME.to_records(index=False)}),
    "hdf5 a group a sensor": hdf5({"time": TIME, "a/values": A, "b/values": B}),
    "parquet": FRAME.to_parquet(),
    "parquet dates": FRAME[["a", "b"]]
    .set_index(pd.DatetimeIndex(DATES, tz="Asia/Tokyo"))
    .to_parquet(),
    "parquet durations": FRAME.assign(time=pd.to_timedelta(TIME, "s")).to_parquet(),
    "parquet text": FRAME.astype(str)
    .assign(site=pd.Categorical(["x"] * 40), l=[[1]] * 40)
    .to_parquet(),
    "parquet index": FRAME.set_index(np.arange(40) ** 2).to_parquet(),
    "prometheus": range_query({"a": zip(TIME, A, strict=True), "b": zip(TIME, B, strict=True)}),
}
TWO_RUNS = {
    "zip": zipped({"1.csv": CLEAN, "2.npy": npy(TABLE)}),
    "tar.gz": tarred({"1.csv": CLEAN.encode(), "2.csv.gz": gzip.compress(CLEAN.encode())}),
    "sheets": xlsx({"one": sheet(TIME), "two": sheet(TIME)}),
    "npz runs": npz(t=TIME, run1=Y, run2=Y),
    "mat cells": mat5(runs=np.array([TABLE, TABLE, None], object)[:2]),
    "mat struct array": mat5(runs=np.array([(TIME, Y)] * 2, [("t", object), ("y", object)])),
    "mat 7.3 cells": mat73(runs=[TABLE, TABLE]),
    "hdf5 tables": hdf5({"first": TABLE, "second": TABLE}),
    "hdf5 groups": hdf5({"x/t": TIME, "x/y": Y, "z/t": TIME, "z/y": Y}),
    "hdf5 groups under one time": hdf5({"t": TIME, "run1/y": Y, "run2/y": Y}),
}


@pytest.mark.parametrize("name", ONE_RUN)
def test_a_format_reads_like_a_clean_table(name):
    assert_holds(read(ONE_RUN[name])[0])


@pytest.mark.parametrize("name", TWO_RUNS)
def test_several_experiments_in_one_file(name):
    assert_holds(read(TWO_RUNS[name])[0], experiments=2)


@pytest.mark.parametrize("name", [*ONE_RUN, *TWO_RUNS])
def test_a_file_that_is_cut_short_is_refused(name):
    content = (ONE_RUN | TWO_RUNS)[name]
    assert refusal(content[: len(content) * 2 // 3]).field == ("files", 0)


def test_members_are_named_and_in_natural_order():
    _, reading = read(zipped({"run10": CLEAN, "run9": CLEAN, "photo": b"\x89PNG"}))
    assert [file.name for file in reading.files] == ["file0/run9", "file0/run10"]
    assert codes(reading) == {"part_skipped"}
    error = refusal(zipped({"good": CLEAN, "bad": CLEAN.replace("time", "time (ticks)")}))
    assert str(error).startswith("file0/bad: The time column")


def test_a_member_without_its_time_is_not_skipped():
    short = "a,b\n" + "".join(f"{a},{b}\n" for a, b in Y.T[:30])
    assert refusal(zipped({"one": CLEAN, "two": short})).field == ("dt",)


def test_sheets_can_be_chosen_and_hidden_ones_are_left():
    def hide(book):
        book["old"].sheet_state = "hidden"

    content = xlsx({"new": sheet(TIME), "old": sheet(2 * TIME)}, hide)
    assert_holds(read(content)[0])
    assert_holds(read(content, sheets=["OLD"])[0], 2 * TIME)
    assert refusal(content, sheets=[2]).field == ("table", "sheets")


@pytest.mark.parametrize("write", [npy, lambda y: mat5(y=y), lambda y: mat73(y=y)])
def test_axes_are_asked_about_where_they_are_in_doubt(write):
    assert_holds(read(write(Y), dt=STEP)[0])
    assert_holds(read(write(Y.T), dt=STEP)[0])
    square = np.random.default_rng(0).normal(size=(30, 40))
    for array, axes in (
        (square, ["channel", "sample"]),
        (np.array([Y, Y, Y]), ["experiment", "channel", "sample"]),
        (np.array([[A], [A], [A]]), ["experiment", "channel", "sample"]),
    ):
        assert refusal(write(array), dt=STEP).field == ("table", "axes")
        expected = (
            {"channels": array[0], "experiments": 3} if array.ndim > 2 else {"channels": array}
        )
        assert_holds(read(write(array), dt=STEP, axes=axes)[0], **expected)
        assert_holds(read(write(array.T), dt=STEP, axes=axes[::-1])[0], **expected)


def test_many_sensors_and_few_samples_are_not_transposed():
    gains = np.random.default_rng(0).normal(size=(200, 1))
    assert refusal(npy(gains * A), dt=STEP).field == ("table", "axes")


def test_a_list_of_names_labels_the_channels():
    content = npz(t=TIME, y=np.array([Y] * 3), names=["left", "right"])
    recording, _ = read(content)
    assert_holds(recording, experiments=3)
    assert recording.channel_names == ("left", "right")


def test_variables_can_be_chosen():
    content = npz(t=TIME, y=Y, x=np.ones((5, 40)), u=B)
    recording, _ = read(content, variables=["Y", "u"], inputs=["u"])
    assert_holds(recording)
    assert refusal(content, variables=["z"]).field == ("table", "variables")
    assert refusal(npz(a=A, b=B[:30]), dt=STEP).field == ("table", "variables")
    assert_holds(read(content, channels=["y"], inputs=["u"])[0])


def test_dt_may_not_contradict_the_files_own_step():
    assert refusal(npz(y=Y, dt=STEP), dt=1).field == ("dt",)
    assert_holds(read(npz(y=Y, dt=STEP), dt=1, no_time=True)[0], 2 * TIME)


def test_complex_samples_are_refused():
    assert "complex" in str(refusal(npy(A * 1j), dt=STEP))


def test_pickles_are_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    objects = np.array([Touch(), Touch()])
    for content in (npy(objects), npz(y=objects), pickle.dumps(Touch())):
        assert "pickle" in str(refusal(content, dt=1))
    assert_holds(read(npz(t=TIME, y=Y, extra=objects))[0])
    assert not (tmp_path / "ran").exists()


def test_hdf5_never_opens_another_file(tmp_path):
    (raw := tmp_path / "raw").write_bytes(A.tobytes())
    (other := tmp_path / "other.h5").write_bytes(hdf5({"a": A}))
    stored = hdf5(edit=lambda f: f.create_dataset("a", (40,), "f8", external=[(raw, 0, 320)]))
    assert "other files" in str(refusal(stored, dt=STEP))
    linked = hdf5({"t": TIME, "b": B, "a": h5py.ExternalLink(str(other), "a")})
    assert read(linked)[0].channel_names == ("b",)


def test_prometheus_series_are_aligned_and_chosen_by_label():
    content = range_query(
        {"n1:9100": zip(TIME, A, strict=True), "n2": [(1, "NaN"), (1.5, 7), (2, 8), (3, 9)]}
    )
    recording, _ = read(content, channels=["n2"])
    values = recording.experiments[0].channels['level{instance="n2",job="rig"}']
    np.testing.assert_array_equal(values[:6], [np.nan, np.nan, np.nan, 7, 8, np.nan])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"status": "error", "error": "parse error"}', "parse error"),
        ('{"data": {"result": [{"metric": {}, "value": [1, "2"]}]}}', "query_range"),
        ('{"dynamics": {}}', "not the reply"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "xls"),
        (np.random.default_rng(0).bytes(999), "neither text"),
        ("<!DOCTYPE html><title>404</title>", "HTML"),
        (zipped({}), "empty"),
    ],
    ids=range(7),
)
def test_other_content_is_refused_with_its_name(content, words):
    assert words in str(refusal(content))


def test_text_needs_no_server_and_no_other_formats_library():
    script = (
        "import io, sys; from service.readers import read_recording\n"
        "read_recording([('x', io.BytesIO(b't,a\\n0,1\\n1,3\\n2,2'))], None, None)\n"
        "print(*{'fastapi', 'redis', 'h5py', 'python_calamine', 'scipy.io'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""

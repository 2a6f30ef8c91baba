"""One recording, written in random combinations of forms, reads back the same.

For a longer run: NETSPECTRA_ROUND_TRIPS=3000 pytest tests/readers/test_round_trip.py
"""

import csv
import gzip
import io
import os
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from tests.readers import writers
from tests.readers.samples import read

EXAMPLES = int(os.environ.get("NETSPECTRA_ROUND_TRIPS", 100))
START = datetime(2023, 12, 31, 23, 59, 45, tzinfo=UTC)
INDIA = timezone(timedelta(hours=5.5))
# A heading, a unit, and how to write a time in milliseconds.
CLOCKS = [
    ("time", "s", lambda ms: ms / 1000),
    ("Elapsed", "ms", lambda ms: ms),
    ("t", "µs", lambda ms: ms * 1000),
    ("timestamp", "", lambda ms: 1_700_000_000 + ms / 1000),
    ("timestamp", "", lambda ms: 1_700_000_000_000 + ms),
    ("when", "", lambda ms: at(ms).astimezone(INDIA).isoformat()),
    ("Date", "", lambda ms: f"{at(ms):%d.%m.%Y %H:%M:%S.%f}"[:-3]),
    ("Date", "", lambda ms: f"{at(ms):%m/%d/%Y %I:%M:%S.%f %p}"),
    ("Time", "", lambda ms: f"{at(ms):%H:%M:%S.%f}"),
]


def at(milliseconds):
    return START + timedelta(milliseconds=milliseconds)


def one_of(draw, *options):
    return options[draw.integers(len(options))]


def recording_from(draw):
    """Milliseconds and values (channel, sample) of each run."""
    step, jitter = one_of(draw, 25, 400, 1500), one_of(draw, 0, 3)
    channels, scale = draw.integers(1, 5), one_of(draw, 1, 40, 5000)
    gaps = one_of(draw, 0, 0.08)
    runs = []
    for _ in range(draw.integers(1, 4)):
        samples = int(draw.integers(15, 50))
        time = np.cumsum(step + draw.integers(-jitter, jitter + 1, samples))
        values = np.round(scale * draw.normal(size=(channels, samples)), 4)
        values[:, 1:-1][draw.random((channels, samples - 2)) < gaps] = np.nan
        runs.append((time, values))
    return runs


def as_text(draw, names, units, rows):
    delimiter = one_of(draw, ",", ";", "\t", " ", "|")
    decimal = one_of(draw, ".", ",")
    missing = one_of(draw, "NaN", "NA", *([""] if delimiter != " " else []))
    style = one_of(draw, "brackets", "row", "cells")
    suffix = "" if delimiter == " " else " "

    def cell(value, unit):
        if isinstance(value, str):
            return value
        if np.isnan(value):
            return missing
        return str(value).replace(".", decimal) + (
            suffix + unit if style == "cells" and unit else ""
        )

    header = [
        [
            f"{n}{suffix}[{u}]" if u and style == "brackets" else n
            for n, u in zip(names, units, strict=True)
        ]
    ]
    if style == "row":
        header.append([unit or "-" for unit in units])
    body = [list(map(cell, row, units)) for row in rows]
    trailing = one_of(draw, [], [""]) if delimiter != " " else []
    text = io.StringIO()
    text.write(one_of(draw, "", "Versuch Nr. 3\n\n", "# rig 2, gain 1.5\n# Müller\n", "\n12\n"))
    quoting = one_of(draw, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows(row + trailing for row in header + body)
    text.write(one_of(draw, "", "\n\n", "End of data\n", f"\nMean{delimiter}1\n"))
    ends = one_of(draw, "\n", "\r\n", "\r", "\r\r\n")
    encoding = one_of(draw, "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    return text.getvalue().replace("\n", ends).encode(encoding)


def as_file(draw, names, units, rows):
    kind = one_of(draw, *["text"] * 8, "xlsx", "parquet", "npz", "mat", "mat73", "hdf5")
    if kind == "text":
        return as_text(draw, names, units, rows)
    names = [
        f"{name} ({unit})" if unit else name or "index"
        for name, unit in zip(names, units, strict=True)
    ]
    frame = pd.DataFrame(rows, columns=names)
    arrays = {name: np.array(frame[name].tolist()) for name in names}
    if kind == "xlsx":
        return writers.xlsx(
            {"data": [names, *frame.astype(object).where(frame.notna(), None).to_numpy()]}
        )
    if kind == "parquet":
        return frame.to_parquet()
    if kind == "npz" or any(array.dtype.kind == "U" for array in arrays.values()):
        return writers.npz(**arrays)
    plain = {
        name.replace(" (", "_").replace(")", "").replace("µ", "u").replace("°", ""): a
        for name, a in arrays.items()
    }
    return (
        writers.hdf5(plain)
        if kind == "hdf5"
        else getattr(writers, {"mat": "mat5"}.get(kind, kind))(**plain)
    )


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_a_recording_reads_back_the_same(seed):
    draw = np.random.default_rng(seed)
    runs = recording_from(draw)
    channels = len(runs[0][1])
    heading, unit, clock = one_of(draw, *CLOCKS)
    place = draw.integers(0, channels + 1)
    names, units = [f"x{k}" for k in range(channels)], [one_of(draw, "", "V", "°C")] * channels
    names.insert(place, heading)
    units.insert(place, unit)
    tables = []
    newest_first, repeat = one_of(draw, False, True), one_of(draw, False, True)
    for time, values in runs:
        rows = [
            [*row[:place], clock(t), *row[place:]]
            for t, row in zip(time.tolist(), values.T.tolist(), strict=True)
        ]
        rows[5:5] = [rows[5]] * repeat
        tables.append(rows[::-1] if newest_first else rows)
    if one_of(draw, False, True):
        names, units = [*names, "run"], [*units, ""]
        tables = [[[*row, run] for run, rows in enumerate(tables) for row in rows]]
    if one_of(draw, False, True):
        names, units = [one_of(draw, "", "No."), *names], ["", *units]
        tables = [[[k, *row] for k, row in enumerate(rows)] for rows in tables]
    files = [as_file(draw, names, units, rows) for rows in tables]
    packing = one_of(draw, "none", "gzip", "zip")
    if packing == "zip":
        files = [writers.zipped({f"run{k}": file for k, file in enumerate(files)})]
    elif packing == "gzip":
        files = list(map(gzip.compress, files))

    recording, _ = read(*files)

    assert len(recording.experiments) == len(runs)
    for run, (time, values) in zip(recording.experiments, runs, strict=True):
        np.testing.assert_allclose(run.time - run.time[0], (time - time[0]) / 1000, atol=1e-6)
        np.testing.assert_array_equal([run.channels[name] for name in sorted(run.channels)], values)

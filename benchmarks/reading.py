"""Time and memory of reading clean CSV files, against pandas' read_csv in the same run.

    python -m benchmarks.reading [--megabytes 100] [--repeats 7]

Fails if a file takes more than twice pandas' time, or if memory grows faster than the file.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from service.readers import read_recording

MOST_TIME_RATIO = 2
# Memory for each byte of the full file, over that of a file a quarter as long.
MOST_MEMORY_GROWTH = 1.25
# Channels, decimals (None for all digits), and whether time is written as dates.
SHAPES = {
    "2 channels, 4 decimals": (2, 4, False),
    "10 channels, 4 decimals": (10, 4, False),
    "10 channels, all digits": (10, None, False),
    "1,000 channels, 4 decimals": (1000, 4, False),
    "4 channels, ISO dates": (4, 4, True),
}


def write(path, megabytes, channels, decimals, dated):
    random, rows, start = np.random.default_rng(0), 100_000 // channels, 0
    with path.open("wb") as file:
        while file.tell() < megabytes * 1e6:
            steps = start + np.arange(rows)
            clock = np.datetime64("2024-03-04", "ms") + 10 * steps if dated else steps / 100
            values = random.normal(size=(channels, rows))
            values = values.round(decimals) if decimals else values
            table = pa.table({"time": clock} | {f"x{k}": v for k, v in enumerate(values)})
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=not start))
            start += rows


def with_netspectra(path):
    with path.open("rb") as file:
        recording, _ = read_recording([(path.name, file)], None, None)
    (run,) = recording.experiments
    return len(run.time), 1 + len(run.channels)


def with_pandas(path):
    return pd.read_csv(path).shape


def measure(read, path):
    """The shape that was read, CPU seconds, and the rise in peak memory over the file's size."""
    before, start = peak_bytes(), time.process_time()
    shape = read(path)
    return shape, time.process_time() - start, (peak_bytes() - before) / path.stat().st_size


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_new_process(function, *arguments):
    """A process's peak memory never falls, so each measurement has its own."""
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        return pool.submit(function, *arguments).result()


def compare(path, shape, megabytes, repeats):
    in_new_process(write, path, megabytes / 4, *shape)
    *_, small = in_new_process(measure, with_netspectra, path)
    in_new_process(write, path, megabytes, *shape)
    turns = [
        [in_new_process(measure, read, path) for read in (with_netspectra, with_pandas)]
        for _ in range(repeats)
    ]
    ours, theirs = (min(runs, key=lambda run: run[1]) for runs in zip(*turns, strict=True))
    assert ours[0] == theirs[0], f"read {ours[0]} values, but pandas read {theirs[0]}"
    return ours[1], ours[1] / theirs[1], small, ours[2], theirs[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    print("| File | CPU time | Against pandas | Memory / bytes: quarter size | full | pandas |")
    print("|---|---|---|---|---|---|")
    holds = True
    with tempfile.TemporaryDirectory() as folder:
        for name, shape in SHAPES.items():
            seconds, ratio, small, full, theirs = compare(
                Path(folder, "table.csv"), shape, options.megabytes, options.repeats
            )
            cells = f"{seconds:.2f} s | {ratio:.2f} | {small:.1f} | {full:.1f} | {theirs:.1f}"
            print(f"| {name} | {cells} |", flush=True)
            holds &= ratio <= MOST_TIME_RATIO and full <= MOST_MEMORY_GROWTH * small
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())

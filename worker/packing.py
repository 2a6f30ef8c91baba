"""Recordings and fitted traces as bytes: a line of JSON, then little-endian doubles."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from pydantic import BaseModel

from netspectra import Experiment, Recording
from netspectra.arrays import RealArray
from netspectra.results import FittedTrace
from worker.store import Record, decode
from worker.thinning import thinned

DOUBLE = np.dtype("<f8")
# One more than a report draws, so that it can say when there were more.
MAX_TRACES = 7


class _Run(BaseModel):
    samples: int
    dt: float | None  # stands for a time axis that it gives back exactly
    channels: list[str]
    inputs: list[str]


class _RecordingHeader(Record):
    experiments: list[_Run]


class _Trace(BaseModel):
    experiment: int
    channel: str
    samples: int


class _TracesHeader(Record):
    traces: list[_Trace]


def pack_recording(recording: Recording) -> bytes:
    runs, arrays = [], []
    for run in recording.experiments:
        samples, step = len(run.time), float(run.time[:2][-1])
        even = step > 0 and np.array_equal(run.time, np.arange(samples) * step)
        runs.append(
            _Run(
                samples=samples,
                dt=step if even else None,
                channels=list(run.channels),
                inputs=list(run.inputs),
            )
        )
        arrays += [*([] if even else [run.time]), *run.channels.values(), *run.inputs.values()]
    return _join(_RecordingHeader(experiments=runs), arrays)


def unpack_recording(packed: bytes) -> Recording:
    header, take = _split(packed)
    experiments = []
    for run in decode(_RecordingHeader, header).experiments:
        time = None if run.dt else take(run.samples)
        channels = {name: take(run.samples) for name in run.channels}
        inputs = {name: take(run.samples) for name in run.inputs}
        experiments.append(Experiment(channels, time=time, dt=run.dt, inputs=inputs))
    return Recording(experiments)


def pack_traces(traces: Sequence[FittedTrace]) -> bytes:
    """Keep the first few traces, thinned for drawing."""
    entries, arrays = [], []
    for trace in map(thinned, traces[:MAX_TRACES]):
        entries.append(
            _Trace(experiment=trace.experiment, channel=trace.channel, samples=len(trace.time))
        )
        arrays += [trace.time, trace.measured, trace.fitted]
    return _join(_TracesHeader(traces=entries), arrays)


def unpack_traces(packed: bytes) -> list[FittedTrace]:
    header, take = _split(packed)
    return [
        FittedTrace(entry.experiment, entry.channel, *(take(entry.samples) for _ in range(3)))
        for entry in decode(_TracesHeader, header).traces
    ]


def _join(header: Record, arrays: Iterable[RealArray]) -> bytes:
    line = header.model_dump_json().encode()
    padding = b" " * (-(len(line) + 1) % DOUBLE.itemsize)  # aligned doubles are read in place
    doubles = (np.ascontiguousarray(array, DOUBLE).data for array in arrays)
    return b"".join([line, padding, b"\n", *doubles])


def _split(packed: bytes) -> tuple[bytes, Callable[[int], RealArray]]:
    """The header, and a function that gives the next so many doubles."""
    offset = packed.index(b"\n") + 1

    def take(count: int) -> RealArray:
        nonlocal offset
        values = np.frombuffer(packed, DOUBLE, count, offset)
        offset += values.nbytes
        return values

    return packed[:offset], take

"""Arrange named arrays as frames: find their sample axis, and which belong together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from service.readers import headings, limits, trends
from service.readers.axes import Variable, arranged, sample_count
from service.readers.frame import Column, Frame, Source
from service.readers.headings import Likelihood
from service.readers.numerals import read_numbers
from service.readers.refusals import NoRecording, ask, listing, printable, quote, unreadable

_STEP_NAMES = ("dt", "ts", "time_step", "timestep", "sample_time", "tinterval")
_RATE_NAMES = ("fs", "sample_rate", "sampling_rate", "samplerate", "sampling_frequency")
_UNIT_NAMES = ("time_unit", "time_units", "t_unit")
# What an HDF5 attribute may say about the recording.
SETTING_NAMES = _STEP_NAMES + _RATE_NAMES + _UNIT_NAMES


def _names(key: str, path: str) -> bool:
    """Whether a user's name is an array's path, its last part or a group above it."""
    wanted = headings.fold(key).replace(".", "/").strip("/")
    return f"/{wanted}/" in f"/{headings.fold(path).replace('.', '/')}/"


def _is_time(path: str, source: Source) -> bool:
    name, given = path.rpartition("/")[2], source.table.time
    if isinstance(given, str) and _names(given, path):
        return True
    likelihood = headings.names_time(name)
    return likelihood >= Likelihood.LIKELY or name in ("t", "tt", "ts", "tvec", "tspan")


def is_wanted(path: str, source: Source) -> bool:
    """table.variables need not list the time."""
    keys = source.table.variables
    return not keys or _is_time(path, source) or any(_names(key, path) for key in keys)


def charge(source: Source, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Count an array before it is read. A wide item counts as several values."""
    width = max(len(dtype.names or ()), math.ceil(dtype.itemsize / 8), 1)
    source.budget.hold(math.prod(max(abs(length), 1) for length in shape) * width)


def frames_of(
    variables: Sequence[Variable], source: Source, kind: str, paths: Sequence[str] = ()
) -> list[Frame]:
    """`paths` names every array in the file, loaded or not."""
    for key in source.table.variables or ():
        if paths and not any(_names(key, path) for path in paths):
            raise ask(
                "variables",
                f"table.variables names {quote(key)}, but the file holds {listing(paths)}. Choose "
                "among them.",
            )
    fields = [field for variable in variables for field in _fields(variable)]
    dt = _stated_step(fields)
    units = [str(v.array) for v in fields if v.name.lower() in _UNIT_NAMES and not v.array.ndim]
    series = [field for field in fields if field.array.size > 1]
    series = [_as_time(v, units) if _is_time(v.path, source) else v for v in series]
    times = {v.group: v for v in reversed(series) if _is_time(v.path, source) and v.array.ndim == 1}
    frames = []
    for name, members in _groups(series, source).items():
        time = _time_of(members, times)
        members = [member for member in members if member is not time]
        part = source.part(name) if name else source
        frames += _frames_of_group(members, time, part, kind)
    if not frames:
        reasons = "".join(f" Left out {d.what}: {d.reason}." for d in source.notes.dropped[-2:])
        raise NoRecording(f"The file holds no array of samples.{reasons} Save numeric arrays.")
    return [replace(frame, dt=dt) for frame in frames]


def _fields(variable: Variable) -> list[Variable]:
    """A record array's fields, or the array itself; without axes of length one."""
    array = variable.array
    if not array.dtype.names:
        return [replace(variable, array=array.squeeze(), full_shape=array.shape)]
    if array.dtype.names == ("real", "imag"):
        return _fields(replace(variable, array=np.zeros(array.shape, complex)))
    prefix = f"{variable.path}/" if variable.path else ""
    members = [Variable(prefix + name, array[name]) for name in array.dtype.names]
    return [field for member in members for field in _fields(member)]


def _as_time(variable: Variable, units: Sequence[str]) -> Variable:
    """With its stated unit, and only once where it is repeated for each experiment."""
    array = variable.array
    if array.ndim == 2 and array.dtype.kind in "fiu":
        array = next((rows[0] for rows in (array, array.T) if (rows == rows[0]).all()), array)
    return replace(variable, array=array, unit=variable.unit or next(iter(units), "")[:100])


def _stated_step(variables: Sequence[Variable]) -> float | None:
    steps = {
        float(v.array) ** (1 if v.name.lower() in _STEP_NAMES else -1)
        for v in variables
        if v.name.lower() in _STEP_NAMES + _RATE_NAMES
        and v.array.ndim == 0
        and v.array.dtype.kind in "fiu"
        and 1e-15 < float(v.array) < 1e15
    }
    return min(steps) if steps and max(steps) < 1.000001 * min(steps) else None


def _groups(variables: Sequence[Variable], source: Source) -> dict[str, list[Variable]]:
    """Groups that repeat the same names are experiments. Those that do not make one table."""
    groups: dict[str, list[Variable]] = {}
    tables = len(variables) > 1 and all(map(_has_own_time, variables))
    for variable in variables:
        group = variable.path if tables or headings.names_one_run(variable.name) else variable.group
        if group == variable.path:
            variable = replace(variable, path=f"{variable.path}/y")
        groups.setdefault(group, []).append(variable)
    names = [member.name for members in groups.values() for member in members]
    if len(set(names)) == len(names):
        return {"": [member for members in groups.values() for member in members]}
    timeless = {
        g: [v for v in members if not _is_time(v.path, source)] for g, members in groups.items()
    }
    times = [v for v in variables if _is_time(v.path, source)]
    lone = [members[0] for members in timeless.values() if len(members) == 1]
    if len(lone) == len(variables) - len(times) and _are_sensors(lone, times):
        return {"": [*times[:1], *(replace(v, path=v.group.replace("/", " ")) for v in lone)]}
    return {group: members for group, members in groups.items() if timeless[group]}


def _has_own_time(variable: Variable) -> bool:
    """Whether an array is a whole table, with time down its first column."""
    array = variable.array
    tall = array.ndim == 2 and array.dtype.kind == "f" and len(array) > array.shape[1]
    return tall and trends.is_even(array[:, 0])


def _are_sensors(series: Sequence[Variable], times: Sequence[Variable]) -> bool:
    """Groups with one series each, all at the same times, are sensors unless named as runs."""
    steps = [step for variable in series for step in variable.group.split("/")]
    if not times or any(headings.names_run(step.rstrip("0123456789")) for step in steps):
        return False
    shared = all(np.array_equal(time.array, times[0].array) for time in times)
    return shared and all(variable.array.shape == times[0].array.shape for variable in series)


def _time_of(members: Sequence[Variable], times: dict[str, Variable]) -> Variable | None:
    """The group's own time, or that of a group above it."""
    own = next((member for member in members if times.get(member.group) is member), None)
    group = members[0].group if members else ""
    while own is None and group:
        group = group.rpartition("/")[0]
        own = times.get(group)
    return own


def _frames_of_group(
    members: Sequence[Variable], time: Variable | None, source: Source, kind: str
) -> list[Frame]:
    numeric = [member for member in members if member.array.dtype.kind not in "US"]
    if not numeric:
        return []
    largest = max(numeric, key=lambda member: member.array.size)
    if time is not None and not any(len(time.array) in v.array.shape for v in numeric):
        if largest.array.size >= len(time.array):
            raise ask(
                "variables",
                f"{largest.shown} has no axis as long as the time, {time.shown}. Save them at one "
                "length, or name the right arrays in table.variables and table.time.",
            )
        source.notes.drop(listing(v.path for v in numeric), "no axis is as long as the time")
        return []
    samples = len(time.array) if time is not None else sample_count(largest, source)
    texts = [member.array for member in members if member.array.dtype.kind in "US"]
    blocks = []
    for member in members:
        if samples in member.array.shape:
            blocks.append((member, arranged(member, samples, texts, source)))
        elif member.array.dtype.kind in "US":
            continue
        elif time is None and (source.table.variables or 4 * max(member.array.shape) > samples):
            raise ask(
                "variables",
                f"{largest.shown} and {member.shown} differ in length. Name the arrays of one "
                "recording in table.variables, or call experiments run1, run2 and so on.",
            )
        else:
            reason = f"no axis has the recording's {samples} samples"
            source.notes.drop(f"array {quote(member.path)}", reason)
    count = max(len(block) for _, block in blocks)
    if any(len(block) not in (1, count) for _, block in blocks):
        raise ask(
            "variables",
            f"{listing(v.path for v, _ in blocks)} differ in their number of experiments. Name "
            "the arrays of one recording in table.variables.",
        )
    limits.within(count, limits.MAX_EXPERIMENTS, "experiments")
    limits.check_shape(samples, sum(block.shape[1] for _, block in blocks))
    if time is not None:
        blocks.insert(0, (time, time.array[None, None]))
    source.budget.hold(sum((count - len(block)) * block[0].size for _, block in blocks))
    frames = []
    for run in range(count):
        columns: list[Column] = []
        for member, block in blocks:
            rows = block[min(run, len(block) - 1)]
            names = _channel_names(member, len(rows), texts, alone=len(blocks) == 1)
            for name, values in zip(names, rows, strict=True):
                columns.append(_column(len(columns), name, values, member))
        read_numbers(columns, source.table, None)
        frames.append(Frame(source.name + (f"/{run}" if count > 1 else ""), kind, columns, samples))
    return frames


def _channel_names(
    variable: Variable, count: int, texts: Sequence[np.ndarray], alone: bool
) -> list[str]:
    if len(variable.labels) == count:
        return [printable(label[:200]).strip() for label in variable.labels]
    if count == 1:
        return [variable.name]
    if len(lists := [text for text in texts if text.shape == (count,)]) == 1:
        return [printable(name).strip() for name in _decoded(lists[0])]
    # A lone matrix is a table without a header, and may hold the time.
    return ["" if alone else f"{variable.name}_{k}" for k in range(count)]


def _decoded(texts: np.ndarray) -> list[str]:
    raw = texts.astype(texts.dtype.newbyteorder("=")).tobytes()
    size, encoding = texts.dtype.itemsize, "utf-8" if texts.dtype.kind == "S" else "utf-32"
    cells = (raw[k * size : (k + 1) * size] for k in range(len(texts)))
    return [cell.decode(encoding, "replace").rstrip("\0")[:200] for cell in cells]


def _column(position: int, name: str, values: np.ndarray, variable: Variable) -> Column:
    column = Column(position, name, variable.unit, array=variable.name)
    kind = values.dtype.kind
    if kind in "fiub":
        column.numbers = values.astype(np.float64)
    elif kind == "m" and np.datetime_data(values.dtype)[0] not in ("Y", "M", "as", "fs"):
        column.numbers, column.unit = values / np.timedelta64(1, "s"), "s"
    elif kind == "M":
        fine = np.datetime_data(values.dtype)[0] == "ns"
        column.cells = pa.chunked_array([pa.array(values.astype("M8[ns]" if fine else "M8[us]"))])
    elif kind in "US":
        column.cells = pa.chunked_array([pa.array(_decoded(values), pa.string())])
    else:
        raise unreadable(
            f"{variable.shown} holds {'complex numbers' if kind == 'c' else 'no real numbers'}. "
            "Save real samples, or leave it out of table.variables."
        )
    return column

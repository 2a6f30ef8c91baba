"""Arrange named arrays as frames: find their sample axis, and which belong together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from api_schemas.reading import Axis
from service.readers import headings, limits, trends
from service.readers.frame import Column, Frame, Source
from service.readers.headings import Likelihood
from service.readers.numerals import read_numbers
from service.readers.refusals import NoRecording, ask, listing, printable, quote, unreadable

# An axis this many times longer than the other runs over samples.
_CLEARLY_LONGER = 3
_STEP_NAMES = ("dt", "ts", "time_step", "timestep", "sample_time")
_RATE_NAMES = ("fs", "sample_rate", "sampling_rate", "samplerate")


@dataclass(frozen=True)
class Variable:
    path: str
    array: np.ndarray
    unit: str = ""
    # As saved, before axes of length one were removed.
    full_shape: tuple[int, ...] = ()

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return printable(self.path.rpartition("/")[2][:200])

    @property
    def shown(self) -> str:
        return f"{quote(self.path) if self.path else 'The array'} of shape {self.full_shape}"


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
    series = [field for field in fields if field.array.size > 1]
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
    for variable in variables:
        group = variable.path if headings.names_one_run(variable.name) else variable.group
        if group == variable.path:
            variable = replace(variable, path=f"{variable.path}/y")
        groups.setdefault(group, []).append(variable)
    names = [member.name for members in groups.values() for member in members]
    if len(set(names)) == len(names):
        return {"": [member for members in groups.values() for member in members]}
    timeless = {
        g: [v for v in members if not _is_time(v.path, source)] for g, members in groups.items()
    }
    return {group: members for group, members in groups.items() if timeless[group]}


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
    samples = len(time.array) if time is not None else _sample_count(largest, source)
    texts = [member.array for member in members if member.array.dtype.kind in "US"]
    blocks = []
    for member in members:
        if samples in member.array.shape:
            blocks.append((member, _arranged(member, samples, texts, source)))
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


def _sample_count(variable: Variable, source: Source) -> int:
    array, axes = variable.array, _given_axes(variable, source)
    if axes:
        return int(array.shape[axes.index("sample")])
    if array.ndim == 2 and array.dtype.kind in "fiu":
        along, across = (array, array.T) if array.shape[1] > array.shape[0] else (array.T, array)
        # A column of times settles it. So does length, unless the other way is much smoother.
        ticking = [len(x[0]) > 5 and trends.ticks(x[0].astype(float)) for x in (along, across)]
        if ticking[0] != ticking[1] and min(array.shape) > 8:
            return int((along if ticking[0] else across).shape[1])
        doubtful = len(along) > 8 and 4 * _roughness(across) < _roughness(along)
        if along.shape[1] >= _CLEARLY_LONGER * len(along) and not doubtful:
            return int(along.shape[1])
        raise _axes_unclear(variable)
    return int(max(array.shape))


def _roughness(rows: np.ndarray) -> float:
    return float(np.mean(np.nan_to_num(np.diff(rows[:200, :200].astype(float))) ** 2))


def _given_axes(variable: Variable, source: Source) -> list[Axis] | None:
    axes = source.table.axes
    if not axes or variable.array.ndim == 1:
        return None
    if len(axes) == len(variable.full_shape):
        axes = [axis for axis, size in zip(axes, variable.full_shape, strict=True) if size != 1]
    if "sample" not in axes or len(set(axes)) != len(axes) or len(axes) != variable.array.ndim:
        raise ask(
            "axes",
            f"table.axes does not fit {variable.shown}. Name each axis once, one of them as "
            '"sample", or choose other arrays with table.variables.',
        )
    return axes


def _axes_unclear(variable: Variable) -> Exception:
    example = '["experiment", "channel", "sample"]' if variable.array.ndim > 2 else (
        '["channel", "sample"] or ["sample", "channel"]'
    )  # fmt: skip
    return ask(
        "axes",
        f"{variable.shown} could be laid out in more than one way. Set table.axes to what each "
        f"axis runs over, such as {example}.",
    )


def _arranged(
    variable: Variable, samples: int, texts: Sequence[np.ndarray], source: Source
) -> np.ndarray:
    """The array indexed (experiment, channel, sample)."""
    array = variable.array
    if array.ndim > 3:
        raise ask(
            "variables",
            f"{variable.shown} has more than three axes. Save it as (experiment, channel, sample), "
            "or choose another with table.variables.",
        )
    named = [len(text) for text in texts if text.ndim == 1]

    def likely(size: int) -> Axis:
        if size == samples:
            return "sample"
        return "channel" if array.ndim < 3 or size in named else "experiment"

    axes = _given_axes(variable, source) or list(map(likely, array.shape))
    if len(set(axes)) < len(axes):
        raise _axes_unclear(variable)
    if array.shape[axes.index("sample")] != samples:
        raise ask("axes", f"By table.axes, {variable.shown} does not have {samples} samples.")
    order: list[Axis] = ["experiment", "channel", "sample"]
    axes = [axis for axis in order if axis not in axes] + axes
    return array[(None,) * (3 - array.ndim)].transpose([axes.index(axis) for axis in order])


def _channel_names(
    variable: Variable, count: int, texts: Sequence[np.ndarray], alone: bool
) -> list[str]:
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
    column = Column(position, name, variable.unit)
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

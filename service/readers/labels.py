"""Columns that sort rows into runs or sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import headings, limits, trends
from service.readers.frame import Column, Frame, Indices
from service.readers.refusals import ask, counted, printable, quote
from service.readers.stamps import holds_stamps


@dataclass(frozen=True)
class Labels:
    """Each row's label as a code, counted in order of appearance; -1 where there is none."""

    column: Column
    codes: Indices
    names: list[str]

    def groups(self, rows: Indices) -> list[Indices]:
        """The given rows of each label that has any."""
        ordered = rows[np.argsort(self.codes[rows], kind="stable")]
        return np.split(ordered, np.flatnonzero(np.diff(self.codes[ordered])) + 1)


def labels_of(column: Column, most: int) -> Labels | None:
    """A column's labels, unless it has more than `most`."""
    if column.cells is not None:
        cells = pc.utf8_trim_whitespace(column.cells.combine_chunks().cast("string"))
    else:
        cells = pc.cast(np.asarray(column.numbers), "float64")
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    encoded = cells.dictionary_encode()
    if len(encoded.dictionary) > most:
        return None
    names = [
        f"{n:.15g}" if isinstance(n, float) else str(n) for n in encoded.dictionary.to_pylist()
    ]
    # "A", "a" and "A." are one label, typed three ways.
    firsts: dict[str, int] = {}
    merged = [firsts.setdefault(headings.fold(name).rstrip(".\0"), len(firsts)) for name in names]
    codes = np.array([*merged, -1], np.intp)[encoded.indices.fill_null(-1).to_numpy()]
    spelled = dict(zip(reversed(merged), reversed(names), strict=True))
    return Labels(column, codes, [printable(spelled[k][:200]) for k in range(len(firsts))])


def _may_label(column: Column) -> bool:
    if column.numbers is None:
        return not holds_stamps(column)
    return column.cells is not None or trends.is_whole(column.numbers)


def find_runs(frame: Frame, free: Sequence[Column], table: Table) -> Labels | None:
    if table.experiment is not None:
        column = headings.find(frame.columns, table.experiment, "experiment")
        runs = labels_of(column, limits.MAX_EXPERIMENTS)
        if runs is None:
            raise limits.TooLarge(
                f"Column {quote(column.name)} has more than {limits.MAX_EXPERIMENTS:,} different "
                "values, the limit on experiments. Set table.experiment to the column of runs.",
                ("table", "experiment"),
            )
        return _filled_down(runs)
    named = [column for column in free if headings.names_run(column.header) and _may_label(column)]
    options = [labels_of(column, max(1, frame.rows // 3)) for column in named[:5]]
    found = [_filled_down(labels) for labels in options if labels and labels.names]
    return max(found, key=lambda labels: len(labels.names), default=None)


def _filled_down(labels: Labels) -> Labels:
    """People write a run's name on its first row only."""
    last = np.maximum.accumulate(np.where(labels.codes >= 0, np.arange(len(labels.codes)), 0))
    return Labels(labels.column, labels.codes[last], labels.names)


def find_sensors(
    frame: Frame, free: Sequence[Column], time: RealArray, runs: Labels | None, table: Table
) -> Labels | None:
    """The column that names each row's sensor, if the table has one reading a row."""
    if table.sensor is not None:
        column = headings.find(frame.columns, table.sensor, "sensor")
        if sensors := labels_of(column, limits.MAX_COLUMNS):
            return sensors
        raise limits.TooLarge(
            f"Column {quote(column.name)} has more than {limits.MAX_COLUMNS:,} different values, "
            "the limit on channels. Set table.sensor to the column of sensors' names.",
            ("table", "sensor"),
        )
    shared = np.mean(time[1:] == time[:-1]) > 0.3
    found = []
    for column in free:
        named = headings.names_sensor(column.header) or headings.fold(column.header) == "id"
        numeric = column.numbers is not None
        if not (named or shared or not numeric) or not _may_label(column):
            continue
        labels = labels_of(column, min(limits.MAX_COLUMNS, frame.rows // 3))
        if not labels or len(labels.names) < 2 or np.mean(labels.codes < 0) > 0.1:
            continue
        takes_turns = np.mean(np.diff(labels.codes) != 0) > 0.9
        if numeric and not takes_turns and not (named and _restarts(labels, time)):
            continue
        rotates = takes_turns and (not numeric or _cycles(labels))
        if (
            (takes_turns or _overlap(labels, time))
            if named
            else (rotates and _tells_apart(labels, time, runs))
        ):
            found.append(labels)
    if len(found) > 1 and (joint := _joint(found[:3])):
        return joint
    return max(found, key=lambda labels: len(labels.names), default=None)


def _joint(found: Sequence[Labels]) -> Labels | None:
    """One label from several, such as a host and a field, if together they say more."""
    shape = [len(labels.names) + 1 for labels in found]
    keys = np.ravel_multi_index([labels.codes + 1 for labels in found], shape)
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) <= max(len(labels.names) for labels in found):
        return None
    limits.check_shape(0, len(firsts))
    names = [" ".join(each.names[each.codes[row]] for each in found) for row in firsts]
    return Labels(found[0].column, codes, names)


def _cycles(labels: Labels) -> bool:
    period = len(labels.names)
    return bool(np.mean(labels.codes[period:] == labels.codes[:-period]) > 0.8)


def _restarts(labels: Labels, time: RealArray) -> bool:
    return bool(np.mean(np.diff(labels.codes) != 0) < 1 / 3) and _overlap(labels, time)


def _overlap(labels: Labels, time: RealArray) -> bool:
    """Whether the first two labels were recorded over the same span."""
    first, second = (time[(labels.codes == code) & ~np.isnan(time)] for code in (0, 1))
    if not first.size or not second.size:
        return False
    return bool(first.min() < second.max() and second.min() < first.max())


def _tells_apart(labels: Labels, time: RealArray, runs: Labels | None) -> bool:
    own = (labels.codes == 0) & (runs.codes == runs.codes[0] if runs else True)
    return bool(len(np.unique(time[own])) > 0.3 * own.sum())


def widen(
    frame: Frame, values: Sequence[Column], sensors: Labels, time: RealArray, runs: Labels | None
) -> tuple[list[Column], RealArray, Labels | None, Indices]:
    """Give each sensor its columns. Return them, their times and runs, and each one's first row."""
    rows = np.flatnonzero(~np.isnan(time) & (sensors.codes >= 0))
    instants, slots = np.unique(time[rows], return_inverse=True)
    if runs:
        slots = slots + len(instants) * (runs.codes[rows] + 1)
    _, firsts, slots = np.unique(slots, return_index=True, return_inverse=True)
    count = len(sensors.names) * len(values)
    limits.check_shape(len(firsts), count)
    limits.within(len(firsts) * count, limits.MAX_VALUES, "values, counting missing ones")
    repeats = len(rows) - len(np.unique(slots * len(sensors.names) + sensors.codes[rows]))
    if repeats > len(rows) / 10:
        raise ask(
            "experiment",
            f"{counted(repeats, 'row')} repeat both a time and a sensor of column "
            f"{quote(sensors.column.name)}. Set table.experiment to the column that tells runs "
            "apart, or table.sensor to the one that names the sensors.",
        )
    if repeats:
        frame.notes.drop(counted(repeats, "row"), "the time and sensor repeat", "repeated_times")
    if lost := np.count_nonzero(sensors.codes < 0):
        frame.notes.drop(counted(lost, "row"), "no sensor is named", "rows_dropped")
    columns = []
    for column in values:
        wide = np.full((len(sensors.names), len(firsts)), np.nan)
        wide[sensors.codes[rows][::-1], slots[::-1]] = column.values[rows][::-1]
        suffix = f" {column.name}" if len(values) > 1 else ""
        columns += [
            Column(-1, name + suffix, numbers=series)
            for name, series in zip(sensors.names, wide, strict=True)
        ]
    kept = rows[firsts]
    wide_runs = Labels(runs.column, runs.codes[kept], runs.names) if runs else None
    return columns, time[kept], wide_runs, kept

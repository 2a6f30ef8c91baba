"""From a frame to experiments, and an account of how that was done."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from api_schemas.reading import FileReading, Table, TimeReading
from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from netspectra.recording import Experiment
from service.readers import headings, labels, limits, roles, sensor_columns, signals
from service.readers.frame import Column, Frame, Indices
from service.readers.grid import FEW_FLAWS
from service.readers.limits import Budget
from service.readers.ordering import Stretch, in_order
from service.readers.refusals import NoRecording, ask, counted, listing, quote
from service.readers.time_column import find_time
from service.readers.time_units import Timeline

# A long run's step is judged by this many samples, which is much faster.
_MEDIAN_OF = 200_000


def read_experiments(
    frame: Frame, table: Table, dt: float | None, budget: Budget
) -> tuple[list[Experiment], FileReading]:
    first, *others = frame.columns
    first.is_unheaded = not first.header and any(column.header for column in others)
    claimed = [*(table.channels or ()), *(table.inputs or ()), table.sensor, table.value]
    taken = {c for key in claimed if key is not None for c in headings.matching(frame.columns, key)}
    free = [column for column in frame.columns if column not in taken]
    runs = labels.find_runs(frame, free, table)
    free = [column for column in free if not runs or column is not runs.column]
    timeline = find_time(frame, free, table, dt)
    frame.notes.warnings += timeline.notes.warnings
    used = {column.position for column in timeline.columns}
    free = [column for column in free if column.position not in used]
    time = _legible(frame, timeline)

    sensors = labels.find_sensors(frame, free, time, runs, table)
    if sensors:
        free = [column for column in free if column is not sensors.column]
        values = roles.value_columns(frame, free, time, table)
        wide, time, runs, rows = labels.widen(frame, values, sensors, time, runs)
        if timeline.kind == "dt" and not timeline.columns:
            raise ask("time", "A table with one reading a row needs times. Set table.time.")
        lines = None if frame.lines is None else frame.lines[rows]
        frame = replace(frame, columns=wide, rows=len(rows), lines=lines)
        channels, inputs = roles.among_sensors(wide, values, table)
    else:
        channels, inputs = roles.among_columns(frame, free, time, table)
    labelling = {runs.column.position} if runs else set()
    roles.check_roles(channels, inputs, {"time": used, "experiment": labelling})

    series = [column.values for column in (*channels, *inputs)]
    stretches = []
    for rows in _rows_of_runs(frame, time, series, runs, timeline):
        run = Stretch(rows, time[rows] if len(rows) < len(time) or runs else time)
        if timeline.kind == "dt" and not timeline.columns and runs:
            run = Stretch(rows, np.arange(len(rows), dtype=np.float64) * (dt or frame.dt or 0))
        stretches += in_order(run, series, frame, table, dt if timeline.kind != "dt" else None)
        limits.within(len(stretches), limits.MAX_EXPERIMENTS, "experiments")
    budget.start(len(stretches))
    if table.channels is None:
        channels = sensor_columns.without_run_labels(frame, channels, stretches)
        sensor_columns.warn_of_inputs(frame, channels)

    names = signals.distinct_names([*channels, *inputs])
    sensed = dict(zip(names, channels, strict=False))
    forced = dict(zip(names[len(channels) :], inputs, strict=True))
    experiments = [made for part in stretches if (made := _experiment(part, sensed, forced))]
    if not any(len(run.time) > 1 for run in experiments):
        raise NoRecording("No two rows have different times and a reading. Check table.time.")
    reading = FileReading(
        name=frame.name,
        format=frame.format,
        encoding=frame.encoding,
        delimiter=frame.delimiter,
        decimal=frame.decimal,
        time=_describe_time(frame, timeline, experiments, dt),
        channels=list(sensed),
        inputs=list(forced),
        experiment_column=runs.column.name if runs else None,
        experiments=len(experiments),
        samples=sum(len(run.time) for run in experiments),
        missing_values=sum(
            np.count_nonzero(np.isnan(values))
            for run in experiments
            for values in run.channels.values()
        ),
        dropped=frame.notes.dropped,
    )
    return experiments, reading


def _legible(frame: Frame, timeline: Timeline) -> RealArray:
    """The times, with NaN for any that cannot be one. Refuses if many were not understood."""
    time = timeline.seconds
    if max(-np.fmin.reduce(time), np.fmax.reduce(time)) > signals.OVERLOAD:
        time = np.where(abs(time) > signals.OVERLOAD, np.nan, time)
    for column in timeline.columns:
        if column.cells is not None:
            unread = np.flatnonzero(np.isnan(time) & column.cells.is_valid().to_numpy())
            if len(unread) > max(FEW_FLAWS, frame.rows / 5):
                raise ask(
                    "time",
                    f"{counted(len(unread), 'cell')} of column {quote(column.name)} cannot be read "
                    f"as time, such as {quote(column.cells[unread[0]])} on {frame.place(unread[0])}"
                    ". Write times as numbers or as in 2024-01-31 12:00:00, or set table.time.",
                )
    return time


def _rows_of_runs(
    frame: Frame,
    time: RealArray,
    series: Sequence[RealArray],
    runs: labels.Labels | None,
    timeline: Timeline,
) -> list[Indices]:
    timed = ~np.isnan(time)
    if not timed.all():
        lost = np.flatnonzero(~timed)
        lost = lost[np.any([~np.isnan(values[lost]) for values in series], axis=0)]
        if lost.size:
            what = f"{counted(len(lost), 'row')} from {frame.place(lost[0])}"
            frame.notes.drop(what, "no time can be read", "rows_dropped")
    rows = np.flatnonzero(timed)
    if not rows.size:
        names = listing(column.name for column in timeline.columns)
        raise ask("time", f"No time can be read in {names}. Set table.time to another column.")
    groups = runs.groups(rows) if runs else [rows]
    if (lone := [group[0] for group in groups if len(group) == 1]) and len(lone) < len(groups):
        what = f"{counted(len(lone), 'row')} from {frame.place(lone[0])}"
        frame.notes.drop(what, "no other row is of the same run", "rows_dropped")
        return [group for group in groups if len(group) > 1]
    return groups


def _experiment(
    stretch: Stretch, channels: dict[str, Column], inputs: dict[str, Column]
) -> Experiment | None:
    rows, time = stretch.rows, stretch.time
    is_new = np.append(True, time[1:] > time[:-1])
    unbroken = is_new.all() and (np.diff(rows) == 1).all()

    def samples(column: Column) -> RealArray:
        if unbroken:
            return column.values[rows[0] : rows[-1] + 1]
        values = column.values[rows]
        # Of the rows that share a time, take the first that has a value.
        places = np.where(np.isnan(values), len(values), np.arange(len(values)))
        return np.append(values, np.nan)[np.minimum.reduceat(places, np.flatnonzero(is_new))]

    sensed = {name: samples(column) for name, column in channels.items()}
    sensed = {name: values for name, values in sensed.items() if not np.isnan(values).all()}
    if not sensed:
        return None
    forced = {name: samples(column) for name, column in inputs.items()}
    try:
        return Experiment(sensed, time=time if unbroken else time[is_new], inputs=forced)
    except InvalidInput as error:
        raise ask("time", f"The times cannot be used: {error}") from error


def _describe_time(
    frame: Frame, timeline: Timeline, experiments: Sequence[Experiment], dt: float | None
) -> TimeReading:
    steps = np.concatenate([np.diff(run.time[:_MEDIAN_OF]) for run in experiments])
    step = float(np.median(steps))
    names = [column.name for column in timeline.columns]
    start = min(run.time[0] for run in experiments)
    end = max(run.time[-1] for run in experiments)
    if dt and timeline.kind != "dt":
        mismatch = min(abs(np.log(typical / dt)) for typical in (step, steps.mean()))
        found = f"dt is {dt:g} s, but {listing(names)} advances by {step:.6g} s a row"
        if mismatch > np.log(1.4):
            raise InvalidInput(
                f"{found}. Leave out dt, or set table.time_unit, or set table.no_time to go by dt.",
                ("dt",),
            )
        if mismatch > 0.01:
            frame.notes.warn("dt_differs", f"{found}. The file's own times were used.")
    if (rounding := np.spacing(max(abs(start), abs(end)))) > step / 1000:
        frame.notes.warn(
            "time_rounded",
            f"Times as large as {end:.3g} s are held to {rounding:.1g} s only, against a step of "
            f"{step:.3g} s. Export elapsed time, or set table.no_time and give dt.",
        )
    return TimeReading(
        columns=names,
        kind=timeline.kind,
        unit=timeline.unit,
        step=float(f"{step:.9g}"),
        start=start,
        end=end,
        origin=timeline.origin,
    )

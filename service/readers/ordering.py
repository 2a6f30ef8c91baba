"""Make the times of one run increase strictly, without inventing any."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from api_schemas.reading import Table
from netspectra.arrays import RealArray
from service.readers import limits, trends
from service.readers.frame import Frame, Indices
from service.readers.refusals import ask, counted

# A step this many times its neighbours is a pause, or a clock that was set forward.
GAP_STEPS = 10
# More pauses than this are the logger's habit, such as sending in bursts.
_FEW_GAPS = 10
# Fewer rows than this before a restart are left over from an earlier run.
_STRAY_ROWS = 5
# A stretch between pauses must have this many rows to stand as an experiment.
_USEFUL_ROWS = 10


@dataclass(frozen=True)
class Stretch:
    """Rows of a frame in the order of time. Rows that share a time are one sample."""

    rows: Indices
    time: RealArray

    def __getitem__(self, part: slice | np.ndarray) -> "Stretch":
        return Stretch(self.rows[part], self.time[part])

    def __len__(self) -> int:
        return len(self.rows)


def in_order(
    run: Stretch, signals: list[RealArray], frame: Frame, table: Table, dt: float | None
) -> list[Stretch]:
    """Sort a run's rows, and cut it where its clock cannot be trusted."""
    if (run.time[1:] <= run.time[:-1]).any():
        steps = np.diff(run.time)
        back, forth = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
        if back > forth or (back == forth > 0 and run.time[-1] < run.time[0]):
            run = run[::-1]
            frame.notes.warn("rows_reordered", "The rows were newest first, and were reversed.")
        stretches = _rising(run, signals, frame, table)
        stretches = [_spread(stretch, signals, frame, dt) for stretch in stretches]
    else:
        stretches = [run]
    return [piece for stretch in stretches for piece in _between_gaps(stretch, frame, table)]


def _rising(run: Stretch, signals: list[RealArray], frame: Frame, table: Table) -> list[Stretch]:
    if not (np.diff(run.time) < 0).any():
        return [run]
    ordered = run[np.argsort(run.time, kind="stable")]
    if table.clock_jumps == "sort" or (not table.clock_jumps and _is_shuffled(run, ordered)):
        frame.notes.warn("rows_reordered", "Some rows were out of order, and were sorted by time.")
        return [ordered]
    if not table.clock_jumps and _is_resent(run, ordered, signals):
        return [ordered]
    run = _without_slips(run, frame)
    jumps = np.flatnonzero(np.diff(run.time) < 0) + 1
    if not jumps.size:
        return [run]
    if table.clock_jumps == "join":
        return [_joined(run, jumps, frame)]
    limits.within(len(jumps), limits.MAX_EXPERIMENTS, "experiments (time keeps going back)")
    stretches = [run[start:end] for start, end in pairwise([0, *jumps, len(run)])]
    longest = max(map(len, stretches))
    if longest < _STRAY_ROWS and not table.clock_jumps:
        raise ask(
            "time",
            f"Time goes back {counted(len(jumps), 'time')}, first at "
            f"{frame.place(run.rows[jumps[0]])}. Set table.time to the right column, "
            "table.experiment to the one that tells runs apart, or table.clock_jumps.",
        )
    kept = [stretch for stretch in stretches if len(stretch) >= min(_STRAY_ROWS, longest / 4)]
    if strays := [stretch for stretch in stretches if len(stretch) < min(_STRAY_ROWS, longest / 4)]:
        what = f"{counted(sum(map(len, strays)), 'row')} from {frame.place(strays[0].rows[0])}"
        frame.notes.drop(what, "too few to use, and parted by a jump of the clock", "clock_jump")
    if len(kept) > 1:
        frame.notes.warn(
            "clock_jump",
            f"Time goes back at {frame.place(kept[1].rows[0])}, from {kept[0].time[-1]:.12g} s to "
            f"{kept[1].time[0]:.12g} s, so the rows were read as {len(kept)} experiments. Set "
            "table.clock_jumps if they are one, or table.time_zone if summer time ended.",
        )
    return kept


def _is_shuffled(run: Stretch, ordered: Stretch) -> bool:
    """Whether sorting gives one sound axis, rather than weaving separate runs together."""
    steps, sorted_steps = np.diff(run.time), np.diff(ordered.time)
    if np.count_nonzero(steps < 0) > len(steps) / 4:
        return bool(np.count_nonzero(sorted_steps == 0) <= len(steps) / 10)
    usual = float(np.median(steps[steps > 0]))
    # Only new neighbours count: the run's own uneven steps are no evidence.
    seams = sorted_steps[abs(np.diff(ordered.rows)) != 1]
    return bool(((seams > 0.4 * usual) & (seams < 2.5 * usual)).all())


def _is_resent(run: Stretch, ordered: Stretch, signals: list[RealArray]) -> bool:
    """Whether time goes back only over rows that came before, as where two exports overlap."""
    seen = np.maximum.accumulate(run.time)[:-1] >= run.time[1:]
    repeats = np.flatnonzero(np.diff(ordered.time) == 0)
    return bool(seen.sum() == len(repeats) and repeats[0] > 0) and all(
        np.array_equal(
            values[ordered.rows[repeats]], values[ordered.rows[repeats + 1]], equal_nan=True
        )
        for values in signals
    )


def _without_slips(run: Stretch, frame: Frame) -> Stretch:
    """Drop single rows whose time is wrong while their neighbours' agree."""
    before, own, after = run.time[:-2], run.time[1:-1], run.time[2:]
    slips = np.pad((before < after) & ((own < before) | (own > after)), 1)
    if slips.any():
        what = f"{counted(int(slips.sum()), 'row')} from {frame.place(run.rows[slips][0])}"
        frame.notes.drop(what, "out of step with the times before and after", "clock_jump")
    return run[~slips]


def _joined(run: Stretch, jumps: Indices, frame: Frame) -> Stretch:
    shifts = np.zeros(len(run))
    shifts[jumps] = trends.usual_step(run.time) - np.diff(run.time)[jumps - 1]
    frame.notes.warn(
        "clock_jump",
        f"{counted(len(jumps), 'jump')} of the clock, from {frame.place(run.rows[jumps[0]])}, "
        "became one usual step each, which moved the later times.",
    )
    return Stretch(run.rows, run.time + np.cumsum(shifts))


def _spread(run: Stretch, signals: list[RealArray], frame: Frame, dt: float | None) -> Stretch:
    """Space out rows that share a stamp because the clock is coarser than the sampling."""
    repeats = np.flatnonzero(np.diff(run.time) == 0) + 1
    if not repeats.size:
        return run
    differs = np.zeros(len(repeats), bool)
    for values in signals:
        differs |= abs(values[run.rows[repeats]] - values[run.rows[repeats - 1]]) > 0
    where = frame.place(run.rows[repeats[0]])
    if len(repeats) < max(3, len(run) / 10) or differs.mean() < 0.1:
        reason = "the time repeats, so only the first value of each channel is kept"
        frame.notes.drop(f"{counted(len(repeats), 'row')} from {where}", reason, "repeated_times")
        return run
    ticks = np.flatnonzero(np.diff(run.time) > 0) + 1
    time = _evenly(run.time, ticks, dt)
    if time is None:
        raise ask(
            "time",
            f"{counted(len(repeats), 'row')} repeat a time with other values, from {where}, and "
            "not at a steady rate. Set table.time to a finer clock, table.sensor or "
            "table.experiment to what tells the rows apart, or table.no_time and dt.",
        )
    frame.notes.warn(
        "repeated_times",
        f"The clock is coarser than the sampling, so the rows were spaced evenly, about "
        f"{np.median(np.diff(time)):.6g} s apart. If rows that share a time are different sensors "
        "or runs, set table.sensor or table.experiment.",
    )
    return Stretch(run.rows, time)


def _evenly(stamps: RealArray, ticks: Indices, dt: float | None) -> RealArray | None:
    """Times for all rows, from the rows at which the clock ticks."""
    if len(ticks) < (1 if dt else 2):
        return None
    rows, elapsed = np.arange(len(stamps)), stamps - stamps[0]
    tick = float(np.median(np.diff(stamps)[ticks - 1]))
    step = dt or float(np.polyfit(ticks, elapsed[ticks], 1)[0])
    line = step * rows + np.mean(elapsed[ticks] - step * ticks)
    if abs(line[ticks] - elapsed[ticks]).max() <= max(1.5 * step, 0.1 * tick):
        return np.asarray(stamps[0] + line)
    # Else the rate drifts or pauses, and each tick's rows share that tick.
    starts = np.append(0, ticks)
    sizes = np.diff(starts, append=len(stamps))
    usual = np.median(sizes)
    if len(ticks) < 4 or np.mean(abs(sizes - usual) <= max(1, 0.2 * usual)) < 0.8:
        return None
    spans = np.minimum(np.diff(elapsed[starts], append=np.inf), tick)
    within = rows - np.repeat(starts, sizes)
    within[: sizes[0]] += max(int(usual) - sizes[0], 0)  # the first tick was under way
    slots = np.where(np.isin(starts, starts[[0, -1]]), np.maximum(sizes, usual), sizes)
    return np.asarray(stamps + within * np.repeat(spans / slots, sizes))


def _between_gaps(run: Stretch, frame: Frame, table: Table) -> list[Stretch]:
    """Cut at long pauses. That is right whether the clock jumped, or time really passed."""
    steps = np.diff(run.time)
    if np.count_nonzero(steps) < 3 or steps.max() < GAP_STEPS * trends.usual_step(run.time):
        return [run]
    moves = np.flatnonzero(steps)
    sizes = steps[moves]
    neighbours = np.maximum(np.append(0, sizes[:-1]), np.append(sizes[1:], 0))
    usual = float(np.median(sizes))
    gaps = moves[sizes >= GAP_STEPS * np.maximum(neighbours, usual)] + 1
    if not gaps.size:
        return [run]
    if table.clock_jumps == "join":
        return [_joined(run, gaps, frame)]
    where = f"{steps[gaps[0] - 1]:.6g} s at {frame.place(run.rows[gaps[0]])}"
    kept = []
    if table.clock_jumps != "sort" and len(gaps) <= _FEW_GAPS:
        pieces = [run[start:end] for start, end in pairwise([0, *gaps, len(run)])]
        kept = [piece for piece in pieces if len(piece) >= _USEFUL_ROWS]
    lost = len(run) - sum(map(len, kept))
    if not kept or lost > len(run) / 5:
        frame.notes.warn(
            "time_gap",
            f"Time has {counted(len(gaps), 'long gap')}, the first of {where}. If the clock "
            'jumped instead, set table.clock_jumps to "join".',
        )
        return [run]
    if lost:
        frame.notes.drop(counted(lost, "row"), f"cut off by a gap in time, of {where}", "time_gap")
    if len(kept) > 1:
        frame.notes.warn(
            "time_gap",
            f"Time leaps by {where}. That may be a pause or a clock that was set, so the rows were "
            f'read as {len(kept)} experiments. Set table.clock_jumps to "sort" to trust the times.',
        )
    return kept

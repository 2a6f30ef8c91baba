"""Has the network changed since a baseline of one or more recordings? The tests, combined."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.comparison.baseline import is_unresolved
from netspectra.comparison.evidence import LEAST_RELEASES, Test, bulk_tests, eigenvalue_tests
from netspectra.comparison.norm import Difference
from netspectra.comparison.results import Comparison, Finding, Status, spelt
from netspectra.comparison.signature import Signature
from netspectra.unit import Unit

# With no least change given, "no" must rule out that the spectrum has shifted by this share.
COARSEST = 0.5
# Tests of absence are bounds and hardly ever err, so they get this share of the false alarms.
ABSENCE_SHARE = 0.1
SUBJECTS = {None: "Eigenvalue", "mean": "The mean eigenvalue", "edge": "The slow edge"}


def has_changed(
    baseline: Sequence[Signature],
    reading: Signature,
    unit: Unit,
    false_alarm_rate: float,
    min_change: float,
) -> Comparison:
    if caveats := [each.caveat for each in (*baseline, reading) if each.caveat]:
        which = "second" if reading.caveat and len(caveats) == 1 else "first"
        subject = "The reading" if len(baseline) > 1 else f"The {which} recording"
        return Comparison(
            None, f"{subject} is unusable. {caveats[0].message}", warnings=(*caveats,)
        )
    lines = eigenvalue_tests(baseline, reading)
    unresolved = is_unresolved(baseline) or not reading.resolved
    bulk = bulk_tests(baseline, reading, unit) if unresolved else {}
    tests = [*lines, *bulk.values()]
    shifts = sum(test.difference is not None for test in tests)
    absences = len(tests) - shifts

    def overall(test: Test, p_value: float) -> float:
        """The p-value, allowing for the number of tests (Šidák)."""
        count = shifts / (1 - ABSENCE_SHARE) if test.difference else absences / ABSENCE_SHARE
        return float(-np.expm1(count * np.log1p(-min(p_value, 1 - 1e-16))))

    def p_of(test: Test) -> float:
        return 1.0 if test.finding.p_value is None else overall(test, test.finding.p_value)

    proved = [test for test in tests if p_of(test) <= false_alarm_rate]
    suspect = [t for t in tests if t not in proved and overall(t, t.doubt) <= false_alarm_rate]
    groups = [
        [t.difference for t in group if t.difference]
        for group in (lines, *([test] for test in bulk.values()))
    ]

    def best(figure: Callable[[Difference], float]) -> float | None:
        """For a shift of the whole spectrum, which the sharpest kind of evidence would show."""
        return min(
            (float(np.median([*map(figure, each)])) for each in groups if each), default=None
        )

    detectable = best(lambda difference: difference.detectable(level_of(false_alarm_rate, shifts)))
    bound = best(lambda difference: difference.bound)
    answer, reason = _verdict(proved, suspect, detectable, bound, min_change)

    def settled(test: Test) -> Finding:
        status: Status = "same" if test.difference and test not in suspect else "unclear"
        return test.finding if test in proved else replace(test.finding, status=status)

    return Comparison(
        answer,
        reason,
        min(map(p_of, tests)) if shifts or proved else None,
        tuple(sorted(map(settled, lines), key=lambda finding: finding.place.real)),
        settled(bulk["mean"]) if "mean" in bulk else None,
        settled(bulk["edge"]) if "edge" in bulk else None,
        detectable,
        (_unresolved_caveat(compared=bool(bulk)),) if unresolved and reading.sightings else (),
    )


def level_of(false_alarm_rate: float, shifts: int) -> float:
    """The p-value below which one of so many tests of a shift is a change."""
    return float(-np.expm1(np.log1p(-false_alarm_rate) * (1 - ABSENCE_SHARE) / max(shifts, 1)))


def _verdict(
    proved: Sequence[Test],
    suspect: Sequence[Test],
    detectable: float | None,
    bound: float | None,
    min_change: float,
) -> tuple[bool | None, str]:
    if large := [test for test in proved if test.size >= min_change]:
        large.sort(key=lambda test: -test.size)
        told = [_told(test) for test in large[:3]]
        if len(large) > len(told):
            told.append(f"{len(large) - len(told)} more changed.")
        if all(test.part or test.difference is None for test in large):
            told.append("This assumes that the network was excited and sensed as before.")
        return True, " ".join(told)
    if doubtful := [test for test in suspect if test.size >= min_change]:
        return None, (
            f"Eigenvalue {spelt(doubtful[0].finding.place)} shows on one side only, which other "
            f"sensors or another start could explain. Use the same channels and inputs, and "
            f"{LEAST_RELEASES} or more experiments from random starts."
        )
    more = "More experiments, more sensors or less noise would help."
    if detectable is None or bound is None:
        return None, f"The two sides resolve nothing in common that could be compared. {more}"
    if min(detectable, bound) > (min_change or COARSEST):
        return None, (
            f"No change that matters is proved, but a shift under {_share(detectable)} could go "
            f"unseen. {more}" + (" So would a larger min_change." if min_change else "")
        )
    power = f"A shift of {_share(detectable)} would have been caught 9 times in 10."
    if proved:
        largest = _share(max(test.size for test in proved))
        return False, f"The largest sure shift, {largest}, is less than min_change. {power}"
    return False, f"Nothing moved by more than chance allows. {power}"


def _told(test: Test) -> str:
    finding = test.finding
    subject = f"{SUBJECTS[test.part]} {spelt(finding.place)}"
    if finding.second is None or finding.shift is None:
        return f"{subject} {finding.status}."
    return f"{subject} moved to {spelt(finding.second)} ({100 * finding.shift:+.3g}%)."


def _share(value: float) -> str:
    return f"{100 * value:.2g}%" if value < 0.995 else f"{value:.0%}"


def _unresolved_caveat(*, compared: bool) -> Caveat:
    seen = (
        "Of that part only averages were compared, which a change of a few links hardly moves."
        if compared
        else "That part was not compared, which needs the same channels and inputs on both sides, "
        "and four or more experiments if they are free decays."
    )
    return Caveat(Code.UNRESOLVED, f"Much of the spectrum is unresolved. {seen}")

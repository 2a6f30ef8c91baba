"""Has the network changed since a baseline of one or more recordings?

Three kinds of evidence count: a true eigenvalue that has moved, one that only one side can have,
and, where much is unresolved, the mean of the bulk. A stand-in is no evidence on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.comparison.absence import chance_of_hiding
from netspectra.comparison.baseline import (
    Difference,
    Measurement,
    Norm,
    Track,
    measured,
    nearest,
    tracks,
    within_drift,
)
from netspectra.comparison.bulk import TRUNCATION, centres
from netspectra.comparison.results import Comparison, Finding, Status, spelt
from netspectra.comparison.signature import Sighting, Signature
from netspectra.unit import Unit

# With no least change given, "no" needs the power to catch a shift of this share.
COARSEST = 0.5
# Tests of absence are bounds and hardly ever err, so they get this share of the false alarms.
ABSENCE_SHARE = 0.1
# One or two releases may have been chosen to excite some modes only.
LEAST_RELEASES = 3
# Eigenvalues whose difference has a p-value above this are taken for one when pairing.
AGREEMENT = 1e-3


@dataclass(frozen=True)
class _Test:
    finding: Finding
    size: float  # relative; a whole eigenvalue, if it came or went
    difference: Difference | None = None  # relative; None for a test of absence
    doubt: float = 1.0  # the p-value of a difference that may have an innocent cause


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
    lines = _eigenvalue_tests(baseline, reading)
    unresolved = is_unresolved(baseline) or not reading.resolved
    bulk = _bulk_test(baseline, reading, unit) if unresolved else None
    tests = [*lines, *([bulk] if bulk else [])]
    shifts = sum(test.difference is not None for test in tests)
    absences = len(tests) - shifts

    def overall(test: _Test, p_value: float) -> float:
        """The p-value, allowing for the number of tests (Šidák)."""
        count = shifts if test.difference else absences / ABSENCE_SHARE
        return float(-np.expm1(count * np.log1p(-min(p_value, 1 - 1e-16))))

    def p_of(test: _Test) -> float:
        return 1.0 if test.finding.p_value is None else overall(test, test.finding.p_value)

    level = false_alarm_rate * (1 - ABSENCE_SHARE)
    proved = [test for test in tests if p_of(test) <= level]
    suspect = [t for t in tests if t not in proved and overall(t, t.doubt) <= level]
    reaches = [
        [t.difference.detectable(level / shifts) for t in group if t and t.difference]
        for group in (lines, [bulk])
    ]
    detectable = min((float(np.median(group)) for group in reaches if group), default=None)
    answer, reason = _verdict(proved, suspect, bulk, detectable, min_change)

    def settled(test: _Test) -> Finding:
        status: Status = "same" if test.difference and test not in suspect else "unclear"
        return test.finding if test in proved else replace(test.finding, status=status)

    return Comparison(
        answer,
        reason,
        min(map(p_of, tests)) if shifts or proved else None,
        tuple(sorted(map(settled, lines), key=lambda finding: finding.place.real)),
        settled(bulk) if bulk else None,
        detectable,
        (_unresolved_caveat(bulk),) if unresolved and reading.sightings else (),
    )


def is_unresolved(baseline: Sequence[Signature]) -> bool:
    return 2 * sum(each.resolved for each in baseline) <= len(baseline)


def anchor_of(baseline: Sequence[Signature]) -> float:
    return float(np.median([each.anchor for each in baseline]))


def bulk_measurements(signatures: Sequence[Signature], unit: Unit) -> list[Measurement | None]:
    """The logarithm of each one's mean eigenvalue. Beyond two, their scatter gives an error."""
    motions = [each.motion for each in signatures if each.motion]
    if not motions or len({each.inputs for each in signatures}) > 1:
        return [None] * len(signatures)
    found = iter(centres(motions, unit))
    return [
        Measurement(centre.logarithm, centre.error or TRUNCATION, centre.freedom)
        if (centre := each.motion and next(found)) and (centre.error or len(signatures) > 2)
        else None
        for each in signatures
    ]


def _bulk_test(baseline: Sequence[Signature], reading: Signature, unit: Unit) -> _Test | None:
    *before, after = bulk_measurements([*baseline, reading], unit)
    known = [each for each in before if each]
    if after is None or 2 * len(known) <= len(before):
        return None
    norm = Norm.of(known)
    difference = norm.difference(after)
    first, second = complex(np.exp(norm.mean)), complex(np.exp(after.value))
    shift = second.real / first.real - 1
    finding = Finding("moved", first, second, shift, difference.tolerance(0.05), difference.p_value)
    return _Test(finding, abs(shift), difference)


def _eigenvalue_tests(baseline: Sequence[Signature], reading: Signature) -> list[_Test]:
    before, anchor = tracks(baseline), anchor_of(baseline)
    after = [each for each in reading.sightings if each.single]
    pairs = _paired(before, reading)
    tests = [_shift_test(track, new, baseline, reading, anchor) for track, new in pairs]
    for track in before:
        if not any(track is paired for paired, _ in pairs):
            finding = Finding("vanished", track.norm.mean - anchor, None)
            tests.append(_absence_test(finding, track.sighting, track.signature, [reading]))
    for new in after:
        if not any(new is paired for _, paired in pairs):
            finding = Finding("appeared", None, new.value - anchor)
            tests.append(_absence_test(finding, new, reading, baseline))
    return tests


def _paired(before: Sequence[Track], reading: Signature) -> list[tuple[Track, Sighting]]:
    """Mutual nearest neighbours; or in order, if the whole spectrum has moved."""
    pairs = [
        (track, new)
        for track in before
        if (new := nearest(track.norm.mean, reading))
        and new.single
        and nearest(new.value, track.signature) is track.sighting
    ]
    after = sorted((s for s in reading.sightings if s.single), key=lambda s: s.value.real)
    agreeing = [t for t, s in pairs if t.norm.difference(measured(s, reading)).p_value > AGREEMENT]
    if len(before) == len(after) > len(pairs) and 3 * len(agreeing) < len(before):
        return list(zip(before, after, strict=True))
    return pairs


def _shift_test(
    track: Track, new: Sighting, baseline: Sequence[Signature], reading: Signature, anchor: float
) -> _Test:
    difference = track.norm.difference(measured(new, reading))
    p_value = difference.p_value
    if difference.size > new.width:  # they could be two eigenvalues, each felt on one side only
        swapped = chance_of_hiding(track.sighting, track.signature, [reading])
        p_value = max(p_value, swapped * chance_of_hiding(new, reading, baseline))
    first, second = track.norm.mean - anchor, new.value - anchor
    scale = max(abs(first), difference.error)
    relative = Difference(difference.size / scale, difference.error / scale, difference.freedom)
    shift = (abs(second) - abs(first)) / scale
    finding = Finding("moved", first, second, shift, relative.tolerance(0.05), p_value)
    return _Test(finding, relative.size, relative, difference.p_value)


def _absence_test(
    finding: Finding, sighting: Sighting, shown: Signature, lacking: Sequence[Signature]
) -> _Test:
    if any(within_drift(sighting, nearest(sighting.value, other)) for other in lacking):
        return _Test(finding, 1)
    chance = chance_of_hiding(sighting, shown, lacking)
    releases = max(sum(other.experiments for other in lacking), shown.experiments)
    alike = all(
        {*shown.sensors} <= {*other.sensors}
        and shown.inputs == other.inputs
        and bool(shown.experiments) == bool(other.experiments)
        for other in lacking
    )
    if alike and not 0 < releases < LEAST_RELEASES:
        return _Test(replace(finding, p_value=chance), 1)
    return _Test(finding, 1, doubt=chance)


def _verdict(
    proved: Sequence[_Test],
    suspect: Sequence[_Test],
    bulk: _Test | None,
    detectable: float | None,
    min_change: float,
) -> tuple[bool | None, str]:
    if large := [test for test in proved if test.size >= min_change]:
        large.sort(key=lambda test: -test.size)
        told = [_told(test.finding, bulk=test is bulk) for test in large[:3]]
        if len(large) > len(told):
            told.append(f"{len(large) - len(told)} more changed.")
        if all(test is bulk or test.difference is None for test in large):
            told.append("This assumes that the network was excited and sensed as before.")
        return True, " ".join(told)
    if doubtful := [test for test in suspect if test.size >= min_change]:
        return None, (
            f"Eigenvalue {spelt(doubtful[0].finding.place)} shows on one side only, which other "
            f"sensors or another start could explain. Use the same channels and inputs, and "
            f"{LEAST_RELEASES} or more experiments from random starts."
        )
    more = "More experiments, more sensors or less noise would help."
    if detectable is None:
        return None, f"The two sides resolve nothing in common that could be compared. {more}"
    if detectable > (min_change or COARSEST):
        return None, (
            f"No change that matters is proved, but a shift under {_share(detectable)} could go "
            f"unseen. {more}" + (" So would a larger min_change." if min_change else "")
        )
    power = f"A shift of {_share(detectable)} would have been caught 9 times in 10."
    if proved:
        largest = _share(max(test.size for test in proved))
        return False, f"The largest sure shift, {largest}, is less than min_change. {power}"
    return False, f"Nothing moved by more than chance allows. {power}"


def _told(finding: Finding, *, bulk: bool) -> str:
    subject = f"{'The mean eigenvalue' if bulk else 'Eigenvalue'} {spelt(finding.place)}"
    if finding.second is None or finding.shift is None:
        return f"{subject} {finding.status}."
    return f"{subject} moved to {spelt(finding.second)} ({100 * finding.shift:+.3g}%)."


def _share(value: float) -> str:
    return f"{100 * value:.2g}%" if value < 0.995 else f"{value:.0%}"


def _unresolved_caveat(bulk: _Test | None) -> Caveat:
    seen = (
        "Of that part only the mean was compared, which a change of a few links hardly moves."
        if bulk
        else "That part was not compared, which needs the same channels and inputs on both sides, "
        "and four or more experiments if they are free decays."
    )
    return Caveat(Code.UNRESOLVED, f"Much of the spectrum is unresolved. {seen}")

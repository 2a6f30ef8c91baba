"""The tests of a reading against a baseline, each on its own.

Three kinds of evidence count: a true eigenvalue that has moved, one that only one side can have,
and, where much is unresolved, the bulk's mean and edge. A stand-in is no evidence on its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netspectra.comparison.absence import chance_of_hiding
from netspectra.comparison.baseline import (
    Track,
    anchor_of,
    full_count,
    measured,
    nearest,
    tracks,
    within_drift,
)
from netspectra.comparison.bulk import Part, log_quotients
from netspectra.comparison.norm import Difference, Measurement, Norm
from netspectra.comparison.results import Finding
from netspectra.comparison.signature import Sighting, Signature
from netspectra.unit import Unit

# One or two releases may have been chosen to excite some modes only.
LEAST_RELEASES = 3
# Eigenvalues whose difference has a p-value above this are taken for one when pairing.
AGREEMENT = 1e-3
# The slowest stand-in is listed only if the other side lacks it at this p-value.
NOTABLE = 1e-2
# It must lie this many standard errors from zero; a stand-in's never exceeds half its gap.
CLEAR_OF_ZERO = 1.5
# The chance that a whole spectrum has a false member, and so could hide a true one.
NEVER = 1e-8
# Two eigenvalues are seldom within this share of a line width, and each felt by one side only.
NEIGHBOURHOOD = 0.4
# Two true eigenvalues are taken for one that moved if within this share of their gap to the rest.
NEARER = 0.5
# The quotient of a single release divides by its random size, and has tails like this Student's t.
RATIO_FREEDOM = 2


@dataclass(frozen=True)
class Test:
    finding: Finding
    size: float  # relative; a whole eigenvalue, if it came or went
    difference: Difference | None = None  # relative; None for a test of absence
    doubt: float = 1.0  # the p-value of a difference that may have an innocent cause
    part: Part | None = None  # of the bulk; None for an eigenvalue


def bulk_measurements(
    signatures: Sequence[Signature], unit: Unit
) -> dict[Part, list[Measurement | None]]:
    """Logarithms. One without an error of its own counts only if most are like it, to give one."""
    motions = [each.motion for each in signatures if each.motion]
    if not motions or len({each.inputs for each in signatures}) > 1:
        return {}

    def aligned(found: Iterator[Measurement | None]) -> list[Measurement | None]:
        every = [next(found) if each.motion else None for each in signatures]
        peers = sum(1 for each in every if each and not each.freedom)
        learnable = peers > max(2, len(every) / 2)
        return [each if each and (each.freedom or learnable) else None for each in every]

    return {part: aligned(iter(found)) for part, found in log_quotients(motions, unit).items()}


def bulk_norm(measurements: Sequence[Measurement | None]) -> Norm | None:
    known = [each for each in measurements if each]
    if 2 * len(known) <= len(measurements):
        return None
    norm = Norm.of(known)
    return norm if all(each.freedom for each in known) else replace(norm, freedom=RATIO_FREEDOM)


def bulk_tests(baseline: Sequence[Signature], reading: Signature, unit: Unit) -> dict[Part, Test]:
    tests = {}
    for part, (*before, after) in bulk_measurements([*baseline, reading], unit).items():
        if after and (norm := bulk_norm(before)):
            difference = norm.difference(after)
            first, second = complex(np.exp(norm.mean)), complex(np.exp(after.value))
            shift, error = second.real / first.real - 1, difference.tolerance(0.05)
            finding = Finding("moved", first, second, shift, error, difference.p_value)
            tests[part] = Test(finding, abs(shift), difference, part=part)
    return tests


def eigenvalue_tests(baseline: Sequence[Signature], reading: Signature) -> list[Test]:
    full, anchor = full_count([*baseline, reading]), anchor_of(baseline)
    before = tracks(baseline, full)
    pairs = _paired(before, reading, full)
    tests = [_shift_test(track, new, baseline, reading, full) for track, new in pairs]
    used = [sighting for track, new in pairs for sighting in (track.sighting, new)]
    sides = [
        *(
            (Finding("vanished", t.norm.mean - anchor, None), t.single, t.sighting, t.signature)
            for t in before
        ),
        *(
            (Finding("appeared", None, new.value - anchor), new.single, new, reading)
            for new in reading.sightings
        ),
    ]
    for finding, single, sighting, shown in sides:
        if (single or _marks_edge(sighting, shown)) and not any(sighting is each for each in used):
            lacking = [reading] if finding.status == "vanished" else baseline
            test = _absence_test(finding, sighting, shown, lacking)
            if single or (test.finding.p_value is not None and test.finding.p_value < NOTABLE):
                tests.append(test)
    return tests


def _marks_edge(sighting: Sighting, shown: Signature) -> bool:
    """Modes that ring all fade alike, and a value near zero may only mend the unit's own mode."""
    clear = abs(sighting.value - shown.anchor) > CLEAR_OF_ZERO * sighting.cautious_error
    return sighting is shown.slowest and not sighting.rate.imag and clear


def _paired(before: Sequence[Track], reading: Signature, full: int) -> list[tuple[Track, Sighting]]:
    """Mutual nearest neighbours; or in order, if the whole spectrum has moved."""
    pairs = [
        (track, new)
        for track in before
        if (new := nearest(track.norm.mean, reading))
        and nearest(new.value, track.signature) is track.sighting
        and _comparable(track, new, reading)
    ]
    agreeing = sum(
        track.norm.difference(measured(new, reading, full)).p_value > AGREEMENT
        for track, new in pairs
    )
    true = [track for track in before if track.single]
    after = sorted((s for s in reading.sightings if s.single), key=lambda s: s.value.real)
    resolved = reading.resolved and all(track.signature.resolved for track in true)
    if resolved and len(true) == len(after) > len(pairs) and 3 * agreeing < len(true):
        return list(zip(true, after, strict=True))
    return pairs


def _comparable(track: Track, new: Sighting, reading: Signature) -> bool:
    """Two true eigenvalues may be far apart, unless a likelier partner could be unresolved."""
    resolved = track.signature.resolved and reading.resolved
    if track.single and new.single and (resolved or _stand_apart(track, new, reading)):
        return True
    return (track.single or new.single) and within_drift(track.sighting, new)


def _stand_apart(track: Track, new: Sighting, reading: Signature) -> bool:
    """Whether the two are far nearer to each other than to zero or any other value."""
    values = [each.value for each in (*track.signature.sightings, *reading.sightings)]
    pair = track.sighting.value, new.value
    others = [reading.anchor, *(value for value in values if value not in pair)]
    gap = min(abs(own - other) for own in pair for other in others)
    return abs(pair[0] - pair[1]) < NEARER * gap


def _shift_test(
    track: Track, new: Sighting, baseline: Sequence[Signature], reading: Signature, full: int
) -> Test:
    difference = track.norm.difference(measured(new, reading, full))
    p_value = max(difference.p_value, _chance_of_swap(track, new, baseline, reading))
    anchor = anchor_of(baseline)
    first, second = track.norm.mean - anchor, new.value - anchor
    scale = max(abs(first), difference.error)
    relative = Difference(difference.size / scale, difference.error / scale, difference.freedom)
    shift = (abs(second) - abs(first)) / scale
    finding = Finding("moved", first, second, shift, relative.tolerance(0.05), p_value)
    return Test(finding, relative.size, relative, difference.p_value)


def _chance_of_swap(
    track: Track, new: Sighting, baseline: Sequence[Signature], reading: Signature
) -> float:
    """That the two values are two eigenvalues, each of which is felt on one side only."""
    widths = abs(new.value - track.norm.mean) / new.width
    if reading.whole or track.signature.whole:
        return 0
    if not _alike(reading, [track.signature]):
        return float(widths > NEIGHBOURHOOD)
    if widths <= 1 or not reading.experiments:  # only random starts favour one, then the other
        return 0
    hidden = chance_of_hiding(track.sighting, track.signature, [reading])
    return hidden * chance_of_hiding(new, reading, baseline)


def _absence_test(
    finding: Finding, sighting: Sighting, shown: Signature, lacking: Sequence[Signature]
) -> Test:
    if any(within_drift(sighting, nearest(sighting.value, other)) for other in lacking):
        return Test(finding, 1)
    if sighting.single and all(other.whole for other in lacking):
        return Test(replace(finding, p_value=NEVER), 1)
    chance = chance_of_hiding(sighting, shown, lacking)
    releases = max(sum(other.experiments for other in lacking), shown.experiments)
    if _alike(shown, lacking) and not 0 < releases < LEAST_RELEASES:
        return Test(replace(finding, p_value=chance), 1)
    return Test(finding, 1, doubt=chance)


def _alike(shown: Signature, lacking: Sequence[Signature]) -> bool:
    """Whether whatever one recording shows would reach the sensors of the others."""
    return all(
        shown.sensors == other.sensors
        and shown.inputs == other.inputs
        and bool(shown.experiments) == bool(other.experiments)
        for other in lacking
    )

"""The eigenvalues that a baseline of recordings has in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.comparison.norm import Measurement, Norm
from netspectra.comparison.signature import Sighting, Signature

# Ordinary scatter may move an eigenvalue by a line width, within these shares of its size. The
# line of a heavily damped unit can be wider than the whole spectrum.
LEAST_DRIFT, MOST_DRIFT = 0.1, 0.5
# A mode just too weak to be fitted pulls on its neighbours this much harder than noise does.
MISSED_MODES = 1.5
# Such pulls come and go, which gives the errors tails about as long as this Student's t has.
MOST_FREEDOM = 15.0


@dataclass(frozen=True)
class Track:
    """One value that most recordings of the baseline show."""

    norm: Norm
    sighting: Sighting  # a typical one
    signature: Signature  # where that is from
    single: bool  # most of them resolve it


def is_unresolved(baseline: Sequence[Signature]) -> bool:
    return 2 * sum(each.resolved for each in baseline) <= len(baseline)


def anchor_of(baseline: Sequence[Signature]) -> float:
    return float(np.median([each.anchor for each in baseline]))


def full_count(signatures: Sequence[Signature]) -> int:
    """The number of eigenvalues that a good one of these recordings shows."""
    return int(np.quantile([each.count for each in signatures], 0.75, method="higher"))


def measured(sighting: Sighting, signature: Signature, full: int) -> Measurement:
    """With an error that allows for the pull of the modes that the fit has missed.

    If it shows fewer than the `full` count of eigenvalues, some are known to be missing.
    """
    error = sighting.cautious_error
    if signature.count < full:
        error *= MISSED_MODES
    elif sighting.single and signature.resolved:
        error = np.sqrt(error * sighting.error)
    return Measurement(sighting.value, error, min(sighting.freedom, MOST_FREEDOM))


def nearest(value: complex, signature: Signature) -> Sighting | None:
    return min(signature.sightings, key=lambda each: abs(each.value - value), default=None)


def within_drift(sighting: Sighting, other: Sighting | None) -> bool:
    if other is None:
        return False
    size = abs(sighting.value)
    reach = np.clip(min(sighting.width, other.width), LEAST_DRIFT * size, MOST_DRIFT * size)
    return bool(abs(other.value - sighting.value) < reach)


def tracks(baseline: Sequence[Signature], full: int) -> list[Track]:
    """By real part."""
    found, taken = [], set[tuple[int, complex]]()
    seeds = [(seed, home) for home in baseline for seed in home.sightings]
    for seed, home in sorted(seeds, key=lambda pair: (not pair[0].single, pair[0].cautious_error)):
        members = {
            (k, match.value): (match, other)
            for k, other in enumerate(baseline)
            if (match := nearest(seed.value, other))
            and (k, match.value) not in taken
            and within_drift(seed, match)
            and nearest(match.value, home) is seed
        }
        if 2 * len(members) > len(baseline):
            taken |= members.keys()
            norm = Norm.of([measured(*member, full) for member in members.values()])
            by_strength = sorted(members.values(), key=lambda member: member[0].strength)
            single = 2 * sum(match.single for match, _ in by_strength) > len(baseline)
            found.append(Track(norm, *by_strength[len(members) // 2], single))
    return sorted(found, key=lambda track: track.norm.mean.real)

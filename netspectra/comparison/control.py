"""What a monitor learns from, and the limits that it then watches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.comparison.baseline import Norm, tracks
from netspectra.comparison.change import ABSENCE_SHARE, anchor_of, bulk_measurements, is_unresolved
from netspectra.comparison.results import Comparison
from netspectra.comparison.signature import Signature
from netspectra.unit import Unit


@dataclass(frozen=True)
class Limit:
    value: complex
    scatter: float
    tolerance: float


def unfit_for_baseline(reading: Signature) -> Comparison | None:
    if reading.caveat:
        reason = f"The reading is unusable. {reading.caveat.message}"
        return Comparison(None, reason, warnings=(reading.caveat,))
    if not reading.sightings:
        return Comparison(None, "The reading shows no mode of the network, only the unit's own.")
    return None


def control_limits(
    baseline: Sequence[Signature], unit: Unit, false_alarm_rate: float, min_change: float
) -> tuple[list[Limit], Limit | None]:
    """For each eigenvalue that is watched, and for the mean of the bulk if that is."""
    anchor, lines = anchor_of(baseline), [track.norm for track in tracks(baseline)]
    means = bulk_measurements(baseline, unit) if is_unresolved(baseline) else []
    known = [each for each in means if each]
    bulk = Norm.of(known) if 2 * len(known) > len(baseline) else None
    level = false_alarm_rate * (1 - ABSENCE_SHARE) / max(len(lines) + bool(bulk), 1)

    def limit(norm: Norm, value: complex, scale: float) -> Limit:
        ordinary = norm.difference()
        tolerance = max(scale * ordinary.tolerance(level), min_change * abs(value))
        return Limit(value, scale * ordinary.error, tolerance)

    mean = float(np.exp(bulk.mean.real)) if bulk else 0.0
    return [limit(n, n.mean - anchor, 1) for n in lines], limit(bulk, mean, mean) if bulk else None

"""What a monitor learns from, and the limits that it then watches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectra.comparison.baseline import anchor_of, full_count, is_unresolved, tracks
from netspectra.comparison.bulk import Part
from netspectra.comparison.change import level_of
from netspectra.comparison.evidence import bulk_measurements, bulk_norm
from netspectra.comparison.norm import Norm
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
) -> tuple[list[Limit], dict[Part, Limit]]:
    """For each eigenvalue that is watched, and for each part of the bulk that is."""
    lines = [track.norm for track in tracks(baseline, full_count(baseline)) if track.single]
    parts = bulk_measurements(baseline, unit) if is_unresolved(baseline) else {}
    bulk = {part: norm for part, found in parts.items() if (norm := bulk_norm(found))}
    level = level_of(false_alarm_rate, len(lines) + len(bulk))

    def limit(norm: Norm, value: complex, *, logarithmic: bool = False) -> Limit:
        ordinary, scale = norm.difference(), abs(value) if logarithmic else 1
        tolerance = max(scale * ordinary.tolerance(level), min_change * abs(value))
        return Limit(value, scale * ordinary.error, tolerance)

    return (
        [limit(norm, norm.mean - anchor_of(baseline)) for norm in lines],
        {part: limit(n, complex(np.exp(n.mean)), logarithmic=True) for part, n in bulk.items()},
    )

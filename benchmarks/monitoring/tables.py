"""Each table yields its header, then its rows."""

import zlib
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from benchmarks.monitoring.rigs import KINDS
from netspectra.comparison.change import has_changed
from netspectra.comparison.component import same_component
from netspectra.comparison.control import unfit_for_baseline
from netspectra.comparison.results import Comparison

BASELINE, UNCHANGED, WEAKENED = 8, 30, 5
# Kind of rig, the relative scatter of all springs from reading to reading, and monitors.
WATCHES = (("springs", 0.0, 10), ("springs", 0.005, 5), ("driven", 0.0, 5), ("ambient", 0.0, 5))
# No one link matters to the spectrum of a larger network.
MOST_NODES_FOR_ONE_LINK = 12


def _generators(seed: int, name: str, count: float) -> list[np.random.Generator]:
    row = zlib.crc32(name.encode())
    return [np.random.default_rng([seed, row, k]) for k in range(max(2, round(count)))]


def _answers(found: Sequence[Comparison]) -> str:
    return " / ".join(str(sum(each.answer is a for each in found)) for a in (True, False, None))


def monitors(seed: int, share: float) -> Iterator[list[str]]:
    """Monitors: readings judged changed / steady / unknown"""
    yield ["Rig", "Ordinary scatter", "Rate set", "Unchanged", "One spring −5%", "−20%", "−50%"]
    for kind, scatter, count in WATCHES:
        losses, watched = (0, 0.05, 0.2, 0.5), []
        for rng in _generators(seed, f"{kind} {scatter}", count * share):
            rig = KINDS[kind](rng)

            def read(loss: float, rig=rig, rng=rng, scatter=scatter):
                return rig.record(rng, rig.weakened(rng, loss) * (1 + scatter * rng.normal()))

            baseline = [each for _ in range(BASELINE) if not unfit_for_baseline(each := read(0))]
            later = [[read(x) for _ in range(WEAKENED if x else UNCHANGED)] for x in losses]
            watched.append((rig.unit, baseline, later))
        for rate in (0.01, 0.05):
            cells = (
                [
                    has_changed(baseline, reading, unit, rate, 0)
                    for unit, baseline, later in watched
                    for reading in later[column]
                ]
                for column in range(len(losses))
            )
            yield [kind, f"{scatter:.1%}", f"{rate:.0%}", *map(_answers, cells)]


def comparisons(seed: int, share: float) -> Iterator[list[str]]:
    """Comparisons at a false-alarm rate of 1%: answers yes / no / null"""
    yield ["Rig", "Unchanged", "Its p < 0.05", "Changed", "Two networks", "One network"]
    for name, kind in KINDS.items():
        unchanged, changed, one, by_unit = [], [], [], {}
        for rng in _generators(seed, name, 12 * share):
            rig = kind(rng)
            small = len(rig.weights) <= MOST_NODES_FOR_ONE_LINK
            before = [rig.record(rng) for _ in range(3)]
            after = rig.record(rng, rig.weakened(rng, 0.2) if small else 2 * rig.weights)
            far = rig.record(rng, sensors=[len(rig.weights) - 1])
            pairs = combinations(before, 2)
            unchanged += [
                has_changed([first], second, rig.unit, 0.01, 0) for first, second in pairs
            ]
            changed += [has_changed([first], after, rig.unit, 0.01, 0) for first in before]
            one += [same_component(first, far, 0.01) for first in before]
            by_unit.setdefault(id(rig.scenario.unit), []).append(before[0])
        pairs = (pair for group in by_unit.values() for pair in combinations(group, 2))
        two = [same_component(first, second, 0.01) for first, second in pairs]
        low = np.mean([each.p_value is not None and each.p_value < 0.05 for each in unchanged])
        yield [
            f"{name}: {kind.__doc__}",
            _answers(unchanged),
            f"{low:.0%}",
            *map(_answers, (changed, two, one)),
        ]

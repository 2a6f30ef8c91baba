"""The steps from a recording to statistics of its graph."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netspectra.arrays import RealArray
from netspectra.degrees import Z_95
from netspectra.ensemble import checks, coarse, samples
from netspectra.ensemble.bank import Trait, load_bank
from netspectra.ensemble.graphs import LARGEST
from netspectra.ensemble.imperfections import imperfections
from netspectra.ensemble.posterior import Belief, belief, pooled
from netspectra.ensemble.prior import Prior
from netspectra.ensemble.response import PER_OCTAVE, Response
from netspectra.ensemble.rivals import greatest_rival
from netspectra.ensemble.search import Search
from netspectra.ensemble.sensor import weigh
from netspectra.network import Network
from netspectra.recording import Recording
from netspectra.results import Estimate, Moments
from netspectra.unit import Unit

# Beyond this many sensors, the error that they share is most of what is left.
MAX_SENSORS = 12
# Groups of runs with their own sample times, over all the sensors; each costs about the same.
MAX_BLOCKS = 6
# Candidates evaluated in a job, and the fewest for one sensor.
BUDGET, LEAST_BUDGET = 14000, 2400
# The spectral radius can lie this many octaves above the fastest eigenvalue that shows.
HEADROOM = 4
# A search from a weakly linked sensor can stall at that sensor's own scale. It is done again
# among leaves if log M1 has a deviation above this, or the sensor is a leaf with this chance.
VAGUE, LIKELY_LEAF = 0.5, 0.3
# An interval for M1 whose ends differ by a greater factor is no answer.
WIDEST = 1000.0


@dataclass(frozen=True)
class GraphStatistics:
    moments: Moments
    algebraic_connectivity: Estimate
    spectral_radius: Estimate
    assumption: str
    skips_tail: bool  # the faint end of the decays was not weighed


def preload() -> None:
    """Read the bank now, as a worker does before it forks."""
    load_bank()


def infer_statistics(
    recording: Recording, unit: Unit, network: Network, *, noise: Mapping[str, float]
) -> GraphStatistics | None:
    """Estimates from free decays, or None if these say nothing or fit no graph of the prior.

    `noise` is each channel's standard deviation, where it is known.
    """
    step = samples.typical_step(recording)
    sensors = samples.sensors_of(recording, step, MAX_SENSORS, discrete=unit.discrete)
    job = _Job(unit, network, step, len(sensors))
    beliefs = []
    for sensor in sensors:
        try:
            found = job.ask(sensor, noise.get(sensor.name, np.inf))
        except np.linalg.LinAlgError:  # the unit explodes on every graph that could fit
            continue
        if found is not None:
            beliefs.append(found)
    if not beliefs:
        return None
    joint = pooled(beliefs)
    intervals = job.response.unit * joint.intervals()
    _, low, high = intervals[Trait.FIRST_MOMENT]
    if not high < WIDEST * low:
        return None
    assumption = _assumption(network, len(beliefs), joint)
    estimates = _estimates(intervals, network, job.common_shift)
    return GraphStatistics(*estimates, assumption, skips_tail=unit.equilibrium is not None)


class _Job:
    """What the sensors of one recording share."""

    def __init__(self, unit: Unit, network: Network, step: float, sensors: int) -> None:
        self._unit, self._network, self._step = unit, network, step
        self._blocks = max(2, MAX_BLOCKS // max(sensors, 1))
        self._budget = BUDGET // max(sensors, 1)
        self.response, self.common_shift = Response(unit, step), 0.0
        nonlinear = unit.equilibrium is not None
        prior = Prior.given(load_bank(), network, self.response.unit, nonlinear=nonlinear)
        self._search = Search(prior)

    def ask(self, sensor: samples.Sensor, noise: float) -> Belief | None:
        response, network = self.response, self._network
        blocks = sensor.blocks(np.inf, self._blocks)
        visible = response.visible_octaves(blocks[0].time[-1])
        look = visible and coarse.first_look(response, blocks, visible)
        # Links too weak to see bound the scale from above only, unless their weight is stated.
        if not visible or not look or not (look.coupled or network.edge_weights):
            return None
        blocks = sensor.blocks(coarse.horizon(response, look.octave, blocks[0].time), self._blocks)
        typical = response.unit * 2.0**look.octave
        flaws = imperfections(self._unit, network.heterogeneity, typical, self._step)
        scales = PER_OCTAVE * visible[0], PER_OCTAVE * (visible[1] + HEADROOM)
        budget = max(self._budget // len(blocks), LEAST_BUDGET)
        runs, prior = sum(block.values.shape[1] for block in blocks), self._search.prior
        search = partial(weigh, response, blocks, look, self._search, flaws, scales, budget)
        weighing = search()
        found = belief(weighing.candidates, weighing.fits, prior, runs)
        if found.deviations[:, Trait.FIRST_MOMENT].mean() > VAGUE or found.leaf > LIKELY_LEAF:
            weighing = search(leaves=True)
            found = belief(weighing.candidates, weighing.fits, prior, runs)
        if checks.misses_signal(weighing, noise / sensor.span) or checks.runs_alike(weighing):
            return None
        self.common_shift = max(self.common_shift, flaws.common_shift)
        if network.edge_weights:  # they tell the scale
            return found
        first = found.centre[Trait.FIRST_MOMENT]
        return replace(found, rival=greatest_rival(weighing, response, prior, first, scales[1]))


def _estimates(
    intervals: RealArray, network: Network, common_shift: float
) -> tuple[Moments, Estimate, Estimate]:
    """`intervals` has a row of value, low and high for each of the first traits."""
    reach = np.hypot(intervals[:, 1:] - intervals[:, :1], Z_95 * common_shift)
    intervals[:, 1:] = np.maximum(intervals[:, :1] + [-1, 1] * reach, 0)
    # In a network larger than any in the bank, a path can be longer and a hub greater.
    larger = max(1.0, (network.nodes or 0) / LARGEST)
    intervals[Trait.CONNECTIVITY, 1] /= larger**2
    intervals[Trait.RADIUS, 2] *= larger**0.5
    first, root, connectivity, radius = intervals
    root = np.maximum(root, first)
    radius = np.maximum(radius, root)
    return (
        Moments(Estimate(*first.tolist()), Estimate(*(root**2).tolist())),
        Estimate(*np.minimum(connectivity, radius).tolist()),
        Estimate(*radius.tolist()),
    )


def _assumption(network: Network, sensors: int, joint: Belief) -> str:
    kind = {None: "", True: "directed ", False: "undirected "}[network.directed]
    placed = "the sensor is on an arbitrary node"
    if sensors > 1:
        placed = f"the {sensors} sensors used are on different, arbitrary nodes"
    text = (
        f"The graph resembles one of thousands of simulated {kind}networks (random, with hubs or "
        f"communities, spatial, tree-like), {placed}, and every unit starts each experiment from "
        "its own random state."
    )
    if joint.unheard > 0:
        text += (
            " The graph may be directed, sparse and uneven, so the intervals allow for parts that "
            "lie downstream of every sensor."
        )
    if joint.rival > 1:
        text += (
            " Little comes through the sensed links above the noise, so the intervals allow for a "
            "far stronger network behind weak links."
        )
    return text

"""Section 6.3 of the article: do two members of Zachary's karate club feel one network?"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import shortest_path

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run, Trials
from netspectra import Dmd, Experiment, Network, Recording
from netspectra.comparison import compare
from netspectra.simulation import Graph, Scenario, Simulation, preset
from netspectra.simulation.families import oriented
from netspectra.simulation.presets import WATCHED_MEMBERS

TRIALS = 5
# The friendships that the article cuts, by member, counting from 1.
CUT = {1: [32], 2: [31], 3: [10, 28, 29, 33], 9: [31, 33, 34], 14: [34], 20: [34]}
# Directions are drawn again until each member hears this many others, and, in the whole club,
# both hear most of it. Otherwise the whole club would in effect be split as well.
LEAST_HEARD, LEAST_SHARED, MAX_DRAWS = 10, 25, 10_000


def karate(run: Run) -> Iterator[list[str]]:
    """The karate club"""
    yield ["Club (trials)", "Gap under `dmd`", "`compare`: yes", "no", "cannot tell"]
    for name, whole in (("whole", True), ("split", False)):
        simulations = run.simulate(name, partial(_scenario, run.karate, whole), TRIALS)
        first, second = ([_alone(each, member) for each in simulations] for member in (0, 1))
        gap = _gap(run.identify(first, Dmd()), run.identify(second, Dmd()))
        counts = [m.NOT_RUN] * 3
        if "auto" in run.methods:
            answers = [
                compare(one.recording, other.recording, one.unit, question="same_component").answer
                for one, other in zip(first, second, strict=True)
            ]
            counts = [str(answers.count(answer)) for answer in (True, False, None)]
        yield [f"{name} ({len(simulations)})", gap, *counts]


def _scenario(club: Graph, whole: bool, rng: Generator) -> Scenario:
    links = club.draw(rng)
    for member, friends in ({} if whole else CUT).items():
        links[member - 1, np.subtract(friends, 1)] = 0
    for _ in range(MAX_DRAWS):
        directed = oriented(links, rng)
        heard = np.isfinite(shortest_path(directed, indices=WATCHED_MEMBERS))
        shared = heard.all(axis=0).sum() >= LEAST_SHARED
        if heard.sum(axis=1).min() >= LEAST_HEARD and shared == whole:
            return preset("karate", Graph.from_matrix(directed))
    raise ValueError("No directions let both members hear the club. Check the --karate file.")


def _alone(simulation: Simulation, member: int) -> Simulation:
    """What one of the two watched members records, knowing nothing of the network."""
    name = simulation.recording.channel_names[member]
    runs = [
        Experiment({name: run.channels[name]}, time=run.time)
        for run in simulation.recording.experiments
    ]
    return replace(simulation, recording=Recording(runs), network=Network())


def _gap(first: Trials, second: Trials) -> str:
    """The median relative difference between the slowest eigenvalues that the two feel."""
    pairs = [
        (one.algebraic_connectivity, other.algebraic_connectivity)
        for (_, one), (_, other) in zip(first, second, strict=True)
    ]
    gaps = [abs(a.value - b.value) / max(a.value, b.value) for a, b in pairs if a and b]
    return m.averaged(gaps, len(pairs), np.median, m.percent)

"""Seeded simulations, and each method's answers to them."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netspectra import Auto, Dmd, Identification, identify
from netspectra.simulation import Graph, Scenario, Simulation, Truth, simulate

Trials = Sequence[tuple[Truth, Identification]]
# A scenario, or a way to draw one for each trial.
Source = Scenario | Callable[[np.random.Generator], Scenario]

KARATE = Graph.from_family("karate", 34)


@dataclass(frozen=True)
class Run:
    """The settings of one run of the benchmark."""

    seed: int = 0
    share: float = 1.0
    methods: tuple[str, ...] = ("dmd", "auto", "bopdmd")
    ten_nodes: Graph | None = None  # by default, the matrix that the article prints
    karate: Graph = KARATE
    worm: Graph | None = None

    def generators(self, name: str, trials: int) -> list[np.random.Generator]:
        """One for each trial. The name enters the seed, so that rows are independent."""
        count, row = max(1, round(trials * self.share)), zlib.crc32(name.encode())
        return [np.random.default_rng([self.seed, row, trial]) for trial in range(count)]

    def simulate(self, name: str, source: Source, trials: int) -> list[Simulation]:
        simulations = []
        for rng in self.generators(name, trials):
            scenario = source if isinstance(source, Scenario) else source(rng)
            simulations.append(simulate(scenario, seed=int(rng.integers(2**32))))
        return simulations

    def identify(self, simulations: Sequence[Simulation], method: Auto | Dmd | None) -> Trials:
        """The answers of one method; none if it does not apply or was not asked for."""
        if method is None or type(method).__name__.lower() not in self.methods:
            return []
        return [(each.truth, _identified(each, method)) for each in simulations]


def _identified(simulation: Simulation, method: Auto | Dmd) -> Identification:
    return identify(
        simulation.recording,
        simulation.unit,
        network=simulation.network,
        excitation=simulation.excitation,
        method=method,
    )

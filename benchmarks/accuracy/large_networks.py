"""Networks with far more eigenvalues than the data can show, where only moments can be had."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.trials import Run, Source, Trials
from netspectra import Auto, Dmd, Network, Unit
from netspectra.simulation import Graph, Scenario, Sensor, Simulation, preset

TRIALS = 10
FAMILIES = (
    "erdos_renyi",
    "small_world",
    "preferential_attachment",
    "communities",
    "geometric",
    "tree",
    "spread_degrees",
)
ARTICLE = preset("random")
SPRINGS = replace(ARTICLE, unit=Unit([[0.0, 1.0], [-1.0, -0.2]], [0, 1], [1, 0]), samples=100)
HEATERS = replace(ARTICLE, unit=Unit([[-0.2]], [1], [1]), dt=0.2)


@dataclass(frozen=True)
class Case:
    """A graph of random family, size, density and scale, watched at random nodes."""

    families: tuple[str, ...] = FAMILIES
    graph: Graph | None = None
    base: Scenario = ARTICLE
    sensors: int = 1
    noise: float = 1e-3

    def __call__(self, rng: Generator) -> Scenario:
        graph = self.graph or Graph.from_family(
            str(rng.choice(self.families)), int(rng.integers(50, 200)), degree=rng.uniform(4, 20)
        )
        weights = replace(graph, weights=(0, 1)).draw(rng)
        degrees = weights.sum(axis=1)
        watched = rng.choice(np.flatnonzero(degrees), self.sensors, replace=False)
        return replace(
            self.base,
            graph=Graph.from_matrix(weights * rng.uniform(0.5, 2) / degrees.mean()),
            sensors=[Sensor(int(node), reads=0) for node in watched],
            noise=self.noise,
        )


def simulations_of(run: Run, name: str, source: Source, trials: int) -> list[Simulation]:
    """Each states only whether its graph is directed."""
    return [
        replace(each, network=Network(directed=each.network.directed))
        for each in run.simulate(name, source, trials)
    ]


def large(run: Run) -> Iterator[list[str]]:
    """Large networks"""
    yield [
        "Case (trials)",
        "`dmd`",
        "`auto`",
        "M1 inside",
        "M2 inside",
        "High/low",
        "Outside its disc",
    ]
    cases = {f"`{family}`": Case((family,)) for family in FAMILIES}
    cases["karate club"] = Case(graph=run.karate)
    if run.worm:
        cases["C. elegans, directed"] = Case(graph=run.worm)
    cases |= {
        "any family, no noise": Case(noise=0),
        "any family, noise 1e-2": Case(noise=1e-2),
        "any family, 5 sensors": Case(sensors=5),
        "any family, springs": Case(base=SPRINGS),
        "any family, heaters": Case(base=HEATERS),
    }
    all_hulls: list[Trials] = []
    all_fits: list[Trials] = []
    for name, case in cases.items():
        simulations = simulations_of(run, name, case, TRIALS)
        all_hulls.append(run.identify(simulations, Dmd()))
        all_fits.append(run.identify(simulations, Auto()))
        yield _row(name, all_hulls[-1], all_fits[-1])
    pooled = ([trial for trials in each for trial in trials] for each in (all_hulls, all_fits))
    yield _row("**All**", *pooled)


def _row(name: str, by_hull: Trials, by_fit: Trials) -> list[str]:
    of_fit = (m.M1.mean_relative, m.M1.coverage, m.M2.coverage, m.M1.width, m.false_claims)
    title = f"{name} ({len(by_fit or by_hull)})"
    return [title, m.M1.mean_relative(by_hull), *(measure(by_fit) for measure in of_fit)]

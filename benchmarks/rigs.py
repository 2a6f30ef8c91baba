"""Networks to record again and again, before and after a change."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from netspectra import Network, Unit
from netspectra.formulas import NonlinearUnit
from netspectra.simulation import Graph, Scenario, preset, simulate

MASS = Unit([[0, 1], [-1, -0.1]], [0, 1], [1, 0])
STIFFENING = NonlinearUnit(["x", "v"], ["v", "-x - 0.1*v - 0.1*x**3"], ["0", "1"], "x", [0, 0])
TANK = Unit([[-0.2]], [1], [1])
AGENT = Unit([[1]], [0.2], [1], discrete=True)


def chain(nodes, rng):
    """A weighted path with two more links."""
    weights = np.diag(rng.uniform(0.5, 1.5, nodes - 1), 1)
    for _ in range(2):
        weights[*np.sort(rng.choice(nodes, 2, replace=False))] = rng.uniform(0.5, 1.5)
    return weights + weights.T


def weakened(weights, rng, share=0.2):
    """One link of the path loses a share of its weight."""
    k, after = rng.integers(len(weights) - 1), weights.copy()
    after[k, k + 1] = after[k + 1, k] = (1 - share) * weights[k, k + 1]
    return after


def dense(rng, directed=False):
    links = (rng.random((100, 100)) < 0.3) * (1 - np.eye(100))
    return (
        links * rng.uniform(0, 0.1, links.shape) if directed else np.triu(links) + np.triu(links).T
    )


def joined(weights, rng):
    """A new node with one link, three links away from node 0."""
    anchor = rng.choice(np.flatnonzero(weights[0] == 0)[1:])
    grown = np.pad(weights, (0, 1))
    grown[-1, anchor] = grown[anchor, -1] = 1
    return grown


def halved(weights, _):
    return weights / 2


@dataclass(frozen=True)
class Rig:
    draw: Callable
    change: Callable
    scenario: Scenario
    second: dict = field(default_factory=dict)  # how every other recording differs
    believed: Unit | None = None  # a unit model that is not the true one
    directed: bool = False

    def record(self, weights, seed, *, other=False):
        scenario = replace(self.scenario, graph=Graph.from_matrix(weights))
        return simulate(
            replace(scenario, **self.second) if other else scenario, seed=seed
        ).recording

    @property
    def unit(self):
        return self.believed or self.scenario.linearised

    @property
    def terms(self):
        excitation = "ambient" if self.scenario.ambient else "transient"
        return {"network": Network(directed=self.directed), "excitation": excitation}


def _small(nodes, unit=MASS, second=None, believed=None, **changes):
    graph = Graph.from_family("path", nodes)
    scenario = Scenario(graph, unit, dt=0.2, samples=300, experiments=5, noise=0.01)
    return Rig(
        lambda rng: chain(nodes, rng),
        weakened,
        replace(scenario, **changes),
        second or {},
        believed,
    )


def _large(second=None, **changes):
    scenario = replace(preset("random"), **changes)
    return Rig(lambda rng: dense(rng, True), halved, scenario, second or {}, directed=True)


def _many_masses(**changes):
    rig = _small(40, **changes)
    return replace(rig, change=halved, scenario=replace(rig.scenario, unit=TANK))


RIGS = {
    "springs": _small(8),
    "springs, other noise and step": _small(8, second={"noise": 0.001, "dt": 0.13}),
    "springs, one run": _small(4, experiments=1, sensors=(0, 3)),
    "springs, no noise": _small(5, noise=0),
    "springs, wrong unit": _small(5, believed=Unit([[0, 1], [-1.04, -0.08]], [0, 1], [1, 0])),
    "springs, nonlinear": _small(4, STIFFENING, amplitude=0.5, noise=0.003),
    "springs, driven": _small(6, experiments=1, samples=2000, inputs={0: None}),
    "springs, ambient": _small(4, experiments=1, samples=30_000, dt=0.4, ambient=1, sensors=(0, 3)),
    "tanks": _small(4, TANK, dt=0.1, samples=100, experiments=8, noise=1e-4),
    "agents, discrete": _small(5, AGENT, dt=1, samples=40, experiments=8, noise=1e-4),
    "100 nodes": _large(noise=0.001),
    "100 nodes, other noise and step": _large({"noise": 0, "dt": 0.25}, noise=0.01),
    "40 tanks, driven": _many_masses(experiments=1, samples=2000, inputs={0: None}),
    "40 tanks, ambient": _many_masses(experiments=1, samples=30_000, ambient=1),
    "added vertex": Rig(dense, joined, preset("degree-bounds")),
}

"""Kinds of rig. Each draw fixes a graph, and can then be recorded any number of times."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from netspectra import Network, Unit
from netspectra.comparison.signature import Signature, observe
from netspectra.formulas import NonlinearUnit
from netspectra.simulation import Graph, Scenario, simulate

SPRING = Unit([[0, 1], [-1, -0.1]], [0, 1], [1, 0])
DAMPED = Unit([[-1, -2], [1, -1]], [1, 2], [1, 1])
TANK = Unit([[-0.1]], [1], [1])
ROUNDS = Unit([[1]], [0.2], [1], discrete=True)
CUBIC = NonlinearUnit(["x"], ["-0.5*x + x**3"], ["0.5"], "x", [0])


@dataclass(frozen=True)
class Rig:
    weights: np.ndarray
    scenario: Scenario
    network: Network
    unit: Unit  # as the user believes it to be
    vary: Callable[[Generator], dict] = lambda _: {}  # settings drawn anew for each recording

    def record(self, rng: Generator, weights: np.ndarray | None = None, **settings) -> Signature:
        graph = Graph.from_matrix(self.weights if weights is None else weights)
        scenario = replace(self.scenario, graph=graph, **self.vary(rng) | settings)
        run = simulate(scenario, seed=int(rng.integers(2**32)))
        return observe(run.recording, self.unit, self.network, run.excitation)[1]

    def weakened(self, rng: Generator, share: float) -> np.ndarray:
        """The weights after one link, any one, has lost this share of its own."""
        one, other = rng.choice(np.argwhere(self.weights))
        weights = self.weights.copy()
        weights[[one, other], [other, one]] *= 1 - share
        return weights


def _rig(weights: np.ndarray, unit: Unit | NonlinearUnit, *, counted=False, **settings) -> Rig:
    """A `counted` rig's number of nodes is known."""
    graph = Graph.from_matrix(weights)
    network = Network(graph.nodes if counted else None, None if graph.directed else False)
    scenario = Scenario(graph, unit, **settings)
    return Rig(weights, scenario, network, scenario.linearised)


def _chain(rng: Generator, nodes: int) -> np.ndarray:
    return Graph.from_family("braced_chain", int(nodes), weights=(0.5, 1.5)).draw(rng)


def _large(rng: Generator, *, directed: bool) -> np.ndarray:
    family = rng.choice(["erdos_renyi", "preferential_attachment", "small_world"])
    nodes, degree = int(rng.integers(20, 100)), int(rng.integers(4, 16))
    directed = directed and family == "erdos_renyi"
    graph = Graph.from_family(family, nodes, degree=degree, directed=directed, weights=(0.2, 1))
    weights = graph.draw(rng)
    return weights / weights.sum(axis=1).mean()


def _set_up(rng: Generator) -> dict:
    return {
        "sensors": rng.choice(4, rng.integers(1, 3), replace=False).tolist(),
        "experiments": int(rng.choice([1, 2, 5])),
        "noise": 10 ** rng.uniform(-3, -1),
    }


def springs(rng: Generator) -> Rig:
    """8 masses, one sensor, 5 releases, noise 0.01"""
    return _rig(_chain(rng, 8), SPRING, dt=0.2, samples=300, experiments=5, noise=0.01)


def any_springs(rng: Generator) -> Rig:
    """4 to 12 masses, 1 or 2 sensors, 1 to 5 releases, noise 0.001 to 0.1"""
    weights, counted = _chain(rng, rng.integers(4, 13)), bool(rng.integers(2))
    return _rig(weights, SPRING, counted=counted, dt=0.25, samples=200, **_set_up(rng))


def varying(rng: Generator) -> Rig:
    """The same, with sensors, releases and noise drawn anew for each recording"""
    return replace(any_springs(rng), vary=_set_up)


def mixed(rng: Generator) -> Rig:
    """4 to 8 masses, each time released, driven or under ambient noise"""
    ways = [
        {"samples": 200, "experiments": 3},
        {"samples": 1200, "inputs": {0: None}},
        {"samples": 10_000, "ambient": 1},
    ]
    rig = _rig(_chain(rng, rng.integers(4, 9)), SPRING, dt=0.3, samples=1, noise=0.01)
    return replace(rig, vary=lambda rng: ways[rng.integers(3)])


def misjudged(rng: Generator) -> Rig:
    """4 to 8 masses whose given stiffness is 3% and damping 30% off"""
    rig = _rig(
        _chain(rng, rng.integers(4, 9)), SPRING, dt=0.25, samples=200, experiments=3, noise=0.01
    )
    return replace(rig, unit=Unit([[0, 1], [-1.03, -0.13]], [0, 1], [1, 0]))


def overdamped(rng: Generator) -> Rig:
    """4 to 10 tanks or discrete agents, noise 1e-8 to 0.01"""
    unit, dt = [(TANK, 0.15), (ROUNDS, 1)][rng.integers(2)]
    weights, noise = _chain(rng, rng.integers(4, 11)), 10 ** rng.uniform(-8, -2)
    return _rig(weights, unit, dt=dt, samples=60, experiments=int(rng.integers(4, 11)), noise=noise)


def large(rng: Generator) -> Rig:
    """20 to 100 of the article's damped units, noise 1e-8 to 0.01"""
    weights, noise = _large(rng, directed=True), 10 ** rng.uniform(-8, -2)
    return _rig(weights, DAMPED, dt=0.4, samples=50, experiments=10, noise=noise)


def nonlinear(rng: Generator) -> Rig:
    """20 to 100 cubic units, noise 1e-6 to 0.001"""
    weights, noise = 2 * _large(rng, directed=False), 10 ** rng.uniform(-6, -3)
    release = {"start": "uniform", "amplitude": 0.5, "experiments": 10}
    return _rig(weights, CUBIC, dt=0.5, samples=40, noise=noise, **release)


def driven(rng: Generator) -> Rig:
    """4 to 12 masses or tanks under a known force, noise 0.001 to 0.03"""
    weights, noise = _chain(rng, rng.integers(4, 13)), 10 ** rng.uniform(-3, -1.5)
    unit = [SPRING, TANK][rng.integers(2)]
    return _rig(weights, unit, dt=0.2, samples=1200, inputs={0: None}, noise=noise)


def ambient(rng: Generator) -> Rig:
    """4 to 8 masses or tanks under ambient noise, 2 sensors, 10,000 samples"""
    weights, unit = _chain(rng, rng.integers(4, 9)), [SPRING, SPRING, TANK][rng.integers(3)]
    return _rig(weights, unit, dt=0.4, samples=10_000, sensors=(0, 2), ambient=1, noise=0.01)


KINDS: dict[str, Callable[[Generator], Rig]] = {
    kind.__name__: kind
    for kind in (
        *(springs, any_springs, varying, misjudged, overdamped),
        *(large, nonlinear, driven, ambient, mixed),
    )
}

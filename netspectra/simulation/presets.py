"""Ready scenarios: two small rigs, and the examples of Mauroy and Hendrickx (2017)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import shortest_path

from netspectra.arrays import RealArray
from netspectra.errors import InvalidInput
from netspectra.formulas import NonlinearUnit
from netspectra.network import Heterogeneity
from netspectra.simulation.families import KARATE_MEMBERS, draw_links
from netspectra.simulation.graph import Graph
from netspectra.simulation.scenario import Scenario, Sensor
from netspectra.unit import Unit

# As printed in the article's last appendix.
TEN_NODES = (
    (0, 0.1466, 0.0075, 0.0238, 0, 0.1048, 0.1446, 0.1913, 0, 0.1758),
    (0.1780, 0, 0.1909, 0.1436, 0, 0, 0.1696, 0, 0.1865, 0.0153),
    (0.1470, 0.1313, 0, 0.0175, 0.0575, 0.0651, 0, 0.0009, 0.1297, 0.1010),
    (0.1021, 0.1326, 0.1169, 0, 0.0374, 0.1238, 0, 0, 0.0061, 0.0342),
    (0.0929, 0.1052, 0, 0.0200, 0, 0, 0.1646, 0, 0, 0.0182),
    (0.0058, 0, 0, 0.0795, 0.0557, 0, 0, 0.0892, 0.1143, 0.0165),
    (0.0850, 0.1551, 0.1060, 0.1301, 0, 0.0149, 0, 0.1748, 0.1631, 0.0509),
    (0.0524, 0, 0, 0.1887, 0.0079, 0.1701, 0, 0, 0.0632, 0.1182),
    (0, 0.1926, 0.1678, 0.0500, 0.1875, 0, 0.1289, 0, 0, 0.0557),
    (0, 0.0028, 0.1156, 0, 0.0236, 0.0635, 0, 0.0228, 0, 0),
)
WATCHED_MEMBERS = (11, 29)
FIVE_SPRINGS = ((0, 1, 1.2), (1, 2, 0.7), (2, 3, 1.5), (3, 4, 0.9), (1, 3, 0.5))


def _springs(graph: Graph) -> Scenario:
    mass = Unit([[0.0, 1.0], [-1.0, -0.05]], [0, 1], [1, 0])
    return Scenario(graph, mass, dt=0.2, samples=300, experiments=3, sensors=(0, 4), noise=0.01)


def _pendulums(graph: Graph) -> Scenario:
    pendulum = Unit([[0.0, 1.0], [-9.81, -0.02]], [0, 1], [1, 0])
    return Scenario(
        graph, pendulum, dt=0.05, samples=600, sensors=(0, 1), noise=0.002, amplitude=0.1
    )


def _damped(graph: Graph) -> Scenario:
    unit = Unit([[-1, -2], [1, -1]], [1, 2], [1, 1])
    return Scenario(graph, unit, dt=0.4, samples=51, experiments=10, sensors=[Sensor(0, reads=0)])


def _unlike(graph: Graph) -> Scenario:
    return replace(_damped(graph), dt=0.2, heterogeneity=Heterogeneity("independent", 0.2))


def _near_rest(graph: Graph, unit: NonlinearUnit, dt: float, samples: int) -> Scenario:
    return Scenario(
        graph, unit, dt=dt, samples=samples, experiments=10, start="uniform", amplitude=0.5
    )


def _nonlinear(graph: Graph) -> Scenario:
    drift, gain = ["-a - a**3 - 2*b", "a - b - b**3"], ["cos(b)", "1.5*cos(b)"]
    unit = NonlinearUnit(["a", "b"], drift, gain, "a + a**2 + b", [0, 0])
    sensors = [Sensor(0, "sin(a + b)"), Sensor(0, "sin(a - b)")]
    return replace(_near_rest(graph, unit, 0.8, 51), sensors=sensors)


def _cubic(graph: Graph) -> Scenario:
    return _near_rest(graph, NonlinearUnit(["x"], ["-0.5*x + x**3"], ["0.05"], "x", [0]), 0.6, 41)


def _neurons(graph: Graph) -> Scenario:
    drift = ["-w - v*(v - 1)**2 + 1", "0.5*(v - w)"]
    unit = NonlinearUnit(["v", "w"], drift, ["2", "0"], "2*v", [1, 1])
    # The article's table fits these weights and this scatter, not the ones in its text.
    weighted = replace(graph, weights=graph.weights or (0, 0.2))
    return replace(
        _near_rest(weighted, unit, 0.2, 76),
        sensors=[Sensor(53, reads=0)],
        heterogeneity=Heterogeneity("independent", 0.1),
    )


def _opinions(graph: Graph) -> Scenario:
    return Scenario(
        graph,
        Unit([[0]], [0.1], [1]),
        dt=1,
        samples=101,
        experiments=20,
        sensors=WATCHED_MEMBERS,
        start="uniform",
        saturation=2,
    )


def _directed_club(rng: Generator) -> RealArray:
    """Random directions, drawn until both watched members are reached by most of the club."""
    while True:
        links = draw_links("karate", KARATE_MEMBERS, 0, True, rng)
        reached_by = np.isfinite(shortest_path(links, indices=WATCHED_MEMBERS)).sum(axis=1)
        if reached_by.min() > KARATE_MEMBERS / 2:
            return links


_RANDOM = Graph.from_family("erdos_renyi", 100, degree=29.7, directed=True, weights=(0, 0.1))
_SPREAD = Graph.from_family("spread_degrees", 100, degree=32, directed=True, weights=(0, 0.01))

# Name: description, graph, and the experiment on it.
_PRESETS: dict[str, tuple[str, Graph | None, Callable[[Graph], Scenario]]] = {
    "springs": (
        "Five masses on springs, two noisy sensors",
        Graph.from_edges(FIVE_SPRINGS),
        _springs,
    ),
    "pendulums": ("Two pendulums joined by a spring", Graph.from_edges([(0, 1, 1.25)]), _pendulums),
    "ten-nodes": ("Example 1: ten linear units", Graph.from_matrix(TEN_NODES), _damped),
    "ten-nodes-nonlinear": ("Example 2: nonlinear units", Graph.from_matrix(TEN_NODES), _nonlinear),
    "random": ("Examples 3 and 5: a directed random graph", _RANDOM, _damped),
    "unlike-units": ("Example 4: units that differ", _RANDOM, _unlike),
    "spread-degrees": ("Section 4.3: very uneven degrees", _SPREAD, _damped),
    "degree-bounds": (
        "Section 6.1: an undirected random graph",
        Graph.from_family("erdos_renyi", 100, degree=29.7),
        _cubic,
    ),
    "far-leaf": (
        "Section 6.1: the same with one weakly connected node",
        Graph.from_family("far_leaf", 101, degree=30),
        _cubic,
    ),
    "c-elegans": ("Section 6.2: neurons, on a directed edge list that you give", None, _neurons),
    "karate": (
        "Section 6.3: opinions in Zachary's karate club",
        Graph(KARATE_MEMBERS, directed=True, links=_directed_club),
        _opinions,
    ),
}
PRESETS = {name: description for name, (description, _, _) in _PRESETS.items()}


def preset(name: str, graph: Graph | None = None) -> Scenario:
    """A scenario from PRESETS, on its own graph or on `graph`. Vary it with dataclasses.replace."""
    if name not in _PRESETS:
        raise InvalidInput.at(("preset",), f"must be one of {', '.join(PRESETS)}.")
    _, own_graph, experiment = _PRESETS[name]
    graph = graph or own_graph
    if graph is None:
        raise InvalidInput.at(
            ("graph",),
            "is needed: the worm's neural network (Watts and Strogatz, 1998) does not come with "
            "netspectra. Give its directed edge list.",
        )
    return experiment(graph)

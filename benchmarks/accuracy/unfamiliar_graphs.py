"""Whether the intervals hold on kinds of graph that the prior was not built from."""

from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np
from numpy.random import Generator

from benchmarks.accuracy import measures as m
from benchmarks.accuracy.large_networks import Case, simulations_of
from benchmarks.accuracy.trials import Run, Trials
from netspectra import Auto
from netspectra.simulation import Graph, Scenario

TRIALS = 25
NOISES = (0, 1e-6, 1e-3, 1e-2)
# From a number of nodes, a measure of density from 2 to 8, and a seed.
Kind = Callable[[int, int, int], nx.Graph]


def _listened_to(nodes: int, links: int, seed: int) -> nx.Graph:
    return nx.random_k_out_graph(nodes, 2 * links, 2.0, self_loops=False, seed=seed)


def _cited(nodes: int, links: int, seed: int) -> nx.Graph:
    """A few of the citations are returned, or no node would hear more than its ancestors."""
    graph, rng = nx.gnc_graph(nodes, seed=seed), np.random.default_rng(seed)
    graph.add_edges_from([(b, a) for a, b in graph.edges if rng.random() < links / 20])
    return graph


# The prior's weights and the width of its intervals were adjusted on other draws of these.
TUNED_ON: dict[str, Kind] = {
    "power law with triangles": lambda n, k, seed: nx.powerlaw_cluster_graph(n, k, 0.5, seed),
    "relaxed caves": lambda n, _, seed: nx.relaxed_caveman_graph(n // 10, 10, 0.2, seed),
    "duplication and divergence": lambda n, _, seed: nx.duplication_divergence_graph(n, 0.5, seed),
    "k-out, directed": _listened_to,
    "k-in, directed": lambda n, k, seed: _listened_to(n, k, seed).reverse(),
    "scale-free, directed": lambda n, _, seed: nx.scale_free_graph(n, 0.15, 0.7, 0.15, 1, 1, seed),
}
# Nothing is adjusted on these. A kind that is used so must move up.
HELD_OUT: dict[str, Kind] = {
    "autonomous systems": lambda n, _, seed: nx.random_internet_as_graph(n, seed),
    "shared interests": lambda n, k, seed: nx.uniform_random_intersection_graph(
        n, n, (2 * k) ** 0.5 / n, seed
    ),
    "partial duplication": lambda n, k, seed: nx.partial_duplication_graph(
        n, k + 2, 0.5, 0.9, seed
    ),
    "geographical threshold": lambda n, k, seed: nx.geographical_threshold_graph(
        n, 4 * n / k, seed=seed
    ),
    "uneven groups, directed": lambda n, k, seed: nx.gaussian_random_partition_graph(
        n, 15, 3, 0.4, k / n, directed=True, seed=seed
    ),
    "copied citations, directed": _cited,
}


def _scenario(kind: Kind, rng: Generator) -> Scenario:
    drawn = kind(int(rng.integers(50, 200)), int(rng.integers(2, 9)), int(rng.integers(2**31)))
    connected = max(nx.connected_components(drawn.to_undirected()), key=len)
    links = (nx.to_numpy_array(drawn, sorted(connected), weight=None) > 0) * 1.0
    np.fill_diagonal(links, 0)
    return Case(graph=Graph.from_matrix(links), noise=float(rng.choice(NOISES)))(rng)


def unfamiliar(run: Run) -> Iterator[list[str]]:
    """Graphs unlike the prior's"""
    yield ["Kind (trials)", "M1 error", "M1 inside", "M2 inside", "High/low"]
    for title, kinds in (("**Tuned on**", TUNED_ON), ("**Held out**", HELD_OUT)):
        pooled = []
        for name, kind in kinds.items():
            simulations = simulations_of(run, name, partial(_scenario, kind), TRIALS)
            trials = run.identify(simulations, Auto())
            pooled += trials
            yield _row(name, trials)
        yield _row(title, pooled)


def _row(name: str, trials: Trials) -> list[str]:
    measures = m.M1.mean_relative, m.M1.coverage, m.M2.coverage, m.M1.width
    return [f"{name} ({len(trials)})", *(measure(trials) for measure in measures)]

"""Families of graphs, each drawn with a given number of nodes and mean number of connections."""

from collections.abc import Callable

import networkx as nx
import numpy as np
from numpy.random import Generator

from netspectra.arrays import RealArray

KARATE_MEMBERS = 34
# Watts and Strogatz's range of short paths and high clustering.
REWIRED_SHARE = 0.15
# Few enough links between groups for the groups to show as small eigenvalues.
COMMUNITIES, SHARE_BETWEEN = 4, 0.1


def _matrix(graph: nx.Graph) -> RealArray:
    return np.asarray(nx.to_numpy_array(graph, nodelist=sorted(graph), weight=None))


def _shuffled(graph: nx.Graph, rng: Generator) -> RealArray:
    """Relabel at random, so that a sensor on node 0 is not always on the oldest hub."""
    order = rng.permutation(len(graph))
    return _matrix(graph)[np.ix_(order, order)]


def _drawn(chances: RealArray, rng: Generator) -> RealArray:
    upper = np.triu(rng.random(chances.shape) < chances, 1)
    return np.asarray(upper + upper.T, dtype=float)


def _grid(nodes: int, degree: float, rng: Generator) -> RealArray:
    side = int(np.ceil(np.sqrt(nodes)))
    return _matrix(nx.grid_2d_graph(side, side))[:nodes, :nodes]


def _braced_chain(nodes: int, degree: float, rng: Generator) -> RealArray:
    upper = np.eye(nodes, k=1)
    rows, columns = np.triu_indices(nodes, 2)
    braces = rng.permutation(len(rows))[: max(0, round(nodes * degree / 2) - nodes + 1)]
    upper[rows[braces], columns[braces]] = 1
    return upper + upper.T


def _erdos_renyi(nodes: int, degree: float, rng: Generator) -> RealArray:
    return _drawn(np.full((nodes, nodes), degree / (nodes - 1)), rng)


def _far_leaf(nodes: int, degree: float, rng: Generator) -> RealArray:
    """A random graph and a last node with one link, three steps from node 0 where it can be."""
    links = _erdos_renyi(nodes, degree, rng)
    links[-1] = links[:, -1] = 0
    two_steps = (links[0] @ links > 0) & (links[0] == 0)
    anchor = np.flatnonzero(two_steps)[-1] if two_steps.any() else 0
    links[-1, anchor] = links[anchor, -1] = 1
    return links


def _small_world(nodes: int, degree: float, rng: Generator) -> RealArray:
    neighbours = min(nodes, 2 * max(1, round(degree / 2)))
    return _matrix(nx.watts_strogatz_graph(nodes, neighbours, REWIRED_SHARE, seed=rng))


def _preferential_attachment(nodes: int, degree: float, rng: Generator) -> RealArray:
    return _shuffled(nx.barabasi_albert_graph(nodes, max(1, round(degree / 2)), seed=rng), rng)


def _geometric(nodes: int, degree: float, rng: Generator) -> RealArray:
    """Points in a square, with the closest pairs joined."""
    places = rng.random(nodes) + 1j * rng.random(nodes)
    distances = abs(places[:, None] - places) + 2 * np.eye(nodes)
    reach = np.sort(distances, axis=None)[max(1, round(nodes * degree)) - 1]
    return np.asarray(distances <= reach, dtype=float)


def _communities(nodes: int, degree: float, rng: Generator) -> RealArray:
    group = np.arange(nodes) % COMMUNITIES
    inside = degree * (1 - SHARE_BETWEEN) / max(1, nodes / COMMUNITIES - 1)
    between = degree * SHARE_BETWEEN / (nodes - nodes / COMMUNITIES)
    return _drawn(np.where(group[:, None] == group, inside, between), rng)


def _wanted_degrees(nodes: int, degree: float, rng: Generator) -> RealArray:
    return np.clip(rng.normal(degree, degree, nodes), 1, nodes - 1)


def _spread_degrees(nodes: int, degree: float, rng: Generator) -> RealArray:
    wanted = _wanted_degrees(nodes, degree, rng)
    return _drawn(np.outer(wanted, wanted) / wanted.sum(), rng)


FAMILIES: dict[str, Callable[[int, float, Generator], RealArray]] = {
    "path": lambda nodes, degree, rng: _matrix(nx.path_graph(nodes)),
    "ring": lambda nodes, degree, rng: _matrix(nx.cycle_graph(nodes)),
    "star": lambda nodes, degree, rng: _matrix(nx.star_graph(nodes - 1)),
    "complete": lambda nodes, degree, rng: 1 - np.eye(nodes),
    "grid": _grid,
    "tree": lambda nodes, degree, rng: _matrix(nx.random_labeled_tree(nodes, seed=rng)),
    "braced_chain": _braced_chain,
    "erdos_renyi": _erdos_renyi,
    "far_leaf": _far_leaf,
    "small_world": _small_world,
    "preferential_attachment": _preferential_attachment,
    "geometric": _geometric,
    "communities": _communities,
    "spread_degrees": _spread_degrees,
    "karate": lambda nodes, degree, rng: _matrix(nx.karate_club_graph()),
}


def draw_links(family: str, nodes: int, degree: float, directed: bool, rng: Generator) -> RealArray:
    """An adjacency matrix, in which entry (k, j) is 1 when node j pulls on node k."""
    if not directed:
        return FAMILIES[family](nodes, degree, rng)
    others = 1 - np.eye(nodes)
    if family == "erdos_renyi":
        return others * (rng.random((nodes, nodes)) < degree / (nodes - 1))
    if family == "spread_degrees":
        turn = (rng.random((nodes, nodes)) - others).argsort(axis=1).argsort(axis=1)
        return np.asarray(turn < _wanted_degrees(nodes, degree, rng).round()[:, None], dtype=float)
    if family == "ring":
        return np.roll(np.eye(nodes), 1, axis=1)
    if family == "path":
        return np.eye(nodes, k=1)
    return oriented(FAMILIES[family](nodes, degree, rng), rng)


def oriented(links: RealArray, rng: Generator) -> RealArray:
    """Give each edge of an undirected graph one direction, at random."""
    upper = np.triu(links)
    forward = upper * (rng.random(upper.shape) < 0.5)
    return forward + (upper - forward).T

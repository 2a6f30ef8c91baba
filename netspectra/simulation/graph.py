"""The graph of a simulation: given outright, or drawn anew for each seed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, sqrt
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from netspectra.arrays import RealArray, finite_array
from netspectra.errors import InvalidInput
from netspectra.network import EdgeWeights
from netspectra.simulation.families import FAMILIES, KARATE_MEMBERS, draw_links
from netspectra.unit import MAX_ENTRY

# Matrices are dense, and the true spectrum of a larger one takes too long.
MAX_NODES = 2000
# A random graph in pieces is drawn again this many times, then taken as it is.
MAX_DRAWS = 10

WeightRange = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Graph:
    """Build one with `from_family`, `from_edges` or `from_matrix`. Nodes count from 0.

    With `weights` = (low, high), each edge's weight is drawn uniformly from that range.
    """

    nodes: int
    directed: bool
    links: Callable[[Generator], RealArray]
    weights: WeightRange | None = None

    def __post_init__(self) -> None:
        if self.weights is None:
            return
        low, high = self.weights if len(self.weights) == 2 else (inf, 0)
        if not (0 <= low <= high and 1 / MAX_ENTRY <= high <= MAX_ENTRY):
            raise InvalidInput.at(
                ("graph", "weights"),
                f"must be a range (low, high) with 0 <= low <= high, and high between "
                f"{1 / MAX_ENTRY:g} and {MAX_ENTRY:g}.",
            )

    @classmethod
    def from_family(
        cls,
        family: str,
        nodes: int,
        *,
        degree: float | None = None,
        directed: bool = False,
        weights: WeightRange | None = None,
    ) -> Self:
        """A member of a family, with about `degree` connections a node (default 4) where free.

        A directed path or ring runs one way; directed erdos_renyi and spread_degrees graphs draw
        each direction apart; in the others each edge takes one direction at random.
        """
        if family not in FAMILIES:
            raise InvalidInput.at(("graph", "family"), f"must be one of {', '.join(FAMILIES)}.")
        _check_nodes(nodes, "nodes")
        if family == "karate" and nodes != KARATE_MEMBERS:
            raise InvalidInput.at(
                ("graph", "nodes"), f"is {nodes}, but the karate club has {KARATE_MEMBERS}."
            )
        mean = min(4, nodes - 1) if degree is None else degree
        if not 0 < mean <= nodes - 1:
            raise InvalidInput.at(
                ("graph", "degree"), f"is {mean:g}, but must be above 0 and at most {nodes - 1}."
            )

        def links(rng: Generator) -> RealArray:
            for _ in range(MAX_DRAWS):
                drawn = draw_links(family, nodes, mean, directed, rng)
                if connected_components(drawn, connection="weak")[0] == 1:
                    break
            return drawn

        return cls(nodes, directed, links, weights)

    @classmethod
    def from_edges(
        cls,
        edges: Sequence[Sequence[float]] | RealArray,
        *,
        directed: bool = False,
        weights: WeightRange | None = None,
    ) -> Self:
        """Rows of (source, target) or (source, target, weight). The source pulls on the target.

        An edge listed again, in either direction if the graph is undirected, replaces the first.
        """
        field = ("graph", "edges")
        rows = finite_array(edges, field)
        if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not len(rows):
            raise InvalidInput.at(
                field, "must hold rows of (source, target) or (source, target, weight)."
            )
        ends = rows[:, :2]
        pulls = rows[:, 2] if rows.shape[1] == 3 else np.ones(len(rows))
        faults = {
            f"must join nodes numbered from 0 to {MAX_NODES - 1}.": (
                (ends != ends.round()) | (ends < 0) | (ends >= MAX_NODES)
            ).any(axis=1),
            "joins a node to itself. Leave it out: a loop has no effect.": ends[:, 0] == ends[:, 1],
            f"must have a weight from 0 to {MAX_ENTRY:g}.": (pulls < 0) | (pulls > MAX_ENTRY),
        }
        for predicate, wrong in faults.items():
            if wrong.any():
                raise InvalidInput.at((*field, int(wrong.argmax())), predicate)
        source, target = (ends if directed else np.sort(ends, axis=1)).astype(int).T
        matrix = np.zeros((int(ends.max()) + 1,) * 2)
        matrix[target, source] = pulls
        whole = matrix if directed else matrix + matrix.T
        return cls(len(whole), directed, lambda _: whole, weights)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, *, weights: WeightRange | None = None) -> Self:
        """Entry (k, j) is the pull of node j on node k. A symmetric matrix is undirected."""
        field = ("graph", "matrix")
        given = finite_array(matrix, field).copy()
        if given.ndim != 2 or given.shape[0] != given.shape[1]:
            raise InvalidInput.at(field, "must be square, with a row for each node.")
        _check_nodes(len(given), "matrix")
        if given.min() < 0 or given.max() > MAX_ENTRY or given.diagonal().any():
            raise InvalidInput.at(
                field,
                f"must hold weights from 0 to {MAX_ENTRY:g}, with zeros on its diagonal. Give the "
                "weights W, not the Laplacian.",
            )
        return cls(len(given), not np.array_equal(given, given.T), lambda _: given, weights)

    @property
    def edge_weights(self) -> EdgeWeights | None:
        """The law of the weights, where they are drawn."""
        if self.weights is None:
            return None
        low, high = self.weights
        return EdgeWeights((low + high) / 2, (high - low) / sqrt(12))

    def draw(self, rng: Generator) -> RealArray:
        """The weight matrix W."""
        links = self.links(rng)
        if self.weights is None:
            return links.copy()
        drawn = rng.uniform(*self.weights, links.shape)
        return (links > 0) * (drawn if self.directed else np.triu(drawn) + np.triu(drawn, 1).T)


def _check_nodes(nodes: int, name: str) -> None:
    if not 2 <= nodes <= MAX_NODES:
        raise InvalidInput.at(
            ("graph", name), f"gives {nodes} node(s), but 2 to {MAX_NODES} can be simulated."
        )
